"""A sweep as lines over one input, or as heat maps over two."""

from collections.abc import Sequence
from itertools import product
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
from define_cli.errors import argument, listed, warn
from define_cli.numbers import factor
from define_cli.result.loading import IDLE_OPTION
from define_cli.result.selection import select_columns
from define_cli.result.studies.study import Measure
from define_cli.result.studies.sweep import Sweep
from define_cli.views.drawing import axis_unit, colour, flat_range, plain
from define_cli.views.plots.figure import FAINT, INK, Sheet, set_ticks, wrapped
from define_cli.views.plots.request import PlotRequest

Mask = NDArray[np.bool_]
_MISSING = "#D0D0D0"
_OFF: dict[str, Any] = {"ms": 3.5, "mew": 0, "color": colour(1), "ls": ""}


class _Mark(NamedTuple):
    text: str
    marker: str
    hatch: str


_MARKS = {
    "broke down in": _Mark("The run broke down later", "x", "xxxx"),
    "out of range": _Mark("A value left its meaningful range", "o", "////"),
    "inconsistent": _Mark("The accounts do not balance", "s", "...."),
}


class _Outcome(NamedTuple):
    """An outcome on the grid as it is shown, rates in percent, with the points that get each of `_MARKS`."""

    title: str
    unit: str
    values: Array
    marks: dict[str, Mask]

    @property
    def meaningful(self) -> Array:
        """The values that may set a scale or a contour, with NaN for the others."""
        return np.where(self.marks["out of range"], np.nan, self.values)

    def at(self, place: tuple[int, ...]) -> "_Outcome":
        """The slice of the grid at these indices of the inputs that are not on an axis."""
        cut: Any = (..., *place)
        return self._replace(values=self.values[cut], marks={flag: mask[cut] for flag, mask in self.marks.items()})


def draw(sweep: Sweep, request: PlotRequest) -> Sheet:
    """The first two inputs that vary make the axes. Each value of any other gets its own panels."""
    request.refuse(["years"], "a sweep, whose outcomes have their own years")
    inputs, outcomes = _arranged(sweep, select_columns(request.variables, sweep.outcomes, sweep.kind))
    _check_contours(outcomes, request.contour)
    count = 2 if sum(len(axis.values) > 1 for axis in inputs.values()) > 1 else 1
    drawn, others = list(inputs.items())[:count], list(inputs.items())[count:]
    places = list(np.ndindex(*(len(axis.values) for _, axis in others)))
    grid = [axis.values for _, axis in drawn]
    sheet = Sheet()
    panels = sheet.add_panels(len(outcomes) * len(places), *((2, 2.0) if count == 2 else (3, 1.95)))
    for axes, (outcome, place) in zip(panels, product(outcomes, places)):
        held = [f"{name} = {axis.values[n]:.6g} {axis.unit}" for (name, axis), n in zip(others, place)]
        sheet.name_panel(axes, "; ".join([outcome.title, *held]), axis_unit(outcome.unit))
        for side, (name, axis) in zip([axes.xaxis, axes.yaxis], drawn):
            sheet.name_axis(side, axis.title, axis.unit, name)
        if count == 1:
            _line(axes, grid[0], outcome.at(place))
        else:
            _heat_map(sheet, axes, grid, outcome.at(place), _scale(outcome))
        for level in request.contour:
            _contour(axes, grid, outcome.at(place), level)
        set_ticks(axes.xaxis, 4)
        set_ticks(axes.yaxis)
    label, entries = request.labels[0] if request.labels else sweep.caption, _keys(outcomes, count)
    if any(line.get_label() == "off the scale" for axes in panels for line in axes.lines):
        entries.append((Line2D([], [], marker="^", **_OFF), "Not meaningful, and off the scale"))
    if count == 1:
        sheet.add_footer([(Line2D([], [], color=colour(0)), label), *entries], notes=sweep.small_print)
    else:
        sheet.add_footer(entries, notes=[f"Sweep: {label}.", *sweep.small_print])
    return sheet


