"""Scans a range of settings for those at which an outcome meets or crosses a goal."""

import math
from collections.abc import Iterable
from contextlib import suppress
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from define_cli.analysis.batch.executors import IN_PROCESS
from define_cli.analysis.batch.settings import Outcomes, VariedInput, run_settings
from define_cli.analysis.query import Query
from define_cli.engine.checks.ranges import excursions
from define_cli.engine.language.operations import Array
from define_cli.engine.run.single import simulate
from define_cli.errors import BreakdownError, DefineError
from define_cli.scenario.scenario import Scenario

SCAN = 513
_ZOOM = 65
_ZOOMS = 7
_MOST_CROSSINGS = 20


class Trial(NamedTuple):
    """A setting, and what the goal's left side comes to there."""

    value: float
    outcome: float
    miss: float


class Jump(NamedTuple):
    value: float
    before: float
    after: float


class _BrokenError(Exception):
    pass


class Search:
    def __init__(
        self, scenario: Scenario, varied: VariedInput, left: Query, right: Query, guarded: Iterable[str]
    ) -> None:
        self.scenario, self.varied, self.sides = scenario, varied, (left, right)
        self.guarded = list(guarded)  # a run counts only while these stay in range

    def scan(self, values: Array) -> tuple[Array, Outcomes]:
        """As `misses`. Names that leave their range whatever the setting are no longer guarded."""
        outcomes = self._run(values)
        whole = outcomes.flags["broke down in"] == 0
        telling = ~np.asarray(outcomes.outside[:, whole].all(axis=1))
        telling &= not outcomes.outside[telling][:, whole].any(axis=0).all()
        self.guarded = list(compress(self.guarded, telling))
        outcomes = outcomes._replace(outside=outcomes.outside[telling])
        return _misses(outcomes), outcomes

    def misses(self, values: Array) -> Array:
        return _misses(self._run(values))

    def _run(self, values: Array) -> Outcomes:
        return run_settings(self.scenario, {self.varied: values}, self.sides, IN_PROCESS, self.guarded)

    def trial(self, value: float) -> Trial:
        """A single run, as the user would make it."""
        scenario = self.scenario
        inputs = {**scenario.calibration, **dict.fromkeys(self.varied.constants, float(value))}
        try:
            history = simulate(scenario.program, inputs, scenario.end)
        except DefineError:
            raise _BrokenError from None
        if any(excursion.quantity.name in self.guarded for excursion in excursions(scenario.model, history)):
            raise _BrokenError
        left, right = (float(side.value(lambda p: p.within(history))) for side in self.sides)
        if not math.isfinite(left - right):
            raise _BrokenError
        return Trial(float(value), left, left - right)

    def nearest(self, values: Array) -> Trial:
        """The first that a single run gets through. At the edge of a breakdown it may round otherwise than arrays."""
        for value in values:
            with suppress(_BrokenError):
                return self.trial(value)
        raise BreakdownError(f"the run breaks down for every {self.varied.name} that was tried.")

    def edge(self, inside: float, outside: float, allowed: float) -> float:
        """Where a stretch that meets the goal ends."""
        for _ in range(40):
            middle, met = (inside + outside) / 2, False
            with suppress(_BrokenError):
                met = abs(self.trial(middle).miss) <= allowed
            inside, outside = (middle, outside) if met else (inside, middle)
        return inside

    def crossing(self, low: float, high: float) -> tuple[Trial, Trial]:
        """The closest settings that could be found on either side of a change of sign."""
        trials: list[Trial] = []

        def miss(value: float) -> float:
            trials.append(self.trial(value))
            return trials[-1].miss

        try:
            root = brentq(miss, low, high, xtol=1e-15 * (high - low) + 5e-324, maxiter=300, disp=False)
        except ValueError:  # single runs round otherwise than arrays, so an end is itself the answer
            root = min(trials, key=lambda trial: abs(trial.miss)).value
        best, *others = sorted(trials, key=lambda trial: abs(trial.value - root))
        return best, next((other for other in others if (other.miss < 0) != (best.miss < 0)), best)


