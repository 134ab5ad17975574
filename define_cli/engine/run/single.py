"""One run: derive the base year, then step the years."""

import math
from collections.abc import Mapping, Sequence
from itertools import starmap
from struct import Struct

import numpy as np

from define_cli.engine.checks.breakdown import base_year_failure, check_conditions, step_failure
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History


def derive(program: Program, calibration: Mapping[str, float]) -> dict[str, float]:
    """Every name's base-year value."""
    system, values = program.base, program.inputs(calibration)
    singular: dict[str, bool] = {}
    guess = [1.0] * len(system.outputs)
    row = system.step(program.model.base_year, [values[name] for name in system.constants], [guess], singular)
    values.update(zip(system.outputs, row))
    if not _finite(row):
        raise base_year_failure(program, values, singular)
    return values


def simulate(program: Program, calibration: Mapping[str, float], end: int) -> History:
    base = derive(program, calibration)
    system, first = program.years, program.model.base_year
    constants = [base[name] for name in system.constants]
    rows = [tuple(base[name] for name in system.outputs)] * system.depth
    singular: dict[str, bool] = {}
    for year in range(first + 1, end + 1):
        rows.append(system.step(year, constants, rows, singular))
        if not _finite(rows[-1]):
            break
    # Several times as fast as NumPy's own reading of tuples.
    packed = b"".join(starmap(Struct(f"{len(system.outputs)}d").pack, rows[system.depth - 1 :]))
    table = np.frombuffer(packed).reshape(-1, len(system.outputs)).T.copy()
    years = range(first, first + table.shape[1])
    history = History(years, dict(zip(system.outputs, table)), base, program.model.past.values)
    if not _finite(rows[-1]):
        raise step_failure(program, history, singular)
    check_conditions(program.model, history)
    return history


def _finite(row: Sequence[float]) -> bool:
    return math.isfinite(sum(row)) or all(map(math.isfinite, row))
