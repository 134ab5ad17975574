"""Tables as LaTeX that needs no package, and fits the text block of an A4 `article`, 345 by 598 points.

Widths are estimated from those of the letters in Computer Modern, LaTeX's own font. Each table is laid out in several
ways: in type from 10 down to 7 points, with its text wrapped at several widths, and with the labels of blocks beside or
above their rows. The layout with the fewest pages wins, and then the one with the fewest parts. A table that is too
wide in every way continues in a further `tabular`, which leaves out the rows that have no entry there. One that is too
long is cut between blocks of rows. LaTeX can break pages between the parts.
"""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby, product
from typing import NamedTuple

from define_cli.numbers import PAST_MEANING
from define_cli.table import Table
from define_cli.views.streams import harmless

_WIDTH, _HEIGHT = 343.0, 565.0  # points, with room for error, and for a caption
_NARROWEST_GAP, _WIDEST_GAP = 2.5, 6.0  # on each side of a column
_LEADING = 1.2  # the distance between lines, over the size of type
_RULE = r"\hline\noalign{\vskip 2pt}"
_SIZES = {10: 1.0, 9: 1.028, 8: 1.063, 7: 1.14}  # small type has wider letters: the width of an em, over the size
_TEXT_WIDTHS = (300, 200, 160, 135, 120, 105, 90, 75, 60)  # points at which text columns are tried
_EMS = {
    **dict.fromkeys("ijl.,:;'![]|", 0.31),
    **dict.fromkeys(" ftrsI()_", 0.40),
    **dict.fromkeys("0123456789acegoz/*$^?" + PAST_MEANING, 0.50),
    **dict.fromkeys("bdhknpquvxyJS", 0.56),
    **dict.fromkeys("ABCDEFGHKLNOPQRTUVXYZw+-=<>&", 0.79),
}
_WIDEST_EM = 1.03
_ESCAPES = {
    **{mark: "\\" + mark for mark in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "[": "{[}", "*": "{*}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "°": r"$^\circ$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{PAST_MEANING: r"$^\dagger$", '"': "''", **{digit: f"$_{n}$" for n, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")}},
    **{c: f"$\\{unicodedata.name(c).split()[-1].lower()}$" for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: f"$\\{unicodedata.name(c).split()[-1].title()}$" for c in "ΓΔΘΞΠΣΦΨΩ"},
    **{"λ": r"$\lambda$", "Λ": r"$\Lambda$"},
}


class _Part(NamedTuple):
    """The columns and rows of one `tabular`, by their places in the table."""

    columns: list[int]
    rows: list[int]


def as_latex(table: Table) -> str:
    """One or more `tabular`s, followed by the title and the notes. The first line is a comment with the title."""
    ways = product(_SIZES, _TEXT_WIDTHS, {False, bool(table.blocks)})
    layout = min((_Layout(table, *way) for way in ways), key=lambda layout: layout.cost)
    notes = " ".join(_breakable(text, 30) for text in [f"{table.title}.", *table.notes])
    lines = [
        f"% {_one_line(table.title)}",
        rf"{{\fontsize{{{layout.size}}}{{{layout.leading:g}}}\selectfont\setlength{{\tabcolsep}}{{{layout.gap:.1f}pt}}%",
        *(line for part in layout.parts for line in layout.tabular(part)),
        rf"\noindent\raggedright {notes}\par}}",
    ]
    return "\n".join(lines) + "\n"


class _Layout:
    """A table in one size of type, with text wrapped at one width."""

    def __init__(self, table: Table, size: int, text_width: float, labels_above: bool) -> None:
        self.table, self.size, self.labels_above = table, size, labels_above
        self.em, self.leading = size * _SIZES[size], _LEADING * size
        self.names = list(range(int(labels_above), table.words))  # the columns that every part repeats
        longest = [max(self.width(row[n]) for row in table.rows) for n in range(len(table.columns))]
        self.wraps = [self.is_text(n) and width > text_width for n, width in enumerate(longest)]
        self.widths = [text_width if wraps else width for wraps, width in zip(self.wraps, longest)]
        columns = range(len(table.columns))
        self.groups = [list(group) for _, group in groupby(columns, key=lambda n: table.headings[n].group or n)]
        for group in self.groups:
            self._widen_for_headings(group)
        self.parts = [_Part(columns, rows) for columns in self._column_sets() for rows in self._row_sets(columns)]

    @property
    def gap(self) -> float:
        """The widest space beside columns that every part has room for."""
        spare = min((_WIDTH - self._full_width(part.columns)) / len(part.columns) for part in self.parts)
        return min(_NARROWEST_GAP + max(math.floor(5 * spare), 0) / 10, _WIDEST_GAP)

    @property
    def cost(self) -> tuple[bool, int, int, float]:
        """Fitting comes first, then few pages and parts. After that, a point of type is worth four more lines."""
        too_wide = any(self._full_width(part.columns) > _WIDTH for part in self.parts)
        too_wide |= bool(self.table.blocks) and self.wraps[0] and not self.labels_above  # it would part a block's rows
        lines = sum(self._heading_lines(columns) + self._lines(rows, columns) for columns, rows in self.parts)
        notes = len(self.wrapped(" ".join([self.table.title, *self.table.notes]), _WIDTH))
        return too_wide, math.ceil((lines + notes) * self.leading / _HEIGHT), len(self.parts), lines - 4 * self.size

    def is_text(self, column: int) -> bool:
        return column < self.table.words or self.table.formulas

    def width(self, text: str) -> float:
        return self.em * _ems(text)

    def wrapped(self, text: str, width: float) -> list[str]:
        return _wrapped(_one_line(text), width / self.em + 1e-6)

    def _widen_for_headings(self, group: Sequence[int]) -> None:
        """Widen a group's columns so that their headings wrap only between words, except very long ones."""

        def longest_word(text: str) -> float:
            return min(max(map(self.width, text.split(" "))), 9 * self.em)

        for n in group:
            self.widths[n] = max(self.widths[n], longest_word(self.table.headings[n].title))
        self.widths[group[-1]] += max(longest_word(self.table.headings[group[0]].group) - self._span(group), 0)

    def _span(self, columns: Sequence[int]) -> float:
        return self._full_width(columns) - 2 * _NARROWEST_GAP

    def _full_width(self, columns: Sequence[int]) -> float:
        return sum(self.widths[n] + 2 * _NARROWEST_GAP for n in columns)

    def _column_sets(self) -> list[list[int]]:
        """Split the columns into the fewest parts that fit, as evenly as can be. A heading's columns stay together."""

        def packed(width: float) -> list[list[int]]:
            sets = [self.names.copy()]
            for group in self.groups[self.table.words :]:
                if sets[-1] != self.names and self._full_width(sets[-1] + group) > width:
                    sets.append(self.names.copy())
                sets[-1] += group
            return sets

        fewest = len(packed(_WIDTH))
        return next(sets for share in range(10, 21) if len(sets := packed(_WIDTH * share / 20)) == fewest)

    def _row_sets(self, columns: Sequence[int]) -> list[list[int]]:
        """The rows that belong in these columns, in lots that fit a page. A block is cut only if it must be."""
        table, room = self.table, _HEIGHT / self.leading - self._heading_lines(columns) - 3
        blocks: list[list[int]] = []
        for n in range(len(table.rows)):
            if n in table.blocks or not table.blocks:
                blocks.append([])
            if self._has_entry(n, columns):
                blocks[-1].append(n)
        lots: list[list[int]] = []
        for block in blocks:
            lots += [block] if self._lines(block, columns) <= room else [[n] for n in block]
        sets: list[list[int]] = [[]]
        used = 0.0
        for lot in lots:
            lines = self._lines(lot, columns)
            if sets[-1] and used + lines > room:
                sets.append([])
                used = 0
            sets[-1] += lot
            used += lines
        return sets

    def _has_entry(self, row: int, columns: Sequence[int]) -> bool:
        """Whether a row has an entry in these columns. A sum of zero does not count."""
        cells, first_sum = self.table.rows[row], len(self.table.columns) - self.table.sum_columns
        entries = [n for n in columns if n >= self.table.words and cells[n]]
        return any(n < first_sum or re.search("[1-9A-Za-z]", cells[n]) for n in entries)

    def _lines(self, rows: Sequence[int], columns: Sequence[int]) -> float:
        """The height of rows, in lines."""
        lines = 0.0
        for row in rows:
            cells = self.table.rows[row]
            lines += max([1, *(len(self.wrapped(cells[n], self.widths[n])) for n in columns if self.wraps[n])])
            if row in self.table.blocks:
                lines += 0.3 + (len(self.wrapped(cells[0], self._span(columns))) if self.labels_above else 0)
        return lines

    def _heading_lines(self, columns: Sequence[int]) -> float:
        """The height of a part's headings, rules and the space after it, in lines."""
        above, below = self._headings(columns)
        return max(len(lines) * any(lines) for lines in above) + max(map(len, below)) + 14 / self.leading

    def _headings(self, columns: Sequence[int]) -> tuple[list[list[str]], list[list[str]]]:
        """The lines of each group's heading, and those of each column's."""
        groups = [group for group in self.groups if group[0] in columns]
        return (
            [self.wrapped(self.table.headings[group[0]].group, self._span(group)) for group in groups],
            [self.wrapped(self.table.headings[n].title, self.widths[n]) for n in columns],
        )

    def tabular(self, part: _Part) -> Iterator[str]:
        table, columns = self.table, part.columns
        sides = ["l" if self.is_text(n) else "r" for n in columns]
        groups = [group for group in self.groups if group[0] in columns]
        above, below = self._headings(columns)
        yield rf"\noindent\begin{{tabular}}{{{''.join(sides)}}}"
        yield _RULE
        if any(table.headings[n].group for n in columns):
            yield _row(
                rf"\multicolumn{{{len(group)}}}{{c}}{{{_stacked(lines, 'c', 'b')}}}" if any(lines) else ""
                for group, lines in zip(groups, above)
            )
        yield _row(_stacked(lines, side, "b") for lines, side in zip(below, sides))
        yield _RULE
        for n in part.rows:
            cells, is_first = list(table.rows[n]), n == part.rows[0]
            if not is_first and (n == table.totals or n in table.blocks):
                yield _RULE if n == table.totals else r"\noalign{\smallskip}"
            if table.blocks and is_first:  # a block that was cut is named again
                cells[0] = table.rows[max(first for first in table.blocks if first <= n)][0]
            if self.labels_above and cells[0]:
                label = _stacked(self.wrapped(cells[0], self._span(columns)), "l", "t")
                yield rf"\multicolumn{{{len(columns)}}}{{l}}{{\itshape {label}}} \\"
            yield _row(self._cell(cells[column], column) for column in columns)
        yield r"\hline"
        yield r"\end{tabular}\par\medskip"

    def _cell(self, text: str, column: int) -> str:
        if self.wraps[column]:
            return _stacked(self.wrapped(text, self.widths[column]), "l", "t")
        return _escaped(text) if self.is_text(column) else re.sub("(?<!e)-", "$-$", _escaped(text))


@lru_cache(maxsize=4096)
def _ems(text: str) -> float:
    return sum(_EMS.get(c, _WIDEST_EM) for c in _one_line(text))


def _wrapped(text: str, ems: float) -> list[str]:
    """The lines that a text makes. A word that is too long for one is cut after an underscore, or else anywhere."""

    def pieces(whole: str, cuts: Sequence[str]) -> list[str]:
        if not cuts or _ems(whole) <= ems:
            return [whole]
        return [piece for part in re.split(cuts[0], whole) for piece in pieces(part, cuts[1:])]

    lines = [""]
    for piece in pieces(text, ["(?<= )", "(?<=[_/(])", ""]):
        if lines[-1] and _ems(lines[-1] + piece) > ems:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _row(cells: Iterator[str]) -> str:
    return " & ".join(cells) + r" \\"


def _stacked(lines: Sequence[str], side: str, level_with: str) -> str:
    """Lines in one cell, which lines up with its row at the top ("t") or at the bottom ("b")."""
    text = r"\\".join(map(_escaped, lines))
    return text if len(lines) == 1 else rf"\begin{{tabular}}[{level_with}]{{@{{}}{side}@{{}}}}{text}\end{{tabular}}"


def _breakable(text: str, longest: int) -> str:
    """Running text, in which a word that is too long may break."""
    words = (re.findall(f".{{1,{longest}}}", word) for word in _one_line(text).split())
    return " ".join(r"\allowbreak{}".join(map(_escaped, pieces)) for pieces in words)


def _escaped(text: str) -> str:
    return "".join(_ESCAPES.get(c, c) for c in _one_line(text))


def _one_line(text: str) -> str:
    return harmless(" ".join(text.split()))
