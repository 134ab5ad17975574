"""Finds the header of a table of values by year: one with a column of years, or a row of years, below any titles."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple

from define_cli.errors import InputError, quoted
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import TITLE_ROWS, Grid, NoTableError, Row, trimmed, without_footnotes
from define_cli.scenario.tables.numerals import is_numeric
from define_cli.scenario.tables.years import frequency, is_calendar_year, is_part_of_a_year, year_of

_SUMMARY = re.compile(r"growth|share|change|%|percent|caa?gr|per annum|p\.a\.|\bvs\b|y-?o-?y", re.IGNORECASE)
_DATE_LINE = re.compile(
    r"(?:(?:last|next|date(?: of)?) )?(?:released?|published|publication|updated?)(?: date| on)?:?", re.I
)
_SPAN = re.compile(r"([0-9]{4}) ?(?:[-–—/]|to) ?(?:[0-9]{2}){1,2}\W*")


class YearlyLayout(NamedTuple):
    """A table's rows by role. `above` has the titles over the header, and `below` further header rows under it.

    `year_column` is None where the years run across the header.
    """

    above: list[Row]
    header: Row
    body: list[Row]
    year_column: int | None
    below: Sequence[Row] = ()

    @property
    def headings(self) -> list[Row]:
        """The rows right above the header that head its columns too, since they leave the years' column empty."""
        at = self.year_column
        return [] if at is None else list(takewhile(lambda row: not row.at(at).text, reversed(self.above)))


def find_layout(grid: Grid) -> YearlyLayout:
    layout = _likeliest(grid, without_footnotes(grid.rows))
    if layout.year_column is None:
        return _without_summaries(layout)
    # A merged cell leaves the header's last columns empty.
    header, others = layout.header, [*layout.headings, *layout.below]
    width = min(max((len(row.cells) for row in rows), default=0) for rows in (others, layout.body))
    return layout._replace(header=header._replace(cells=header.cells + [""] * (width - len(header.cells))))


def not_a_year(grid: Grid, line: int, text: str, others: Sequence[str] = ()) -> InputError:
    """The error for a cell that should hold a year. `others` are its neighbours, which may show the frequency."""
    if advice := not_annual([text, *others] if text[:1].isdigit() else [text]):
        return grid.error(line, f"{quoted(text)} is not a year. {advice}")
    return grid.layout_error(line, f"{quoted(text)} is not a year. Write it as in 2030.")


def not_annual(periods: Sequence[str]) -> str:
    """Advice for data by month, quarter or the like; empty if the labels are no such periods."""
    kind = frequency(periods)
    return kind and f"These are {kind} data, and a run needs one value a year: download annual data."


def _likeliest(grid: Grid, rows: list[Row]) -> YearlyLayout:
    widest = list(accumulate((len(row.cells) for row in reversed(rows)), max))[::-1]
    first = None
    for layout in _layouts(grid, rows):
        # A title such as "Last updated, 2024-06-28" looks like a header, but is narrower than the table below.
        if len(layout.header.cells) + 1 >= widest[len(rows) - len(layout.body)]:
            return first if first and len(first.header.cells) >= len(layout.header.cells) else layout
        if layout.year_column is not None:
            return first or layout
        if len(layout.header.cells) > 2:
            first = first or layout
    if first:
        return first
    for n, (row, below) in enumerate(pairwise(rows[:TITLE_ROWS])):
        for column in _year_headers(row):
            raise not_a_year(grid, below.line, below.at(column).text, [r.at(column).text for r in rows[n + 2 :]])
        for text in filter(is_part_of_a_year, row.cells):
            raise not_a_year(grid, row.line, text)
    raise NoTableError(f'{grid.where} has no years. It needs a column headed "year" with years such as 2030 below it.')


def _layouts(grid: Grid, rows: list[Row]) -> Iterator[YearlyLayout]:
    """The ways to read the rows, the likeliest first."""
    top = list(enumerate(rows[:TITLE_ROWS]))
    for n, row in top[: len(rows) - 1]:
        for column in _year_headers(row):
            end = next((m for m in range(n + 1, len(rows)) if not _is_subheader(rows[m], column)), len(rows))
            # A column may be named for a year, such as a target's.
            is_dated = sum(map(is_calendar_year, row.cells)) == 1 and is_calendar_year(rows[n + 1].at(column).text)
            if (is_dated or not _runs_across(row, rows[n + 1])) and any(
                year_of(r.at(column).text) is not None for r in rows[end : end + 2]
            ):
                yield YearlyLayout(rows[:n], row, rows[end:], column, rows[n + 1 : end])
    # From this row on, the first column holds nothing but periods.
    periods = len(rows) - len(list(takewhile(lambda row: _is_period(row.cells[0]), reversed(rows))))
    for n, row in top:
        if (n < periods < len(rows) or _DATE_LINE.fullmatch(row.cells[0])) and _gives_a_date(row):
            continue
        if n + 1 < len(rows) and _runs_across(row, rows[n + 1]):
            yield YearlyLayout(rows[:n], row, rows[n + 1 :], None)
        elif len(row.cells) > 1 and (is_calendar_year(row.cells[0]) or n >= periods):
            yield _under_any_header(grid, rows, min(n, periods))
            return
        elif n + 1 < len(rows) and len(row.cells) > 1 and not any(map(is_numeric, row.cells)):
            dated = [c for c in range(len(row.cells)) if all(is_calendar_year(r.at(c).text) for r in rows[n + 1 :])]
            if len(dated) == 1 and dated[0] and (grid.is_range or any(map(headers.is_dimension, row.cells))):
                yield YearlyLayout(rows[:n], row, rows[n + 1 :], dated[0])
    if rows[-1].at(1).text and periods < len(rows):  # the first values lie further down than titles do
        yield _under_any_header(grid, rows, periods)


