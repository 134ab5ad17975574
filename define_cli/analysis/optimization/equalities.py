"""Equalities among the constraints, and how a candidate is moved until it meets them.

A search would never hit an equality by chance. So Newton's method first moves each candidate to a nearby setting that
meets all of them, and the search sees that setting's scores. `a <= b` together with `a >= b` is an equality too.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from define_cli.analysis.design.tolerance import NUDGE, allowed_miss, response
from define_cli.analysis.optimization.criteria import Criterion, Values, shortfall
from define_cli.analysis.optimization.window import Window
from define_cli.analysis.query import Point, Query
from define_cli.engine.language.expr import Expr, Op, Ref, op, refs
from define_cli.engine.language.operations import Array

Run = Callable[[Array], Values]  # gives the levers and the single run for each row of settings
_MET = -1e100  # the shortfall of an equality that holds: so low that the other parts of its test decide
_NEWTON_STEPS = 40
_SLOPE_STEP = 1e-7


class Equality(NamedTuple):
    """One equality of a constraint. In the constraint's test, `name` stands for the amount by which it is missed."""

    name: str
    query: Query
    comparison: Op
    applies: Expr  # false where it is in a branch of an `or` that is further from holding than another

    def sides(self, values: Values, count: int) -> Array:
        return np.array([np.broadcast_to(self.query.compute(side, values), count) for side in self.comparison.args])


def find_equalities(
    constraints: Sequence[Criterion], pinned: Collection[Op] = ()
) -> tuple[tuple[Criterion, ...], tuple[Equality, ...]]:
    """The equalities, and the constraints with a name in place of each. `pinned` are limits known to leave no room."""
    limits = [limit.comparison for limit in _limits(constraints)]
    pinned = {*pinned, *(one for one in limits if any(_are_opposed(one, other) for other in limits))}
    found: list[Equality] = []

    def named(test: Expr, query: Query, applies: Expr) -> Expr:
        assert isinstance(test, Op)
        if test.kind == "min":
            return Op("min", tuple(named(part, query, applies) for part in test.args))
        if test.kind == "max":
            nearest = (op("min", applies, op("le", shortfall(part), shortfall(test))) for part in test.args)
            return Op("max", tuple(named(part, query, when) for part, when in zip(test.args, nearest)))
        if test.kind != "eq" and test not in pinned:
            return test
        found.append(Equality(f"equality {len(found)}", query, test, applies))
        return op("le", Ref(found[-1].name), 0.0)

    tests = [one.test if one.statistics else named(one.query.expr, one.query, 1.0) for one in constraints]
    return tuple(one._replace(test=test, score=shortfall(test)) for one, test in zip(constraints, tests)), tuple(found)


def limits_without_room(
    constraints: Sequence[Criterion], run: Run, setting: Array, window: Window, is_feasible: bool
) -> list[Op]:
    """The limits that a search's best setting shows to be equalities, although their formulas do not.

    Those are limits that it has reached and whose slopes are opposed. If there are none, and it misses only by
    rounding, they are all the limits that it has reached.
    """
    limits, settings = _limits(constraints), setting[None]
    if len(limits) < 2:
        return []
    values = run(settings)
    as_equal = [limit._replace(comparison=Op("eq", limit.comparison.args)) for limit in limits]
    gaps = shortfalls(as_equal, run, settings, values)
    if not (reached := [limit for limit in limits if gaps[limit.name] <= 0]):
        return []
    if any(one.query.compute(one.comparison, values) != 1 for one in limits if one not in reached):
        return []
    slopes = _misses_and_slopes(reached, run, settings, window.high, window.widths)[1][0]
    slopes *= [[1 if limit.comparison.kind == "le" else -1] for limit in reached]
    directions = slopes / np.hypot.reduce(slopes, axis=1, initial=0)[:, None]
    is_opposed = (directions @ directions.T < 1e-9 - 1).any(axis=1)
    chosen = compress(reached, is_opposed) if is_feasible or is_opposed.any() else reached
    return [limit.comparison for limit in chosen]


def _limits(constraints: Sequence[Criterion]) -> list[Equality]:
    """The comparisons of the single run, with <= or >=, that must all hold."""
    parts = [(one.query, part) for one in constraints if not one.statistics for part in _all_of(one.query.expr)]
    return [Equality(str(n), query, part, 1.0) for n, (query, part) in enumerate(parts) if part.kind in ("le", "ge")]


def _all_of(test: Expr) -> Iterator[Op]:
    """The tests that `and` joins."""
    assert isinstance(test, Op)
    if test.kind == "min":
        for part in test.args:
            yield from _all_of(part)
    else:
        yield test


def _are_opposed(one: Op, other: Op) -> bool:
    """Whether one comparison's shortfall is a negative multiple of the other's, so that both hold only at zero."""
    first, second = _weights(shortfall(one)), _weights(shortfall(other))
    if not first or first.keys() != second.keys():
        return False
    ratios = [first[term] / second[term] for term in first]
    return ratios[0] < 0 and all(math.isclose(ratio, ratios[0], rel_tol=1e-14) for ratio in ratios)


