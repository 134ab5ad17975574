"""Reads a scenario's [[steer]] tables."""

from collections.abc import Sequence
from pathlib import Path

from define_cli import limits
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.expr import Ref, refs
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.engine.model.steer import Steer
from define_cli.scenario.entries.amounts import AMOUNT_KEYS, check_keys, read_amount
from define_cli.scenario.entries.overlaps import refuse_rival_steers
from define_cli.scenario.sources import Part

_KINDS = ("value", "path", "file", "expression")
_KEYS = ("target", "instrument", "by", "from", "to", "value", *AMOUNT_KEYS, "persistence", "observed", "source")
_ADVICE = {
    "end": 'A steer\'s last year is "to"; the run\'s "end" goes at the top of the file, before any table.',
    "scale": 'A steer states its target\'s level. To adjust the instrument in proportion, write by = "scale".',
    "add": 'A steer states its target\'s level, with "value", "path", "file" or "expression".',
}


def read_steers(parts: Sequence[Part], model: Model, diagnostics: list[Diagnostic]) -> tuple[Steer, ...]:
    """The steers of all files in order. A scenario's start does not move them."""
    tables = [(fields, part.folder) for part in parts for fields in part.fields.tables("steer")]
    if len(tables) > limits.STEERS:
        raise tables[limits.STEERS][0].error(f"the scenario is past the limit of {limits.STEERS} steers.")
    steers = tuple(_read_steer(fields, folder, model, diagnostics) for fields, folder in tables)
    refuse_rival_steers(steers)
    return steers


def _read_steer(fields: Fields, folder: Path, model: Model, diagnostics: list[Diagnostic]) -> Steer:
    check_keys(fields, _KEYS, model, _ADVICE)
    target = model.quantity(fields.text("target"), fields.where).name
    if "instrument" not in fields:
        raise fields.error(
            f'"instrument" is missing. Name what is adjusted until {target} follows, which may be {target} itself.'
        )
    instrument = model.quantity(fields.text("instrument"), fields.where).name
    stated = read_amount(fields, "steer", _KINDS, target, folder, model, diagnostics)
    if stated.kind == "path" and stated.last is None:
        stated = stated._replace(last=(last := stated.amount[-1][0]))
        if last < stated.first:
            raise fields.error(
                f"the path ends in {last}, before the first year to steer, {stated.first}. "
                'Give it later values, or a "to" until which its last one holds.'
            )
    if stated.kind == "expression" and Ref(target) in refs(stated.amount.expr):
        raise fields.error(
            f"the expression is the level that {target} must reach, so it cannot read {target} in the same year. "
            f"Write {target}[-1] for the year before."
        )
    persistence = fields.number("persistence") if "persistence" in fields else 0.0
    if not 0 <= persistence <= 1:
        raise fields.error(f'"persistence" is {persistence:g}, and must be a share from 0 to 1.')
    if "source" in fields and not fields.flag("observed"):
        raise fields.error('"source" says whom to credit for observed data. Add observed = true, or remove it.')
    return Steer(
        target,
        instrument,
        **stated._asdict(),
        base_year=model.base_year,
        by=fields.choice("by", ("add", "scale"), "add"),
        persistence=persistence,
        observed=fields.flag("observed"),
        where=fields.where,
        source=fields.text("source", ""),
    )
