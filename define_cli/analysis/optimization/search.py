"""The global search, by SciPy's differential evolution, a population at a time.

The search starts with a scan of a Latin hypercube, and looks into the basins that the scan shows. The best candidates
then become a population, which evolves until its best members agree. Without uncertainty the result is polished by
SLSQP. No step returns anything: each only adds to the record, whose leader is the result. A later search, for another
point of a front or with a tighter constraint, starts from the same record, and so is short.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.spatial import KDTree

from define_cli.analysis.optimization.record import INFEASIBLE, Aim, Record, Trials
from define_cli.engine.language.operations import Array

_OVERHANG = 0.05  # the search reaches this far past each bound and is clipped there, so that it can land on one
_FULL_SCAN = 2048
_BASINS = 6
_SLOPE_STEP = 1e-5
_POLISH_STEPS = 60  # at a kink SLSQP would go back and forth for hundreds
_POLISH_ROOM = 1e-9  # of a constraint's spread: SLSQP ends on either side of a constraint, and runs round differently


class Effort(NamedTuple):
    """How hard to search. `tolerance` is a share of the objective's spread over the scan."""

    scan: int
    population: int
    strategy: str
    tolerance: float
    patience: int  # generations without a gain of `tolerance`, after which the search ends
    generations: int


def effort_for(levers: int, uncertain: bool) -> Effort:
    """Under uncertainty a candidate costs thousands of runs, and sampling error makes fine digits pointless."""
    if uncertain:
        return Effort(128 if levers <= 4 else 512, max(8 * levers, 12), "best1bin", 1e-3, 12, 60 + 30 * levers)
    return Effort(_FULL_SCAN, max(16 * levers, 48), "randtobest1bin", 1e-5, 40, 300 + 100 * levers)


