"""A variable that is made to follow a path, by adjusting an instrument."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import count
from typing import NamedTuple, cast

from define_cli.engine.language.expr import Expr, Op, Ref, op
from define_cli.engine.model.families import Family
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import Amount, amount_entry, amount_in_words, spliced
from define_cli.errors import InputError

_FILE = "[[steer]]"  # where an adjustment is said to be defined, which tells it from the model's own quantities


class Steer(NamedTuple):
    """From `first` to `last`, the instrument is adjusted by x, after its shocks, until the target meets its goal.

    The instrument becomes itself plus x, or with `by = "scale"` itself times 1 + x. After `last`, x is `persistence`
    times the year before's. `kind` is "value", "path" or "expression", and `amount` is as in a shock. A spliced path is
    scaled ("ratio") or shifted ("difference") to meet the target in `base_year`, anew for each calibration.
    """

    target: str
    instrument: str
    first: int
    last: int | None
    kind: str
    amount: Amount
    base_year: int
    by: str = "add"
    splice: str = ""
    persistence: float = 0.0
    observed: bool = False
    where: str = ""
    source: str = ""  # whom to credit for observed data

    def active(self, year: int) -> bool:
        return self.first <= year and (self.last is None or year <= self.last)

    @property
    def goal(self) -> Expr:
        """What the target must equal in a steered year."""
        if self.kind == "path":
            return spliced(self.amount, self.splice, self.target, self.base_year)
        goal: Expr = self.amount.expr if self.kind == "expression" else self.amount
        return goal

    def applied(self, before: Expr, adjustment: Expr) -> Op:
        """The instrument's value, given its value without this adjustment."""
        return op("mul", before, op("add", 1.0, adjustment)) if self.by == "scale" else op("add", before, adjustment)

    def equation(self, adjustment: str) -> Op:
        """The adjustment's equation: `steer(first, last, target, goal, its value in other years)`. See `in_year`."""
        last = math.inf if self.last is None else float(self.last)
        return op("steer", float(self.first), last, Ref(self.target), self.goal, self.carried_over(adjustment))

    def carried_over(self, adjustment: str) -> Expr:
        """The adjustment in a year that is not steered. Before the first steered year that is 0."""
        return op("mul", self.persistence, Ref(adjustment, 1)) if self.persistence else 0.0

    def powerless(self, how: str, advice: str = "") -> InputError:
        """The refusal of an instrument that does not move the target."""
        advice = advice or f"Choose an instrument that goes into {self.target} in the same year."
        return InputError(
            f"{self.where}: the instrument {self.instrument} does not move the target {self.target} {how}. {advice}"
        )

    def entry(self) -> dict[str, object]:
        """The steer as a table of a scenario file."""
        entry = {
            "target": self.target,
            "instrument": self.instrument,
            "by": self.by,
            "from": self.first,
            "to": self.last,
            self.kind: amount_entry(self.kind, self.amount),
            "splice": self.splice or None,
            "persistence": self.persistence or None,
            "observed": self.observed or None,
            "source": self.source or None,
        }
        return {key: value for key, value in entry.items() if value is not None}

    def __str__(self) -> str:
        years = f"from {self.first}" + ("" if self.last is None else f" to {self.last}")
        joined = f", spliced by {self.splice}," if self.splice else ""
        how = "scaling" if self.by == "scale" else "adding to"
        kept = f" with persistence {self.persistence:g}" if self.persistence else ""
        return (
            f"{self.target} {amount_in_words(self.kind, self.amount)}{joined} {years}, by {how} {self.instrument}{kept}"
        )


def steered_years(expr: Expr) -> tuple[float, float] | None:
    """The first and last steered year, if this is an adjustment's equation."""
    return cast("tuple[float, float]", expr.args[:2]) if isinstance(expr, Op) and expr.kind == "steer" else None


def in_year(expr: Expr, year: float) -> Expr:
    """An equation as it stands in one year. While its steer acts, an adjustment's is `meet(target, goal)`."""
    years = steered_years(expr)
    if years is None:
        return expr
    target, goal, otherwise = cast("Op", expr).args[2:]
    return op("meet", target, goal) if years[0] <= year <= years[1] else otherwise


def with_adjustments(model: Model, steers: Sequence[Steer]) -> Model:
    """The model with a quantity for each steer's adjustment, in place of any that it had."""
    wanted = tuple((steer.target, steer.instrument, steer.by) for steer in steers)
    if not wanted and not adjustment_names(model):
        return model
    return _with_adjustments(model, wanted)


def adjustment_names(model: Model) -> list[str]:
    """The names of the steers' adjustments, in the order of the steers."""
    return [family.names[0] for family in model.quantities.families if family.origin.where == _FILE]


@lru_cache(maxsize=16)  # so that the base year, which is compiled for each model, is compiled once
def _with_adjustments(model: Model, steers: tuple[tuple[str, str, str], ...]) -> Model:
    quantities, old = model.quantities, adjustment_names(model)
    added: dict[str, Family] = {}
    for target, instrument, by in steers:
        names = (f"{instrument}_adjustment" + (f"_{n}" if n > 1 else "") for n in count(1))
        name = next(name for name in names if name not in added and (name not in quantities or name in old))
        if by == "scale":
            unit, description = f"share of {instrument}", f"Relative change of {instrument} that steers {target}"
        else:
            unit, description = quantities[instrument].unit, f"Addition to {instrument} that steers {target}"
        added[name] = Family.alone(name, _FILE, {"exogenous": True, "unit": unit, "description": description})
    if {name: family.keys for name, family in added.items()} == {name: quantities.family_of[name].keys for name in old}:
        return model
    return replace(model, quantities=quantities.changed(old, added.values()))
