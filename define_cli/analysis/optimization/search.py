"""The global search, by SciPy's differential evolution, a population at a time.

The search starts with a scan, and looks into the basins that the scan shows. The best candidates then become a
population, which evolves until its best members agree. Without uncertainty the leader is then polished, and must
withstand steps of every length. If that moves it, or if it is small beside the ranges, the search is made again in a
window around it. So a wide range or a steep objective costs time, but no digits.

No step returns anything: each only adds to the record, whose leader is the result. A later search, for another point of
a front or with a tighter constraint, starts from the same record, and so is short.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.spatial import KDTree

from define_cli.analysis.optimization import local
from define_cli.analysis.optimization.record import INFEASIBLE, Aim, Record, Trials, gain, rank_of_miss
from define_cli.analysis.optimization.window import OVERHANG
from define_cli.engine.language.operations import Array

_FULL_SCAN = 2048
_BASINS = 6
_WINDOWS = 16
_POLLS = 50


class Effort(NamedTuple):
    """How hard to search.

    The best candidates agree if their objectives differ by less than `tolerance` of its spread over the scan, and by
    less than it changes when a lever moves by ten times `tolerance` of its size.
    """

    scan: int
    population: int
    strategy: str
    tolerance: float
    patience: int  # generations without such a gain, after which the search ends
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
        self.settled = True  # false once a search has ended while it was still improving
        self._rng = np.random.default_rng(problem.seed)
        self._scans = [record.run_at(problem.ranges.scan(self.effort.scan, self._rng))]
        record.set_scales(self._scans[0])

    def explore(self, aim: Aim) -> None:
        """Looks for basins that are too narrow for the scan to show their depth, and which evolution would leave."""
        record, whole = self.record, self.problem.ranges
        record.window = whole
        if self.problem.draws is not None:
            # Single runs are cheap, and mostly show already that a candidate cannot lead.
            budget = len(record) + self.effort.scan // 2
            for positions in np.split(whole.scan(_FULL_SCAN, self._rng), _FULL_SCAN // 32):
                if len(record) < budget:
                    record.run_at(positions, aim, bar=self._best_rank(aim))
            return
        for start in self._basins(self._scans[0], aim)[:_BASINS]:
            local.polish(record, start, aim)
        self._scan_magnitudes(aim)
        for start in self._basins(self._scans[1], aim)[: _BASINS // 2]:
            if (local.is_small(whole, start) & (start != 0)).any():
                record.window = local.window_around(record, start, aim)
                local.polish(record, start, aim)
        record.window = whole

    def best(self, aim: Aim, tolerance: float = 0.0) -> Trials:
        """Searches, and returns the best candidate in the record. `tolerance` may loosen the usual one."""
        record, whole = self.record, self.problem.ranges
        tolerance = max(tolerance, self.effort.tolerance)
        if not record.window.holds(self._leader(aim)):
            record.window = local.window_around(record, self._leader(aim), aim)
        for _ in range(_WINDOWS):
            searched, before = record.window, self._best_rank(aim)
            settled = self._evolve(aim, tolerance)
            if (searched.widths == whole.widths).all():
                before = self._best_rank(aim)  # a gain in a smaller window may lead on past its edge
            self._refine(aim, tolerance)
            window = local.window_around(record, self._leader(aim), aim)
            closer = (window.widths < searched.widths / 10).any() and (self._leader(aim) != 0).any()
            if not (closer or self._has_gained(before, aim, 100 * tolerance)):
                self.settled &= settled
                break
            record.window = window
            record.run_at(window.scan(self.effort.scan // 4, self._rng), aim, bar=self._best_rank(aim))
        else:
            self.settled = False
        return record.leader(aim)

    def _leader(self, aim: Aim) -> Array:
        setting: Array = self.record.leader(aim).settings[0]
        return setting

    def _best_rank(self, aim: Aim) -> float:
        return float(self.record.ranks(self.record.trials, aim).min())

    def _has_gained(self, before: float, aim: Aim, share: float) -> bool:
        """Whether the leader is better than the rank `before`, by as much as a lever's move by that share makes."""
        if not (gained := gain(before, now := self._best_rank(aim))):
            return False
        if now >= INFEASIBLE:
            return gained > share
        least = local.resolution(self.record, self._leader(aim), aim, min(share, 0.1))
        return gained > least or least == np.inf

    def _scan_magnitudes(self, aim: Aim) -> None:
        if len(self._scans) == 1:
            settings = self.problem.ranges.scan_of_magnitudes(self.effort.scan, self._rng)
            self._scans.append(self.record.run(settings, aim, bar=self._best_rank(aim)))

    def _refine(self, aim: Aim, tolerance: float) -> None:
        """Looks for what evolution has missed. Under uncertainty it looks only if there was no slope to follow."""
        record = self.record
        if self.problem.draws is not None:
            scanned = record.ranks(self._scans[0], aim)
            if self._best_rank(aim) >= min(INFEASIBLE, np.median(scanned)):
                self._scan_magnitudes(aim)
            return
        local.polish(record, self._leader(aim), aim)
        for _ in range(_POLLS):
            before = self._best_rank(aim)
            local.poll(record, self._leader(aim), self._rng)
            # Near an optimum of zero, a tiny move can still be a large share of the objective.
            size = abs(record.leader(aim).guides[0, aim.objective]) if before < INFEASIBLE else np.inf
            is_large = gain(before, self._best_rank(aim)) > tolerance / 100 * size
            if not (is_large or self._has_gained(before, aim, tolerance / 1000)):
                break

    def _evolve(self, aim: Aim, tolerance: float) -> bool:
        """Run differential evolution. Return whether the population settled before the generations ran out."""
        record, window, effort = self.record, self.record.window, self.effort
        population = self._first_population(aim)
        is_unmoved = window.settings(population.positions) == population.settings
        best = record.ranks(population, aim)  # the ranks of the best candidates so far, in order
        history: list[Array] = []
        nearby = np.inf  # what a small move of the leader changes, when that was last measured

        def ranks(columns: Array) -> Array:
            known = len(record)
            trials = record.run_at(columns.T, aim, bar=best[-1])
            new = record.trials.take(np.arange(known, len(record)))
            best[:] = np.sort(np.concatenate([best, record.ranks(new, aim)]))[: len(best)]
            return record.ranks(trials, aim)

        def is_settled(_: Array, convergence: float) -> bool:
            nonlocal nearby
            history.append(best.copy())
            left = gain(best[-1], best[0])
            if len(history) > effort.patience:
                left = min(left, _progress(history[-1 - effort.patience], best, tolerance))
            if best[0] >= INFEASIBLE:  # until a candidate meets the constraints, even a slight slope is worth following
                return left < tolerance / 100
            if left > min(tolerance * record.spread_at(best[0], aim), nearby):
                return False
            nearby = local.resolution(record, self._leader(aim), aim, 10 * tolerance)
            return left <= nearby

        optimize.differential_evolution(
            ranks,
            [(-OVERHANG, 1 + OVERHANG)] * len(self.problem.levers),
            strategy=effort.strategy,
            maxiter=effort.generations,
            tol=0,
            atol=-1,  # only `is_settled` ends it
            recombination=0.9,
            seed=self._rng,
            callback=is_settled,
            polish=False,
            init=np.where(is_unmoved, population.positions, window.positions(population.settings)),
            updating="deferred",
            vectorized=True,
        )
        return len(history) < effort.generations

    def _basins(self, scan: Trials, aim: Aim) -> Array:
        """The feasible points of a scan that rank before all their neighbours, the best first."""
        settings, first = np.unique(scan.settings, axis=0, return_index=True)
        ranks = self.record.ranks(scan, aim)[first]
        # A lever's place in the order of its values is spread evenly, whichever way the scan was.
        places = np.column_stack([np.searchsorted(np.sort(values), values) for values in settings.T])
        count = min(8 + 4 * settings.shape[1], len(settings))
        _, neighbours = KDTree(places).query(places, range(1, count + 1))
        order = np.argsort(ranks, kind="stable")
        standings = order.argsort()  # unlike ranks, these never tie on a plateau
        lowest = (standings == standings[neighbours].min(axis=1)) & (ranks < INFEASIBLE)
        basins: Array = settings[order[lowest[order]]]
        return basins

    def _first_population(self, aim: Aim) -> Trials:
        """The best candidates that lie apart from each other, since a population in a single spot cannot move."""
        record, window, size = self.record, self.record.window, self.effort.population
        columns = window.positions(record.trials.settings).T
        rows = np.argsort(record.ranks(record.trials, aim), kind="stable")
        rows = rows[window.holds(record.trials.settings[rows])]
        chosen: list[int] = []
        while len(chosen) < size and len(rows):
            chosen.append(rows[0])
            rows = rows[np.any([np.abs(column[rows] - column[rows[0]]) > 0.1 / size for column in columns], axis=0)]
        return record.trials.take(np.resize(chosen, max(len(chosen), 8)))


def _progress(before: Array, now: Array, tolerance: float) -> float:
    """The mean gain from one set of the best ranks to a later one, in the leader's terms.

    Behind a feasible leader, the others count only while they are closing in on the constraints from some way off.
    """
    gains = np.array(list(map(gain, before, now)))
    if now[0] >= INFEASIBLE:
        return float(gains.mean())
    closing_in = (gains > tolerance) & (before > rank_of_miss(np.array(tolerance)))
    return np.inf if closing_in.any() else float(gains[now < INFEASIBLE].mean())