class Search:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.problem = problem = record.problem
        self.effort = effort_for(len(problem.levers), problem.draws is not None)
        self.settled = True  # false once a search has run out of generations
        self._rng = np.random.default_rng(problem.seed)
        self._scan = record.run(self._hypercube(self.effort.scan))
        record.set_scales(self._scan)

    def explore(self, aim: Aim) -> None:
        """Looks for basins that are too narrow for the scan to show their depth, and which evolution would leave."""
        if self.problem.draws is None:
            for start in self._basins(aim)[:_BASINS]:
                self._polish(start, aim)
            return
        # Single runs are cheap, and mostly show already that a candidate cannot lead.
        budget = len(self.record) + self.effort.scan // 2
        for positions in np.split(self._hypercube(_FULL_SCAN), _FULL_SCAN // 32):
            if len(self.record) < budget:
                self.record.run(positions, aim, bar=self.record.ranks(self.record.trials, aim).min())

    def best(self, aim: Aim, tolerance: float = 0.0) -> Trials:
        """Searches, and returns the best candidate in the record. `tolerance` may loosen the usual one."""
        self._evolve(aim, max(tolerance, self.effort.tolerance))
        if self.problem.draws is None and self.record.is_feasible(leader := self.record.leader(aim), aim)[0]:
            self._polish(leader.positions[0], aim)
        return self.record.leader(aim)

    def _evolve(self, aim: Aim, tolerance: float) -> None:
        effort = self.effort
        population = self._first_population(aim)
        best = self.record.ranks(population, aim)  # those of the best so far, in order
        history: list[float] = []

        def ranks(columns: Array) -> Array:
            known = len(self.record)
            trials = self.record.run(np.clip(columns.T, 0, 1), aim, bar=best[-1])
            new = self.record.trials.take(np.arange(known, len(self.record)))
            best[:] = np.sort(np.concatenate([best, self.record.ranks(new, aim)]))[: len(best)]
            return self.record.ranks(trials, aim)

        def is_settled(_: Array, convergence: float) -> bool:
            history.append(best.mean())
            # While no candidate meets the constraints, even a slight slope is worth following.
            close = tolerance if best[0] < INFEASIBLE else tolerance / 100
            stalled = len(history) > effort.patience and history[-1 - effort.patience] - history[-1] < close
            return bool(best[-1] - best[0] < close or stalled)

        optimize.differential_evolution(
            ranks,
            [(-_OVERHANG, 1 + _OVERHANG)] * len(self.problem.levers),
            strategy=effort.strategy,
            maxiter=effort.generations,
            tol=0,
            recombination=0.9,
            seed=self._rng,
            callback=is_settled,
            polish=False,
            init=population.positions,
            updating="deferred",
            vectorized=True,
        )
        self.settled &= len(history) < effort.generations

    def _hypercube(self, count: int) -> Array:
        cells = self._rng.random((count, len(self.problem.levers))).argsort(axis=0)
        points = (cells + self._rng.random(cells.shape)) / count
        return np.clip(points * (1 + 2 * _OVERHANG) - _OVERHANG, 0, 1)

    def _basins(self, aim: Aim) -> Array:
        """The feasible points of the scan that rank before all their neighbours, the best first."""
        positions, first = np.unique(self._scan.positions, axis=0, return_index=True)
        ranks = self.record.ranks(self._scan, aim)[first]
        _, neighbours = KDTree(positions).query(positions, 8 + 4 * positions.shape[1])
        order = np.argsort(ranks, kind="stable")
        places = order.argsort()  # unlike ranks, these never tie on a plateau
        lowest = (places == places[neighbours].min(axis=1)) & (ranks < INFEASIBLE)
        basins: Array = positions[order[lowest[order]]]
        return basins

    def _first_population(self, aim: Aim) -> Trials:
        """The best candidates that stand apart: those that an earlier search left in one spot could not move."""
        positions, size = self.record.trials.positions, self.effort.population
        rows = np.argsort(self.record.ranks(self.record.trials, aim), kind="stable")
        chosen: list[int] = []
        while len(chosen) < size and len(rows):
            chosen.append(rows[0])
            rows = rows[np.abs(positions[rows] - positions[rows[0]]).max(axis=1) > 0.1 / size]
        return self.record.trials.take(np.array(chosen))

    def _polish(self, start: Array, aim: Aim) -> None:
        """Follows the slopes. What it tries joins the record, so where it fails it does no harm."""
        limited = np.flatnonzero(np.isfinite(aim.ceilings))
        seen: dict[bytes, tuple[Array, Array]] = {}

        def scores_and_slopes(position: Array) -> tuple[Array, Array]:
            if (key := position.tobytes()) not in seen:
                if len(seen) == _POLISH_STEPS or not np.isfinite(position).all():
                    raise StopIteration
                seen[key] = self._scores_and_slopes(position)
            return seen[key]

        ceilings = (aim.ceilings / self.record.spreads)[limited] - _POLISH_ROOM
        constraint = {
            "type": "ineq",
            "fun": lambda position: ceilings - scores_and_slopes(position)[0][limited],
            "jac": lambda position: -scores_and_slopes(position)[1][limited],
        }
        with np.errstate(all="ignore"), suppress(StopIteration):
            optimize.minimize(
                lambda position: tuple(part[aim.objective] for part in scores_and_slopes(position)),
                start,
                jac=True,
                method="SLSQP",
                bounds=[(0, 1)] * len(self.problem.levers),
                constraints=[constraint] if len(limited) else [],
                options={"ftol": _POLISH_ROOM / 10},
            )

    def _scores_and_slopes(self, position: Array) -> tuple[Array, Array]:
        """Each criterion in units of its spread, and its central difference along each lever."""
        count = len(position)
        position = position.round(12)  # SLSQP stops a rounding error short of a bound
        steps = _SLOPE_STEP * np.eye(count)
        positions = np.clip(np.vstack([position, position + steps, position - steps]), 0, 1)
        scores = self.record.run(positions).scores / self.record.spreads
        above, below = slice(1, count + 1), slice(count + 1, None)
        widths = (positions[above] - positions[below]).diagonal()
        return scores[0], np.ascontiguousarray((scores[above] - scores[below]).T / widths)
