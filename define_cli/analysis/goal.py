"""Finds the setting that meets a goal, in a model with kinks, jumps and regions where it breaks down."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.optimize import brentq

from define_cli import files
from define_cli.analysis.points import Knob, Outcomes, at_point, find_knob, meaning_of, run_points
from define_cli.analysis.query import Point, Query, read_goal
from define_cli.analysis.workers import HERE
from define_cli.engine.operations import Array
from define_cli.engine.simulate import simulate
from define_cli.errors import BreakdownError, DefineError, InputError
from define_cli.result.result import run_scenario
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name

SCAN = 513
_ZOOM = 65
_ZOOMS = 7
_MOST_CROSSINGS = 20
_ACCURACY = 1e-9  # of the goal's size, or of the typical distance from it


class Trial(NamedTuple):
    """A setting, and what the goal's left side comes to there."""

    value: float
    outcome: float
    miss: float


class Jump(NamedTuple):
    value: float
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class Solution:
    """`value` is the lowest setting that meets the goal, or None. `scenario` is set to it, or else to `closest`."""

    scenario: Scenario
    knob: Knob
    bounds: tuple[float, float]
    goal: str
    title: str
    unit: str
    solutions: list[float]
    jumps: list[Jump]
    closest: Trial
    warnings: list[str]
    consistent: bool

    @property
    def value(self) -> float | None:
        return self.solutions[0] if self.solutions else None

    @property
    def status(self) -> Literal["solved", "multiple", "jumped_over", "out_of_reach"]:
        if self.solutions:
            return "solved" if len(self.solutions) == 1 else "multiple"
        return "jumped_over" if self.jumps else "out_of_reach"

    def save(self, path: Name) -> None:
        """Writes the solved scenario as TOML."""
        if self.value is None:
            raise InputError("the goal was not met, so there is no solved scenario to write.")
        files.write_bytes(Path(path), self.scenario.to_toml().encode())

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.label,
            "vary": self.knob.name,
            "unit": self.knob.unit,
            "range": list(self.bounds),
            "goal": self.goal,
            "status": self.status,
            "value": self.value,
            "solutions": self.solutions,
            "jumps": [jump._asdict() for jump in self.jumps],
            "closest": self.closest._asdict(),
            "consistent": self.consistent,
            "warnings": self.warnings,
        }


class _BrokenError(Exception):
    pass


class _Search:
    def __init__(self, scenario: Scenario, knob: Knob, left: Query, right: Query) -> None:
        self.scenario, self.knob, self.sides = scenario, knob, (left, right)
        # Asking for every name makes arrays break down wherever a single run would.
        everything = {name: Point(name, scenario.end) for name in scenario.program.names}
        self._queries = left, right, Query("", 0.0, everything)

    def misses(self, values: Array) -> tuple[Array, Outcomes]:
        """Left minus right at many settings; NaN where the run breaks down in any year."""
        outcomes = run_points(self.scenario, {self.knob: values}, self._queries, HERE)
        left, right, _ = outcomes.values
        return np.where(outcomes.flags["broke down in"] > 0, np.nan, left - right), outcomes

    def trial(self, value: float) -> Trial:
        """A single run, as the user would make it."""
        scenario = self.scenario
        inputs = {**scenario.calibration, **dict.fromkeys(self.knob.constants, float(value))}
        try:
            history = simulate(scenario.program, inputs, scenario.end)
        except DefineError:
            raise _BrokenError from None
        left, right = (float(side.value(lambda p: p.within(history))) for side in self.sides)
        if not math.isfinite(left - right):
            raise _BrokenError
        return Trial(float(value), left, left - right)

    def nearest(self, values: Array) -> Trial:
        """The first that a single run gets through. At the edge of a breakdown it may round otherwise than arrays."""
        for value in values:
            with suppress(_BrokenError):
                return self.trial(value)
        raise BreakdownError(f"the run breaks down for every {self.knob.name} that was tried.")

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


def solve_goal(scenario: Scenario, name: str, low: float, high: float, goal: str) -> Solution:
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"--vary {name}: give two finite numbers, the lower one first.")
    knob = find_knob(scenario, name)
    search = _Search(scenario, knob, *read_goal(goal, scenario, "--goal"))
    values = np.linspace(low, high, SCAN)
    misses, scan = search.misses(values)
    broken = scan.tally.warnings("settings tried", partial(at_point, scenario, {knob: values}))
    warnings = knob.warnings(scenario, [low, high])
    warnings += broken[: bool(scan.tally.broke_down)]
    if np.isnan(misses).all():
        raise InputError(f"--goal: {goal} has no finite value at any setting. Look for a division by zero.")
    if np.nanmin(misses) == np.nanmax(misses):
        warnings.append(f"the goal does not respond to {name}. Is it overridden by a shock, or too late to matter?")
    size = float(np.nanmedian(np.abs(scan.values[1]))) or float(np.nanmedian(np.abs(misses)))
    allowed = _ACCURACY * size

    met, jumps, tried = _examine(search, *_refined(search, values, misses, allowed), allowed, warnings)
    closest = met[0] if met else min(tried, key=lambda trial: abs(trial.miss))
    result = run_scenario(knob.set(scenario, closest.value))
    warnings += result.warnings
    title, unit = meaning_of(search.sides[0], scenario.model)
    solutions = [trial.value for trial in met]
    return Solution(
        result.scenario, knob, (low, high), goal, title, unit, solutions, jumps, closest, warnings, result.consistent
    )


def _refined(search: _Search, values: Array, misses: Array, allowed: float) -> tuple[Array, Array]:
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
        misses = np.concatenate([misses, search.misses(more)[0]])[first]
    return values, misses


def _examine(
    search: _Search, values: Array, misses: Array, allowed: float, warnings: list[str]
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
            warnings.append(f"the goal is met all the way from {values[first]:.6g} to {values[after - 1]:.6g}.")
    if len(brackets) > _MOST_CROSSINGS:
        warnings.append(f"the goal is crossed {len(brackets)} times; the lowest {_MOST_CROSSINGS} were examined.")
    met, jumps, tried = [], [], [search.nearest(values[np.argsort(np.abs(misses), kind="stable")])]
    for a, b in sorted(brackets)[:_MOST_CROSSINGS]:
        try:
            best, other = search.crossing(values[a], values[b]) if a < b else [search.trial(values[a])] * 2
        except _BrokenError:
            warnings.append(f"the goal is crossed near {values[a]:.6g}, but the run breaks down there.")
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
