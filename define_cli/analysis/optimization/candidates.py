"""Runs candidate settings: each once as the scenario stands, and once for each member of its uncertainty."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from define_cli.analysis.batch.executors import Workers
from define_cli.analysis.batch.jobs import Job, chunk_size
from define_cli.analysis.batch.settings import VariedInput
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.optimization.criteria import Criterion, Statistic, Values, compute, shortfall
from define_cli.analysis.query import Point
from define_cli.engine.language.operations import Array, Value
from define_cli.scenario.scenario import Scenario

_TASK_RUNS = 8192  # few enough that a generation of candidates keeps several workers busy


class Problem(NamedTuple):
    """`bounds` has each lever's low and high. `draws` is None if no criterion has a statistic."""

    scenario: Scenario
    levers: tuple[VariedInput, ...]
    bounds: Array
    objectives: tuple[Criterion, ...]
    constraints: tuple[Criterion, ...]
    draws: Draws | None
    members: int
    seed: int

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return self.objectives + self.constraints

    @property
    def statistics(self) -> dict[str, Statistic]:
        return {name: statistic for criterion in self.criteria for name, statistic in criterion.statistics.items()}

    @property
    def jobs(self) -> tuple[Job, Job]:
        """That of the single runs, and that of the members."""
        queries = [c.query for c in self.criteria], [statistic.query for statistic in self.statistics.values()]
        single, drawn = (tuple(dict.fromkeys(p for query in own for p in query.points.values())) for own in queries)
        noisy = tuple(noise.target for noise in self.draws.noise) if self.draws else ()
        toml = self.scenario.to_toml()
        return Job(toml, single), Job(toml, drawn, noisy)

    def settings(self, positions: Array) -> Array:
        """The levers' values at positions that are 0 at each low bound and 1 at each high one."""
        low, high = self.bounds.T
        settings: Array = np.where(positions == 1, high, low + positions * (high - low))
        return settings

    def scenario_at(self, setting: Array) -> Scenario:
        scenario = self.scenario
        for lever, value in zip(self.levers, setting.tolist()):
            scenario = lever.set(scenario, value)
        return scenario


class Members(NamedTuple):
    """One candidate's members. Both mappings are by the statistic's name."""

    values: dict[str, Array]  # NaN for a member that is lost: it broke down, lost its meaning, or has no value
    shortfalls: dict[str, Array]  # by how much each member misses a probability's test
    lost: int


class _Task(NamedTuple):
    job: Job
    levers: tuple[VariedInput, ...]
    settings: Array  # a row for each candidate
    draws: Draws
    members: range
    statistics: Mapping[str, Statistic]
    end: int


def _run_members(task: _Task) -> list[Members]:
    count, size = len(task.settings), len(task.members)
    columns = np.repeat(task.settings.T, size, axis=1)
    inputs = {name: np.tile(values, count) for name, values in task.draws.inputs(task.members).items()}
    noise = [np.tile(path, count) for path in task.draws.paths(task.members)]
    values, meaningful_until = _run(task.job, task.levers, columns, inputs, noise)

    def by_candidate(value: Value) -> Array:
        return np.where((meaningful_until == task.end) & np.isfinite(value), value, np.nan).reshape(count, size)

    outcomes, shortfalls = {}, {}
    for name, (function, query, _) in task.statistics.items():
        outcomes[name] = by_candidate(compute(query, query.expr, values))
        if function == "prob":
            shortfalls[name] = by_candidate(compute(query, shortfall(query.expr), values))
    lost = np.isnan(list(outcomes.values())).any(axis=0).sum(axis=1).tolist()
    return [Members(_row(outcomes, n), _row(shortfalls, n), lost[n]) for n in range(count)]


def _row(tables: Mapping[str, Array], row: int) -> dict[str, Array]:
    return {name: table[row] for name, table in tables.items()}


def _run(
    job: Job, levers: Sequence[VariedInput], columns: Array, inputs: Mapping[str, Array], noise: Sequence[Array]
) -> tuple[Values, Array]:
    """The levers and cells of each run, and its last meaningful year. `columns` has a row for each lever."""
    out = np.empty((len(job.cells), columns.shape[1]))
    constants = {constant: values for lever, values in zip(levers, columns) for constant in lever.constants}
    status = job.run({**inputs, **constants}, out, noise)
    values: dict[str | Point, Value] = {lever.name: row for lever, row in zip(levers, columns)}
    values.update(zip(job.cells, out))
    return values, status.meaningful_until.astype(np.float64)


class Runner:
    """Counts its runs, and calls `on_runs` with the count whenever it has grown."""

    def __init__(self, problem: Problem, pool: Workers, on_runs: Callable[[int], None]) -> None:
        self.problem = problem
        self.runs = 0
        self._pool, self._on_runs = pool, on_runs
        self._single, self._drawn = problem.jobs
        rows = len(self._drawn.cells) + len(self._drawn.noisy) * len(problem.scenario.years)
        self._task_runs = min(chunk_size(problem.scenario, rows), _TASK_RUNS)

    def single_runs(self, settings: Array) -> tuple[Values, Array]:
        """The levers and the single run's values for each candidate, and its last meaningful year."""
        found = _run(self._single, self.problem.levers, np.ascontiguousarray(settings.T), {}, ())
        self._count(len(settings))
        return found

    def members(self, settings: Array, members: range) -> Iterator[Members]:
        """Each candidate in turn, all on the same draws."""
        problem, size = self.problem, self._task_runs
        assert problem.draws is not None
        draws, statistics, end = problem.draws, problem.statistics, problem.scenario.end
        group = max(size // len(members), 1)
        pieces = [(first, start) for first in range(0, len(settings), group) for start in range(0, len(members), size)]
        tasks = (
            _Task(self._drawn, problem.levers, settings[n : n + group], draws, members[m : m + size], statistics, end)
            for n, m in pieces
        )
        for _, done in groupby(zip(pieces, self._pool.map(_run_members, tasks)), key=lambda pair: pair[0][0]):
            for parts in zip(*(candidates for _, candidates in done)):
                self._count(len(members))
                values, shortfalls, lost = zip(*parts)
                yield Members(_joined(values), _joined(shortfalls), sum(lost))

    def _count(self, runs: int) -> None:
        self.runs += runs
        self._on_runs(self.runs)


def _joined(parts: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