def _is_period(text: str) -> bool:
    return is_calendar_year(text) or is_part_of_a_year(text)


def _is_subheader(row: Row, year_column: int) -> bool:
    is_unheaded = headers.key(row.at(year_column).text) in ("", *headers.UNITS, *headers.YEARS)
    return is_unheaded and not any(map(is_numeric, row.cells))


def _gives_a_date(row: Row) -> bool:
    """Whether a row over a column of years is a line such as "Release date, 11-03-2025", and not a header of years."""
    years = [text for text in row.cells[1:] if is_calendar_year(text)]
    is_date = len(set(years)) == 1 or not any(map(is_numeric, years))
    return bool(years) and is_date and not _is_period(row.cells[0]) and not any(map(headers.is_dimension, row.cells))


def _under_any_header(grid: Grid, rows: list[Row], first: int) -> YearlyLayout:
    """The layout of a table with years down its first column from row `first`, and no header "year" over them."""
    # The ONS describes each series in rows under its title, and pandas puts the index's name on a row of its own.
    n = next((m for m in reversed(range(first)) if not headers.is_metadata(rows[m].cells[0])), -1)
    if 0 <= n < first - 1 and len(rows[n].cells) >= max(len(rows[first].cells), 2):
        return YearlyLayout(rows[:n], rows[n], rows[first:], 0, rows[n + 1 : first])
    n = first - 1
    if n >= 0 and any(map(is_numeric, rows[n].cells)) and not (grid.is_range and n == 0):
        raise not_a_year(grid, rows[n].line, rows[n].cells[0])
    if n >= 0 and len(rows[n].cells) > 1:
        return YearlyLayout(rows[:n], rows[n], rows[first:], 0)
    width = max(len(row.cells) for row in rows[first:]) if len(rows[first].cells) == 1 else len(rows[first].cells)
    return YearlyLayout(rows[:first], Row(rows[first].line, [""] * width), rows[first:], 0)


def _year_headers(row: Row) -> list[int]:
    keys = [headers.key(text) for text in row.cells] if len(row.cells) > 1 else []
    return [keys.index(name) for name in headers.YEARS if name in keys]


def _runs_across(row: Row, below: Row) -> bool:
    years = [n for n, text in enumerate(row.cells) if is_calendar_year(text)]
    if not years or len(row.cells) < 2:
        return False
    if len(row.cells) == 2 and years == [1] and below.at(1).text.replace(" ", "").isalpha():
        return False  # a title such as "Base year, 2021", over the header
    if any(map(headers.is_dimension, row.cells)) and (years[0] == 0 or not is_calendar_year(below.cells[0])):
        return True
    if is_calendar_year(below.cells[0]) or any(map(is_numeric, row.cells[: years[0]])):
        return False
    numbers = sum(is_numeric(text) and not is_calendar_year(text) for text in row.cells)
    # One year with another right below it is a long table's first row, unless only it is left to head values.
    is_column = len(years) == 1 and years[0] < len(row.cells) - 1 and is_calendar_year(below.at(years[0]).text)
    return len(years) > numbers and not is_column


def _without_summaries(layout: YearlyLayout) -> YearlyLayout:
    """Blank the columns after the years that summarise them, such as growth rates and shares."""
    titles, years, summaries = layout.header.cells, dict[int, int](), set[int]()
    for n, title in enumerate(titles):
        span, year = _SPAN.fullmatch(title), year_of(title)
        if year is not None and year not in years and not span:
            years[year] = n
        elif years and (not title or year or title[0].isdigit()):
            over = [text for row in layout.above for text in row.cells[max(years.values()) + 1 : n + 1]]
            # The last year may come again without a heading, beside a span.
            is_beside_span = year == max(years) and any(map(_SPAN.fullmatch, titles[n - 1 : n + 2]))
            if int(span[1]) < max(years) if span else is_beside_span or _SUMMARY.search(" ".join([title, *over])):
                summaries.add(n)

    def blanked(rows: Sequence[Row]) -> list[Row]:
        cells = (trimmed("" if n in summaries else text for n, text in enumerate(row.cells)) for row in rows)
        return [row._replace(cells=own) for row, own in zip(rows, cells) if own]

    if not any(titles[n] for n in summaries) or list(years) != sorted(years):
        return layout
    return YearlyLayout(blanked(layout.above), blanked([layout.header])[0], blanked(layout.body), None)
