"""Finds the industries in an input-output table as it was published.

The scenario names four lines: the rows of output and wages, and the columns of consumption and government. The
industries are the labels that rows and columns share. A table may label each of them twice, by code and by name, and
one side may carry a prefix, so every pairing is tried, and the one that finds most industries with output and wages
wins. A long table, with a row for each cell, is first laid out as a matrix.
"""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from itertools import product
from typing import NamedTuple

from define_cli import limits
from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import Cell, Grid, LayoutError, NoTableError, Row
from define_cli.scenario.tables.choice import matching, selected
from define_cli.scenario.tables.industries.labels import is_total, key_of, readings
from define_cli.scenario.tables.numerals import is_missing, is_numeric

ROW_KEYS, COLUMN_KEYS = ("output", "wages"), ("consumption", "government")
_HEADER_ROWS = 20
_LABEL_COLUMNS = 6

Cells = list[list[Cell]]


class Wanted(NamedTuple):
    """The scenario's keys for a table: the labels of the four `lines`, the labels to leave out, and `select`."""

    lines: Mapping[str, Sequence[str]]
    leave_out: Sequence[str]
    select: Mapping[str, str]


class Product(NamedTuple):
    """An industry. `code` is the label that its row and its column share, and `label` is its name in words."""

    code: str
    label: str
    row: int
    column: int


