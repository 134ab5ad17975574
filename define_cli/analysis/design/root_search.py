"""Finds the settings of one input at which two sides of a goal are equal.

The outcome may have kinks, jumps, flat stretches and regions where the run breaks down, so no bracket can be assumed.
The search has three steps:

1. Scan the range at evenly spaced settings, and at every magnitude, all in one batch.
2. Zoom in wherever the miss dips without changing sign: the goal may be touched there, or crossed twice.
3. Narrow each change of sign by Brent's method, on single runs. If the miss is still large at the end, the outcome
   jumps over the goal there.

What is a small miss is judged at each setting by itself, as `tolerance` says, so the range has no part in it.
A setting is unusable, and its miss NaN, if its run breaks down or takes a guarded quantity out of its range. Only
single runs decide what is an answer, because they are what the user will make, and batches round differently.
"""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from define_cli.analysis.batch.executors import IN_PROCESS
from define_cli.analysis.batch.settings import Outcomes, VariedInput, run_settings
from define_cli.analysis.design.tolerance import NUDGE, ROUNDING, allowed_miss, response
from define_cli.analysis.query import Query
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks.ranges import excursions
from define_cli.engine.language.operations import Array, Mask
from define_cli.engine.run.single import simulate
from define_cli.errors import BreakdownError, DefineError
from define_cli.scenario.scenario import Scenario

GOAL_NOT_UNIQUE = Code("goal-not-unique", "warning", "A goal is met or crossed at more than one setting.")
GOAL_IN_COLLAPSE = Code("goal-in-collapse", "warning", "A goal is crossed where the run breaks down or makes no sense.")
_SCAN_POINTS = 513
_ZOOM_POINTS = 66
_ZOOM_LEVELS = 12
_DIPS_PER_ZOOM = 8
_BISECTIONS = 40
_MOST_CROSSINGS = 20
_NEAR_ZERO = 1e-3


class Trial(NamedTuple):
    """A setting, the value of the goal's left side there, and the miss: the left side minus the right."""

    value: float
    outcome: float
    miss: float


class Jump(NamedTuple):
    """A setting at which the outcome passes the goal without meeting it."""

    value: float
    before: float
    after: float


class MissCurve(NamedTuple):
    """Settings in rising order, the miss at each (NaN where it is unusable), and what rounding alone could miss by."""

    settings: Array
    misses: Array
    roundings: Array


@dataclass
class Roots:
    """What a search found. `closest` is the lowest setting that meets the goal, or else the one that misses least."""

    closest: Trial
    met: list[Trial] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)


class _UnusableError(Exception):
    """The single run at a setting broke down, left a guarded range, or gave the goal no value."""