def _weights(expr: Expr) -> dict[Expr, float]:
    """An expression as a weighted sum of terms. Its constant is the weight of the term 1."""
    weights: dict[Expr, float] = defaultdict(float)
    parts = [(expr, 1.0)]
    while parts:
        part, weight = parts.pop()
        match part:
            case float(number):
                weights[1.0] += weight * number
            case Op("add", terms):
                parts += [(term, weight) for term in terms]
            case Op("neg", (term,)):
                parts.append((term, -weight))
            case Op("mul", (float(factor), term) | (term, float(factor))):
                parts.append((term, weight * factor))
            case Op("div", (term, float(divisor))) if divisor:
                parts.append((term, weight / divisor))
            case _:
                weights[part] += weight
    return {term: weight for term, weight in weights.items() if weight}


def shortfalls(equalities: Sequence[Equality], run: Run, settings: Array, values: Values) -> dict[str | Point, Array]:
    """For each equality's name, by how much the single runs in `values`, made at `settings`, miss it."""
    count, levers = settings.shape
    factors = 1 + NUDGE * np.vstack([np.zeros(levers), -np.eye(levers), np.eye(levers)])
    nudged = (factors[:, None] * settings).reshape(-1, levers)
    around = run(nudged)
    found: dict[str | Point, Array] = {}
    for equality in equalities:
        sides = equality.sides(around, len(nudged)).reshape(2, -1, count)
        misses, goal = sides[0] - sides[1], int(bool(refs(equality.comparison.args[0])))
        responses = response(misses[0], *np.split(misses[1:], 2)).sum(axis=0)
        allowed = allowed_miss(sides[goal, 0], not refs(equality.comparison.args[goal]), responses)
        missed = equality.query.compute(shortfall(equality.comparison), values)
        found[equality.name] = np.where(missed <= allowed, _MET, missed)
    return found


def projected(equalities: Sequence[Equality], run: Run, settings: Array, bounds: Array, widths: Array) -> Array:
    """Move each row of `settings` as little as possible to meet the equalities, measuring in shares of `widths`."""
    low, high = bounds.T
    best, least = settings.copy(), np.full((len(settings), len(equalities)), np.inf)
    weights, steps = np.ones_like(least), np.zeros_like(settings)
    moving, failures = np.arange(len(settings)), np.zeros(len(settings), dtype=int)
    for _ in range(_NEWTON_STEPS):
        tried = np.clip(best[moving] + steps[moving], low, high)
        misses, slopes = _misses_and_slopes(equalities, run, tried, high, widths)
        gained = np.hypot.reduce(misses * weights[moving], axis=1, initial=0) < np.hypot.reduce(
            least[moving] * weights[moving], axis=1, initial=0
        )
        gained &= np.isfinite(slopes).all(axis=(1, 2))
        rows = moving[gained]
        best[rows], least[rows] = tried[gained], misses[gained]
        weights[rows] = 1 / np.maximum(np.abs(slopes[gained]).max(axis=2), 1e-300)
        step = _newton_step(slopes[gained] * weights[rows, :, None], least[rows] * weights[rows], best[rows], bounds)
        steps[moving] /= 8  # where the last step overshot
        steps[rows] = step * widths
        failures[moving] += ~gained
        is_long = (np.abs(steps[moving]) > 1e-12 * np.abs(best[moving])).any(axis=1)
        is_last = gained & ~is_long
        best[moving[is_last]] = np.clip(best + steps, low, high)[moving[is_last]]
        if not len(moving := moving[is_long & (failures[moving] < 4)]):
            break
    return best


def _misses_and_slopes(
    equalities: Sequence[Equality], run: Run, settings: Array, high: Array, widths: Array
) -> tuple[Array, Array]:
    """By candidate and equality: the left side less the right, and its change over each lever's width."""
    count, levers = settings.shape
    steps = _SLOPE_STEP * np.maximum(np.abs(settings), 1e-4 * widths)
    steps = np.where(settings + steps > high, -steps, steps)
    tried = (settings + np.vstack([np.zeros(levers), np.eye(levers)])[:, None] * steps).reshape(-1, levers)
    values = run(tried)
    misses = np.array([np.subtract(*one.sides(values, len(tried))) for one in equalities]).reshape(
        -1, levers + 1, count
    )
    for own, one in zip(misses, equalities):
        own *= np.broadcast_to(one.query.compute(one.applies, values), len(tried))[:count]
    slopes = (misses[:, 1:] - misses[:, :1]).transpose(2, 0, 1) * (widths / steps)[:, None]
    return misses[:, 0].T, slopes


def _newton_step(slopes: Array, misses: Array, settings: Array, bounds: Array) -> Array:
    """The shortest step that would end the misses, made without the levers that it would push past their bounds."""
    free = np.ones_like(settings)
    while True:
        step: Array = -(np.linalg.pinv(slopes * free[:, None], 1e-7) @ misses[..., None])[..., 0] * free
        blocked = np.where(step < 0, settings <= bounds[:, 0], (step > 0) & (settings >= bounds[:, 1]))
        if not blocked.any():
            return step
        free[blocked] = 0
