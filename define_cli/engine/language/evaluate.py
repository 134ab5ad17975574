"""Evaluates single expressions by walking them: for checks and explanations, where compiling would not pay."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from define_cli.engine.language.expr import BASE, YEAR, Expr, Op, Ref
from define_cli.engine.language.operations import OPERATIONS, Array, Value


def evaluate(expr: Expr, lookup: Callable[[Ref], Value]) -> Value:
    """Evaluate an expression. `lookup` gives the NumPy value of each reference, including the year."""
    with np.errstate(all="ignore"):
        return walk(expr, lookup)


def walk(expr: Expr, lookup: Callable[[Ref], Value]) -> Value:
    """As `evaluate`, for a caller that has silenced NumPy once for many expressions."""
    if not isinstance(expr, Op):
        return lookup(expr) if isinstance(expr, Ref) else np.float64(expr)
    kind = expr.kind
    if kind == "path":
        return np.interp(lookup(YEAR), np.array(expr.args[::2]), np.array(expr.args[1::2]))
    values = [walk(arg, lookup) for arg in expr.args]
    if kind == "during":
        year = lookup(YEAR)
        return np.where((values[0] <= year) & (year <= values[1]), values[2], values[3])[()]
    return OPERATIONS[kind].on_arrays(*values)


class History:
    """A run's values, over which an expression is evaluated for all years at once.

    `before` holds some names' years and values before the first year. Lags of the others stop at the first year.
    """

    def __init__(
        self,
        years: range,
        columns: Mapping[str, Array],
        constants: Mapping[str, float],
        before: Mapping[str, Sequence[tuple[int, float]]] | None = None,
    ) -> None:
        self._before = before or {}
        self.years = years
        self.columns = columns
        self.constants = constants
        self._seen: dict[Ref, Value] = {YEAR: np.array(years, dtype=np.float64)}

    def __call__(self, ref: Ref) -> Value:
        value = self._seen.get(ref)
        if value is None:
            value = self._seen[ref] = self._find(ref)
        return value

    def _find(self, ref: Ref) -> Value:
        column = self.columns.get(ref.name)
        if column is None:
            return np.float64(self.constants[ref.name])
        if ref.lag == BASE:
            return column[0]
        if not ref.lag:
            return column
        earlier = [value for _, value in self._before.get(ref.name, ())]
        places = np.maximum(np.arange(len(column)) + len(earlier) - ref.lag, 0)
        return (np.concatenate([earlier, column]) if earlier else column)[places]

    def series(self, expr: Expr) -> Array:
        """An expression's value in every year."""
        value: Array = evaluate(expr, self)
        return value if value.ndim else np.full(len(self.years), value)

    def in_year(self, year: int) -> Callable[[Ref], Value]:
        """A lookup for `evaluate` that gives one year's values."""

        def lookup(ref: Ref) -> Value:
            value = self(ref)
            return value[year - self.years[0]] if value.ndim else value

        return lookup

    def with_columns(self, columns: Mapping[str, Array]) -> "History":
        return History(self.years, {**self.columns, **columns}, self.constants, self._before)
