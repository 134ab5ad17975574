"""The operations of the formula language, on floats and on arrays.

The array versions define the meaning: IEEE arithmetic, in which NaN also passes through min, max, comparisons and
the test of `where`. The float versions give the same values or raise, and the caller then turns to the array ones.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Value: TypeAlias = Any  # a float, a NumPy scalar or an array
Operations: TypeAlias = dict[str, Callable[..., Value]]

_COMPARE = {name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")}


def _on_floats(compare: Callable[[float, float], bool]) -> Callable[[float, float], float]:
    return lambda a, b: math.nan if a != a or b != b else float(compare(a, b))


def _on_arrays(compare: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    on_floats = _on_floats(compare)

    def test(a: Value, b: Value) -> Value:
        if isinstance(a, float) and isinstance(b, float):  # NumPy's calls are slow on single values
            return np.float64(on_floats(a, b))
        return _unknown_where(np.isnan(a) | np.isnan(b), compare(a, b).astype(np.float64))

    return test


def _unknown_where(unknown: Value, value: Value) -> Value:
    return (np.where(unknown, np.nan, value) if unknown.any() else value)[()]


FLOATS: Operations = {
    "pow": math.pow,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "abs": abs,
    "min": lambda a, b: a if a < b or a != a else b,
    "max": lambda a, b: a if a > b or a != a else b,
    "where": lambda test, a, b: test if test != test else a if test else b,
    **{name: _on_floats(compare) for name, compare in _COMPARE.items()},
}

ARRAYS: Operations = {
    "neg": operator.neg,
    "mul": operator.mul,
    "div": operator.truediv,
    "pow": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "where": lambda test, a, b: _unknown_where(np.isnan(test), np.where(test != 0, a, b)),
    **{name: _on_arrays(compare) for name, compare in _COMPARE.items()},
}
