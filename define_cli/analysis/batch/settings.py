"""Runs a scenario at many given settings, for sweeps, sensitivity, goal seeking and optimisation."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.executors import Execution, Workers, workers
from define_cli.analysis.batch.failures import FailureCounts, SingleRun, flags_of
from define_cli.analysis.batch.jobs import Job, chunk_size
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.query import Point, Query
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.compile.program import size_name
from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.model.shock import NUMERIC
from define_cli.errors import InputError, argument, by_caller, command, listed, nearest, quoted, warn
from define_cli.result.loading import IDLE_OPTION, Source, load_scenario
from define_cli.scenario.entries.inputs import free_input
from define_cli.scenario.mistakes import units as unit_mistakes
from define_cli.scenario.overrides import Overrides, without_inputs
from define_cli.scenario.scenario import Scenario

_DRAWN_CHUNK = 8192  # few enough runs that a search's generation of candidates keeps several workers busy
_MOST_IN_A_CALL = 4  # a command with more settings is too long to read
UNRESPONSIVE = Code("unresponsive", "warning", "Nothing that was asked for responds to a varied input.")


class VariedInput(NamedTuple):
    """Something to vary: a free input, or the amount of the shocks that have one id."""

    name: str
    title: str
    unit: str
    shocks: tuple[int, ...] = ()

    @property
    def constants(self) -> list[str]:
        return [size_name(n) for n in self.shocks] or [self.name]

    def warnings(self, scenario: Scenario, values: Sequence[float]) -> list[Diagnostic]:
        shocks = [scenario.shocks[n] for n in self.shocks]
        targets = [shock.target for shock in shocks[:1] if shock.kind != "scale"] if shocks else [self.name]
        return [
            text
            for name in targets
            for text in unit_mistakes.wrong_unit(scenario.model, name, values, argument("vary"))
        ]


def with_values(scenario: Scenario, inputs: Iterable[VariedInput], values: Iterable[float]) -> Scenario:
    """The scenario with each input at its value. An input that is set is no longer drawn."""
    chosen = {varied: float(value) for varied, value in zip(inputs, values)}
    free = {varied.name: value for varied, value in chosen.items() if not varied.shocks}
    amounts = {n: value for varied, value in chosen.items() for n in varied.shocks}
    shocks = (shock._replace(amount=amounts[n]) if n in amounts else shock for n, shock in enumerate(scenario.shocks))
    drawn = {name: spread for name, spread in scenario.uncertainty.items() if name not in free}
    return replace(scenario, calibration={**scenario.calibration, **free}, uncertainty=drawn, shocks=tuple(shocks))


def check_range(name: str, low: float, high: float) -> None:
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"{argument('vary')} {name}: give two finite numbers, the lower one first.")


def load_to_vary(source: Source, overrides: Overrides, names: Collection[str]) -> Scenario:
    """Load a scenario in which `names` will be varied. Any value set for them is dropped from its caption."""
    scenario = load_scenario(source, overrides)
    for name in (name for name in names if name in overrides.inputs):
        both = f"{name} is given to both {argument('inputs')} and {argument('vary')}"
        if find_varied_input(scenario, name).shocks:
            raise InputError(f"{both}. Leave it out of one of them.")
        warn(IDLE_OPTION(f"{both}. It is varied, and the value that was set is not used.", name))
    return replace(scenario, overrides=without_inputs(scenario.overrides, names))


def find_varied_input(scenario: Scenario, name: str) -> VariedInput:
    model = scenario.model
    numbers = tuple(n for n, shock in enumerate(scenario.shocks) if shock.id and shock.id == name)
    if not numbers:
        return _varied_free_input(scenario, name)
    if name in model.quantities and model.quantities[name].value is not None:
        raise InputError(
            f'{argument("vary")}: "{name}" is both a free input and the id of a shock. Give the shock another id.'
        )
    shocks = [scenario.shocks[n] for n in numbers]
    if {shock.kind for shock in shocks} not in [{kind} for kind in NUMERIC]:
        raise InputError(
            f"{argument('vary')}: the shocks with the id {quoted(name)} must all have a value, all a scale, or "
            f"all an add; "
            f"they have: {listed(shock.kind for shock in shocks)}. To vary a path, add a shock that scales it."
        )
    target, kind = model.quantities[shocks[0].target], shocks[0].kind
    title = {"value": "", "scale": "Factor on: ", "add": "Added to: "}[kind] + model.label(target.name)
    if shocks[0].among and (others := len({shock.target for shock in shocks}) - 1):
        title += f", and {others:,} like it"
    return VariedInput(name, title, "factor" if kind == "scale" else target.unit, numbers)


def _varied_free_input(scenario: Scenario, name: str) -> VariedInput:
    model = scenario.model
    ids = list(dict.fromkeys(shock.id for shock in scenario.shocks if shock.id))
    try:
        quantity = free_input(model, name, argument("vary"))
    except InputError as error:
        own = [shock.id for shock in scenario.shocks_on(name) if shock.id]
        if match := own[0] if own else nearest(name, ids):
            raise InputError(
                f'{argument("vary")}: {quoted(name)} is not a free input. Did you mean the id "{match}"?'
            ) from None
        known = f"The ids here are: {listed(ids)}." if ids else 'To vary a shock, give it an id = "NAME".'
        raise InputError(f"{error} {known}") from None
    scenario.check_can_vary(name, argument("vary"))
    return VariedInput(name, quantity.description, quantity.unit)


class Outcomes(NamedTuple):
    """The results of a batch of runs. `values` has a row for each query and a column for each run."""

    values: Array
    flags: dict[str, NDArray[np.int64]]
    failures: FailureCounts
    outside: Mask  # a row for each name that was watched
    meaningful_until: NDArray[np.int64]  # as in `MemberStatus`

    @classmethod
    def joined(cls, parts: Sequence["Outcomes"]) -> "Outcomes":
        if len(parts) == 1:
            return parts[0]
        failures = FailureCounts()
        for part in parts:
            failures.extend(part.failures)
        return cls(
            values=np.hstack([part.values for part in parts]),
            flags={name: np.concatenate([part.flags[name] for part in parts]) for name in parts[0].flags},
            failures=failures,
            outside=np.hstack([part.outside for part in parts]),
            meaningful_until=np.concatenate([part.meaningful_until for part in parts]),
        )


class _Task(NamedTuple):
    driver: "Driver"
    settings: Mapping[VariedInput, Array]
    members: range


class Driver(NamedTuple):
    """Evaluates queries at many settings of a scenario: in a single run each or, with `draws`, over an ensemble.

    A query may name a varied input. `watched` names the quantities whose ranges are reported run by run.
    """

    job: Job
    queries: Sequence[Query]
    chunk: int  # the runs that a worker takes at once
    watched: Sequence[str]
    draws: Draws | None

    @classmethod
    def of(
        cls, scenario: Scenario, queries: Sequence[Query], watched: Sequence[str] = (), draws: Draws | None = None
    ) -> "Driver":
        cells = tuple(dict.fromkeys(point for query in queries for point in query.points.values()))
        noisy = tuple(noise.target for noise in draws.noise) if draws else ()
        chunk = chunk_size(scenario, len(cells) + len(noisy) * len(scenario.years))
        job = Job(scenario.to_toml(), cells, noisy)
        return cls(job, queries, min(chunk, _DRAWN_CHUNK) if draws else chunk, watched, draws)

    def run(
        self, pool: Workers, settings: Mapping[VariedInput, Array], members: range = range(1)
    ) -> Iterator[Outcomes]:
        """Yields the outcomes of a few settings at a time, each setting with all its members side by side."""
        total, group = len(next(iter(settings.values()))), max(self.chunk // len(members), 1)
        pieces = [members[n : n + self.chunk] for n in range(0, len(members), self.chunk)]
        groups = ({one: values[n : n + group] for one, values in settings.items()} for n in range(0, total, group))
        done = pool.map(_run, (_Task(self, some, piece) for some in groups for piece in pieces))
        while parts := list(islice(done, len(pieces))):
            yield Outcomes.joined(parts)


def _run(task: _Task) -> Outcomes:
    (job, queries, _, watched, draws), settings, members = task
    count = len(next(iter(settings.values())))
    size = count * len(members)
    inputs = {name: np.tile(values, count) for name, values in draws.inputs(members).items()} if draws else {}
    noise = [np.tile(path, count) for path in draws.paths(members)] if draws else []
    known: dict[str | Point, Value] = {}
    for varied, values in settings.items():
        known[varied.name] = column = np.repeat(values, len(members))
        inputs.update(dict.fromkeys(varied.constants, column))
    out = np.empty((len(job.cells), size))
    status = job.run(inputs, out, noise)
    known.update(zip(job.cells, out))
    values, outside = np.empty((len(queries), size)), np.empty((len(watched), size), dtype=bool)
    for row, query in zip(values, queries):
        row[:] = query.compute(query.expr, known)
    for row, name in zip(outside, watched):
        row[:] = status.outside.get(name, False)
    values[~np.isfinite(values)] = np.nan
    return Outcomes(values, flags_of(status), FailureCounts.of(status), outside, status.meaningful_until)


def run_settings(
    scenario: Scenario,
    settings: Mapping[VariedInput, Array],
    queries: Sequence[Query],
    execution: Execution,
    watched: Sequence[str] = (),
) -> Outcomes:
    """Runs the scenario once for each setting. Each varied input has one value for each run."""
    total, driver = len(next(iter(settings.values()))), Driver.of(scenario, queries, watched)
    parts = []
    execution.report(0, total)
    with workers(execution, math.ceil(total / driver.chunk), [driver.job]) as pool:
        for part in driver.run(pool, settings):
            parts.append(part)
            execution.report(min(len(parts) * driver.chunk, total), total)
    return Outcomes.joined(parts)


def at_setting(scenario: Scenario, settings: Mapping[VariedInput, Array], index: int) -> SingleRun:
    """The run at `index` as a scenario of its own, with the command that repeats it."""
    inputs = {varied.name: float(values[index]) for varied, values in settings.items()}
    options = [f"{argument('inputs')} {name}={value:.15g}" for name, value in inputs.items()]
    call = command("run", by_caller(" ".join([*scenario.given, *options]), f"scenario, inputs={inputs}"))
    name = ", ".join(f"{name} = {value:.6g}" for name, value in inputs.items())
    return SingleRun(with_values(scenario, settings, inputs.values()), name, call * (len(inputs) <= _MOST_IN_A_CALL))
