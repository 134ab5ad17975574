"""One run: derive the base year, then step the years."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress, starmap
from struct import Struct

import numpy as np

from define_cli.engine.checks.breakdown import base_year_failure, check_conditions, step_failure
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.operations import Array

_Table = tuple[Sequence[str], Array]  # names, each with a row of values up to the end or to the first breakdown


def derive(program: Program, calibration: Mapping[str, float]) -> dict[str, float]:
    """Every name's base-year value."""
    if program.model.is_large:
        return _derive_on_arrays(program, calibration)
    system, values = program.base, program.inputs(calibration)
    singular: dict[str, bool] = {}
    guess = [1.0] * len(system.outputs)
    row = system.step(program.model.base_year, [values[name] for name in system.constants], [guess], singular)
    values.update(zip(system.outputs, row))
    if not _finite(row):
        raise base_year_failure(program, values, singular)
    return values


def simulate(program: Program, calibration: Mapping[str, float], end: int) -> History:
    base, first = derive(program, calibration), program.model.base_year
    singular: dict[str, bool] = {}
    names, table = (_years_on_arrays if program.model.is_large else _years)(program, base, end, singular)
    history = History(range(first, first + table.shape[1]), dict(zip(names, table)), base, program.model.past.values)
    if not np.isfinite(table[:, -1]).all():
        raise step_failure(program, history, singular)
    check_conditions(program.model, history)
    return history


def _years(program: Program, base: Mapping[str, float], end: int, singular: dict[str, bool]) -> _Table:
    (system, numbers), first = program.single_years, program.model.base_year
    constants = [numbers[name] if name in numbers else base[name] for name in system.constants]
    rows = [tuple(base[name] for name in system.outputs)] * system.depth
    for year in range(first + 1, end + 1):
        rows.append(system.step(year, constants, rows, singular))
        if not _finite(rows[-1]):
            break
    # Several times as fast as NumPy's own reading of tuples.
    packed = b"".join(starmap(Struct(f"{len(system.outputs)}d").pack, rows[system.depth - 1 :]))
    return system.outputs, np.frombuffer(packed).reshape(-1, len(system.outputs)).T.copy()


def _derive_on_arrays(program: Program, calibration: Mapping[str, float]) -> dict[str, float]:
    from define_cli.engine.arrays.system import ArrayRun  # a small model starts sooner without it

    run = ArrayRun(program.base_on_arrays, values := program.inputs(calibration))
    run.step(program.model.base_year)
    values |= run.by_name()
    if not all(np.isfinite(rows).all() for rows in run.now):
        raise base_year_failure(program, values, run.singular)
    return values


def _years_on_arrays(program: Program, base: Mapping[str, float], end: int, singular: dict[str, bool]) -> _Table:
    from define_cli.engine.arrays.system import ArrayRun

    run, visible = ArrayRun(program.on_arrays, base), program.on_arrays.visible
    rows = [np.hstack(run.now)[0, visible]]
    for year in range(program.model.base_year + 1, end + 1):
        run.step(year)
        rows.append(np.hstack(run.now)[0, visible])
        if not np.isfinite(rows[-1]).all():
            break
    singular.update(run.singular)
    return list(compress(program.on_arrays.names, visible.tolist())), np.stack(rows, axis=1)


def _finite(row: Sequence[float]) -> bool:
    return math.isfinite(sum(row)) or all(map(math.isfinite, row))
