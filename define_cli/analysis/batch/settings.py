"""Runs a scenario at many given settings, for sweeps, sensitivity and goal seeking."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.batch.executors import Execution, workers
from define_cli.analysis.batch.failures import FailureCounts, flags_of
from define_cli.analysis.batch.jobs import Job, chunk_size
from define_cli.analysis.query import Query
from define_cli.engine.compile.program import size_name
from define_cli.engine.language.operations import Array, Mask
from define_cli.engine.model.shock import NUMERIC
from define_cli.errors import InputError, argument, listed, nearest, quoted, warn
from define_cli.result.loading import Source, load_scenario
from define_cli.scenario.mistakes import units as unit_mistakes
from define_cli.scenario.overrides import Overrides, without_inputs
from define_cli.scenario.resolve import free_input
from define_cli.scenario.scenario import Scenario


class VariedInput(NamedTuple):
    """Something to vary: a free input, or the amount of the shocks that have one id."""

    name: str
    title: str
    unit: str
    shocks: tuple[int, ...] = ()

    @property
    def constants(self) -> list[str]:
        return [size_name(n) for n in self.shocks] or [self.name]

    def set(self, scenario: Scenario, value: float) -> Scenario:
        if not self.shocks:
            uncertainty = {name: spread for name, spread in scenario.uncertainty.items() if name != self.name}
            return replace(scenario, calibration={**scenario.calibration, self.name: value}, uncertainty=uncertainty)
        shocks = [
            shock._replace(amount=value) if n in self.shocks else shock for n, shock in enumerate(scenario.shocks)
        ]
        return replace(scenario, shocks=tuple(shocks))

    def warnings(self, scenario: Scenario, values: Sequence[float]) -> list[str]:
        shocks = [scenario.shocks[n] for n in self.shocks]
        targets = [shock.target for shock in shocks[:1] if shock.kind != "scale"] if shocks else [self.name]
        return [
            text
            for name in targets
            for text in unit_mistakes.wrong_unit(scenario.model, name, values, argument("vary"))
        ]


def load_to_vary(source: Source, overrides: Overrides, names: Collection[str]) -> Scenario:
    """A scenario in which `names` are to be varied, so that its headings claim no value for them."""
    scenario = load_scenario(source, overrides)
    for name in (name for name in names if name in overrides.inputs):
        both = f"{name} is given to both {argument('inputs')} and {argument('vary')}"
        if find_varied_input(scenario, name).shocks:
            raise InputError(f"{both}. Leave it out of one of them.")
        warn(f"{both}. It is varied, and the value that was set is not used.")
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
    """`values` has a row for each query and a column for each setting."""

    values: Array
    flags: dict[str, NDArray[np.int64]]
    failures: FailureCounts
    outside: Mask  # a row for each name that was watched
    meaningful_until: NDArray[np.int64]  # as in `MemberStatus`


class _Task(NamedTuple):
    job: Job
    queries: Sequence[Query]
    inputs: Mapping[str, Array]
    size: int
    watched: Sequence[str]


def _run(task: _Task) -> Outcomes:
    out = np.empty((len(task.job.cells), task.size))
    status = task.job.run(task.inputs, out)
    at = dict(zip(task.job.cells, out)).__getitem__
    values = np.array([np.broadcast_to(query.value(at), task.size) for query in task.queries])
    outside = np.zeros((len(task.watched), task.size), dtype=bool)
    for row, name in zip(outside, task.watched):
        row[:] = status.outside.get(name, False)
    return Outcomes(
        values=np.where(np.isfinite(values), values, np.nan),
        flags=flags_of(status),
        failures=FailureCounts.of(status),
        outside=outside,
        meaningful_until=status.meaningful_until,
    )


def run_settings(
    scenario: Scenario,
    settings: Mapping[VariedInput, Array],
    queries: Sequence[Query],
    execution: Execution,
    watched: Sequence[str] = (),
) -> Outcomes:
    """Runs the scenario once for each setting. Each varied input has one value for each run."""
    total = len(next(iter(settings.values())))
    job = Job(scenario.to_toml(), tuple(dict.fromkeys(point for query in queries for point in query.points.values())))
    size = chunk_size(scenario, len(job.cells))
    inputs = {constant: values for varied, values in settings.items() for constant in varied.constants}
    tasks = (
        _Task(
            job, queries, {name: values[n : n + size] for name, values in inputs.items()}, min(size, total - n), watched
        )
        for n in range(0, total, size)
    )
    parts, failures = [], FailureCounts()
    execution.report(0, total)
    with workers(execution, math.ceil(total / size), [job]) as pool:
        for part in pool.map(_run, tasks):
            parts.append(part)
            failures.extend(part.failures)
            execution.report(failures.members, total)
    return Outcomes(
        values=np.hstack([part.values for part in parts]),
        flags={name: np.concatenate([part.flags[name] for part in parts]) for name in parts[0].flags},
        failures=failures,
        outside=np.hstack([part.outside for part in parts]),
        meaningful_until=np.concatenate([part.meaningful_until for part in parts]),
    )


def at_setting(scenario: Scenario, settings: Mapping[VariedInput, Array], index: int) -> tuple[Scenario, str]:
    """One of the runs as a scenario of its own, and its setting in words."""
    for varied, values in settings.items():
        scenario = varied.set(scenario, float(values[index]))
    return scenario, ", ".join(f"{varied.name} = {values[index]:.6g}" for varied, values in settings.items())
