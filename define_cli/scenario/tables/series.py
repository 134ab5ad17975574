"""Tables of values by year, with the years across a row (wide) or down a column (long).

The layout is found first: a header with a column of years, or a row of years, below any titles. Every other column
then holds values, or labels (a scenario, a region, a unit), or remarks (flags, notes). In a wide table each row is a
series. In a long one, a series is one column of values in the rows that have the same labels. So rows of different
scenarios never merge, and a column that only looks like numbers still counts as one that could have been meant.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from define_cli.errors import quoted
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import TITLE_ROWS, Cell, Grid, NoTableError, Row, label_key, without_footnotes
from define_cli.scenario.tables.numerals import is_missing, is_numeric, may_be_a_value
from define_cli.scenario.tables.years import is_calendar_year, is_part_of_a_year, year_of

_YEARLY_DATA = "The table must have one value a year: download annual data."


class Series(NamedTuple):
    """Rows of a table, and where the years run down, the `column` of their values, which is headed `name`.

    `labels` holds what the other columns say of it, by their headers.
    """

    name: str
    labels: dict[str, str]
    rows: list[Row]
    column: int | None = None


class Layout(NamedTuple):
    """`above` holds the titles over the header. `year_column` is None where the years run across the header."""

    above: list[Row]
    header: Row
    body: list[Row]
    year_column: int | None
    subheader: Row | None = None


class YearlyTable:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.layout = _find_layout(grid)
        header, body = self.layout.header, self.layout.body
        width = len(header.cells)
        for row in body:
            # A wide table's last flags have no header.
            flagged = self.is_wide and len(row.cells) == width + 1 and not may_be_a_value(row.cells[-1])
            grid.check_width(row, width + flagged)
        if self.is_wide:
            header, body = _unpacked(header, body)
        self._header = header
        self.titles = _distinct(header.cells)
        self._value_columns = self._find_year_columns(body) if self.is_wide else self._find_value_columns(body)
        taken = {*self._value_columns, *self._time_columns(body)}
        self._text_columns = [n for n in range(len(self.titles)) if n not in taken]
        self.rows = _filled_down(body, min(taken), self.is_wide)

    @property
    def is_wide(self) -> bool:
        return self.layout.year_column is None

    def series(self, rows: Sequence[Row]) -> list[Series]:
        """The series that some of the table's rows hold."""
        described = [n for n in self._text_columns if not self._is_remark(n)]
        if self.is_wide:
            first = self._value_columns[0]
            labelled = [n for n in described if self._header.cells[n] or n < first]
            if not labelled or len({tuple(row.at(n).text for n in labelled) for row in rows}) < len(rows):
                labelled = sorted({*labelled, *range(first)})  # only their remarks tell the rows apart
            return [Series("", self._labels(row, labelled), [row]) for row in rows]
        dividing = [n for n in described if self._divides(n, rows)]
        groups: dict[tuple[str, ...], list[Row]] = {}
        for row in rows:
            groups.setdefault(tuple(row.at(n).text for n in dividing), []).append(row)
        groups = self._joined(groups)
        headings = {n: self._headings(n) for n in self._value_columns}
        return [
            Series(self._header.cells[n], headings[n] | self._labels(group[0], dividing), group, n)
            for group in groups.values()
            for n in self._value_columns
        ]

    def _joined(self, groups: dict[tuple[str, ...], list[Row]]) -> dict[tuple[str, ...], list[Row]]:
        """Makes one of groups whose labels differ only in spelling, unless they share a year, as b_G and B_G would."""
        alike: dict[object, list[tuple[str, ...]]] = {}
        for labels in groups:
            alike.setdefault(tuple(map(label_key, labels)), []).append(labels)
        for spellings in (spellings for spellings in alike.values() if len(spellings) > 1):
            spellings.sort(key=lambda labels: -len(groups[labels]))
            rows = [row for labels in spellings for row in groups[labels]]
            if len({row.at(self.layout.year_column or 0).text for row in rows}) == len(rows):
                groups[spellings[0]] = rows
                for labels in spellings[1:]:
                    del groups[labels]
        return groups

    def is_prose(self, series: Series) -> bool:
        """Whether a row of a wide table is a subheading, or has only words under the years."""
        texts = [text for n in self._value_columns if (text := series.rows[0].at(n).text)]
        has_values = any(map(_stands_for_a_value, texts))
        return len(series.rows[0].cells) == 1 or (bool(texts) and not has_values)

    def stages(self, series: Series) -> dict[str, list[str]]:
        """Labels that each cover several of a series' years, in columns that were not taken to tell series apart."""
        found = {}
        for n in self._text_columns:
            texts = [row.at(n).text for row in series.rows]
            if not self._is_remark(n) and all(texts) and 1 < len(set(map(label_key, texts))) < len(texts):
                found[self.titles[n]] = list(dict.fromkeys(texts))
        return found

    def asides(self, series: Series) -> tuple[list[str], list[str]]:
        """The words around a series: the comments and the lines under the table, and its own notes in each row."""
        below = [" ".join(filter(None, row.cells)) for row in self.grid.rows[len(without_footnotes(self.grid.rows)) :]]
        columns = [n for n in self._text_columns if self.titles[n] not in series.labels]
        notes = dict.fromkeys(row.at(n).text for n in columns for row in series.rows)
        return [*self.grid.comments, *below], list(filter(None, notes))

    def cells(self, series: Series) -> list[tuple[int, Cell]]:
        """A series' years and cells, in the file's order."""
        if series.column is None:
            return [(self.year(self._header.at(n)), series.rows[0].at(n)) for n in self._value_columns]
        return [(self.year(row.at(self.layout.year_column or 0)), row.at(series.column)) for row in series.rows]

    def year(self, cell: Cell) -> int:
        year = year_of(cell.text)
        if year is None:
            advice = _YEARLY_DATA if is_part_of_a_year(cell.text) else "Write it as in 2030."
            raise self.grid.error(cell.line, f"{quoted(cell.text)} is not a year. {advice}")
        return year

    def points(self, series: Series) -> dict[int, float | None]:
        """A series by year, in order. A missing value is None."""
        points: dict[int, float | None] = {}
        name = series.name or "the value"
        for year, cell in self.cells(series):
            if year in points:
                raise self.grid.error(cell.line, f"the year {year} appears twice. {self._why_twice(series, year)}")
            is_gap = is_missing(cell.text) or (cell.text == "NaN" and headers.key(name) == headers.VALUE)  # SDMX's mark
            points[year] = None if is_gap else self.grid.number(cell, f"{name} in {year}")
        return dict(sorted(points.items()))

    def _why_twice(self, series: Series, year: int) -> str:
        at = self.layout.year_column
        dates = self._header.cells if at is None else [row.at(at).text for row in series.rows]
        if len({text for text in dates if year_of(text) == year and not is_numeric(text)}) > 1:
            return _YEARLY_DATA
        if at is not None:
            first, second, *_ = (row for row in series.rows if year_of(row.at(at).text) == year)
            for n, title in enumerate(self.titles):
                if n not in (at, series.column) and first.at(n).text != second.at(n).text:
                    return f"Keep one, or choose, as with select = {{ {quoted(title)} = {quoted(first.at(n).text)} }}."
        return "Keep one."

    def _find_year_columns(self, body: Sequence[Row]) -> list[int]:
        """A header that only looks like a year counts too, so that it is refused and not passed over."""
        titles = self._header.cells
        first = next(n for n, title in enumerate(titles) if is_calendar_year(title))
        return [
            n
            for n, title in enumerate(titles)
            if title[:1].isdigit()
            or year_of(title) is not None
            or (not title and n > first and any(is_numeric(row.at(n).text) for row in body))
        ]

    def _find_value_columns(self, body: Sequence[Row]) -> list[int]:
        titles, times = self._header.cells, self._time_columns(body)
        if headers.VALUE in (keys := [headers.key(title) for title in titles]):
            return [keys.index(headers.VALUE)]
        others = [n for n in range(len(titles)) if n not in times]
        found = [n for n in others if _holds_values(titles[n], (row.at(n).text for row in body))]
        # Numeric codes are labels beside a column of values, and else the values themselves.
        codes = [n for n in found if headers.is_code(titles[n]) and all(_is_whole(row.at(n).text) for row in body)]
        return [n for n in found if n not in codes] or found or others

    def _time_columns(self, body: Sequence[Row]) -> set[int]:
        """The column of years, any that repeats it, and the row numbers that R and pandas put first."""
        at, titles = self.layout.year_column, self._header.cells
        if at is None:
            return set()
        found = {at}
        for n, title in enumerate(titles):
            if re.search("year|time|date|period", title, re.IGNORECASE):
                found.update([n] * all(year_of(row.at(n).text) == year_of(row.at(at).text) for row in body))
        if any(titles) and titles[0] in ("", "Unnamed: 0") and all(is_numeric(row.cells[0] or "0") for row in body):
            found.add(0)
        return found

    def _is_remark(self, column: int) -> bool:
        title = self._header.cells[column]
        if headers.key(title) in (*headers.UNITS, *headers.MULTIPLIERS, *headers.PRICE_YEARS):
            return False
        before = [headers.key(text) for text in self._header.cells[:column]]
        return headers.is_remark(title) or (headers.VALUE in before and not headers.is_dimension(title))

    def _divides(self, column: int, rows: Sequence[Row]) -> bool:
        """Whether a column of text labels series. Under an unknown header it may instead describe years."""
        years: dict[str, list[int]] = {}
        for row in rows:
            years.setdefault(row.at(column).text, []).append(year_of(row.at(self.layout.year_column or 0).text) or 0)
        if len(years) == 1 or headers.is_dimension(self._header.cells[column]):
            return True
        if len({year for group in years.values() for year in group}) < sum(len(set(g)) for g in years.values()):
            return True
        stretches = sorted((min(group), max(group)) for group in years.values())
        return "" not in years and any(one[1] > other[0] for one, other in pairwise(stretches))

    def _labels(self, row: Row, columns: Sequence[int]) -> dict[str, str]:
        return {self.titles[n]: row.at(n).text for n in columns if row.at(n).text}

    def _headings(self, column: int) -> dict[str, str]:
        """What further rows of the header say of a column: "Scenario" above it, or its unit below."""
        known = (*headers.MULTIPLIERS, *headers.PRICE_YEARS)
        rows = [*self.layout.above, *[self._header] * (self.layout.year_column == 0)]
        found = {
            row.cells[0]: row.at(column).text
            for row in rows
            if row.at(column).text and (headers.is_dimension(row.cells[0]) or headers.key(row.cells[0]) in known)
        }
        if (below := self.layout.subheader) and (text := below.at(column).text):
            title = below.at(self.layout.year_column or 0).text
            found[title if headers.key(title) in headers.UNITS else headers.SUBHEADER] = text
        return found


