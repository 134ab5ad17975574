"""Runs as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from define_cli.result.run import Run


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit. Text that a spreadsheet would take for a formula gets an apostrophe before it."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    cell = "".join(c if c.isprintable() else " " for c in cell) if not cell.isprintable() else cell
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def wide_rows(runs: Sequence[Run], names: Sequence[str] | None = None) -> Iterator[list[object]]:
    """A row for each year. Several runs are told apart by a first column, `scenario`."""
    names = names or list(dict.fromkeys(name for run in runs for name in run.columns))
    several = len(runs) > 1
    yield [*["scenario"] * several, "year", *names]
    for run in runs:
        columns = [run.series(name).tolist() if name in run else [None] * len(run.years) for name in names]
        for year, *values in zip(run.years, *columns):
            yield [*[run.label] * several, year, *values]


def long_rows(runs: Sequence[Run], names: Sequence[str] | None = None) -> Iterator[list[object]]:
    yield ["scenario", "variable", "unit", "year", "value"]
    for run in runs:
        for name in filter(run.__contains__, names or run.columns):
            for year, value in zip(run.years, run.series(name).tolist()):
                yield [run.label, name, run.unit(name), year, value]
