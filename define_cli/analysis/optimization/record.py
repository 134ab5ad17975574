"""Every candidate that has been run, and which of them is better.

Differential evolution only ever asks which of two candidates is better, so one number, the rank, can say it all. Any
candidate that meets the constraints ranks before any that does not, and that before any whose run means nothing. Within
these three classes the rank follows the objective, the total miss, and the years or members that are lost. A rank keeps
every digit of the objective, so the order is the same however the objective is scaled.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.executors import Workers
from define_cli.analysis.optimization.candidates import Members, Problem
from define_cli.analysis.optimization.criteria import Criterion, Values, is_met
from define_cli.analysis.optimization.equalities import projected, shortfalls
from define_cli.analysis.optimization.sample import Sample
from define_cli.analysis.optimization.window import Window
from define_cli.analysis.query import Point
from define_cli.engine.language.operations import Array, Mask

# An objective is shrunk by a power of two, which loses no digit. The two worse classes rank beyond all such numbers.
_SHRUNK, _BEYOND = 2.0**-64, 1e290
INFEASIBLE, _MEANINGLESS = _BEYOND, 2000 * _BEYOND
_NOT_RUN = 1e4  # in place of the years lost
_NO_VALUE = 0.5  # in place of the years lost, for a whole run in which a criterion has no value


class Aim(NamedTuple):
    """Which objective to lower the score of, and the highest score that each criterion may have."""

    objective: int
    ceilings: Array


class Trials(NamedTuple):
    """Candidates that were run, a row for each. The columns of `scores`, `guides` and `met` are the criteria."""

    settings: Array
    positions: Array  # in the window where the search chose it; NaN for a candidate that was given as a setting
    scores: Array
    guides: Array  # the scores, but with a slope where a probability is 0 or 1
    met: Mask  # true for an objective
    years_lost: Array  # by the single run, to a breakdown or a loss of meaning
    share_lost: Array  # of the members

    def take(self, rows: NDArray[Any]) -> "Trials":
        return Trials(*(column[rows] for column in self))


class Record:
    """All candidates that were run.

    `spreads` holds how much each criterion varies, which makes misses in different units comparable. `window` is where
    the search now works. `alone` makes single runs, and `pool` runs members. `on_runs` is called with `runs` whenever
    that count grows.
    """

    def __init__(
        self, problem: Problem, alone: Workers, pool: Workers, on_runs: Callable[[int], None], runs: int = 0
    ) -> None:
        self.problem, self.runs, self.window = problem, runs, problem.ranges
        self.trials = self._store = self._single_runs(np.empty((0, len(problem.levers))))[0]
        self.centres, self.spreads = np.zeros(len(problem.criteria)), np.ones(len(problem.criteria))
        self._alone, self._pool, self._on_runs = alone, pool, on_runs
        self._rows: dict[bytes, int] = {}
        self._most_lost = np.inf
        self._ruled_out: list[Window] = []

    def __len__(self) -> int:
        return len(self._rows)

    def set_scales(self, scan: Trials) -> None:
        """Takes each criterion's median and interquartile range from candidates that cover the whole ranges."""
        for n, scores in enumerate(scan.guides[scan.years_lost == 0].T):
            if len(scores := scores[np.isfinite(scores)]):
                low, self.centres[n], high = np.quantile(scores, [0.25, 0.5, 0.75])
                self.spreads[n] = high - low or np.ptp(scores) or 1.0

    def leader(self, aim: Aim) -> Trials:
        return self.trials.take(np.array([self.ranks(self.trials, aim).argmin()]))

    def spread_at(self, rank: float, aim: Aim) -> float:
        """How much the objective varies between the scan and a feasible candidate of this rank."""
        return float(np.hypot(self.spreads[aim.objective], rank / _SHRUNK - self.centres[aim.objective]))

    def rule_out(self, trial: Trials) -> None:
        """Exclude a candidate that had values in the search, but not in its check.

        Rounding can cause that at the edge of a range, so its closest neighbours are excluded too, more of them each
        time. A few more lost members can also cause it, so fewer lost members are allowed from now on.
        """
        reach = 1e-12 * 10 ** len(self._ruled_out) * self.window.sizes(trial.settings[0])
        self._ruled_out.append(Window(trial.settings[0] - reach, trial.settings[0] + reach))
        self.trials.years_lost[self._ruled_out[-1].holds(self.trials.settings)] = _NO_VALUE
        if trial.share_lost[0]:
            self._most_lost = 0.85 * trial.share_lost[0]

    def misses(self, trials: Trials, aim: Aim) -> Mask:
        """For each candidate and criterion, whether the test fails or the score is over its ceiling."""
        return ~trials.met | (np.minimum(trials.scores, trials.guides) > aim.ceilings)

    def is_feasible(self, trials: Trials, aim: Aim) -> Mask:
        return self.ranks(trials, aim) < INFEASIBLE

    def ranks(self, trials: Trials, aim: Aim) -> Array:
        """Each candidate's rank; lower is better. The module's docstring describes the three classes."""
        misses = self.misses(trials, aim)
        excess = np.where(misses, np.maximum(trials.guides - aim.ceilings, 0) / self.spreads, 0).sum(axis=1)
        objective = _SHRUNK * np.nan_to_num(trials.guides[:, aim.objective])
        ranks = np.where(misses.any(axis=1), rank_of_miss(excess), objective)
        is_lost = (trials.years_lost > 0) | (trials.share_lost > self._most_lost)
        return np.where(is_lost, _MEANINGLESS + _BEYOND * (trials.years_lost + trials.share_lost / 2), ranks)

    def run_at(self, positions: Array, aim: Aim | None = None, bar: float = np.inf) -> Trials:
        """Runs candidates at positions in the window. It keeps the positions, for a later search to start from."""
        return self.run(self.window.settings(positions), aim, bar, positions=np.clip(positions, 0, 1))

    def run(
        self,
        settings: Array,
        aim: Aim | None = None,
        bar: float = np.inf,
        as_given: bool = False,
        positions: Array | None = None,
    ) -> Trials:
        """Runs the candidates that are new, and returns all. Unless `as_given`, each is moved to meet the equalities.

        A candidate's members are not run if its single run already ranks it behind `bar`. It is then left out of the
        record, and ranks last.
        """
        given = np.hstack([settings, np.full_like(settings, np.nan) if positions is None else positions])
        keys = [row.tobytes() + bytes(as_given and bool(self.problem.equalities)) for row in given]
        if new := {key: row for key, row in zip(keys, given) if key not in self._rows}:
            rows, chosen_at = np.hsplit(np.array(list(new.values())), 2)
            trials, values = self._single_runs(rows if as_given else self._projected(rows))
            trials.positions[:] = chosen_at
            for window in self._ruled_out:
                trials.years_lost[window.holds(trials.settings)] = _NO_VALUE
            kept = np.ones(len(new), dtype=bool)
            if self.problem.draws is not None:
                if aim is not None:
                    kept = self.ranks(trials, aim) <= bar
                self._add_statistics(trials, values, np.flatnonzero(kept & (trials.years_lost == 0)))
            self._add(compress(new, kept), trials.take(kept))
        places = np.array([self._rows.get(key, -1) for key in keys])
        found = self.trials.take(places)
        found.years_lost[places < 0] = _NOT_RUN
        return found

    def _add(self, keys: Iterable[bytes], trials: Trials) -> None:
        """Append candidates. The store doubles when it is full, so that a long search does not copy it
        at every step.
        """
        start, stop = len(self), len(self) + len(trials.settings)
        if stop > len(self._store.settings):
            self._store = Trials._make(np.resize(column, (2 * stop, *column.shape[1:])) for column in self._store)
        for column, new in zip(self._store, trials):
            column[start:stop] = new
        self.trials = Trials._make(column[:stop] for column in self._store)
        self._rows.update(zip(keys, range(start, stop)))

    def scores_of(self, criterion: int, settings: Array) -> Array:
        """One criterion's scores at exactly these settings. Members are run only if it needs them."""
        if self.problem.criteria[criterion].statistics:
            return self.run(settings, as_given=True).guides[:, criterion]
        return self._single_runs(settings)[0].scores[:, criterion]

    def _projected(self, settings: Array) -> Array:
        if not self.problem.equalities:
            return settings
        return projected(self.problem.equalities, self.single_values, settings, self.problem.bounds, self.window.widths)

    def single_values(self, settings: Array) -> Values:
        """The levers and the single runs at these settings, which do not join the record."""
        self._count(len(settings))
        return self.problem.run_single(self._alone, settings)[0]

    def equality_shortfalls(self, settings: Array, values: Values) -> dict[str | Point, Array]:
        """By how much the single runs in `values`, made at `settings`, miss each equality."""
        return (
            shortfalls(self.problem.equalities, self.single_values, settings, values) if self.problem.equalities else {}
        )

    def run_members(self, settings: Array, members: range) -> Iterator[Members]:
        for found in self.problem.run_members(self._pool, settings, members):
            self._count(len(members))
            yield found

    def _count(self, runs: int) -> None:
        self.runs += runs
        self._on_runs(self.runs)

    def _single_runs(self, settings: Array) -> tuple[Trials, Values]:
        """Make the single runs. A criterion with a statistic gets the best possible score until its members are run."""
        problem, count = self.problem, len(settings)
        scores = np.full((count, len(problem.criteria)), -np.inf)
        met = np.ones_like(scores, dtype=bool)
        if not count:
            return Trials(
                settings, np.full_like(settings, np.nan), scores, scores.copy(), met, np.empty(0), np.empty(0)
            ), {}
        values, years_lost = problem.run_single(self._alone, settings)
        values = {**values, **self.equality_shortfalls(settings, values)}
        self._count(count)
        for n, criterion in enumerate(problem.criteria):
            if not criterion.statistics:
                scores[:, n] = criterion.compute(criterion.score, values)
                met[:, n] = _holds(criterion, values)
                years_lost[(years_lost == 0) & ~np.isfinite(scores[:, n])] = _NO_VALUE
        return Trials(
            settings, np.full_like(settings, np.nan), scores, scores.copy(), met, years_lost, np.zeros(count)
        ), values

    def _add_statistics(self, trials: Trials, values: Values, rows: NDArray[np.intp]) -> None:
        problem = self.problem
        settings = trials.settings[rows]
        for row, members in zip(rows.tolist(), self.run_members(settings, range(problem.members)), strict=True):
            trials.share_lost[row] = members.lost / problem.members
            known = {key: column[row] for key, column in values.items()}
            for n, criterion in enumerate(problem.criteria):
                if criterion.statistics:
                    sample = Sample(criterion, members.values, known)
                    trials.scores[row, n] = criterion.compute(criterion.score, sample.values)
                    trials.guides[row, n] = criterion.compute(
                        criterion.score, _extrapolate_probability(sample.values, members)
                    )
                    trials.met[row, n] = _holds(criterion, sample.values)
                    if not np.isfinite(trials.scores[row, n]):
                        trials.years_lost[row] = _NO_VALUE
                    elif not np.isfinite(trials.guides[row, n]):
                        trials.guides[row, n] = trials.scores[row, n]


