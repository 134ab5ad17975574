"""Checks a run's accounts: every row and column of every matrix, and every identity, in every year."""

import math
from typing import NamedTuple

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks.rounding import LARGEST_ROUNDING, compounded
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History, walk
from define_cli.engine.language.expr import Ref, refs
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.model.model import TOLERANCE, Identity, Matrix, Model

_BATCH = 1000  # cells held at a time
_ROUNDING = 0.01  # the largest relative gap that rounded figures could leave
_SPOILT = " The gap grows smoothly from rounding error, so it is no leak, but it spoils these years. End earlier."

COMPOUNDED_ROUNDING = Code("compounded-rounding", "note", "Rounding error has compounded past the accounts' tolerance.")


class Gap(NamedTuple):
    """A row, column or equation that does not hold: the first such year, and its largest residual.

    `last_year` is None if it is still off at the end. Between stocks, `opening` is the gap that the base year already
    has, in the model's units, and `leaks_from` is the first year in which that gap changes.
    """

    place: str
    year: int
    residual: float
    last_year: int | None = None
    opening: float = 0.0
    leaks_from: int | None = None

    @property
    def when(self) -> str:
        if self.last_year == self.year:
            return f"in {self.year} only"
        return f"from {self.year}" + ("" if self.last_year is None else f" to {self.last_year}")


class StockGaps(NamedTuple):
    """The signed gaps between stocks for each place, and what they are measured against, from the base year on."""

    base_year: int
    gaps: Array
    scale: Array

    def opening(self, place: int) -> tuple[float, int | None]:
        """A place's gap in the base year, if it is more than rounding, and the first year in which that changes."""
        gaps = self.gaps[place]
        if not TOLERANCE < relative(gaps[0], self.scale[0]) < np.inf:
            return 0.0, None
        with np.errstate(all="ignore"):
            moved = np.flatnonzero(relative(gaps - gaps[0], np.fmax(self.scale, self.scale[0])) > TOLERANCE)
        return float(gaps[0]), self.base_year + int(moved[0]) if len(moved) else None


class Check(NamedTuple):
    """The relative residuals of one matrix or identity: a row for each place, a column for each year.

    `rounding` marks the residuals that are compounded rounding error. These fail only if they are very large.
    """

    name: str
    title: str
    places: list[str]
    years: range
    residuals: Array
    stocks: StockGaps | None = None
    rounding: Mask | None = None

    @property
    def worst(self) -> Gap:
        place, year = np.unravel_index(self.residuals.argmax(), self.residuals.shape)
        return Gap(self.places[place], self.years[year], float(self.residuals[place, year]))

    def gaps(self, tolerance: float = TOLERANCE) -> list[Gap]:
        """The rows, columns and equations whose residuals exceed the tolerance, earliest first."""
        over = self._failing(tolerance)
        found = [
            self._gap(
                self.places[n], over[n], self.residuals[n].max(), *(self.stocks.opening(n) if self.stocks else ())
            )
            for n in np.flatnonzero(over.any(axis=1)).tolist()
        ]
        return sorted(found, key=lambda gap: gap.year)

    def failures(self, tolerance: float) -> list[str]:
        """The gaps in words."""
        return [
            f"{self.title}, {gap.place}: off {gap.when}, by up to {gap.residual:.2g} (relative)."
            + (_SPOILT if self._is_rounding(gap) else _diagnosis(gap))
            for gap in self.gaps(tolerance)
        ]

    def status(self, tolerance: float) -> str:
        """The check's cell in a table: "ok", or the years in which it fails."""
        failing = self._failing(tolerance).any(axis=0)
        return f"FAILS {self._gap('', failing, 0.0).when}" if failing.any() else "ok"

    def notes(self, tolerance: float) -> list[Diagnostic]:
        """A note if compounded rounding error, and nothing else, takes a residual past the tolerance."""
        if self.rounding is None or self._failing(tolerance).any() or self.worst.residual <= tolerance:
            return []
        year = self.years[(self.residuals > tolerance).any(axis=0).argmax()]
        text = (
            f"{self.title}, {self.worst.place}: off from {year}, by up to {self.worst.residual:.2g} (relative). "
            "The gap grows smoothly from the size of rounding error, as interest compounds, so it is no leak."
        )
        return [COMPOUNDED_ROUNDING(text, self.name, year)]

    def _failing(self, tolerance: float) -> Mask:
        over = self.residuals > tolerance
        return over if self.rounding is None else over & ~(self.rounding & (self.residuals <= LARGEST_ROUNDING))

    def _is_rounding(self, gap: Gap) -> bool:
        return self.rounding is not None and self.rounding[self.places.index(gap.place), self.years.index(gap.year)]

    def _gap(self, place: str, failing: Value, residual: float, opening: float = 0.0, leak: int | None = None) -> Gap:
        first, last = (self.years[n] for n in np.flatnonzero(failing)[[0, -1]])
        lasting = last == self.years[-1] and len(self.years) > 1
        return Gap(place, first, float(residual), None if lasting else last, opening, leak)


