"""Tables of values by year, with the years across a row (wide) or down a column (long).

Each other column holds values, labels (a scenario, a unit), or remarks (flags, notes). In a wide table each row is a
series. In a long one, a series is one column of values in the rows that have the same labels. So rows of different
scenarios never merge, and a column that only looks like numbers still counts as one that could have been meant.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from define_cli.errors import InputError, quoted
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import Cell, Grid, Row, label_key, without_footnotes
from define_cli.scenario.tables.layout import find_layout, not_a_year, not_annual
from define_cli.scenario.tables.numerals import is_missing, is_numeric, may_be_a_value
from define_cli.scenario.tables.years import is_calendar_year, is_part_of_a_year, year_of

_LONGEST_HEADING = 60  # characters; a longer text over a column is a title


class Series(NamedTuple):
    """One series: its rows and, if the years run down, the `column` of its values, which is headed `name`.

    `labels` holds the series' cells in the other columns, by their headers.
    """

    name: str
    labels: dict[str, str]
    rows: list[Row]
    column: int | None = None


class YearlyTable:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.layout = find_layout(grid)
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
        """Merge groups whose labels differ only in spelling, unless they share a year, as b_G and B_G would."""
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
        """The text around a series: the comments and lines under the table, and the notes in the series' own rows."""
        below = [" ".join(filter(None, row.cells)) for row in self.grid.rows[len(without_footnotes(self.grid.rows)) :]]
        below += [row.at(series.column or 0).text for row in self.layout.below if headers.is_remark(row.cells[0])]
        columns = [n for n in self._text_columns if self.titles[n] not in series.labels]
        notes = dict.fromkeys(row.at(n).text for n in columns for row in series.rows)
        return [*self.grid.comments, *below], list(filter(None, notes))

    def subheadings(self, series: Series) -> list[str]:
        """The nearest lines without values above a row of a wide table, which may be a second table's titles."""
        rows = [row for row in self.rows if row.line < series.rows[0].line and self.is_wide]
        marked = [len(row.cells) == 1 or self._is_another_header(row, rows[n - 1]) for n, row in enumerate(rows)]
        last = max((n for n, is_marked in enumerate(marked) if is_marked), default=-1)
        return [rows[n].cells[0] for n in takewhile(marked.__getitem__, range(last, -1, -1))]

    def _is_another_header(self, row: Row, above: Row) -> bool:
        stands_apart = row.cells[0] == self._header.cells[0] or row.number > above.number + 1 or len(above.cells) == 1
        texts = [text for n in self._value_columns if (text := row.at(n).text)] if stands_apart else []
        years = [year_of(text) or 0 for text in texts]
        return len(years) > 1 and years == sorted(set(years)) and years[0] >= 1900 and years[-1] <= 2150

    def _check_own_years(self, series: Series) -> None:
        """Refuses a series that belongs to a second table, below or beside the first, which has other years."""
        header, at = self._header, self.layout.year_column
        if at is None:
            pairs = pairwise(row for row in self.rows if row.line < series.rows[0].line)
            row = [header, *(row for above, row in pairs if self._is_another_header(row, above))][-1]
            differ = any(row.at(n).text not in ("", header.at(n).text) for n in self._value_columns)
        else:
            keys = [headers.key(title) for title in header.cells[: series.column]]
            named = [n for n, key in enumerate(keys) if key in headers.YEARS and (key in keys[:n] or "" in keys[at:n])]
            row, column = header, max([at, *named])
            texts = [(own.at(at).text, own.at(column).text) for own in series.rows]
            differ = any(is_calendar_year(other) and year_of(other) != year_of(first) for first, other in texts)
        if differ:
            raise self.grid.layout_error(row.line, "a second table starts here, with years of its own.")

    def cells(self, series: Series) -> list[tuple[int, Cell]]:
        """A series' years and cells, in the file's order. Quarters and months beside the years are passed over."""
        periods = self._periods(series)
        if any(is_numeric(period.text) and is_calendar_year(period.text) for period, _ in periods):
            periods = [pair for pair in periods if not is_part_of_a_year(pair[0].text)]
        years = [year_of(period.text) for period, _ in periods]
        if None in years:
            text, line = periods[years.index(None)][0]
            raise not_a_year(self.grid, line, text, [period.text for period, _ in periods])
        return [(year or 0, cell) for year, (_, cell) in zip(years, periods)]

    def _periods(self, series: Series) -> list[tuple[Cell, Cell]]:
        if series.column is None:
            return [(self._header.at(n), series.rows[0].at(n)) for n in self._value_columns]
        return [(row.at(self.layout.year_column or 0), row.at(series.column)) for row in series.rows]

    def points(self, series: Series) -> dict[int, float | None]:
        """A series by year, in order. A missing value is None."""
        self._check_own_years(series)
        points: dict[int, float | None] = {}
        name = series.name or "the value"
        for year, cell in self.cells(series):
            if year in points:
                raise self._twice(series, year, cell.line)
            is_gap = is_missing(cell.text) or (cell.text == "NaN" and headers.key(name) == headers.VALUE)  # SDMX's mark
            points[year] = None if is_gap else self.grid.number(cell, f"{name} in {year}")
        return dict(sorted(points.items()))

    def _twice(self, series: Series, year: int, line: int) -> InputError:
        problem, at = f"the year {year} appears twice.", self.layout.year_column
        if advice := not_annual([period.text for period, _ in self._periods(series)]):
            return self.grid.error(line, f"{problem} {advice}")
        if at is not None:
            first, second, *_ = (row for row in series.rows if year_of(row.at(at).text) == year)
            for n, title in enumerate(self.titles):
                if n not in (at, series.column) and first.at(n).text != second.at(n).text:
                    choice = (
                        f"Keep one, or choose, as with select = {{ {quoted(title)} = {quoted(first.at(n).text)} }}."
                    )
                    return self.grid.error(line, f"{problem} {not_annual([title]) or choice}")
        return self.grid.layout_error(line, f"{problem} Keep one.")

    def _find_year_columns(self, body: Sequence[Row]) -> list[int]:
        """The columns of years. A header that only resembles a year counts too, so that it is refused, not skipped."""
        titles = self._header.cells
        first = next(n for n, title in enumerate(titles) if is_calendar_year(title))
        return [
            n
            for n, title in enumerate(titles)
            if title[:1].isdigit()
            or title.startswith("=")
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
        if headers.key(title) in (*headers.UNITS, *headers.MULTIPLIERS, *headers.PRICE_YEARS, *headers.PRICE_BASES):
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
        further = [(headers.HEADING, row) for row in self.layout.headings]
        further += [(headers.SUBHEADER, row) for row in self.layout.below]
        for kind, row in further:
            title, text = row.at(self.layout.year_column or 0).text, row.at(column).text
            if headers.key(title) in ("", *headers.YEARS):
                title = kind if kind not in found else f"{kind} {row.number}"
            is_title = kind == headers.HEADING and len(text) > _LONGEST_HEADING
            if text and not is_title and not headers.is_remark(title) and not re.search("(?i)release|publi", title):
                found[title] = text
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
    """Fill each row's empty leading labels from the row above, as merged cells require."""
    rows: list[Row] = []
    for row in body:
        empty = min(labels, next((n for n, text in enumerate(row.cells) if text), 0)) if rows else 0
        if is_wide and empty == labels:
            empty = 0  # a series of its own, with no name
        rows.append(
            row._replace(cells=[rows[-1].at(n).text for n in range(empty)] + row.cells[empty:]) if empty else row
        )
    return rows
