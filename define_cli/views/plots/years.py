"""Runs as lines and ensembles as fans, over the years."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from define_cli.analysis.panels import Panel, change_panels, key_names, level_panels
from define_cli.errors import DefineNote, InputError, argument, listed, warn
from define_cli.result.ensemble import Ensemble
from define_cli.result.outputs import known_names
from define_cli.result.run import Run
from define_cli.result.studies import Measure
from define_cli.views.drawing import axis_unit, check_size, colour, dashes, flat_range, run_names
from define_cli.views.numbers import factor
from define_cli.views.plots.figure import Sheet, set_ticks

_BAND_ALPHA = 0.17
_MOST_BANDS = 5  # more shades of one colour cannot be told apart


class _Fan(Run):
    """An ensemble as a run whose series have a row for each quantile."""

    def __init__(self, ensemble: Ensemble, effects: bool) -> None:
        self.measures: dict[str, Measure] = dict(ensemble.effects if effects else ensemble.levels)
        columns = {name: measure.values for name, measure in self.measures.items()}
        meanings = {name: (measure.unit, measure.title) for name, measure in self.measures.items()}
        super().__init__(ensemble.label, ensemble.years, columns, meanings)
        self.members = ensemble.members
        self.quantiles = quantiles = ensemble.quantiles
        pairs = [(n, len(quantiles) - 1 - n) for n in range(len(quantiles) // 2)]
        self.bands = pairs[:: math.ceil(len(pairs) / _MOST_BANDS) or 1]
        odd = len(quantiles) // 2 if len(quantiles) % 2 else None
        self.middle = quantiles.index(0.5) if 0.5 in quantiles else odd

    @property
    def indicators(self) -> dict[str, str]:
        return {name: measure.title for name, measure in self.measures.items()}

    def key(self, n: int, label: str) -> tuple[Artist, str]:
        members = f"{self.members:,} members"
        if self.middle is None:
            return Patch(color=colour(n), alpha=2 * _BAND_ALPHA, linewidth=0), f"{label}: {members}"
        level = self.quantiles[self.middle]
        line = "median" if level == 0.5 else f"{100 * level:g}% quantile"
        return Line2D([], [], **_line(n)), f"{label}: {line} of {members}"


def draw(subjects: Sequence[Run | Ensemble], names: Sequence[str], labels: Sequence[str], levels: bool) -> Sheet:
    paired = [isinstance(subject, Ensemble) and bool(subject.effects) for subject in subjects]
    effects = all(paired) and not levels
    if any(paired) and not (effects or levels):
        warn("levels are drawn, since not every run is an ensemble with effects.", DefineNote)
    runs = [_Fan(subject, effects) if isinstance(subject, Ensemble) else subject for subject in subjects]
    chosen = known_names(names, runs) or key_names(runs)
    for run in runs:
        if not any(name in run for name in chosen):
            raise InputError(
                f"{run.label} has none of {listed(chosen)}. Leave it out, or choose other {argument('variables')}."
            )
        if lacking := [name for name in names if name not in run]:
            warn(f"{run.label} has no {listed(lacking)}.")
    labels, heading = labels or run_names(runs), ""
    if effects:
        bases = [subject.base for subject in subjects if isinstance(subject, Ensemble)]
        if len(set(bases)) > 1:
            labels = [f"{label} minus {base}" for label, base in zip(labels, bases)]
        else:
            heading = f"Difference from {bases[0]} on the same draws"
    return _sheet(level_panels(runs, chosen), runs, labels, effects, heading)


def draw_changes(base: Run, runs: Sequence[Run], names: Sequence[str], labels: Sequence[str]) -> Sheet:
    everything = [*runs, base]
    panels = change_panels(base, runs, known_names(names, everything) or key_names(everything), strict=bool(names))
    *own, base_name = run_names(everything)
    return _sheet(panels, runs, labels or own, True, f"Difference from {base_name}")


def _sheet(panels: Sequence[Panel], runs: Sequence[Run], labels: Sequence[str], change: bool, heading: str) -> Sheet:
    check_size(len(runs), len(panels))
    sheet = Sheet()
    for axes, panel in zip(sheet.add_panels(len(panels)), panels):
        sheet.name_panel(axes, panel.title, axis_unit(panel.unit, change))
        _draw_panel(axes, panel, runs, change)
    sheet.align_ylabels()
    entries = [
        run.key(n, label) if isinstance(run, _Fan) else (Line2D([], [], **_line(n)), label)
        for n, (run, label) in enumerate(zip(runs, labels))
    ]
    sheet.add_legend([*entries, *_band_entries(runs)], heading)
    return sheet


def _line(n: int) -> dict[str, Any]:
    return {"color": colour(n), "linestyle": (0, dashes(n)) if dashes(n) else "-"}


def _draw_panel(axes: Axes, panel: Panel, runs: Sequence[Run], change: bool) -> None:
    if change:
        axes.axhline(0, color="#777777", linewidth=0.6, zorder=1)
    scaled = [curve.values * factor(panel.unit) for curve in panel.curves]
    for curve, values in zip(panel.curves, scaled):
        run = runs[curve.run]
        if isinstance(run, _Fan):
            for low, high in run.bands:
                fill = colour(curve.run)
                axes.fill_between(curve.years, values[low], values[high], color=fill, alpha=_BAND_ALPHA, linewidth=0)
            if run.middle is None:
                continue
            values = values[run.middle]
        # A value with no neighbour makes no line.
        known = np.pad(np.isfinite(values), 1)
        alone = known[1:-1] & ~known[:-2] & ~known[2:]
        dots: dict[str, Any] = {"marker": "o", "markersize": 3, "markevery": alone.tolist()} if alone.any() else {}
        axes.plot(curve.years, values, label=run.label, **_line(curve.run), **dots)
    if limits := flat_range([*scaled, np.zeros(int(change))]):
        axes.set_ylim(limits)
    axes.grid(axis="y")
    set_ticks(axes.xaxis, whole=True)
    set_ticks(axes.yaxis)


def _band_entries(runs: Sequence[Run]) -> list[tuple[Artist, str]]:
    fans = [(n, run) for n, run in enumerate(runs) if isinstance(run, _Fan)]
    fill = colour(fans[0][0]) if len(fans) == 1 else "#444444"
    entries: dict[str, Artist] = {}
    for _, fan in fans:
        for depth, (low, high) in enumerate(fan.bands, 1):
            text = f"{100 * fan.quantiles[low]:g}–{100 * fan.quantiles[high]:g}% of members"
            entries[text] = Patch(color=fill, alpha=1 - (1 - _BAND_ALPHA) ** depth, linewidth=0)
    return [(patch, text) for text, patch in entries.items()]
