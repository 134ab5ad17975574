"""A scenario's own industries: technical coefficients and values for each industry, from CSV files."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from define_cli import files, limits
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.sources import Part, beside
from define_cli.scenario.tables.cells import Cell, Grid, Row, fold, pick, split_text
from define_cli.scenario.tables.numerals import is_numeric

_NAME_HEADERS = ("industry", "industries", "sector", "product", "name")


class Industries(NamedTuple):
    labels: dict[str, str]  # by the name that each industry has in formulas
    values: dict[str, float]
    warnings: list[str]


class _Table(NamedTuple):
    """A table with a label for each row and each column."""

    grid: Grid
    rows: list[str]
    columns: list[str]
    cells: list[list[Cell]]

    def transposed(self) -> "_Table":
        return _Table(self.grid, self.columns, self.rows, [list(column) for column in zip(*self.cells)])


def read_industries(part: Part, model: Model) -> Industries:
    """`model` has its own industries, which show what values each one needs."""
    fields = part.fields.table("industries", ("coefficients", "values", "names"))
    if model.industries is None:
        raise fields.error(f'model "{model.name}" has no industries to replace. Use an input-output model.')
    members, stem = model.sets[model.industries[0]], model.industries[1]
    found = Industries({member: member for member in members}, {}, [])
    if "coefficients" in fields:
        if "names" in fields:
            raise fields.error('the names come from "coefficients". Remove "names".')
        found = _coefficients(_read(part, fields, "coefficients"), stem)
    elif "names" in fields:
        names = fields.table("names")
        found = Industries({name: names.text(name) for name in names.data}, {}, [])
        if not 0 < len(names.data) <= limits.SET_MEMBERS or not all(re.fullmatch(r"\w+", n) for n in names.data):
            raise names.error(f'give 1 to {limits.SET_MEMBERS} names, of letters, digits and "_".')
    if "values" in fields:
        _add_values(found, _read(part, fields, "values"), value_stems(model))
    return found


def value_stems(model: Model) -> list[str]:
    """The free inputs that have one value for each industry, without the industry's name."""
    if model.industries is None:
        return []
    members, coefficient = model.sets[model.industries[0]], model.industries[1]
    pairs = {f"{coefficient}_{member}" for member in members}
    free = [name for name, q in model.quantities.items() if q.value is not None]
    stems = [name.removesuffix(f"_{members[0]}") for name in free if name.endswith(f"_{members[0]}")]
    return [stem for stem in stems if stem not in pairs]


def _read(part: Part, fields: Fields, key: str) -> _Table:
    path = beside(part.folder, fields.text(key))
    grid = split_text(files.read_text(path), str(path))
    rows = [row for row in grid.rows if len(row.cells) > 1]
    # Industries may be named by numeric codes, so a header is not always text.
    first = next((n for n, row in enumerate(rows) if n and any(map(is_numeric, row.cells[1:]))), None)
    if first is None:
        raise InputError(f"{path} needs a header, and below it rows that each have a name and numbers.")
    header, body = rows[first - 1], rows[first:]
    if len(header.cells) + 1 == len(body[0].cells) and all(len(r.cells) == len(body[0].cells) for r in body):
        header = header._replace(cells=["", *header.cells])  # R leaves out the corner
    if max(len(header.cells) - 1, len(body)) > limits.SET_MEMBERS:
        raise InputError(f"{path} is past the limit of {limits.SET_MEMBERS} industries.")
    for row in body:
        grid.check_width(row, len(header.cells))
    places = list(range(len(header.cells)))
    named = places.pop(_names_column(header, body))
    cells = [[row.at(n) for n in places] for row in body]
    return _Table(grid, [row.at(named).text for row in body], [header.cells[n] for n in places], cells)


def _names_column(header: Row, body: Sequence[Row]) -> int:
    """The first column, unless it holds numbers and another is headed as the industries' names."""
    titles = [fold(title) for title in header.cells]
    if titles[0] in _NAME_HEADERS or not all(is_numeric(row.cells[0]) for row in body):
        return 0
    headed = (n for n, title in enumerate(titles) if title in _NAME_HEADERS)
    return next((n for n in headed if not any(is_numeric(row.at(n).text) for row in body)), 0)


def _coefficients(table: _Table, stem: str) -> Industries:
    labels: dict[str, str] = {}
    for label, cells in zip(table.rows, table.cells):
        name = re.sub(r"\W+", "_", label).strip("_")
        if not name or name in labels:
            raise table.grid.error(cells[0].line, f"each industry needs a name of its own, and {quoted(label)} is not.")
        labels[name] = label
    users = _match(table.columns, labels, table.grid, "column")
    values = {
        f"{stem}_{supplier}_{user}": table.grid.number(cell, f"{stem}_{supplier}_{user}")
        for supplier, cells in zip(labels, table.cells)
        for user, cell in zip(users, cells)
    }
    return Industries(labels, values, [])


def _add_values(found: Industries, table: _Table, stems: Sequence[str]) -> None:
    known = set(map(fold, found.labels))
    if sum(fold(label) in known for label in table.columns) > sum(fold(label) in known for label in table.rows):
        table = table.transposed()
    industries = _match(table.rows, found.labels, table.grid, "row")
    used = []
    for n, title in enumerate(table.columns):
        matches = pick(title, stems)
        if len(matches) != 1:
            found.warnings.append(f"{table.grid.where}: {quoted(title)} is not used. {suggest(title, stems)}")
            continue
        if matches[0] in used:
            raise InputError(f"{table.grid.where} gives {quoted(matches[0])} twice. Keep one.")
        used.append(matches[0])
        for industry, cells in zip(industries, table.cells):
            name = f"{matches[0]}_{industry}"
            found.values[name] = table.grid.number(cells[n], name)


def _match(titles: Sequence[str], labels: dict[str, str], grid: Grid, kind: str) -> list[str]:
    """The industry that each title names. Every industry must be named once."""
    names: list[str] = []
    for title in titles:
        matches = pick(title, labels)
        if len(matches) != 1:
            raise InputError(
                f"{grid.where}: the {kind} {quoted(title)} is not an industry, as the rows of coefficients name them. "
                f"{suggest(title, labels)}"
            )
        if matches[0] in names:
            raise InputError(f"{grid.where} has two {kind}s for {quoted(title)}. Keep one.")
        names.append(matches[0])
    if missing := [quoted(label) for name, label in labels.items() if name not in names]:
        advice = "Add one for each industry, and leave out rows of totals."
        raise InputError(f"{grid.where} has no {kind} for {listed(missing)}. {advice}")
    return names
