"""A grid of panels with one legend, which looks the same and has the same bytes whatever the user's settings."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.ticker import Formatter, MaxNLocator

from define_cli import files
from define_cli.views.drawing import check_size, plain

_WIDTH = 7.2  # inches: the text width of a journal's page
_NARROW = 4.6  # inches, for one panel
_LETTER = 0.066  # inches: the mean width of a letter of a title
INK = "#333333"
FAINT = 0.3  # the opacity of what is not meaningful
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.linewidth": 0.6,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "grid.color": "#E4E4E4",
    "grid.linewidth": 0.5,
    "hatch.linewidth": 0.5,
    "lines.linewidth": 1.4,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "text.parse_math": False,  # units have dollar signs
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "define",
}
_NO_DATE: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]):
        yield


class _Ticks(Formatter):
    """Each tick has its whole value: an offset or a power of ten in a corner is easily missed."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.fix_minus(f"{x:.6g}")

    def format_ticks(self, values: Sequence[float]) -> list[str]:
        step = abs(values[1] - values[0]) if len(values) > 1 else 0.0
        if not step:
            return [self(value) for value in values]
        largest = max(abs(values[0]), abs(values[-1]))
        last_digit = math.floor(math.log10(step) + 1e-6)
        if 1e-4 <= largest < 1e8:
            pattern = f"{',' if largest >= 1e4 else ''}.{max(-last_digit, 0)}f"
        else:
            pattern = f".{max(math.floor(math.log10(largest)) - last_digit, 0)}e"
        return [self.fix_minus(format(value, pattern)) if abs(value) > 1e-3 * step else "0" for value in values]


def set_ticks(axis: Axis, most: int = 5, whole: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 3))
    axis.set_major_formatter(_Ticks())


def wrapped(text: str, width: int, lines: int = 4) -> str:
    return textwrap.fill(plain(text), width, max_lines=lines, placeholder="…")


def row_lengths(count: int, widest: int) -> list[int]:
    """The number of panels in each row. No row is left part empty: the last one has wider panels, or one more."""
    if count == 4:
        return [2, 2]
    rows, rest = divmod(count, widest)
    if rows and rest == 1 and widest > 2:
        return [widest] * (rows - 1) + [widest + 1]
    return [widest] * rows + [rest] * bool(rest)


class Sheet(Figure):
    """Add the panels first and the footer last."""

    def __init__(self) -> None:
        super().__init__()
        self.set_layout_engine("constrained", h_pad=0.06, w_pad=0.06)
        self._letters: dict[Axes, int] = {}  # how many fit on a line above each panel
        self._spelled_out: list[str] = []  # what the names stand for that took the place of long titles

    def add_panels(self, count: int, widest: int = 3, height: float = 1.75) -> list[Axes]:
        """`height` is in inches, for a panel in a row of three."""
        check_size(1, count)
        rows = row_lengths(count, widest)
        width = _WIDTH if count > 1 else _NARROW
        self.set_size_inches(width, len(rows) * height * {1: 1.7, 2: 1.25}.get(rows[0], 1) + 0.1)
        # Rows of one length share a grid, so that their panels line up.
        grids = [(length, len(list(same))) for length, same in groupby(rows)]
        outer = self.add_gridspec(len(grids), 1, height_ratios=[lines for _, lines in grids])
        for place, (length, lines) in enumerate(grids):
            grid = outer[place].subgridspec(lines, length)
            panels = [self.add_subplot(grid[n]) for n in range(lines * length)]
            self.align_ylabels(panels)
            self._letters |= dict.fromkeys(panels, int((width / length - 0.55) / _LETTER))
        return list(self._letters)

    def add_stack(self, heights: Sequence[float]) -> list[Axes]:
        """Panels of the full width, one below the other, with these heights in inches."""
        check_size(1, len(heights))
        self.set_size_inches(_WIDTH, sum(heights))
        grid = self.add_gridspec(len(heights), 1, height_ratios=heights)
        self._letters = {self.add_subplot(grid[n]): 60 for n in range(len(heights))}
        return list(self._letters)

    def name_panel(self, axes: Axes, title: str, unit: str, name: str = "") -> None:
        axes.set_title(self._short(title, name, "", self._letters[axes]))
        axes.set_ylabel(wrapped(unit, 24))

    def most_years(self, axes: Axes) -> int:
        """The number of steps between ticks at which years stay apart."""
        return min(self._letters[axes] // 5, 6)

    def name_axis(self, axis: Axis, title: str, unit: str, name: str) -> None:
        letters = self._letters[axis.axes] if axis is axis.axes.xaxis else 30
        axis.set_label_text(self._short(title, name, f" ({unit})" if unit else "", letters))

    def _short(self, title: str, name: str, ending: str, letters: int) -> str:
        """A title of more than two lines gives way to the name, which a note explains."""
        if name and name != title and len(textwrap.wrap(title + ending, letters)) > 2:
            self._spelled_out.append(f"{name}: {title}.")
            title = name
        return wrapped(title + ending, letters)

    def add_footer(self, entries: Sequence[tuple[Artist, str]], title: str = "", notes: Sequence[str] = ()) -> None:
        """The legend and the notes, below the panels. The figure grows to hold them."""
        room, top = int(self.get_figwidth() * 15.5), 0.04  # letters on a line, and inches used
        if text := " ".join(dict.fromkeys(filter(None, [*self._spelled_out, *notes]))):
            lines = wrapped(text, int(1.13 * room), 40)
            note = self.text(0.08, top + 0.04, lines, transform=self.dpi_scale_trans, va="bottom", size=7, color=INK)
            top += note.get_window_extent().height / self.dpi + 0.06
        if entries:
            top += self._add_legend(entries, title, room, top).get_window_extent().height / self.dpi
        height = self.get_figheight() + top
        self.set_figheight(height)
        self.set_layout_engine("constrained", h_pad=0.06, w_pad=0.06, rect=(0, top / height, 1, 1 - top / height))

    def _add_legend(self, entries: Sequence[tuple[Artist, str]], title: str, room: int, bottom: float) -> Legend:
        """In as many columns as fit."""
        texts = [wrapped(text, room - 10) for _, text in entries]
        widths = [max(map(len, text.split("\n"))) + 9 for text in texts]
        rows = next(
            rows
            for rows in range(1, len(texts) + 1)
            if sum(max(column) for column in np.array_split(widths, math.ceil(len(texts) / rows))) <= room
        )
        legend = self.legend(
            [handle for handle, _ in entries],
            ["-"] * len(entries),  # Matplotlib would skip a label that starts with "_"
            loc="lower center",
            bbox_to_anchor=(self.get_figwidth() / 2, bottom),
            bbox_transform=self.dpi_scale_trans,
            borderaxespad=0,
            ncols=math.ceil(len(entries) / rows),
            title=wrapped(title, room) or None,
            frameon=False,
            handlelength=3,
            columnspacing=1.6,
        )
        for label, text in zip(legend.get_texts(), texts):
            label.set_text(text)
        return legend

    def save(self, path: Path, dpi: float) -> None:
        """The file's ending chooses the format."""
        files.write_bytes(path, self.as_bytes(path.suffix.lower()[1:], dpi))

    def as_bytes(self, form: str, dpi: float) -> bytes:
        file = io.BytesIO()
        with style():
            self.savefig(file, format=form, dpi=dpi, metadata=_NO_DATE[form])
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        """A notebook shows the figure without pyplot."""
        return self.as_bytes("png", 120)
