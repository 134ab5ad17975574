"""The operations of the formula language, one row each: all that the parser, the solver and the back ends know of them.

The array versions define the meaning: IEEE arithmetic, in which NaN also passes through min, max, comparisons and
the test of `where`. The float versions give the same values or raise, and the caller then turns to the array ones.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.c_library import as_in_c
from define_cli.engine.language.expr import Expr, Op, add, neg, op, times

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Value: TypeAlias = Any  # a float, a NumPy scalar or an array
Terms: TypeAlias = Sequence[Expr]

# Beside a pole, rounding error could excuse any residual. Its growth through one operation is therefore capped.
AMPLIFICATION = 1e6


class Operation(NamedTuple):
    """One operation, for every back end.

    In `slope` and `magnitude`, y is the operation and a is the list of its arguments. The other lists have an item for
    each argument: d is its derivative, m the scale of its rounding error, and r that error in units of a single
    number's.
    """

    on_floats: Callable[..., float]
    on_arrays: Callable[..., Value]
    llvm: str  # the name of the instruction or of LLVM's own function
    slope: Callable[[Op, Terms, Terms], Expr]  # of y, a and d. At a kink, it is that of the side in force.
    magnitude: Callable[[Op, Terms, Terms, Terms], Expr]  # of y, a, m and r: the scale of the result's rounding error
    carries: slice = slice(0)  # the arguments that are surely finite if the result is
    tests: slice = slice(0)  # the arguments by which the result jumps, as no derivative shows
    arity: int | None = None  # set if formulas call it by name; 0 is any number of values
    needs_positive: bool = False  # whether it can fail because its first argument is 0 or less


def _abs(a: Expr) -> Expr:
    return op("abs", a)


def _sum(*terms: Value) -> Value:
    return reduce(operator.add, terms)


def _power(a: Value, b: Value) -> Value:
    """A square is a product, and any other power is the C library's, which `np.power` is not on every processor."""
    if isinstance(b, float):
        return a * a if b == 2 else np.float_power(a, b)
    return np.where(b == 2, a * a, np.float_power(a, b))[()]


def _unknown_where(unknown: Value, value: Value) -> Value:
    return (np.where(unknown, np.nan, value) if unknown.any() else value)[()]


def _comparison(compare: Callable[[Value, Value], Value], llvm: str) -> Operation:
    def on_floats(a: float, b: float) -> float:
        return math.nan if a != a or b != b else float(compare(a, b))

    def on_arrays(a: Value, b: Value) -> Value:
        if isinstance(a, float) and isinstance(b, float):  # NumPy's calls are slow on single values
            return np.float64(on_floats(a, b))
        return _unknown_where(np.isnan(a) | np.isnan(b), compare(a, b).astype(np.float64))

    return Operation(on_floats, on_arrays, f"fcmp {llvm}", lambda *_: 0.0, lambda y, *_: y, tests=_ALL)


def _extreme(on_floats: Callable[..., float], on_arrays: Callable[..., Value], llvm: str, first_if: str) -> Operation:
    def chosen(y: Op, a: Terms, values: Terms, *_: Terms) -> Expr:
        return op("where", op(first_if, *a), *values)

    return Operation(on_floats, on_arrays, llvm, chosen, chosen, arity=0)


def _branch(y: Op, a: Terms, values: Terms, *_: Terms) -> Expr:
    """Choose between the last two of `values` by the same test as `y` uses for its last two arguments."""
    return values[-1] if values[-1] == values[-2] else op(y.kind, *a[:-2], *values[-2:])


def _power_slope(y: Op, a: Terms, d: Terms) -> Expr:
    by_base = times(times(a[1], op("pow", a[0], add([a[1], -1.0]))), d[0])
    return add([by_base, times(times(y, op("log", a[0])), d[1])])


_ALL, _FIRST = slice(None), slice(1)
# fmt: off
OPERATIONS = {
    "add": Operation(_sum, _sum, "fadd", lambda y, a, d: add(d), lambda y, a, m, r: op("add", *m), _ALL),
    "neg": Operation(operator.neg, operator.neg, "fneg", lambda y, a, d: neg(d[0]), lambda y, a, m, r: m[0], _ALL),
    "mul": Operation(
        operator.mul, operator.mul, "fmul",
        lambda y, a, d: add([times(d[0], a[1]), times(a[0], d[1])]),
        lambda y, a, m, r: add(times(m[n], _abs(a[1 - n])) for n in (0, 1) if r[n] != 1.0), _ALL),
    "div": Operation(
        operator.truediv, operator.truediv, "fdiv",
        lambda y, a, d: op("div", add([d[0], neg(times(y, d[1]))]), a[1]),
        lambda y, a, m, r: times(op("div", m[0], _abs(a[1])), r[1]), _FIRST),
    "pow": Operation(
        lambda a, b: a * a if b == 2 else math.pow(a, b), _power, "pow", _power_slope,
        lambda y, a, m, r: times(_abs(y), op("min", add([times(_abs(a[1]), r[0]), r[1]]), AMPLIFICATION)),
        needs_positive=True),
    "abs": Operation(
        abs, np.abs, "fabs",
        lambda y, a, d: times(op("where", op("lt", a[0], 0.0), -1.0, 1.0), d[0]),
        lambda y, a, m, r: m[0], _ALL, arity=1),
    "exp": Operation(
        math.exp, as_in_c(math.exp, np.exp), "exp",
        lambda y, a, d: times(y, d[0]),
        lambda y, a, m, r: times(y, op("min", add([1.0, m[0]]), AMPLIFICATION)), arity=1),
    "log": Operation(
        math.log, as_in_c(math.log, np.log), "log",
        lambda y, a, d: op("div", d[0], a[0]),
        lambda y, a, m, r: add([_abs(y), r[0]]), _ALL, arity=1, needs_positive=True),
    "sqrt": Operation(
        math.sqrt, np.sqrt, "sqrt",
        lambda y, a, d: op("div", d[0], times(2.0, y)),
        lambda y, a, m, r: times(y, r[0]), _ALL, arity=1, needs_positive=True),
    "where": Operation(
        lambda test, a, b: test if test != test else a if test else b,
        lambda test, a, b: _unknown_where(np.isnan(test), np.where(test != 0, a, b)),
        "select", _branch, _branch, tests=_FIRST, arity=3),
    "min": _extreme(lambda a, b: a if a < b or a != a else b, np.minimum, "minimum", "le"),
    "max": _extreme(lambda a, b: a if a > b or a != a else b, np.maximum, "maximum", "ge"),
    "lt": _comparison(operator.lt, "olt"),
    "le": _comparison(operator.le, "ole"),
    "gt": _comparison(operator.gt, "ogt"),
    "ge": _comparison(operator.ge, "oge"),
    "eq": _comparison(operator.eq, "oeq"),
    "ne": _comparison(operator.ne, "one"),
}
# fmt: on


def is_costly(expr: Expr) -> TypeGuard[Op]:
    """Whether an expression's outermost operation takes as long as dozens of others."""
    return isinstance(expr, Op) and expr.kind in ("exp", "log", "pow") and expr.args[1:] != (2.0,)
