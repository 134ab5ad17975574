"""Warns that a run's last year is not the end of the story: a variable still rises, or has turned up again."""

from collections.abc import Iterator, Mapping

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model
from define_cli.engine.model.trends import Trend

STILL_RISING = Code("still-rising", "note", "Warming, or another variable that should settle, rises in the last year.")
REBOUND = Code("rebound", "note", "Emissions, or another variable that should stay down, have risen from their low.")


def unsettled(model: Model, columns: Mapping[str, Array], last_year: int) -> Iterator[Diagnostic]:
    """A note for each of the model's trends that shows in a run that ends in `last_year`."""
    for trend in model.trends:
        values = columns[trend.name]
        find = _rise if trend.kind == "rises" else _rebound
        if len(values) > 1 and np.isfinite(values).all() and (found := find(trend, model, values, last_year)):
            yield found._replace(routine=True)


def _rise(trend: Trend, model: Model, values: Array, year: int) -> Diagnostic | None:
    years = min(trend.years, len(values) - 1)
    rate = float(values[-1] - values[-1 - years]) / years
    if rate < trend.least:
        return None
    span = f"in the {years} years to {year}" if years > 1 else f"in {year}"
    said = f"{model.label(trend.name)} still rose by {_amount(f'{rate:.2g}', trend, model)} a year {span}."
    return STILL_RISING(f"{said} {trend.text}".strip(), trend.name, year, rate=rate, last=float(values[-1]))


def _rebound(trend: Trend, model: Model, values: Array, year: int) -> Diagnostic | None:
    """A note if the variable has risen from its low: the lowest value that lies `least` or more under an
    earlier one.
    """
    fallen = np.where(np.maximum.accumulate(values) - values >= trend.least, values, np.inf)
    low, last, low_year = float(fallen.min()), float(values[-1]), model.base_year + int(fallen.argmin())
    if last - low < trend.least:
        return None
    said = (
        f"{model.label(trend.name)} rebounded from {_amount(f'{low:.3g}', trend, model)} in {low_year} "
        f"to {last:.3g} in {year}."
    )
    return REBOUND(f"{said} {trend.text}".strip(), trend.name, year, low=low, low_year=low_year, last=last)


def _amount(number: str, trend: Trend, model: Model) -> str:
    return f"{float(number):,.12g} {model.quantities[trend.name].unit}".strip()
