"""Sobol' indices as bars, with a panel for each outcome."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from define_cli.analysis.design.sensitivity import Sensitivity
from define_cli.analysis.panels import short_titles
from define_cli.analysis.query import read_query
from define_cli.errors import argument
from define_cli.views.drawing import colour
from define_cli.views.plots.figure import FAINT, INK, Sheet, set_ticks, wrapped
from define_cli.views.plots.request import PlotRequest

_MOST_INPUTS = 15
_AXIS = (-25, 125)  # the widest, in percent
_BAR = 0.36  # its thickness, where the inputs are 1 apart
_KINDS = (("Alone (first order)", colour(5)), ("With its interactions (total)", colour(0)))


def draw(*studies: Sensitivity, request: PlotRequest) -> Sheet:
    request.refuse(["variables", "years", "labels", "levels", "contour"], "Sobol' indices")
    sheet = Sheet()
    counts = [min(len(found.indices), _MOST_INPUTS) for found in studies]
    notes = []
    for axes, found in zip(sheet.add_stack([0.7 + 0.36 * count for count in counts]), studies):
        query, runs = read_query(found.of, found.scenario, argument("of")), found.failures.members
        sheet.name_panel(axes, short_titles([query.title])[0] + found.mark + " (not valid)" * bool(found.not_valid), "")
        _bars(axes, found)
        notes.append(f"Sobol' indices from {runs:,} runs of {found.scenario.display_name}.")
        notes.append(found.footnote or "")
        if broken := runs - found.failures.running(query.last_year):
            notes.append(f"By {query.last_year}, {broken:,} of the runs have broken down, and are left out.")
        notes += found.small_print
        if len(found.indices) > _MOST_INPUTS:
            notes.append(f"Of {len(found.indices)} inputs, those with the largest total index are shown.")
    entries = [(Patch(color=fill, linewidth=0), text) for text, fill in _KINDS]
    sheet.add_footer([*entries, (Line2D([], [], color=INK, linewidth=0.8), "95% confidence interval")], notes=notes)
    return sheet


def _bars(axes: Axes, found: Sensitivity) -> None:
    names = list(found.indices)[:_MOST_INPUTS]
    percents = 100 * np.array([found.indices[name] for name in names]).reshape(-1, 2, 3)  # value, low end, high end
    for kind, (label, fill) in enumerate(_KINDS):
        value, low, high = percents[:, kind].T
        places = np.arange(len(names)) + (kind - 0.5) * _BAR
        axes.barh(places, value, _BAR, color=fill, label=label, alpha=FAINT if found.not_valid else 1.0)
        fits = (_AXIS[0] <= value) & (value <= _AXIS[1])
        axes.hlines(places[fits], low[fits], high[fits], color=INK, linewidth=0.8)
        for place, percent in zip(places[~fits], value[~fits]):
            end, side = (0, "left") if percent < 0 else (_AXIS[1], "right")
            axes.text(end, place, f" {percent:,.0f}%, off the scale ", ha=side, va="center", size=7)
    titles = short_titles([found.label_of(name) for name in names])
    texts = [wrapped(f"{name}: {title}" if title else name, 46, 2) for name, title in zip(names, titles)]
    axes.set_yticks(range(len(names)), texts)
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_xlim(*np.clip([min(0, percents.min()), max(100, percents.max())], *_AXIS))
    axes.set_xlabel("Share of the variance (%)")
    axes.grid(axis="x")
    set_ticks(axes.xaxis, 6)
