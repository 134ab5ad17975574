"""Tables as an Excel workbook."""

import io
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from define_cli.errors import InputError, argument
from define_cli.result.formats.csv import PastMeaning

_MOST_ROWS, _MOST_COLUMNS, _MOST_CHARACTERS = 1_048_576, 16_384, 32_767
_NO_DATE = datetime(1980, 1, 1)  # the earliest that a zip file can hold; a real date would change the bytes
_BOLD = Font(name="Calibri", size=11, bold=True)
_FAINT = Font(name="Calibri", size=11, italic=True, color="FF999999")


def workbook_bytes(sheets: Mapping[str, Iterable[Sequence[object]]]) -> bytes:
    """Each sheet's first row is its header. Numbers keep every digit, and text is always text."""
    tables = {title: _fitted(title, rows) for title, rows in sheets.items()}
    book = Workbook(write_only=True)
    book.properties.creator = "define"
    book.properties.created = book.properties.modified = _NO_DATE
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for n, column in enumerate(zip(*rows[:200]), 1):
            longest = max((len(cell) for cell in column if isinstance(cell, str)), default=0)
            sheet.column_dimensions[get_column_letter(n)].width = min(max(longest + 2, 12), 90)
        for n, row in enumerate(rows):
            sheet.append([_cell(sheet, value, header=n == 0) for value in row])
    draft, final = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, ZipFile(draft, "w")).save()
    with ZipFile(draft) as dated, ZipFile(final, "w") as archive:
        for name in dated.namelist():
            archive.writestr(ZipInfo(name, _NO_DATE.timetuple()[:6]), dated.read(name), ZIP_DEFLATED)
    return final.getvalue()


def _fitted(title: str, rows: Iterable[Sequence[object]]) -> list[Sequence[object]]:
    kept = []
    for row in rows:
        kept.append(row)
        if len(kept) > _MOST_ROWS or len(row) > _MOST_COLUMNS:
            raise InputError(
                f'the sheet "{title}" is past Excel\'s limit of {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns. '
                f"Choose names with {argument('variables')}, or write CSV."
            )
        if any(isinstance(cell, str) and len(cell) > _MOST_CHARACTERS for cell in row):
            raise InputError(
                f'a text in the sheet "{title}" is past Excel\'s limit of {_MOST_CHARACTERS:,} characters. Write CSV.'
            )
    return kept


def _cell(sheet: Any, value: Any, header: bool) -> Any:
    if value is None or value == "" or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, "".join(c if c.isprintable() else " " for c in value))
        cell.data_type = "s"  # openpyxl takes text that starts with = for a formula
        if str(cell.value).lstrip().startswith(("=", "+", "-", "@")):
            cell.quotePrefix = True  # so does Excel, once the cell is edited
    else:
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"  # given the number itself, openpyxl would drop its 17th digit
    if header:
        cell.font = _BOLD
    elif isinstance(value, PastMeaning):
        cell.font = _FAINT
    return cell
