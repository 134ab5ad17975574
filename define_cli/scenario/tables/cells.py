"""A table as rows of cells, and how delimited text is split into them."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from define_cli.errors import InputError, quoted
from define_cli.scenario.tables.numerals import Exact, is_numeric, numeral

TITLE_ROWS = 100  # a header is sought this far down
_DELIMITERS = "\t;|, "
# Most coefficients look like this, and can be read in one way only.
_PLAIN_FRACTION = re.compile(r"0\.[0-9]{4,24}")


class LayoutError(InputError):
    """The cells do not form one table. A range of them may."""


class UndecidedError(InputError):
    """The table was read, but the scenario must say which series or unit is meant."""


class NoTableError(LayoutError):
    """The cells are not the kind of table that was sought. Another sheet of the workbook may be."""


class Cell(NamedTuple):
    text: str
    line: int


class Row(NamedTuple):
    """A line's cells, trimmed, without the empty ones at its end. `number` is its row in a spreadsheet."""

    line: int
    cells: list[str]
    number: int = 0

    @property
    def text(self) -> str:
        return ", ".join(filter(None, self.cells))

    @property
    def first_text(self) -> str:
        return next(filter(None, self.cells), "")

    def at(self, index: int) -> Cell:
        return Cell(self.cells[index] if index < len(self.cells) else "", self.line)


def fold(text: str) -> str:
    """A header without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def label_key(text: str) -> tuple[str, ...]:
    """A key that is the same for two spellings of one label. Unlike `fold`, it keeps 1.5 apart from 15."""
    return fold(text), *re.findall(r"[0-9]+|[%$€£+<>]", unicodedata.normalize("NFKC", text))


def pick(name: str, choices: Iterable[str]) -> list[str]:
    """The choices spelled as `name` is, or failing that, those that differ from it in case or spacing alone."""
    choices = list(choices)
    return [c for c in choices if c == name] or [c for c in choices if fold(c) == fold(name)]


def trimmed(texts: Iterable[str]) -> list[str]:
    """A row's cells without the space around each, and without the empty ones at its end."""
    cells = [text if isinstance(text, Exact) else text.strip().strip("\u200b\ufeff") for text in texts]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def without_footnotes(rows: Iterable[Row]) -> list[Row]:
    kept = list(rows)
    # Eurostat ends a sheet with a legend of its marks.
    legend = (n for n, row in enumerate(kept) if n and row.cells[0].startswith(("Special value", "Available flags")))
    del kept[next(legend, len(kept)) :]
    while len(kept) > 1 and _is_footnote(kept[-1]):
        kept.pop()
    return kept


def _is_footnote(row: Row) -> bool:
    texts = list(filter(None, row.cells))
    if len(texts) == 1:
        return not texts[0][0].isdigit() and not is_numeric(texts[0])
    return fold(texts[0]).startswith(("source", "note")) and not any(map(is_numeric, texts))


class Grid:
    """The rows of a table that hold anything. `where` names it in errors. A workbook's sheet has no `delimiter`.

    `comments` are the lines that start with #, which are not among the rows. Where the rows are a range of a larger
    grid, `outside` holds the words around it that may state a unit. `margin` counts the empty first columns.
    """

    def __init__(
        self,
        rows: list[Row],
        where: str,
        delimiter: str = "",
        comments: Sequence[str] = (),
        outside: Sequence[str] | None = None,
    ) -> None:
        if not rows:
            raise NoTableError(f"{where} is empty. It should hold a table.")
        self.margin = margin = min(next(n for n, text in enumerate(row.cells) if text) for row in rows)
        self.rows = [row._replace(cells=row.cells[margin:]) for row in rows] if margin else rows
        self.where = where
        self.delimiter = delimiter
        self.comments = comments
        self.is_range, self.outside = outside is not None, outside or ()

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.where}, {'line' if self.delimiter else 'row'} {line}: {message}")

    def layout_error(self, line: int, message: str) -> LayoutError:
        return LayoutError(str(self.error(line, message)))

    def check_width(self, row: Row, width: int) -> None:
        if len(row.cells) > width:
            problem = f"there are {len(row.cells)} cells, and the header has {width}."
            if self.delimiter == "," and row.cells[width].isdigit():  # a range would cut off the decimals
                raise self.error(row.line, f"{problem} Write decimals with a point, or save with semicolons.")
            raise self.layout_error(row.line, problem)

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's unambiguous numbers use."""
        marks: set[str] = set()
        for text in {cell for row in self.rows for cell in row.cells if not isinstance(cell, Exact)}:
            if (spelled := numeral(text)) and spelled.shows_its_mark:
                readings = spelled.readings()
                marks.update(readings if len(readings) == 1 else ())
        return marks

    def number(self, cell: Cell, what: str) -> float:
        if _PLAIN_FRACTION.fullmatch(cell.text):
            return float(cell.text)
        spelled = numeral(cell.text)
        readings = spelled.readings() if spelled else {}
        values = set(readings.values())
        if len(values) > 1:
            own = "." if "." in cell.text else ","
            usual = (own == ",") == (self.delimiter == ";")
            marks = {"."} if isinstance(cell.text, Exact) else self._marks or ({own} if usual else set())
            if len(marks) != 1:
                raise self.error(
                    cell.line,
                    f"{what}, {quoted(cell.text)}, is ambiguous: {readings[own]:g} or {max(values, key=abs):g}. "
                    "Save the table without thousands separators, or add a fourth decimal.",
                )
            values = {readings[mark] for mark in marks}
        value = values.pop() if values else math.nan
        if not math.isfinite(value):
            raise self.error(cell.line, f"{what} must be a finite number, not {quoted(cell.text)}.")
        return value


def split_text(text: str, where: str) -> Grid:
    """Delimited text as a grid."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    try:
        if declared and declared[1] in _DELIMITERS:
            delimiter, text = declared[1], text[declared.end() - 1 :]
        else:
            delimiter = _delimiter(text)
        rows = list(_rows(text, delimiter, first=0 if declared else 1))  # a spreadsheet hides the line sep=;
        taken = {row.line for row in rows}
        lines = (line.strip(' \t\r",;|') for n, line in enumerate(text.split("\n"), 1) if n not in taken)
        return Grid(rows, where, delimiter, [line.lstrip("# ") for line in lines if line.startswith("#")])
    except csv.Error as error:
        raise InputError(f"{where} is not a table: {error}. Look for a quote that is not closed.") from None


def _rows(text: str, delimiter: str, first: int = 1) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for number, raw in enumerate(reader, first):
        cells = trimmed(raw)
        if cells and not (cells[0].startswith("#") and not any(map(is_numeric, cells[1:]))):
            yield Row(reader.line_num, cells, number)


def _delimiter(text: str) -> str:
    """Choose the delimiter that separates the most numbers. Spaces count only if no other splits the lines."""

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = [row.cells for row in islice(_rows(text[:200_000], delimiter), 60) if len(row.cells) > 1]
        except csv.Error:
            return 0, 0
        # A decimal comma splits off a number too, but leaves the true delimiter inside a cell.
        clean = [cells for cells in rows if delimiter != "," or not any(re.search(r"[;\t]-?\d", c) for c in cells)]
        return sum(is_numeric(cell) for cells in clean for cell in cells), len(rows)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS[:-1], key=scores.__getitem__)
    return " " if not scores[best][0] and scores[" "][0] > 1 else best
