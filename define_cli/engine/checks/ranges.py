"""What a run passes through without breaking down: values that stop making sense, and the model's regimes."""

import math
from collections.abc import Container, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from define_cli.engine.language.evaluate import History
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model, Quantity
from define_cli.errors import aside, spans

SLACK = 1e-9  # rounding error alone must not take a value out of its range


class Excursion(NamedTuple):
    """The first year in which a quantity was outside its meaningful range."""

    quantity: Quantity
    year: int
    value: float
    in_base_year: bool

    def __str__(self) -> str:
        return self.in_words(self.in_base_year)

    @property
    def side(self) -> str:
        """Where the value lies, as in "negative"."""
        q = self.quantity
        if self.value > q.at_most:
            return f"above {q.at_most:g}"
        return "negative" if q.at_least == 0 else f"below {q.at_least:g}"

    def in_words(self, with_base_year_hint: bool) -> str:
        q = self.quantity
        text = f"{q.name}{aside(q.description)} is {self.side} in {self.year}, at {self.value:.4g}{aside(q.unit)}."
        hints = q.hint * (q.suspect_above == math.inf), q.base_year_hint * with_base_year_hint
        return " ".join(filter(None, [text, *hints]))


def bounded(model: Model) -> list[Quantity]:
    return [q for q in model.quantities.values() if q.at_least > -math.inf or q.at_most < math.inf]


def excursions(model: Model, history: History) -> list[Excursion]:
    """Each quantity that leaves its range, earliest first."""
    return excursions_in(model, history.years, history.columns, history.constants)


def excursions_in(
    model: Model, years: Sequence[int], columns: Mapping[str, Array], constants: Mapping[str, float]
) -> list[Excursion]:
    """The excursions among given values, which may lack some of the model's names."""
    found: list[Excursion] = []
    for q in bounded(model):
        low, high = q.at_least - SLACK, q.at_most + SLACK
        values = columns[q.name].tolist() if q.name in columns else [constants.get(q.name, math.nan)]
        if not (min(values) >= low and max(values) <= high):
            outside = (
                Excursion(q, year, value, year == model.base_year)
                for year, value in zip(years, values)
                if value < low or value > high
            )
            found += islice(outside, 1)
    return sorted(found, key=lambda excursion: excursion.year)


def first_loss(found: Sequence[Excursion]) -> Excursion | None:
    """The excursion that ends a run's meaning; None if only soft ranges were left."""
    return next((excursion for excursion in found if not excursion.quantity.soft_range), None)


def loss_of_meaning(found: Sequence[Excursion], first_year: int) -> str | None:
    """When a run stops meaning anything, its first cause and what to do; None if only soft ranges were left."""
    first = first_loss(found)
    if first is None:
        return None
    if first.year == first_year:
        return f"the run is meaningful in no year: {first} Check the calibration."
    last = first.year - 1
    return f"the run is meaningful only until {last}: {first} End it in {last}, or change the scenario."


def events(model: Model, history: History) -> dict[str, list[int]]:
    """The years after the base year in which each of the model's events holds."""
    return {title: _years_of(test, history) for title, test in model.events.items()}


def notes(model: Model, history: History, within: Container[int] | None = None) -> list[str]:
    """Each of the model's notes whose test holds in some year, or in one of those `within`."""
    return [
        f"in {spans(years)}, {note.text}"
        for note in model.notes
        if (years := [year for year in _years_of(note.when, history) if within is None or year in within])
    ]


def _years_of(test: Formula, history: History) -> list[int]:
    return [year for year, holds in zip(history.years[1:], history.series(test.expr)[1:].tolist()) if holds]
