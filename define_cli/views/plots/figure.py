"""A grid of panels with one legend, which looks the same and has the same bytes whatever the user's settings."""

import io
import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator

from define_cli.views.drawing import check_size, plain

_WIDTH = 7.2  # inches: the text width of a journal's page
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 9,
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


class Sheet(Figure):
    def add_panels(self, count: int, widest: int = 3, height: float = 1.75) -> list[Axes]:
        check_size(1, count)
        columns = 2 if count == 4 else min(count, widest)
        rows = math.ceil(count / columns)
        self.set_size_inches(_WIDTH if columns > 1 else 4.6, rows * height * (1, 1.7, 1.25, 1)[columns] + 0.2)
        self.set_layout_engine("constrained", h_pad=0.06, w_pad=0.06)
        self.title_width = (0, 52, 40, 26)[columns]
        return [self.add_subplot(rows, columns, n + 1) for n in range(count)]

    def name_panel(self, axes: Axes, title: str, unit: str) -> None:
        axes.set_title(wrapped(title, self.title_width))
        axes.set_ylabel(wrapped(unit, 24))

    def add_legend(self, entries: Sequence[tuple[Artist, str]], title: str = "") -> None:
        """Below the panels, in as many columns as fit."""
        room = int(self.get_figwidth() * 15.5)
        texts = [wrapped(text, room - 10) for _, text in entries]
        longest = max(len(line) for text in texts for line in text.split("\n"))
        rows = math.ceil(len(entries) / max(room // (longest + 10), 1))
        legend = self.legend(
            [handle for handle, _ in entries],
            ["-"] * len(entries),  # Matplotlib would skip a label that starts with "_"
            loc="outside lower center",
            ncols=math.ceil(len(entries) / rows),
            title=wrapped(title, room) or None,
            frameon=False,
            handlelength=3,
        )
        for label, text in zip(legend.get_texts(), texts):
            label.set_text(text)
        lines = rows * max(text.count("\n") + 1 for text in texts) + bool(title)
        self.set_figheight(self.get_figheight() + 0.17 * lines)

    def as_bytes(self, form: str, dpi: int) -> bytes:
        file = io.BytesIO()
        with style():
            self.savefig(file, format=form, dpi=dpi, metadata=_NO_DATE[form])
        return file.getvalue()

    def _repr_png_(self) -> bytes:
        """A notebook shows the figure without pyplot."""
        return self.as_bytes("png", 120)
