"""The description of a model, as the rest of the program sees it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from define_cli.engine.language.expr import Expr, op, refs
from define_cli.engine.language.formula import Formula, Sets
from define_cli.errors import InputError, nearest, quoted

Kind = Literal["variable", "exogenous", "parameter"]


class Quantity(NamedTuple):
    """A variable or parameter. Its base-year value is `value` if it is a free input, and otherwise derived."""

    name: str
    kind: Kind
    unit: str
    description: str
    file: str
    equation: Formula | None = None
    needs: tuple[Formula, ...] = ()
    number: str = ""
    identity: bool = False
    value: float | None = None
    basis: str = ""
    rule: Formula | None = None
    previous: Formula | None = None
    at_least: float = -math.inf
    at_most: float = math.inf
    suspect_above: float = math.inf
    hint: str = ""
    soft_range: bool = False  # leaving the range deserves a note, and does not end the run's meaning

    @property
    def cited(self) -> str:
        return f"{self.name} (Eq. {self.number})" if self.number else self.name

    @property
    def expr(self) -> Expr | None:
        """The equation, which has no value where one of its needs is not met."""
        if self.equation is None:
            return None
        expr = self.equation.expr
        for need in self.needs:
            expr = op("where", need.expr, expr, math.nan)
        return expr


def is_fraction(unit: str) -> bool:
    """Whether a unit is that of a rate or a share, which people think of in percent."""
    return unit == "1/year" or unit.split(" ")[0] == "share"


class Line(NamedTuple):
    """A row or column of a matrix. Its entries must add up to `total`; None means that they need not."""

    title: str
    total: Formula | None


class Matrix(NamedTuple):
    name: str
    title: str
    kind: str
    unit: str
    rows: tuple[Line, ...]
    columns: tuple[Line, ...]
    cells: Mapping[tuple[int, int], Formula]

    @property
    def first_offset(self) -> int:
        """Stocks can be checked in the base year; flows need the year before."""
        return 0 if self.kind == "balance-sheet" else 1


class Identity(NamedTuple):
    """Two formulas that must be equal. Their gap is measured against the largest of them and `scale`."""

    name: str
    title: str
    left: Formula
    right: Formula
    scale: Expr = 0.0


class Condition(NamedTuple):
    """What must hold for the inputs to describe an economy at all."""

    holds: Formula
    otherwise: str


class Iamc(NamedTuple):
    variable: str
    unit: str
    formula: Formula


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    name: str
    title: str
    description: str
    credit: str
    caveat: str  # goes on every run, figure and report
    base_year: int
    price_year: int | None  # the year whose prices its money is in
    end: int
    sets: Sets
    quantities: Mapping[str, Quantity]
    start_at_zero: bool
    growth: Formula | None
    growing_units: tuple[str, ...]
    indicators: Mapping[str, str]
    events: Mapping[str, Formula]
    conditions: tuple[Condition, ...]
    matrices: tuple[Matrix, ...]
    identities: tuple[Identity, ...]
    iamc: tuple[Iamc, ...]
    industries: tuple[str, str] | None  # the set that a scenario may replace, and the stem of its coefficients

    def quantity(self, name: str, where: str) -> Quantity:
        if name in self.quantities:
            return self.quantities[name]
        if match := nearest(name, self.quantities):
            advice = f'Did you mean "{match}" ({self.quantities[match].unit})?'
        else:
            advice = "Search the names with `define describe WORD`."
        raise InputError(f'{where}: {quoted(name)} is not a name in model "{self.name}". {advice}')

    def check_names(self, formula: Formula, where: str) -> None:
        for ref in refs(formula.expr):
            if ref.name not in self.quantities:
                self.quantity(ref.name, where)

    def label(self, name: str) -> str:
        return self.indicators.get(name) or self.quantities[name].description

    def readers(self, name: str) -> list[Quantity]:
        """The variables whose equation reads a name."""
        return [q for q in self.quantities.values() if q.equation and _reads(q.equation, name)]

    def rule_readers(self, name: str) -> list[Quantity]:
        """The quantities whose calibration rule reads a name."""
        return [q for q in self.quantities.values() if any(f and _reads(f, name) for f in (q.rule, q.previous))]


def _reads(formula: Formula, name: str) -> bool:
    return any(ref.name == name for ref in refs(formula.expr))
