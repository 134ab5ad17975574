"""Follows a difference between two runs back through the years to the setting that caused it.

Taking the largest input each time would go round stocks and multipliers for decades. So the whole run is made into one
linear system, which tells how much of a difference arrives by each input with all feedback counted.

Let d hold the difference between the runs in every name and year. `contributions` splits each d[i] into an effect
e[i, j] of each input j and a direct effect b[i], that of a shock, a calibrated value or a changed equation. The
remainder is shared among the inputs by the size of their effects, so the parts add up. With the secant slopes
S[i, j] = e[i, j] / d[j],

    d = S d + b,  so  d = b + S b + S S b + ...

That is a sum over all paths from a setting to a value, each weighted by the product of its slopes.

Let the chain have passed the names P, and stand at name n in year T. Paths that touch P are feedback of what has been
explained already, and are left out. Every other path to (n, T) meets n for a first time, in some year t, and is cut
in two there. Write F(X) for the diagonal matrix with 0 for the names in X and 1 for the others.

    Before the cut, it has met neither P nor n. Such paths bring to each j     a = F(P, n) (S a + b).
    After it, it avoids P. Such paths carry a unit from each i to (n, T) as    r = F(P) (S' r + unit(n, T)).

So the input j, read by n in year t, brings r[n, t] S[(n, t), j] a[j], and n's own setting brings r[n, t] b[n, t]. These
are summed over the years for each name. The chain goes on to the name that brings most, in the year of its largest
term, and ends where n's own setting brings more than any. It ends too at a value that a steer holds on a path which
the other run does not share, since there the inputs follow from the value.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from define_cli.analysis.explain.contributions import cancel, contributions, differs, split_difference
from define_cli.analysis.explain.sides import Side, from_calibration
from define_cli.analysis.query import Point
from define_cli.engine.language.expr import BASE, Ref, refs
from define_cli.engine.language.operations import Array

_BUILT_UP = 0.4  # the part of a difference that must come from earlier years for them to be named
_NEGLIGIBLE = 1e-6  # of the largest year's part


class Step(NamedTuple):
    """A link in the chain of causes. Its difference built up from the year `since` on."""

    point: Point
    difference: float
    since: int


def causal_chain(base: Side, run: Side, start: Point) -> list[Step]:
    """Trace the difference at `start` back to the step at which a setting acts. Empty if the runs agree."""
    if not differs(base.value_of(start), run.value_of(start)):
        return []
    steps: list[Step] = []
    point: Point | None = start
    system = None
    while point is not None:
        passed = [step.point for step in steps]
        if from_calibration(run.run, point) and from_calibration(base.run, point):
            since, source = point.year, _largest_calibrated_source(base, run, point, passed)
        elif steered_apart(base, run, point):
            since, source = point.year, None
        else:
            system = system or _LinearisedRun(base, run, start.year)
            since, source = system.largest_source(point, [other.name for other in passed])
            if source and _only_one_model_reads(base, run, point.name, source.name):
                source = None
        steps.append(Step(point, run.value_of(point) - base.value_of(point), since))
        point = source
    return [step for step in steps if " " not in step.point.name]  # names with a space are internal


def steered_apart(base: Side, run: Side, point: Point) -> bool:
    """Whether a steer holds a value on a path in one run, and not on the same one in the other."""
    goals = [steer and steer.goal for steer in (base.steer_of(point), run.steer_of(point))]
    return goals[0] != goals[1]


def _only_one_model_reads(base: Side, run: Side, name: str, source: str) -> bool:
    """Whether just one model's equation of `name` reads `source`. The cause is then the change of equation."""
    quantities = (side.run.model.quantities for side in (base, run))
    equations = [own[name].equation if name in own else None for own in quantities]
    return sum(any(ref.name == source for ref in refs(one.expr)) for one in equations if one) == 1 and all(equations)


def _largest_calibrated_source(base: Side, run: Side, point: Point, passed: Sequence[Point]) -> Point | None:
    split = split_difference(base, run, point)
    parts = [(s.contribution / split.difference, s.point) for s in split.shares if s.point not in passed]
    return max(parts)[1] if parts else None


