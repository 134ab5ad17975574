"""Follows a difference between two runs back through the years to the setting that caused it.

Taking the largest input each time would go round stocks and multipliers for decades. So every value's difference is
split over its inputs, which gives one linear system for the whole run. At each step it tells how much arrives by each
input without having passed a name that is already on the trail, with all feedback counted; the largest is followed.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from define_cli.analysis.explain.contributions import (
    Side,
    cancel,
    contributions,
    differs,
    from_calibration,
    split_difference,
)
from define_cli.analysis.query import Point
from define_cli.engine.language.expr import BASE, Ref
from define_cli.engine.language.operations import Array, Value

_BUILT_UP = 0.4  # the part of a difference that must come from earlier years for them to be named


class Step(NamedTuple):
    """A link in the chain. Its difference built up from `since` on."""

    point: Point
    difference: float
    since: int


def follow(base: Side, run: Side, start: Point) -> list[Step]:
    """The last step is where a setting acts. There are none if the runs agree."""
    if not differs(base.own(start), run.own(start)):
        return []
    steps: list[Step] = []
    point: Point | None = start
    flows = None
    while point is not None:
        passed = [step.point for step in steps]
        if from_calibration(run.run, point) and from_calibration(base.run, point):
            split = split_difference(base, run, point)
            leads = [(s.contribution / split.difference, s.point) for s in split.shares if s.point not in passed]
            since, onward = point.year, max(leads)[1] if leads else None
        else:
            flows = flows or _Flows(base, run, start.year)
            since, onward = flows.largest_source(point, [other.name for other in passed])
        steps.append(Step(point, run.own(point) - base.own(point), since))
        point = onward
    return [step for step in steps if " " not in step.point.name]


class _Flows:
    """differences = slopes @ differences + own, with an entry for each name in each year."""

    def __init__(self, base: Side, run: Side, last: int) -> None:
        from scipy import sparse

        self._first = run.run.years[0]
        self._width = width = last - self._first + 1
        shared = [name for name in run.run.model.quantities if name in base.run.model.quantities]
        rank = {name: n for n, name in enumerate(run.program.years.order)}
        shared.sort(key=lambda name: rank.get(name, -1))
        changes = {name: _pair(base, run, Ref(name), width) for name in shared}
        self._names = [name for name, pair in changes.items() if differs(*pair).any()]
        self._place = {name: n * width for n, name in enumerate(self._names)}
        self._own = np.zeros(len(self._names) * width)
        years, entries = np.arange(1, width), [np.zeros((3, 0))]
        for name, place in self._place.items():
            before, after = changes[name]
            self._own[place] = after[0] - before[0]
            sides = [
                side.program.reads(name) if name in side.program.equations else [Ref(name, BASE)]
                for side in (base, run)
            ]
            pairs = {ref: _pair(base, run, ref, width) for refs in sides for ref in refs if ref.name in self._place}
            old, new = (partial(_yearly, side, name, width) for side in (base, run))
            effects, own = contributions(old, new, pairs, width)
            own = np.where(differs(before, before + own), own, 0.0)
            with np.errstate(all="ignore"):
                # The remainder goes to the inputs by their size, so that nothing is lost on the way.
                sizes = np.abs(effects) / np.abs(effects).sum(axis=0)
                effects = effects + np.nan_to_num(sizes) * (after - before - own - effects.sum(axis=0))
                for (ref, (a, b)), effect in zip(pairs.items(), effects):
                    read = np.zeros_like(years) if ref.lag == BASE else np.maximum(years - ref.lag, 0)
                    slopes = np.where(differs(a, b), effect / (b - a), 0.0)
                    entries.append(np.array([slopes[1:], place + years, self._place[ref.name] + read]))
            self._own[place + years] = own[1:]
        values, rows, columns = np.hstack(entries)
        shape = (len(self._own),) * 2
        self._slopes = sparse.csr_matrix((values, (rows.astype(int), columns.astype(int))), shape=shape)

    def largest_source(self, point: Point, passed: list[str]) -> tuple[int, Point | None]:
        """The year from which a difference built up, and its largest source; None if that is its own setting."""
        if point.name not in self._place:
            return point.year, None
        place, count = self._place[point.name], point.year - self._first + 1
        rows = slice(place, place + count)
        unit = np.zeros_like(self._own)
        unit[place + count - 1] = 1
        # What a unit added to this name in each year comes to at `point`, and what reaches it from elsewhere.
        reach = self._solve(self._slopes.T, unit, passed)[rows]
        arriving = self._solve(self._slopes, self._own, [*passed, point.name])
        inflows = self._slopes[rows].multiply(arriving).multiply(reach[:, None]).tocoo()
        own = reach * self._own[rows]
        yearly = own + np.bincount(inflows.row, inflows.data, count)
        sign = np.sign(yearly.sum())
        built_up = np.abs(yearly[:-1]).sum() > _BUILT_UP * np.abs(yearly).sum()
        since = self._first + int((np.abs(yearly) > 1e-6 * np.abs(yearly).max()).argmax()) if built_up else point.year
        sources = inflows.col // self._width
        totals = np.bincount(sources, sign * inflows.data, len(self._names))
        while totals.max() > 0 and cancel(totals.max(), totals.min()):
            totals[[totals.argmax(), totals.argmin()]] = totals.max() + totals.min(), 0
        if totals.max() > max(sign * own.sum(), 0):
            largest = np.where(sources == totals.argmax(), sign * inflows.data, -np.inf).argmax()
            return since, Point(self._names[totals.argmax()], self._first + int(inflows.col[largest] % self._width))
        from_base_year = sign * own[0] > sign * own[1:].sum()
        return since, Point(point.name, self._first) if from_base_year else None

    def _solve(self, slopes: Any, given: Array, blocked: list[str]) -> Array:
        """x = slopes @ x + given, with the blocked names held at zero."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        free = np.repeat([name not in blocked for name in self._names], self._width).astype(float)
        # In the order of computing, the matrix is triangular but for the loops.
        order = np.arange(len(free)).reshape(-1, self._width).T.ravel()
        matrix = (sparse.identity(len(free)) - sparse.diags(free) @ slopes).tocsr()[order][:, order]
        solution = np.zeros_like(given)
        try:
            solution[order] = splu(matrix.tocsc(), "NATURAL", diag_pivot_thresh=0).solve((free * given)[order])
        except RuntimeError:  # singular: a loop's differences explain each other, and nothing can be told apart
            solution = free * given
        return np.nan_to_num(solution, posinf=0.0, neginf=0.0)


def _series(side: Side, ref: Ref, width: int) -> Value:
    value = side.run.history(ref)
    return value[:width] if value.ndim else value


def _pair(base: Side, run: Side, ref: Ref, width: int) -> tuple[Array, Array]:
    return np.broadcast_to(_series(base, ref, width), width), np.broadcast_to(_series(run, ref, width), width)


def _yearly(side: Side, name: str, width: int, values: Mapping[Ref, Array]) -> Value:
    def lookup(ref: Ref) -> Value:
        return values[ref] if ref in values else _series(side, ref, width)

    return side.program.compute(name, lookup) if name in side.program.equations else lookup(Ref(name, BASE))
