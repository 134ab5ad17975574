"""Reads a scenario's [[shock]] tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields, as_number
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Shock
from define_cli.errors import InputError, argument, quoted
from define_cli.scenario.entries.amounts import AMOUNT_KEYS, check_keys, read_amount
from define_cli.scenario.entries.overlaps import remark_on_stacking
from define_cli.scenario.sources import Part

SHOCK_LEFT_OUT = Code("shock-left-out", "warning", "A shock ends before the start, so it is left out.")
SEVERAL_STARTS = Code("several-starts", "warning", "A file is extended with different starts, of which one counts.")
_KINDS = (*NUMERIC, "path", "file", "expression")
_KEYS = ("target", "from", "to", *NUMERIC, *AMOUNT_KEYS, "by", "id")
_ADVICE = {
    "end": 'A shock\'s last year is "to"; the run\'s "end" goes at the top of the file, before any table.',
    "name": 'A shock has a "target", and may have an "id"; the scenario\'s "name" goes at the top of the file.',
    **dict.fromkeys(("multiply", "times"), 'Did you mean "scale"?'),
    **dict.fromkeys(("instrument", "observed"), "It belongs in a table that starts with the line [[steer]]."),
}


def read_shocks(
    parts: Sequence[Part], model: Model, amounts: Mapping[str, float], start: int | None, diagnostics: list[Diagnostic]
) -> tuple[tuple[Shock, ...], int | None]:
    """The shocks of all files in order, each no earlier than its file's start; and the year that `start` moves them to.

    `amounts` replaces the shocks' own, by id, and `start` that of every file. The year is the first in which a moved
    shock now begins, or None if none is moved.
    """
    moved: list[int] = []
    by_file: list[list[Shock]] = []
    later = [fields for part in parts for fields in part.fields.tables("shock")]
    for part in parts:
        by_file.append(shocks := [])
        for fields in part.fields.tables("shock"):
            later = later[1:]
            shock = _resized(_read_shock(fields, part.folder, model, diagnostics, later), amounts)
            own = max(shock.first, part.start or shock.first)
            first = own if start is None else max(shock.first, start)
            moved += [first] * (first != own)
            if shock.last is not None and shock.last < first:
                diagnostics.append(
                    SHOCK_LEFT_OUT(
                        f"{shock.where}: the shock on {shock.target} ends in {shock.last}, before the start in "
                        f'{first}, so it is left out. A start does not move "to": give the shock a later one.',
                        shock.target,
                        last=shock.last,
                        start=first,
                    )
                )
            else:
                shocks.append(shock._replace(first=first))
        if start is None and len(part.starts) > 1 and part.fields.tables("shock"):
            diagnostics.append(
                SEVERAL_STARTS(
                    f"{part.fields.where} is extended more than once, with different starts. It counts once, from "
                    f'{part.start}. To choose, set "start" in the file that brings them together.'
                )
            )
    remark_on_stacking(by_file, diagnostics)
    return tuple(shock for shocks in by_file for shock in shocks), min(moved, default=None)


def _resized(shock: Shock, amounts: Mapping[str, float]) -> Shock:
    if shock.id not in amounts:
        return shock
    if shock.kind not in NUMERIC:
        raise InputError(
            f"{argument('inputs')}: the shock with the id {quoted(shock.id)} ({shock.where}) has no value, scale "
            f"or add to set, but a {shock.kind.replace('expression', 'formula')}. "
            "Add a shock that scales it, and set that."
        )
    return shock._replace(amount=as_number(amounts[shock.id], f"{argument('inputs')} {shock.id}"))


def _read_shock(
    fields: Fields, folder: Path, model: Model, diagnostics: list[Diagnostic], later: Sequence[Fields]
) -> Shock:
    check_keys(fields, _KEYS, model, _ADVICE)
    target = model.quantity(fields.text("target"), fields.where).name
    by = _read_by(fields)
    stated = read_amount(fields, "shock", _KINDS, target, folder, model, diagnostics, later)
    return Shock(
        target, **stated._asdict(), id=fields.text("id", ""), where=fields.where, base_year=model.base_year, by=by
    )


def _read_by(fields: Fields) -> str:
    """How a path of deviations acts on the target; empty if the shock has no such path."""
    if "by" not in fields:
        return ""
    by = fields.choice("by", ("add", "scale"))
    if "path" not in fields and "file" not in fields:
        raise fields.error(f'"by" goes with a "path" or a "file". For a single number, write {by} = NUMBER alone.')
    if "splice" in fields:
        raise fields.error('"splice" joins levels to the base year, and "by" takes deviations. Keep one of the two.')
    return by
