"""Where a number came from, and why it differs between two runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from define_cli.analysis.query import Point, read_point, value_at
from define_cli.engine.evaluate import evaluate
from define_cli.engine.expr import BASE, YEAR, Ref, refs
from define_cli.engine.model import Quantity
from define_cli.engine.operations import Array, Value
from define_cli.engine.simulate import derive
from define_cli.errors import InputError
from define_cli.result.result import Result

_NOISE = 1e-12  # of a value: differences below this are rounding


class Input(NamedTuple):
    """`symbol` is as the formula has it, and `point` is the value that it stands for."""

    symbol: str
    point: Point
    value: float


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


class Step(NamedTuple):
    """A link in the chain from a difference back to its cause.

    `part` is how much of the step before it this one explains. If the trail came round to the same name in an earlier
    year, `since` is the earliest such year, and `through` the names that it passed.
    """

    point: Point
    difference: float
    part: float | None
    since: int
    through: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Explanation:
    run: Result
    base: Result | None
    point: Point
    inputs: list[Input]
    split: Split | None
    trail: list[Step]
    cause: str
    fork: tuple[Point, Split] | None = None  # where the difference first has several causes, if not at `point`

    @property
    def quantity(self) -> Quantity:
        return self.run.model.quantities[self.point.name]

    @property
    def value(self) -> float:
        return float(value_at(self.run, self.point))

    @property
    def formula(self) -> str | None:
        """The equation in force, or the rule in the base year; None for a free input."""
        q = self.quantity
        if not _from_calibration(self.run, self.point) and q.equation:
            return q.equation.text
        if q.rule or q.value is not None:
            return q.rule.text if q.rule else None
        return "0" if self.run.scenario.program.base_rule(q) == 0.0 or not q.equation else q.equation.text

    @property
    def shocks(self) -> list[str]:
        return _shocks(self.run, self.point)

    def to_dict(self) -> dict[str, Any]:
        def plain(item: Input | Share | Step) -> dict[str, Any]:
            return {**item.point._asdict(), **{k: v for k, v in item._asdict().items() if k != "point"}}

        q, split = self.quantity, self.split
        found = {
            "scenario": self.run.label,
            **self.point._asdict(),
            **{"value": self.value, "unit": q.unit, "description": q.description},
            **{"equation": self.formula, "number": q.number or None, "shocks": self.shocks},
            "inputs": [plain(item) for item in self.inputs],
        }
        if split is None or self.base is None:
            return found
        return found | {
            **{"base": self.base.label, "base_value": split.base, "difference": split.difference},
            "contributions": [plain(share) for share in split.shares],
            **{"direct": split.direct, "remainder": split.remainder},
            **{"trail": [plain(step) for step in self.trail], "cause": self.cause},
        }


def explain_value(run: Result, text: str, base: Result | None = None) -> Explanation:
    point = read_point(text, run.scenario, "explain")
    side = _Side(run)
    inputs = [Input(_symbol(ref), side.point(ref, point.year), side.value(ref, point)) for ref in side.reads(point)]
    if base is None:
        return Explanation(run, None, point, inputs, None, [], "")
    if base.years[0] != run.years[0] or point.name not in base or point.year not in base.years:
        raise InputError(f"{base.label} must have the same base year as {run.label}, and a value for {point}.")
    pair = _Side(base), side
    split, (trail, cause) = _split(*pair, point), _trail(*pair, point)
    splits = ((step.point, _split(*pair, step.point)) for step in trail)
    fork = next((found for found in splits if len(found[1].shares) + bool(found[1].direct) > 1), None)
    return Explanation(run, base, point, inputs, split, trail, cause, fork if fork and fork[0] != point else None)


def _from_calibration(run: Result, point: Point) -> bool:
    return point.year == run.years[0] or point.name not in run.scenario.program.equations


def _shocks(run: Result, point: Point) -> list[str]:
    return [str(shock) for shock in run.scenario.shocks if shock.target == point.name and shock.active(point.year)]


def _symbol(ref: Ref) -> str:
    return str(ref).replace(" before the base year", "[-1]")


class _Side:
    """One run, seen as the formulas that gave each of its values."""

    def __init__(self, run: Result) -> None:
        self.run, self.program = run, run.scenario.program
        self._derived = derive(self.program, run.scenario.calibration)

    def reads(self, point: Point) -> list[Ref]:
        if _from_calibration(self.run, point):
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
        if ref.name in self.run and not _from_calibration(self.run, reader):
            return float(value_at(self.run, self.point(ref, reader.year)))
        return self._derived.get(ref.name, np.nan)

    def own(self, point: Point) -> float:
        return float(value_at(self.run, point)) if point.name in self.run else self._derived.get(point.name, np.nan)

    def compute(self, point: Point, values: Mapping[Ref, Array]) -> Value:
        """What this run's formulas give for other values of the inputs."""

        def lookup(ref: Ref) -> Value:
            if ref == YEAR:
                return np.float64(self.run.years[0] if _from_calibration(self.run, point) else point.year)
            return values[ref] if ref in values else np.float64(self.value(ref, point))

        if not _from_calibration(self.run, point):
            return self.program.compute(point.name, lookup)
        return evaluate(self.program.base.equations.get(point.name, self.own(point)), lookup)


