"""Yearly series and quantiles as the numbers that static/chart.js draws."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from define_cli.analysis.fan import Fan
from define_cli.analysis.panels import Curve, Panel, change, key_names
from define_cli.engine.language.operations import Array
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import probability_doubts, probability_mark
from define_cli.views.drawing import axis_unit, colour, dashes, fitted_range, plain
from define_cli.views.numbers import change_unit, factor, figures

VIEWS = ("levels", "differences", "percent")
MOST_HEADLINES = 6


class Reading(NamedTuple):
    """A curve in one year, as text. `difference` has its sign and, if that is not the level's, its unit."""

    level: str
    difference: str
    meaningful: bool


def headline_names(runs: Sequence[Run]) -> list[str]:
    """The handful of indicators that are shown first."""
    names = key_names(runs)
    first = [name for run in runs if run.model for name in run.model.headlines if name in names]
    return list(dict.fromkeys(first or names))[:MOST_HEADLINES]


def line_style(place: int, name: str, start: int | None) -> dict[str, Any]:
    """How a run is drawn, by its place in the list of runs. `start` is the first year of its policy."""
    dash = " ".join(f"{2 * length:g}" for length in dashes(place))
    return {"name": plain(name), "colour": colour(place), "dash": dash, "start": start}


def chart(panel: Panel, view: str) -> dict[str, Any]:
    """A panel in one of the `VIEWS`. Differences are from run 0, and there are no lines if that lacks the series."""
    curves = panel.curves
    if view != "levels":
        curves = [change(curves[0], curve, view == "percent") for curve in curves[1:] if curves[0].run == 0]
    scale = 100.0 if view == "percent" else factor(panel.unit)
    observed = {point for curve in curves for point in curve.observed.items()}
    return _frame(panel, curves, view, scale) | {
        "lines": [_line(curve, curve.values * scale) for curve in curves if len(curve.years)],
        "points": sorted((year, value * scale) for year, value in observed),
        "spliced": view == "levels" and panel.has_spliced_points,
    }


def fan_chart(panel: Panel, fan: Fan, view: str) -> dict[str, Any]:
    """A panel of one fan, whose curve has a row for each quantile."""
    (curve,), scale = panel.curves, factor(panel.unit)
    rows, names = curve.values * scale, [quantile_name(level) for level in fan.quantiles]
    bands = [
        _line(curve, rows[low])
        | {"high": _numbers(rows[high]), "name": f"{names[low]} to {names[high]}"}
        | {"until": min(fan.holds_until(low), fan.holds_until(high))}
        for low, high in fan.bands
    ]
    middle = [] if fan.middle is None else [_line(curve, rows[fan.middle]) | {"name": names[fan.middle]}]
    each = [curve._replace(values=row, meaningful_until=fan.holds_until(n)) for n, row in enumerate(curve.values)]
    return _frame(panel, each, view, scale) | {"lines": middle, "bands": bands, "points": []}


def at_places(panels: Sequence[Panel], places: Sequence[int]) -> list[Panel]:
    """Panels of some of a page's runs, with each curve at its run's place among all."""
    return [
        panel._replace(curves=[curve._replace(run=places[curve.run]) for curve in panel.curves]) for panel in panels
    ]


def quantile_name(level: float) -> str:
    return "Median" if level == 0.5 else f"{100 * level:g}%"


def _frame(panel: Panel, curves: Sequence[Curve], view: str, scale: float) -> dict[str, Any]:
    ends = fitted_range(curves, view != "levels") if curves else None
    # An axis of a percent to either side shows that nothing changes better than one of a hundred.
    is_zero = not any(np.nan_to_num(curve.meaningful).any() for curve in curves)
    fits = ends and not is_zero and math.isfinite((ends[1] - ends[0]) * scale)
    return {
        "name": plain(panel.name),
        "title": plain(panel.title),
        "unit": plain(axis_unit(panel.unit, view != "levels", view == "percent")),
        "range": [end * scale for end in ends] if ends and fits else [-1, 1],
    }


def _line(curve: Curve, values: Array) -> dict[str, Any]:
    return {"run": curve.run, "x": list(curve.years), "y": _numbers(values), "until": curve.meaningful_until}


def _numbers(values: Array) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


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


def chance(probability: float | None) -> str:
    """A probability in percent, which reads 0% or 100% only if it is that."""
    if probability is None:
        return "not known"
    if 0 < probability < 0.005 or 0.995 <= probability < 1:
        return "under 1%" if probability < 0.5 else "over 99%"
    return f"{probability:.0%}"


def marked_chance(found: Mapping[str, Any]) -> str:
    """One of an ensemble's probabilities, with a mark if there are doubts about it."""
    return chance(found["probability"]) + probability_mark(found)


def chance_remarks(found: Mapping[str, Any]) -> list[str]:
    """What must be read with a probability. The laboratory's also say how many runs were `disqualified`."""
    count = found.get("disqualified", 0)
    failed = f"{count:,} runs that might pass break down or lose their meaning, and count as failing"
    return [*probability_doubts(found), *[failed] * bool(count)]
