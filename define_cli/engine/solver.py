"""Solves a loop x = f(x) for one run or for many at once.

The method is Newton's with exact derivatives, damped by Deuflhard's natural monotonicity test, which does not depend
on the scale of the equations. A point is a solution only if every equation holds to rounding error, the next Newton
step is negligible and the Jacobian is regular. Anything else comes back as NaN.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from define_cli.engine.operations import Array, Mask, Value

Function: TypeAlias = Callable[[Value, Sequence[Value], Sequence[Value]], Sequence[Value]]

_RESIDUAL = 1e-13
_STEP = 1e-7
_SINGULAR = 1e12
_ITERATIONS = 80
_DAMPINGS = 25
_EPS = float(np.finfo(np.float64).eps)
_SCALES = (1.0, -1.0, 1e3, 1e-3, -1e3, 1e6, 1e-6, -1e6, 1e10, -1e10, 1e-10, 1e15)


class Loop(NamedTuple):
    """Each function takes the year, the unknowns and the inputs. `slopes` gives the Jacobian's `cells`."""

    values: Function
    magnitudes: Function
    slopes: Function
    cells: tuple[list[int], list[int]]
    linear: bool


class _Problem:
    """A loop with its inputs. Arrays have one row for each member."""

    def __init__(self, loop: Loop, year: Value, inputs: Sequence[Value], on_floats: bool) -> None:
        self.loop, self.year, self.inputs, self.on_floats = loop, year, inputs, on_floats

    def call(self, function: Function, x: Array) -> Array:
        if self.on_floats:
            return np.array([function(self.year, x[0].tolist(), self.inputs)])
        if len(x) == 1:
            return np.array([function(self.year, list(x[0]), self.inputs)])
        return _stack(function(self.year, list(x.T), self.inputs), len(x))

    def residual(self, x: Array) -> Array:
        return self.call(self.loop.values, x) - x

    def only(self, members: Mask) -> "_Problem":
        index = np.flatnonzero(members)
        pick = index if len(index) > 1 else index[0]
        inputs = [value[pick] if np.ndim(value) else value for value in self.inputs]
        return _Problem(self.loop, self.year, inputs, self.on_floats)


def solve(loop: Loop, year: Value, inputs: Sequence[Value], guess: Sequence[Value]) -> tuple[list[Value], bool]:
    """The unknowns, NaN for members with no solution, and whether a singular Jacobian was the reason."""
    on_floats = type(year) is float
    width = 0 if on_floats else max((len(value) for value in (*inputs, *guess) if value.ndim), default=0)
    start = _stack(guess, width or 1)
    problem = _Problem(loop, year, inputs, on_floats)
    solution = np.full_like(start, np.nan)
    singular = False
    with np.errstate(all="ignore"):
        if on_floats:
            pending = np.ones(1, dtype=bool)
        else:
            # Members that broke down elsewhere are not worth the search.
            pending = np.ones(len(start), dtype=bool) & np.isfinite(sum(inputs, np.float64(0)))
        for first, sweeps in _starts(start, loop.linear):
            if not pending.any():
                break
            part = problem if on_floats or (pending.all() and width != 1) else problem.only(pending)
            x, solved, irregular = _newton(part, _swept(part, first[pending], sweeps))
            singular = singular or bool(irregular.any())
            index = np.flatnonzero(pending)
            solution[index[solved]] = x[solved]
            pending[index[solved | (irregular & loop.linear)]] = False
    if on_floats:
        return solution[0].tolist(), singular
    return list(solution.T.copy() if width else solution[0]), singular


def _stack(values: Sequence[Value], width: int) -> Array:
    stacked = np.empty((len(values), width))
    for row, value in zip(stacked, values):
        row[:] = value
    return stacked.T


def _starts(guess: Array, linear: bool) -> Iterator[tuple[Array, int]]:
    """First guesses, each with a number of plain iterations. Last year's values keep the run on its branch."""
    if linear:
        yield np.zeros_like(guess), 0
    guess = np.where(np.isfinite(guess), guess, 1.0)
    yield guess, 0
    yield guess, 30
    # Unequal, since equal guesses make differences zero.
    uneven = np.ones_like(guess) + 0.5 * (np.arange(guess.shape[1]) * 0.618034 % 1)
    for scale in _SCALES:
        yield scale * uneven, min(guess.shape[1], 30)
        yield scale * uneven, 0


def _swept(problem: _Problem, x: Array, sweeps: int) -> Array:
    for _ in range(sweeps):
        moved = problem.call(problem.loop.values, x)
        x = np.where(np.isfinite(moved), moved, x)
    return x


def _newton(problem: _Problem, x: Array) -> tuple[Array, Mask, Mask]:
    """The last points, which of them are solutions, and where the search ended on a singular Jacobian."""
    residual = problem.residual(x)
    active = np.isfinite(residual).all(axis=1)
    solved, irregular = np.zeros_like(active), np.zeros_like(active)
    for iteration in range(_ITERATIONS):
        if not active.any():
            break
        if not (iteration and problem.loop.linear):
            weights, inverse, singular = _linearise(problem, x)
        irregular |= active & singular
        active &= ~singular
        step = _apply(inverse, residual)
        size = np.abs(x) + problem.call(problem.loop.magnitudes, x) + _apply(weights, np.abs(x))
        # An unknown that is exactly zero still takes rounding error from the others.
        size += _EPS * size.max(axis=1, keepdims=True) + 1e-290
        holds = (np.abs(residual) <= _RESIDUAL * size) & (np.abs(step) <= _STEP * size) & np.isfinite(size)
        done = active & holds.all(axis=1)

        scale = np.maximum(size, np.abs(step))
        length = np.abs(step / scale).max(axis=1)
        searching, damping = active.copy(), 1.0
        for _ in range(_DAMPINGS):
            trial = x + damping * step
            after = problem.residual(trial)
            shorter = np.abs(_apply(inverse, after) / scale).max(axis=1) <= (1 - damping / 4) * length
            accept = searching & (shorter | (np.abs(after) <= _RESIDUAL * size).all(axis=1))
            x, residual = np.where(accept[:, None], trial, x), np.where(accept[:, None], after, residual)
            searching &= ~(accept | done)
            if not searching.any():
                break
            damping /= 4
        solved |= done
        active &= ~(done | searching)
    return x, solved, irregular


def _linearise(problem: _Problem, x: Array) -> tuple[Array, Array, Mask]:
    """|f'|, the inverse of I - f', and where that is singular to working precision."""
    identity = np.eye(x.shape[1])
    slopes = np.zeros((len(x), *identity.shape))
    rows, columns = problem.loop.cells
    if rows:
        values = problem.call(problem.loop.slopes, x)
        slopes[:, rows, columns] = np.where(np.isfinite(values), values, 0.0)
    matrix = identity - slopes
    singular = np.zeros(len(x), dtype=bool)
    try:
        inverse = np.linalg.inv(matrix)
    except np.linalg.LinAlgError:
        singular = np.linalg.slogdet(matrix)[0] == 0
        matrix[singular] = identity
        inverse = np.linalg.inv(matrix)
    weights = np.abs(slopes)
    # The diagonal of |inverse| |matrix| measures conditioning whatever the units of the unknowns.
    condition = np.einsum("mij,mji->mi", np.abs(inverse), identity + weights).max(axis=1)
    return weights, inverse, singular | ~(condition < _SINGULAR)


def _apply(matrices: Array, vectors: Array) -> Array:
    product: Array = np.einsum("mij,mj->mi", matrices, vectors)
    return product
