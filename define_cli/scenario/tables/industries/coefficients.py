"""Tables of technical coefficients, and of values for each industry."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import Cell, Grid, NoTableError, Row, fold, pick
from define_cli.scenario.tables.industries.labels import is_total, name_of
from define_cli.scenario.tables.numerals import is_missing, is_numeric, is_withheld

DOUBTFUL_INDUSTRIES = Code(
    "doubtful-industries", "warning", "A table of industries has gaps, overlaps or unused parts."
)
INDUSTRIES_READ = Code("industries-read", "note", "What was taken, left out or assumed in a table of industries.")
_NAME_HEADERS = ("industry", "industries", "sector", "product", "name")
_USE_TABLE = 'For a whole input-output table, write "table" in place of "coefficients".'


class LabelledTable(NamedTuple):
    """A table with a label for each row and each column."""

    grid: Grid
    rows: list[str]
    columns: list[str]
    cells: list[list[Cell]]

    def transposed(self) -> "LabelledTable":
        return LabelledTable(self.grid, self.columns, self.rows, [list(column) for column in zip(*self.cells)])


def labelled_table(grid: Grid, known: Collection[str] = ()) -> LabelledTable:
    """The table below any titles, without its totals, its empty margin and its columns of codes.

    `known` holds the industries' names, if they are known yet.
    """
    rows = [row for row in grid.rows if len(row.cells) > 1]
    # Industries may be named by numeric codes, so a header is not always text.
    first = next((n for n, row in enumerate(rows) if n and any(map(is_numeric, row.cells[1:]))), None)
    if first is None:
        raise NoTableError(f"{grid.where} needs a header, and below it rows that each have a name and numbers.")
    names = set(map(fold, known))
    while first > 1 and fold(rows[first - 1].cells[0]) in map(fold, rows[first - 2].cells[1:]):
        first -= 1  # a first row of nothing but dashes
    header, last_heading = rows[first - 1], rows[first - 1].line
    if first > 1 and _is_units_row(header, rows[first - 2], rows[first:]):
        header = rows[first - 2]
    names = names or set(map(fold, header.cells)) - {""}
    # A row of empty cells is only its name, as a footnote is.
    body = [row for row in grid.rows if row.line > last_heading and (len(row.cells) > 1 or fold(row.cells[0]) in names)]
    if all(len(row.cells) == len(header.cells) + 1 for row in body):
        header = header._replace(cells=["", *header.cells])  # R leaves out the corner
    if max(len(header.cells) - 4, len(body) - 1) > limits.TABLE_PRODUCTS:
        raise too_many(grid.where)
    for row in body:
        grid.check_width(row, len(header.cells))
    named = _names_column(header, body, names)
    body = [row for row in body if not is_total(row.at(named).text)]
    labels = [row.at(named).text for row in body]
    places = [n for n in range(len(header.cells)) if n != named and not _is_aside(header, body, n, labels)]
    return LabelledTable(grid, labels, [header.cells[n] for n in places], [[row.at(n) for n in places] for row in body])


def _is_units_row(row: Row, above: Row, body: Sequence[Row]) -> bool:
    names = {fold(text) for below in body for text in below.cells[:2]} - {""}
    is_unheaded = fold(row.cells[0]) in ("", *headers.UNITS) and not names.intersection(map(fold, row.cells))
    return is_unheaded and len(above.cells) >= len(row.cells) and len(above.cells) > 2


def too_many(where: str) -> InputError:
    return InputError(f"{where} is past the limit of {limits.SET_MEMBERS} industries.")


def withheld_cells(grid: Grid, places: Sequence[str]) -> str:
    return (
        f"{grid.where} marks {listed(places, 3)} as not available. Zero is taken, which may be too little. "
        "Put in an estimate, or 0."
    )


def _names_column(header: Row, body: Sequence[Row], names: Collection[str]) -> int:
    """The column with most of the industries' names; failing that, one with a header such as "sector", or the first."""
    titles = [fold(title) for title in header.cells]

    def likelihood(n: int) -> tuple[int, bool]:
        texts = {fold(row.at(n).text) for row in body}
        return len(texts.intersection(names)) * (titles[n] not in texts - {""}), titles[n] in _NAME_HEADERS

    return max(range(len(titles)), key=likelihood)


def _is_aside(header: Row, body: Sequence[Row], column: int, labels: Sequence[str]) -> bool:
    """Whether a column holds no values: it is empty, repeats the rows' numbers or names, or holds their totals."""
    title = header.cells[column]
    if title and pick(title, labels):
        return False
    if not title:
        return column < len(header.cells) - 1 and not any(header.cells[:column])
    is_label = (
        fold(title) in (*_NAME_HEADERS, "no", "nr", "label") or headers.is_code(title) or headers.is_remark(title)
    )
    return is_label or is_total(title)