def _holds_values(title: str, texts: Iterable[str]) -> bool:
    may_be_labels = headers.is_code(title) or headers.is_dimension(title)
    filled: set[str] = set()
    for text in filter(None, texts):
        if text not in filled and is_numeric(text) != may_be_labels:
            return not may_be_labels  # one number makes a column of values, and one word a column of labels
        filled.add(text)
    if may_be_labels:
        return bool(filled)
    unread = sum(map(_stands_for_a_value, filled))
    return not headers.is_remark(title) and 2 * unread > len(filled)


def _stands_for_a_value(text: str) -> bool:
    return may_be_a_value(text) or is_missing(text) or text.lower() in ("nan", "inf")


def _is_whole(text: str) -> bool:
    return bool(re.fullmatch(r"(?:-?[0-9]+(?:[.,]0*)?)?", text))


def _distinct(titles: Sequence[str]) -> list[str]:
    """The headers, with a column's number for one that is empty or taken."""
    found: dict[str, None] = {}
    for n, title in enumerate(titles, 1):
        found[title if title and title not in found else f"{title or 'column'} {n}"] = None
        if len(found) < n:
            found[f"{title} ({n})"] = None
    return list(found)


def _unpacked(header: Row, body: list[Row]) -> tuple[Row, list[Row]]:
    """Eurostat packs all labels into one column, which it heads as in `unit,geo\\time`."""
    at = next((n for n, title in enumerate(header.cells) if "\\" in title), None)
    if at is None:
        return header, body
    names = header.cells[at].partition("\\")[0].split(",")

    def spread(row: Row, labels: list[str]) -> Row:
        before = [row.at(n).text for n in range(at)]
        return row._replace(cells=[*before, *labels, *[""] * (len(names) - len(labels)), *row.cells[at + 1 :]])

    return spread(header, names), [spread(row, row.at(at).text.split(",", len(names) - 1)) for row in body]


