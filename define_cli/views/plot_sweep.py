"""A sweep as lines over one input, or as heat maps over two."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray

from define_cli.engine.operations import Array
from define_cli.errors import InputError, quoted, suggest
from define_cli.result.studies import Measure, Sweep
from define_cli.views.drawing import axis_unit, colour, flat_range
from define_cli.views.numbers import factor
from define_cli.views.plot_figure import Sheet, set_ticks, wrapped

Mask = NDArray[np.bool_]
_MISSING = "#D0D0D0"


class _Mark(NamedTuple):
    text: str
    marker: str
    hatch: str


_MARKS = {
    "broke down in": _Mark("The run broke down", "x", "xxxx"),
    "out of range": _Mark("A value left its meaningful range", "o", "////"),
    "inconsistent": _Mark("The accounts do not balance", "s", "...."),
}


def draw(sweep: Sweep, names: Sequence[str], labels: Sequence[str]) -> Sheet:
    outcomes = _chosen(sweep, names)
    # Each axis in rising order and without repeats, those with one value last.
    picks = [np.unique(axis.values, return_index=True)[1] for axis in sweep.axes.values()]
    order = sorted(range(len(picks)), key=lambda n: len(picks[n]) == 1)
    given = list(sweep.axes.items())
    inputs = [_input(*given[n], picks[n]) for n in order]
    flags = {flag: sweep.flags[flag][np.ix_(*picks)].transpose(order) != 0 for flag in _MARKS}
    flags = {flag: mask for flag, mask in flags.items() if mask.any()}
    outcomes = [m._replace(values=m.values[np.ix_(*picks)].transpose(order) * factor(m.unit)) for m in outcomes]
    drawn = 2 if len(inputs) > 1 and len(inputs[1].values) > 1 else 1
    rest = [len(axis.values) for axis in inputs[drawn:]]

    sheet = Sheet()
    panels = iter(sheet.add_panels(len(outcomes) * prod(rest), *((2, 2.0) if drawn == 2 else (3, 1.95))))
    for outcome in outcomes:
        for place in np.ndindex(*rest):
            axes, cut = next(panels), (..., *place)
            held = [f"{axis.title} = {axis.values[n]:.6g} {axis.unit}" for axis, n in zip(inputs[drawn:], place)]
            sheet.name_panel(axes, "; ".join([outcome.title, *held]), axis_unit(outcome.unit))
            axes.set_xlabel(_caption(inputs[0], sheet.title_width))
            masks = {flag: mask[cut] for flag, mask in flags.items()}
            if drawn == 1:
                _line(axes, inputs[0].values, outcome.values[cut], masks)
            else:
                _heat_map(sheet, axes, inputs, outcome, outcome.values[cut], masks)
            set_ticks(axes.xaxis, 4)
            set_ticks(axes.yaxis)
    label = labels[0] if labels else sweep.label
    entries: list[tuple[Artist, str]] = [(_key(flag, drawn), _MARKS[flag].text) for flag in flags]
    if drawn == 1:
        sheet.add_legend([(Line2D([], [], color=colour(0)), label), *entries])
    else:
        sheet.add_legend(entries or [(Patch(visible=False), label)], label if entries else "")
    return sheet


def _chosen(sweep: Sweep, names: Sequence[str]) -> list[Measure]:
    """An outcome is NAME@YEAR, and a bare name stands for all its years."""
    keys = []
    for name in names:
        found = [key for key in sweep.outcomes if name in (key, key.partition("@")[0])]
        if not found:
            raise InputError(f"{quoted(name)} is not an outcome of {sweep.label}. {suggest(name, sweep.outcomes)}")
        keys += found
    return [sweep.outcomes[key] for key in dict.fromkeys(keys or sweep.outcomes)]


def _input(name: str, axis: Measure, picks: NDArray[np.intp]) -> Measure:
    return Measure(axis.title or name, axis_unit(axis.unit), axis.values[picks] * factor(axis.unit))


def _caption(axis: Measure, width: int) -> str:
    unit = f" ({axis.unit})" if axis.unit else ""
    return wrapped(axis.title + unit, width + 4, 6)


def _key(flag: str, drawn: int) -> Artist:
    mark = _MARKS[flag]
    if drawn == 1:
        return Line2D([], [], marker=mark.marker, markersize=4.5, color=colour(1), fillstyle="none", linestyle="")
    return Patch(facecolor=_MISSING if flag == "broke down in" else "white", edgecolor="black", hatch=mark.hatch, lw=0)


def _line(axes: Axes, x: Array, y: Array, masks: Mapping[str, Mask]) -> None:
    axes.plot(x, y, color=colour(0), marker="o" if len(x) <= 60 else "", markersize=2.2)
    known = np.isfinite(y)
    for flag, mask in masks.items():
        style = {"marker": _MARKS[flag].marker, "ms": 4.5, "mew": 0.9, "color": colour(1), "fillstyle": "none"}
        (marks,) = axes.plot(x[mask & known], y[mask & known], linestyle="", label=flag, rasterized=len(x) > 2000)
        marks.set(**style)
        if (lost := mask & ~known).any():
            # A point without a value sits on the axis, where it cannot be read as one.
            (marks,) = axes.plot(x[lost], np.zeros(lost.sum()), linestyle="", transform=axes.get_xaxis_transform())
            marks.set(**style, label=flag, clip_on=False, zorder=3, rasterized=len(x) > 2000)
    if len(x) > 1:
        margin = 0.04 * (x[-1] - x[0])
        axes.set_xlim(x[0] - margin, x[-1] + margin)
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
    axes.set_ylabel(_caption(inputs[1], 28))
    if len(known):
        bar = sheet.colorbar(mesh, ax=axes, label=wrapped(axis_unit(outcome.unit), 30))
        set_ticks(bar.ax.yaxis)
    dark = np.nan_to_num(values, nan=high) < (low + high) / 2
    for flag, mask in masks.items():
        for cells, ink in (mask & dark, "white"), (mask & ~dark, "black"):
            if cells.any():
                hatch = _MARKS[flag].hatch
                axes.add_artist(PathPatch(_outline(x, y, cells), fill=False, ec=ink, lw=0, hatch=hatch, label=flag))


def _edges(centres: Array) -> Array:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def _outline(x: Array, y: Array, cells: Mask) -> Path:
    """One rectangle for each unbroken stretch of a column."""
    steps = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(int))
    (column, first), (_, last) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    left, right, bottom, top = x[column], x[column + 1], y[first], y[last]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
