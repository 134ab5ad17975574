"""The Newton steps of a loop with many feedback variables, whose elimination would be too long to write out.

Only the equations and their slopes are compiled. The chain rule and the LU factorisation run over tables, here on NumPy
and in `compile/llvm/factorising.py` as machine code. Both do the same operations in the same order, so that they give
the same digits. A factorisation serves for as long as the slopes stay the same, as those of a linear loop often do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Array, Value
from define_cli.engine.loops.routine import Function

_VALUES = 4_000_000  # members are solved in batches whose matrices hold this many values, which bounds memory


class Pattern(NamedTuple):
    """Where a loop's slopes stand. The unknowns that follow in order are numbered first, then the feedback variables.

    Of those, the first `explicit` equal their right sides, and the others are steers' adjustments. Each table has the
    number of a slope, its row and its column. The `direct` slopes are by feedback variables, whose columns count from
    0. The `chained` ones are by the other unknowns, and come in the order of their rows.
    """

    unknowns: int
    feedback: int
    explicit: int
    direct: NDArray[np.int64]
    chained: NDArray[np.int64]

    @property
    def members_at_once(self) -> int:
        return max(_VALUES // (2 * self.unknowns * self.feedback), 1)


class _Factors(NamedTuple):
    """An LU factorisation, with members on the last axis. `sizes` has each pivot's size had no terms cancelled."""

    slopes: Array
    lu: Array
    sizes: Array


class Stepper:
    """Gives `tearing.iterate` its two functions, from the compiled routines of a `tearing.Tabled`."""

    def __init__(self, pattern: Pattern, feedback: Sequence[int], linearise: Function, judge: Function) -> None:
        self._pattern, self._feedback, self._linearise, self._judge = pattern, feedback, linearise, judge
        self._chained = pattern.chained.tolist()
        self._last: _Factors | None = None

    def start(self, year: Value, arguments: Sequence[Value]) -> Sequence[Value]:
        return self._step(year, [*arguments, type(year)(1)])[1][: self._pattern.feedback]

    def iteration(self, year: Value, arguments: Sequence[Value]) -> Sequence[Value]:
        n, k = self._pattern[:2]
        inputs, x, last_steps = arguments[: -2 * k], arguments[-2 * k : -k], arguments[-k:]
        guess = [type(year)(0)] * n
        for number, value in zip(self._feedback, x):
            guess[number] = value
        found, solved = self._step(year, [*inputs, *guess, type(year)(0)])
        return [*found[:n], *solved[:k], *self._judge(year, [*found, *solved, *last_steps])]

    def forget_members(self) -> None:
        """Frees a factorisation that has a matrix for each member."""
        if (last := self._last) and last.lu.shape[-1] > 1:
            self._last = None

    def _step(self, year: Value, arguments: Sequence[Value]) -> tuple[Sequence[Value], list[Value]]:
        """What `linearise` gives apart from the slopes, and then the steps, the pivots and their sizes."""
        n, k = self._pattern[:2]
        found = self._linearise(year, arguments)
        slopes, residuals = _stacked(found[2 * n + k :]), _stacked(found[n : 2 * n])
        with np.errstate(all="ignore"):
            factors = self._last
            if factors is None or not np.array_equal(factors.slopes, slopes):
                factors = self._last = self._factorise(slopes)
            steps = self._solve(factors, residuals)
        parts = steps, factors.lu[range(k), range(k)], factors.sizes
        if type(year) is float:
            return found[: 2 * n + k], np.concatenate(parts)[:, 0].tolist()
        return found[: 2 * n + k], [row for part in parts for row in (part if part.shape[1] > 1 else part[:, 0])]

    def _factorise(self, slopes: Array) -> _Factors:
        n, k, explicit, direct, _ = self._pattern
        both = np.stack([slopes, np.abs(slopes)], axis=1)
        forms = np.zeros((n, k, *both.shape[1:]))  # each unknown's slopes by the feedback variables, and their sizes
        forms[direct[:, 1], direct[:, 2]] = both[direct[:, 0]]
        forms = np.ascontiguousarray(forms.swapaxes(1, 2))
        for slope, row, column in self._chained:
            forms[row] += both[slope, :, None] * forms[column]
        lu, sizes, diagonal = forms[n - k :, 0].copy(), forms[n - k :, 1], np.arange(k)
        lu[diagonal[:explicit], diagonal[:explicit]] -= 1
        sizes[diagonal[:explicit], diagonal[:explicit]] += 1
        for p in range(k - 1):
            lu[p + 1 :, p] /= lu[p, p]
            lu[p + 1 :, p + 1 :] -= lu[p + 1 :, p, None] * lu[p, p + 1 :]
            if explicit < k:
                steered = (diagonal[p + 1 :] >= explicit)[:, None]
                lower = np.where(steered, sizes[p + 1 :, p] / np.abs(lu[p, p]), np.abs(lu[p + 1 :, p]))
                sizes[p + 1 :, p + 1 :] += lower[:, None] * np.where(steered, sizes[p, p + 1 :], np.abs(lu[p, p + 1 :]))
        on_diagonal = sizes[diagonal, diagonal]
        if explicit == k:
            on_diagonal += np.einsum("ipm,pim,ip->im", np.abs(lu), np.abs(lu), np.tri(k, k, -1))
        return _Factors(slopes, lu, on_diagonal)

    def _solve(self, factors: _Factors, residuals: Array) -> Array:
        n, k = self._pattern[:2]
        lu, x = factors.lu, residuals + np.zeros_like(factors.sizes[0])
        if x[: n - k].any():
            for slope, row, column in self._chained:
                x[row] += factors.slopes[slope] * x[column]
        x = x[n - k :]
        for p in range(k - 1):
            x[p + 1 :] -= lu[p + 1 :, p] * x[p]
        for p in reversed(range(k)):
            x[p] /= lu[p, p]
            x[:p] -= lu[:p, p] * x[p]
        steps: Array = -x
        return steps


def _stacked(values: Sequence[Value]) -> Array:
    """A row for each value, and a column for each member, or only one if all members agree."""
    width = next((len(value) for value in values if type(value) is np.ndarray), 0)
    if not width:
        return np.array(values, dtype=np.float64)[:, None]
    stacked = np.empty((len(values), width))
    for row, value in zip(stacked, values):
        row[:] = value
    return stacked