def _misses(outcomes: Outcomes) -> Array:
    """Left minus right at each setting; NaN where the run breaks down in any year, or stops making sense."""
    left, right = outcomes.values
    return np.where((outcomes.flags["broke down in"] > 0) | outcomes.outside.any(axis=0), np.nan, left - right)


def refined(search: Search, values: Array, misses: Array, allowed: float) -> tuple[Array, Array]:
    """More points where the goal might be touched, or crossed twice, between two of the scan's."""
    for _ in range(_ZOOMS):
        distance = np.pad(np.nan_to_num(np.abs(misses), nan=np.inf), 1, constant_values=np.inf)
        sign = np.pad(np.sign(misses), 1, constant_values=np.nan)
        here, before, after = distance[1:-1], distance[:-2], distance[2:]
        crossed = (sign[1:-1] * sign[:-2] < 0) | (sign[1:-1] * sign[2:] < 0)
        dips = np.flatnonzero((here < before) & (here <= after) & (here > allowed) & ~crossed)
        dips = dips[np.argsort(here[dips], kind="stable")][:8]
        if not len(dips):
            break
        ends = values[np.maximum(dips - 1, 0)], values[np.minimum(dips + 1, len(values) - 1)]
        more = np.linspace(*ends, _ZOOM + 1).ravel()
        values, first = np.unique(np.concatenate([values, more]), return_index=True)
        misses = np.concatenate([misses, search.misses(more)])[first]
    return values, misses


def examine(
    search: Search, values: Array, misses: Array, allowed: float, warnings: list[str]
) -> tuple[list[Trial], list[Jump], list[Trial]]:
    """The settings that meet the goal in a single run, the jumps over it, and everything tried on the way."""
    near = np.abs(misses) <= allowed
    brackets = [(n, n + 1) for n in np.flatnonzero(np.sign(misses[:-1]) * np.sign(misses[1:]) < 0)]
    brackets = [(a, b) for a, b in brackets if not (near[a] or near[b])]
    for first, after in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2):
        # A stretch that meets the goal stands for its two ends, unless it is only the surroundings of one point.
        wide = values[after - 1] - values[first] >= 0.99 * (values[-1] - values[0]) / (SCAN - 1)
        best = first + np.abs(misses[first:after]).argmin()
        brackets += [(first, first), (after - 1, after - 1)] if wide else [(best, best)]
        if wide:
            values = values.copy()
            for end, beyond in (first, first - 1), (after - 1, after):
                if 0 <= beyond < len(values):
                    values[end] = search.edge(values[end], values[beyond], allowed)
            warnings.append(f"the goal is met all the way from {values[first]:.6g} to {values[after - 1]:.6g}.")
    if len(brackets) > _MOST_CROSSINGS:
        warnings.append(f"the goal is crossed {len(brackets)} times; the lowest {_MOST_CROSSINGS} were examined.")
    met, jumps, tried = [], [], [search.nearest(values[np.argsort(np.abs(misses), kind="stable")])]
    for a, b in sorted(brackets)[:_MOST_CROSSINGS]:
        try:
            best, other = search.crossing(values[a], values[b]) if a < b else [search.trial(values[a])] * 2
        except _BrokenError:
            warnings.append(
                f"the goal is crossed near {values[a]:.6g}, but the run breaks down or makes no sense there."
            )
            jumps.append(
                Jump(float(values[a]), *(search.nearest(values[n::step]).outcome for n, step in ((a, -1), (b, 1))))
            )
            continue
        tried += [best, other]
        if abs(best.miss) <= allowed:
            met.append(best)
        elif best is not other:
            before, after = sorted((best, other))
            jumps.append(Jump(best.value, before.outcome, after.outcome))
    return met, jumps, tried
