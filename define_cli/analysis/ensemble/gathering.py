"""Shares an ensemble's members out to workers, and adds up what comes back, always in the members' order.

There are two stages. The first members come back with all their values. If there are no more members, those values give
exact quantiles. Otherwise they set the edges of histograms, in which workers count the rest, as `quantiles` explains.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.executors import Execution, Workers, workers
from define_cli.analysis.batch.failures import FailureCounts
from define_cli.analysis.batch.lost import PassCounts
from define_cli.analysis.ensemble import quantiles
from define_cli.analysis.ensemble.chunks import ChunkResult, Task, run_chunk
from define_cli.analysis.ensemble.request import Plan
from define_cli.engine.language.operations import Array

_ROWS_SORTED_AT_ONCE = 32
_Columns = Sequence[NDArray[Any]]  # each has a row for each series
# Takes a chunk's columns for the file of members.
Store = Callable[[Mapping[str, NDArray[Any]]], None]


class Totals:
    """The summary of all members. `quantiles`, `means` and `members_with_value` have a row for each job's series."""

    quantiles: Array
    means: Array
    members_with_value: NDArray[np.int64]
    rank_error = 0.0

    def __init__(self, plan: Plan, members: int) -> None:
        self.failures = [FailureCounts() for _ in plan.jobs]
        self.votes = [dict.fromkeys(reading.tests, PassCounts()) for reading in plan.readings]
        self.outcomes = [  # as in `ChunkResult`
            {text: (np.empty(members), np.empty(members, dtype=bool)) for text in reading.outcomes}
            for reading in plan.readings
        ]
        self.running = np.zeros(len(plan.years), dtype=np.int64)  # by year, the members that broke down in no job

    def add(self, chunk: ChunkResult) -> None:
        """Add all that a chunk gives, other than its series."""
        for job, failures in enumerate(self.failures):
            rows = slice(failures.members, failures.members + chunk.failures[job].members)
            for text, (values, late) in self.outcomes[job].items():
                values[rows], late[rows] = chunk.outcomes[job][text]
            failures.extend(chunk.failures[job])
            self.votes[job] = {key: so_far.plus(chunk.votes[job][key]) for key, so_far in self.votes[job].items()}
        self.running += chunk.running


def gather(plan: Plan, members: int, execution: Execution, store: Store) -> Totals:
    first, rest = range(members)[: plan.held_whole], range(members)[plan.held_whole :]
    # Nothing else can start before the first members are in, so they go out in halves of chunks.
    totals, half = Totals(plan, members), plan.chunk // 2

    def series(pool: Workers, some: range, size: int, edges: Array | None) -> Iterator[Any]:
        """Run members in tasks of `size`, and yield each task's values, or with edges its counts."""
        for chunk in pool.map(run_chunk, (Task(plan, some[n : n + size], edges) for n in range(0, len(some), size))):
            totals.add(chunk)
            store(chunk.columns)
            execution.report(totals.failures[0].members, members)
            yield chunk.series

    with workers(execution, math.ceil(members / half), plan.jobs) as pool:
        execution.report(0, members)
        parts = list(series(pool, first, half, None))
        if not rest:
            exact = _of_sorted_rows(parts, partial(_exactly, plan), execution)
            totals.quantiles, totals.members_with_value, totals.means = exact
            return totals
        edges, *counted = _of_sorted_rows(parts, partial(_edges_and_counts, plan), execution)
        counts = quantiles.Counts(*counted)
        del parts
        for more in series(pool, rest, plan.chunk, edges):
            counts.add(more)
    totals.quantiles, totals.rank_error = quantiles.estimated(counts, edges, plan.quantiles)
    totals.members_with_value, totals.means = counts.members, counts.means
    return totals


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
