"""A sweep as lines over one input, or as heat maps over two."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray

from define_cli.analysis.panels import short_titles
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, listed, quoted, suggest, warn
from define_cli.result.selection import expand_patterns
from define_cli.result.studies import Measure
from define_cli.result.sweep import Sweep
from define_cli.views.drawing import axis_unit, colour, flat_range, plain
from define_cli.views.numbers import factor
from define_cli.views.plots.figure import INK, Sheet, set_ticks, wrapped
from define_cli.views.plots.request import Request

Mask = NDArray[np.bool_]
_MISSING = "#D0D0D0"


class _Mark(NamedTuple):
    text: str
    marker: str
    hatch: str


_MARKS = {
    "broke down in": _Mark("The run broke down later", "x", "xxxx"),
    "out of range": _Mark("A value left its meaningful range", "o", "////"),
    "inconsistent": _Mark("The accounts do not balance", "s", "...."),
}


def draw(sweep: Sweep, request: Request) -> Sheet:
    """The first two inputs that vary make the axes. Each value of any other gets its own panels."""
    outcomes = _chosen(sweep, request.variables)
    _check_contours(outcomes, request.contour)
    # Each axis in rising order and without repeats, those with one value last.
    picks = [np.unique(axis.values, return_index=True)[1] for axis in sweep.axes.values()]
    order = sorted(range(len(picks)), key=lambda n: len(picks[n]) == 1)
    given = list(sweep.axes.items())
    inputs = [_input(*given[n], picks[n]) for n in order]
    flags = {flag: sweep.flags[flag][np.ix_(*picks)].transpose(order) != 0 for flag in _MARKS}
    flags = {flag: mask for flag, mask in flags.items() if mask.any()}
    outcomes = [m._replace(values=m.values[np.ix_(*picks)].transpose(order) * factor(m.unit)) for m in outcomes]
    names = [given[n][0] for n in order]
    drawn = 2 if len(inputs) > 1 and len(inputs[1].values) > 1 else 1
    rest = [len(axis.values) for axis in inputs[drawn:]]

    sheet = Sheet()
    panels = iter(sheet.add_panels(len(outcomes) * prod(rest), *((2, 2.0) if drawn == 2 else (3, 1.95))))
    for outcome in outcomes:
        for place in np.ndindex(*rest):
            axes, cut = next(panels), (..., *place)
            held = [f"{name} = {a.values[n]:.6g} {a.unit}" for name, a, n in zip(names[drawn:], inputs[drawn:], place)]
            sheet.name_panel(axes, "; ".join([outcome.title, *held]), axis_unit(outcome.unit))
            for side, name, axis in zip([axes.xaxis, axes.yaxis][:drawn], names, inputs):
                sheet.name_axis(side, axis.title, axis.unit, name)
            masks = {flag: mask[cut] & np.isfinite(outcome.values[cut]) for flag, mask in flags.items()}
            if drawn == 1:
                _line(axes, inputs[0].values, outcome.values[cut], masks)
            else:
                _heat_map(sheet, axes, inputs, outcome, outcome.values[cut], masks)
            for level in request.contour:
                _contour(axes, inputs[:drawn], outcome._replace(values=outcome.values[cut]), level)
            set_ticks(axes.xaxis, 4)
            set_ticks(axes.yaxis)
    label, entries = request.labels[0] if request.labels else sweep.caption, _keys(outcomes, flags, drawn)
    if drawn == 1:
        sheet.add_footer([(Line2D([], [], color=colour(0)), label), *entries], notes=[sweep.caveat])
    else:
        sheet.add_footer(entries, notes=[f"Scenario: {label}.", sweep.caveat])
    return sheet


def _chosen(sweep: Sweep, names: Sequence[str]) -> list[Measure]:
    """An outcome is NAME@YEAR, and a bare name stands for all its years."""
    keys = []
    for name in expand_patterns(names, (key.partition("@")[0] for key in sweep.outcomes)):
        found = [key for key in sweep.outcomes if name in (key, key.partition("@")[0])]
        if not found:
            raise InputError(f"{quoted(name)} is not an outcome of {sweep.label}. {suggest(name, sweep.outcomes)}")
        keys += found
    return [sweep.outcomes[key] for key in dict.fromkeys(keys or sweep.outcomes)]


def _crosses(values: Array, level: float) -> bool:
    return bool((values <= level).any() and (values >= level).any())


def _check_contours(outcomes: Sequence[Measure], levels: Sequence[float]) -> None:
    for level in levels:
        if not any(_crosses(outcome.values, level) for outcome in outcomes):
            known = [(m, m.values[np.isfinite(m.values)]) for m in outcomes]
            ranges = [f"{m.title} runs from {v.min():.4g} to {v.max():.4g}" for m, v in known if len(v)]
            warn(
                f"{argument('contour')} {level:g} is not drawn, as no outcome reaches it. It is in the model's own "
                f"units, in which {listed(ranges, 3) or 'no outcome has a value'}."
            )


def _contour(axes: Axes, inputs: Sequence[Measure], outcome: Measure, level: float) -> None:
    """A line where the outcome has this level, if it does anywhere. `level` is in the model's own unit."""
    shown, text = level * factor(outcome.unit), plain(f"{level * factor(outcome.unit):g} {axis_unit(outcome.unit)}")
    text = text.replace(" %", "%")
    if not _crosses(outcome.values, shown):
        return
    if len(inputs) == 1:
        axes.axhline(shown, color=INK, linewidth=0.8, linestyle=(0, (4, 2)), label="contour")
        gaps = np.nan_to_num(np.abs(outcome.values[[0, -1]] - shown), nan=np.inf)
        x, side = (0.02, "left") if gaps[0] > gaps[1] else (0.98, "right")  # where the line is not in the way
        axes.text(x, shown, text, transform=axes.get_yaxis_transform(), ha=side, va="bottom")
        return
    values = np.ma.masked_invalid(outcome.values.T)
    lines = axes.contour(inputs[0].values, inputs[1].values, values, [shown], colors="white", linewidths=1.2)
    lines.set(path_effects=[withStroke(linewidth=2.2, foreground=INK)], linestyle="solid")
    if pieces := [piece for piece in lines.allsegs[0] if len(piece)]:
        longest = max(pieces, key=len)
        x, y = (longest[len(longest) // 2] + longest[(len(longest) - 1) // 2]) / 2
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "lw": 0}
        axes.text(x, y, text, ha="center", va="center", size=7.5, bbox=box, in_layout=False)


def _input(name: str, axis: Measure, picks: NDArray[np.intp]) -> Measure:
    return Measure(short_titles([axis.title])[0] or name, axis_unit(axis.unit), axis.values[picks] * factor(axis.unit))


def _keys(outcomes: Sequence[Measure], flags: Mapping[str, Mask], drawn: int) -> list[tuple[Artist, str]]:
    missing = np.array([~np.isfinite(outcome.values) for outcome in outcomes])
    keys: list[tuple[Artist, str]] = []
    if missing.any():
        explained = "broke down in" in flags and not (missing & ~flags["broke down in"]).any()
        keys.append((Patch(fc=_MISSING, lw=0), "No value, as the run broke down" if explained else "No value"))
    for flag, mask in flags.items():
        if (mask & ~missing).any():
            hatched = Patch(fc="white", ec="black", hatch=_MARKS[flag].hatch, lw=0)
            keys.append((Line2D([], [], **_marker(flag)) if drawn == 1 else hatched, _MARKS[flag].text))
    return keys


def _marker(flag: str) -> dict[str, Any]:
    return {"marker": _MARKS[flag].marker, "ms": 4.5, "mew": 0.9, "color": colour(1), "fillstyle": "none", "ls": ""}


def _line(axes: Axes, x: Array, y: Array, masks: Mapping[str, Mask]) -> None:
    axes.plot(x, y, color=colour(0), marker="o" if len(x) <= 60 else "", markersize=2.2)
    known = np.isfinite(y)
    for flag, mask in masks.items():
        axes.plot(x[mask], y[mask], label=flag, rasterized=len(x) > 2000, **_marker(flag))
    if not known.all():
        # A band, since any mark would be read as a value.
        bands = _outline(np.array([0.0, 1.0]), _edges(x), ~known[None])
        path = Path(np.asarray(bands.vertices)[:, ::-1], bands.codes)
        axes.add_artist(PathPatch(path, transform=axes.get_xaxis_transform(), fc=_MISSING, lw=0, label="no value"))
    margin = 0.04 * (x[-1] - x[0])
    axes.set_xlim(min(_edges(x)[0], x[0] - margin), max(_edges(x)[-1], x[-1] + margin))
    if limits := flat_range([y]):
        axes.set_ylim(limits)
    axes.grid(axis="y")


def _heat_map(
    sheet: Sheet, axes: Axes, inputs: Sequence[Measure], outcome: Measure, values: Array, masks: Mapping[str, Mask]
) -> None:
    """The colours span the whole outcome, so that its panels can be compared."""
    x, y = (_edges(axis.values) for axis in inputs[:2])
    known = outcome.values[np.isfinite(outcome.values)]
    low, high = flat_range([known]) or ((known.min(), known.max()) if len(known) else (0, 1))
    colours = colormaps["viridis"].with_extremes(bad=_MISSING)
    mesh = axes.pcolormesh(x, y, np.ma.masked_invalid(values.T), cmap=colours, vmin=low, vmax=high, rasterized=True)
    if len(known):
        bar = sheet.colorbar(mesh, ax=axes, label=wrapped(axis_unit(outcome.unit), 30))
        set_ticks(bar.ax.yaxis)
    dark = values < (low + high) / 2
    for flag, mask in masks.items():
        for cells, ink in (mask & dark, "white"), (mask & ~dark, "black"):
            if cells.any():
                hatch = _MARKS[flag].hatch
                axes.add_artist(PathPatch(_outline(x, y, cells), fill=False, ec=ink, lw=0, hatch=hatch, label=flag))


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        reach = 0.1 * abs(centres[0]) or 0.1
        return np.array([centres[0] - reach, centres[0] + reach])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _outline(x: Array, y: Array, cells: Mask) -> Path:
    """One rectangle for each unbroken stretch of a column."""
    steps = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(int))
    (column, first), (_, last) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    left, right, bottom, top = x[column], x[column + 1], y[first], y[last]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
