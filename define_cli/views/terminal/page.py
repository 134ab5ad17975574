"""Text and tables that fit the terminal. Everything printed is plain text to Rich, never markup."""

import io
import os
from collections.abc import Sequence
from contextlib import suppress
from types import TracebackType
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from define_cli.table import Table
from define_cli.views import streams

if TYPE_CHECKING:
    from define_cli.result.assessed import Assessed

_GAP = 2
_RULED = box.Box("    \n    \n────\n    \n    \n    \n    \n    \n")
_RULED_ASCII = box.Box("    \n    \n----\n    \n    \n    \n    \n    \n", ascii=True)


def _width(err: bool) -> int:
    with suppress(KeyError, ValueError):
        return int(os.environ["COLUMNS"])
    with suppress(OSError):
        return os.get_terminal_size(2 if err else 1).columns or 80
    return 80


class Page:
    """Collects a page, and writes it when its `with` block ends."""

    def __init__(self, err: bool = False) -> None:
        self.width = min(max(_width(err), 40), 400)
        self._err = err
        self._page = io.StringIO()
        self._console = Console(
            file=self._page,
            width=self.width,
            height=25,
            force_terminal=streams.in_colour(err),
            color_system="standard" if streams.in_colour(err) else None,
            force_jupyter=False,
            legacy_windows=False,
        )

    def __enter__(self) -> "Page":
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> None:
        if error is None:
            lines = self._page.getvalue().strip("\n").split("\n")
            streams.write("".join(line.rstrip() + "\n" for line in lines), self._err)

    def _text(self, text: str, style: str = "") -> Text:
        return Text(streams.encodable(text, self._err), style, overflow="fold")

    def line(self, text: str = "", style: str = "", indent: int = 0, hang: int = 0) -> None:
        """A paragraph. `hang` indents its later lines further."""
        lines = self._text(text, style).wrap(self._console, max(self.width - indent - hang, 20))
        for n, line in enumerate(lines):
            line.pad_left(indent + hang * bool(n))
            self._console.print(line, soft_wrap=True)

    def heading(self, text: str) -> None:
        self.line()
        self.line(text, "bold")

    def show(self, result: "Assessed", tables: Sequence[Table] | None = None) -> None:
        """Print a result's title, its caveats and credits, and its own tables unless others are given."""
        self.heading(title := result._title())
        for caveat in result.small_print:
            self.line(caveat, "italic")
        shown = result._tables() if tables is None else tables
        for n, table in enumerate(shown):
            if table.cells or (shown[n - 1].cells if n else table.title):
                self.line()
            if table.title not in ("", title):
                self.line(table.title + "\n" * bool(table.cells), "bold")
            self.table(table)

    def table(self, table: Table) -> None:
        """Print a table and its notes. Text columns wrap, and empty ones after the first are left out.

        Numbers are never cut: columns that do not fit continue in a further table below. For a matrix, that table
        leaves out the rows that are empty in its columns.
        """
        header, rows, words = table.header, table.rows, table.words
        sums = range(len(rows) if table.totals is None else table.totals, len(rows))
        if unused := {n for n in range(1, words) if rows and not any(row[n] for row in rows)}:
            header, *rows = ([cell for n, cell in enumerate(row) if n not in unused] for row in (header, *rows))
            words -= len(unused)
        titles = [self._text(title) for title in header]
        cells = [[self._text(cell) for cell in row] for row in rows]
        widths = [max((_longest(row[n], "\n") for row in cells), default=0) for n in range(len(header))]
        roomy = [max(width, _longest(title, "\n"), 1) for width, title in zip(widths, titles)]
        if sum(roomy) + _GAP * (len(roomy) - 1) > self.width:
            widths = [max(width, min(_longest(title, None), 14), 1) for width, title in zip(widths, titles)]
        else:
            widths = roomy
        unbroken = [max((_longest(row[n], None) for row in cells), default=0) for n in range(words)]
        widths, groups = self._layout(widths, unbroken)
        rule = _RULED if streams.encodable("─", self._err) == "─" else _RULED_ASCII
        for n, group in enumerate(groups if rows else ()):
            drawn = RichTable(box=rule, show_header=any(header), show_edge=False, padding=0)
            for column in group:
                # Rich's padding doubles the time that a table takes, so the gap is part of the columns' widths.
                drawn.add_column(
                    self._folded(titles[column], widths[column]),
                    justify="left" if column < words else "right",
                    width=widths[column] + (_GAP - 1) * (column != words - 1),
                )
            for number, row in enumerate(cells):
                if table.totals is None or any(rows[number][column] for column in group[words:]):
                    shown = (self._folded(row[column], widths[column]) for column in group)
                    drawn.add_row(*shown, style="red" if number in table.failing else "bold" * (number in sums))
            if n:
                self.line()
            self._console.print(drawn)
        for note in table.notes:
            self.line(note, hang=2 * (len(table.notes) > 1 or bool(rows)))

    def _folded(self, text: Text, width: int) -> Text:
        if _longest(text, "\n") <= width:
            return text
        return self._text("\n".join(line.plain.rstrip() for line in text.wrap(self._console, width)))

    def _layout(self, widths: list[int], unbroken: Sequence[int]) -> tuple[list[int], list[list[int]]]:
        """Choose the widest text columns that need the fewest tables. `unbroken` has each one's longest word."""
        words = len(unbroken)
        room = self.width - max(widths[words:], default=-_GAP) - _GAP * words
        narrowest = min(room, 12 * words + 8)
        trials = [_narrowed(widths[:words], unbroken, n) + widths[words:] for n in range(room, narrowest - 1, -1)]
        return min(((trial, self._groups(trial, words)) for trial in trials), key=lambda layout: len(layout[1]))

    def _groups(self, widths: Sequence[int], words: int) -> list[list[int]]:
        groups = [list(range(words))]
        for column in range(words, len(widths)):
            used = sum(widths[n] + _GAP for n in groups[-1])
            if used + widths[column] > self.width and len(groups[-1]) > words:
                groups.append(list(range(words)))
            groups[-1].append(column)
        return groups


def _longest(text: Text, separator: str | None) -> int:
    return max(map(cell_len, text.plain.split(separator)), default=0)


def _narrowed(widths: Sequence[int], unbroken: Sequence[int], room: int) -> list[int]:
    """Narrow the widest columns until all fit. A word, which may be a name to type, is broken only as a last resort."""
    for cap in range(min(max(widths, default=0), room), 9, -1):
        if sum(trial := [min(width, max(cap, word)) for width, word in zip(widths, unbroken)]) <= room:
            return trial
    for cap in range(min(max(widths, default=0), room), 4, -1):
        if sum(min(width, cap) for width in widths) <= room:
            return [min(width, cap) for width in widths]
    return [min(width, 4) for width in widths]
