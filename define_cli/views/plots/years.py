"""Runs as lines and ensembles as fans, over the years."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from define_cli.analysis.compare.difference import with_steered_series
from define_cli.analysis.fan import Fan
from define_cli.analysis.panels import Curve, Panel, change_panels, key_names, level_panels
from define_cli.diagnostics import Code
from define_cli.engine.checks import ranges
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, listed, spans, warn
from define_cli.numbers import factor
from define_cli.result.footnotes import caveats, unbalanced_notes
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.result.selection import expand_patterns, select_variables, shown_years, warn_of_lacking
from define_cli.result.studies.ensemble import Ensemble
from define_cli.views.drawing import axis_unit, check_size, colour, dashes, fitted_range, run_names, source_notes
from define_cli.views.plots.data import DataPoints
from define_cli.views.plots.figure import FAINT, INK, Sheet, set_ticks
from define_cli.views.plots.request import PlotRequest

LEVELS_DRAWN = Code("levels-drawn", "note", "A figure shows levels, although some of its ensembles have effects.")
Entry: TypeAlias = tuple[Artist, str]
_BAND_ALPHA = 0.17
_OBSERVED: dict[str, Any] = {"marker": "o", "ms": 2.8, "mew": 0.6, "mec": "black", "mfc": "none", "ls": ""}
_START: dict[str, Any] = {"linewidth": 0.8, "linestyle": (0, (1, 1.6))}


class _View(NamedTuple):
    """Whether the panels hold levels, changes, or changes relative to a base; and the legend's heading."""

    change: bool = False
    relative: bool = False
    heading: str = ""


def draw(subjects: Sequence[Run | Ensemble], request: PlotRequest) -> Sheet:
    """Draw levels over the years, or effects if every subject is an ensemble with a base."""
    paired = [isinstance(subject, Ensemble) and bool(subject.effects) for subject in subjects]
    effects = all(paired) and not request.levels
    if any(paired) and not (effects or request.levels):
        warn(LEVELS_DRAWN("levels are drawn, since not every run is an ensemble with effects."))
    runs = [Fan(subject, effects) if isinstance(subject, Ensemble) else subject for subject in subjects]
    fans = [run for run in runs if isinstance(run, Fan)]
    for fan in fans:
        fan.refuse_formulas(expand_patterns(request.variables, (name for run in runs for name in run.columns)))
    runs, names = select_variables(runs, request.variables)
    chosen, years = names or key_names(runs), shown_years(runs, request.years)
    for run in runs:
        if not any(name in run for name in chosen):
            raise InputError(
                f"{run.label} has none of {listed(chosen)}. Leave it out, or choose other {argument('variables')}."
            )
        if years and not set(years) & set(run.years):
            raise InputError(f"{run.label} has none of the years {spans(years)}. Leave it out, or choose others.")
    warn_of_lacking(runs, names)
    labels, view = request.labels or run_names(runs), _View(change=effects)
    if effects and len({fan.base_name for fan in fans}) > 1:
        labels = [f"{label} minus {fan.base_name}" for label, fan in zip(labels, fans)]
    elif effects:
        view = _View(change=True, heading=f"Difference from {fans[0].base_name} on the same draws")
    panels = level_panels(runs, chosen, years)
    return _sheet(_with_gaps(panels, years), runs, labels, view, _notes(panels, runs, labels))


def draw_changes(base: Run, others: Sequence[Run], request: PlotRequest) -> Sheet:
    everything, names = select_variables(with_steered_series([*others, base]), request.variables)
    *runs, base = everything
    years, chosen = shown_years(everything, request.years), names or key_names(everything)
    panels = change_panels(base, runs, chosen, strict=bool(names), relative=request.relative, years=years)
    *own, base_name = run_names(everything)
    labels = request.labels or own
    view = _View(True, request.relative, f"Difference from {base_name}" + ", in percent of it" * request.relative)
    return _sheet(_with_gaps(panels, years), runs, labels, view, _notes(panels, everything, [*labels, base_name]))


def _with_gaps(panels: Sequence[Panel], years: Sequence[int] | None) -> list[Panel]:
    """Put NaN in the years between the chosen ones, since a line across them would be taken for the path."""

    def spread(curve: Curve) -> Curve:
        span = range(curve.years[0], curve.years[-1] + 1)
        kept = [year for year in span if year in curve.years or year not in (years or span)]
        values = np.full((*curve.values.shape[:-1], len(kept)), np.nan)
        values[..., np.isin(kept, curve.years)] = curve.values
        return curve._replace(years=kept, values=values)

    return [panel._replace(curves=[spread(curve) for curve in panel.curves]) for panel in panels]