class IndustryLayout:
    """Where a table has its parts. `lines` has the rows or columns of the four keys, and `products` the industries."""

    def __init__(self, grid: Grid, wanted: Wanted) -> None:
        self.grid = grid
        self.wanted = wanted
        cells = _pivoted(grid, wanted) or _padded(grid, wanted)
        try:
            self._read(cells)
        except NoTableError as error:
            try:
                self._read([list(column) for column in zip(*cells)])  # uses down the side
            except InputError:
                raise error from None

    def _read(self, cells: Cells) -> None:
        self.cells = cells
        columns = range(len(cells[0]))
        wordy = [n for n in columns if 2 * sum(_is_word(row[n].text) for row in cells) > len(cells)]
        self._wordy = wordy
        self._label_columns = sorted({*columns[:3], *wordy[:_LABEL_COLUMNS]})
        self._header_rows = range(min(_HEADER_ROWS, len(cells) - 1))
        down = [[row[n].text for row in cells] for n in self._label_columns]
        across = [[cell.text for cell in cells[n]] for n in self._header_rows]
        self._named_in: dict[str, int] = {}  # the innermost column that names a row, and row that names a column
        self.lines = {key: self._find(key, down, "row") for key in ROW_KEYS}
        self.lines |= {key: self._find(key, across, "column") for key in COLUMN_KEYS}
        self.products = self._products()

    def row_labels(self, row: int) -> list[str]:
        return [text for n in self._label_columns if (text := self.cells[row][n].text)]

    def column_labels(self, column: int) -> list[str]:
        return [text for n in self._header_rows if (text := self.cells[n][column].text)]

    def row_name(self, row: int) -> str:
        """A row's name for messages."""
        return "".join(self.row_labels(row)[:1])

    def heading(self, column: int) -> str:
        """A column's name for messages. The last of its labels may be a number, if the first product has no column."""
        return self.cells[self._shared_header][column].text or "".join(self.column_labels(column)[-1:])

    def _find(self, key: str, labellings: Sequence[Sequence[str]], kind: str) -> list[int]:
        """The indices of the rows or columns for a key. Each label is taken from the outermost line of labels that has
        it.
        """
        found: list[int] = []
        for name in self.wanted.lines[key]:
            labels = next((labels for labels in labellings if matching(name, labels)), None)
            if labels is None:
                words = [text for labels in labellings for text in reversed(labels) if _is_word(text)]
                advice = suggest(name, dict.fromkeys(words)) if words else ""
                raise NoTableError(f'{self.grid.where} has no {kind} {quoted(name)} for "{key}". {advice}')
            place = (self._label_columns if kind == "row" else self._header_rows)[labellings.index(labels)]
            self._named_in[kind] = max(self._named_in.get(kind, 0), place)
            texts = matching(name, labels)
            places = [n for n, text in enumerate(labels) if text in texts]
            places = [n for n in places if self._has_numbers(n, kind)] or places  # a subheading has none
            if len(places) > 1 or places[0] in found:
                advice = self._choice(*places[:2]) if kind == "row" and len(places) > 1 else "Keep one."
                raise LayoutError(f'{self.grid.where}: the {kind} {quoted(name)} comes twice for "{key}". {advice}')
            found += places
        return found

    def _choice(self, first: int, second: int) -> str:
        """Advice on choosing between two stacked tables, given a row of each, if a column to the left names them."""
        for n, (one, other) in enumerate(zip(self.cells[first], self.cells[second])):
            if one.text != other.text and n < 3 and [row[n].text for row in self.cells].count(other.text) > 3:
                title = next(
                    (
                        text
                        for text in reversed(self.column_labels(n))
                        if _is_word(text) and text not in (one.text, other.text)
                    ),
                    "",
                )
                return f"Choose one table, as with select = {{ {quoted(title)} = {quoted(other.text)} }}."
        return "Keep one."

    def _has_numbers(self, place: int, kind: str) -> bool:
        line = self.cells[place] if kind == "row" else [row[place] for row in self.cells]
        return sum(is_numeric(cell.text) for cell in line) > sum(_is_word(cell.text) for cell in line) // 3

    def _products(self) -> list[Product]:
        pairings = [found for found in self._pairings() if found.pairs]
        if not pairings:
            raise InputError(
                f"{self.grid.where} has no industries: its rows and its columns with output share no labels. Give each "
                "industry one label for both, and use the symmetric input-output table, not one of supply or use."
            )
        best = max(pairings, key=lambda found: found.score)
        for rival in pairings:
            if rival[:3] == best[:3] and not rival.pairs.keys() & best.pairs.keys():
                first, second = (self.cells[min(found.pairs)][found.label_column].text for found in (best, rival))
                raise InputError(
                    f"{self.grid.where} has two sets of rows for its industries, as {quoted(first)} and "
                    f'{quoted(second)}. Leave one out, as with leave_out = ["{re.split("(?<=[_ ])", second)[0]}*"].'
                )
        if best.twice:
            raise LayoutError(
                f"{self.grid.where} has several rows or columns for {listed(map(quoted, best.twice), 3)}. "
                "Keep one table, of domestic or of total flows."
            )
        if len(best.pairs) > limits.TABLE_PRODUCTS:
            raise InputError(f"{self.grid.where} is past the limit of {limits.TABLE_PRODUCTS:,} products.")
        self._shared_header = best.header_row
        self._header_rows = range(max(best.header_row + 1, min(min(best.pairs), _HEADER_ROWS)))
        self._label_columns = [n for n in self._label_columns if n not in best.pairs.values()]
        return [
            Product(code := self.cells[row][best.label_column].text, self._in_words(row, code), row, column)
            for row, column in best.pairs.items()
        ]

    def _in_words(self, row: int, code: str) -> str:
        """The longest of a row's labels."""
        return max([code, *filter(_is_word, self.row_labels(row))], key=lambda text: len(text) * _is_word(text))

    def _pairings(self) -> Iterator["_Pairing"]:
        cells = self.cells
        rows_taken = {n for key in ROW_KEYS for n in self.lines[key]}
        columns_taken = {n for key in COLUMN_KEYS for n in self.lines[key]}
        first_use = min(columns_taken)
        paying = {n for n in range(len(cells[0])) if self.pays_wages(n)}
        # A row that only heads the columns of labels must not pair with one of them.
        columns_taken |= {n for n in self._wordy if n < min(paying, default=0)}
        down = {n: list(readings([row[n].text for row in cells])) for n in self._label_columns}
        across = {n: list(readings([cell.text for cell in cells[n]])) for n in self._header_rows}
        patterns = [name for name in self.wanted.leave_out if "*" in name]
        for header, side in product(across, down):
            rows = [n for n in range(header + 1, len(cells)) if n not in rows_taken]
            rows = [n for n in rows if not any(fnmatchcase(cells[n][side].text, name) for name in patterns)]
            columns = [n for n in range(len(cells[0])) if n != side and n not in columns_taken]
            for row_keys, column_keys in product(down[side], across[header]):
                column_of = {column_keys[n]: n for n in columns if column_keys[n]}
                pairs = {n: column_of[row_keys[n]] for n in rows if row_keys[n] in column_of}
                if numbered := all(row_keys[n].isdigit() for n in pairs):
                    # Running numbers go on past the industries, into value added and final demand.
                    pairs = {n: m for n, m in pairs.items() if n < min(rows_taken) and m < first_use}
                if any(is_numeric(cells[n][side].text) for n in pairs) and self._are_flows(header, side, paying):
                    continue
                pairs = {n: m for n, m in pairs.items() if not any(map(is_total, self.row_labels(n)))}
                if count := len(paying.intersection(pairs.values())):
                    counts = Counter([*(row_keys[n] for n in pairs), *(column_keys[n] for n in columns)])
                    twice = [cells[n][side].text for n in pairs if counts[row_keys[n]] > 2]
                    yield _Pairing((count, not twice, not numbered), header, side, pairs, list(dict.fromkeys(twice)))

    def _are_flows(self, header: int, side: int, paying: Collection[int]) -> bool:
        """Whether the numbers in a row or a column are flows, which only by chance match the other side's labels.

        Numbers are labels in the lines that hold the scenario's own labels, and in those further out. Further in they
        must count up, from a corner that has no number.
        """
        cells, wages = self.cells, min(self.lines["wages"])
        across = [cells[header][n].text for n in sorted(paying) if n > side]
        down = [cells[n][side].text for n in range(header + 1, wages if wages > header else len(cells))]
        lines = [across] * (header > self._named_in["column"]) + [down] * (side > self._named_in["row"])
        numbers = [
            [int(key) if (key := key_of(text)).isdecimal() else 0 for text in line if is_numeric(text)]
            for line in lines
        ]
        has_corner = is_numeric(cells[header][side].text) and key_of(cells[header][side].text) != "0"
        return any(has_corner or own != sorted(set(own) - {0}) for own in numbers)

    def pays_wages(self, column: int) -> bool:
        """Whether a column has output and wages, as an industry or their total has."""
        texts = ([self.cells[row][column].text for row in self.lines[key]] for key in ROW_KEYS)
        return all(any(is_numeric(text) and re.search("[1-9]", text) for text in line) for line in texts)


