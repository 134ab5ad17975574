"""Reads a model's `matrices.toml`: its accounting matrices and redundant equations."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from define_cli import limits
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.indexed import Over, bind, span
from define_cli.engine.model.cells import Block, Cells, Place
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import LARGE, Identity, Line, Matrix
from define_cli.engine.model.reading.faults import Faults
from define_cli.engine.model.reading.sets import Scope
from define_cli.errors import quoted, suggest

# Whether rows add up to zero unless they say otherwise. Those of physical matrices mix units, so they do not.
_KINDS = {
    "transactions": True,
    "balance-sheet": True,
    "input-output": True,
    "physical-flow": False,
    "physical-stock-flow": False,
}
_ZERO = Formula("0", {}, 0.0)


class _Lines(NamedTuple):
    """The rows or columns that one table stands for: a place for each member."""

    places: range
    over: Over


def read_accounts(
    files: Sequence[Fields], scope: Scope, faults: Faults
) -> tuple[tuple[Matrix, ...], tuple[Identity, ...]]:
    """The accounts of all layers. A later layer adds to or replaces rows, columns and single entries."""
    parts: dict[str, list[Fields]] = {}
    for file in files:
        for name in file.data:
            parts.setdefault(name, []).append(file.table(name))
    matrices, identities = [], []
    for name, tables in parts.items():
        with faults.noting():
            for table in tables:
                if "tolerance" in table:
                    raise table.error('"tolerance" holds for the whole model. Move it to the top of model.toml.')
            if tables[0].choice("kind", [*_KINDS, "identity"]) == "identity":
                identities.append(_identity(name, tables, scope))
            else:
                matrices.append(_matrix(name, tables, scope))
    return tuple(matrices), tuple(identities)


def _latest(tables: Sequence[Fields], key: str) -> Fields:
    return next((table for table in reversed(tables) if key in table), tables[0])


def _identity(name: str, tables: Sequence[Fields], scope: Scope) -> Identity:
    tables = [Fields(table.data, table.where, ("kind", "title", "left", "right", "scale")) for table in tables]
    left, right = (scope.formula(_latest(tables, key), key) for key in ("left", "right"))
    scaled = _latest(tables, "scale")
    scale = scope.formula(scaled, "scale").expr if "scale" in scaled else 0.0
    return Identity(name, _latest(tables, "title").text("title", name), left, right, scale)


def _matrix(name: str, tables: Sequence[Fields], scope: Scope) -> Matrix:
    tables = [Fields(table.data, table.where, ("kind", "title", "unit", "columns", "rows")) for table in tables]
    kind = tables[0].text("kind")
    columns: list[Line] = []
    by_key: dict[str, _Lines] = {}
    for key, fields in _column_fields(tables).items():
        if key in ("over", "total"):
            raise fields.error(f'a column cannot be called "{key}". Rename it.')
        over, group = scope.over(fields), fields.text("group", "")
        by_key[key] = _add_lines(columns, fields.text("title"), over, fields, _ZERO, scope, group)

    rows: list[Line] = []
    singles: dict[Place, Formula] = {}
    blocks: list[Block] = []
    for title, parts in _row_fields(tables).items():
        over, total = scope.over(_latest(parts, "over")), _ZERO if _KINDS[kind] else None
        own = _add_lines(rows, title, over, _latest(parts, "total"), total, scope)
        if len(rows) * len(columns) > limits.MODEL_NAMES:
            raise tables[0].error(f"the matrix is past the limit of {limits.MODEL_NAMES:,} cells.")
        given = {key: _latest(parts, key) for part in parts for key in part.data if key not in ("over", "total")}
        picked = {key: _picked(key, own, by_key, fields) for key, fields in given.items() if key not in by_key}
        for key, fields in given.items():
            if key in by_key:
                block = _block(own, by_key[key], fields, key, scope)
                if (
                    len(block.rows) * len(block.columns) * span(block.formula.tree) < LARGE
                    or picked
                    or scope.past.values
                ):
                    formulas = map(scope.past.applied, block.formula.members())
                    singles.update(zip(product(block.rows, block.columns), formulas))
                else:
                    blocks.append(block)
        for key, places in picked.items():
            singles.update(zip(places, scope.for_each(given[key], key, over)))
    if not singles and not blocks:
        raise tables[0].error("the matrix has no entries. Add columns and rows.")
    title, unit = _latest(tables, "title").text("title", name), _latest(tables, "unit").text("unit", "")
    cells = Cells(dict(sorted(singles.items(), key=lambda cell: cell[0][0])), blocks)
    return Matrix(name, title, kind, unit, tuple(rows), tuple(columns), cells)


def _add_lines(
    lines: list[Line], title: str, over: Over, fields: Fields, total: Formula | None, scope: Scope, group: str = ""
) -> _Lines:
    """Adds a line for each member, which adds up to `total` unless `fields` has its own."""
    totals = scope.for_each(fields, "total", over) if "total" in fields else [total] * len(over.numbers)
    for bindings, own in zip(over.members(), totals):
        lines.append(Line(scope.fill(title, bindings), own, scope.fill(group, bindings)))
    return _Lines(range(len(lines) - len(totals), len(lines)), over)


def _block(rows: _Lines, columns: _Lines, fields: Fields, key: str, scope: Scope) -> Block:
    width = math.prod(columns.over.shape)
    numbers = [row * width + column for row, column in product(rows.over.numbers, columns.over.numbers)]
    over = Over(rows.over.indices + columns.over.indices).only(numbers)
    return Block(rows.places, columns.places, scope.parse(fields.text(key), fields.where, over))


def _picked(key: str, rows: _Lines, columns: Mapping[str, _Lines], fields: Fields) -> list[Place]:
    """For each row, the one column that a key such as `firms_z` picks from those of a set."""
    members = {
        "_".join([name, *bindings.values()]): place
        for name, lines in columns.items()
        for place, bindings in zip(lines.places, lines.over.members())
    }
    names = [bind(key, bindings) for bindings in rows.over.members()]
    if not all(name in members for name in names):
        raise fields.error(f"{quoted(key)} is not a column. {suggest(key, columns)}")
    return [(row, members[name]) for row, name in zip(rows.places, names)]


def _column_fields(tables: Sequence[Fields]) -> dict[str, Fields]:
    found = {}
    for table in tables:
        for key, data in table.table("columns").data.items():
            entry = {"title": data} if isinstance(data, str) else data
            found[key] = Fields(entry, f'{table.where}, column "{key}"', ("title", "over", "total", "group"))
    return found


def _row_fields(tables: Sequence[Fields]) -> dict[str, list[Fields]]:
    found: dict[str, list[Fields]] = {}
    for table in tables:
        for title, data in table.table("rows").data.items():
            found.setdefault(title, []).append(Fields(data, f'{table.where}, row "{title}"'))
    return found