class _LinearisedRun:
    """S and b of the module's description, for the names that differ. Each name has a stretch of `width` years."""

    def __init__(self, base: Side, run: Side, last: int) -> None:
        from scipy import sparse

        self._base, self._run = base, run
        rank = {name: n for n, name in enumerate(run.program.order)}
        shared = [name for name in run.run.model.quantities if name in base.run.model.quantities]
        shared.sort(key=lambda name: rank.get(name, -1))
        self._years = range(run.run.years[0], last + 1)
        apart = {name: differs(*self._pair(Ref(name))) for name in shared if _may_differ(base, run, name)}
        self._names = [name for name, years in apart.items() if years.any()]
        # Nothing comes from the years in which the runs still agree, so all but the last of those are left out.
        agreeing = min((int(apart[name].argmax()) for name in self._names), default=0)
        self._years = self._years[max(agreeing - 1, 0) :]
        self._first, self._width = self._years[0], len(self._years)
        self._start = {name: n * self._width for n, name in enumerate(self._names)}
        self._direct = np.zeros(len(self._names) * self._width)
        cells = [np.zeros((3, 0))]
        for name, start in self._start.items():
            self._direct[start : start + self._width], own_cells = self._linearise(name)
            cells += own_cells
        slopes, rows, columns = np.hstack(cells)
        shape = (len(self._direct),) * 2
        self._slopes = sparse.csr_matrix((slopes, (rows.astype(int), columns.astype(int))), shape=shape)

    def _pair(self, ref: Ref) -> tuple[Array, Array]:
        old, new = (np.broadcast_to(s.series(ref, self._years), len(self._years)) for s in (self._base, self._run))
        return old, new

    def _linearise(self, name: str) -> tuple[Array, list[Array]]:
        """A name's direct effects, and its cells of S: for each input, rows of slopes, row and column numbers."""
        sides, width = (self._base, self._run), self._width
        before, after = self._pair(Ref(name))
        read = [ref for side in sides for ref in side.reads_in_any_year(name) if ref.name in self._start]
        inputs = {ref: self._pair(ref) for ref in read}
        old, new = (partial(side.compute_years, name, self._years) for side in sides)
        effects, direct = contributions(old, new, inputs, width)
        direct = np.where(differs(before, before + direct), direct, 0.0)
        years, cells = np.arange(1, width), []
        with np.errstate(all="ignore"):
            remainder = after - before - direct - effects.sum(axis=0)
            effects = effects + np.nan_to_num(np.abs(effects) / np.abs(effects).sum(axis=0)) * remainder
            for (ref, (a, b)), effect in zip(inputs.items(), effects):
                slopes = np.where(differs(a, b), effect / (b - a), 0.0)
                years_read = np.zeros_like(years) if ref.lag == BASE else np.maximum(years - ref.lag, 0)
                cells.append(np.array([slopes[1:], self._start[name] + years, self._start[ref.name] + years_read]))
        direct[0] = after[0] - before[0]  # the base year is the calibration's
        return direct, cells

    def largest_source(self, point: Point, passed: list[str]) -> tuple[int, Point | None]:
        """The year from which a difference built up, and its largest source; None if that is its own setting."""
        if point.name not in self._start:
            return point.year, None
        count = point.year - self._first + 1
        rows = slice(self._start[point.name], self._start[point.name] + count)
        unit = np.zeros_like(self._direct)
        unit[rows.stop - 1] = 1
        reach = self._solve(self._slopes.T, unit, passed)[rows]
        arriving = self._solve(self._slopes, self._direct, [*passed, point.name])
        by_input = self._slopes[rows].multiply(arriving).multiply(reach[:, None]).tocoo()
        by_setting = reach * self._direct[rows]
        by_year = by_setting + np.bincount(by_input.row, by_input.data, count)
        since = self._first + _first_year_that_counts(by_year)

        # From here on, a part is positive if it goes the way of the whole.
        sign = np.sign(by_year.sum())
        terms, by_setting, sources = sign * by_input.data, sign * by_setting, by_input.col // self._width
        by_name = _netted(np.bincount(sources, terms, len(self._names)))
        if by_name.max() > max(by_setting.sum(), 0):
            largest = np.where(sources == by_name.argmax(), terms, -np.inf).argmax()
            return since, Point(self._names[by_name.argmax()], self._first + int(by_input.col[largest] % self._width))
        from_base_year = self._first == self._run.run.years[0] and by_setting[0] > by_setting[1:].sum()
        return since, Point(point.name, self._first) if from_base_year else None

    def _solve(self, slopes: Any, given: Array, blocked: list[str]) -> Array:
        """x = F(blocked) (slopes x + given)."""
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


def _may_differ(base: Side, run: Side, name: str) -> bool:
    """False for a constant that both runs share, as most names of a large model are."""
    old, new = base.run.history, run.run.history
    return name in old.columns or name in new.columns or old.constants[name] != new.constants[name]


def _first_year_that_counts(by_year: Array) -> int:
    """The index of the first year that contributes, or of the last year if the earlier ones contribute little."""
    sizes = np.abs(by_year)
    built_up = sizes[:-1].sum() > _BUILT_UP * sizes.sum()
    return int((sizes > _NEGLIGIBLE * sizes.max()).argmax()) if built_up else len(sizes) - 1


def _netted(parts: Any) -> Any:
    """Net the largest part against the most negative one for as long as they cancel, as a tax and its refund do."""
    while parts.max() > 0 and cancel(parts.max(), parts.min()):
        parts[[parts.argmax(), parts.argmin()]] = parts.max() + parts.min(), 0
    return parts
