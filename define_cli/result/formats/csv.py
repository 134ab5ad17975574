"""Runs as rows, and rows as CSV."""

import csv
import io
import math
from collections.abc import Container, Iterable, Iterator, Sequence

from define_cli.engine.language.operations import Array
from define_cli.result.run import Run

SCENARIO_NAME = "scenario name"  # no name in a model has a space


class PastMeaning(float):
    """A value from after its run's last meaningful year. A workbook shows it faint."""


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


def wide_rows(
    runs: Sequence[Run], names: Sequence[str] | None = None, years: Container[int] | None = None
) -> Iterator[list[object]]:
    """A row for each year. Several runs are told apart by a first column."""
    names = names or list(dict.fromkeys(name for run in runs for name in run.columns))
    several = len(runs) > 1
    yield [*[scenario_header(names)] * several, "year", *names]
    for run in runs:
        columns = [marked(run, run.series(name)) if name in run else [None] * len(run.years) for name in names]
        for year, *values in zip(run.years, *columns):
            if years is None or year in years:
                yield [*[run.caption] * several, year, *values]


def long_rows(runs: Sequence[Run], names: Sequence[str], years: Container[int] | None) -> Iterator[list[object]]:
    yield ["scenario", "variable", "unit", "year", "value"]
    for run in runs:
        for name in filter(run.__contains__, names):
            for year, value in zip(run.years, marked(run, run.series(name))):
                if years is None or year in years:
                    yield [run.caption, name, run.unit(name), year, value]


def scenario_header(names: Container[str]) -> str:
    """The header of the column that tells runs apart, which must not be that of a variable."""
    return SCENARIO_NAME if "scenario" in names else "scenario"


def marked(run: Run, values: Array) -> list[float | None]:
    """A series' cells: empty where it has no value, and marked after the run's last meaningful year."""
    last = run.meaningful_until
    return [
        None if not math.isfinite(value) else PastMeaning(value) if year > last else value
        for year, value in zip(run.years, values.tolist())
    ]
