"""Tables of values by year, with the years down a column or across a row."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.tables.cells import TITLE_ROWS, Cell, Grid, Row, fold, is_numeric, pick, without_footnotes

_HEADERS = ("year", "years", "yr", "date", "time", "period", "jahr", "année", "annee", "año", "anno", "ano", "datum")
_MONTH = r"(?:0?[1-9]|1[0-2]|[^\W\d]{3,9}\.?)"
_DAY = r"(?:[0-3]?[0-9](?:st|nd|rd|th)?)"
_CLOCK = r"(?:[ T][0-9]{1,2}:[0-9:.]+ ?(?:[AP]M|Z|UTC|[-+][0-9:]+)?)?"
_GAP = r"[-/., ]{1,2}"
_YEARS = [
    r"([0-9]{1,4})(?:[.,]0{0,2}|(?<=[0-9]{4})[.,]0+)?",
    r"([12])[.,'’\s]([0-9]{3})(?:[.,]0+)?",
    r"(?:X|Y|YR|FY|year)[ _]?([0-9]{4})",
    r"([0-9]{4}) \[YR[0-9]{4}\]",
    rf"([0-9]{{4}})(?:[-/]{_MONTH}|{_GAP}{_MONTH}{_GAP}{_DAY}){_CLOCK}",
    r"([0-9]{4})(?:0[1-9]|1[0-2])[0-3][0-9]",
    rf"(?:(?:{_DAY}{_GAP}{_MONTH}|{_MONTH}{_GAP}{_DAY}){_GAP}|{_MONTH}[-/ ])([0-9]{{4}}){_CLOCK}",
]


def year_of(text: str) -> int | None:
    """The year in a cell that holds a year or a date."""
    for pattern in _YEARS if len(text) < 60 else ():
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return int("".join(match.groups()))
    return None


def _is_calendar_year(text: str) -> bool:
    return 1800 <= (year_of(text) or 0) <= 3200


class Series(NamedTuple):
    """A column, or a row where the years run across. `index` is its place; any of its `labels` names it."""

    labels: list[str]
    position: int

    @property
    def name(self) -> str:
        return self.labels[-1] if self.labels else ""


class YearlyTable:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._rows, header, self._year_column = _find_layout(grid)
        for row in self._rows:
            grid.check_width(row, len(header.cells))
        if self._year_column is None:
            self._first = next(n for n, text in enumerate(header.cells) if _is_calendar_year(text))
            self._year_cells = [header.at(n) for n in range(self._first, len(header.cells))]
            self.series = [Series(list(filter(None, r.cells[: self._first])), n) for n, r in enumerate(self._rows)]
        else:
            self._year_cells = [row.at(self._year_column) for row in self._rows]
            # A column without a name is the row index that R and pandas add.
            indexed = any(header.cells) and not header.cells[0]
            places = [n for n in range(indexed, len(header.cells)) if n != self._year_column]
            self.series = [Series(list(filter(None, [header.cells[n]])), n) for n in places]

    def years(self) -> list[int]:
        """The year of each row or column, in the file's order."""
        years = [year_of(cell.text) for cell in self._year_cells]
        for year, cell in zip(years, self._year_cells):
            if year is None:
                raise self.grid.error(cell.line, f"{quoted(cell.text)} is not a year. Write it as in 2030.")
        return [year for year in years if year is not None]

    def cells(self, series: Series) -> list[Cell]:
        if self._year_column is None:
            return [self._rows[series.position].at(self._first + n) for n in range(len(self._year_cells))]
        return [row.at(series.position) for row in self._rows]

    def choose(self, name: str | None) -> Series:
        """The series of that name, or else the only one that holds numbers."""
        names = [label for series in self.series for label in series.labels]
        if name is None:
            numeric = set(self._numeric())
            found = [series for series in self.series if series.position in numeric] or self.series
        else:
            matches = pick(name, names)
            found = [series for series in self.series if set(series.labels) & set(matches)]
        if len(found) == 1:
            return found[0]
        if not self.series:
            problem = "has no values beside its years. Add a column."
        elif not names and name is None:
            problem = "has several columns and no header. Add one, or if the commas are decimal marks, use points."
        elif name is None:
            problem = f'has several series: {listed(quoted(s.name) for s in found)}. Choose one with column = "NAME".'
        elif found:
            problem = f"has {len(found)} series called {quoted(name)}. Keep or rename one."
        else:
            problem = f"has no column {quoted(name)}. {suggest(name, names) if names else 'Add a header.'}"
        raise InputError(f"{self.grid.where} {problem}")

    def _numeric(self) -> Iterator[int]:
        for n, row in enumerate(self._rows):
            if self._year_column is not None:
                yield from (place for place, text in enumerate(row.cells) if is_numeric(text))
            elif any(map(is_numeric, row.cells[self._first :])):
                yield n

    def points(self, series: Series) -> dict[int, float | None]:
        """A series by year, in order. An empty cell is None."""
        points: dict[int, float | None] = {}
        for year, cell in zip(self.years(), self.cells(series)):
            if year in points:
                raise self.grid.error(cell.line, f"the year {year} appears twice. Keep one.")
            points[year] = self.grid.number(cell, f"{series.name or 'the value'} in {year}") if cell.text else None
        return dict(sorted(points.items()))


def _find_layout(grid: Grid) -> tuple[list[Row], Row, int | None]:
    """The rows of data, the header, and the column of years, which is None where they run across the header."""
    rows = without_footnotes(grid.rows)
    top = list(enumerate(rows[:TITLE_ROWS]))
    headed = [(n, row, column) for n, row in top[: len(rows) - 1] for column in _year_headers(row)]
    for n, row, column in headed:
        units = not rows[n + 1].at(column).text and not any(map(is_numeric, rows[n + 1].cells))
        body = rows[n + 1 + units :]
        if not _runs_across(row, rows[n + 1]) and any(year_of(r.at(column).text) is not None for r in body[:2]):
            return body, row, column
    for n, row in top:
        if n + 1 < len(rows) and _runs_across(row, rows[n + 1]):
            return rows[n + 1 :], row, None
        if len(row.cells) > 1 and _is_calendar_year(row.cells[0]):
            above = rows[n - 1] if n else row
            if len(above.cells) > 1 and not any(map(is_numeric, above.cells)):
                return rows[n:], above, 0
            if above is not row and any(map(is_numeric, above.cells)):
                raise grid.error(above.line, f"{quoted(above.cells[0])} is not a year. Write it as in 2030.")
            return rows[n:], Row(row.line, [""] * len(row.cells)), 0
    if headed:
        n, _, column = headed[0]
        cell = rows[n + 1].at(column)
        raise grid.error(cell.line, f"{quoted(cell.text)} is not a year. Write all four digits, as in 2030.")
    raise InputError(f'{grid.where} has no years. It needs a column headed "year" with years such as 2030 below it.')


def _year_headers(row: Row) -> list[int]:
    folded = [fold(text) for text in row.cells] if len(row.cells) > 1 else []
    return [folded.index(name) for name in _HEADERS if name in folded]


def _runs_across(row: Row, below: Row) -> bool:
    first = next((n for n, text in enumerate(row.cells) if _is_calendar_year(text)), None)
    if first is None or len(row.cells) < 2 or _is_calendar_year(below.cells[0]):
        return False
    years = sum(map(_is_calendar_year, row.cells[first:]))
    return not any(map(is_numeric, row.cells[:first])) and 2 * years > len(row.cells) - first
