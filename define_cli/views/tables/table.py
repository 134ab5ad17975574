"""A table whose cells are already text, with the notes that must stay with it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from define_cli.result.run import PAST_MEANING, Run
from define_cli.views.drawing import loss_in_words, unbalanced_notes


class Column(NamedTuple):
    """Neighbours with the same `group` stand under one heading."""

    title: str
    group: str = ""

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.group, self.title]))


class Table(NamedTuple):
    """The first `words` columns name the rows. The others hold numbers, or with `formulas` text that may wrap.

    `blocks` are the rows that begin a block, whose label stands in its first row alone. The rows from `totals` on are
    sums, and so are the last `sum_columns` columns.
    """

    title: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    words: int = 1
    formulas: bool = False
    blocks: Collection[int] = ()
    totals: int | None = None
    sum_columns: int = 0

    @property
    def header(self) -> list[str]:
        return [str(column) for column in self.columns]


def doubt_notes(runs: Sequence[Run], names: Sequence[str], last_year: int) -> list[str]:
    """Which runs stop being meaningful before the last year shown, and whose accounts fail."""
    lost = [
        f"{PAST_MEANING} Not meaningful: {loss_in_words(run, name)}."
        for name, run in zip(names, runs)
        if run.meaningful_until < min(last_year, run.years[-1])
    ]
    return [*lost, *unbalanced_notes(runs, names)]
