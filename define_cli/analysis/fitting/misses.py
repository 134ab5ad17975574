"""The misses of a scenario's runs as a function of some inputs, and their derivatives, from the batch engine."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from define_cli.analysis.batch.executors import Workers
from define_cli.analysis.batch.settings import Driver, Outcomes, VariedInput
from define_cli.analysis.query import Point, Query
from define_cli.engine.language.operations import Array
from define_cli.scenario.entries.data import DataSeries
from define_cli.scenario.scenario import Scenario

_STEPS = 7  # the step sizes that are tried for each derivative
_LARGEST_STEP, _SMALLEST_STEP = 1e-2, 1e-8  # as shares of an input's size
_ROUNDING = 1e-15
_NO_RESPONSE = 1e-13  # a relative change of a series that is no more than a loop's solver leaves


class Unknown(NamedTuple):
    """An input to estimate. Its bounds are infinite where there are none, and `has_range` if the user gave them."""

    varied: VariedInput
    start: float
    low: float
    high: float
    has_range: bool

    @property
    def size(self) -> float:
        """The input's order of magnitude."""
        return abs(self.start) or (self.high - self.low if self.has_range else 1.0)


class FittedSeries(NamedTuple):
    """A series, with the years of it that are fitted."""

    series: DataSeries
    years: Sequence[int]


class Misses:
    """Run minus data, with a row for each observation. `rows` has the rows of each sample.

    Each candidate is a member of a batch, so it derives its own base year. The runs end with the data. A collapsing
    economy can swing through any data, so a run that loses its meaning counts as broken down, unless the start's does.
    """

    def __init__(self, scenario: Scenario, unknowns: Sequence[Unknown], samples: Sequence[FittedSeries]) -> None:
        self.unknowns, self.samples = unknowns, samples
        self.low, self.high = np.array([[one.low, one.high] for one in unknowns]).T
        self.sizes = np.array([one.size for one in unknowns])
        self.rows = [slice(*ends) for ends in pairwise([0, *accumulate(len(one.years) for one in samples)])]
        self.count = self.rows[-1].stop
        base_year = scenario.model.base_year
        points = [Point(one.series.target, year) for one in samples for year in one.years]
        points += [Point(one.series.target, base_year) for one in samples]
        end = max(base_year + 1, *(point.year for point in points))
        self._driver = Driver.of(
            replace(scenario, end=end, data=(), uncertainty={}, noise=()), [*map(Query.at, points)]
        )
        # A spliced observation is linear in the run's base-year value: these are its level at 0, and its slope.
        self._at_zero = np.concatenate([_observed(one, 0.0) for one in samples])
        self._slopes = np.concatenate([_observed(one, 1.0) for one in samples]) - self._at_zero
        self._base_rows = self.count + self.by_row(np.arange(len(samples)))
        start = {one.varied: np.array([one.start]) for one in unknowns}
        started = next(self._driver.run(Workers(), start))
        self._meaningful_until = end if started.meaningful_until[0] >= end else base_year - 1
        # A change of the weights, or a fresh search, asks again for what was last worked out.
        self._single, self._jacobian = lru_cache(8)(self._single_run), lru_cache(8)(self._differences)

    def by_row(self, by_sample: np.ndarray) -> np.ndarray:
        return np.repeat(by_sample, [len(one.years) for one in self.samples], axis=0)

    def _run(self, candidates: Array) -> tuple[Array, Array]:
        """The runs' values and the data beside them, with a column for each row of `candidates`."""
        settings = {one.varied: values for one, values in zip(self.unknowns, candidates.T)}
        outcomes = Outcomes.joined(list(self._driver.run(Workers(), settings)))
        values = np.where(outcomes.meaningful_until < self._meaningful_until, np.nan, outcomes.values)
        base = np.nan_to_num(values[self._base_rows], nan=1.0)
        return values[: self.count], self._at_zero[:, None] + self._slopes[:, None] * base

    def _single_run(self, x: tuple[float, ...]) -> tuple[Array, Array]:
        values, data = self._run(np.array([x]))
        return values[:, 0], data[:, 0]

    def at(self, x: Array) -> Array:
        """The misses, with NaN if the run breaks down."""
        values, data = self._single(tuple(x))
        return values - data

    def at_each(self, candidates: Array) -> Array:
        """A column of misses for each row of `candidates`."""
        values, data = self._run(candidates)
        return values - data

    def data_at(self, x: Array) -> Array:
        return self._single(tuple(x))[1]

    def derivatives(self, x: Array) -> Array:
        """The Jacobian, with a column for each input."""
        return self._jacobian(tuple(x))

    def _differences(self, point: tuple[float, ...]) -> Array:
        """The Jacobian by finite differences, which are one-sided beside a bound or a breakdown.

        No one step suits every model, so several are run at once. Each series takes the central difference that agrees
        best with the next smaller step's.
        """
        x = np.array(point)
        largest = np.minimum(_LARGEST_STEP * np.maximum(np.abs(x), self.sizes), (self.high - self.low) / 2)
        smallest = _SMALLEST_STEP * np.where(x == 0, self.sizes, np.maximum(np.abs(x), 1e-12 * self.sizes))
        steps = np.geomspace(largest, np.minimum(smallest, largest / 100), _STEPS, axis=1)
        moved = x[:, None] + np.array([steps, -steps])  # by side, input and step
        candidates = np.where(np.eye(len(x), dtype=bool)[:, None], moved[..., None], x)
        values, data = self._run(np.vstack([x, candidates.reshape(-1, len(x))]))
        here, there = (values - data)[:, :1, None], (values - data)[:, 1:].reshape(-1, *moved.shape)
        usable = (self.low[:, None] <= moved) & (moved <= self.high[:, None]) & np.isfinite(there).all(axis=0)
        ends = np.where(usable, moved, x[:, None])
        widths = ends[0] - ends[1]
        changes = np.where(usable[0], there[:, 0], here) - np.where(usable[1], there[:, 1], here)
        levels = np.abs(values[:, 0]) + np.abs(data[:, 0])
        return np.vstack([_steadiest(changes[rows], widths, levels[rows].max()) for rows in self.rows])


def _steadiest(changes: Array, widths: Array, level: float) -> Array:
    """One series' derivatives, from its `changes` by observation, input and step."""
    slopes = changes / widths
    doubts = np.abs(np.diff(slopes)).max(axis=0) + _ROUNDING * level / widths[:, 1:]
    doubts = np.where(np.isfinite(doubts), doubts, np.inf)
    chosen = slopes[:, np.arange(len(widths)), doubts.argmin(axis=1)]
    responds = np.abs(changes).max(axis=(0, 2)) > _NO_RESPONSE * level
    return np.where(responds & np.isfinite(doubts.min(axis=1)), chosen, 0.0)


def _observed(sample: FittedSeries, base_value: float) -> Array:
    data = dict(sample.series.joined_to(base_value).points)
    return np.array([data[year] for year in sample.years])
