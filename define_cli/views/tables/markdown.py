"""Tables as Markdown, in the form that GitHub and Pandoc read."""

import re

from define_cli.table import Table
from define_cli.views.streams import harmless


def as_markdown(table: Table) -> str:
    """The title in bold, the table, and a paragraph for each note."""
    rule = ["---" if n < table.words or table.formulas else "---:" for n in range(len(table.columns))]
    header, *rows = ([_escaped(cell) for cell in row] for row in [table.header, *table.rows])
    body = "\n".join(f"| {' | '.join(line)} |" for line in [header, rule, *rows])
    return "\n\n".join([f"**{_escaped(table.title)}**", body, *map(_escaped, table.notes)]) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$~&#])", r"\\\1", harmless(" ".join(text.split())))
