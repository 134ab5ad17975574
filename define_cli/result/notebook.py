"""How results show themselves at Python's prompt and in a notebook."""

from collections.abc import Sequence
from typing import NamedTuple

_MOST_ROWS, _MOST_COLUMNS, _MOST_LINES = 30, 14, 6
_LEFT = ' style="text-align: left"'


class Preview(NamedTuple):
    """A small table in the model's own units, as `.frame` has them, with sentences and warnings below it.

    A large one is cut short, unless it means little without all its rows and columns, and so is `whole`.
    """

    header: Sequence[object] = ()
    rows: Sequence[Sequence[object]] = ()
    lines: Sequence[str] = ()
    warnings: Sequence[str] = ()
    whole: bool = False


class Marked(NamedTuple):
    """A number in a table, and the mark that follows it."""

    value: float
    mark: str

    def __str__(self) -> str:
        return f"{self.value:.5g}{self.mark}"


class Displayed:
    """Gives a result a one-line `repr`, and HTML for notebooks. A dataclass that inherits this needs `repr=False`."""

    def _headline(self) -> str:
        """What the result is, in a line that is quick to make."""
        raise NotImplementedError

    def _preview(self) -> Preview:
        raise NotImplementedError

    def __repr__(self) -> str:
        headline = " ".join(self._headline().split())
        return f"<{type(self).__name__} {headline if len(headline) <= 140 else headline[:137] + '...'}>"

    def _repr_html_(self) -> str:
        header, rows, lines, warnings, whole = self._preview()
        parts = [f"<p><strong>{type(self).__name__}</strong> {_escaped(self._headline())}</p>"]
        if not whole and (len(rows) > _MOST_ROWS or len(header) > _MOST_COLUMNS):
            lines = [f"This is the start of {len(rows):,} rows and {len(header):,} columns.", *lines]
            header, rows = header[:_MOST_COLUMNS], rows[:_MOST_ROWS]
        if rows:
            parts.append(_table(header, rows))
        parts += [f"<p>{_escaped(line)}</p>" for line in lines]
        parts += [f"<p><strong>Warning:</strong> {_escaped(text)}</p>" for text in warnings[:_MOST_LINES]]
        if len(warnings) > _MOST_LINES:
            parts.append(f"<p>And {len(warnings) - _MOST_LINES} more warnings.</p>")
        # The classes keep Jupyter from reading what lies between two dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _escaped(text: str) -> str:
    from html import escape  # it loads a large table, which no command needs

    return escape(text)


def _table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    columns = [n for n in range(len(header)) if any(cells[n] != "" for cells in rows)]
    sides = [_LEFT if isinstance(cell, str) else "" for cell in rows[0]]

    def row(name: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{name}{sides[n]}>{_text(cells[n])}</{name}>' for n in columns)}</tr>"

    body = "".join(row("td", cells) for cells in rows)
    return f"<table><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"


def _text(cell: object) -> str:
    return "" if cell is None else f"{cell:.5g}" if isinstance(cell, float) else _escaped(str(cell))
