"""The quick way to solve a loop over arrays: Newton's method with a Jacobian that is kept, known as the chord method.

The Jacobian of the feedback variables comes from finite differences, all in one sweep. Its inverse then serves further
iterations, years and members for as long as their residuals shrink quickly, so a loop whose matrix does not change is
inverted once. A point is accepted if each equation holds to rounding error and the inverse also undoes a small push
away from it, which shows that the Jacobian there is regular. Where that fails, the damped search of `newton` looks for
a better start, from many guesses. What is still open then is left to the full solver.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.loops import newton
from define_cli.engine.loops.newton import RESIDUAL

_ROUNDING = 2.0**-50  # a relative residual that a further step cannot improve
_CONDITION = 1e5  # times RESIDUAL, this bounds the next step
_CONTRACTION = 0.4  # the share of the last residual that a step must get under, so that it stays with one root
_NEAR = 1e-2  # below this relative residual, the sizes of the terms are not measured again
_SLOW = 9  # after this many sweeps, a new Jacobian is cheaper than going on with the old one next year
_ITERATIONS = 50
_OWN_JACOBIANS = 4  # new Jacobians that one member may get in a year
_LEADERS = 200  # members that may get their own Jacobian in a year
_DIFFERENCE, _PUSH = 1e-7, 1e-6  # relative sizes
_AT_ONCE = 128  # finite differences in one sweep, which bounds memory
_EPS = float(np.finfo(np.float64).eps)


class LoopProblem(NamedTuple):
    """A loop to solve. `sweep` takes the `fixed` values and the unknowns, and returns both sides of each equation.

    Arrays have a row for each member. `explicit` is 1 where the left side is the unknown itself, and 0 for a steer's
    adjustment.
    """

    sweep: Callable[[Sequence[Value], Array], tuple[Array, Array]]
    fixed: Sequence[Value]
    explicit: Array

    def residual(self, unknowns: Array) -> Array:
        left, right = self.sweep(self.fixed, unknowns)
        return right - left

    def only(self, members: NDArray[np.intp]) -> "LoopProblem":
        return self._replace(fixed=[rows[members] if np.ndim(rows) and len(rows) > 1 else rows for rows in self.fixed])

    def scale(self, sizes: Array) -> Array:
        """The size of each unknown. An unknown that is zero, or only rounding error, gets the mean size of all."""
        sizes = np.where(self.explicit, sizes, np.maximum(sizes, 1.0))
        mean = sizes.mean(axis=1, keepdims=True)
        return np.where(sizes > 1e-12 * mean, sizes, np.where(mean > 0, mean, 1.0))


class _Linearised(NamedTuple):
    """A Jacobian's inverse and its absolute values. Both are transposed, since they multiply rows."""

    inverse: Array
    slopes: Array  # the sizes of the derivatives, which tell the sizes of the terms


class Chord:
    """One run's solver for a loop. `settled` has the fixed values of the last solution, and that solution."""

    def __init__(self) -> None:
        self.settled: tuple[Sequence[Value], Sequence[Array]] | None = None
        self.searched: list[int] = []  # the members for which the search found nothing this year, from a regular start
        self._kept: _Linearised | None = None

    def solve(self, problem: LoopProblem, guess: Array, members: NDArray[np.intp]) -> Array:
        """The solution for each of `members`. It is NaN for the others, and where none was found."""
        solution, self.searched = np.full_like(guess, np.nan), []

        def attempt(some: NDArray[np.intp], start: Array, linearised: _Linearised) -> tuple[NDArray[np.intp], Array]:
            """Iterate for some members. Return those that were not solved, and their last points."""
            own = problem.only(some) if len(some) < len(guess) else problem
            points, solved, sweeps = _iterate(own, start, linearised)
            solution[some[solved]] = points[solved]
            self._kept = linearised if sweeps < _SLOW else None
            return some[~solved], points[~solved]

        def lead(leader: NDArray[np.intp], point: Array) -> _Linearised | None:
            """Solves for one member with Jacobians of its own, and returns the last if that succeeds."""
            for _ in range(_OWN_JACOBIANS):
                if (linearised := _linearise(problem.only(leader), point)) is None:
                    break
                left, point = attempt(leader, point, linearised)
                if not len(left):
                    return linearised
            return None

        if self._kept and len(members):
            members, _ = attempt(members, guess[members], self._kept)
        if len(members) > 1:  # those that have no value where they start, as after a breakdown, need no Jacobian
            members = members[np.isfinite(problem.only(members).residual(guess[members])).all(axis=1)]
        # One member gets a Jacobian of its own, and the others try theirs with it.
        for _ in range(_LEADERS):
            if not len(members):
                break
            leader, members = members[:1], members[1:]
            linearised = lead(leader, guess[leader])
            if linearised is None and _linearise(problem.only(leader), guess[leader]):
                found = _search(problem.only(leader), guess[leader])
                linearised = lead(leader, found)
                if np.isnan(found).any():
                    self.searched += leader.tolist()
            if linearised and len(members):
                members, _ = attempt(members, guess[members], linearised)
        return solution


