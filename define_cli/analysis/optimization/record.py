"""Every candidate that has been run, and which of them is better.

A candidate is a position in the unit cube, with one coordinate for each lever.

Differential evolution only ever asks which of two candidates is better, so one number, the rank, can say it all. Any
candidate that meets the constraints ranks before any that does not, and that before any whose run means nothing. Within
these three classes the rank follows the objective, the total miss, and the years or members that are lost.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.executors import Workers
from define_cli.analysis.optimization.candidates import Members, Problem
from define_cli.analysis.optimization.criteria import Criterion, Values, is_met
from define_cli.analysis.optimization.sample import Sample
from define_cli.engine.language.operations import Array, Mask

# Where the ranks of the two worse classes start. The arcsinh of any number is within 711 of zero.
INFEASIBLE, _MEANINGLESS, _NOT_RUN = 1000.0, 2000.0, 1e4
_NO_VALUE = 0.5  # in place of the years lost, for a whole run in which a criterion has no value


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


class Record:
    """`spreads` holds how much each criterion varies, which makes misses in different units comparable.

    `on_runs` hears the count of `runs` whenever that has grown.
    """

    def __init__(self, problem: Problem, pool: Workers, on_runs: Callable[[int], None]) -> None:
        self.problem, self.runs = problem, 0
        self.trials = self._single_runs(np.empty((0, len(problem.levers))))[0]
        self.centres, self.spreads = np.zeros(len(problem.criteria)), np.ones(len(problem.criteria))
        self._pool, self._on_runs = pool, on_runs
        self._rows: dict[bytes, int] = {}
        self._most_lost = np.inf

    def __len__(self) -> int:
        return len(self._rows)

    def set_scales(self, scan: Trials) -> None:
        """Takes each criterion's median and interquartile range from candidates that cover the whole cube."""
        for n, scores in enumerate(scan.guides[scan.years_lost == 0].T):
            if len(scores := scores[np.isfinite(scores)]):
                low, self.centres[n], high = np.quantile(scores, [0.25, 0.5, 0.75])
                self.spreads[n] = high - low or np.ptp(scores) or 1.0

    def leader(self, aim: Aim) -> Trials:
        return self.trials.take(np.array([self.ranks(self.trials, aim).argmin()]))

    def rule_out(self, trial: Trials) -> None:
        """For a candidate that had values in the search, but not in its check.

        Rounding can cause that at the edge of a range. So can a few more lost members, so fewer are allowed from now.
        """
        self.trials.years_lost[self._rows[trial.positions.tobytes()]] = _NO_VALUE
        if trial.share_lost[0]:
            self._most_lost = 0.85 * trial.share_lost[0]

    def misses(self, trials: Trials, aim: Aim) -> Mask:
        """For each candidate and criterion, whether the test fails or the score is over its ceiling."""
        return ~trials.met | (np.minimum(trials.scores, trials.guides) > aim.ceilings)

    def is_feasible(self, trials: Trials, aim: Aim) -> Mask:
        return self.ranks(trials, aim) < INFEASIBLE

    def ranks(self, trials: Trials, aim: Aim) -> Array:
        """Lower is better. The module's description has the three classes."""
        with np.errstate(invalid="ignore", over="ignore"):
            misses = self.misses(trials, aim)
            excess = np.where(misses, np.maximum(trials.guides - aim.ceilings, 0) / self.spreads, 0).sum(axis=1)
            gain = (trials.guides - self.centres)[:, aim.objective] / self.spreads[aim.objective]
            ranks = np.where(misses.any(axis=1), INFEASIBLE + _squashed(excess), _squashed(gain))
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
            self._rows.update((row.tobytes(), n) for n, row in enumerate(trials.positions, len(self)))
            self.trials = Trials(*(np.concatenate(pair) for pair in zip(self.trials, trials)))
        rows = np.array([self._rows.get(row.tobytes(), -1) for row in positions])
        found = self.trials.take(rows)
        found.years_lost[rows < 0] = _NOT_RUN
        return found

    def run_members(self, settings: Array, members: range) -> Iterator[Members]:
        for found in self.problem.run_members(self._pool, settings, members):
            self._count(len(members))
            yield found

    def _count(self, runs: int) -> None:
        self.runs += runs
        self._on_runs(self.runs)

    def _single_runs(self, positions: Array) -> tuple[Trials, Values]:
        """A criterion with a statistic gets the best score there is, until its members are run."""
        problem, count = self.problem, len(positions)
        scores = np.full((count, len(problem.criteria)), -np.inf)
        met = np.ones_like(scores, dtype=bool)
        if not count:
            return Trials(positions, scores, scores.copy(), met, np.empty(0), np.empty(0)), {}
        values, years_lost = problem.run_single(problem.settings(positions))
        self._count(count)
        for n, criterion in enumerate(problem.criteria):
            if not criterion.statistics:
                scores[:, n] = criterion.compute(criterion.score, values)
                met[:, n] = _holds(criterion, values)
                years_lost[(years_lost == 0) & ~np.isfinite(scores[:, n])] = _NO_VALUE
        return Trials(positions, scores, scores.copy(), met, years_lost, np.zeros(count)), values

    def _add_statistics(self, trials: Trials, values: Values, rows: NDArray[np.intp]) -> None:
        problem = self.problem
        settings = problem.settings(trials.positions[rows])
        for row, members in zip(rows.tolist(), self.run_members(settings, range(problem.members)), strict=True):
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
