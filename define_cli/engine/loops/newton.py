"""The thorough way to solve a loop, for one run or for many at once: on all its unknowns, from many starts.

The method is Newton's with exact derivatives, damped by Deuflhard's natural monotonicity test, which does not depend
on the scale of the equations. A point is a solution only if every equation holds to rounding error, the next Newton
step is negligible and the Jacobian is regular. Anything else comes back as NaN.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.loops.routine import Function

RESIDUAL = 1e-13
STEP = 1e-7
_SINGULAR = 1e12
_ITERATIONS = 80
_DAMPINGS = 25
_JACOBIAN_CELLS = 2_000_000  # members are solved in batches of this size, which bounds memory
_GROWTH, _ALWAYS_PLAUSIBLE = 1e6, 1e20  # a size is plausible up to this many times last year's, and up to this anyway
_EPS = float(np.finfo(np.float64).eps)
_SCALES = (1.0, -1.0, 1e3, 1e-3, -1e3, 1e6, 1e-6, -1e6, 1e10, -1e10, 1e-10, 1e15)


class CompiledLoop(NamedTuple):
    """A loop, compiled. Each function takes the inputs and then the unknowns; `slopes` gives the Jacobian's `cells`.

    `explicit` is 1 where the unknown must equal its right side, and 0 where the right side must be zero.
    """

    right_sides: Function
    term_sizes: Function
    slopes: Function
    cells: tuple[list[int], list[int]]
    explicit: Array
    linear: bool


class _Problem:
    """A loop with its inputs. Arrays have one row for each member."""

    def __init__(self, loop: CompiledLoop, year: Value, inputs: Sequence[Value], on_floats: bool) -> None:
        self.loop, self.year, self.inputs, self.on_floats = loop, year, inputs, on_floats

    def call(self, function: Function, x: Array) -> Array:
        if self.on_floats:
            return np.array([function(self.year, [*self.inputs, *x[0].tolist()])])
        if len(x) == 1:
            return np.array([function(self.year, [*self.inputs, *x[0]])])
        return _stack(function(self.year, [*self.inputs, *x.T]), len(x))

    def residual(self, x: Array) -> Array:
        return self.call(self.loop.right_sides, x) - self.loop.explicit * x

    def only(self, members: NDArray[np.intp]) -> "_Problem":
        pick = members if len(members) > 1 else members[0]
        inputs = [value[pick] if np.ndim(value) else value for value in self.inputs]
        return _Problem(self.loop, self.year, inputs, self.on_floats)


def solve(loop: CompiledLoop, year: Value, inputs: Sequence[Value], guess: Sequence[Value]) -> tuple[list[Value], bool]:
    """The unknowns, NaN for members with no solution, and whether a singular Jacobian was the reason."""
    on_floats = type(year) is float
    width = 0 if on_floats else max((len(value) for value in (*inputs, *guess) if value.ndim), default=0)
    start = _stack(guess, width) if width else np.array([guess])
    problem = _Problem(loop, year, inputs, on_floats)
    batch = max(1, _JACOBIAN_CELLS // len(guess) ** 2)
    with np.errstate(all="ignore"):
        if not width:
            solution, singular = _search(problem, start)
            return solution[0].tolist() if on_floats else list(solution[0]), singular
        batches = [np.arange(first, min(first + batch, width)) for first in range(0, width, batch)]
        found = [_search(problem.only(members), start[members]) for members in batches]
    return list(np.concatenate([part for part, _ in found]).T.copy()), any(singular for _, singular in found)


def _search(problem: _Problem, guess: Array) -> tuple[Array, bool]:
    """Try one starting point after another. A singular Jacobian is blamed only if no attempt failed in another way."""
    linear = problem.loop.linear
    solution = np.full_like(guess, np.nan)
    pending = np.arange(len(guess))
    singular, stalled = np.zeros((2, len(guess)), dtype=bool)
    plausible = np.fmax(_GROWTH * np.abs(guess).max(axis=1, keepdims=True), _ALWAYS_PLAUSIBLE)
    for first, sweeps in _starts(guess, linear):
        part = problem if len(pending) == len(guess) else problem.only(pending)
        x, solved, irregular, started = _newton(part, _swept(part, first[pending], sweeps), plausible[pending])
        solution[pending[solved]] = x[solved]
        if solved.all():
            singular[pending] = False
            break
        singular[pending] = ~solved & (singular[pending] | irregular)
        stalled[pending] |= started & ~irregular
        # Members that broke down elsewhere are not worth the search.
        hopeless = (irregular & linear) | (~started & ~np.isfinite(sum(part.inputs)))
        pending = pending[~(solved | hopeless)]
        if not len(pending):
            break
    return solution, bool((singular & ~stalled).any())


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
        moved = problem.call(problem.loop.right_sides, x)
        x = np.where(np.isfinite(moved) & (problem.loop.explicit > 0), moved, x)
    return x


def _newton(problem: _Problem, x: Array, plausible: Array) -> tuple[Array, Mask, Mask, Mask]:
    """Run Newton's method. Return the last points, and masks of the members solved, singular, and finite
    at the start.
    """
    explicit = problem.loop.explicit
    residual = problem.residual(x)
    started = np.asarray(np.isfinite(residual).all(axis=1))
    active = started.copy()
    solved, irregular = np.zeros_like(active), np.zeros_like(active)
    for iteration in range(_ITERATIONS):
        if not active.any():
            break
        if not (iteration and problem.loop.linear):
            inverse, condition = _linearise(problem, x)
            singular = ~(condition < _SINGULAR)
            spread = np.abs(inverse) / condition[:, None, None]
        irregular |= active & singular
        active &= ~singular
        step = _apply(inverse, residual)
        size = explicit * np.abs(x) + problem.call(problem.loop.term_sizes, x)
        # An unknown that is exactly zero still takes rounding error from the others. An unknown that has run away past
        # any `plausible` size must not excuse the residuals of all the rest in this way.
        size += _EPS * np.minimum(size.max(axis=1, keepdims=True), plausible) + 1e-290
        # A step is also as uncertain as the equations that it comes from.
        reach = np.maximum(np.where(explicit, size, np.abs(x)), _apply(spread, size))
        holds = (np.abs(residual) <= RESIDUAL * size) & (np.abs(step) <= STEP * reach) & np.isfinite(reach)
        done = active & holds.all(axis=1)

        scale = np.maximum(reach, np.abs(step))
        length = np.abs(step / scale).max(axis=1)
        searching, damping = active.copy(), 1.0
        for _ in range(_DAMPINGS):
            trial = x + damping * step
            after = problem.residual(trial)
            shorter = np.abs(_apply(inverse, after) / scale).max(axis=1) <= (1 - damping / 4) * length
            accept = searching & (shorter | (np.abs(after) <= RESIDUAL * size).all(axis=1))
            x, residual = np.where(accept[:, None], trial, x), np.where(accept[:, None], after, residual)
            searching &= ~(accept | done)
            if not searching.any():
                break
            damping /= 4
        solved |= done
        active &= ~(done | searching)
    return x, solved, irregular, started


def _linearise(problem: _Problem, x: Array) -> tuple[Array, Array]:
    """The inverse of the residuals' negated Jacobian, and its condition number: infinite where it has no inverse."""
    identity = np.diag(problem.loop.explicit)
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
        matrix[singular] = np.eye(len(identity))
        inverse = np.linalg.inv(matrix)
    # The diagonal of |inverse| |matrix| measures conditioning whatever the units of the unknowns.
    condition = np.einsum("mij,mji->mi", np.abs(inverse), identity + np.abs(slopes)).max(axis=1)
    return inverse.astype(np.float64, copy=False), np.where(singular, np.inf, condition)


def _apply(matrices: Array, vectors: Array) -> Array:
    product: Array = np.einsum("mij,mj->mi", matrices, vectors)
    return product