class RootSearch:
    """The search for a goal's roots. `guarded` names the quantities that must stay in range for a setting to count."""

    def __init__(
        self, scenario: Scenario, varied: VariedInput, sides: tuple[Query, Query], guarded: Iterable[str]
    ) -> None:
        self.scenario, self.varied, self.sides = scenario, varied, sides
        self.guarded = list(guarded)

    def scan(self, low: float, high: float) -> tuple[MissCurve, Outcomes]:
        """Step 1: scan the range. A guarded quantity that would rule out every setting is no longer guarded."""
        settings = np.unique(np.concatenate([even_scan(low, high), _magnitudes(low, high)]))
        outcomes = self._run_batch(settings)
        outside = outcomes.outside[:, outcomes.flags["broke down in"] == 0]  # by guarded name and whole run
        kept: Mask = np.logical_not(outside.all(axis=1))
        if outside[kept].any(axis=0).all():  # no name rules out all settings, but together they do
            kept[:] = False
        self.guarded = list(compress(self.guarded, kept))
        outcomes = outcomes._replace(outside=outcomes.outside[kept])
        return _curve(settings, outcomes), outcomes

    def roots(self, scan: MissCurve) -> Roots:
        """Steps 2 and 3: zoom in on the dips, and narrow each change of sign."""
        settings, misses, roundings = curve = self._zoomed(scan)
        roots = Roots(closest=self._first_usable(settings[np.argsort(np.abs(misses), kind="stable")]))
        signs = np.where(np.abs(misses) <= roundings, 0, np.sign(misses))
        brackets = [(settings[n], settings[n + 1]) for n in np.flatnonzero(signs[:-1] * signs[1:] < 0)]
        for stretch in _stretches(signs == 0):
            found = self._within(stretch, curve)
            brackets += found
            if len(found) == 2:
                span = f"from {found[0][0]:.6g} to {found[1][0]:.6g}"
                roots.warnings.append(GOAL_NOT_UNIQUE(f"the goal is met all the way {span}."))
        if len(brackets) > _MOST_CROSSINGS:
            roots.warnings.append(
                GOAL_NOT_UNIQUE(
                    f"the goal is crossed {len(brackets)} times; the lowest {_MOST_CROSSINGS} were examined."
                )
            )
        touches = [(settings[n], settings[n]) for n in _dips(curve)[:_DIPS_PER_ZOOM]]
        for low, high in sorted(sorted(brackets)[:_MOST_CROSSINGS] + touches):
            self._examine(float(low), float(high), settings, roots)
        if roots.met:
            roots.closest = roots.met[0]
        return roots

    def _zoomed(self, curve: MissCurve) -> MissCurve:
        for _ in range(_ZOOM_LEVELS):
            settings, misses, _ = curve
            dips = _dips(curve)
            beside = np.clip([dips - 1, dips + 1], 0, len(settings) - 1)
            lefts, rights = settings[beside]
            is_flat = (np.abs(misses[beside] - misses[dips]) <= 1e-14 * np.abs(misses[dips])).all(axis=0)
            is_open = ~is_flat & (rights - lefts > 1e-15 * np.abs(lefts))
            if not is_open.any():
                break
            more = np.linspace(lefts[is_open], rights[is_open], _ZOOM_POINTS)[:, :_DIPS_PER_ZOOM].ravel()
            _, places = np.unique(np.concatenate([settings, more]), return_index=True)
            curve = MissCurve(
                *(np.concatenate(pair)[places] for pair in zip(curve, _curve(more, self._run_batch(more))))
            )
        return curve

    def _within(self, stretch: range, curve: MissCurve) -> list[tuple[float, float]]:
        """Brackets for a stretch of settings that all meet the goal: its two ends, or one bracket around
        a single root.
        """
        settings, misses, roundings = curve
        first, last = stretch[0], stretch[-1]
        before, after = max(first - 1, 0), min(last + 1, len(settings) - 1)
        width, least = settings[last] - settings[first], min(abs(settings[first]), abs(settings[last]))
        is_long = width >= 0.99 * (settings[-1] - settings[0]) / (_SCAN_POINTS - 1)
        if is_long or (width > least / 100 and settings[first] * settings[last] > 0 and not misses[stretch].any()):
            ends = [self._edge(settings[n], settings[m], roundings[n]) for n, m in ((first, before), (last, after))]
            return [(end, end) for end in ends]
        best = min(stretch, key=lambda n: (abs(misses[n]), abs(settings[n])))
        if misses[best] and misses[before] * np.sign(misses[after]) < 0:
            return [(settings[before], settings[after])]
        return [(settings[best], settings[best])]

    def _edge(self, inside: float, outside: float, rounding: float) -> float:
        """Bisects between a setting that meets the goal and one that does not."""
        for _ in range(_BISECTIONS * int(inside != outside)):
            middle, met = (inside + outside) / 2, False
            with suppress(_UnusableError):
                met = abs(self._run_single(middle).miss) <= rounding
            inside, outside = (middle, outside) if met else (inside, middle)
        return inside

    def _examine(self, low: float, high: float, settings: Array, roots: Roots) -> None:
        """Adds to `roots` what lies in a bracket: a root, a jump, or nothing after all."""
        try:
            best, across = self._narrowed(low, high) if low < high else [self._run_single(low)] * 2
        except _UnusableError:
            if low < high:
                roots.warnings.append(
                    GOAL_IN_COLLAPSE(
                        f"the goal is crossed near {low:.6g}, but the run breaks down or makes no sense there."
                    )
                )
                below, above = settings[settings <= low][::-1], settings[settings >= high]
                roots.jumps.append(Jump(low, self._first_usable(below).outcome, self._first_usable(above).outcome))
            return
        roots.closest = min(roots.closest, best, across, key=lambda trial: abs(trial.miss))
        if self._meets(best):
            if not (roots.met and self._are_one(roots.met[-1], best)):
                roots.met.append(best)
        elif best is not across:
            before, after = sorted((best, across))
            roots.jumps.append(Jump(best.value, before.outcome, after.outcome))

    def _meets(self, trial: Trial) -> bool:
        """Whether a single run's miss is small enough, for the goal and for how the outcome responds there."""
        goal = np.array(trial.outcome - trial.miss)

        def is_allowed(size: float) -> bool:
            beside = [self._miss_at(trial.value + step) for step in (-NUDGE * size, NUDGE * size)]
            responses = response(np.array(trial.miss), *np.array(beside))
            return bool(abs(trial.miss) <= allowed_miss(goal, not self.sides[1].points, responses))

        if abs(trial.miss) <= ROUNDING * abs(goal) or is_allowed(abs(trial.value)):
            return True
        # A setting near zero has no size to go by. Its miss may be rounding, if the outcome moves in steps no finer.
        if abs(trial.value) > _NEAR_ZERO or not is_allowed(_NEAR_ZERO):
            return False
        steps = np.geomspace(1e-40, _NEAR_ZERO, 150)
        settings = trial.value + np.concatenate([[0], steps, -steps])
        changes = np.abs((misses := _curve(settings, self._run_batch(settings)).misses) - misses[0])
        return bool(abs(trial.miss) <= 1000 * changes[changes > 0].min(initial=np.inf))

    def _are_one(self, one: Trial, other: Trial) -> bool:
        """Whether two trials are the same root. Where the outcome touches the goal, rounding can give several
        crossings.
        """
        if abs(other.value - one.value) > 1e-6 * abs(one.value):
            return False
        with suppress(_UnusableError):
            return self._meets(self._run_single((one.value + other.value) / 2))
        return False

    def _miss_at(self, value: float) -> float:
        with suppress(_UnusableError):
            return self._run_single(value).miss
        return math.nan

    def _narrowed(self, low: float, high: float) -> tuple[Trial, Trial]:
        """The trial at which Brent's method ends, and the nearest one whose miss has the other sign."""
        trials: list[Trial] = []

        def miss(value: float) -> float:
            trials.append(self._run_single(value))
            return trials[-1].miss

        try:
            root = brentq(miss, low, high, xtol=5e-324, maxiter=300, disp=False)
        except ValueError:  # the single runs at the ends have one sign, so an end is the root to within rounding
            root = min(trials, key=lambda trial: abs(trial.miss)).value
        best, *others = sorted(trials, key=lambda trial: abs(trial.value - root))
        return best, next((other for other in others if (other.miss < 0) != (best.miss < 0)), best)

    def _first_usable(self, settings: Array) -> Trial:
        for value in settings:
            with suppress(_UnusableError):
                return self._run_single(value)
        raise BreakdownError(f"the run breaks down for every {self.varied.name} that was tried.")

    def _run_batch(self, settings: Array) -> Outcomes:
        return run_settings(self.scenario, {self.varied: settings}, self.sides, IN_PROCESS, self.guarded)

    def _run_single(self, value: float) -> Trial:
        scenario = self.scenario
        inputs = {**scenario.calibration, **dict.fromkeys(self.varied.constants, float(value))}
        try:
            history = simulate(scenario.program, inputs, scenario.end)
        except DefineError:
            raise _UnusableError from None
        if any(excursion.quantity.name in self.guarded for excursion in excursions(scenario.model, history)):
            raise _UnusableError
        left, right = (float(side.value(lambda point: point.within(history))) for side in self.sides)
        if not math.isfinite(left - right):
            raise _UnusableError
        return Trial(float(value), left, left - right)


