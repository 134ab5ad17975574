"""Reads a scenario's [[shock]] tables."""

from pathlib import Path

from define_cli import files
from define_cli.engine.language.formula import Parser
from define_cli.engine.model.fields import Fields, as_path
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Shock
from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.sources import beside

_KINDS = (*NUMERIC, "path", "file", "expression")
_KEYS = ("target", "from", "to", *_KINDS, "column", "id")
_MEANT = {
    **dict.fromkeys(("start", "year", "since"), "from"),
    **dict.fromkeys(("until", "stop"), "to"),
    **dict.fromkeys(("variable", "parameter"), "target"),
    **dict.fromkeys(("formula", "equation"), "expression"),
    **dict.fromkeys(("multiply", "factor", "times"), "scale"),
}
_MISPLACED = {
    "end": 'A shock\'s last year is "to"; the run\'s "end" goes at the top of the file, before any table.',
    "name": 'A shock has a "target", and may have an "id"; the scenario\'s "name" goes at the top of the file.',
    **dict.fromkeys(("model", "extends", "description"), "Move it to the top of the file, before any table."),
}


def read_shock(fields: Fields, folder: Path, model: Model, parser: Parser, warnings: list[str]) -> Shock:
    _check_keys(fields, model)
    target = model.quantity(fields.text("target"), fields.where).name
    kinds = [kind for kind in _KINDS if kind in fields]
    if len(kinds) != 1:
        found = f"it has {' and '.join(kinds)}" if kinds else "it has none"
        raise fields.error(f"a shock has exactly one of {listed(_KINDS)}, and {found}.")
    kind = kinds[0]
    if "column" in fields and kind != "file":
        raise fields.error('"column" goes with "file". Remove it, or name the file.')
    amount: object
    start = None
    if kind in NUMERIC:
        amount = fields.number(kind)
    elif kind == "expression":
        amount = formula = parser.parse(fields.text(kind), fields.where)
        model.check_names(formula, fields.where)
    else:
        inline = kind == "path"
        amount = points = as_path(fields.data[kind], fields.where) if inline else _table(fields, folder, warnings)
        kind, start = "path", points[0][0]
    first, last = _years(fields, model.base_year, start)
    return Shock(target, first, last, kind, amount, fields.text("id", ""), fields.where)


def _check_keys(fields: Fields, model: Model) -> None:
    for key in fields.data:
        if key in _MEANT:
            advice = f'Did you mean "{_MEANT[key]}"?'
        elif key in model.quantities and key not in _KEYS:
            advice = f'Write target = "{key}" with a "value", or put it under [calibration].'
        elif key not in _KEYS:
            advice = _MISPLACED.get(key) or suggest(key, _KEYS)
        else:
            continue
        raise fields.error(f"unknown key {quoted(key)}. {advice}")
    if isinstance(fields.data.get("path"), str):
        raise fields.error('"path" gives years and values, as in { 2024 = 25 }. For a table, write file = "NAME.csv".')


def _years(fields: Fields, base_year: int, path_start: int | None) -> tuple[int, int | None]:
    first = fields.year("from") if "from" in fields else max(base_year + 1, path_start or 0)
    if first <= base_year:
        raise fields.error(
            f'"from" is {first}, and must be after the base year, {base_year}. '
            f"Start in {base_year + 1}, or change the base year under [calibration]."
        )
    if path_start is not None and first < path_start:
        raise fields.error(
            f'"from" is {first}, before the path\'s first year, {path_start}. '
            f"Give the path a value for {first}, or start in {path_start}."
        )
    last = fields.year("to") if "to" in fields else None
    if last is not None and last < first:
        raise fields.error(f'"to" is {last}, before "from", {first}. Make it {first} or later.')
    return first, last


def _table(fields: Fields, folder: Path, warnings: list[str]) -> tuple[tuple[int, float], ...]:
    from define_cli.scenario.tables.cells import Grid
    from define_cli.scenario.tables.series import YearlyTable

    path = beside(folder, fields.text("file"))
    column = fields.text("column") if "column" in fields else None
    try:
        table = YearlyTable(Grid(files.read_text(path), str(path)))
        cells = table.points(table.choose(column))
    except InputError as error:
        raise fields.error(str(error)) from None
    points = tuple((year, value) for year, value in cells.items() if value is not None)
    if not points:
        raise fields.error(f"{path} has years but no values. Fill them in.")
    if empty := [year for year, value in cells.items() if value is None]:
        warnings.append(f"{fields.where}: {path} has no value for {listed(empty)}, so the path leaves them out.")
    return points
