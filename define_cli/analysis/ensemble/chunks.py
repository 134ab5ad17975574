"""One worker's task in an ensemble: draw, run and summarise a chunk of members."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.failures import FailureCounts, flags_of
from define_cli.analysis.batch.lost import PassCounts, is_late, is_lost
from define_cli.analysis.ensemble.quantiles import Counts, count_into
from define_cli.analysis.ensemble.request import Plan
from define_cli.analysis.query import Point, Query
from define_cli.engine.language.operations import Array, Mask
from define_cli.engine.run.status import MemberStatus

IN_BASE = " (base)"
MEMBER_NUMBER = "member number"
MEANINGFUL_UNTIL = "meaningful until"


class Task(NamedTuple):
    plan: Plan
    members: range
    edges: Array | None  # histogram edges for each series; None asks for the values themselves


class ChunkResult(NamedTuple):
    """What a worker returns. `series` has the scenario's rows, followed by any rows of the scenario minus the base."""

    series: Array | Counts
    failures: list[FailureCounts]  # for each job
    votes: list[dict[str, PassCounts]]  # for each job and test
    outcomes: list[dict[str, tuple[Array, Mask]]]  # for each job: each member's value, and whether it is past meaning
    running: NDArray[np.int64]  # for each year, the members that have broken down in no job
    columns: dict[str, NDArray[Any]]  # for the file of members


def run_chunk(task: Task) -> ChunkResult:
    plan, count = task.plan, len(task.members)
    first, last = plan.readings[0].draws, plan.readings[-1].draws
    drawn = [(first.inputs(task.members), first.paths(task.members))]
    drawn.append(drawn[0] if last == first else (last.inputs(task.members), last.paths(task.members)))
    runs = [job.start(inputs, count, noise) for job, (inputs, noise) in zip(plan.jobs, drawn)]

    # The next tile overwrites this one, so the cells that tests and the file of members read are copied out.
    read = [set(reading.points) for reading in plan.readings]
    rows = [{cell: row for row, cell in enumerate(job.cells) if cell in own} for job, own in zip(plan.jobs, read)]
    copied = [np.empty((len(own), count)) for own in rows]
    series = np.empty((len(runs) * plan.series, count)) if task.edges is None else Counts.blank(task.edges)
    size = max(run.tile_size for run in runs)
    for tiles in zip(*(run.tiles(size) for run in runs)):
        members, values = tiles[0][0], [cells for _, cells in tiles]
        for copy, own, cells in zip(copied, rows, values):
            copy[:, members] = cells[list(own.values())]
        _add_tile(task, series, members, [cells[: plan.series] for cells in values])

    statuses = [run.status() for run in runs]
    lookups = [dict(zip(own, cells)).__getitem__ for own, cells in zip(rows, copied)]
    columns: dict[str, NDArray[Any]] = {}
    if plan.readings[0].kept:
        columns = {MEMBER_NUMBER: np.array(task.members), **drawn[0][0], **drawn[1][0]}
        for suffix, reading, status, at in zip(("", IN_BASE), plan.readings, statuses, lookups):
            kept = flags_of(status) | {name: query.value(at) for name, query in reading.kept.items()}
            columns |= {name + suffix: column for name, column in kept.items()}
        columns |= _noise_columns(plan, drawn[0][1])
        columns |= {MEANINGFUL_UNTIL + end: status.meaningful_until for end, status in zip(("", IN_BASE), statuses)}
    return ChunkResult(
        series=series,
        failures=[FailureCounts.of(status) for status in statuses],
        votes=[
            {key: _votes(test, at, status) for key, test in reading.tests.items()}
            for reading, status, at in zip(plan.readings, statuses, lookups)
        ],
        outcomes=[
            {text: _outcome(query, at, status) for text, query in reading.outcomes.items()}
            for reading, status, at in zip(plan.readings, statuses, lookups)
        ],
        running=_running(statuses, plan.years),
        columns=columns,
    )


def _add_tile(task: Task, series: Array | Counts, members: slice, values: Sequence[Array]) -> None:
    """Store or count one tile. `values` has the scenario's cells and any base's, which are replaced by the effect."""
    if len(values) > 1:
        years = len(task.plan.years)
        for n, name in enumerate(task.plan.names):
            if name not in task.plan.readings[0].variables:  # only the base has it, so the base's levels are shown
                values[0][n * years : (n + 1) * years] = values[1][n * years : (n + 1) * years]
        with np.errstate(all="ignore"):
            np.subtract(values[0], values[1], out=values[1])
    for n, part in enumerate(values):
        rows = slice(n * len(part), (n + 1) * len(part))
        if isinstance(series, Counts):
            assert task.edges is not None
            count_into(series.rows(rows), part, task.edges[rows], len(task.plan.quantiles))
        else:
            series[rows, members] = part


def _votes(test: Query, at: Callable[[Point], Array], status: MemberStatus) -> PassCounts:
    answers = test.value(at)
    return PassCounts.of(answers, is_lost(answers, status.meaningful_until, by=test.last_year), status.out_of_range)


def _outcome(query: Query, at: Callable[[Point], Array], status: MemberStatus) -> tuple[Array, Mask]:
    values = np.array(query.value(at), dtype=np.float64)
    return values, is_late(values, status.meaningful_until, by=query.last_year)


def _running(statuses: Sequence[MemberStatus], years: range) -> NDArray[np.int64]:
    lasted = np.min([np.where(status.broke < 0, len(years), status.broke - years[0]) for status in statuses], axis=0)
    broken: NDArray[np.int64] = np.bincount(lasted, minlength=len(years))[: len(years)].cumsum()
    return len(lasted) - broken


def _noise_columns(plan: Plan, paths: list[Array]) -> dict[str, Array]:
    return {
        f"noise {n} on {noise.target}@{year}": row
        for n, (noise, path) in enumerate(zip(plan.readings[0].draws.noise, paths), 1)
        for year, row in zip(plan.years[1:], path)
    }
