"""Yearly series and quantiles as the numbers that static/chart.js draws."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from define_cli.analysis.fan import Fan
from define_cli.analysis.panels import Curve, Panel, change, key_names
from define_cli.numbers import factor
from define_cli.result.run import Run
from define_cli.scenario.entries.data import DataSeries
from define_cli.views.drawing import axis_unit, colour, dashes, fitted_range, plain
from define_cli.views.web.readings import quantile_name

VIEWS = ("levels", "differences", "percent")
MOST_HEADLINES = 6
_LEAST_SPAN = 0.1  # of the level, so that a step of 0.2% does not fill a chart of levels


def headline_names(runs: Sequence[Run]) -> list[str]:
    """The handful of indicators that are shown first."""
    names = key_names(runs)
    first = [name for run in runs if run.model for name in run.model.headlines if name in names]
    return list(dict.fromkeys(first or names))[:MOST_HEADLINES]


def line_style(place: int) -> dict[str, Any]:
    """How a run is drawn, by its place in the list of runs."""
    return {"colour": colour(place), "dash": " ".join(f"{2 * length:g}" for length in dashes(place))}


def chart(panel: Panel, view: str) -> dict[str, Any]:
    """A panel in one of the `VIEWS`. Differences are from run 0, and there are no lines if that lacks the series."""
    curves = panel.curves
    if view != "levels":
        curves = [change(curves[0], curve, view == "percent") for curve in curves[1:] if curves[0].run == 0]
    scale = 100.0 if view == "percent" else factor(panel.unit)
    lines = [_line(curve, scale) for curve in curves if len(curve.years)]
    return _frame(panel, curves, view, scale) | {"lines": lines}


def fan_chart(panel: Panel, fan: Fan, view: str) -> dict[str, Any]:
    """A panel of one fan, whose curve has a row for each quantile."""
    (curve,), scale = panel.curves, factor(panel.unit)
    rows = fan.rows(curve)
    lines = [_line(row, scale) | {"name": quantile_name(level)} for row, level in zip(rows, fan.quantiles)]
    bands = [
        low | {"high": high["y"], "name": f"{low['name']} to {high['name']}", "until": min(low["until"], high["until"])}
        for low, high in ((lines[low], lines[high]) for low, high in fan.bands)
    ]
    middle = [] if fan.middle is None else [lines[fan.middle]]
    return _frame(panel, rows, view, scale) | {"lines": middle, "bands": bands}


def at_places(panels: Sequence[Panel], places: Sequence[int]) -> list[Panel]:
    """Renumber the curves of panels that show only some runs, by those runs' `places` among all of the page's."""
    return [
        panel._replace(curves=[curve._replace(run=places[curve.run]) for curve in panel.curves]) for panel in panels
    ]


def _frame(panel: Panel, curves: Sequence[Curve], view: str, scale: float) -> dict[str, Any]:
    """A chart's title, unit, axis and data points: everything but its lines and bands."""
    observed = {point for curve in curves for point in curve.observed.items()}
    return {
        "name": plain(panel.name),
        "title": plain(panel.title),
        "unit": plain(axis_unit(panel.unit, view != "levels", view == "percent")),
        "range": _axis(curves, view != "levels", scale),
        "points": sorted((year, value * scale) for year, value in observed),
        "data": [_data(series, scale) for series in panel.data] if view == "levels" else [],
        "spliced": view == "levels" and panel.has_spliced_points,
    }


def _data(series: DataSeries, scale: float) -> dict[str, Any]:
    return {
        "label": plain(series.label) + ", spliced" * bool(series.splice),
        "source": plain(series.source),
        "points": [(year, value * scale) for year, value in series.points],
    }


def _axis(curves: Sequence[Curve], with_zero: bool, scale: float) -> list[float]:
    """Return the axis limits, from the meaningful years if there are any."""
    if not any(curve.meaningful.size for curve in curves):
        curves = [curve._replace(meaningful_until=max(curve.years, default=0)) for curve in curves]
    # Values that are all zero get the axis -1 to 1: scaling it to -100% to 100% would hide that nothing changes.
    is_zero = not any(np.nan_to_num(curve.meaningful).any() for curve in curves)
    ends = None if is_zero else fitted_range(curves, with_zero)
    if ends and not with_zero:
        middle = (ends[0] + ends[1]) / 2
        reach = max(ends[1] - middle, _LEAST_SPAN * abs(middle) / 2)
        ends = middle - reach, middle + reach
    return [end * scale for end in ends] if ends and math.isfinite((ends[1] - ends[0]) * scale) else [-1, 1]


def _line(curve: Curve, scale: float) -> dict[str, Any]:
    y = [value if math.isfinite(value) else None for value in (curve.values * scale).tolist()]
    return {"run": curve.run, "x": list(curve.years), "y": y, "until": curve.meaningful_until}
