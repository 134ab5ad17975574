"""Finds shocks and steers that act in the same years, and so have a joint effect that the user may not intend."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.shock import Shock
from define_cli.engine.model.steer import Steer
from define_cli.errors import InputError, listed

SHOCK_IN_HISTORY = Code("shock-in-history", "warning", "A shock acts in years in which the run follows observed data.")
STACKED_SHOCKS = Code("stacked-shocks", "note", "Two shocks of one file act on the same name at once.")
REPEATED_SHOCK = Code("repeated-shock", "warning", "A shock comes on top of one in an extended file.")


def _first_shared_year(a: Shock | Steer, b: Shock | Steer) -> int | None:
    first = max(a.first, b.first)
    return first if a.active(first) and b.active(first) else None


def remark_on_stacking(by_file: Sequence[Sequence[Shock]], diagnostics: list[Diagnostic]) -> None:
    """Report each shock that compounds an earlier one: as a note within one file, and as a warning across files."""
    earlier: dict[str, list[tuple[int, Shock]]] = {}
    said: set[tuple[str, str]] = set()  # two tables that run over a set are remarked on once
    for file, shocks in enumerate(by_file):
        for shock in shocks:
            for other_file, other in reversed(earlier.setdefault(shock.target, [])):
                if (year := _first_shared_year(other, shock)) is None:
                    continue
                text = _stacked(other, shock, year) or _restated(other, shock)
                if text and (other.where, shock.where) not in said:
                    said.add((other.where, shock.where))
                    if other_file == file:
                        diagnostics.append(
                            STACKED_SHOCKS(f'{text} If that is not meant, end the first with "to".', shock.target)
                        )
                    else:
                        diagnostics.append(
                            REPEATED_SHOCK(
                                f'{text} To delay what you extend, remove this shock and write "start = {shock.first}" '
                                "at the top of the file."
                                if shock.first > other.first
                                else f"{text} {_to_resize(other)}",
                                shock.target,
                                where=shock.where,
                            )
                        )
                break
            earlier[shock.target].append((file, shock))


def _stacked(first: Shock, second: Shock, year: int) -> str | None:
    if not (first.is_relative and second.is_relative):
        return None
    # A factor of 1 or a term of 0, as a lever at rest has, compounds nothing.
    if any((shock.kind, shock.amount) in (("scale", 1), ("add", 0)) for shock in (first, second)):
        return None
    total = ""
    if first.kind == second.kind == "scale":
        total = f", which makes {first.amount * second.amount:.10g} times"
    elif first.kind == second.kind == "add":
        total = f", which adds {first.amount + second.amount:.10g} in all"
    return f"{second.where}: from {year} the shock on {second.target} stacks on {first.where} ({first}){total}."


def _restated(first: Shock, second: Shock) -> str | None:
    """Describe a shock that repeats an earlier one's level from a later year. It looks like a delay, but is none."""
    same = first._replace(first=second.first, id="").entry() == second._replace(id="").entry()
    if second.is_relative or not same or second.first <= first.first:
        return None
    return f"{second.where}: the shock on {second.target} restates {first.where}, which still acts from {first.first}."


def _to_resize(shock: Shock) -> str:
    how = f'set its id, "{shock.id}"' if shock.id else "copy its file"
    return f'To resize the first, {how}; to delay it, write "start" at the top of the file.'


def refuse_rival_steers(steers: Sequence[Steer]) -> None:
    """Refuse steers that share a target or an instrument in a year: each condition needs its own adjustment."""
    for first, second in combinations(steers, 2):
        if (year := _first_shared_year(first, second)) is None:
            continue
        later = "" if first.last is None else f", such as from = {first.last + 1}"
        if first.target == second.target:
            raise InputError(
                f"{second.where}: {second.target} is already steered in {year}, by {first.where}. "
                f"Give this steer other years{later}."
            )
        if first.instrument == second.instrument:
            raise InputError(
                f"{second.where}: {second.instrument} cannot steer {second.target} in {year}, because it steers "
                f"{first.target} then ({first.where}). Choose another instrument, or other years{later}."
            )


def shocks_in_observed_years(shocks: Sequence[Shock], steers: Sequence[Steer], end: int) -> Iterator[Diagnostic]:
    """One warning for all the shocks that act while the run follows data."""
    observed = [steer for steer in steers if steer.observed]
    shared = {
        n: min(years)
        for n, shock in enumerate(shocks)
        if (years := [y for steer in observed if (y := _first_shared_year(shock, steer)) is not None and y <= end])
    }
    if not shared:
        return
    targets = list(dict.fromkeys(shocks[n].target for n in shared))
    subject = f"the shock on {targets[0]} acts" if len(targets) == 1 else f"the shocks on {listed(targets)} act"
    last = max(math.inf if steer.last is None else steer.last for steer in observed)
    advice = (
        f'Write "start = {last + 1}" or later at the top of the file.' if last < end else 'End the steer with "to".'
    )
    yield SHOCK_IN_HISTORY(
        f"{shocks[min(shared)].where}: {subject} in {min(shared.values())}, when the run follows observed data, so "
        f"the steering offsets what a policy would do there. {advice}",
        year=min(shared.values()),
    )