def _notes(panels: Sequence[Panel], runs: Sequence[Run], labels: Sequence[str]) -> list[str]:
    last = max(curve.years[-1] for panel in panels for curve in panel.curves)
    lost = [run.loss_in_words(label) for run, label in zip(runs, labels) if run.collapses_by(last)]
    notes = [f"Faint lines are not meaningful: {'; '.join(lost)}."] * bool(lost)
    for fan, label in zip(runs, labels):
        year = min(last, fan.years[-1])
        if isinstance(fan, Fan) and (losses := fan.losses_in_words(year, f"the members of {label}")):
            notes.append(f"By {year}, {losses}.")
            if any(fan.holds_until(row) < year for row in range(len(fan.quantiles))):
                notes.append("A quantile is faint where such members could fill its tail.")
    notes += [*_odd_turns(panels, runs, labels), *_credits(panels, runs)]
    return [*unbalanced_notes(runs, labels), *notes, *caveats(runs, [panel.name for panel in panels])]


def _credits(panels: Sequence[Panel], runs: Sequence[Run]) -> list[str]:
    names = [panel.name for panel in panels if any(curve.observed for curve in panel.curves)]
    scenarios = [run.scenario for run in runs if run.scenario]
    return source_notes([replace(one, data=()) for one in scenarios], names)  # `DataPoints` credits those by label


def _odd_turns(panels: Sequence[Panel], runs: Sequence[Run], labels: Sequence[str]) -> list[str]:
    """Footnotes from the models' own notes on the years drawn, each after the runs that it applies to."""
    years = {year for panel in panels for curve in panel.curves for year in curve.years}
    about: dict[str, list[str]] = {}
    for run, label in zip(runs, labels):
        if isinstance(run, Result) and run.model.notes and run.is_whole:
            for note in ranges.notes(run.model, run.history, years):
                about.setdefault(note.message, []).append(label)
    return [f"{listed(names)}: {note}" for note, names in about.items()]


def _sheet(
    panels: Sequence[Panel], runs: Sequence[Run], labels: Sequence[str], view: _View, notes: Sequence[str]
) -> Sheet:
    check_size(len(runs), len(panels))
    curves = [curve for panel in panels for curve in panel.curves]
    starts = _policy_starts(runs, min(c.years[0] for c in curves), max(c.years[-1] for c in curves))
    sheet, points = Sheet(), DataPoints(panels)
    for axes, panel in zip(sheet.add_panels(len(panels)), panels):
        sheet.name_panel(axes, panel.title, axis_unit(panel.unit, view.change, view.relative), panel.name)
        points.draw(axes, panel)
        _draw_panel(axes, panel, runs, view)
        set_ticks(axes.xaxis, sheet.most_years(axes), whole=True)
        for year, ink in starts.items():
            axes.axvline(year, color=ink, zorder=1.5, label="policy starts", **_START)
    entries = [_run_entry(n, run, label) for n, (run, label) in enumerate(zip(runs, labels))]
    entries += _band_entries(runs)
    if any(curve.observed for curve in curves):
        spliced = [panel.title for panel in panels if panel.has_spliced_points]
        entries.append((Line2D([], [], **_OBSERVED), "Observed" + " (spliced: see note)" * bool(spliced)))
        if spliced:
            how = "Spliced to the model's base year, so the points are not the published levels"
            notes = [*notes, f"{how}: {'; '.join(spliced)}."]
    entries += points.entries
    if starts:
        entries.append((Line2D([], [], color=INK, **_START), f"Policy starts ({listed(starts)})"))
    sheet.add_footer(entries, view.heading, [*notes, *points.notes])
    return sheet


def _policy_starts(runs: Sequence[Run], first: int, last: int) -> dict[int, str]:
    """The years in which policies start, each with its line's colour: a run's own if it alone starts then."""
    starting: dict[int, list[int]] = {}
    for n, run in enumerate(runs):
        if run.policy_start is not None and first < run.policy_start <= last:
            starting.setdefault(run.policy_start, []).append(n)
    several = len(starting) > 1
    return {year: colour(own[0]) if several and len(own) == 1 else INK for year, own in sorted(starting.items())}