def read_coefficients(table: LabelledTable, stem: str, diagnostics: list[Diagnostic]) -> tuple[dict[str, str], Array]:
    """The industries' labels by their names, and the coefficients in the same order."""
    grid, labels = table.grid, dict[str, str]()
    if not table.rows or not table.columns:
        raise InputError(f"{grid.where} needs a row and a column for each industry.")
    if len(table.rows) > limits.SET_MEMBERS:
        raise too_many(grid.where)
    for label, cells in zip(table.rows, table.cells):
        if not (name := name_of(label)) or name in labels:
            raise grid.error(cells[0].line, f"each industry needs a name of its own, and {quoted(label)} is not.")
        labels[name] = label
    advice = f" {_USE_TABLE}" * (sum(not pick(title, labels) for title in table.columns) > 1)
    users = _match(table.columns, labels, grid, "column", advice)
    named = {f"{stem}_{i}_{j}": cell for i, row in zip(labels, table.cells) for j, cell in zip(users, row)}
    values = {name: 0.0 if is_missing(cell.text) else grid.number(cell, name) for name, cell in named.items()}
    if withheld := [name for name, cell in named.items() if is_withheld(cell.text)]:
        diagnostics.append(DOUBTFUL_INDUSTRIES(withheld_cells(grid, withheld)))
    if blank := [name for name, cell in named.items() if is_missing(cell.text) and not is_withheld(cell.text)]:
        diagnostics.append(INDUSTRIES_READ(f"{grid.where} has no number for {listed(blank, 3)}, so zero is taken."))
    matrix = np.array([[values.get(f"{stem}_{i}_{j}", 0.0) for j in labels] for i in labels])
    if matrix.max() > 1 and (matrix.diagonal().max() >= 1 or np.abs(np.linalg.eigvals(matrix)).max() >= 1):
        raise InputError(
            f"{grid.where} has numbers up to {matrix.max():g}, so it seems to hold flows or percent. Coefficients are "
            f"inputs per unit of output: divide each column by that industry's output. {_USE_TABLE}"
        )
    return labels, matrix


def read_values(
    table: LabelledTable,
    labels: Mapping[str, str],
    left_out: Collection[str],
    stems: Sequence[str],
    diagnostics: list[Diagnostic],
) -> dict[str, float]:
    """The values of `stems` for each industry. Rows for the products that were `left_out` are passed over."""
    known, unused = set(map(fold, [*labels, *labels.values()])), set(map(fold, left_out))
    if sum(fold(label) in known for label in table.columns) > sum(fold(label) in known for label in table.rows):
        table = table.transposed()
    rows = [n for n, label in enumerate(table.rows) if fold(label) in known or fold(label) not in unused]
    industries = _match([table.rows[n] for n in rows], labels, table.grid, "row")
    values: dict[str, float] = {}
    used = []
    for column, title in enumerate(table.columns):
        matches = pick(title, stems)
        if len(matches) != 1:
            diagnostics.append(
                DOUBTFUL_INDUSTRIES(f"{table.grid.where}: {quoted(title)} is not used. {suggest(title, stems)}")
            )
            continue
        if matches[0] in used:
            raise InputError(f"{table.grid.where} gives {quoted(matches[0])} twice. Keep one.")
        used.append(matches[0])
        for industry, n in zip(industries, rows):
            name = f"{matches[0]}_{industry}"
            values[name] = table.grid.number(table.cells[n][column], name)
    return values


def _match(titles: Sequence[str], labels: Mapping[str, str], grid: Grid, kind: str, advice: str = "") -> list[str]:
    """The industry that each title names, by its name or its label. Every industry must be named once."""
    names: list[str] = []
    for title in titles:
        matches = pick(title, labels) or [name for name, label in labels.items() if fold(label) == fold(title)]
        # A prefix such as CPA_ may be on one side only.
        matches = matches or [name for name in labels if re.sub(r"^[A-Z]+_", "", name) == name_of(title)]
        if len(matches) != 1:
            raise InputError(
                f"{grid.where}: the {kind} {quoted(title)} is not an industry, as the rows of coefficients name them. "
                f"{suggest(title, labels)}{advice}"
            )
        if matches[0] in names:
            raise InputError(f"{grid.where} has two {kind}s for {quoted(title)}. Keep one.")
        names.append(matches[0])
    if missing := [quoted(label) for name, label in labels.items() if name not in names]:
        raise InputError(f"{grid.where} has no {kind} for {listed(missing)}. Add one for each industry.{advice}")
    return names
