"""Writes tables in the format that was asked for."""

from collections.abc import Iterable
from pathlib import Path

from define_cli import files
from define_cli.table import Table
from define_cli.views.tables.latex import as_latex
from define_cli.views.tables.markdown import as_markdown

FORMATS = {".md": "markdown", ".tex": "latex"}


def as_text(tables: Iterable[Table], form: str) -> str:
    """Render tables as text. `form` is "markdown" or "latex"."""
    if form == "markdown":
        return "\n".join(map(as_markdown, tables))
    return "\\bigskip\n".join(map(as_latex, tables))


def save_tables(tables: Iterable[Table], path: Path) -> None:
    """The file's ending, one of `FORMATS`, chooses the format."""
    files.write_bytes(path, as_text(tables, FORMATS[path.suffix.lower()]).encode("utf-8", "backslashreplace"))
