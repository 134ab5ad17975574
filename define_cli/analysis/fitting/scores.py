"""Which observations count, and how far a run is from them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from define_cli.result.result import Result
from define_cli.scenario.entries.data import DataSeries
from define_cli.scenario.mistakes.models import placeholders
from define_cli.scenario.scenario import Scenario


class Score(NamedTuple):
    """A run's misses over some years, in the series' own unit. A figure that does not exist is None.

    `bias` is the mean of run minus data, and `rmse` the root of the mean squared miss. `no_change_rmse` is the `rmse`
    of a forecast that the series stays at its last value before those years.
    """

    observations: int
    bias: float | None = None
    rmse: float | None = None
    no_change_rmse: float | None = None


def counted_years(scenario: Scenario, series: DataSeries) -> list[int]:
    """The run's years that have data. The base year is left out where its miss would say nothing about the model."""
    is_empty = bool(series.splice) or any(placeholders(scenario.model, [series.target]))
    return [year for year, _ in series.points if year in scenario.years[is_empty:]]


def score(run: Result, series: DataSeries, years: Sequence[int], known_until: int) -> Score:
    """Scores a run in some `years`. "No change" knows the data up to `known_until`, or else the first value."""
    if not years or years[-1] > run.years[-1]:
        return Score(len(years))
    path = run.series(series.target)
    data = dict(series.joined_to(float(path[0])).points)
    observed = np.array([data[year] for year in years])
    misses = path[np.subtract(years, run.years[0])] - observed
    origin = max((year for year in data if year <= known_until), default=min(data))
    no_change = _root_mean_square(observed - data[origin]) if years[-1] > origin else None
    return Score(len(years), float(misses.mean()), _root_mean_square(misses), no_change)


def _root_mean_square(values: np.ndarray) -> float:
    return math.hypot(*values) / math.sqrt(len(values))  # which cannot overflow