def _filled_down(body: Sequence[Row], labels: int, is_wide: bool) -> list[Row]:
    """The rows, where those that leave their first labels empty, as merged cells do, have those of the row above."""
    rows: list[Row] = []
    for row in body:
        empty = min(labels, next((n for n, text in enumerate(row.cells) if text), 0)) if rows else 0
        if is_wide and empty == labels:
            empty = 0  # a series of its own, with no name
        rows.append(
            row._replace(cells=[rows[-1].at(n).text for n in range(empty)] + row.cells[empty:]) if empty else row
        )
    return rows


def _find_layout(grid: Grid) -> Layout:
    rows = without_footnotes(grid.rows)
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
    for row, below in pairwise(rows[:TITLE_ROWS]):
        for column in _year_headers(row):
            cell = below.at(column)
            advice = _YEARLY_DATA if is_part_of_a_year(cell.text) else "Write all four digits, as in 2030."
            raise grid.error(cell.line, f"{quoted(cell.text)} is not a year. {advice}")
        if any(map(is_part_of_a_year, row.cells)):
            raise grid.error(row.line, f"these are not years. {_YEARLY_DATA}")
    raise NoTableError(f'{grid.where} has no years. It needs a column headed "year" with years such as 2030 below it.')


def _layouts(grid: Grid, rows: list[Row]) -> Iterator[Layout]:
    """The ways to read the rows, the likeliest first."""
    top = list(enumerate(rows[:TITLE_ROWS]))
    for n, row in top[: len(rows) - 1]:
        for column in _year_headers(row):
            below = rows[n + 1]
            is_subheader = headers.key(below.at(column).text) in ("", *headers.UNITS, *headers.YEARS)
            is_subheader = is_subheader and not any(map(is_numeric, below.cells))
            body = rows[n + 1 + is_subheader :]
            # A column may be named for a year, such as a target's.
            is_dated = sum(map(is_calendar_year, row.cells)) == 1 and is_calendar_year(below.at(column).text)
            if (is_dated or not _runs_across(row, below)) and any(
                year_of(r.at(column).text) is not None for r in body[:2]
            ):
                yield Layout(rows[:n], row, body, column, below if is_subheader else None)
    for n, row in top:
        if n + 1 < len(rows) and _runs_across(row, rows[n + 1]):
            yield Layout(rows[:n], row, rows[n + 1 :], None)
        elif len(row.cells) > 1 and is_calendar_year(row.cells[0]):
            yield _under_any_header(grid, rows, n)
            return
        elif n + 1 < len(rows) and len(row.cells) > 1 and not any(map(is_numeric, row.cells)):
            dated = [c for c in range(len(row.cells)) if all(is_calendar_year(r.at(c).text) for r in rows[n + 1 :])]
            if len(dated) == 1 and dated[0] and any(map(headers.is_dimension, row.cells)):
                yield Layout(rows[:n], row, rows[n + 1 :], dated[0])


def _under_any_header(grid: Grid, rows: list[Row], first: int) -> Layout:
    """Years down the first column from the row `first` on, under a header that does not say so, or under none."""
    # pandas puts the name of the index on a row of its own.
    n = first - 1 - (first > 1 and headers.key("".join(rows[first - 1].cells)) in headers.YEARS)
    if n >= 0 and any(map(is_numeric, rows[n].cells)):
        raise grid.error(rows[n].line, f"{quoted(rows[n].cells[0])} is not a year. Write it as in 2030.")
    if n >= 0 and len(rows[n].cells) > 1:
        return Layout(rows[:n], rows[n], rows[first:], 0)
    return Layout(rows[:first], Row(rows[first].line, [""] * len(rows[first].cells)), rows[first:], 0)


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
