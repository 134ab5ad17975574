"""Finds the settings of one input at which two sides of a goal are equal.

The outcome may have kinks, jumps, flat stretches and regions where the run breaks down, so no bracket can be assumed.
The search has three steps:

1. Scan the range at evenly spaced settings, all in one batch.
2. Zoom in wherever the miss dips without changing sign: the goal may be touched there, or crossed twice.
3. Narrow each change of sign by Brent's method, on single runs. If the miss is still large at the end, the outcome
   jumps over the goal there.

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
from scipy.optimize import brentq

from define_cli.analysis.batch.executors import IN_PROCESS
from define_cli.analysis.batch.settings import Outcomes, VariedInput, run_settings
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
_ZOOM_LEVELS = 7
_DIPS_PER_ZOOM = 8
_BISECTIONS = 40
_MOST_CROSSINGS = 20


class Trial(NamedTuple):
    """A setting, the goal's left side there, and by how much that exceeds the right side."""

    value: float
    outcome: float
    miss: float


class Jump(NamedTuple):
    """A setting at which the outcome passes the goal without meeting it."""

    value: float
    before: float
    after: float


class Curve(NamedTuple):
    """Settings in rising order, and the miss at each."""

    settings: Array
    misses: Array


@dataclass
class Roots:
    """`closest` is the lowest setting that meets the goal or, if none does, the one that misses it least."""

    closest: Trial
    met: list[Trial] = field(default_factory=list)
    jumps: list[Jump] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)


class _UnusableError(Exception):
    """The single run at a setting broke down, left a guarded range, or gave the goal no value."""


