"""Cells and numbers from delimited text, as spreadsheets and people save it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from define_cli.errors import InputError, quoted

TITLE_ROWS = 100  # a header is sought this far down
_DELIMITERS = "\t;|, "
_NUMERIC = re.compile(r"[-+−]?[.,]?[0-9][0-9.,'’\s]*(?:[eE][-+]?[0-9]+)?\s*%?")
_PARTS = re.compile(r"([-+]?)([0-9.,_]+)([eE][-+]?[0-9]+)?_?(%?)")
_EITHER = re.compile(r"[-+−]?[1-9][0-9]{0,2}([.,])[0-9]{3}\s*%?")  # 1,234: a fraction or a thousand
_WITH_MARK = {
    ".": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[,_][0-9]{3})+)(?:\.[0-9]*)?"),
    ",": re.compile(r"(?:[0-9]*|[1-9][0-9]{0,2}(?:[._][0-9]{3})+)(?:,[0-9]*)?"),
}


class Cell(NamedTuple):
    text: str
    line: int


class Row(NamedTuple):
    """A line's cells, trimmed, without the empty ones at its end."""

    line: int
    cells: list[str]

    def at(self, index: int) -> Cell:
        return Cell(self.cells[index] if index < len(self.cells) else "", self.line)


def is_numeric(text: str) -> bool:
    return len(text) < 400 and bool(_NUMERIC.fullmatch(text))


def fold(text: str) -> str:
    """A header without its letter case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def pick(name: str, choices: Iterable[str]) -> list[str]:
    """The choices spelled as `name` is, or failing that, those that differ from it in case or spacing alone."""
    choices = list(choices)
    return [c for c in choices if c == name] or [c for c in choices if fold(c) == fold(name)]


def without_footnotes(rows: Iterable[Row]) -> list[Row]:
    kept = list(rows)
    while len(kept) > 1 and _is_footnote(kept[-1]):
        kept.pop()
    return kept


def _is_footnote(row: Row) -> bool:
    texts = list(filter(None, row.cells))
    if len(texts) == 1:
        return not texts[0][0].isdigit() and not is_numeric(texts[0])
    return fold(texts[0]).startswith(("source", "note")) and not any(map(is_numeric, texts))


class Grid:
    """The rows of a table that hold anything. `where` names the file in errors."""

    def __init__(self, text: str, where: str) -> None:
        self.where = where
        self.ends_with_newline = text.endswith("\n")
        declared = re.match(r'"?sep=(.)"?\n', text)
        try:
            if declared and declared[1] in _DELIMITERS:
                self.delimiter, text = declared[1], text[declared.end() - 1 :]
            else:
                self.delimiter = _delimiter(text)
            self.rows = list(_rows(text, self.delimiter))
        except csv.Error as error:
            raise InputError(f"{where} is not a table: {error}. Look for a quote that is not closed.") from None
        if not self.rows:
            raise InputError(f"{where} is empty. It should hold a table.")

    def error(self, line: int, message: str) -> InputError:
        return InputError(f"{self.where}, line {line}: {message}")

    def check_width(self, row: Row, width: int) -> None:
        if len(row.cells) > width:
            advice = " Write decimals with a point, or save with semicolons." if self.delimiter == "," else ""
            raise self.error(row.line, f"there are {len(row.cells)} cells, and the header has {width}.{advice}")

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's unambiguous numbers use."""
        marks: set[str] = set()
        for text in {cell for row in self.rows for cell in row.cells}:
            if is_numeric(text) and not _EITHER.fullmatch(text):
                readings = _readings(text)
                marks.update(readings if len(readings) == 1 else ())
        return marks

    def number(self, cell: Cell, what: str) -> float:
        readings = _readings(cell.text) if is_numeric(cell.text) else {}
        values = set(readings.values())
        if len(values) > 1:
            own = "." if "." in cell.text else ","
            usual = (own == ",") == (self.delimiter == ";")
            marks = self._marks or ({own} if usual else set())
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


def _readings(text: str) -> dict[str, float]:
    """A number's value under each decimal mark that it could be written with."""
    parts = _PARTS.fullmatch(re.sub(r"['’\s]", "_", text.replace("−", "-")).replace("_%", "%"))
    if not parts:
        return {}
    sign, digits, exponent, percent = parts.groups("")
    readings = {}
    for mark, pattern in _WITH_MARK.items():
        if pattern.fullmatch(digits):
            plain = "".join(c for c in digits if c.isdigit() or c == mark).replace(",", ".")
            # Shifting the exponent keeps 2.9% equal to 0.029, which dividing would not.
            readings[mark] = float(f"{sign}{plain}e{int(exponent[1:] or 0) - 2 * len(percent)}")
    return readings


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    for raw in reader:
        cells = [cell.strip().strip("\u200b\ufeff") for cell in raw]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not (cells[0].startswith("#") and not any(map(is_numeric, cells[1:]))):
            yield Row(reader.line_num, cells)


def _delimiter(text: str) -> str:
    """The one that sets the most numbers apart. Spaces count only where no other splits the lines."""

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
