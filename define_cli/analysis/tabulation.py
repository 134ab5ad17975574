"""An accounting matrix with one year's numbers in it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Line, Matrix
from define_cli.errors import InputError, quoted, suggest
from define_cli.result.result import Result
from define_cli.scenario.tables.cells import fold

if TYPE_CHECKING:
    import pandas as pd


class Tabulation:
    """`values` is 0 where the matrix has no entry. A total is what its line must add up to; None if it need not."""

    def __init__(self, result: Result, name: str | None = None, year: int | None = None) -> None:
        self.label = result.label
        self.matrix = matrix = _find(result, name)
        self.others = [other.name for other in result.model.matrices if other is not matrix]
        years = result.history.years[matrix.first_offset :]
        self.year = result.history.years[1] if year is None else year
        if self.year not in years:
            why = ": its flows need the year before" if self.year == result.years[0] else ""
            raise InputError(f"{matrix.title} has the years {years[0]} to {years[-1]}, not {self.year}{why}.")
        self._lookup = result.history.in_year(self.year)
        self.values: Array = np.zeros((len(matrix.rows), len(matrix.columns)))
        for place, formula in matrix.cells.items():
            self.values[place] = evaluate(formula.expr, self._lookup) + 0.0
        self.row_totals = [self._total(line) for line in matrix.rows]
        self.column_totals = [self._total(line) for line in matrix.columns]

    def _total(self, line: Line) -> float | None:
        return float(evaluate(line.total.expr, self._lookup)) if line.total else None

    @property
    def row_sums(self) -> list[float | None]:
        """None for a row whose entries are in different units."""
        return [None if total is None else float(row.sum()) for row, total in zip(self.values, self.row_totals)]

    @property
    def column_sums(self) -> list[float]:
        return [float(column.sum()) for column in self.values.T]

    @cached_property
    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        rows, columns = ([line.title for line in lines] for lines in (self.matrix.rows, self.matrix.columns))
        return pd.DataFrame(self.values, index=rows, columns=columns, copy=True)

    def formulas(self) -> list[list[str]]:
        cells = self.matrix.cells
        columns = range(len(self.matrix.columns))
        return [[cells[r, c].text if (r, c) in cells else "" for c in columns] for r in range(len(self.matrix.rows))]

    def to_dict(self) -> dict[str, Any]:
        matrix = self.matrix
        return {
            "scenario": self.label,
            "matrix": matrix.name,
            "title": matrix.title,
            "unit": matrix.unit,
            "year": self.year,
            "rows": [line.title for line in matrix.rows],
            "columns": [line.title for line in matrix.columns],
            "values": self.values.tolist(),
            "formulas": self.formulas(),
            "row_sums": self.row_sums,
            "row_totals": self.row_totals,
            "column_sums": self.column_sums,
            "column_totals": self.column_totals,
        }


def _find(result: Result, name: str | None) -> Matrix:
    matrices = result.model.matrices
    if not matrices:
        raise InputError(f'model "{result.model.name}" has no matrix.')
    if name is None:
        return matrices[0]
    exact = [m for m in matrices if fold(name) in (fold(m.name), fold(m.title))]
    found = exact or [m for m in matrices if fold(m.title).startswith(fold(name))]
    if len(found) != 1:
        advice = suggest("" if found else name, [matrix.name for matrix in matrices])
        raise InputError(f'{quoted(name)} does not name one matrix of model "{result.model.name}". {advice}')
    return found[0]