def _arranged(sweep: Sweep, keys: Sequence[str]) -> tuple[dict[str, Measure], list[_Outcome]]:
    """Sort each input's values and drop repeats, put inputs with one value last, and reorder the outcomes to match."""
    picks = [np.unique(axis.values, return_index=True)[1] for axis in sweep.axes.values()]
    order = sorted(range(len(picks)), key=lambda n: len(picks[n]) == 1)

    def arranged(values: NDArray[Any]) -> NDArray[Any]:
        return values[np.ix_(*picks)].transpose(order)

    inputs, given = {}, list(sweep.axes.items())
    for n in order:
        name, (title, unit, values) = given[n]
        inputs[name] = Measure(short_titles([title])[0] or name, axis_unit(unit), values[picks[n]] * factor(unit))
    outcomes = []
    for key, title in zip(keys, short_titles([sweep.outcomes[key].title for key in keys])):
        _, unit, values = sweep.outcomes[key]
        marks = {flag: sweep.flags[flag] != 0 for flag in _MARKS}
        if sweep.meaningful_until is not None:  # an older file lacks the year, so its flag covers every year
            marks["out of range"] = sweep.past_meaning(key)
        shown = {flag: arranged(mask) for flag, mask in marks.items()}
        outcomes.append(_Outcome(title, unit, arranged(values) * factor(unit), shown))
    return inputs, outcomes


def _crosses(values: Array, level: float) -> bool:
    return bool((values <= level).any() and (values >= level).any())


def _check_contours(outcomes: Sequence[_Outcome], levels: Sequence[float]) -> None:
    known = [(one.title, one.meaningful[np.isfinite(one.meaningful)] / factor(one.unit)) for one in outcomes]
    for level in levels:
        if not any(_crosses(values, level) for _, values in known):
            ranges = [f"{title} runs from {v.min():.4g} to {v.max():.4g}" for title, v in known if len(v)]
            warn(
                IDLE_OPTION(
                    f"{argument('contour')} {level:g} is not drawn, as no outcome reaches it. It is in the model's own "
                    f"units, in which {listed(ranges, 3) or 'no outcome has a meaningful value'}."
                )
            )


