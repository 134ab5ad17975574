"""Levels, differences and probabilities as the text that a page shows."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from define_cli.analysis.panels import Curve, Panel, change
from define_cli.numbers import change_unit, figures


class Reading(NamedTuple):
    """A curve in one year, as text. `difference` has its sign and, if that is not the level's, its unit."""

    level: str
    difference: str
    meaningful: bool


def value_in(curve: Curve, year: int) -> float:
    """NaN in a year that the curve lacks."""
    return float(curve.values[list(curve.years).index(year)]) if year in curve.years else math.nan


def readings(panel: Panel, years: Sequence[int]) -> dict[tuple[int, int], Reading]:
    """Each curve's level and difference from run 0, by run and year."""
    base, unit = panel.curves[0], panel.unit
    gaps = [change(base, curve) for curve in panel.curves[1:] if base.run == 0]
    levels = _alike(panel.curves, years, lambda values: figures(values, unit))
    like = next(iter(levels.values()))
    differences = _alike(gaps, years, lambda values: figures(values, unit, 2, signed=True, like=like))
    points = " pp" * (change_unit(unit) == "pp")
    # A difference from a base that has lost its meaning is marked like one that has lost its own.
    until = {curve.run: curve.meaningful_until for curve in [*panel.curves, *gaps]}
    found = {}
    for (run, year), level in levels.items():
        difference = differences.get((run, year), "n/a")
        shown = "" if difference == "n/a" else difference + points
        found[run, year] = Reading(level, shown, year <= until[run] or level == "n/a")
    return found


def _alike(
    curves: Sequence[Curve], years: Sequence[int], write: Callable[[list[float]], list[str]]
) -> dict[tuple[int, int], str]:
    """Values by run and year, written with the same decimals. One that is past its meaning does not set the others'."""
    cells = {(curve.run, year): (value_in(curve, year), curve) for curve in curves for year in years}
    sound = [value for (_, year), (value, curve) in cells.items() if year <= curve.meaningful_until]
    return {place: write([*sound, value])[-1] for place, (value, _) in cells.items()}


def quantile_name(level: float) -> str:
    return "Median" if level == 0.5 else f"{100 * level:g}%"
