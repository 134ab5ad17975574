"""exp and log on arrays, with the digits of the C library, which single runs use through `math`.

On some processors NumPy has vector routines of its own, whose last digit differs in up to one value in twenty. A member
would then not equal its single run, and a series that never changes could seem to.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

_OnArrays = Callable[[Any], Any]


def as_in_c(on_floats: Callable[[float], float], ufunc: np.ufunc) -> _OnArrays:
    """Wrap `ufunc` so that it gives the same digits as `on_floats`."""

    def single(x: float) -> Any:
        try:
            return np.float64(on_floats(x))
        except (OverflowError, ValueError):
            return ufunc(x)

    def backwards(values: Any) -> Any:
        """NumPy's vector routines leave an array that runs backwards to the C library."""
        return ufunc(values[::-1])[::-1]

    def one_by_one(values: Any) -> Any:
        return np.fromiter(map(single, values.tolist()), np.float64, len(values))

    @cache
    def quickest() -> _OnArrays:
        sample = np.linspace(0.6, 1.6, 2000)
        wanted = list(map(on_floats, sample.tolist()))
        ways: list[_OnArrays] = [ufunc, backwards]
        return next((way for way in ways if way(sample).tolist() == wanted), one_by_one)

    def on_arrays(x: Any) -> Any:
        if isinstance(x, float):
            return single(x)
        way = quickest() if x.size > 1 else one_by_one
        return np.ascontiguousarray(way(x.ravel())).reshape(x.shape)[()]

    return on_arrays
