"""Warnings about a user's model that is valid, but probably not what was meant."""

import math
from collections.abc import Collection, Iterator, Sequence

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.model.base_year import follows_inputs_alone
from define_cli.engine.model.model import Model, Quantity
from define_cli.engine.run.single import derive, simulate
from define_cli.errors import DefineError, listed
from define_cli.numbers import rounded
from define_cli.scenario.scenario import Scenario

PLACEHOLDER = Code("placeholder", "warning", "A base-year value is a 0 that means nothing.")
DOUBTFUL_START = Code("doubtful-start", "warning", "A model's opening values are probably not those that were meant.")


def model_mistakes(scenario: Scenario) -> list[Diagnostic]:
    found = list(scenario.model.diagnostics)
    try:
        return [*found, *_inferred_stocks(scenario), *_lagged_placeholders(scenario), *_mixed_start(scenario)]
    except DefineError:  # the run itself reports a year that cannot be computed
        return found


def placeholders(model: Model, names: Sequence[str]) -> Iterator[Diagnostic]:
    """Warn of the names whose base-year value is only a placeholder zero, if there are any."""
    zeroed = follows_inputs_alone(model) if names and model.start_at_zero else set()
    if found := [name for name in dict.fromkeys(names) if name in zeroed]:
        yield PLACEHOLDER(
            f"the 0 of {listed(found, 3)} in {model.base_year} is a placeholder. Read from {model.base_year + 1} on.",
            found[0],
            model.base_year,
        )


def _inferred_stocks(scenario: Scenario) -> Iterator[Diagnostic]:
    model = scenario.model
    values = derive(scenario.program, scenario.calibration) if model.inferred_stocks else {}
    for name in model.inferred_stocks:
        if values[name]:
            yield DOUBTFUL_START(
                f'{model.quantities[name].file}: "{name}" builds on its own past and has no base-year value, so it '
                f"starts at {rounded(values[name])}, as if it had always grown with the economy. "
                'Give it a "value", such as 0, or a "rule".',
                name,
            )


def _lagged_placeholders(scenario: Scenario) -> Iterator[Diagnostic]:
    """Warn if a lag reads a placeholder zero. With `r = "r_bar"`, the first year would pay no interest, for example."""
    model = scenario.model
    readers = _lag_readers(model, follows_inputs_alone(model)) if model.start_at_zero else {}
    if not readers:
        return
    first = model.base_year + 1
    history = simulate(scenario.program, scenario.calibration, first)
    for name, own in readers.items():
        held = history.with_columns({name: history.columns[name][[1, 1]]})
        pairs = ((q, [evaluate(q.equation.expr, h.in_year(first)) for h in (history, held)]) for q in own if q.equation)
        if moved := [q.name for q, (actual, meant) in pairs if not math.isclose(actual, meant)]:
            yield DOUBTFUL_START(
                f'{model.quantities[name].file}: start.rest = "zero" starts "{name}" at 0, although its equation '
                f"gives {rounded(history.columns[name][1])}. That 0 goes into {listed(moved, 4)} in year {first}. "
                f'Give "{name}" a "value" or a "rule", or exogenous = true.',
                name,
            )


def _mixed_start(scenario: Scenario) -> Iterator[Diagnostic]:
    """Warn if all opening stocks are zero, as for an economy that starts from nothing, but derived flows are not."""
    model = scenario.model
    if model.start_at_zero or model.quantities.where(
        lambda q: q.kind == "variable" and (q.rule or q.previous or q.before)
    ):
        return
    variables = set(model.quantities.where(lambda q: q.kind == "variable"))
    if {scenario.calibration.get(name, value) for name, value in model.inputs.items() if name in variables} != {0}:
        return
    lagged = _lag_readers(model, variables.difference(model.inputs) - follows_inputs_alone(model))
    values = derive(scenario.program, scenario.calibration) if lagged else {}
    if derived := [f"{name} = {rounded(values[name])}" for name in lagged if abs(values[name]) > 1e-12]:
        yield DOUBTFUL_START(
            f'model "{model.name}": every opening value that is given is 0, but the base year is derived with '
            f"{listed(derived, 4)}, which the next year reads. To start all variables from zero, write "
            'start.rest = "zero" in model.toml; otherwise give each of these a "value".'
        )


def _lag_readers(model: Model, names: Collection[str]) -> dict[str, list[Quantity]]:
    """For each of the names that is read with a lag, the variables that read it."""
    found: dict[str, dict[str, Quantity]] = {}
    for reader, ref in model.quantities.formulas("equation").readings(names, lagged=True):
        found.setdefault(ref.name, {})[reader] = model.quantities[reader]
    return {name: list(readers.values()) for name, readers in found.items()}
