"""What a run passes through without breaking down: values that stop making sense, and the model's regimes."""

import math
from typing import NamedTuple

from define_cli.engine.language.evaluate import History
from define_cli.engine.model.model import Model, Quantity

SLACK = 1e-9  # rounding error alone must not take a value out of its range


class Excursion(NamedTuple):
    """The first year in which a quantity was outside its meaningful range."""

    quantity: Quantity
    year: int
    value: float

    def __str__(self) -> str:
        q = self.quantity
        if self.value > q.at_most:
            side = f"above {q.at_most:g}"
        else:
            side = "negative" if q.at_least == 0 else f"below {q.at_least:g}"
        text = f"{q.name} ({q.description}) is {side} in {self.year}, at {self.value:.4g} ({q.unit})."
        return f"{text} {q.hint}" if q.hint and q.suspect_above == math.inf else text


def bounded(model: Model) -> list[Quantity]:
    return [q for q in model.quantities.values() if q.at_least > -math.inf or q.at_most < math.inf]


def excursions(model: Model, history: History) -> list[Excursion]:
    found = []
    for q in bounded(model):
        low, high = q.at_least - SLACK, q.at_most + SLACK
        column = history.columns.get(q.name)
        values = [history.constants[q.name]] if column is None else column.tolist()
        if min(values) < low or max(values) > high:
            year, value = next(pair for pair in zip(history.years, values) if not low <= pair[1] <= high)
            found.append(Excursion(q, year, value))
    return sorted(found, key=lambda excursion: excursion.year)


def events(model: Model, history: History) -> dict[str, list[int]]:
    """The years after the base year in which each of the model's events holds."""
    return {
        title: [year for year, holds in zip(history.years[1:], history.series(test.expr)[1:].tolist()) if holds]
        for title, test in model.events.items()
    }