class RootSearch:
    """`guarded` names the quantities that must stay in range for a setting to count."""

    def __init__(
        self, scenario: Scenario, varied: VariedInput, sides: tuple[Query, Query], guarded: Iterable[str]
    ) -> None:
        self.scenario, self.varied, self.sides = scenario, varied, sides
        self.guarded = list(guarded)

    def scan(self, low: float, high: float) -> tuple[Curve, Outcomes]:
        """The first step. It also stops guarding what would rule out every setting, and so tells none apart."""
        settings = np.linspace(low, high, _SCAN_POINTS)
        outcomes = self._run_batch(settings)
        outside = outcomes.outside[:, outcomes.flags["broke down in"] == 0]  # by guarded name and whole run
        kept: Mask = np.logical_not(outside.all(axis=1))
        if outside[kept].any(axis=0).all():  # no name rules out all settings, but together they do
            kept[:] = False
        self.guarded = list(compress(self.guarded, kept))
        outcomes = outcomes._replace(outside=outcomes.outside[kept])
        return Curve(settings, _misses(outcomes)), outcomes

    def roots(self, scan: Curve, tolerance: float) -> Roots:
        """The second and third steps. A miss within `tolerance` meets the goal."""
        settings, misses = curve = self._zoomed(scan, tolerance)
        roots = Roots(closest=self._first_usable(settings[np.argsort(np.abs(misses), kind="stable")]))
        on_goal = np.abs(misses) <= tolerance
        changes = np.flatnonzero(np.sign(misses[:-1]) * np.sign(misses[1:]) < 0)
        brackets = [(settings[n], settings[n + 1]) for n in changes if not (on_goal[n] or on_goal[n + 1])]
        for stretch in _stretches(on_goal):
            ends = self._ends_of(stretch, curve, tolerance)
            brackets += [(end, end) for end in ends]
            if len(ends) == 2:
                roots.warnings.append(
                    GOAL_NOT_UNIQUE(f"the goal is met all the way from {ends[0]:.6g} to {ends[1]:.6g}.")
                )
        if len(brackets) > _MOST_CROSSINGS:
            roots.warnings.append(
                GOAL_NOT_UNIQUE(
                    f"the goal is crossed {len(brackets)} times; the lowest {_MOST_CROSSINGS} were examined."
                )
            )
        for low, high in sorted(brackets)[:_MOST_CROSSINGS]:
            self._examine(float(low), float(high), settings, tolerance, roots)
        if roots.met:
            roots.closest = roots.met[0]
        return roots

    def _zoomed(self, curve: Curve, tolerance: float) -> Curve:
        for _ in range(_ZOOM_LEVELS):
            settings, misses = curve
            dips = _dips(misses, tolerance)[:_DIPS_PER_ZOOM]
            if not dips:
                break
            lefts = settings[[max(n - 1, 0) for n in dips]]
            rights = settings[[min(n + 1, len(settings) - 1) for n in dips]]
            more = np.linspace(lefts, rights, _ZOOM_POINTS).ravel()
            merged, places = np.unique(np.concatenate([settings, more]), return_index=True)
            curve = Curve(merged, np.concatenate([misses, _misses(self._run_batch(more))])[places])
        return curve

    def _ends_of(self, stretch: range, curve: Curve, tolerance: float) -> list[float]:
        """The two ends of a stretch of settings that meet the goal, or its best one if it only surrounds one root."""
        settings, misses = curve
        first, last = stretch[0], stretch[-1]
        scan_step = (settings[-1] - settings[0]) / (_SCAN_POINTS - 1)
        if settings[last] - settings[first] < 0.99 * scan_step:
            return [settings[first + np.abs(misses[stretch]).argmin()]]
        return [
            self._edge(settings[end], settings[beyond], tolerance) if 0 <= beyond < len(settings) else settings[end]
            for end, beyond in ((first, first - 1), (last, last + 1))
        ]

    def _edge(self, inside: float, outside: float, tolerance: float) -> float:
        """Bisects between a setting that meets the goal and one that does not."""
        for _ in range(_BISECTIONS):
            middle, met = (inside + outside) / 2, False
            with suppress(_UnusableError):
                met = abs(self._run_single(middle).miss) <= tolerance
            inside, outside = (middle, outside) if met else (inside, middle)
        return inside

    def _examine(self, low: float, high: float, settings: Array, tolerance: float, roots: Roots) -> None:
        """Adds to `roots` what lies in a bracket: a root, a jump, or nothing after all."""
        try:
            best, across = self._narrowed(low, high) if low < high else [self._run_single(low)] * 2
        except _UnusableError:
            roots.warnings.append(
                GOAL_IN_COLLAPSE(
                    f"the goal is crossed near {low:.6g}, but the run breaks down or makes no sense there."
                )
            )
            below, above = settings[settings <= low][::-1], settings[settings >= high]
            roots.jumps.append(Jump(low, self._first_usable(below).outcome, self._first_usable(above).outcome))
            return
        roots.closest = min(roots.closest, best, across, key=lambda trial: abs(trial.miss))
        if abs(best.miss) <= tolerance:
            roots.met.append(best)
        elif best is not across:
            before, after = sorted((best, across))
            roots.jumps.append(Jump(best.value, before.outcome, after.outcome))

    def _narrowed(self, low: float, high: float) -> tuple[Trial, Trial]:
        """The trial at which Brent's method ends, and the nearest one whose miss has the other sign."""
        trials: list[Trial] = []

        def miss(value: float) -> float:
            trials.append(self._run_single(value))
            return trials[-1].miss

        try:
            root = brentq(miss, low, high, xtol=1e-15 * (high - low) + 5e-324, maxiter=300, disp=False)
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


def _misses(outcomes: Outcomes) -> Array:
    """The left side less the right at each setting; NaN where the setting is unusable."""
    left, right = outcomes.values
    return np.where((outcomes.flags["broke down in"] > 0) | outcomes.outside.any(axis=0), np.nan, left - right)


def _dips(misses: Array, tolerance: float) -> list[int]:
    """The places where the miss is smaller than beside them, yet neither zero nor changing sign; the deepest first."""
    sizes = np.pad(np.nan_to_num(np.abs(misses), nan=np.inf), 1, constant_values=np.inf)
    signs = np.pad(np.sign(misses), 1, constant_values=np.nan)
    before, here, after = sizes[:-2], sizes[1:-1], sizes[2:]
    crossed = (signs[1:-1] * signs[:-2] < 0) | (signs[1:-1] * signs[2:] < 0)
    places = np.flatnonzero((here < before) & (here <= after) & (here > tolerance) & ~crossed)
    return sorted(places.tolist(), key=lambda place: here[place])


def _stretches(flags: Mask) -> list[range]:
    """Each unbroken stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
