"""The statistics of one candidate's members, and the standard error of any formula of those statistics.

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
from scipy import special

from define_cli.analysis.optimization.criteria import Criterion, Statistic, Values, comparisons
from define_cli.engine.language.expr import Expr, Ref, refs
from define_cli.engine.language.operations import Array

_MOST_TOGETHER = 12  # statistics of which every combination of ends is tried; further ones follow in turn
_FEW = 100  # with fewer members than this on one side of a limit, the normal approximation is not trusted
_CHANCES = np.append(0, np.geomspace(1e-12, 0.5, 600))


class Estimate(NamedTuple):
    value: float
    standard_error: float


class Sample:
    """A criterion's statistics. `members` has each statistic's value in each member, with NaN for a lost member.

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
        """Choose the worst combination of ends. One at a time would not do: `a or b` gets worse only if
        both parts do.
        """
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

    def cautious_score(self, errors: float) -> Estimate:
        """The score, with its error widened so that this many errors cover the exact bounds of each rare event.

        If every member passes a test, the usual error is zero, although the next member may fail.
        """
        criterion = self._criterion
        score, error = self.estimate(criterion.score)
        widened = error
        for name, statistic in criterion.statistics.items():
            if not demands_certainty(criterion, name) and (
                ends := _exact_bounds(statistic, self._filled[name], errors)
            ):
                worst = max(float(criterion.compute(criterion.score, {**self.values, name: end})) for end in ends)
                widened = max(widened, (worst - score) / errors)
        return Estimate(score, widened)


def rarest_event(criterion: Criterion) -> float:
    """The smallest chance that the draws must tell from none: 0.001 for a probability of 0.999, or that quantile."""
    levels = [one.level for one in criterion.statistics.values() if one.function == "quantile"]
    chances = [min(level, 1 - level) for level in levels] + [
        _allowed_chance(criterion, name) for name in criterion.statistics
    ]
    return min((chance for chance in chances if chance > 0), default=1.0)


def demands_certainty(criterion: Criterion, name: str) -> bool:
    """Whether a constraint wants this probability to be exactly 0 or 1, which no number of draws can show."""
    return _allowed_chance(criterion, name) == 0


def _allowed_chance(criterion: Criterion, name: str) -> float:
    """How far a probability may be from 0 or 1 before a comparison of it alone fails; 1 if there is no such limit."""
    allowed = 1.0
    if criterion.role == "subject_to" and criterion.statistics[name].query.is_test:
        for comparison in comparisons(criterion.query.expr):
            if refs(comparison) == [Ref(name)]:
                for probabilities in _CHANCES, 1 - _CHANCES:
                    holds = np.asarray(criterion.compute(comparison, {name: probabilities})) == 1
                    if holds[0] and not holds.all():
                        allowed = min(allowed, _CHANCES[holds.argmin() - 1])
    return allowed


def _exact_bounds(statistic: Statistic, members: Array, errors: float) -> tuple[float, float] | None:
    """For a statistic that rests on few members: a share's Clopper-Pearson bounds, or a quantile's order statistics."""
    count, tail = len(members), float(special.ndtr(-errors))
    if statistic.function == "quantile":
        level = statistic.level
        if level in (0, 1) or count * min(level, 1 - level) >= _FEW:
            return None
        at_most = special.bdtr(np.arange(count + 1), count, level)  # the chance of so few members below the quantile
        ordered = np.concatenate([[-np.inf], np.sort(members), [np.inf]])
        return ordered[(at_most <= tail).sum()], ordered[(at_most < 1 - tail).sum() + 1]
    holds = int((members == 1).sum())
    if holds + (members == 0).sum() < count or min(holds, count - holds) >= _FEW:
        return None
    low = special.betaincinv(holds, count - holds + 1, tail) if holds else 0.0
    return low, special.betaincinv(holds + 1, count - holds, 1 - tail) if holds < count else 1.0


def _with_lost_members(statistic: Statistic, members: Array) -> tuple[Array, Array]:
    """Two copies of the members, with the lost ones counted at the bottom and at the top."""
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
    """A quantile of the members, which is infinite if it falls among the lost members."""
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
