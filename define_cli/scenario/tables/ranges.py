"""Ranges of cells, such as A5:F40: reading one, and finding those that would work where a layout is refused."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

from define_cli.errors import InputError, quoted
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import Grid, NoTableError, Row, UndecidedError, trimmed
from define_cli.scenario.tables.numerals import is_numeric
from define_cli.scenario.tables.units.unit import units_in
from define_cli.scenario.tables.years import is_calendar_year

_CELLS_TRIED = 300_000  # the search for a range stops here, so that a refusal stays quick
_MOST_SUGGESTED = 3
_LABELLED_ROWS = 3


class CellRange(NamedTuple):
    """A rectangle of cells. Rows and columns count from 1, and both ends are included."""

    top: int
    bottom: int
    left: int
    right: int

    def __str__(self) -> str:
        return f"{_letters(self.left)}{self.top}:{_letters(self.right)}{self.bottom}"

    def overlaps(self, other: "CellRange") -> bool:
        rows = self.top <= other.bottom and other.top <= self.bottom
        return rows and self.left <= other.right and other.left <= self.right

    def rows_of(self, grid: Grid) -> list[Row]:
        start, end = (max(column - grid.margin, 0) for column in (self.left - 1, self.right))
        rows = (row for row in grid.rows if self.top <= row.number <= self.bottom)
        blanks = [""] * (grid.margin + start)
        return [row._replace(cells=blanks + cells) for row in rows if (cells := trimmed(row.cells[start:end]))]

    def of(self, grid: Grid) -> Grid:
        if not (rows := self.rows_of(grid)):
            raise NoTableError(f'{grid.where} has nothing in the cells {self}. Check "range".')
        above = takewhile(lambda row: not _is_data(row), [row for row in grid.rows if row.number < self.top][::-1])
        outside = [*(row.text for row in above), *self._labels_left_out(grid), *grid.comments]
        return Grid(rows, grid.where, grid.delimiter, outside=outside)

    def _labels_left_out(self, grid: Grid) -> Iterator[str]:
        """Yield the words that touch the range and may state its unit: its first rows' labels, and a line under it."""
        start = max(self.left - 1 - grid.margin, 0)
        for row in grid.rows:
            if self.top < row.number <= min(self.bottom, self.top + _LABELLED_ROWS):
                yield from takewhile(lambda text: text and not is_numeric(text), row.cells[:start][::-1])
            elif row.number == self.bottom + 1 and row.text.casefold().startswith("unit"):
                yield row.text


def parse_range(text: str) -> CellRange:
    corner = r"\$?([A-Z]{1,3})\$?([1-9][0-9]{0,6})"
    if not (found := re.fullmatch(rf"\s*{corner}\s*:\s*{corner}\s*", text.upper())):
        advice = ' Name the sheet with "sheet".' * ("!" in text)
        raise InputError(f'"range" names two corner cells, as in "A5:F40", and is not {quoted(text)}.{advice}')
    columns = (sum((ord(c) - ord("A") + 1) * 26**n for n, c in enumerate(reversed(found[m]))) for m in (1, 3))
    return CellRange(*sorted((int(found[2]), int(found[4]))), *sorted(columns))


def _letters(column: int) -> str:
    return _letters((column - 1) // 26) + chr(ord("A") + (column - 1) % 26) if column else ""


def working_ranges(grid: Grid, read: Callable[[Grid], object]) -> list[CellRange]:
    """The fullest ranges that `read` accepts and that do not overlap, in the order of the sheet."""
    found: list[CellRange] = []
    budget = _CELLS_TRIED
    for cells, candidate in sorted(set(_candidates(grid)), key=lambda pair: (-pair[0], -pair[1].top, pair[1])):
        if any(map(candidate.overlaps, found)) or budget < 0:
            continue
        budget -= cells + len(grid.rows)
        try:
            read(candidate.of(grid))
        except InputError as error:
            if not isinstance(error, UndecidedError):
                continue
        found.append(candidate)
    return sorted(found)[:_MOST_SUGGESTED]


def _candidates(grid: Grid) -> Iterator[tuple[int, CellRange]]:
    """Ranges from a likely header to the end of a block of data, each with its count of cells."""
    rows, budget = grid.rows, 3 * _CELLS_TRIED
    for n, header in enumerate(rows):
        if n and _continues(header, rows[n - 1]):
            continue
        # A title that states a unit stays in the range, or the values would be read in the wrong unit.
        is_title = sum(map(bool, header.cells)) == 1
        for left, right in _column_spans(rows[n : n + 4]) if not is_title or any(units_in(header.text)) else ():
            span = CellRange(header.number, rows[-1].number, grid.margin + left + 1, grid.margin + right)
            if (budget := budget - len(rows) * (right - left)) < 0:
                return
            count, kept = 0, _up_to_a_repeated_header(span.rows_of(grid))
            for (is_data, _), block in groupby(kept, lambda row: (_is_data(row), is_calendar_year(row.first_text))):
                own = list(block)
                count += sum(sum(map(bool, row.cells)) for row in own)
                if is_data:
                    yield count, span._replace(top=kept[0].number, bottom=own[-1].number)


def _continues(row: Row, above: Row) -> bool:
    """Whether a row is in the middle of a table, where no range should start."""
    is_next = above.number + 1 == row.number or is_calendar_year(above.first_text)
    return is_next and len(above.cells) > 1 and _is_data(row)


def _up_to_a_repeated_header(rows: list[Row]) -> list[Row]:
    seen: set[str] = set()
    for n, row in enumerate(rows):
        if sum(map(bool, row.cells)) > 1 and not _is_data(row):
            if row.text in seen:
                return rows[:n]
            seen.add(row.text)
    return rows


def _column_spans(rows: Sequence[Row]) -> Iterator[tuple[int, int]]:
    """Slices of a block's columns, cut at an empty column, at a header's end, or where its years end or restart."""
    width = max(len(row.cells) for row in rows)
    cuts = [n for n in range(width) if not any(row.at(n).text for row in rows)]
    lefts, rights = {0, *(n + 1 for n in cuts)}, {width, *cuts}
    for row in rows:
        seen: set[str] = set()
        for n, text in enumerate(row.cells) if not _is_data(row) else ():
            if text in seen and headers.key(text) in headers.YEARS:
                lefts.add(n)
                rights.add(n)
            elif n and is_calendar_year(row.cells[n - 1]) and (text in seen or not is_calendar_year(text)):
                rights.add(n)
            seen.add(text)
        rights.add(len(row.cells) if not _is_data(row) else width)
    return ((left, right) for left in sorted(lefts - {*cuts}) for right in sorted(rights) if right > left + 1)


def _is_data(row: Row) -> bool:
    starts_with_year = is_calendar_year(row.first_text) and row.first_text != row.text
    return starts_with_year or any(is_numeric(text) and not is_calendar_year(text) for text in row.cells)
