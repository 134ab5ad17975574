"""Finds the values that leave their meaningful ranges in a run, and the years of the model's events and notes."""

import math
from collections.abc import Container, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Array, Mask
from define_cli.engine.model.model import Model, Quantity
from define_cli.errors import aside, noun, spans

LOST_MEANING = Code("lost-meaning", "warning", "A value left a range without which the model means nothing.")
SOFT_RANGE = Code("soft-range", "note", "A value left a range that does not end the run's meaning.")
MODEL_NOTE = Code("model-note", "note", "The model has something to say about a turn of this run.")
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


class Ranges(NamedTuple):
    """The meaningful ranges of some names, with slack for rounding. Leaving a `hard` one ends a run's meaning."""

    names: Sequence[str]
    low: Array
    high: Array
    hard: Mask

    @classmethod
    def of(cls, names: Sequence[str], model: Model) -> "Ranges":
        keys = [model.quantities.family_of[name].keys for name in names]
        low = np.array([own.get("at_least", -math.inf) for own in keys]) - SLACK
        high = np.array([own.get("at_most", math.inf) for own in keys]) + SLACK
        return cls(names, low, high, np.array([not own.get("soft_range") for own in keys], dtype=bool))

    def left_by(self, rows: Array) -> Mask:
        """A mask of the values outside their ranges. `rows` has a column for each name."""
        return (rows < self.low) | (rows > self.high)


def bounded_names(model: Model) -> list[str]:
    return model.quantities.where(lambda q: q.at_least > -math.inf or q.at_most < math.inf)


def bounded(model: Model) -> list[Quantity]:
    return [model.quantities[name] for name in bounded_names(model)]


def excursions(model: Model, history: History) -> list[Excursion]:
    """Each quantity that leaves its range, earliest first."""
    return excursions_in(model, history.years, history.columns, history.constants)


def excursions_in(
    model: Model, years: Sequence[int], columns: Mapping[str, Array], constants: Mapping[str, float]
) -> list[Excursion]:
    """The excursions among the given values, which may lack some names. A series' warm-up years are not checked."""
    names, found = bounded_names(model), {}
    fixed, changing = [name for name in names if name not in columns], [name for name in names if name in columns]
    skipped = 0 if model.warm_up is None else sum(year <= model.warm_up for year in years)
    for own, rows, first in (
        (fixed, np.array([[constants.get(name, math.nan) for name in fixed]]), 0),
        (changing, np.array([columns[name] for name in changing]).reshape(-1, len(years)).T[skipped:], skipped),
    ):
        outside = Ranges.of(own, model).left_by(rows)
        for column in np.flatnonzero(outside.any(axis=0)).tolist():
            row = int(outside[:, column].argmax())
            name, year = own[column], years[first + row]
            found[name] = Excursion(model.quantities[name], year, float(rows[row, column]), year == model.base_year)
    return sorted((found[name] for name in names if name in found), key=lambda excursion: excursion.year)


def first_loss(found: Sequence[Excursion]) -> Excursion | None:
    """The excursion that ends a run's meaning; None if only soft ranges were left."""
    return next((excursion for excursion in found if not excursion.quantity.soft_range), None)


def range_diagnostics(model: Model, found: Sequence[Excursion], first_year: int) -> list[Diagnostic]:
    """One warning on the excursion that ends a run's meaning, and a note on each soft range left before that."""
    details = tuple(left.in_words(with_base_year_hint=True) for left in found)
    loss = first_loss(found)
    notes = [
        SOFT_RANGE(str(left), left.quantity.name, left.year, details=() if loss else (detail,))
        for left, detail in zip(found, details)
        if left.quantity.soft_range and not (loss and left.year >= loss.year)
    ]
    if loss is None:
        return notes
    last, cause = loss.year - 1, cause_in_words(model, loss.quantity)
    if loss.year == first_year:
        summary, technical = (
            "the run makes no sense from its start",
            f"meaningful in no year: {loss} Check the calibration.",
        )
    else:
        summary = f"{model.collapse or 'the run loses its meaning'} in {loss.year}"
        technical = f"meaningful only until {last}: {loss} End it in {last}, or change the scenario."
    warning = LOST_MEANING(
        f"{summary}: {cause}. The run is {technical}",
        loss.quantity.name,
        loss.year,
        technical=f"the run is {technical}",
        details=details,
        summary=summary,
        cause=cause,
    )
    return [warning, *notes]


def cause_in_words(model: Model, quantity: Quantity) -> str:
    """What it means that a quantity has left its range: in the model's own words, or else from its description."""
    own = (words for pattern, words in reversed([*model.out_of_range.items()]) if fnmatchcase(quantity.name, pattern))
    subject = noun((quantity.description or quantity.name).partition(": ")[0])
    is_positive = quantity.at_least == 0 and quantity.at_most == math.inf
    return next(own, f"the figure for {subject} {'turns negative' if is_positive else 'leaves its possible range'}")


def events(model: Model, history: History) -> dict[str, list[int]]:
    """The years after the base year in which each of the model's events holds."""
    return {title: _years_of(test, history) for title, test in model.events.items()}


def notes(model: Model, history: History, within: Container[int] | None = None) -> list[Diagnostic]:
    """Each of the model's notes whose test holds in some year, or in one of those `within`."""
    return [
        MODEL_NOTE(f"in {spans(years)}, {note.text}", year=years[0])
        for note in model.notes
        if (years := [year for year in _years_of(note.when, history) if within is None or year in within])
    ]


def _years_of(test: Formula, history: History) -> list[int]:
    return [year for year, holds in zip(history.years[1:], history.series(test.expr)[1:].tolist()) if holds]
