"""Opens a file of tables: delimited text, or an Excel workbook, of whose sheets one is chosen."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from define_cli import files, limits
from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.tables.cells import (
    Grid,
    LayoutError,
    NoTableError,
    Row,
    UndecidedError,
    pick,
    split_text,
    trimmed,
)
from define_cli.scenario.tables.numerals import Exact
from define_cli.scenario.tables.ranges import parse_range, working_ranges
from define_cli.scenario.tables.units.unit import read_unit

T = TypeVar("T")
U = TypeVar("U")

# Flags by which a program that cannot compute formulas asks a spreadsheet to. openpyxl does not report them reliably.
_NOT_COMPUTED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calc(?:OnSave|Completed)=["'](?:0|false)""")
_RECALCULATE = (
    " The file has formulas that were never computed. Open it in a spreadsheet, compute the formulas (in LibreOffice "
    "with Ctrl+Shift+F9), and save it."
)


class Source(NamedTuple):
    """Where a table is. `key` is the scenario's key for the file, if "sheet" and "range" must say which
    file they mean.
    """

    path: Path
    sheet: str | None = None
    range: str | None = None
    key: str = ""

    def setting(self, name: str, value: object) -> str:
        return f'{name} = {{ {self.key} = "{value}" }}' if self.key else f'{name} = "{value}"'


def open_table(source: Source, read: Callable[[Grid], T], use: Callable[[T], U]) -> U:
    """Find a table with `read`, and return `use(table)`. `read` raises NoTableError for a sheet without such a table.

    A refusal over the layout names the ranges of cells that would be read.
    """
    grids = _grids(source)
    cut = (lambda grid: grid) if source.range is None else parse_range(source.range).of
    found: dict[str, T | InputError] = {}
    for title, grid in grids.items():
        try:
            found[title] = read(cut(grid))
        except InputError as error:  # a flawed table is still one that may have been meant
            if len(grids) == 1 or not isinstance(error, NoTableError):
                found[title] = error
    if found.keys() == {"data", "meta"}:  # the IAMC format, whose second sheet describes the runs
        del found["meta"]
    if len(found) != 1:
        problem = "has tables on several sheets" if found else "has no such table on any sheet"
        choice = f"Choose one with {source.setting('sheet', 'NAME')}."
        raise InputError(f"{source.path} {problem}: {listed(map(quoted, found or grids))}. {choice}")
    ((title, table),) = found.items()
    try:
        if isinstance(table, InputError):
            raise table
        return use(table)
    except InputError as error:
        grid, advice = grids[title], ""
        if not isinstance(error, UndecidedError) and any(t[:1] == "=" for row in grid.rows for t in row.cells):
            advice = _RECALCULATE
        elif isinstance(error, LayoutError) and (ranges := working_ranges(grid, lambda part: use(read(part)))):
            others = "".join(f', or "{other}"' for other in ranges[1:])
            advice = f" To read only a part that forms a table, write {source.setting('range', ranges[0])}{others}."
        raise InputError(f"{error}{advice}") from None


def _grids(source: Source) -> dict[str, Grid]:
    """The file's one grid of text, or those of the sheets that may be meant, by their titles."""
    data, where = files.read_bytes(source.path), str(source.path)
    if not data.startswith(b"PK\x03\x04"):
        if source.sheet is not None:
            raise InputError(f'{where} is not an .xlsx workbook, so it has no sheets. Remove "sheet".')
        return {"": split_text(files.decode(data, where), where)}
    sheets = _sheets(data, where, source.sheet)
    kept = [title for title, rows in sheets.items() if rows or len(sheets) == 1]
    return {title: Grid(sheets[title], f"{where}, sheet {quoted(title)}") for title in kept}


