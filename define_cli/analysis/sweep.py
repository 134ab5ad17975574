"""Runs a scenario at every point of a grid."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from define_cli import limits
from define_cli.analysis.points import at_point, find_knob, meaning_of, run_points
from define_cli.analysis.query import read_outcomes
from define_cli.analysis.workers import Where
from define_cli.engine.operations import Array
from define_cli.errors import InputError
from define_cli.result.studies import Measure, Sweep
from define_cli.scenario import lint
from define_cli.scenario.scenario import Scenario


def run_sweep(
    scenario: Scenario, vary: Mapping[str, tuple[float, float, float]], of: Sequence[str], where: Where
) -> Sweep:
    """`vary` gives each axis its first value, its last, and the number of values."""
    for name, (start, stop, count) in vary.items():
        if not math.isfinite(stop - start) or count != int(count) or count < 1 or (count == 1) != (start == stop):
            raise InputError(f"--vary {name}: give two different finite numbers, and a whole count of at least 2.")
    shape = [int(count) for _, _, count in vary.values()]
    if not 0 < len(shape) <= 20:
        raise InputError("--vary: name 1 to 20 things to vary.")
    if math.prod(shape) > limits.SWEEP_POINTS:
        raise InputError(f"the sweep is past the limit of {limits.SWEEP_POINTS:,} points. Lower a count.")
    queries = read_outcomes(of, scenario)
    if len(queries) * math.prod(shape) > limits.RESULT_VALUES:
        raise InputError(f"the sweep is past the limit of {limits.RESULT_VALUES:,} values. Ask for fewer with --of.")
    if twice := [query.text for query in queries if query.text in vary]:
        raise InputError(f"--of: {twice[0]} is varied, so it is in the table already. Remove it.")
    knobs = [find_knob(scenario, name) for name in vary]
    axes = [_axis(a, b, n) for (a, b, _), n in zip(vary.values(), shape)]
    settings = {knob: grid.ravel() for knob, grid in zip(knobs, np.meshgrid(*axes, indexing="ij"))}
    values, flags, tally, _ = run_points(scenario, settings, queries, where)

    warnings = lint.before_run(scenario) + lint.ignored_tables(scenario, "a sweep")
    for n, (knob, axis) in enumerate(zip(knobs, axes)):
        warnings += knob.warnings(scenario, [axis[0], axis[-1]])
        if len(axis) > 1 and not np.diff(values.reshape(-1, *shape), axis=n + 1).any():
            warnings.append(
                f"no outcome responds to {knob.name}. Is it overridden by a shock, or read by none of them?"
            )
    warnings += tally.warnings("runs", partial(at_point, scenario, settings))
    about = {
        "kind": "sweep",
        "model": scenario.model.name,
        "scenario": scenario.to_toml(),
        "varied": dict(zip(vary, shape)),
        "troubles": tally.to_dict(),
        "consistent": tally.consistent,
        "warnings": warnings,
    }
    return Sweep(
        scenario.label,
        {knob.name: Measure(knob.title, knob.unit, axis) for knob, axis in zip(knobs, axes)},
        {q.text: Measure(*meaning_of(q, scenario.model), row.reshape(shape)) for q, row in zip(queries, values)},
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
