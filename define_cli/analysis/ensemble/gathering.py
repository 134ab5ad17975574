"""Shares an ensemble's members out to workers, and adds up what comes back, always in the members' order.

There are two stages. The first members come back with all their values. If there are no more members, those values give
exact quantiles. Otherwise they set the edges of histograms, in which workers count the rest, as `quantiles` explains.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.executors import Execution, Workers, workers
from define_cli.analysis.batch.failures import FailureCounts
from define_cli.analysis.batch.lost import PassCounts
from define_cli.analysis.ensemble import quantiles
from define_cli.analysis.ensemble.chunks import Task, run_chunk
from define_cli.analysis.ensemble.request import Plan
from define_cli.engine.language.operations import Array, Mask

_ROWS_SORTED_AT_ONCE = 32
_Columns = Sequence[NDArray[Any]]  # each has a row for each series
# Takes a chunk's columns for the file of members.
Store = Callable[[Mapping[str, NDArray[Any]]], None]


class Totals(NamedTuple):
    """The summary of all members. `quantiles`, `means` and `members_with_value` have a row for each job's series."""

    quantiles: Array
    means: Array
    members_with_value: NDArray[np.int64]
    rank_error: float
    failures: list[FailureCounts]  # for each job
    votes: list[dict[str, PassCounts]]  # for each job and test
    outcomes: list[dict[str, tuple[Array, Mask]]]  # as in `ChunkResult`
    running: NDArray[np.int64]  # for each year, the members that have broken down in no job


def gather(plan: Plan, members: int, execution: Execution, store: Store) -> Totals:
    first, rest = range(members)[: plan.held_whole], range(members)[plan.held_whole :]
    # Nothing else can start before the first members are in, so they go out in halves of chunks.
    half = plan.chunk // 2
    with workers(execution, math.ceil(members / half), plan.jobs) as pool:
        collector = _Collector(plan, members, pool, execution, store)
        parts = list(collector.series(first, half, None))
        if not rest:
            levels, known, means = _of_sorted_rows(parts, partial(_exactly, plan), execution)
            return collector.totals(levels, means, known, 0.0)
        edges, *counted = _of_sorted_rows(parts, partial(_edges_and_counts, plan), execution)
        counts = quantiles.Counts(*counted)
        del parts
        for more in collector.series(rest, plan.chunk, edges):
            counts.add(more)
    estimates, rank_error = quantiles.estimated(counts, edges, plan.quantiles)
    return collector.totals(estimates, counts.means, counts.members, rank_error)


def _exactly(plan: Plan, ordered: Array) -> _Columns:
    return quantiles.exact(ordered, plan.quantiles), *quantiles.known_and_means(ordered)


def _edges_and_counts(plan: Plan, ordered: Array) -> _Columns:
    edges = quantiles.edges_from(ordered, plan.quantiles)
    return edges, *quantiles.count_sorted(ordered, edges)


def _of_sorted_rows(parts: list[Array], summarise: Callable[[Array], _Columns], execution: Execution) -> _Columns:
    """Join the parts, and summarise a few sorted rows at a time, in threads, since the workers are idle then."""

    def some(start: int) -> _Columns:
        ordered = np.hstack([part[start : start + _ROWS_SORTED_AT_ONCE] for part in parts])
        ordered.sort(axis=1)
        return summarise(ordered)

    with ThreadPoolExecutor(execution.jobs) as threads:
        summaries = threads.map(some, range(0, max(len(parts[0]), 1), _ROWS_SORTED_AT_ONCE))
        return [np.concatenate(pieces) for pieces in zip(*summaries)]


class _Collector:
    """Keeps the totals that both stages add to."""

    def __init__(self, plan: Plan, members: int, pool: Workers, execution: Execution, store: Store) -> None:
        self.plan, self.members, self.pool, self.execution, self.store = plan, members, pool, execution, store
        self.failures = [FailureCounts() for _ in plan.jobs]
        self.votes = [dict.fromkeys(reading.tests, PassCounts()) for reading in plan.readings]
        self.outcomes = [
            {text: (np.empty(members), np.empty(members, dtype=bool)) for text in reading.outcomes}
            for reading in plan.readings
        ]
        self.running = np.zeros(len(plan.years), dtype=np.int64)
        execution.report(0, members)

    def totals(self, levels: Array, means: Array, with_value: NDArray[np.int64], rank_error: float) -> Totals:
        return Totals(levels, means, with_value, rank_error, self.failures, self.votes, self.outcomes, self.running)

    def series(self, members: range, size: int, edges: Array | None) -> Iterator[Any]:
        """Runs members in tasks of `size`, and gives each task's values, or with edges its counts."""
        tasks = (Task(self.plan, members[start : start + size], edges) for start in range(0, len(members), size))
        for result in self.pool.map(run_chunk, tasks):
            for job, failures in enumerate(self.failures):
                rows = slice(failures.members, failures.members + result.failures[job].members)
                for text, (values, late) in self.outcomes[job].items():
                    values[rows], late[rows] = result.outcomes[job][text]
                failures.extend(result.failures[job])
                self.votes[job] = {key: so_far.plus(result.votes[job][key]) for key, so_far in self.votes[job].items()}
            self.running += result.running
            self.store(result.columns)
            self.execution.report(self.failures[0].members, self.members)
            yield result.series