def _sheets(data: bytes, where: str, name: str | None) -> dict[str, list[Row]]:
    """The rows of the sheet of that name, or else of each that is not hidden."""
    from openpyxl import load_workbook

    with _as_workbook(where):
        is_computed = not _NOT_COMPUTED.search(_workbook_part(data, where))
        with (
            closing(load_workbook(io.BytesIO(data), read_only=True, keep_links=False)) as book,
            closing(load_workbook(io.BytesIO(data), read_only=True, keep_links=False, data_only=True)) as computed,
        ):
            titles = [sheet.title for sheet in book.worksheets]
            chosen = [s.title for s in book.worksheets if s.sheet_state == "visible"]
            if name is not None and len(chosen := pick(name, titles)) != 1:
                raise InputError(f"{where} has no sheet {quoted(name)}. {suggest(name, titles)}")
            sheets: dict[str, list[Row]] = {}
            count = 0
            for title in chosen:
                sheets[title] = []
                for line, cells in enumerate(_cells(book[title], computed[title], is_computed), 1):
                    if (count := count + max(len(cells), 1)) > limits.WORKBOOK_CELLS:
                        raise InputError(
                            f"{where} is past the limit of {limits.WORKBOOK_CELLS:,} cells. "
                            "Copy the rows that you need to a new file."
                        )
                    if texts := trimmed(map(_text, cells)):
                        sheets[title].append(Row(line, texts, line))
            return sheets


@contextmanager
def _as_workbook(where: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl's are about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception:  # a damaged file makes openpyxl raise errors of every kind
        raise InputError(f"{where} is a damaged workbook. Download it again, or save it anew as .xlsx.") from None


def _workbook_part(data: bytes, where: str) -> bytes:
    """The archive's part that describes the whole workbook, once the archive is known to be of a safe size."""
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(data)) as archive:
        name = next((name for name in archive.namelist() if re.fullmatch(r"xl/workbook\w*\.xml", name)), None)
        if name is None:
            raise InputError(f"{where} is an archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
        if sum(entry.file_size for entry in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise InputError(f"{where} is past the limit of {limits.WORKBOOK_BYTES // 10**6} MB when it is unpacked.")
        return archive.read(name)


def _cells(sheet: Any, stored: Any, is_computed: bool) -> Iterator[tuple[Any, ...]]:
    """Each row's cells. A formula gives its stored result, and stays a formula if it has none.

    Unless the workbook `is_computed`, a result of 0 is none: XlsxWriter, and so pandas, stores 0 for every formula.
    """
    sheet.reset_dimensions()  # some programs state them wrongly
    stored.reset_dimensions()
    results = enumerate(stored.iter_rows())  # read only as far as there are formulas
    lacking = (None,) if is_computed else (None, 0)
    for n, row in enumerate(sheet.iter_rows()):
        if any(cell.data_type == "f" for cell in row):
            values = next(values for m, values in results if m == n)
            row = tuple(cell if v.value in lacking and v.data_type == "n" else v for cell, v in zip(row, values))
        yield row


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(getattr(value, "text", value))
    is_percent, shown_with = _format(cell.number_format)
    # A percentage is given as it is shown, so that a header's "(%)" does not divide it again.
    digits, _, exponent = repr(value).partition("e")
    text = Exact(f"{digits}e{int(exponent or 0) + 2}%" if is_percent else repr(value))
    if shown_with:
        text.shown_with = shown_with
    return text


@lru_cache(maxsize=256)
def _format(code: str) -> tuple[bool, str]:
    """Whether a number format shows percent, and the currency or unit that it shows beside a positive number."""
    bare = re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)
    words = ""
    for found in re.finditer(r'"([^"]*)"|\\(.)|[_*].|\[(?:\$([^\]-]*)-?([^\]]*)|[^\]]*)\]|(;)|([^!-#%-~])', code):
        literal, escaped, currency, locale, end, sign = found.groups("")
        if end:
            break
        # A dollar sign is that of the format's locale: 409 is the US, and C09 Australia.
        is_foreign = (
            not re.search("^$|(?:^|0)409$|540A$|US$", locale) if currency == "$" else not read_unit(currency).currency
        )
        words += "a foreign currency" if currency and is_foreign else literal + escaped + currency + sign
    if words.strip() == "R":  # the rand, which in a header could be anything
        words = "ZAR"
    # A comma after the digits shows thousands, so a word beside them is not about the stored number.
    if re.search("[0#],+(?![0#,])", bare):
        words = read_unit(words).currency or ""
    return "%" in bare, words.strip()