def even_scan(low: float, high: float) -> Array:
    return np.linspace(low, high, _SCAN_POINTS)


def _magnitudes(low: float, high: float) -> Array:
    """Settings in every power of ten. An even scan of 0 to a million has none between 1 and 1,000."""
    smallest = min(max(low, 0.0), high)
    distances = np.geomspace(min(high - low, 1) * 1e-9, high - low, _SCAN_POINTS)
    settings = smallest + np.concatenate([[0], distances, -distances])
    inside: Array = settings[(low <= settings) & (settings <= high)]
    return inside


def _curve(settings: Array, outcomes: Outcomes) -> MissCurve:
    left, right = outcomes.values
    is_unusable = (outcomes.flags["broke down in"] > 0) | outcomes.outside.any(axis=0)
    return MissCurve(settings, np.where(is_unusable, np.nan, left - right), ROUNDING * np.abs(right))


def _dips(curve: MissCurve) -> NDArray[np.intp]:
    """The places where the miss is smaller than beside them, yet neither zero nor changing sign.

    Those that fall furthest, as a share of the miss beside them, come first. So neither rounding on a flat stretch nor
    the scale of other stretches can crowd out a dip that reaches the goal.
    """
    _, misses, roundings = curve
    sizes = np.pad(np.where(np.isnan(misses), np.inf, np.abs(misses)), 1, constant_values=np.inf)
    signs = np.pad(np.sign(misses), 1, constant_values=np.nan)
    before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
    crossed = (signs[1:-1] * signs[:-2] < 0) | (signs[1:-1] * signs[2:] < 0)
    places = np.flatnonzero((here < before) & (here <= after) & (here > roundings) & ~crossed)
    depths = here[places] / np.maximum(before, after)[places]
    depths[here[places] == here[places].min(initial=np.inf)] = -1  # the closest miss is reported, so it always counts
    return places[np.argsort(depths, kind="stable")]


def _stretches(flags: Mask) -> list[range]:
    """Each unbroken stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