class _Pairing(NamedTuple):
    """One way to match rows to columns, by the labels in one header row and one side column."""

    score: tuple[int, bool, bool]
    header_row: int
    label_column: int
    pairs: dict[int, int]
    twice: list[str]


def _is_word(text: str) -> bool:
    return not is_numeric(text) and not is_missing(text)


def _padded(grid: Grid, wanted: Wanted) -> Cells:
    rows = list(grid.rows)
    for title, label in wanted.select.items():
        rows = _one_of_stacked(rows, title, label, grid.where)
    width = max(len(row.cells) for row in rows)
    if not width:
        raise NoTableError(f'{grid.where} has nothing but the column of "select".')
    if width * len(rows) > limits.WORKBOOK_CELLS:
        raise InputError(f"{grid.where} is past the limit of {limits.WORKBOOK_CELLS:,} cells.")
    top = next((n for n, row in enumerate(rows) if len(row.cells) > 2), 0)
    below = [row for row in rows[top + 1 :] if len(row.cells) > 1]
    if below and all(len(row.cells) == len(rows[top].cells) + 1 for row in below):
        rows[top] = rows[top]._replace(cells=["", *rows[top].cells])  # R leaves out the corner
    headed = max(len(row.cells) for row in rows[: top + 1 + 3] if row is rows[top] or _is_heading(row.cells))
    for row in rows:
        grid.check_width(row, headed)
    return [[row.at(n) for n in range(width)] for row in rows]


