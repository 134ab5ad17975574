"""Reads a model's `matrices.toml`: its accounting matrices and redundant equations."""

from collections.abc import Sequence

from define_cli import limits
from define_cli.engine.language.formula import Bindings, Formula
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Identity, Line, Matrix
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
    places: dict[str, list[tuple[int, Bindings]]] = {}
    for key, fields in _column_fields(tables).items():
        if key in ("over", "total"):
            raise fields.error(f'a column cannot be called "{key}". Rename it.')
        for bindings in scope.members(fields):
            places.setdefault(key, []).append((len(columns), bindings))
            total = scope.formula(fields, "total", bindings) if "total" in fields else _ZERO
            columns.append(Line(scope.fill(fields.text("title"), bindings), total))

    rows: list[Line] = []
    cells: dict[tuple[int, int], Formula] = {}
    for title, parts in _row_fields(tables).items():
        for bindings in scope.members(_latest(parts, "over")):
            row_total = _ZERO if _KINDS[kind] else None
            for key in dict.fromkeys(key for part in parts for key in part.data if key != "over"):
                fields = _latest(parts, key)
                if key == "total":
                    row_total = scope.formula(fields, key, bindings)
                    continue
                if key not in places:
                    raise fields.error(f"{quoted(key)} is not a column. {suggest(key, places)}")
                for column, more in places[key]:
                    cells[len(rows), column] = scope.formula(fields, key, {**bindings, **more})
            rows.append(Line(scope.fill(title, bindings), row_total))
    if not cells:
        raise tables[0].error("the matrix has no entries. Add columns and rows.")
    if len(rows) * len(columns) > limits.MODEL_NAMES:
        raise tables[0].error(f"the matrix is past the limit of {limits.MODEL_NAMES:,} cells.")
    title, unit = _latest(tables, "title").text("title", name), _latest(tables, "unit").text("unit", "")
    return Matrix(name, title, kind, unit, tuple(rows), tuple(columns), cells)


def _column_fields(tables: Sequence[Fields]) -> dict[str, Fields]:
    found = {}
    for table in tables:
        for key, data in table.table("columns").data.items():
            entry = {"title": data} if isinstance(data, str) else data
            found[key] = Fields(entry, f'{table.where}, column "{key}"', ("title", "over", "total"))
    return found


def _row_fields(tables: Sequence[Fields]) -> dict[str, list[Fields]]:
    found: dict[str, list[Fields]] = {}
    for table in tables:
        for title, data in table.table("rows").data.items():
            found.setdefault(title, []).append(Fields(data, f'{table.where}, row "{title}"'))
    return found
