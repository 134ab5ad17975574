"""The global search, by SciPy's differential evolution, a population at a time.

A candidate is a position in the unit cube, with one coordinate for each lever. Each one that is run goes into a record,
and all that follows is read from that. The search starts with a scan of a Latin hypercube, and looks into the basins
that the scan shows. The best in the record then become a population, which evolves until its best members agree.
Without uncertainty the result is polished by SLSQP. A later search, for another point of a front or with a tighter
constraint, starts from the same record, and so is short.

Differential evolution only ever asks which of two candidates is better, so one number, the rank, can say it all. Any
candidate that meets the constraints ranks before any that does not, and that before any whose run means nothing. Within
these three classes the rank follows the objective, the total miss, and the years or members that are lost.
"""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.spatial import KDTree

from define_cli.analysis.optimization.candidates import Members, Runner
from define_cli.analysis.optimization.criteria import Criterion, Values, is_met
from define_cli.analysis.optimization.sample import Sample
from define_cli.engine.language.operations import Array, Mask

# Where the ranks of the two worse classes start. The arcsinh of any number is within 711 of zero.
_INFEASIBLE, _MEANINGLESS, _NOT_RUN = 1000.0, 2000.0, 1e4
_NO_VALUE = 0.5  # in place of the years lost, for a whole run in which a criterion has no value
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


class Aim(NamedTuple):
    """Which objective to lower the score of, and the highest score that each criterion may have."""

    objective: int
    ceilings: Array


class Trials(NamedTuple):
    """Candidates that were run, a row for each. The columns of `scores`, `guides` and `met` are the criteria."""

    positions: Array
    scores: Array
    guides: Array  # the scores, but with a slope where a probability is 0 or 1
    met: Mask  # true for an objective
    years_lost: Array  # by the single run, to a breakdown or a loss of meaning
    share_lost: Array  # of the members

    def take(self, rows: NDArray[Any]) -> "Trials":
        return Trials(*(column[rows] for column in self))


