"""Turns the positions of a model's levers into the entries of a scenario file."""

import math
from collections.abc import Mapping
from itertools import groupby
from typing import Any

import numpy as np

from define_cli import limits
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.formula import NAME
from define_cli.engine.model.fields import as_number, as_year
from define_cli.engine.model.model import Lever, LeverShock, Quantity
from define_cli.engine.model.reading.levers import POSITION, START, round_step
from define_cli.errors import InputError, quoted, suggest
from define_cli.numbers import is_fraction
from define_cli.scenario.scenario import Scenario


def lever_entries(scenario: Scenario, positions: Mapping[str, float], start: int | None = None) -> dict[str, Any]:
    """The `calibration` and `shock` keys of a file that extends `scenario`. A lever at rest adds nothing.

    `positions` names levers, or any free inputs. The shocks begin in `start`, by default the model's `lever_start`.
    """
    if len(positions) > limits.LEVERS:
        raise InputError(f"the positions are past the limit of {limits.LEVERS} levers.")
    model = scenario.model
    start = min(model.lever_start, scenario.end) if start is None else as_year(start, "the levers' start")
    if not model.base_year < start <= scenario.end:
        raise InputError(f"the levers' start is {start}, and must lie from {model.base_year + 1} to {scenario.end}.")
    calibration: dict[str, float] = {}
    shocks: list[dict[str, Any]] = []
    # The model's order, so that the order in which levers were moved does not matter.
    for name in [*(name for name in model.levers if name in positions), *sorted(positions.keys() - model.levers)]:
        lever = find_lever(scenario, name)
        position = as_number(positions[name], f"the lever {quoted(name)}")
        if position == resting_position(lever, scenario):
            continue
        if not lever.low <= position <= lever.high:
            raise InputError(
                f"the lever {quoted(name)} goes from {lever.low:g} to {lever.high:g}, not to {position:g}."
            )
        if lever.input:
            calibration[lever.input] = position
        for _, members in groupby(
            lever.shocks, lambda shock: (shock.table, shock.amount.source) if shock.table else id(shock)
        ):
            shocks.append(_entry(lever, next(members), position, start))
    return {key: value for key, value in {"calibration": calibration, "shock": shocks}.items() if value}


def resting_position(lever: Lever, scenario: Scenario) -> float:
    """The position at which a lever changes nothing in the scenario."""
    return scenario.calibration.get(lever.input, lever.rest)


def find_lever(scenario: Scenario, name: str) -> Lever:
    """Return the model's lever of this name, or else make up a lever for the free input of this name."""
    model = scenario.model
    if name in model.levers:
        return model.levers[name]
    quantity = model.quantities.get(name)
    if quantity is None or quantity.value is None:
        advice = suggest(name, model.levers) if model.levers else ""
        raise InputError(
            f'{quoted(name)} is neither a lever nor a free input of model "{model.name}". {advice}'.strip()
        )
    low, high = _range_around(scenario.calibration.get(name, quantity.value), quantity)
    return Lever(
        name,
        label=model.label(name),
        description=f"The free input {name}" + f", in {model.base_year}" * (quantity.kind == "variable") + ".",
        unit=quantity.unit,
        low=low,
        high=high,
        step=round_step(low, high),
        group="Other inputs",
        rest=quantity.value,
        input=name,
    )


def _range_around(value: float, quantity: Quantity) -> tuple[float, float]:
    """A slider's range: half the value to either side, in round figures, within the quantity's own range."""
    reach = abs(value) / 2 if abs(value) > 1e-300 else 0.1 if is_fraction(quantity.unit) else 1.0
    low, high = (float(f"{end:.2g}") for end in (value - reach, value + reach))
    within = max(low, min(quantity.at_least, value)), min(high, max(quantity.at_most, value))
    return within if within[0] < within[1] else (low, high)


def _entry(lever: Lever, shock: LeverShock, position: float, start: int) -> dict[str, Any]:
    given = {POSITION: position, START: start}
    amount: float | str
    if shock.kind == "expression":
        texts = {name: f"({value!r})" if value < 0 else repr(value).removesuffix(".0") for name, value in given.items()}
        amount = NAME.sub(
            lambda name: texts.get(name[0], name[0]), shock.amount.source if shock.table else shock.amount.text
        )
    else:
        # Rounded, so that 1 - 0.9 is written as 0.1.
        amount = float(f"{evaluate(shock.amount.expr, lambda ref: np.float64(given[ref.name])):.15g}")
        if not math.isfinite(amount):
            raise InputError(f'the lever "{lever.name}" has no value at {position:g}: {shock.amount.text} is {amount}.')
    targets = dict(zip(("target", "over"), shock.table or [shock.target]))
    return {**targets, "from": start, shock.kind: amount}
