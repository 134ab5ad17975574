"""Splits the difference in one value between two runs over the inputs of its formula.

Each input is changed alone, once starting from the base and once from the other run, and the two effects are averaged.
That is exact for a sum and for a product of two. A shock or a changed equation makes the two runs' formulas differ on
the same inputs, which is the direct effect. What is left, the remainder, is what inputs do only together.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from define_cli.analysis.explain.sides import Side, symbol_of
from define_cli.analysis.query import Point
from define_cli.engine.language.expr import Ref
from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.errors import aside, glossed
from define_cli.numbers import change_unit, figures, is_fraction
from define_cli.table import Table

_NOISE = 1e-12  # of a value: differences below this are rounding
_AT_ONCE = 400
_MOST_SHARES = 4
Formulas: TypeAlias = Callable[[Mapping[Ref, Array]], Value]


class Share(NamedTuple):
    """What an input's change adds to a difference, in the unit of the quantity explained."""

    symbol: str
    point: Point
    base: float
    value: float
    contribution: float


class Split(NamedTuple):
    """The shares, the shock's direct effect and the remainder add up to the difference."""

    base: float
    value: float
    shares: list[Share]
    direct: float
    remainder: float

    @property
    def difference(self) -> float:
        return self.value - self.base

    @property
    def netted(self) -> list[tuple[list[Share], float]]:
        """The shares by size. Two that cancel, such as a tax and its refund, are grouped, since neither is a cause."""
        groups: list[list[Share]] = []
        for share in self.shares:
            if groups and len(groups[-1]) == 1 and self._cancel(groups[-1][0].contribution, share.contribution):
                groups[-1].append(share)
            else:
                groups.append([share])
        nets = [(group, sum(share.contribution for share in group)) for group in groups]
        return sorted(nets, key=lambda item: -abs(item[1]))

    def table(self, point: Point, meaning: Callable[[str], tuple[str, str]]) -> Table:
        """The largest shares of the difference at `point`. `meaning` gives a name's unit and description."""
        groups = self.netted
        # A pair that cancels is named if its members are among the largest, since readers will look for them.
        largest = self.shares[:2]
        shown = [item for n, item in enumerate(groups) if n < _MOST_SHARES or item[0][0] in largest]
        rest = [share for item in groups if item not in shown for share in item[0]]
        rows, parts = [], [net for _, net in shown]
        for (share, *others), _ in shown:
            if others:
                rows.append([f"{share.symbol} and {others[0].symbol}: they cancel out", "", ""])
                continue
            unit, description = meaning(share.point.name)
            levels = [text + "%" * is_fraction(unit) for text in figures([share.base, share.value], unit, 4)]
            rows.append([glossed(share.symbol, description), *levels])
        extras = [
            (
                f"{len(rest)} smaller input{'s' * (len(rest) > 1)}",
                sum(share.contribution for share in rest),
                bool(rest),
            ),
            ("Its own shock, steer, setting or changed equation", self.direct, bool(self.direct)),
            ("Remainder (inputs acting together)", self.remainder, len(self.shares) > 1 or bool(self.direct)),
        ]
        for label, value, wanted in extras:
            if wanted:
                rows.append([label, "", ""])
                parts.append(value)
        unit, _ = meaning(point.name)
        rows = [[*row, text] for row, text in zip(rows, figures(parts, unit, signed=True))]
        return Table([f"What moved {point}{aside(change_unit(unit))}", "From", "To", "Adds"], rows)

    def _cancel(self, a: float, b: float) -> bool:
        return cancel(a, b) and abs(a + b) <= 0.1 * abs(self.difference)


def cancel(a: float, b: float) -> bool:
    """Whether two effects are equal and opposite, to 2%."""
    return abs(a + b) < 0.02 * abs(b)


def differs(a: Value, b: Value) -> Value:
    return np.abs(b - a) > _NOISE * np.maximum(np.abs(a), np.abs(b))


def split_difference(base: Side, run: Side, point: Point) -> Split:
    before, after = base.value_of(point), run.value_of(point)
    pairs = {ref: (base.input(ref, point), run.input(ref, point)) for ref in [*run.reads(point), *base.reads(point)]}
    pairs = {ref: pair for ref, pair in pairs.items() if differs(*pair)}
    effects, own = contributions(partial(base.compute, point), partial(run.compute, point), pairs, 1)
    shares = [
        Share(symbol_of(ref), run.point(ref, point.year), *pair, effect)
        for (ref, pair), effect in zip(pairs.items(), effects[:, 0].tolist())
    ]
    shares.sort(key=lambda share: -abs(share.contribution))
    direct = float(own[0]) if differs(before, before + own[0]) else 0.0
    return Split(before, after, shares, direct, after - before - direct - sum(s.contribution for s in shares))


def contributions(
    base: Formulas, run: Formulas, pairs: Mapping[Ref, tuple[Value, Value]], width: int
) -> tuple[Array, Array]:
    """Each input's effect, and that of the formulas' own difference, for `width` years at once.

    `pairs` has each input's values in the base and in the run.
    """

    def moved(formulas: Formulas, start: int) -> Array:
        """Evaluate the formulas with inputs from the other run: none in row 0, one in each next row, and all in the
        last.
        """

        def swapped(refs: Sequence[Ref], swaps: Mask) -> Array:
            own: list[Any] = [
                np.where(swaps[:, n, None], pairs[r][1 - start], pairs[r][start]) for n, r in enumerate(refs)
            ]
            return np.broadcast_to(formulas(dict(zip(refs, own))), (len(swaps), width))

        refs = list(pairs)
        ends = np.array([[False] * len(refs), [True] * len(refs)], dtype=bool)
        if len(refs) <= _AT_ONCE:
            return swapped(refs, np.insert(ends, 1, np.eye(len(refs), dtype=bool), axis=0))
        none_and_all = swapped(refs, ends)
        # The memory grows with the square of the inputs that are changed side by side.
        blocks = (refs[first : first + _AT_ONCE] for first in range(0, len(refs), _AT_ONCE))
        each = [swapped(block, np.eye(len(block), dtype=bool)) for block in blocks]
        return np.vstack([none_and_all[:1], *each, none_and_all[1:]])

    forward, backward = moved(base, 0), moved(run, 1)
    with np.errstate(all="ignore"):
        effects = _mean(forward[1:-1] - forward[0], backward[0] - backward[1:-1])
        return effects, _mean(backward[-1] - forward[0], backward[0] - forward[-1])


def _mean(a: Value, b: Value) -> Value:
    """The mean of whichever of the two is finite: an equation may have no value at a mixture of two runs' inputs."""
    a, b = np.where(np.isfinite(a), a, b), np.where(np.isfinite(b), b, a)
    return np.where(np.isfinite(a), (a + b) / 2, 0.0)
