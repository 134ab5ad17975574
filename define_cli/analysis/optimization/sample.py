"""What the members of one candidate say: their statistics, and the standard error of any formula of these.

A member that breaks down or loses its meaning has no value, and leaving it out would reward the settings that cause it.
So each statistic is worked out twice, with such members counted at the bottom and at the top, and each criterion takes
the choices that together are worst for it. They fail `prob(good) >= 0.9`, and they count towards `prob(bad) <= 0.1`.

Standard errors are by the delta method. A statistic's error is the mean of its members' influences on it, so that of a
formula is the mean of their sum, each weighted by the formula's slope in that statistic.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from define_cli.analysis.optimization.criteria import Criterion, Statistic, Values
from define_cli.engine.language.expr import Expr
from define_cli.engine.language.operations import Array

_MOST_TOGETHER = 12  # statistics of which every combination of ends is tried; further ones follow in turn


class Estimate(NamedTuple):
    value: float
    standard_error: float


class Sample:
    """`members` has, for each statistic's name, a value for each member: NaN for one that is lost.

    `known` has the levers and the single run.
    """

    def __init__(self, criterion: Criterion, members: Mapping[str, Array], known: Values) -> None:
        self._criterion = criterion
        self._filled: dict[str, Array] = {}
        self.values = dict(known)
        at_top = {}
        for name, statistic in criterion.statistics.items():
            self._filled[name], at_top[name] = _with_lost_members(statistic, members[name])
            self.values[name] = _value(statistic, self._filled[name])
        unsure = [name for name in at_top if at_top[name] is not self._filled[name]]
        for first in range(0, len(unsure), _MOST_TOGETHER):
            self._take_worst({name: at_top[name] for name in unsure[first : first + _MOST_TOGETHER]})

    def _take_worst(self, at_top: Mapping[str, Array]) -> None:
        """One statistic at a time would not do: in `a or b`, neither makes the test worse unless the other does too."""
        criterion = self._criterion
        tops = {name: _value(criterion.statistics[name], members) for name, members in at_top.items()}
        raised = {name: np.arange(1 << len(tops)) >> n & 1 for n, name in enumerate(tops)}
        tried: Values = {name: np.where(raised[name], top, self.values[name]) for name, top in tops.items()}
        worst = np.argmax(criterion.compute(criterion.score, {**self.values, **tried}))
        for name, top in tops.items():
            if raised[name][worst]:
                self.values[name], self._filled[name] = top, at_top[name]

    def estimate(self, expr: Expr) -> Estimate:
        """The value of a part of the criterion, with its standard error."""
        total = np.zeros(1)
        for name, statistic in self._criterion.statistics.items():
            influence = _influence(statistic, self._filled[name])
            if step := float(influence.std()) / math.sqrt(len(influence)):
                above, below = (
                    self._criterion.compute(expr, {**self.values, name: self.values[name] + change})
                    for change in (step, -step)
                )
                total = total + influence * (above - below) / (2 * step)
        return Estimate(float(self._criterion.compute(expr, self.values)), float(total.std()) / math.sqrt(len(total)))


def _with_lost_members(statistic: Statistic, members: Array) -> tuple[Array, Array]:
    """The members with the lost ones at the bottom, and at the top: as false and true, or as the others' extremes."""
    lost = np.isnan(members)
    if not lost.any() or (lost.all() and statistic.function != "prob"):
        return members, members
    if statistic.function == "expected":
        ends = float(np.nanmin(members)), float(np.nanmax(members))
    else:
        ends = (0.0, 1.0) if statistic.function == "prob" else (-np.inf, np.inf)
    return np.where(lost, ends[0], members), np.where(lost, ends[1], members)


def _value(statistic: Statistic, members: Array) -> np.float64:
    return _quantile(members, statistic.level) if statistic.function == "quantile" else np.float64(members.mean())


def _quantile(members: Array, level: float) -> np.float64:
    """Infinite where it falls among the lost members."""
    with np.errstate(invalid="ignore"):
        value = np.quantile(members, level)
    if np.isnan(value):  # interpolating next to an infinity
        value = np.quantile(members, level, method="higher" if np.isposinf(members).any() else "lower")
    return np.float64(value)


def _influence(statistic: Statistic, members: Array) -> Array:
    if statistic.function != "quantile":
        return members - float(members.mean())
    # A quantile moves with the share of members below it, over the density there, which its neighbours show.
    level = statistic.level
    width = max(2 * math.sqrt(level * (1 - level) / len(members)), 1 / len(members))
    low, high = max(level - width, 0.0), min(level + width, 1.0)
    kept = members[np.isfinite(members)]
    bounded = np.clip(members, kept.min(), kept.max()) if len(kept) else np.zeros_like(members)
    bottom, middle, top = np.quantile(bounded, [low, level, high])
    below = bounded <= middle if level < 1 else bounded < middle
    influence: Array = (below.mean() - below) * (top - bottom) / (high - low)
    return influence
