"""Values of the inputs, and the linear regression that approximates a fit around them."""

from functools import cached_property

import numpy as np
from scipy.optimize import lsq_linear

from define_cli.analysis.fitting.misses import Misses
from define_cli.engine.language.operations import Array, Mask

_SINGULAR = 1e-8  # of the largest singular value; the derivatives are not much more exact than this
_SETTLED = 1e-2  # a search has converged if a further step is shorter than this, in standard errors


class Candidate:
    """The inputs `x` with their weighted misses, whose sum of squares is the `cost`.

    `sd` has the error of one observation in each series, whose inverse is the weight.
    """

    def __init__(self, problem: Misses, x: Array, sd: Array) -> None:
        self.problem, self.x, self.sd = problem, x, sd
        self.weights = 1 / problem.by_row(sd)
        self.misses = problem.at(x) * self.weights
        self.cost = float(np.nan_to_num(self.misses @ self.misses, nan=np.inf, posinf=np.inf))

    @cached_property
    def jacobian(self) -> Array:
        return np.asarray(self.problem.derivatives(self.x) * self.weights[:, None])

    @cached_property
    def norms(self) -> Array:
        """The length of each column of the Jacobian, or 1 where that is 0."""
        lengths = np.linalg.norm(self.jacobian, axis=0)
        return np.where(lengths > 0, lengths, 1.0)

    @cached_property
    def _decomposed(self) -> tuple[Array, Array, Array]:
        left, values, right = np.linalg.svd(self.jacobian / self.norms, full_matrices=False)
        kept = values > _SINGULAR * values[0]
        return left[:, kept], values[kept], right[kept].T

    @property
    def basis(self) -> Array:
        """Orthonormal columns that span what the inputs can do to the weighted misses."""
        return self._decomposed[0]

    @property
    def loadings(self) -> Array:
        """The change of each input for a unit along each column of `basis`."""
        _, values, right = self._decomposed
        return right / values / self.norms[:, None]

    @property
    def identified(self) -> Mask:
        """Whether each input has an effect that no change of the others can undo."""
        found: Mask = (self._decomposed[2] ** 2).sum(axis=1) > 1 - 1e-6
        return found

    @property
    def spare(self) -> int:
        """The degrees of freedom."""
        return int(self.problem.count - self.basis.shape[1])

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step within the bounds."""
        problem, count = self.problem, len(self.x)
        length = np.sqrt(self.cost) or 1.0
        scale = self.norms / length
        system = pinned(self.jacobian) / self.norms
        bounds = (problem.low - self.x) * scale, (problem.high - self.x) * scale
        found = lsq_linear(system, np.append(-self.misses / length, np.zeros(count)), bounds, "bvls", tol=1e-14)
        target = np.select(
            [found.active_mask < 0, found.active_mask > 0], [problem.low, problem.high], self.x + found.x / scale
        )
        step: Array = target - self.x
        return step

    @property
    def is_exact(self) -> bool:
        """Whether the misses are no more than rounding."""
        levels = np.abs(self.problem.data_at(self.x)) * self.weights
        return bool(np.sqrt(self.cost) <= 1e-10 * np.linalg.norm(levels))

    @property
    def converged(self) -> bool:
        gain = float(np.sum((self.jacobian @ self.step) ** 2))
        return gain <= _SETTLED**2 * self.cost / max(self.spare, 1) or self.is_exact


def pinned(jacobian: Array) -> Array:
    """The Jacobian, and a row for each input, which forbid steps that change nothing.

    A search would otherwise follow rounding errors along such a direction, to absurd values.
    """
    count, lengths = jacobian.shape[1], np.linalg.norm(jacobian, axis=0)
    norms = np.where(lengths > 0, lengths, _SINGULAR * lengths.max() or 1.0)
    _, values, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    effective = right[values > _SINGULAR * values[0]]
    idle = np.eye(count) - effective.T @ effective if len(effective) < count else np.zeros((count, count))
    return np.vstack([jacobian, idle * norms])
