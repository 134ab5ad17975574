"""Levels, differences and probabilities as the text that a page shows."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from define_cli.analysis.panels import Curve, Panel, change
from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.model import Model
from define_cli.numbers import change_unit, figures


class Reading(NamedTuple):
    """A curve in one year, as text. `level` is None after a collapse, and `difference` is then empty.

    A difference has its sign and, if that is not the level's, its unit.
    """

    level: str | None
    difference: str


def value_in(curve: Curve, year: int) -> float:
    """NaN in a year that the curve lacks."""
    return float(curve.values[list(curve.years).index(year)]) if year in curve.years else math.nan


def readings(panel: Panel, years: Sequence[int]) -> dict[tuple[int, int], Reading]:
    """Return each curve's level and difference from run 0, by run and year."""
    base, unit = panel.curves[0], panel.unit
    gaps = [change(base, curve) for curve in panel.curves[1:] if base.run == 0]
    levels = _alike(panel.curves, years, lambda values: figures(values, unit))
    like = next((text for text in levels.values() if text != "n/a"), "")
    differences = _alike(gaps, years, lambda values: figures(values, unit, 2, signed=True, like=like))
    points = " pp" * (change_unit(unit) == "pp")
    found = {}
    for place in ((curve.run, year) for curve in panel.curves for year in years):
        difference = differences.get(place, "n/a")
        found[place] = Reading(levels.get(place), "" if difference == "n/a" else difference + points)
    return found


def _alike(
    curves: Sequence[Curve], years: Sequence[int], write: Callable[[list[float]], list[str]]
) -> dict[tuple[int, int], str]:
    """Return values by run and year, written with the same decimals. Those from after a collapse are left out."""
    cells = {
        (curve.run, year): value_in(curve, year)
        for curve in curves
        for year in years
        if year <= curve.meaningful_until or year not in curve.years
    }
    return dict(zip(cells, write(list(cells.values()))))


def collapse_in_words(collapse: Diagnostic, model: Model | None) -> str:
    """Return what happens and when, in the model's own words if it has any."""
    if model is None or collapse.year is None or collapse.year <= model.base_year:
        return "the run makes no sense from its start"
    return f"{model.collapse or 'the run collapses'} in {collapse.year}"


def quantile_name(level: float) -> str:
    return "Median" if level == 0.5 else f"{100 * level:g}%"