def _line(n: int) -> dict[str, Any]:
    return {"color": colour(n), "linestyle": (0, dashes(n)) if dashes(n) else "-"}


def _draw_panel(axes: Axes, panel: Panel, runs: Sequence[Run], view: _View) -> None:
    scale = 100.0 if view.relative else factor(panel.unit)
    if view.change:
        axes.axhline(0, color="#777777", linewidth=0.6, zorder=1)
    lines = []  # all that is drawn, one series each
    for curve in panel.curves:
        run = runs[curve.run]
        if isinstance(run, Fan):
            rows = run.rows(curve)
            for low, high in run.bands:
                _draw_band(axes, rows[low], rows[high], scale)
            lines += rows
            if run.middle is None:
                continue
            line = rows[run.middle]
        else:
            lines.append(line := curve)
        _draw_line(axes, line._replace(values=line.values * scale), run.label)
    if points := sorted({point for curve in panel.curves for point in curve.observed.items()}):
        years, data = np.transpose(points)
        axes.plot(years, data * scale, label="observed", zorder=3, clip_on=False, **_OBSERVED)
    if limits := fitted_range(lines, with_zero=view.change):
        axes.set_ylim(limits[0] * scale, limits[1] * scale)
    if any(_alone(line.values).any() for line in lines):
        axes.margins(x=0.04)
    axes.grid(axis="y")
    set_ticks(axes.yaxis)


def _alone(values: Array) -> NDArray[np.bool_]:
    """The values that have no neighbour, and so make no line."""
    known = np.pad(np.isfinite(values), 1)
    alone: NDArray[np.bool_] = known[1:-1] & ~known[:-2] & ~known[2:]
    return alone


def _parts(curve: Curve) -> list[tuple[slice, float]]:
    """Slices of a curve's meaningful years and of any later years, each with its opacity."""
    held = len(curve.meaningful)
    return [(slice(held), 1.0), (slice(max(held - 1, 0), None), FAINT)][: 1 + (held < len(curve.years))]


def _draw_band(axes: Axes, low: Curve, high: Curve, scale: float) -> None:
    for part, alpha in _parts(min(low, high, key=lambda curve: curve.meaningful_until)):
        years, lows, highs = np.array(low.years[part]), low.values[part] * scale, high.values[part] * scale
        look: dict[str, Any] = {"color": colour(low.run), "alpha": alpha * _BAND_ALPHA}
        axes.fill_between(years, lows, highs, linewidth=0, **look)
        if (alone := _alone(lows)).any():
            axes.vlines(years[alone], lows[alone], highs[alone], linewidth=6, **look)


def _draw_line(axes: Axes, curve: Curve, label: str) -> None:
    for (part, alpha), name in zip(_parts(curve), [label, f"{label}, not meaningful"]):
        values = curve.values[part]
        dotted = _alone(values)
        dots: dict[str, Any] = {"marker": "o", "markersize": 3, "markevery": dotted.tolist()} if dotted.any() else {}
        axes.plot(curve.years[part], values, label=name, alpha=alpha, **_line(curve.run), **dots)


def _run_entry(n: int, run: Run, label: str) -> Entry:
    if not isinstance(run, Fan):
        return Line2D([], [], **_line(n)), label
    members = f"{run.members:,} members"
    if run.middle is None:
        return Patch(color=colour(n), alpha=2 * _BAND_ALPHA, linewidth=0), f"{label}: {members}"
    level = run.quantiles[run.middle]
    line = "median" if level == 0.5 else f"{100 * level:g}% quantile"
    return Line2D([], [], **_line(n)), f"{label}: {line} of {members}"


def _band_entries(runs: Sequence[Run]) -> list[Entry]:
    fans = [(n, run) for n, run in enumerate(runs) if isinstance(run, Fan)]
    fill = colour(fans[0][0]) if len(fans) == 1 else "#444444"
    entries: dict[str, Artist] = {}
    for _, fan in fans:
        for depth, (low, high) in enumerate(fan.bands, 1):
            text = f"{100 * fan.quantiles[low]:g}–{100 * fan.quantiles[high]:g}% of members"
            entries[text] = Patch(color=fill, alpha=1 - (1 - _BAND_ALPHA) ** depth, linewidth=0)
    return [(patch, text) for text, patch in entries.items()]
