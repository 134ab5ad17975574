"""One worker's share of an ensemble: draw, run and summarise a range of members."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.failures import FailureCounts, flags_of
from define_cli.analysis.batch.jobs import Job
from define_cli.analysis.ensemble import quantiles
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.query import Point, Query
from define_cli.engine.language.operations import Array

IN_BASE = " (base)"


class Plan(NamedTuple):
    """`jobs` are the scenario's and perhaps its base's. Their first `series` cells get quantiles."""

    jobs: tuple[Job, ...]
    draws: Draws
    series: int
    tests: tuple[Query, ...]
    kept: tuple[Point, ...] | None  # None if no member is stored
    chunk: int


class Task(NamedTuple):
    plan: Plan
    members: range
    edges: Array | None  # None asks for the values themselves


class Share(NamedTuple):
    """`votes` has, for each job and test, the members for which it holds, is known, and holds out of range."""

    values: Array | quantiles.Counts
    failure_counts: list[FailureCounts]
    votes: NDArray[np.int64]
    columns: dict[str, NDArray[Any]]


def run_members(task: Task) -> Share:
    plan = task.plan
    place = {cell: n for n, cell in enumerate(plan.jobs[0].cells)}
    values = np.empty((len(plan.jobs), len(place), len(task.members)))
    failure_counts = [FailureCounts() for _ in plan.jobs]
    outside = np.empty((len(plan.jobs), len(task.members)), dtype=bool)
    pieces: list[dict[str, NDArray[Any]]] = []
    for start in range(0, len(task.members), plan.chunk):
        members = task.members[start : start + plan.chunk]
        inputs, paths = plan.draws.inputs(members), plan.draws.paths(members)
        columns: dict[str, NDArray[Any]] = {"member number": np.array(members), **inputs}
        part = slice(start, start + plan.chunk)
        for job, out, left, failures, suffix in zip(
            plan.jobs, values[:, :, part], outside[:, part], failure_counts, ("", IN_BASE)
        ):
            status = job.run(inputs, out, paths)
            flags = flags_of(status)
            left[:] = flags["out of range"]
            failures.extend(FailureCounts.of(status))
            columns |= {name + suffix: flag for name, flag in flags.items()}
            columns |= {f"{point}{suffix}": out[place[point]] for point in plan.kept or ()}
        if plan.kept is not None:
            pieces.append(columns | _noise_columns(plan, paths))
    stored = {name: np.concatenate([piece[name] for piece in pieces]) for name in (pieces[0] if pieces else ())}

    votes = np.zeros((len(plan.jobs), len(plan.tests), 3), dtype=np.int64)
    for n, out in enumerate(values):
        for m, test in enumerate(plan.tests):
            holds = test.value({point: out[place[point]] for point in test.points.values()}.__getitem__)
            votes[n, m] = (holds == 1).sum(), (~np.isnan(holds)).sum(), ((holds == 1) & outside[n]).sum()

    if len(values) > 1:
        with np.errstate(all="ignore"):
            np.subtract(values[0], values[1], out=values[1])
    series = values[:, : plan.series].reshape(-1, len(task.members))
    if task.edges is None:
        return Share(series, failure_counts, votes, stored)
    series.sort(axis=1)
    return Share(quantiles.count(series, task.edges), failure_counts, votes, stored)


def _noise_columns(plan: Plan, paths: list[Array]) -> dict[str, Array]:
    first = min(cell.year for cell in plan.jobs[0].cells) + 1
    return {
        f"noise {n} on {noise.target}@{first + step}": row
        for n, (noise, path) in enumerate(zip(plan.draws.noise, paths), 1)
        for step, row in enumerate(path)
    }
