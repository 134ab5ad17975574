"""A run against its data. Each name gets two panels: the run with the data, and the run minus the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from define_cli.analysis.fitting.scores import counted_years
from define_cli.analysis.panels import Panel, level_panels
from define_cli.errors import InputError, argument, listed
from define_cli.numbers import factor
from define_cli.result.footnotes import doubt_notes
from define_cli.result.result import Result
from define_cli.result.selection import select_years
from define_cli.views.drawing import axis_unit, colour
from define_cli.views.plots.data import DataPoints
from define_cli.views.plots.figure import Sheet, set_ticks
from define_cli.views.plots.request import PlotRequest

_HELD_OUT: dict[str, Any] = {"color": "#EDEDED", "linewidth": 0}


def is_about_its_data(run: Result) -> bool:
    """Whether a run is best drawn as a fit: `fit` wrote its scenario, or it ends with its data."""
    years = [year for one in run.data for year in counted_years(run.scenario, one)]
    return bool(years) and (run.scenario.fitted_until is not None or max(years) >= run.years[-1])


def draw(run: Result, until: int | None, caveats: Sequence[str], request: PlotRequest) -> Sheet:
    """Draw the run against its data. The years after `until` were not fitted, and are shaded."""
    counted = {one: counted_years(run.scenario, one) for one in run.data}
    scored = sorted({year for years in counted.values() for year in years if year in run.years})
    years = select_years([run], request.years) or range(max(run.years[0], scored[0] - 1), scored[-1] + 1)
    targets = list(dict.fromkeys(one.target for one, own in counted.items() if own))
    if others := [name for name in request.variables if name not in targets]:
        raise InputError(
            f"{argument('variables')}: the fit has no data for {listed(others)}. Choose from {listed(targets)}, or "
            "draw its `.run`."
        )
    panels = level_panels([run], request.variables or targets, years)
    label, points, sheet = (*request.labels, run.display_name)[0], DataPoints(panels), Sheet()
    all_axes = sheet.add_panels(2 * len(panels), 2 if len(panels) <= 3 else 4, height=1.5)
    for panel, levels, misses in zip(panels, all_axes[::2], all_axes[1::2]):
        sheet.name_panel(levels, panel.title, axis_unit(panel.unit), panel.name)
        levels.plot(panel.curves[0].years, panel.curves[0].values * factor(panel.unit), color=colour(0), label=label)
        points.draw(levels, panel)
        sheet.name_panel(misses, "Run minus data", axis_unit(panel.unit, change=True))
        _draw_misses(misses, run, panel, points)
    is_held_out = until is not None and until < min(years[-1], scored[-1])
    for axes in all_axes:
        if until is not None and is_held_out:
            axes.axvspan(until + 0.5, years[-1] + 0.5, zorder=0, label="held out", **_HELD_OUT)
        axes.set_xlim(years[0] - 0.5, years[-1] + 0.5)
        axes.grid(axis="y")
        set_ticks(axes.xaxis, sheet.most_years(axes), whole=True)
        set_ticks(axes.yaxis)
    entries = [(Line2D([], [], color=colour(0)), label), *points.entries]
    entries += [(Patch(**_HELD_OUT), f"Held out: after {until}")] * is_held_out
    sheet.add_footer(entries, notes=[*doubt_notes([run], [label], years[-1]), *points.notes, *caveats])
    return sheet


def _draw_misses(axes: Axes, run: Result, panel: Panel, points: DataPoints) -> None:
    path = dict(zip(run.years, run.series(panel.name)))
    axes.axhline(0, color="#777777", linewidth=0.6, zorder=1)
    for one in panel.data:
        scored = one.within(counted_years(run.scenario, one))
        misses = np.array([path[year] - value for year, value in scored.points]) * factor(panel.unit)
        axes.vlines([year for year, _ in scored.points], 0, misses, color=colour(0), linewidth=0.9)
        points.draw_values(axes, scored, misses)
