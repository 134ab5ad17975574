"""Runs a scenario at every point of a grid."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.batch.lost import is_late, past_meaning_warning
from define_cli.analysis.batch.settings import UNRESPONSIVE, at_setting, find_varied_input, run_settings
from define_cli.analysis.query import outcome_warnings, read_outcomes
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, listed
from define_cli.result.studies.study import Measure, about_scenario, study_fields
from define_cli.result.studies.sweep import Sweep
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.scenario import Scenario

_MOST_AXES = 20


class Steps(NamedTuple):
    """An axis of evenly spaced values, ends included."""

    start: float
    stop: float
    size: float


def run_sweep(scenario: Scenario, vary: Mapping[str, Steps | Array], of: Sequence[str], execution: Execution) -> Sweep:
    """Run every point of the grid. `vary` gives each axis as `Steps`, or as an array of its values."""
    shape = [_length(name, axis) for name, axis in vary.items()]
    if not 0 < len(shape) <= _MOST_AXES:
        raise InputError(f"{argument('vary')}: name 1 to {_MOST_AXES} things to vary.")
    if math.prod(shape) > limits.SWEEP_POINTS:
        raise InputError(f"the sweep is past the limit of {limits.SWEEP_POINTS:,} points. Lower a count.")
    queries = read_outcomes(of, scenario)
    if len(queries) * math.prod(shape) > limits.RESULT_VALUES:
        raise InputError(
            f"the sweep is past the limit of {limits.RESULT_VALUES:,} values. Ask for fewer with {argument('of')}."
        )
    if twice := [query.text for query in queries if query.text in vary]:
        raise InputError(f"{argument('of')}: {twice[0]} is varied, so it is in the table already. Remove it.")
    axes = {
        find_varied_input(scenario, name): _evenly_spaced(axis) if isinstance(axis, Steps) else axis
        for name, axis in vary.items()
    }
    settings = {varied: grid.ravel() for varied, grid in zip(axes, np.meshgrid(*axes.values(), indexing="ij"))}
    outcomes = run_settings(scenario, settings, queries, execution)
    grids = outcomes.values.reshape(-1, *shape)

    found = mistakes.before_run(scenario) + mistakes.ignored_tables(scenario, "a sweep")
    for dimension, (varied, values) in enumerate(axes.items(), 1):
        found += varied.warnings(scenario, [values[0], values[-1], values.min(), values.max()])
        if len(values) > 1 and not np.diff(grids, axis=dimension).any():
            text = f"no outcome responds to {varied.name}. Is it overridden by a shock, or read by none of them?"
            found.append(UNRESPONSIVE(text, varied.name))
    found += outcome_warnings(queries, scenario.model)
    found += outcomes.failures.diagnostics(scenario, "runs", partial(at_setting, scenario, settings))
    late = np.array([is_late(row, outcomes.meaningful_until, q.last_year) for q, row in zip(queries, outcomes.values)])
    found += past_meaning_warning(listed((q.text for q, row in zip(queries, late) if row.any()), 3), late.max(axis=0))
    about = {
        **about_scenario(scenario),
        "varied": dict(zip(vary, shape)),
        "last_years": {query.text: query.last_year for query in queries},
        "troubles": outcomes.failures.to_dict(),
    }
    return Sweep(
        **study_fields(scenario, found),
        axes={varied.name: Measure(varied.title, varied.unit, values) for varied, values in axes.items()},
        outcomes={query.text: Measure(query.title, query.unit, grid) for query, grid in zip(queries, grids)},
        flags={name: flag.reshape(shape) for name, flag in outcomes.flags.items()},
        about=about,
        meaningful_until=outcomes.meaningful_until.reshape(shape),
    )


def _length(name: str, axis: Steps | Array) -> int:
    """How many values an axis has, found without making them. A malformed axis is refused."""
    where = f"{argument('vary')} {name}"
    if isinstance(axis, Steps):
        start, stop, size = axis
        if not math.isfinite(stop - start) or size != int(size) or size < 1 or (size == 1) != (start == stop):
            raise InputError(f"{where}: give two different finite numbers, and a whole count of at least 2.")
        return int(size)
    if not len(axis) or len(np.unique(axis)) < len(axis):
        raise InputError(f"{where}: give at least one value, and each value once.")
    return len(axis)


def _evenly_spaced(steps: Steps) -> Array:
    """Space the values in exact fractions of the typed numbers, so that the grid has 0.3 and not
    0.30000000000000004.
    """
    first, last, count = Fraction(str(float(steps.start))), Fraction(str(float(steps.stop))), int(steps.size)
    step = (last - first) / max(count - 1, 1)
    scale = math.lcm(first.denominator, step.denominator)
    origin, stride = int(first * scale), int(step * scale)
    return np.array([(origin + n * stride) / scale for n in range(count)])
