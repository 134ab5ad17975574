"""Runs a scenario at every point of a grid."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from define_cli import limits
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.batch.settings import at_setting, find_varied_input, run_settings
from define_cli.analysis.query import read_outcomes
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument
from define_cli.result.studies import Measure
from define_cli.result.sweep import Sweep
from define_cli.scenario import mistakes
from define_cli.scenario.scenario import Scenario


def run_sweep(
    scenario: Scenario, vary: Mapping[str, tuple[float, float, float]], of: Sequence[str], execution: Execution
) -> Sweep:
    """`vary` gives each axis its first value, its last, and the number of values."""
    for name, (start, stop, count) in vary.items():
        if not math.isfinite(stop - start) or count != int(count) or count < 1 or (count == 1) != (start == stop):
            raise InputError(
                f"{argument('vary')} {name}: give two different finite numbers, and a whole count of at least 2."
            )
    shape = [int(count) for _, _, count in vary.values()]
    if not 0 < len(shape) <= 20:
        raise InputError(f"{argument('vary')}: name 1 to 20 things to vary.")
    if math.prod(shape) > limits.SWEEP_POINTS:
        raise InputError(f"the sweep is past the limit of {limits.SWEEP_POINTS:,} points. Lower a count.")
    queries = read_outcomes(of, scenario)
    if len(queries) * math.prod(shape) > limits.RESULT_VALUES:
        raise InputError(
            f"the sweep is past the limit of {limits.RESULT_VALUES:,} values. Ask for fewer with {argument('of')}."
        )
    if twice := [query.text for query in queries if query.text in vary]:
        raise InputError(f"{argument('of')}: {twice[0]} is varied, so it is in the table already. Remove it.")
    varied_inputs = [find_varied_input(scenario, name) for name in vary]
    axes = [_axis(a, b, n) for (a, b, _), n in zip(vary.values(), shape)]
    settings = {varied: grid.ravel() for varied, grid in zip(varied_inputs, np.meshgrid(*axes, indexing="ij"))}
    values, flags, failures, *_ = run_settings(scenario, settings, queries, execution)

    warnings = mistakes.before_run(scenario) + mistakes.ignored_tables(scenario, "a sweep")
    for n, (varied, axis) in enumerate(zip(varied_inputs, axes)):
        warnings += varied.warnings(scenario, [axis[0], axis[-1]])
        if len(axis) > 1 and not np.diff(values.reshape(-1, *shape), axis=n + 1).any():
            warnings.append(
                f"no outcome responds to {varied.name}. Is it overridden by a shock, or read by none of them?"
            )
    warnings += failures.warnings("runs", partial(at_setting, scenario, settings))
    about = {
        "kind": "sweep",
        "model": scenario.model.name,
        "scenario": scenario.to_toml(),
        "varied": dict(zip(vary, shape)),
        "troubles": failures.to_dict(),
        "consistent": failures.consistent,
        "warnings": warnings,
    }
    return Sweep(
        scenario.label,
        {varied.name: Measure(varied.title, varied.unit, axis) for varied, axis in zip(varied_inputs, axes)},
        {q.text: Measure(q.title, q.unit, row.reshape(shape)) for q, row in zip(queries, values)},
        {name: flag.reshape(shape) for name, flag in flags.items()},
        about,
    )


def _axis(start: float, stop: float, count: int) -> Array:
    """In exact fractions of the numbers as they were typed, so that the grid has 0 and 0.3, not their neighbours."""
    first, last = Fraction(str(float(start))), Fraction(str(float(stop)))
    step = (last - first) / max(count - 1, 1)
    scale = math.lcm(first.denominator, step.denominator)
    origin, stride = int(first * scale), int(step * scale)
    return np.array([(origin + n * stride) / scale for n in range(count)])
