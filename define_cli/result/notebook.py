"""How results show themselves at Python's prompt and in a notebook."""

from collections.abc import Sequence

from define_cli.diagnostics import Diagnostic
from define_cli.table import Table

_MOST_ROWS, _MOST_COLUMNS, _MOST_LINES = 50, 14, 6


class Displayed:
    """Gives an object a one-line `repr`. A dataclass that inherits this needs `repr=False`."""

    def _headline(self) -> str:
        """Describe the object in one line, without computing much."""
        raise NotImplementedError

    def __repr__(self) -> str:
        headline = " ".join(self._headline().split())
        return f"<{type(self).__name__} {headline if len(headline) <= 140 else headline[:137] + '...'}>"


def for_notebook(
    kind: str, title: str, tables: Sequence[Table], small_print: Sequence[str], diagnostics: Sequence[Diagnostic]
) -> str:
    from define_cli.markup import as_html, tag  # loads Python's table of HTML entities, which is slow

    parts = [tag("p", tag("strong", kind), " ", title)]
    for table in tables:
        parts += [tag("p", tag("strong", table.title))] * (table.title not in ("", title))
        # A matrix means little without all its rows and columns.
        if table.totals is None and (len(table.cells) > _MOST_ROWS or len(table.columns) > _MOST_COLUMNS):
            start = f"This is the start of {len(table.cells):,} rows and {len(table.columns):,} columns."
            rows = [row[:_MOST_COLUMNS] for row in table.cells[:_MOST_ROWS]]
            table = Table(table.columns[:_MOST_COLUMNS], rows, [start, *table.notes], table.words)
        parts.append(as_html(table))
    parts += [tag("p", line) for line in small_print if not any(line in table.notes for table in tables)]
    for level, word in ("error", "Failed"), ("warning", "Warning"), ("note", "Note"):
        messages = [found.message for found in diagnostics if found.level == level]
        parts += [tag("p", tag("strong", f"{word}:"), " ", text) for text in messages[:_MOST_LINES]]
        if len(messages) > _MOST_LINES:
            parts.append(tag("p", f"And {len(messages) - _MOST_LINES} more {level}s."))
    # The classes keep Jupyter from reading what lies between two dollar signs as mathematics.
    return tag("div", *parts, class_="tex2jax_ignore mathjax_ignore")
