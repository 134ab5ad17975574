"""A scenario's [[draws]]: tables of which each member takes one whole row, so that its inputs belong together."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import tomli_w

from define_cli import files, limits
from define_cli.engine.model.fields import Fields, as_number
from define_cli.errors import InputError, quoted, suggest
from define_cli.scenario.sources import Part

KEYS = ("name", "source", "file", "sheet", "columns", "rows", "held")
Columns = dict[str, tuple[float, ...]]


class DrawTable(NamedTuple):
    """A table of joint draws. `inputs` names all its columns, including those since fixed or drawn separately."""

    name: str
    source: str
    inputs: tuple[str, ...]


class DrawColumn(NamedTuple):
    """One input's value in each row of a table of draws. It takes a distribution's place in `uncertainty`."""

    table: DrawTable
    values: tuple[float, ...]

    @property
    def source(self) -> str:
        return self.table.source

    @property
    def typical(self) -> tuple[float, ...]:
        return (sorted(self.values)[len(self.values) // 2],)

    @property
    def ends(self) -> tuple[float, float]:
        return min(self.values), max(self.values)

    def covers(self, value: float) -> bool:
        return min(self.values) <= value <= max(self.values)

    def __str__(self) -> str:
        return f'a column of the draws "{self.table.name}"'


def tables_of(uncertainty: Mapping[str, object]) -> dict[DrawTable, Columns]:
    """The tables of draws among the uncertain inputs, each with the columns that are still drawn from it."""
    tables: dict[DrawTable, Columns] = {}
    for name, column in uncertainty.items():
        if isinstance(column, DrawColumn):
            tables.setdefault(column.table, {})[name] = column.values
    return tables


def held_inputs(table: DrawTable, columns: Collection[str]) -> list[str]:
    return [name for name in table.inputs if name not in columns]


def draws_toml(table: DrawTable, columns: Columns) -> str:
    """Write the table as TOML. Its rows are one string, which parses a hundred times as fast as lists of numbers."""
    keys = {"name": table.name, "source": table.source, "columns": list(columns), "held": held_inputs(table, columns)}
    rows = "".join(",".join(map(repr, row)) + "\n" for row in zip(*columns.values()))
    return f"\n[[draws]]\n{tomli_w.dumps({key: value for key, value in keys.items() if value})}rows = '''\n{rows}'''\n"


def read_draws(fields: Fields, part: Part, taken: Collection[str]) -> dict[str, DrawColumn]:
    """Read one table's columns. The table gets a name not in `taken`, since `sensitivity` lists it among inputs."""
    if ("file" in fields) == ("rows" in fields):
        raise fields.error('give either file = "NAME.csv", or columns = [...] with rows = [[...], ...].')
    path = part.named_file(fields, fields.text("file")) if "file" in fields else None
    if "sheet" in fields and "file" not in fields:
        raise fields.error('"sheet" goes with "file". Remove it.')
    chosen = fields.texts("columns")
    if len(set(chosen)) < len(chosen) or not (chosen or ("file" in fields and "columns" not in fields)):
        raise fields.error('"columns" names each input once, as in columns = ["alpha", "beta"].')
    columns = _from_file(fields, path, chosen) if path else _inline(fields, chosen)
    rows = len(next(iter(columns.values())))
    if rows < 2:
        raise fields.error(f"it needs at least two rows, and has {rows}. For fixed values, use [calibration].")
    if rows * len(columns) > limits.DRAWN_VALUES:
        raise fields.error(f"it is past the limit of {limits.DRAWN_VALUES:,} numbers. Keep a random part of its rows.")
    stem = fields.text("name", "").strip() or (files.printable(path.stem) if path else "draws")
    name = next(name for n in range(1, len(taken) + 2) if (name := f"{stem} {n}" if n > 1 else stem) not in taken)
    table = DrawTable(name, fields.text("source", ""), tuple(sorted({*columns, *fields.texts("held")})))
    return {column: DrawColumn(table, values) for column, values in columns.items()}


def _inline(fields: Fields, names: Sequence[str]) -> Columns:
    rows = fields.data["rows"]
    if isinstance(rows, str):
        rows = [line.split(",") for line in rows.splitlines() if line.strip()]
        if columns := _plain_columns(names, rows, names):
            return columns
        rows = [[_float_or_text(cell) for cell in row] for row in rows]
    if not isinstance(rows, list | tuple) or not all(isinstance(row, list | tuple) for row in rows):
        raise fields.error('"rows" is a list of lists of numbers, as in rows = [[0.6, 0.4], [0.7, 0.3]].')
    for n, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise fields.error(f'row {n} has {len(row)} numbers, and "columns" has {len(names)} names.')
    return {
        name: tuple(as_number(row[k], f"{fields.where}: {name} in row {n}") for n, row in enumerate(rows, 1))
        for k, name in enumerate(names)
    }


def _float_or_text(cell: str) -> float | str:
    with suppress(ValueError):
        return float(cell)
    return cell


def _plain_columns(header: Sequence[str], rows: Sequence[Sequence[str]], wanted: Sequence[str]) -> Columns | None:
    """The wanted columns, if every row is whole and holds ordinary finite numbers there."""
    if rows and len(set(header)) == len(header) and all(len(row) == len(header) for row in rows):
        cells = dict(zip(header, zip(*rows)))
        with suppress(KeyError, ValueError):
            columns = {name: tuple(map(float, cells[name])) for name in wanted}
            if all(math.isfinite(sum(values)) for values in columns.values()):
                return columns
    return None


def _from_file(fields: Fields, path: Path, chosen: Sequence[str]) -> Columns:
    try:
        data = files.read_bytes(path)
        # A plain CSV file is read at once. The reader of all other tables would slow down each run by a quarter.
        if data.isascii() and "sheet" not in fields:
            header, *rows = [line.split(",") for line in data.decode().splitlines()] or [[]]
            if all(map(str.isidentifier, header)) and (columns := _plain_columns(header, rows, chosen or header)):
                return columns
        return _from_any_table(path, fields.text("sheet") if "sheet" in fields else None, chosen)
    except InputError as error:
        raise fields.error(str(error)) from None


def _from_any_table(path: Path, sheet: str | None, chosen: Sequence[str]) -> Columns:
    from define_cli.scenario.tables.numerals import is_numeric
    from define_cli.scenario.tables.workbook import Source, open_table

    grid = open_table(Source(path, sheet), lambda grid: grid, lambda grid: grid)
    header, *rows = grid.rows
    names = header.cells
    if len(names) == 1 and rows and len(rows[0].cells) > 1 and not any(map(is_numeric, rows[0].cells)):
        raise grid.error(header.line, "the first row must name the inputs. Remove the title, or start it with #.")
    if not chosen and "" in names:
        wanted = ", ".join(f'"{name}"' for name in names[:4] if name)
        raise grid.error(header.line, f"a column has no name. Leave it out with columns = [{wanted}, ...].")
    for name in chosen or names:
        if name not in names:
            raise grid.error(header.line, f"there is no column {quoted(name)}. {suggest(name, names)}")
        if names.count(name) > 1:
            raise grid.error(header.line, f"{quoted(name)} heads two columns. Keep one.")
    for row in rows:
        grid.check_width(row, len(names))
    try:
        return {name: tuple(grid.number(row.at(names.index(name)), name) for row in rows) for name in chosen or names}
    except InputError as error:
        has_words = any(not any(is_numeric(row.at(n).text) for row in rows) for n in range(len(names)))
        way_out = "" if chosen or not has_words else " If that column is no input, list the others in columns = [...]."
        raise InputError(f"{error}{way_out}") from None
