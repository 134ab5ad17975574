"""A matrix's entries in every year, and the same with its small industries added together, for pictures and pages."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from define_cli.engine.language.evaluate import History
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Array
from define_cli.engine.model.cells import Cells, Place
from define_cli.engine.model.model import Line, Matrix
from define_cli.result.result import Result

MOST_INDUSTRIES = 12  # the most that a reader can tell apart in a picture


class MatrixSeries(NamedTuple):
    """A matrix's numbers. `values` is indexed by year, row and column; the totals by year and line, with NaN for none.

    In a pooled matrix, `pools` has the title of each line that stands for several industries, with their number.
    """

    matrix: Matrix
    values: Array
    row_totals: Array
    column_totals: Array
    pools: dict[str, int]


_POOLED: WeakKeyDictionary[History, dict[tuple[str, int], MatrixSeries]] = WeakKeyDictionary()


def matrix_series(matrix: Matrix, history: History) -> MatrixSeries:
    count = len(history.years)
    values = np.zeros((count, len(matrix.rows), len(matrix.columns)))
    for (row, column), formula in matrix.cells.singles.items():
        values[:, row, column] = history.series(formula.expr)
    for block in matrix.cells.blocks:
        from define_cli.engine.arrays.tables import block_values  # a small model starts sooner without it

        values[:, np.array(block.rows)[:, None], block.columns] = block_values(block, history)
    row_totals, column_totals = (
        np.array([history.series(line.total.expr) if line.total else np.full(count, np.nan) for line in lines]).T
        for lines in (matrix.rows, matrix.columns)
    )
    return MatrixSeries(matrix, values + 0.0, row_totals, column_totals, {})


def industries_of(matrix: Matrix) -> list[str]:
    """The titles that are both a row and a column of an input-output matrix, in the rows' order."""
    columns = {line.title for line in matrix.columns} if matrix.kind == "input-output" else ()
    return list(dict.fromkeys(line.title for line in matrix.rows if line.title in columns))


def pooled_series(result: Result, matrix: Matrix, most: int = MOST_INDUSTRIES) -> MatrixSeries:
    """Return the matrix with at most `most` rows and columns for industries, by adding up the smallest.

    The groups of columns, such as areas, share these lines equally. In each group the industries that sell most keep
    their own lines, and the others share one.
    """
    kept = _POOLED.setdefault(result.history, {})
    if (matrix.name, most) not in kept:
        whole = matrix_series(matrix, result.history)
        first = min(max(result.model.first_shown - result.years[0], 1), len(result.years) - 1)
        pool_of = _pool_of(matrix, np.nansum(np.abs(whole.values[first:]), axis=(0, 2)), most)
        kept[matrix.name, most] = _pooled(whole, pool_of) if pool_of else whole
    return kept[matrix.name, most]


def _pool_of(matrix: Matrix, sales: Array, most: int) -> dict[str, str]:
    """The title of the pool that each small industry goes into."""
    sold = dict.fromkeys(industries_of(matrix), 0.0)
    if len(sold) <= most:
        return {}
    for line, amount in zip(matrix.rows, sales.tolist()):
        if line.title in sold:
            sold[line.title] += amount
    group_of = {line.title: line.group for line in matrix.columns}
    groups: dict[str, list[str]] = {}
    for title in sorted(sold, key=lambda title: -sold[title]):
        groups.setdefault(group_of[title], []).append(title)
    room, found = max(most // len(groups), 1), dict[str, str]()
    for group, titles in groups.items():
        if len(titles) > room:
            small = titles[room - 1 :]
            name = f"{len(small)} {'other ' * (room > 1)}industries"
            found |= dict.fromkeys(small, f"{name}, {group}" if group else name)
    return found


def _pooled(whole: MatrixSeries, pool_of: dict[str, str]) -> MatrixSeries:
    matrix = whole.matrix
    (rows, by_row), (columns, by_column) = (_merged(lines, pool_of) for lines in (matrix.rows, matrix.columns))
    cells: dict[Place, Formula] = {}
    for r, own_rows in enumerate(by_row):
        for c, own_columns in enumerate(by_column):
            if first := matrix.cells.get((own_rows[0], own_columns[0])):
                count = len(own_rows) * len(own_columns)
                cells[r, c] = first if count == 1 else _sum_of(count, "entries")

    def added(values: Array, places: Sequence[Sequence[int]], axis: int) -> Array:
        return np.stack([values.take(own, axis=axis).sum(axis=axis) for own in places], axis=axis)

    return MatrixSeries(
        matrix._replace(rows=rows, columns=columns, cells=Cells(cells, [])),
        added(added(whole.values, by_row, 1), by_column, 2),
        added(whole.row_totals, by_row, 1),
        added(whole.column_totals, by_column, 1),
        {pool: list(pool_of.values()).count(pool) for pool in dict.fromkeys(pool_of.values())},
    )


def _merged(lines: Sequence[Line], pool_of: dict[str, str]) -> tuple[tuple[Line, ...], list[list[int]]]:
    """Merge the pooled lines. Return the new lines, and for each the indices of the old lines that it adds up."""
    places: dict[str | int, list[int]] = {}
    for n, line in enumerate(lines):
        key = pool_of.get(line.title, n)
        places[key] = [*places.pop(key, []), n]
    merged = []
    for key, own in places.items():
        line = lines[own[0]]
        merged.append(
            Line(key, line.total and _sum_of(len(own), "totals"), line.group) if isinstance(key, str) else line
        )
    return tuple(merged), list(places.values())


def _sum_of(count: int, what: str) -> Formula:
    """A stand-in formula that only describes a pooled entry. The entry's value is in the `MatrixSeries`."""
    return Formula(f"sum of {count:,} {what}", {}, np.nan)