def _split(base: _Side, run: _Side, point: Point) -> Split:
    """Each input is changed alone, once starting from each run, and the two effects are averaged."""
    before, after = base.own(point), run.own(point)
    read = list(dict.fromkeys([*run.reads(point), *base.reads(point)]))
    pairs = {ref: (base.value(ref, point), run.value(ref, point)) for ref in read}
    changed = [ref for ref, (a, b) in pairs.items() if abs(b - a) > _NOISE * max(abs(a), abs(b))]
    # Row 0 changes no input, the next rows one each, and the last row all.
    swaps = np.vstack([np.zeros(len(changed)), np.eye(len(changed)), np.ones(len(changed))]) > 0

    def moved(side: _Side, pick: Callable[[tuple[float, float]], tuple[float, float]]) -> Array:
        values = {ref: np.where(swaps[:, n], *pick(pairs[ref])) for n, ref in enumerate(changed)}
        return np.broadcast_to(side.compute(point, values), len(swaps))

    forward, backward = moved(base, lambda pair: pair[::-1]), moved(run, lambda pair: pair)
    with np.errstate(all="ignore"):
        effects = _mean(forward[1:-1] - forward[0], backward[0] - backward[1:-1])
        direct = float(_mean(backward[-1] - forward[0], backward[0] - forward[-1]))
    shares = [
        Share(_symbol(ref), run.point(ref, point.year), *pairs[ref], effect)
        for ref, effect in zip(changed, effects.tolist())
    ]
    shares.sort(key=lambda share: -abs(share.contribution))
    direct = direct if abs(direct) > _NOISE * max(abs(before), abs(after)) else 0.0
    return Split(before, after, shares, direct, after - before - direct - sum(s.contribution for s in shares))


def _mean(a: Value, b: Value) -> Value:
    """Of those that have a value: a mixture of two runs' inputs may lie where an equation has none."""
    a, b = np.where(np.isfinite(a), a, b), np.where(np.isfinite(b), b, a)
    return np.where(np.isfinite(a), (a + b) / 2, 0.0)


def _trail(base: _Side, run: _Side, start: Point) -> tuple[list[Step], str]:
    """Follows the input that does most to explain each difference, until a setting explains it."""

    def leads(point: Point) -> list[tuple[Point | None, float]]:
        """None stands for the point's own shock or setting."""
        split = _split(base, run, point)
        if not abs(split.difference) > _NOISE * max(abs(split.base), abs(split.value)):
            return []
        found: list[tuple[Point | None, float]] = [(s.point, s.contribution / split.difference) for s in split.shares]
        return sorted(found + [(None, split.direct / split.difference)] * bool(split.direct), key=lambda x: x[1])

    # A search, since a loop within a year can lead back to where it was entered.
    path: list[tuple[Point, float | None, list[tuple[Point | None, float]]]] = [(start, None, leads(start))]
    seen = {start}
    while path:
        if not path[-1][2]:
            path.pop()
            continue
        point, part = path[-1][2].pop()
        if point is None:
            steps = [Step(p, run.own(p) - base.own(p), part, p.year) for p, part, _ in path]
            return _without_rounds(steps), _cause(base.run, run.run, path[-1][0])
        if point not in seen:
            seen.add(point)
            path.append((point, part, leads(point)))
    return [], ""


def _without_rounds(steps: list[Step]) -> list[Step]:
    """Folds each return to a name into that name's first step, so that decades of feedback take one line."""
    kept: list[Step] = []
    last = {step.point.name: n for n, step in enumerate(steps)}
    n = 0
    while n < len(steps):
        name, end = steps[n].point.name, last[steps[n].point.name]
        passed = dict.fromkeys(step.point.name for step in steps[n:end] if step.point.name != name)
        kept.append(steps[n]._replace(since=steps[end].point.year, through=tuple(passed)))
        n = end + 1
    return [step for step in kept if " " not in step.point.name]


def _cause(base: Result, run: Result, point: Point) -> str:
    if not _from_calibration(run, point) or not _from_calibration(base, point):
        sides = [(one.label, _shocks(one, point)) for one in (run, base)]
        if sides[0][1] != sides[1][1]:
            return "; ".join(f"in {label}, the shock {', then '.join(shocks)}" for label, shocks in sides if shocks)
    if run.model.quantities[point.name].value is not None and _from_calibration(run, point):
        return f"the calibration of {point.name}"
    return f"the formula for {point.name}, which differs between the runs"