def _diagnosis(gap: Gap) -> str:
    """A sentence that says whether a gap comes from opening stocks that disagree, or from a leak too."""
    if not gap.opening:
        return ""
    opening = f" The base year opens with a gap of {abs(gap.opening):.3g}"
    if gap.leaks_from is not None:
        changes = f", which changes in {gap.leaks_from}: check the flows too" * (gap.last_year != gap.year)
        return f"{opening}{changes}."
    # A suggestion to tolerate the gap is only for what rounding can explain.
    enough = 10.0 ** math.ceil(math.log10(gap.residual))
    rounded = f", or if they are only rounded, write tolerance = {enough:g} in model.toml" * (enough <= _ROUNDING)
    return f"{opening}, which stays the same, so nothing leaks. Correct the opening stocks{rounded}."


def relative(gap: Value, scale: Value) -> Array:
    """|gap| over scale. A gap of zero gives 0 even at a scale of zero, and a missing value gives infinity."""
    with np.errstate(all="ignore"):
        ratio = np.where(gap == 0, 0.0, np.abs(gap) / scale)
    return np.where(np.isnan(ratio), np.inf, ratio)


def check_accounts(program: Program, history: History) -> list[Check]:
    matrices = [_check_matrix(matrix, history) for matrix in program.model.matrices]
    return matrices + [_check_identity(identity, program.model, history) for identity in identities_of(program)]


def identities_of(program: Program) -> list[Identity]:
    """The model's redundant equations, and each accounting identity that a shock or a steer overrides."""
    model = program.model
    identities = list(model.identities)
    for name in {**program.shocks_on, **program.adjustments_on}:
        quantity = model.quantities[name]
        if quantity.identity and quantity.equation:
            own = Formula(name, {}, Ref(name))
            identities.append(Identity(f"identity_{name}", f"Identity {quantity.cited}", own, quantity.equation))
    return identities


def _check_matrix(matrix: Matrix, history: History) -> Check:
    lines = [*matrix.rows, *matrix.columns]
    sums = np.zeros((len(lines), len(history.years)))
    largest = np.zeros(len(history.years))
    by_row, by_column, cells = list(sums), list(sums[len(matrix.rows) :]), list(matrix.cells.singles.items())
    with np.errstate(all="ignore"):
        for start in range(0, len(cells), _BATCH):
            batch = cells[start : start + _BATCH]
            entries = np.empty((len(batch), len(history.years)))
            for entry, ((row, column), formula) in zip(entries, batch):
                entry[:] = walk(formula.expr, history)
                by_row[row] += entry
                by_column[column] += entry
            largest = np.fmax(largest, np.fmax.reduce(np.abs(entries)))
        for block in matrix.cells.blocks:
            from define_cli.engine.arrays.tables import block_values  # a small model starts sooner without it

            values = block_values(block, history)
            sums[list(block.rows)] += values.sum(axis=2).T
            sums[[len(matrix.rows) + column for column in block.columns]] += values.sum(axis=1).T
            largest = np.fmax(largest, np.fmax.reduce(np.abs(values), axis=(1, 2)))
        checked = {n: line.total.expr for n, line in enumerate(lines) if line.total}
        for n, total in checked.items():
            if total != 0.0:
                sums[n] -= walk(total, history)
    places = [f'{"row" if n < len(matrix.rows) else "column"} "{lines[n].title}"' for n in checked]
    skip = matrix.first_offset
    gaps = sums[list(checked)]
    stocks = StockGaps(history.years[0], gaps, largest) if matrix.kind == "balance-sheet" else None
    rounding = compounded(gaps[:, skip:], largest[skip:], skip)
    residuals = relative(gaps, largest)[:, skip:]
    return Check(matrix.name, matrix.title, places, history.years[skip:], residuals, stocks, rounding)


def identity_residual(left: Value, right: Value, scale: Value) -> Array:
    with np.errstate(all="ignore"):
        return relative(left - right, np.maximum(np.maximum(np.abs(left), np.abs(right)), np.abs(scale)))


def _check_identity(identity: Identity, model: Model, history: History) -> Check:
    left, right, scale = (history.series(expr) for expr in (identity.left.expr, identity.right.expr, identity.scale))
    place = f"{identity.left.text} = {identity.right.text}"
    with np.errstate(all="ignore"):
        gaps, largest = (left - right)[None], np.abs([left, right, scale]).max(axis=0)
    between_stocks = _is_stock(identity.left, model) or _is_stock(identity.right, model)
    stocks = StockGaps(history.years[0], gaps, largest) if between_stocks else None
    residuals, rounding = relative(gaps, largest)[:, 1:], compounded(gaps[:, 1:], largest[1:], 1)
    return Check(identity.name, identity.title, [place], history.years[1:], residuals, stocks, rounding)


def _is_stock(side: Formula, model: Model) -> bool:
    """Whether a side reads a name that builds on its own past, and no lag. Between flows, any gap is a leak."""
    read = refs(side.expr)
    equations = {ref.name: model.quantities[ref.name].equation for ref in read}
    accumulates = any(equation and Ref(name, 1) in refs(equation.expr) for name, equation in equations.items())
    return accumulates and not any(ref.lag > 0 for ref in read)
