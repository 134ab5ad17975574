"""Finds the inputs that minimise the weighted sum of squared misses, from several starts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from define_cli.analysis.fitting.candidate import Candidate, pinned
from define_cli.analysis.fitting.misses import Misses
from define_cli.engine.language.operations import Array, Mask

_ROUNDS = 30  # of estimating the weights and searching again
_CANDIDATES, _STARTS = 512, 4
_SCATTER = 10.0  # the factor by which an input without a range is scattered, if its own start fails


class StoppingRule(NamedTuple):
    """A search stops at a relative gain or step below `tolerance`, or after this many `steps` for each input."""

    tolerance: float
    steps: int


_ROUGH, _RESCUE, _FINE = StoppingRule(1e-6, 12), StoppingRule(1e-6, 50), StoppingRule(1e-12, 150)


class Found(NamedTuple):
    """The best candidate, and where each start that came to rest ended, with the same weights.

    `pooled` says which series are too short for an error of their own, and `known` whether every error could be found.
    """

    best: Candidate
    rivals: list[Candidate]
    pooled: Mask
    known: bool


def search(problem: Misses, seed: int) -> Found | None:
    """Find the best inputs from several starts. None if the run breaks down at every start."""
    rng = np.random.default_rng(seed)
    x = np.array([one.start for one in problem.unknowns])
    weighting = _Weighting(problem, x)
    first = Candidate(problem, x, weighting.initial)
    if not np.isfinite(first.cost):
        if (start := next(_other_starts(first, rng, scattered=True), None)) is None:
            return None
        first = start
    best = weighting.settle(_descend(first, _ROUGH))
    ends = [best]
    if any(one.has_range for one in problem.unknowns):
        ends += [_descend(start, _ROUGH) for start in _other_starts(best, rng, scattered=False)]
    # A search that runs off to a plateau or along a ridge may have been led astray by its start.
    if not (best.converged and best.identified.all()) and not all(one.has_range for one in problem.unknowns):
        starts = [first, *_other_starts(Candidate(problem, first.x, best.sd), rng, scattered=True)]
        ends += [_descend(Candidate(problem, one.x, best.sd), _RESCUE, by_size=True) for one in starts]
    lowest = min(ends, key=lambda end: end.cost)
    if lowest.cost < best.cost * (1 - 1e-6) and not best.is_exact:
        best = weighting.settle(lowest)
    rivals = [Candidate(problem, end.x, best.sd) for end in ends if _has_stopped(end)]
    return Found(best, rivals, weighting.pooled, weighting.known)


def _has_stopped(end: Candidate) -> bool:
    """Whether a rough search ended at an optimum, and did not simply run out of steps."""
    return float(np.sum((end.jacobian @ end.step) ** 2)) <= 1e-3 * end.cost or end.is_exact


def _descend(start: Candidate, effort: StoppingRule, by_size: bool = False) -> Candidate:
    """SciPy's trust-region search, which steps back from a candidate that has no finite misses.

    The region is shaped by the Jacobian, or else `by_size` of the inputs.
    """
    problem, origin = start.problem, start.x
    if not start.cost or not start.jacobian.any():
        return start
    sizes, weights = np.maximum(np.abs(origin), 1e-3 * problem.sizes), start.weights / np.sqrt(start.cost)
    sizes = np.where(origin == 0, problem.sizes, sizes)

    # SciPy takes its first region from the start's distance from 0, so every input starts at 1.
    def inputs(u: Array) -> Array:
        return np.clip(origin + (u - 1) * sizes, problem.low, problem.high)

    found = least_squares(
        lambda u: np.append(problem.at(inputs(u)) * weights, 0 * u),
        np.ones(len(origin)),
        lambda u: pinned(problem.derivatives(inputs(u)) * weights[:, None] * sizes),
        bounds=(1 + (problem.low - origin) / sizes, 1 + (problem.high - origin) / sizes),
        x_scale=1.0 if by_size else "jac",
        ftol=effort.tolerance,
        xtol=effort.tolerance,
        gtol=1e-14,
        max_nfev=effort.steps * (len(origin) + 2),
    )
    return min(Candidate(problem, inputs(found.x), start.sd), start, key=lambda one: one.cost)


def _polished(end: Candidate) -> Candidate:
    """A last Gauss-Newton step puts an input on the bound that the trust-region search only approaches."""
    problem = end.problem
    stepped = Candidate(problem, np.clip(end.x + end.step, problem.low, problem.high), end.sd)
    return stepped if stepped.cost <= end.cost * (1 + 1e-12) else end


def _other_starts(around: Candidate, rng: np.random.Generator, scattered: bool) -> Iterator[Candidate]:
    """The best point of a Latin hypercube, and then good ones that lie far apart. All are run as one batch.

    An input without a range keeps its value, or is `scattered` around it.
    """
    problem, count = around.problem, len(around.x)
    shares = (rng.permuted(np.tile(np.arange(_CANDIDATES), (count, 1)), axis=1).T + 0.5) / _CANDIDATES
    ranged = np.array([one.has_range for one in problem.unknowns])
    spread = np.where(around.x == 0, 2 * shares - 1, around.x * _SCATTER ** (2 * shares - 1)) if scattered else around.x
    candidates = np.where(ranged, problem.low + shares * (problem.high - problem.low), spread)
    candidates = np.clip(candidates, problem.low, problem.high)
    costs = np.sum((problem.at_each(candidates) * around.weights[:, None]) ** 2, axis=0)
    good = np.argsort(costs)[: min(np.isfinite(costs).sum(), _CANDIDATES // 8)]
    places = shares[good][:, ranged | scattered]
    distances = np.full(len(good), np.inf)
    for _ in range(min(_STARTS, len(good))):
        chosen = int(distances.argmax())
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen], axis=1))
        yield Candidate(problem, candidates[good[chosen]], around.sd)


class _Weighting:
    """Estimates the error of each series that has no `sd` from its misses, allowing for what the fit has used up.

    A series that the inputs could fit exactly would get an error of 0, and all the weight. Such series are `pooled`:
    their errors stay in proportion to how much their data move, and one common factor is estimated.
    """

    def __init__(self, problem: Misses, x: Array) -> None:
        self.problem, self.known = problem, True
        data = [problem.data_at(x)[rows] for rows in problem.rows]
        levels = np.array([np.abs(values).max() or 1.0 for values in data])
        self._given = np.array([one.series.sd or np.nan for one in problem.samples])
        movement = np.array([values.std() for values in data])
        self._free = np.isnan(self._given)
        self.initial = np.where(self._free, np.where(movement > 1e-6 * levels, movement, 0.01 * levels), self._given)
        self._least = levels * (1e-16 if len(data) == 1 else 1e-9)
        self.pooled = np.zeros(len(data), dtype=bool)

    def settle(self, candidate: Candidate) -> Candidate:
        """Searches and estimates the errors in turn, until neither changes."""
        moved_by = [candidate.jacobian[rows].any(axis=0).sum() for rows in self.problem.rows]
        self.pooled = self._free & [len(one.years) <= n + 1 for one, n in zip(self.problem.samples, moved_by)]
        for _ in range(_ROUNDS if len(self._free) > 1 else 0):
            sd = self._errors(candidate)
            if np.allclose(sd, candidate.sd, rtol=1e-4, atol=0) or candidate.is_exact:
                break
            candidate = _descend(Candidate(self.problem, candidate.x, sd), _ROUGH)
        for _ in range(2):  # a fresh start renews the search's scales, which a long way makes stale
            candidate = _polished(_descend(Candidate(self.problem, candidate.x, self._errors(candidate)), _FINE))
            if candidate.converged:
                break
        return Candidate(self.problem, candidate.x, self._errors(candidate))

    def _errors(self, candidate: Candidate) -> Array:
        rows, sd, self.known = self.problem.rows, candidate.sd.copy(), True
        squares = np.array([np.sum(candidate.misses[own] ** 2) for own in rows])
        spare = np.array([np.sum(1 - np.sum(candidate.basis[own] ** 2, axis=1)) for own in rows])
        alone = np.eye(len(rows), dtype=bool)[self._free & ~self.pooled]
        for group in [*alone, *[self.pooled] * bool(self.pooled.any())]:
            if spare[group].sum() < 0.5:
                self.known, sd[group] = False, self.initial[group]
            else:
                sd[group] *= np.sqrt(squares[group].sum() / spare[group].sum())
        return np.where(self._free, np.maximum(sd, self._least), sd)
