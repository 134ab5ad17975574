"""An accounting matrix with one year's numbers in it."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

from define_cli.analysis.pooling import MatrixSeries, industries_of, matrix_series, pooled_series
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Line, Matrix
from define_cli.errors import InputError, quoted, suggest
from define_cli.numbers import figures, marked
from define_cli.result.assessed import Assessed, merged_diagnostics
from define_cli.result.footnotes import doubt_notes
from define_cli.result.result import Result
from define_cli.scenario.tables.cells import fold
from define_cli.table import Column, Table

if TYPE_CHECKING:
    import pandas as pd

Cell: TypeAlias = str | float

_MOST_SHOWN = 24  # with more industries than this, a page shows only the largest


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

    def _title(self) -> str:
        unit = f" ({self.matrix.unit})" if self.matrix.unit else ""
        return f"{self.matrix.title} of {self.run.caption} in {self.year}{unit}"

    def _tables(self) -> list[Table]:
        return [self.table()]

    def cells(self, symbols: bool) -> list[list[Cell]]:
        """The header, the rows and the sums, with what a line must add up to if that is not zero."""
        matrix = self.matrix

        def totals(lines: Sequence[Line], values: Sequence[float | None]) -> list[Cell]:
            return [line.total.text if line.total else "" for line in lines] if symbols else _blanked(values)

        def has_totals(lines: Sequence[Line]) -> bool:
            return any(line.total and line.total.expr != 0.0 for line in lines)

        body: list[list[Cell]] = [
            [(text if symbols else value) if text else "" for text, value in zip(texts, values)]
            for texts, values in zip(self.formulas(), self.values.tolist())
        ]
        right: dict[str, list[Cell]] = {}
        if any(line.total for line in matrix.rows):
            right["Sum"] = totals(matrix.rows, self.row_sums)
        if has_totals(matrix.rows) and not symbols:
            right["Should be"] = totals(matrix.rows, self.row_totals)
        below = {"Sum": totals(matrix.columns, self.column_sums)}
        if has_totals(matrix.columns) and not symbols:
            below["Should be"] = totals(matrix.columns, self.column_totals)
        return [
            ["", *(line.title for line in matrix.columns), *right],
            *(
                [line.title, *row, *(more[n] for more in right.values())]
                for n, (line, row) in enumerate(zip(matrix.rows, body))
            ),
            *([title, *row, *[""] * len(right)] for title, row in below.items()),
        ]

    def table(self, symbols: bool = False) -> Table:
        """The matrix as a `Table`. Every number has the same decimals, so that sums can be checked by eye."""
        table = self.brief
        matrix, run = table.matrix, table.run
        pooled = [f"The {table.pooled} industries that sell least are added together. CSV and JSON have them all."]
        header, *rows = table.cells(symbols)
        numbers = [cell for row in rows for cell in row if not isinstance(cell, str)]
        texts = (marked(text, table.year, run.meaningful_until) for text in figures(numbers, digits=4, like="0.00"))
        return Table(
            title=matrix.title if symbols else self._title(),
            columns=_columns([str(title) for title in header]),
            cells=[[cell if isinstance(cell, str) else next(texts) for cell in row] for row in rows],
            notes=pooled * bool(table.pooled)
            + ([] if symbols else [*doubt_notes([run], [run.label], table.year), *filter(None, [run.caveat])]),
            formulas=symbols,
            totals=len(matrix.rows),
            sum_columns=len(header) - 1 - len(matrix.columns),
        )


def _blanked(values: Sequence[float | None]) -> list[Cell]:
    return ["" if value is None else value for value in values]


def _columns(titles: Sequence[str]) -> list[Column]:
    """Group a sector's two accounts, such as "Firms, current" and "Firms, capital", under the sector's name."""
    halves = [title.partition(", ") for title in titles]
    sectors = [sector for sector, comma, _ in halves if comma]
    return [
        Column(account, sector) if account and sectors.count(sector) == 2 else Column(title)
        for title, (sector, _, account) in zip(titles, halves)
    ]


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
