"""Checks a run's accounts: every row and column of every matrix, and every identity, in every year."""

from typing import NamedTuple

import numpy as np

from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History, walk
from define_cli.engine.language.expr import Ref
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.model.model import TOLERANCE as TOLERANCE
from define_cli.engine.model.model import Identity, Matrix

_BATCH = 1000  # cells held at a time


class Gap(NamedTuple):
    """A row, column or equation that does not hold: the first such year, and its largest residual."""

    place: str
    year: int
    residual: float


class Check(NamedTuple):
    """The relative residuals of one matrix or identity: a row for each place, a column for each year."""

    name: str
    title: str
    places: list[str]
    years: range
    residuals: Array

    @property
    def worst(self) -> Gap:
        place, year = np.unravel_index(self.residuals.argmax(), self.residuals.shape)
        return Gap(self.places[place], self.years[year], float(self.residuals[place, year]))

    def gaps(self, tolerance: float = TOLERANCE) -> list[Gap]:
        """What exceeds the tolerance, earliest first."""
        over = self.residuals > tolerance
        found = [
            Gap(self.places[n], self.years[int(over[n].argmax())], float(self.residuals[n].max()))
            for n in np.flatnonzero(over.any(axis=1))
        ]
        return sorted(found, key=lambda gap: gap.year)


def relative(gap: Value, scale: Value) -> Array:
    """|gap| over scale. No gap is no residual even at a scale of zero, and a missing value is an infinite one."""
    with np.errstate(all="ignore"):
        ratio = np.where(gap == 0, 0.0, np.abs(gap) / scale)
    return np.where(np.isnan(ratio), np.inf, ratio)


def check_accounts(program: Program, history: History) -> list[Check]:
    matrices = [_check_matrix(matrix, history) for matrix in program.model.matrices]
    return matrices + [_check_identity(identity, history) for identity in identities_of(program)]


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
    by_row, by_column, cells = list(sums), list(sums[len(matrix.rows) :]), list(matrix.cells.items())
    with np.errstate(all="ignore"):
        for start in range(0, len(cells), _BATCH):
            batch = cells[start : start + _BATCH]
            entries = np.empty((len(batch), len(history.years)))
            for entry, ((row, column), formula) in zip(entries, batch):
                entry[:] = walk(formula.expr, history)
                by_row[row] += entry
                by_column[column] += entry
            largest = np.fmax(largest, np.fmax.reduce(np.abs(entries)))
        checked = {n: line.total.expr for n, line in enumerate(lines) if line.total}
        for n, total in checked.items():
            if total != 0.0:
                sums[n] -= walk(total, history)
    places = [f'{"row" if n < len(matrix.rows) else "column"} "{lines[n].title}"' for n in checked]
    skip = matrix.first_offset
    residuals = relative(sums[list(checked)], largest)[:, skip:]
    return Check(matrix.name, matrix.title, places, history.years[skip:], residuals)


def identity_residual(left: Value, right: Value, scale: Value) -> Array:
    with np.errstate(all="ignore"):
        return relative(left - right, np.maximum(np.maximum(np.abs(left), np.abs(right)), np.abs(scale)))


def _check_identity(identity: Identity, history: History) -> Check:
    sides = (history.series(expr) for expr in (identity.left.expr, identity.right.expr, identity.scale))
    place = f"{identity.left.text} = {identity.right.text}"
    return Check(identity.name, identity.title, [place], history.years[1:], identity_residual(*sides)[None, 1:])
