"""An accounting matrix with its sums, as a table."""

from collections.abc import Sequence
from typing import TypeAlias

from define_cli.analysis.tabulation import Tabulation
from define_cli.engine.model.model import Line
from define_cli.numbers import figures, marked
from define_cli.table import Column, Table
from define_cli.views.drawing import doubt_notes

Cell: TypeAlias = str | float


def cells(table: Tabulation, symbols: bool) -> list[list[Cell]]:
    """The header, the rows and the sums. Where a line must add up to something other than zero, that is shown too."""
    matrix = table.matrix

    def totals(lines: Sequence[Line], values: Sequence[float | None]) -> list[Cell]:
        return [line.total.text if line.total else "" for line in lines] if symbols else _blanked(values)

    def has_totals(lines: Sequence[Line]) -> bool:
        return any(line.total and line.total.expr != 0.0 for line in lines)

    body: list[list[Cell]] = [
        [(text if symbols else value) if text else "" for text, value in zip(texts, values)]
        for texts, values in zip(table.formulas(), table.values.tolist())
    ]
    right: dict[str, list[Cell]] = {}
    if any(line.total for line in matrix.rows):
        right["Sum"] = totals(matrix.rows, table.row_sums)
    if has_totals(matrix.rows) and not symbols:
        right["Should be"] = totals(matrix.rows, table.row_totals)
    below = {"Sum": totals(matrix.columns, table.column_sums)}
    if has_totals(matrix.columns) and not symbols:
        below["Should be"] = totals(matrix.columns, table.column_totals)
    return [
        ["", *(line.title for line in matrix.columns), *right],
        *(
            [line.title, *row, *(more[n] for more in right.values())]
            for n, (line, row) in enumerate(zip(matrix.rows, body))
        ),
        *([title, *row, *[""] * len(right)] for title, row in below.items()),
    ]


def _blanked(values: Sequence[float | None]) -> list[Cell]:
    return ["" if value is None else value for value in values]


def matrix_table(table: Tabulation, symbols: bool) -> Table:
    """The matrix as a `Table`. Every number has the same decimals, so that sums can be checked by eye."""
    table = table.brief
    matrix, run = table.matrix, table.run
    pooled = [f"The {table.pooled} industries that sell least are added together. CSV and JSON have them all."]
    header, *rows = cells(table, symbols)
    numbers = [cell for row in rows for cell in row if not isinstance(cell, str)]
    texts = (marked(text, table.year, run.meaningful_until) for text in figures(numbers, digits=4, like="0.00"))
    unit = f" ({matrix.unit})" if matrix.unit else ""
    return Table(
        title=matrix.title if symbols else f"{matrix.title} of {run.caption} in {table.year}{unit}",
        columns=_columns([str(title) for title in header]),
        cells=[[cell if isinstance(cell, str) else next(texts) for cell in row] for row in rows],
        notes=pooled * bool(table.pooled)
        + ([] if symbols else [*doubt_notes([run], [run.label], table.year), *filter(None, [run.caveat])]),
        formulas=symbols,
        totals=len(matrix.rows),
        sum_columns=len(header) - 1 - len(matrix.columns),
    )


def _columns(titles: Sequence[str]) -> list[Column]:
    """Group a sector's two accounts, such as "Firms, current" and "Firms, capital", under the sector's name."""
    halves = [title.partition(", ") for title in titles]
    sectors = [sector for sector, comma, _ in halves if comma]
    return [
        Column(account, sector) if account and sectors.count(sector) == 2 else Column(title)
        for title, (sector, _, account) in zip(titles, halves)
    ]
