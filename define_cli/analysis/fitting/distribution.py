"""The joint distribution of the estimates: their errors, their correlations, and draws from it."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from define_cli.analysis.fitting.candidate import Candidate
from define_cli.analysis.fitting.persistence import Weighted, allow_for_persistence
from define_cli.engine.language.operations import Array, Mask

ROWS = 1000
_SWEEPS = 100


class JointNormal(NamedTuple):
    """The estimates are `best.x` plus `factor` times independent standard normal numbers.

    `classical` has the errors of weighted least squares, and `persistence` that of each series' misses.
    """

    best: Candidate
    factor: Array
    classical: Array
    persistence: list[float]

    @classmethod
    def around(cls, best: Candidate) -> "JointNormal":
        problem, classical = best.problem, np.linalg.norm(best.loadings, axis=1)
        series = [
            Weighted(one.years, best.misses[rows], best.basis[rows], one.series.sd is not None)
            for one, rows in zip(problem.samples, problem.rows)
        ]
        covariance, persistence = allow_for_persistence(series)
        # No combination of the inputs is taken to be surer than independent misses would make it.
        variances, axes = np.linalg.eigh(covariance)
        return cls(best, best.loadings @ axes * np.sqrt(np.maximum(variances, 1)), classical, persistence)

    @property
    def errors(self) -> Array:
        return np.asarray(np.linalg.norm(self.factor, axis=1))

    @property
    def correlation(self) -> Array:
        unit = self.factor / np.where(self.errors > 0, self.errors, 1)[:, None]
        found: Array = np.clip(unit @ unit.T, -1, 1)
        np.fill_diagonal(found, 1)
        return found

    def draws(self, held: Mask, seed: int) -> Array:
        """Draw `ROWS` rows of inputs within their bounds. The inputs marked `held` stay at their estimates."""
        problem, x, factor = self.best.problem, self.best.x, self.factor
        if held.any():
            fixed = (factor / np.where(self.errors > 0, self.errors, 1)[:, None])[held]
            factor = (factor - factor @ np.linalg.pinv(fixed) @ fixed) * ~held[:, None]
        rng = np.random.default_rng(seed)
        # Mirrored and whitened, the rows have exactly the mean and the covariance that are reported.
        half = np.linalg.qr(rng.standard_normal((ROWS // 2, factor.shape[1])))[0] * np.sqrt(ROWS / 2)
        normal = rng.permutation(np.vstack([half, -half]))
        low, high, rows = problem.low - x, problem.high - x, normal @ factor.T
        outside = ((rows < low) | (rows > high)).any(axis=1)
        if outside.any():
            rows[outside] = _truncated(factor, low, high, int(outside.sum()), rng)
        return np.asarray(np.clip(x + rows, problem.low, problem.high))


def _truncated(factor: Array, low: Array, high: Array, count: int, rng: np.random.Generator) -> Array:
    """Draws within bounds by Gibbs sampling. Redrawing would never end where the bounds leave little of the normal."""
    errors = np.linalg.norm(factor, axis=1)
    reach = np.where(errors > 0, np.minimum(errors, high - low), 1)
    # Along these axes the bounds interfere least with each other, so the chains mix fast.
    _, values, axes = np.linalg.svd(factor / reach[:, None], full_matrices=False)
    factor = factor @ axes[values > 1e-10 * values[0]].T
    inside = np.clip(0, low / reach + 1e-3, high / reach - 1e-3)  # a chain could not leave a corner
    normal = np.tile(np.linalg.lstsq(factor / reach[:, None], inside, rcond=None)[0], (count, 1))
    for _ in range(_SWEEPS):
        for n, column in enumerate(factor.T):
            moves = np.abs(column) > 1e-12 * reach
            rest = (normal @ factor.T - np.outer(normal[:, n], column))[:, moves]
            ends = (low[moves] - rest) / column[moves], (high[moves] - rest) / column[moves]
            least, most = np.minimum(*ends).max(axis=1), np.maximum(*ends).min(axis=1)
            share = ndtr(least) + rng.random(count) * (ndtr(most) - ndtr(least))
            normal[:, n] = np.clip(ndtri(np.clip(share, 1e-16, 1 - 1e-16)), least, most)
    return np.asarray(normal @ factor.T)