def _holds(criterion: Criterion, values: Values) -> Mask | bool:
    return is_met(criterion, values) if criterion.role == "subject_to" else True


def rank_of_miss(excess: Array) -> Array:
    """The rank of a candidate that misses the constraints by this many spreads in all."""
    rank: Array = _BEYOND * (1000 + np.log(np.nan_to_num(excess) + 5e-324))  # a logarithm is within 745 of zero
    return rank


def gain(before: float, after: float) -> float:
    """By how much the rank `after` is better: in the objective's unit, as a share of the miss, or in years lost.

    It is infinite from one class to a better one.
    """
    if any(before >= start > after for start in (INFEASIBLE, _MEANINGLESS)):
        return np.inf
    return float((before - after) / (_SHRUNK if before < INFEASIBLE else _BEYOND))


def _extrapolate_probability(values: Values, members: Members) -> Values:
    """Continues each probability a little below 0 and above 1, by how far the nearest member is from the test's limit.

    A probability is flat wherever all members fail or all pass, and would give the search no direction there.
    """
    continued = dict(values)
    for name, missed in members.shortfalls.items():
        kept = missed[~np.isnan(missed)]
        if values.get(name) in (0, 1) and len(kept):
            nearest = max(kept.min(), 0) if values[name] == 0 else min(kept.max(), 0)
            continued[name] = values[name] - 3 * np.arcsinh(nearest / (kept.std() or 1.0)) / len(missed)
    return continued