def _one_of_stacked(rows: list[Row], title: str, label: str, where: str) -> list[Row]:
    """Of several tables stacked under one header, keep the one that has `label` in the column headed `title`."""
    at = next((n for n, row in enumerate(rows[:_HEADER_ROWS]) if matching(title, row.cells)), None)
    if at is None:
        raise NoTableError(f'{where} is not a long table, and has no column {quoted(title)} for "select" to apply to.')
    column = rows[at].cells.index(matching(title, rows[at].cells)[0])
    labels = [row.at(column).text for row in rows[at + 1 :]]
    for n in range(1, len(labels)):
        labels[n] = labels[n] or labels[n - 1]  # a merged cell has its label once
    if not (kept := matching(label, labels)):
        advice = suggest(label, filter(None, dict.fromkeys(labels)))
        raise InputError(f"{where} has no table whose {title} is {quoted(label)}. {advice}")
    chosen = [*rows[: at + 1], *(row for row, own in zip(rows[at + 1 :], labels) if own in ("", *kept))]
    return [row._replace(cells=row.cells[:column] + row.cells[column + 1 :]) for row in chosen]


def _is_heading(texts: Sequence[str]) -> bool:
    return not texts or not texts[0] or 2 * sum(map(_is_word, texts)) > len(texts)


def _pivoted(grid: Grid, wanted: Wanted) -> Cells | None:
    """Turn a long table into a matrix. The column with "output" labels its rows, that with "consumption"
    its columns.
    """
    for n, header in enumerate(grid.rows[:_HEADER_ROWS]):
        keys = [headers.key(title) for title in header.cells]
        if (
            value := next((keys.index(key) for key in (headers.VALUE, "value", "values") if key in keys), None)
        ) is None:
            continue
        rows = selected(grid.rows[n + 1 :], header.cells, wanted.select, grid.where)
        labels = [{row.at(column).text for row in rows} for column in range(len(keys))]
        down, across = (
            [c for c, texts in enumerate(labels) if c != value and all(matching(name, texts) for name in names)]
            for names in ([wanted.lines[key][0] for key in side] for side in (ROW_KEYS, COLUMN_KEYS))
        )
        if not down or not across or down[0] == across[0]:
            continue
        found: dict[tuple[str, str], int] = {}
        for place, row in enumerate(rows):
            grid.check_width(row, len(keys))
            first = rows[found.setdefault((row.at(down[0]).text, row.at(across[0]).text), place)]
            if first is not row:
                differing = [c for c in range(len(keys)) if c != value and row.at(c).text != first.at(c).text]
                choice = ", ".join(f"{quoted(header.cells[c])} = {quoted(first.at(c).text)}" for c in differing)
                advice = f"Choose one table, as with select = {{ {choice} }}." if choice else "Keep one."
                raise grid.error(row.line, f"this cell was given before, on line {first.line}. {advice}")
        sides = [list(dict.fromkeys(side)) for side in zip(*found)]
        if len(sides[0]) * len(sides[1]) > limits.WORKBOOK_CELLS:
            raise InputError(f"{grid.where} is past the limit of {limits.WORKBOOK_CELLS:,} cells.")
        zero = Cell("0", header.line)  # a long table leaves out what is zero
        return [
            [Cell(text, header.line) for text in ("", *sides[1])],
            *(
                [Cell(i, header.line), *(rows[found[i, j]].at(value) if (i, j) in found else zero for j in sides[1])]
                for i in sides[0]
            ),
        ]
    return None