def _search(problem: LoopProblem, guess: Array) -> Array:
    """One member's point from the damped search, or NaN."""
    count = guess.shape[1]
    slopes = np.zeros((count, count))

    def right_sides(_: Value, point: Sequence[Value]) -> Value:
        return problem.residual(np.array([point]))[0] + problem.explicit * point

    def new_slopes(_: Value, point: Sequence[Value]) -> Value:
        slopes[:] = np.diag(problem.explicit) - _jacobian(problem, np.array([point]))
        return slopes.T.ravel()

    def term_sizes(_: Value, point: Sequence[Value]) -> Value:
        sides = np.abs(problem.sweep(problem.fixed, np.array([point]))).sum(axis=0)[0]
        return sides + np.abs(point) @ np.nan_to_num(np.abs(slopes), posinf=0.0)

    rows, columns = np.divmod(np.arange(count**2), count)
    cells = rows.tolist(), columns.tolist()
    equations = newton.CompiledLoop(right_sides, term_sizes, new_slopes, cells, problem.explicit, linear=False)
    found, _ = newton.solve(equations, np.float64(0), [], list(guess[0]))
    # Far from any root, finite differences can overstate the terms, and so excuse any residual.
    left, right = problem.sweep(problem.fixed, point := np.array([found]))
    return point if np.abs(right - left).max() <= _PUSH * np.abs([left, right]).max() else np.full_like(point, np.nan)


def _jacobian(problem: LoopProblem, point: Array) -> Array:
    """The residuals' Jacobian at one member's point, negated and transposed."""
    left, right = problem.sweep(problem.fixed, point)
    steps = _DIFFERENCE * problem.scale(np.maximum(np.abs(point), np.abs(right) * problem.explicit))[0]
    moved = point + np.diag(steps)
    changes = np.concatenate([problem.residual(moved[n : n + _AT_ONCE]) for n in range(0, len(moved), _AT_ONCE)])
    matrix: Array = (right - left - changes) / (moved.diagonal() - point[0])[:, None]
    return matrix


def _linearise(problem: LoopProblem, point: Array) -> _Linearised | None:
    """Invert the Jacobian at one member's point. None if it has no value there, or is nearly singular."""
    matrix = _jacobian(problem, point)
    if not np.isfinite(matrix).all():
        return None
    try:
        inverse = np.linalg.inv(matrix).astype(np.float64, copy=False)
    except np.linalg.LinAlgError:
        return None
    identity = np.diag(problem.explicit)
    slopes = np.abs(identity - matrix)
    # This measures conditioning whatever the units of the unknowns, as the full solver does.
    condition = np.einsum("ij,ji->j", np.abs(inverse), identity + slopes).max()
    return _Linearised(inverse, slopes) if condition < _CONDITION else None


def _iterate(problem: LoopProblem, point: Array, linearised: _Linearised) -> tuple[Array, Mask, int]:
    """Each member's best point, whether that is a solution, and the number of sweeps."""
    best, least = point, np.full(len(point), np.inf)
    moving = np.ones(len(point), dtype=bool)
    last, sweeps = least, 0
    for _ in range(_ITERATIONS):
        left, right = problem.sweep(problem.fixed, point)
        residual = right - left
        if sweeps < 2 or (last[moving] > _NEAR).any():
            size = np.abs(left) + np.abs(right) + np.abs(point) @ linearised.slopes
            # An unknown that is exactly zero still takes rounding error from the others.
            size += _EPS * size.max(axis=1, keepdims=True) + 1e-290
        error = (np.abs(residual) / size).max(axis=1)
        better = moving & (error < least)
        best, least = point if better.all() else np.where(better[:, None], point, best), np.where(better, error, least)
        # A point that holds gets further steps for the last digits, for as long as they bring any.
        moving &= (error > _ROUNDING) & (error < _CONTRACTION * last)
        last, sweeps = error, sweeps + 1
        if not moving.any():
            break
        moved = point + residual @ linearised.inverse
        point = moved if moving.all() else np.where(moving[:, None], moved, point)
    holds = least <= RESIDUAL
    return best, holds & _is_regular(problem, best, linearised) if holds.any() else holds, sweeps


def _is_regular(problem: LoopProblem, point: Array, linearised: _Linearised) -> Mask:
    """Whether one Newton step undoes most of a small push. It cannot if the Jacobian is singular at the point."""
    uneven = 1 + 0.5 * (np.arange(point.shape[1]) * 0.618034 % 1)
    push = _PUSH * uneven * problem.scale(np.abs(point))
    left_over = push + problem.residual(point + push) @ linearised.inverse
    regular: Mask = (np.abs(left_over) <= push / 2).all(axis=1)
    return regular
