"""A table with the notes that must stay with it. The terminal, HTML, Markdown and LaTeX each render this one type."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from define_cli.numbers import significant


class Column(NamedTuple):
    """A column's title. Adjacent columns with the same `group` share that as a heading above their titles."""

    title: str
    group: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.group, self.title]))


@dataclass(frozen=True)
class Table:
    """The first `words` columns name the rows. The others hold numbers, or with `formulas` text that may wrap.

    Rows that share a label form a block, and `blocks` holds the index of each block's first row. The rows from index
    `totals` on are sums, and so are the last `sum_columns` columns. `failing` indexes the rows of failed checks.
    A table without cells is a paragraph: its title in bold, then its notes.
    """

    columns: Sequence[Column | str] = ()
    cells: Sequence[Sequence[object]] = ()
    notes: Sequence[str] = ()
    words: int = 1
    title: str = ""
    formulas: bool = False
    blocks: Collection[int] = ()
    totals: int | None = None
    sum_columns: int = 0
    failing: Collection[int] = ()

    @property
    def header(self) -> list[str]:
        return [title if isinstance(title, str) else str(title) for title in self.columns]

    @cached_property
    def headings(self) -> list[Column]:
        return [Column(column) if isinstance(column, str) else column for column in self.columns]

    @cached_property
    def rows(self) -> list[list[str]]:
        """The cells as text. None is an empty cell."""
        return [[_text(cell) for cell in row] for row in self.cells]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell
    return "" if cell is None else significant(cell, 5) if isinstance(cell, float) else str(cell)
