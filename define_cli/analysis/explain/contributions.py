"""Splits the difference in one value between two runs over the inputs of its formula."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from define_cli.analysis.query import Point, value_at
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import BASE, YEAR, Ref, refs
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.run.single import derive
from define_cli.result.result import Result

_NOISE = 1e-12  # of a value: differences below this are rounding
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
        """The shares by size, with two that cancel (a tax and its refund) as one: neither explains the difference."""
        groups: list[list[Share]] = []
        for share in self.shares:
            pair = (groups[-1][0].contribution, share.contribution) if groups and len(groups[-1]) == 1 else None
            if pair and cancel(*pair) and abs(sum(pair)) <= 0.1 * abs(self.difference):
                groups[-1].append(share)
            else:
                groups.append([share])
        nets = [(group, sum(share.contribution for share in group)) for group in groups]
        return sorted(nets, key=lambda item: -abs(item[1]))


def from_calibration(run: Result, point: Point) -> bool:
    return point.year == run.years[0] or point.name not in run.scenario.program.equations


def symbol_of(ref: Ref) -> str:
    return str(ref).replace(" before the base year", "[-1]")


class Side:
    """One run, seen as the formulas that gave each of its values."""

    def __init__(self, run: Result) -> None:
        self.run, self.program = run, run.scenario.program
        self._derived = derive(self.program, run.scenario.calibration)

    def reads(self, point: Point) -> list[Ref]:
        if from_calibration(self.run, point):
            return refs(self.program.base.equations.get(point.name, 0.0))
        quantity = self.run.model.quantities[point.name]
        found = refs(quantity.equation.expr) if quantity.equation else [Ref(point.name, BASE)]
        for shock in (self.program.shocks[n] for n in self.program.shocks_on.get(point.name, ())):
            if shock.active(point.year) and shock.kind not in ("scale", "add"):
                own = refs(shock.amount.expr) if shock.kind == "expression" else []
                found = [*found * (Ref(point.name) in own), *(ref for ref in own if ref != Ref(point.name))]
        return list(dict.fromkeys(found))

    def point(self, ref: Ref, year: int) -> Point:
        first = self.run.years[0]
        return Point(ref.name, first if ref.lag == BASE else max(year - ref.lag, first))

    def value(self, ref: Ref, reader: Point) -> float:
        """NaN for a name that only the other run's model has."""
        if ref.name in self.run and not from_calibration(self.run, reader):
            return float(value_at(self.run, self.point(ref, reader.year)))
        return self._derived.get(ref.name, np.nan)

    def own(self, point: Point) -> float:
        return float(value_at(self.run, point)) if point.name in self.run else self._derived.get(point.name, np.nan)

    def compute(self, point: Point, values: Mapping[Ref, Array]) -> Value:
        """What this run's formulas give for other values of the inputs."""
        calibrated = from_calibration(self.run, point)

        def lookup(ref: Ref) -> Value:
            if ref == YEAR:
                return np.float64(self.run.years[0] if calibrated else point.year)
            return values[ref] if ref in values else np.float64(self.value(ref, point))

        if calibrated:
            return evaluate(self.program.base.equations.get(point.name, self.own(point)), lookup)
        return self.program.compute(point.name, lookup)


def cancel(a: float, b: float) -> bool:
    return abs(a + b) < 0.02 * abs(b)


def differs(a: Value, b: Value) -> Value:
    return np.abs(b - a) > _NOISE * np.maximum(np.abs(a), np.abs(b))


def split_difference(base: Side, run: Side, point: Point) -> Split:
    before, after = base.own(point), run.own(point)
    pairs = {ref: (base.value(ref, point), run.value(ref, point)) for ref in [*run.reads(point), *base.reads(point)]}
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

    Each input is changed alone, once starting from each run, and the two effects are averaged.
    """
    # Row 0 changes no input, the next rows one each, and the last row all.
    swaps = np.vstack([np.zeros(len(pairs)), np.eye(len(pairs)), np.ones(len(pairs))])[:, :, None] > 0

    def moved(formulas: Formulas, start: int) -> Array:
        values: dict[Ref, Value] = {
            ref: np.where(swaps[:, n], pair[1 - start], pair[start]) for n, (ref, pair) in enumerate(pairs.items())
        }
        return np.broadcast_to(formulas(values), (len(swaps), width))

    forward, backward = moved(base, 0), moved(run, 1)
    with np.errstate(all="ignore"):
        effects = _mean(forward[1:-1] - forward[0], backward[0] - backward[1:-1])
        return effects, _mean(backward[-1] - forward[0], backward[0] - forward[-1])


def _mean(a: Value, b: Value) -> Value:
    """Of those that have a value: a mixture of two runs' inputs may lie where an equation has none."""
    a, b = np.where(np.isfinite(a), a, b), np.where(np.isfinite(b), b, a)
    return np.where(np.isfinite(a), (a + b) / 2, 0.0)
