"""Reads a scenario's [[shock]] tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from define_cli.engine.language.formula import Parser
from define_cli.engine.model.fields import Fields, as_number, as_path
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Shock
from define_cli.errors import InputError, argument, listed, quoted, suggest
from define_cli.scenario.sources import Part, Remarks
from define_cli.scenario.tables.keys import TABLE_KEYS

_KINDS = (*NUMERIC, "path", "file", "expression")
_KEYS = ("target", "from", "to", *_KINDS, *TABLE_KEYS, "id")
_MEANT = {
    **dict.fromkeys(("start", "year", "since"), "from"),
    **dict.fromkeys(("until", "stop"), "to"),
    **dict.fromkeys(("variable", "parameter"), "target"),
    **dict.fromkeys(("formula", "equation"), "expression"),
    **dict.fromkeys(("multiply", "times"), "scale"),
}
_MISPLACED = {
    "end": 'A shock\'s last year is "to"; the run\'s "end" goes at the top of the file, before any table.',
    "name": 'A shock has a "target", and may have an "id"; the scenario\'s "name" goes at the top of the file.',
    **dict.fromkeys(("model", "extends", "description"), "Move it to the top of the file, before any table."),
}


def read_shocks(
    parts: Sequence[Part], model: Model, amounts: Mapping[str, float], remarks: Remarks
) -> tuple[Shock, ...]:
    """The shocks of all files in order, each no earlier than its file's start. `amounts` replaces theirs, by id."""
    parser, shocks = Parser(model.sets), []
    for part in parts:
        for fields in part.fields.tables("shock"):
            shock = _resized(_read_shock(fields, part.folder, model, parser, remarks), amounts)
            first = max(shock.first, part.start or shock.first)
            if shock.last is not None and shock.last < first:
                remarks.warnings.append(
                    f"{shock.where}: the shock on {shock.target} ends in {shock.last}, before the start in {first}, so "
                    'it is left out. A start does not move "to": give the shock a later one.'
                )
            else:
                shocks.append(shock._replace(first=first))
        if len(part.starts) > 1 and part.fields.tables("shock"):
            remarks.warnings.append(
                f"{part.fields.where} is extended more than once, with different starts. It counts once, from "
                f'{part.start}. To choose, set "start" in the file that brings them together.'
            )
    return tuple(shocks)


def _resized(shock: Shock, amounts: Mapping[str, float]) -> Shock:
    if shock.id not in amounts:
        return shock
    if shock.kind not in NUMERIC:
        raise InputError(
            f"{argument('inputs')}: the shock with the id {quoted(shock.id)} ({shock.where}) has no value, "
            f"scale or add "
            f"to set, but a {shock.kind.replace('expression', 'formula')}. Add a shock that scales it, and set that."
        )
    return shock._replace(amount=as_number(amounts[shock.id], f"{argument('inputs')} {shock.id}"))


def _read_shock(fields: Fields, folder: Path, model: Model, parser: Parser, remarks: Remarks) -> Shock:
    _check_keys(fields, model)
    target = model.quantity(fields.text("target"), fields.where).name
    kinds = [kind for kind in _KINDS if kind in fields]
    if len(kinds) != 1:
        found = f"it has {' and '.join(kinds)}" if kinds else "it has none"
        raise fields.error(f"a shock has exactly one of {listed(_KINDS)}, and {found}.")
    kind = kinds[0]
    for key in TABLE_KEYS if kind != "file" else ():
        if key in fields:
            advice = 'Did you mean "scale"?' if key == "factor" else "Remove it, or name the file."
            raise fields.error(f'"{key}" goes with "file". {advice}')
    amount: object
    start = None
    if kind in NUMERIC:
        amount = fields.number(kind)
    elif kind == "expression":
        amount = formula = parser.parse(fields.text(kind), fields.where)
        model.check_names(formula, fields.where)
    else:
        if kind == "path":
            amount = points = as_path(fields.data[kind], fields.where)
        else:
            from define_cli.scenario.tables.paths import read_path

            amount = points = read_path(fields, folder, model, target, remarks)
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
