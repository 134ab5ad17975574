"""Runs a scenario many times on random draws, and summarises the members."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli import files, limits
from define_cli.analysis.batch.executors import Execution, workers
from define_cli.analysis.batch.failures import FailureCounts
from define_cli.analysis.batch.jobs import Job, chunk_size
from define_cli.analysis.ensemble import quantiles as ranks
from define_cli.analysis.ensemble.chunks import IN_BASE, Plan, Share, Task, run_members
from define_cli.analysis.ensemble.sampling import Draws, draws_for
from define_cli.analysis.query import Point, Query, read_point, read_test
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument
from define_cli.result.ensemble import EFFECT, Ensemble
from define_cli.result.formats import parquet
from define_cli.result.studies import FLAGS, Measure
from define_cli.scenario import mistakes
from define_cli.scenario.scenario import Scenario

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_HELD_VALUES = 20_000_000  # what one process holds at a time, whatever the number of members


class EnsembleRequest(NamedTuple):
    """What is asked of an ensemble. `keep` says what goes into `members_file` beside the draws."""

    names: Sequence[str] | None = None
    quantiles: Sequence[float] = QUANTILES
    tests: Sequence[str] = ()
    members_file: Path | None = None
    keep: Sequence[str] = ()


class _Totals(NamedTuple):
    quantiles: Array
    means: Array
    rank_error: float
    failure_counts: list[FailureCounts]
    votes: NDArray[np.int64]


def run_ensemble(
    scenario: Scenario, base: Scenario | None, members: int, seed: int, request: EnsembleRequest, execution: Execution
) -> Ensemble:
    if not 1 <= members <= limits.MEMBERS:
        raise InputError(f"the number of members must be from 1 to the limit of {limits.MEMBERS:,}, not {members:,}.")
    shares = tuple(sorted(set(request.quantiles)))
    if not 0 < len(shares) <= 101 or not all(0 <= share <= 1 for share in shares):
        raise InputError("give 1 to 101 quantiles, each a fraction from 0 to 1, as in 0.05,0.5,0.95.")
    if base is not None and base.years[0] != scenario.years[0]:
        raise InputError(f"{scenario.label} and {base.label} have different base years, so they cannot be compared.")
    scenarios = [scenario] if base is None else [scenario, replace(base, end=scenario.end)]
    names = list(dict.fromkeys(request.names or scenario.model.indicators))
    plan = _plan(scenarios, draws_for(scenario, base, seed), names, request)
    with _members_writer(request.members_file, scenario, seed) as store:
        totals = _gather(plan, members, shares, execution, store)
        warnings = [
            f"{one.label}: {warning}" if base else warning
            for one, failures in zip(scenarios, totals.failure_counts)
            for warning in _warnings(one, plan.draws, failures)
        ]
        warnings += [warning for test in plan.tests for warning in test.warnings(scenario.model, argument("prob"))]

    model, count = scenario.model, len(scenario.years)
    tables = totals.quantiles.reshape(len(scenarios), len(names), count, len(shares))
    measures = [
        {
            name: Measure(model.label(name), model.quantities[name].unit, rows.T.copy())
            for name, rows in zip(names, table)
        }
        for table in tables
    ]
    keys = [name + suffix for suffix, _ in zip(("", EFFECT), scenarios) for name in names]
    about = {
        "kind": "ensemble",
        "model": model.name,
        "scenario": scenario.to_toml(),
        "base": base.label if base else "",
        "base_scenario": base.to_toml() if base else "",
        "members": members,
        "seed": seed,
        "rank_error": totals.rank_error,
        "troubles": totals.failure_counts[0].to_dict(),
        "base_troubles": totals.failure_counts[1].to_dict() if base else None,
        "probabilities": [
            {
                "test": test.text,
                **_probability(votes[0], members),
                "base": _probability(votes[1], members) if base else None,
            }
            for test, votes in zip(plan.tests, totals.votes.swapaxes(0, 1).tolist())
        ],
        "means": {
            key: [mean if math.isfinite(mean) else None for mean in row]
            for key, row in zip(keys, totals.means.reshape(-1, count).tolist())
        },
        "consistent": all(failures.consistent for failures in totals.failure_counts),
        "warnings": warnings,
    }
    effects = measures[1] if base else {}
    return Ensemble(
        scenario.label, base.label if base else "", members, scenario.years, shares, measures[0], effects, about
    )


def _plan(scenarios: Sequence[Scenario], draws: Draws, names: Sequence[str], request: EnsembleRequest) -> Plan:
    tests: list[Query] = []
    kept: list[Point] = []
    for scenario in scenarios:
        for name in names:
            scenario.model.quantity(name, argument("variables"))
        tests = [read_test(text, scenario, argument("prob")) for text in request.tests]
        kept = [point for text in request.keep for point in _points(text, scenario)]
    if request.keep and not request.members_file:
        raise InputError(f"{argument('keep')} says what goes into the file of members. Add {argument('members')} FILE.")
    years = scenarios[0].years
    series = [Point(name, year) for name in names for year in years]
    kept = list(dict.fromkeys(kept or (Point(name, years[-1]) for name in names)))
    cells = tuple(dict.fromkeys([*series, *kept, *(point for test in tests for point in test.points.values())]))
    if len(cells) > limits.ENSEMBLE_VALUES:
        raise InputError(
            f"variables times years are past the limit of {limits.ENSEMBLE_VALUES:,}. Ask for fewer "
            f"{argument('variables')}."
        )
    noisy = tuple(noise.target for noise in draws.noise)
    jobs = tuple(Job(scenario.to_toml(), cells, noisy) for scenario in scenarios)
    chunk = min(chunk_size(scenario, len(cells) * len(jobs) + len(noisy) * len(years)) for scenario in scenarios)
    return Plan(jobs, draws, len(series), tuple(tests), tuple(kept) if request.members_file else None, chunk)


def _points(text: str, scenario: Scenario) -> list[Point]:
    if text in scenario.program.equations:
        return [Point(text, year) for year in scenario.years]
    return [read_point(text, scenario, argument("keep"))]


def _gather(
    plan: Plan, members: int, shares: Sequence[float], execution: Execution, store: Callable[[Share], None]
) -> _Totals:
    rows = len(plan.jobs) * len(plan.jobs[0].cells)
    span = plan.chunk * min(max(_HELD_VALUES // (rows * plan.chunk), 1), 4)
    first = range(min(span, members))
    # Stored members come back whole, so their tasks stay small.
    stride = span if plan.kept is None else plan.chunk
    # Nothing else can start before the first members are in, so they are shared out in smaller pieces.
    piece = plan.chunk // 2
    failure_counts = [FailureCounts() for _ in plan.jobs]
    votes = np.zeros((len(plan.jobs), len(plan.tests), 3), dtype=np.int64)

    with workers(execution, math.ceil(members / piece)) as pool:

        def results(among: range, size: int, edges: Array | None) -> Iterator[Any]:
            tasks = (Task(plan, among[start : start + size], edges) for start in range(0, len(among), size))
            for share in pool.map(run_members, tasks):
                for failures, more in zip(failure_counts, share.failure_counts):
                    failures.extend(more)
                votes[...] += share.votes
                store(share)
                execution.report(failure_counts[0].members, members)
                yield share.values

        execution.report(0, members)
        ordered = np.empty((len(plan.jobs) * plan.series, len(first)))
        for start, values in zip(first[::piece], results(first, piece, None), strict=True):
            ordered[:, start : start + piece] = values
        ordered.sort(axis=1)
        edges = ranks.edges_from(ordered, shares)
        counts = ranks.count(ordered, edges)
        if members == len(first):
            return _Totals(ranks.exact(ordered, shares), counts.means, 0.0, failure_counts, votes)
        del ordered
        for more in results(range(len(first), members), stride, edges):
            counts = counts.plus(more)
    values, error = ranks.estimated(counts, edges, shares)
    return _Totals(values, counts.means, error, failure_counts, votes)


@contextmanager
def _members_writer(path: Path | None, scenario: Scenario, seed: int) -> Iterator[Callable[[Share], None]]:
    def meaning(column: str) -> tuple[str, str]:
        name = column.removesuffix(IN_BASE)
        quantity = scenario.model.quantities.get(name.partition("@")[0].split(" ")[-1])
        if name in FLAGS or name == "member number" or quantity is None:
            return FLAGS.get(name, ("count", "The member's number, from 0"))
        return quantity.unit, quantity.description

    about = {"kind": "members", "model": scenario.model.name, "scenario": scenario.to_toml(), "seed": seed}
    writers: list[Any] = []
    with ExitStack() as stack:
        file = stack.enter_context(files.replacing(path)) if path else None

        def store(share: Share) -> None:
            if file:
                table = parquet.as_table(share.columns, {name: meaning(name) for name in share.columns}, about)
                if not writers:
                    writers.append(stack.enter_context(parquet.writer(file, table.schema)))
                writers[0].write_table(table)

        yield store


def _probability(votes: Sequence[int], members: int) -> dict[str, Any]:
    """Among the members for which it is known. The bounds count the others as all false, and as all true."""
    holds, known, outside = votes
    share = holds / known if known else None
    return {
        "probability": share,
        "standard_error": None if share is None else math.sqrt(share * (1 - share) / known),
        "holds": holds,
        "holds_out_of_range": outside,
        "unknown": members - known,
        "bounds": [holds / members, (holds + members - known) / members],
    }


def _warnings(scenario: Scenario, draws: Draws, failures: FailureCounts) -> list[str]:
    troubles = failures.warnings("members", lambda number: (draws.member(scenario, number), f"member {number}"))
    return mistakes.before_run(scenario) + troubles
