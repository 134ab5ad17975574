"""An accounting matrix with one year's numbers in it."""

from collections.abc import Sequence
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from define_cli.analysis.pooling import MatrixSeries, industries_of, matrix_series, pooled_series
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Line, Matrix
from define_cli.errors import InputError, quoted, suggest
from define_cli.numbers import marked
from define_cli.result.assessed import Assessed, merged_diagnostics
from define_cli.result.result import Result
from define_cli.scenario.tables.cells import fold
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 24  # with more industries than this, a page shows only the largest
_ROUNDING = 1e-12  # as a share of the largest entry


class Tabulation(Assessed):
    """An accounting matrix of a run in one year. `matrix` makes one.

    Attributes
    ----------
    frame : pandas.DataFrame
        The entries in the model's own units, with the matrix's titles for rows and columns; 0 where it has no entry.
    row_sums, column_sums : list
        What the entries add up to. None for a row whose entries are in different units.
    row_totals, column_totals : list
        What they must add up to. None where they need not.
    year : int
    others : list of str
        The names of the model's other matrices.

    Examples
    --------
    >>> import define_cli
    >>> flows = define_cli.matrix("pc/baseline", year=2030)
    >>> flows
    <Tabulation Transactions flow of pc/baseline in 2030>
    >>> float(flows.frame.loc["Government spending", "Government"])
    -20.0
    """

    diagnostics: Sequence[Diagnostic]
    caveats: Sequence[str]

    def __init__(self, result: Result, name: str | None = None, year: int | None = None) -> None:
        self.diagnostics, self.caveats = merged_diagnostics([(result.label, result.diagnostics)]), result.caveats
        self.run, self.label = result, result.label
        self.matrix = matrix = _find(result, name)
        self.others = [other.name for other in result.model.matrices if other is not matrix]
        years = result.history.years[matrix.first_offset :]
        self.year = result.model.shown(result.history.years[1:])[0] if year is None else year
        if self.year not in years:
            why = ": its flows need the year before" if self.year == result.years[0] else ""
            raise InputError(f"{matrix.title} has the years {years[0]} to {years[-1]}, not {self.year}{why}.")
        self.pooled = 0  # how many industries share their lines with others

    @cached_property
    def _series(self) -> MatrixSeries:
        if self.matrix.cells.blocks:  # all its years would take much room
            whole = matrix_series(self.matrix, self.run.history)
            return whole._replace(values=whole.values[[self._place]].copy())
        return pooled_series(self.run, self.matrix, len(self.matrix.rows))

    @property
    def _place(self) -> int:
        return self.year - self.run.history.years[0]

    @cached_property
    def values(self) -> Array:
        own: Array = self._series.values[self._place if len(self._series.values) > 1 else 0].copy()
        return own

    @property
    def row_totals(self) -> list[float | None]:
        return _totals(self.matrix.rows, self._series.row_totals[self._place])

    @property
    def column_totals(self) -> list[float | None]:
        return _totals(self.matrix.columns, self._series.column_totals[self._place])

    @cached_property
    def brief(self) -> "Tabulation":
        """The matrix as a page shows it: if it has very many industries, the small ones are added together."""
        if len(industries_of(self.matrix)) <= _MOST_SHOWN:
            return self
        series = pooled_series(self.run, self.matrix)
        brief = Tabulation(self.run, self.matrix.name, self.year)
        brief.matrix, brief._series, brief.pooled = series.matrix, series, sum(series.pools.values())
        return brief

    @property
    def row_sums(self) -> list[float | None]:
        """The sum of each row, or None for a row whose entries are in different units."""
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
        """Each entry's formula, row by row; empty where there is none."""
        cells = self.matrix.cells
        columns = range(len(self.matrix.columns))
        return [[cells[r, c].text if (r, c) in cells else "" for c in columns] for r in range(len(self.matrix.rows))]

    def to_dict(self) -> dict[str, Any]:
        """The matrix as `define matrix` prints it in JSON."""
        matrix = self.matrix
        return {
            "scenario": self.label,
            "matrix": matrix.name,
            "title": matrix.title,
            "unit": matrix.unit,
            "year": self.year,
            "overrides": list(self.run.scenario.overrides),
            "meaningful_until": self.run.meaningful_until,
            "rows": [line.title for line in matrix.rows],
            "columns": [line.title for line in matrix.columns],
            "values": self.values.tolist(),
            "formulas": self.formulas(),
            "row_sums": self.row_sums,
            "row_totals": self.row_totals,
            "column_sums": self.column_sums,
            "column_totals": self.column_totals,
            **self.diagnostic_keys(),
        }

    def _headline(self) -> str:
        return marked(f"{self.matrix.title} of {self.run.caption} in {self.year}", self.year, self.run.meaningful_until)

    def _preview(self) -> Table:
        if self.brief is not self:
            return self.brief._preview()
        matrix, run = self.matrix, self.run
        header = [matrix.unit, *(line.title for line in matrix.columns), "Sum"]
        rows: list[list[object]] = [
            [line.title, *(value if (r, c) in matrix.cells else None for c, value in enumerate(values)), total]
            for r, (line, values, total) in enumerate(
                zip(matrix.rows, self.values.tolist(), self._shown(self.row_sums))
            )
        ]
        rows.append(["Sum", *self._shown(self.column_sums), None])
        if any(self.column_totals):
            rows.append(["Should be", *self._shown(self.column_totals), None])
        if any(self.row_totals):
            header.append("Should be")
            rows = [[*row, total] for row, total in zip_longest(rows, self._shown(self.row_totals))]
        late = run.meaning_footnote if run.collapses_by(self.year) else None
        return Table(header, rows, [*filter(None, [late])], totals=len(matrix.rows))

    def _shown(self, sums: Sequence[float | None]) -> list[float | None]:
        """The sums, with those that are only rounding error set to zero."""
        noise = _ROUNDING * np.abs(self.values).max(initial=0)
        return [0.0 if total is not None and abs(total) <= noise else total for total in sums]


def _totals(lines: Sequence[Line], values: Array) -> list[float | None]:
    return [value if line.total else None for line, value in zip(lines, values.tolist())]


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
