"""Opens a file of tables: delimited text, or an Excel workbook, of whose sheets one is chosen."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from define_cli import files, limits
from define_cli.errors import InputError, listed, quoted, suggest
from define_cli.scenario.tables.cells import Grid, NoTableError, Row, pick, split_text, trimmed
from define_cli.scenario.tables.numerals import Exact

T = TypeVar("T")


def open_table(path: Path, sheet: str | None, read: Callable[[Grid], T], naming: str = 'sheet = "NAME"') -> T:
    """What `read` makes of the file's table. It raises NoTableError for a sheet that holds something else.

    `naming` shows how the scenario names a sheet.
    """
    data, where = files.read_bytes(path), str(path)
    if not data.startswith(b"PK\x03\x04"):
        if sheet is not None:
            raise InputError(f'{where} is not an .xlsx workbook, so it has no sheets. Remove "sheet".')
        return read(split_text(files.decode(data, where), where))
    sheets = _sheets(data, where, sheet)
    if len(sheets) == 1:
        ((title, rows),) = sheets.items()
        return read(Grid(rows, f"{where}, sheet {quoted(title)}"))
    found: dict[str, T | InputError] = {}
    for title, rows in sheets.items():
        try:
            with suppress(NoTableError):
                found[title] = read(Grid(rows, f"{where}, sheet {quoted(title)}"))
        except InputError as error:
            found[title] = error  # a flawed table is still one that may have been meant
    if len(found) != 1:
        problem = "has tables on several sheets" if found else "has no such table on any sheet"
        raise InputError(f"{where} {problem}: {listed(map(quoted, found or sheets))}. Choose one with {naming}.")
    (table,) = found.values()
    if isinstance(table, InputError):
        raise table
    return table


def _sheets(data: bytes, where: str, name: str | None) -> dict[str, list[Row]]:
    """The rows of the sheet of that name, or else of each that is not hidden."""
    from openpyxl import load_workbook

    with _as_workbook(where):
        _check_archive(data, where)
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
                for line, cells in enumerate(_cells(book[title], computed[title]), 1):
                    if (count := count + max(len(cells), 1)) > limits.WORKBOOK_CELLS:
                        raise InputError(
                            f"{where} is past the limit of {limits.WORKBOOK_CELLS:,} cells. "
                            "Copy the rows that you need to a new file."
                        )
                    if texts := trimmed(map(_text, cells)):
                        sheets[title].append(Row(line, texts))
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


def _check_archive(data: bytes, where: str) -> None:
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(data)) as archive:
        entries = archive.infolist()
    if not any(re.fullmatch(r"xl/workbook\w*\.xml", entry.filename) for entry in entries):
        raise InputError(f"{where} is an archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV.")
    if sum(entry.file_size for entry in entries) > limits.WORKBOOK_BYTES:
        raise InputError(f"{where} is past the limit of {limits.WORKBOOK_BYTES // 10**6} MB when it is unpacked.")


def _cells(sheet: Any, computed: Any) -> Iterator[tuple[Any, ...]]:
    """Each row's cells. A formula gives its stored result; if it has none it stays a formula, not an empty cell."""
    sheet.reset_dimensions()  # some programs state them wrongly
    computed.reset_dimensions()
    results = enumerate(computed.iter_rows())  # read only as far as there are formulas
    for n, row in enumerate(sheet.iter_rows()):
        if any(cell.data_type == "f" for cell in row):
            values = next(values for m, values in results if m == n)
            row = tuple(cell if v.value is None and v.data_type == "n" else v for cell, v in zip(row, values))
        yield row


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(getattr(value, "text", value))
    if "%" in re.sub(r'"[^"]*"|[\\_].', "", cell.number_format):
        # As it is shown, so that a header's "(%)" does not divide it again.
        digits, _, exponent = repr(value).partition("e")
        return Exact(f"{digits}e{int(exponent or 0) + 2}%")
    return Exact(repr(value))