class Search:
    def __init__(self, runner: Runner) -> None:
        self.problem = problem = runner.problem
        self.effort = effort_for(len(problem.levers), problem.draws is not None)
        self.settled = True  # false once a search has run out of generations
        self._runner = runner
        self._rng = np.random.default_rng(problem.seed)
        self._rows: dict[bytes, int] = {}
        self.record = self._single_runs(np.empty((0, len(problem.levers))))[0]
        self.centres, self.spreads = np.zeros(len(problem.criteria)), np.ones(len(problem.criteria))
        self._most_lost = np.inf
        self._scan = scan = self.run(self._hypercube(self.effort.scan))
        for n, scores in enumerate(scan.guides[scan.years_lost == 0].T):
            if len(scores := scores[np.isfinite(scores)]):
                low, self.centres[n], high = np.quantile(scores, [0.25, 0.5, 0.75])
                self.spreads[n] = high - low or np.ptp(scores) or 1.0

    def explore(self, aim: Aim) -> None:
        """Looks for basins that are too narrow for the scan to show their depth, and which evolution would leave."""
        if self.problem.draws is None:
            for start in self._basins(aim)[:_BASINS]:
                self._polish(start, aim)
            return
        # Single runs are cheap, and mostly show already that a candidate cannot lead.
        budget = len(self.record.positions) + self.effort.scan // 2
        for positions in np.split(self._hypercube(_FULL_SCAN), _FULL_SCAN // 32):
            if len(self.record.positions) < budget:
                self.run(positions, aim, bar=self.ranks(self.record, aim).min())

    def best(self, aim: Aim, tolerance: float = 0.0) -> Trials:
        """Searches, and returns the best candidate in the record. `tolerance` may loosen the usual one."""
        self._evolve(aim, max(tolerance, self.effort.tolerance))
        if self.problem.draws is None and self.is_feasible(leader := self._leader(aim), aim)[0]:
            self._polish(leader.positions[0], aim)
        return self._leader(aim)

    def _leader(self, aim: Aim) -> Trials:
        return self.record.take(self.ranks(self.record, aim).argmin(keepdims=True))

    def rule_out(self, trial: Trials) -> None:
        """For a candidate that had values in the search, but not in its check.

        Rounding can cause that at the edge of a range. So can a few more lost members, so fewer are allowed from now.
        """
        self.record.years_lost[self._rows[trial.positions.tobytes()]] = _NO_VALUE
        if trial.share_lost[0]:
            self._most_lost = 0.85 * trial.share_lost[0]

    def misses(self, trials: Trials, aim: Aim) -> Mask:
        """For each candidate and criterion, whether the test fails or the score is over its ceiling."""
        return ~trials.met | (np.minimum(trials.scores, trials.guides) > aim.ceilings)

    def is_feasible(self, trials: Trials, aim: Aim) -> Mask:
        return self.ranks(trials, aim) < _INFEASIBLE

    def ranks(self, trials: Trials, aim: Aim) -> Array:
        """Lower is better. The module's description has the three classes."""
        with np.errstate(invalid="ignore", over="ignore"):
            misses = self.misses(trials, aim)
            excess = np.where(misses, np.maximum(trials.guides - aim.ceilings, 0) / self.spreads, 0).sum(axis=1)
            gain = (trials.guides - self.centres)[:, aim.objective] / self.spreads[aim.objective]
            ranks = np.where(misses.any(axis=1), _INFEASIBLE + _squashed(excess), _squashed(gain))
        is_lost = (trials.years_lost > 0) | (trials.share_lost > self._most_lost)
        return np.where(is_lost, _MEANINGLESS + trials.years_lost + trials.share_lost / 2, ranks)

    def run(self, positions: Array, aim: Aim | None = None, bar: float = np.inf) -> Trials:
        """Runs the candidates that are new, and returns all.

        A candidate's members are not run if its single run already ranks it behind `bar`. It is then left out of the
        record, and ranks last.
        """
        new = {row.tobytes(): row for row in positions if row.tobytes() not in self._rows}
        if new:
            trials, values = self._single_runs(np.array(list(new.values())))
            kept = np.ones(len(new), dtype=bool)
            if self.problem.draws is not None:
                if aim is not None:
                    kept = self.ranks(trials, aim) <= bar
                self._add_statistics(trials, values, np.flatnonzero(kept & (trials.years_lost == 0)))
            trials = trials.take(kept)
            self._rows.update((row.tobytes(), n) for n, row in enumerate(trials.positions, len(self._rows)))
            self.record = Trials(*(np.concatenate(pair) for pair in zip(self.record, trials)))
        rows = np.array([self._rows.get(row.tobytes(), -1) for row in positions])
        found = self.record.take(rows)
        found.years_lost[rows < 0] = _NOT_RUN
        return found

    def _single_runs(self, positions: Array) -> tuple[Trials, Values]:
        """A criterion with a statistic gets the best score there is, until its members are run."""
        problem, count = self.problem, len(positions)
        scores = np.full((count, len(problem.criteria)), -np.inf)
        met = np.ones_like(scores, dtype=bool)
        if not count:
            return Trials(positions, scores, scores.copy(), met, np.empty(0), np.empty(0)), {}
        values, meaningful_until = self._runner.single_runs(problem.settings(positions))
        years_lost = problem.scenario.end - meaningful_until
        for n, criterion in enumerate(problem.criteria):
            if not criterion.statistics:
                scores[:, n] = criterion.compute(criterion.score, values)
                met[:, n] = _holds(criterion, values)
                years_lost[(years_lost == 0) & ~np.isfinite(scores[:, n])] = _NO_VALUE
        return Trials(positions, scores, scores.copy(), met, years_lost, np.zeros(count)), values

    def _add_statistics(self, trials: Trials, values: Values, rows: NDArray[np.intp]) -> None:
        problem = self.problem
        settings = problem.settings(trials.positions[rows])
        for row, members in zip(rows.tolist(), self._runner.members(settings, range(problem.members)), strict=True):
            trials.share_lost[row] = members.lost / problem.members
            known = {key: column[row] for key, column in values.items()}
            for n, criterion in enumerate(problem.criteria):
                if criterion.statistics:
                    sample = Sample(criterion, members.values, known)
                    trials.scores[row, n] = criterion.compute(criterion.score, sample.values)
                    trials.guides[row, n] = criterion.compute(criterion.score, _past_certainty(sample.values, members))
                    trials.met[row, n] = _holds(criterion, sample.values)
                    if not np.isfinite(trials.scores[row, n]):
                        trials.years_lost[row] = _NO_VALUE
                    elif not np.isfinite(trials.guides[row, n]):
                        trials.guides[row, n] = trials.scores[row, n]

    def _evolve(self, aim: Aim, tolerance: float) -> None:
        effort = self.effort
        population = self._first_population(aim)
        best = self.ranks(population, aim)  # those of the best so far, in order
        history: list[float] = []

        def ranks(columns: Array) -> Array:
            known = len(self.record.positions)
            trials = self.run(np.clip(columns.T, 0, 1), aim, bar=best[-1])
            new = self.record.take(np.arange(known, len(self.record.positions)))
            best[:] = np.sort(np.concatenate([best, self.ranks(new, aim)]))[: len(best)]
            return self.ranks(trials, aim)

        def is_settled(_: Array, convergence: float) -> bool:
            history.append(best.mean())
            # While no candidate meets the constraints, even a slight slope is worth following.
            close = tolerance if best[0] < _INFEASIBLE else tolerance / 100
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
        ranks = self.ranks(self._scan, aim)[first]
        _, neighbours = KDTree(positions).query(positions, 8 + 4 * positions.shape[1])
        order = np.argsort(ranks, kind="stable")
        places = order.argsort()  # unlike ranks, these never tie on a plateau
        lowest = (places == places[neighbours].min(axis=1)) & (ranks < _INFEASIBLE)
        basins: Array = positions[order[lowest[order]]]
        return basins

    def _first_population(self, aim: Aim) -> Trials:
        """The best candidates that stand apart: those that an earlier search left in one spot could not move."""
        positions, size = self.record.positions, self.effort.population
        rows = np.argsort(self.ranks(self.record, aim), kind="stable")
        chosen: list[int] = []
        while len(chosen) < size and len(rows):
            chosen.append(rows[0])
            rows = rows[np.abs(positions[rows] - positions[rows[0]]).max(axis=1) > 0.1 / size]
        return self.record.take(np.array(chosen))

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

        ceilings = (aim.ceilings / self.spreads)[limited] - _POLISH_ROOM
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
        scores = self.run(positions).scores / self.spreads
        above, below = slice(1, count + 1), slice(count + 1, None)
        widths = (positions[above] - positions[below]).diagonal()
        return scores[0], np.ascontiguousarray((scores[above] - scores[below]).T / widths)


def _holds(criterion: Criterion, values: Values) -> Mask | bool:
    return is_met(criterion, values) if criterion.role == "subject_to" else True


def _squashed(values: Array) -> Array:
    return np.arcsinh(np.nan_to_num(values))


def _past_certainty(values: Values, members: Members) -> Values:
    """Continues each probability a little below 0 and above 1, by how far the nearest member is from the test's limit.

    A probability is flat wherever all members fail or all pass, and would give the search no direction there.
    """
    continued = dict(values)
    for name, shortfalls in members.shortfalls.items():
        kept = shortfalls[~np.isnan(shortfalls)]
        if values.get(name) in (0, 1) and len(kept):
            nearest = max(kept.min(), 0) if values[name] == 0 else min(kept.max(), 0)
            continued[name] = values[name] - 3 * np.arcsinh(nearest / (kept.std() or 1.0)) / len(shortfalls)
    return continued