def _contour(axes: Axes, grid: Sequence[Array], outcome: _Outcome, level: float) -> None:
    """A line where the outcome has this level, if it does anywhere. `level` is in the model's own unit."""
    shown = level * factor(outcome.unit)
    if not _crosses(outcome.meaningful, shown):
        return
    text = plain(f"{shown:g} {axis_unit(outcome.unit)}").replace(" %", "%")
    if len(grid) == 1:
        axes.axhline(shown, color=INK, linewidth=0.8, linestyle=(0, (4, 2)), label="contour")
        gaps = np.nan_to_num(np.abs(outcome.values[[0, -1]] - shown), nan=np.inf)
        x, side = (0.02, "left") if gaps[0] > gaps[1] else (0.98, "right")  # where the line is not in the way
        axes.text(x, shown, text, transform=axes.get_yaxis_transform(), ha=side, va="bottom")
        return
    lines = axes.contour(*grid, np.ma.masked_invalid(outcome.meaningful.T), [shown], colors="white", linewidths=1.2)
    lines.set(path_effects=[withStroke(linewidth=2.2, foreground=INK)], linestyle="solid")
    if pieces := [piece for piece in lines.allsegs[0] if len(piece)]:
        longest = max(pieces, key=len)
        x, y = (longest[len(longest) // 2] + longest[(len(longest) - 1) // 2]) / 2
        box = {"boxstyle": "round,pad=0.2", "fc": "white", "lw": 0}
        axes.text(x, y, text, ha="center", va="center", size=7.5, bbox=box, in_layout=False)


def _keys(outcomes: Sequence[_Outcome], dimensions: int) -> list[tuple[Artist, str]]:
    missing = np.array([~np.isfinite(outcome.values) for outcome in outcomes])
    marks = {flag: np.array([outcome.marks[flag] for outcome in outcomes]) for flag in _MARKS}
    keys: list[tuple[Artist, str]] = []
    if missing.any():
        explained = not (missing & ~marks["broke down in"]).any()
        keys.append((Patch(fc=_MISSING, lw=0), "No value, as the run broke down" if explained else "No value"))
    for flag, mask in marks.items():
        if (mask & ~missing).any():
            hatched = Patch(fc="white", ec="black", hatch=_MARKS[flag].hatch, lw=0)
            keys.append((Line2D([], [], **_marker(flag)) if dimensions == 1 else hatched, _MARKS[flag].text))
    return keys


def _scale(outcome: _Outcome) -> tuple[float, float] | None:
    """The range of the meaningful values, or of all if none is; None if there is no value."""
    for values in outcome.meaningful, outcome.values:
        if len(known := values[np.isfinite(values)]):
            return flat_range([known]) or (float(known.min()), float(known.max()))
    return None


def _marker(flag: str) -> dict[str, Any]:
    return {"marker": _MARKS[flag].marker, "ms": 4.5, "mew": 0.9, "color": colour(1), "fillstyle": "none", "ls": ""}


def _line(axes: Axes, x: Array, outcome: _Outcome) -> None:
    y, known = outcome.values, np.isfinite(outcome.values)
    axes.plot(x, y, color=colour(0), alpha=FAINT)
    axes.plot(x, outcome.meaningful, color=colour(0), marker="o" if len(x) <= 60 else "", markersize=2.2)
    low, high = _scale(outcome) or (0.0, 1.0)
    low, high = low - 0.06 * (high - low), high + 0.06 * (high - low)
    for flag, mask in outcome.marks.items():
        if (shown := mask & known).any():
            axes.plot(x[shown], y[shown], label=flag, rasterized=len(x) > 2000, **_marker(flag))
    for marker, edge, off in ("v", low, y < low), ("^", high, y > high):
        if off.any():
            axes.plot(x[off], np.full(off.sum(), edge), marker=marker, label="off the scale", clip_on=False, **_OFF)
    if not known.all():
        # A band, since any mark would be read as a value.
        bands = _outline(np.array([0.0, 1.0]), _edges(x), ~known[None])
        path = Path(np.asarray(bands.vertices)[:, ::-1], bands.codes)
        axes.add_artist(PathPatch(path, transform=axes.get_xaxis_transform(), fc=_MISSING, lw=0, label="no value"))
    margin = 0.04 * (x[-1] - x[0])
    axes.set_xlim(min(_edges(x)[0], x[0] - margin), max(_edges(x)[-1], x[-1] + margin))
    axes.set_ylim(low, high)
    axes.grid(axis="y")


def _heat_map(
    sheet: Sheet, axes: Axes, grid: Sequence[Array], outcome: _Outcome, scale: tuple[float, float] | None
) -> None:
    """Draw one panel. `scale` is the colour range of the whole outcome, so that its panels can be compared."""
    (x, y), values, (low, high) = map(_edges, grid), outcome.values, scale or (0.0, 1.0)
    colours = colormaps["viridis"].with_extremes(bad=_MISSING)
    mesh = axes.pcolormesh(x, y, np.ma.masked_invalid(values.T), cmap=colours, vmin=low, vmax=high, rasterized=True)
    if scale:
        bar = sheet.colorbar(mesh, ax=axes, label=wrapped(axis_unit(outcome.unit), 30))
        set_ticks(bar.ax.yaxis)
    known = np.isfinite(values)
    if (faint := outcome.marks["out of range"] & known).any():
        axes.add_artist(PathPatch(_outline(x, y, faint), fc="white", alpha=1 - FAINT, lw=0))
    dark = (values < (low + high) / 2) & ~faint
    for flag, mask in outcome.marks.items():
        for cells, ink in (mask & known & dark, "white"), (mask & known & ~dark, "black"):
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
    """A path that covers the masked cells, with one rectangle for each unbroken stretch of a column."""
    steps = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(int))
    (column, first), (_, last) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    left, right, bottom, top = x[column], x[column + 1], y[first], y[last]
    corners = np.array([[left, bottom], [right, bottom], [right, top], [left, top]])
    return Path.make_compound_path_from_polys(corners.transpose(2, 0, 1))
