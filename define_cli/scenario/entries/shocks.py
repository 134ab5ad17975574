"""Reads a scenario's [[shock]] tables."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import repeat
from pathlib import Path

from define_cli import files, limits
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.clauses import ClauseError, read_over
from define_cli.engine.language.formula import NAME, Parser
from define_cli.engine.model.by_member import for_some_members
from define_cli.engine.model.fields import Fields, as_number
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Among, Amount, Shock
from define_cli.errors import InputError, argument, quoted
from define_cli.scenario.entries.amounts import AMOUNT_KEYS, check_keys, read_amount
from define_cli.scenario.entries.overlaps import remark_on_stacking
from define_cli.scenario.sources import Part

SHOCK_LEFT_OUT = Code("shock-left-out", "warning", "A shock ends before the start, so it is left out.")
SEVERAL_STARTS = Code("several-starts", "warning", "A file is extended with different starts, of which one counts.")
SHOCK_IN_WARM_UP = Code("shock-in-warm-up", "note", "A shock starts before the years that are shown.")
_KINDS = (*NUMERIC, "path", "file", "expression")
_KEYS = ("target", "over", "from", "to", *NUMERIC, *AMOUNT_KEYS, "by", "id")
_ADVICE = {
    "end": 'A shock\'s last year is "to"; the run\'s "end" goes at the top of the file, before any table.',
    "name": 'A shock has a "target", and may have an "id"; the scenario\'s "name" goes at the top of the file.',
    **dict.fromkeys(("multiply", "times"), 'Did you mean "scale"?'),
    **dict.fromkeys(("instrument", "observed"), "It belongs in a table that starts with the line [[steer]]."),
}


def read_shocks(
    parts: Sequence[Part], model: Model, amounts: Mapping[str, float], start: int | None, diagnostics: list[Diagnostic]
) -> tuple[tuple[Shock, ...], int | None]:
    """Read the shocks of all files in order. No shock begins before its file's start.

    `amounts` replaces shocks' amounts by their id, and `start` replaces every file's start. Also return the first year
    of the shocks that `start` moved, or None if it moved none.
    """
    moved: list[int] = []
    by_file: list[list[Shock]] = []
    later = [fields for part in parts for fields in part.fields.tables("shock")]
    for part in parts:
        by_file.append(shocks := [])
        for fields in part.fields.tables("shock"):
            later = later[1:]
            members = [_resized(each, amounts) for each in _read_table(fields, part, model, diagnostics, later)]
            shock = members[0]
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
                shocks += [each._replace(first=first) for each in members]
            if sum(map(len, by_file)) > limits.MODEL_NAMES:
                raise fields.error(f'with "over", the shocks expand past the limit of {limits.MODEL_NAMES:,} names.')
        if start is None and len(part.starts) > 1 and part.fields.tables("shock"):
            diagnostics.append(
                SEVERAL_STARTS(
                    f"{part.fields.where} is extended more than once, with different starts. It counts once, from "
                    f'{part.start}. To choose, set "start" in the file that brings them together.'
                )
            )
    remark_on_stacking(by_file, diagnostics)
    if early := [shock for shocks in by_file for shock in shocks if shock.first < model.first_shown]:
        diagnostics.append(
            SHOCK_IN_WARM_UP(
                f"{early[0].where}: the shock on {early[0].target} starts in {early[0].first}, within the warm-up, "
                f"which is not shown. For a policy, write from = {model.first_shown}.",
                early[0].target,
                early[0].first,
            )
        )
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


def _read_table(
    fields: Fields, part: Part, model: Model, diagnostics: list[Diagnostic], later: Sequence[Fields]
) -> list[Shock]:
    """Read a [[shock]] table: one shock, or with "over" a shock for each member of the set."""
    check_keys(fields, _KEYS, model, _ADVICE)
    if "over" not in fields:
        return [_read_shock(fields, part.folder, model, diagnostics, later)]
    pattern, text = fields.text("target"), fields.text("over")
    try:
        over = read_over(text, model.sets)
    except ClauseError as error:
        raise fields.error(str(error)) from None
    for index in over.indices:
        if index.name not in pattern.split("_")[1:]:
            raise fields.error(f'"target" must hold the index {index.name}, as in {pattern}_{index.name}.')
    if not NAME.fullmatch(pattern):
        model.quantity(pattern, fields.where)
    count, kind = len(over.numbers), next((kind for kind in _KINDS if kind in fields), "")
    amounts: list[Amount] = []
    if kind in NUMERIC and isinstance(table := fields.data[kind], Mapping):
        given = for_some_members(table, over, f'{fields.where}: "{kind}"', partial(_table_text, part, fields))
        over, amounts = over.only(list(given)), list(given.values())
        if "id" in fields and len(set(amounts)) > 1:
            raise fields.error('an "id" stands for one number. Remove it, or add a shock that scales them all.')
    names = over.names(pattern)
    for name in (name for name in names if name not in model.quantities):
        model.quantity(name, fields.where)
    if kind == "expression":
        formula = Parser(model.sets).parse_over(fields.text(kind), fields.where, over)
        amounts = [model.past.applied(member) for member in formula.members()]
        for amount in amounts:
            model.check_names(amount, fields.where)
    if kind == "file" and len({model.quantities[name].unit for name in names}) > 1:
        raise fields.error(
            "the members have different units, so one series cannot serve them all. Write a shock for each."
        )
    # The keys that all members share are read once, for the first member.
    own = {**fields.data, "target": names[0]} | ({kind: "0" if kind == "expression" else 0} if amounts else {})
    shock = _read_shock(Fields(own, fields.where), part.folder, model, diagnostics, later)
    return [
        shock._replace(target=name, amount=amount, among=Among(pattern, text, tuple(bindings.items()), count))
        for name, amount, bindings in zip(names, amounts or repeat(shock.amount), over.members())
    ]


def _table_text(part: Part, fields: Fields, name: str) -> str:
    path = part.named_file(fields, name)
    try:
        return files.read_text(path)
    except InputError as error:
        raise fields.error(str(error)) from None


def _read_shock(
    fields: Fields, folder: Path, model: Model, diagnostics: list[Diagnostic], later: Sequence[Fields]
) -> Shock:
    for kind in (kind for kind in NUMERIC if isinstance(fields.data.get(kind), Mapping)):
        raise fields.error(f'"{kind}" is one number. For years, write a "path"; for the members of a set, add "over".')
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
