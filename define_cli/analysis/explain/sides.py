"""A run seen as the formulas that gave its values, so that each can be computed again from other inputs.

A steer's adjustment has no formula. Where only one of two runs steers, the adjustment is a setting of that run, like a
shock. Where both do, it is what offsets their other differences: a function of all that goes into its steer's loop,
which is computed by solving that loop.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from define_cli.analysis.query import Point, value_at
from define_cli.engine.compile.solver import solver_for
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import BASE, YEAR, Ref, refs
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.loops.loop import Loop
from define_cli.engine.model.steer import Steer
from define_cli.engine.run.single import derive
from define_cli.result.result import Result


def from_calibration(run: Result, point: Point) -> bool:
    """Whether a value is the base year's, or that of a parameter that nothing changes."""
    return point.year == run.years[0] or point.name not in run.scenario.program.equations


def symbol_of(ref: Ref) -> str:
    return str(ref).replace(" before the base year", "[-1]")


class Side:
    """One run, alone or as one side of a comparison with `other`."""

    def __init__(self, run: Result, other: Result | None = None) -> None:
        self.run = run if other is None else _with_idle_steers(run, other)
        self.program = self.run.scenario.program
        self._other_steers = None if other is None else other.scenario.program.adjustments
        self._derived = derive(self.program, run.scenario.calibration)

    def reads(self, point: Point) -> list[Ref]:
        """What goes into one value, through the equation and the shocks and steers that are in force."""
        name, year = point
        if from_calibration(self.run, point):
            return refs(self.program.base.equations.get(name, 0.0))
        if name in self.program.adjustments:
            return self._adjustment_reads(point)
        quantity = self.run.model.quantities[name]
        found = refs(quantity.equation.expr) if quantity.equation else [Ref(name, BASE)]
        for shock in self.run.scenario.shocks_on(name):
            if shock.active(year) and shock.kind not in ("scale", "add") and not shock.by:
                # The shock replaces the equation, unless its formula reads the name itself.
                own = refs(shock.amount.expr) if shock.kind == "expression" else []
                found = [*(found if Ref(name) in own else []), *(ref for ref in own if ref != Ref(name))]
        adjustments = self.program.adjustments_on.get(name, ())
        found += [Ref(other) for other in adjustments if self.value_of(Point(other, year))]
        return list(dict.fromkeys(found))

    def reads_in_any_year(self, name: str) -> list[Ref]:
        if name in self.program.adjustments:
            return list(dict.fromkeys(ref for year in self.run.years[1:] for ref in self.reads(Point(name, year))))
        return self.program.reads(name) if name in self.program.equations else [Ref(name, BASE)]

    def point(self, ref: Ref, year: int) -> Point:
        """The value that a formula in `year` means by `ref`."""
        first = self.run.years[0]
        return Point(ref.name, first if ref.lag == BASE else max(year - ref.lag, first))

    def value_of(self, point: Point) -> float:
        """The value at a point; NaN for a name that only the other run's model has."""
        return float(value_at(self.run, point)) if point.name in self.run else self._derived.get(point.name, np.nan)

    def input(self, ref: Ref, reader: Point) -> float:
        """The value that the formula of `reader` read."""
        if from_calibration(self.run, reader):
            return self._derived.get(ref.name, np.nan)
        if ref.lag > 0 and ref.name in self.run.model.past.values:
            return float(self.run.history.in_year(reader.year)(ref))
        return self.value_of(self.point(ref, reader.year))

    def series(self, ref: Ref, years: range) -> Value:
        """The values that `ref` reads in these years; a single number for a constant."""
        value, first = self.run.history(ref), self.run.years[0]
        return value[years.start - first : years.stop - first] if value.ndim else value

    def compute(self, point: Point, values: Mapping[Ref, Array]) -> Value:
        """What this run's formulas give for one value, with some of its inputs at `values`."""
        calibrated = from_calibration(self.run, point)

        def lookup(ref: Ref) -> Value:
            if ref == YEAR:
                return np.float64(self.run.years[0] if calibrated else point.year)
            if ref.name in self.program.hidden:
                return evaluate(self.program.equations[ref.name], lookup)
            return values[ref] if ref in values else np.float64(self.input(ref, point))

        if calibrated:
            return evaluate(self.program.base.equations.get(point.name, self.value_of(point)), lookup)
        if loop := self.shared_loop(point):
            return self._solve(loop, point, lookup)
        if self._is_setting(point):
            return lookup(Ref(point.name))
        return self.program.compute(point.name, lookup)

    def compute_years(self, name: str, years: range, values: Mapping[Ref, Array]) -> Value:
        """As `compute`, for several years at once. Each of `values` has a column for each year."""

        def lookup(ref: Ref) -> Value:
            return values[ref] if ref in values else self.series(ref, years)

        if name not in self.program.adjustments:
            return self.program.compute(name, lookup) if name in self.program.equations else lookup(Ref(name, BASE))
        columns = [
            self.compute(Point(name, year), {ref: value[:, n] for ref, value in values.items()})
            for n, year in enumerate(years)
        ]
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def steer_of(self, point: Point) -> Steer | None:
        """The steer that holds a value on its path."""
        return next((s for s in self.program.steers if s.target == point.name and s.active(point.year)), None)

    def shared_loop(self, point: Point) -> Loop | None:
        """The loop that gives an adjustment, if both runs steer the same target with it in that year."""
        own, other = self.program.adjustments.get(point.name), (self._other_steers or {}).get(point.name)
        if not (own and other and own.active(point.year) and other.active(point.year)):
            return None
        if (own.target, own.by) != (other.target, other.by):
            return None
        steps = self.program.years.steps_in(point.year)
        return next(step for step in steps if isinstance(step, Loop) and point.name in step.names)

    def _is_setting(self, point: Point) -> bool:
        steers = (self.program.adjustments.get(point.name), (self._other_steers or {}).get(point.name))
        return any(steer and steer.active(point.year) for steer in steers)

    def _adjustment_reads(self, point: Point) -> list[Ref]:
        steer = self.program.adjustments[point.name]
        if loop := self.shared_loop(point):
            return list(dict.fromkeys(self._visible(loop.inputs)))
        if not self._is_setting(point):
            return refs(steer.carried_over(point.name))
        return list(dict.fromkeys([Ref(steer.target), *refs(steer.goal)])) if self._other_steers is None else []

    def _visible(self, read: list[Ref]) -> Iterator[Ref]:
        """The model's quantities among `read`, and those behind its hidden stages."""
        for ref in read:
            if ref.name in self.program.hidden:
                yield from self._visible(refs(self.program.equations[ref.name]))
            elif ref.name in self.run.model.quantities:
                yield ref

    def _solve(self, loop: Loop, point: Point, lookup: Callable[[Ref], Value]) -> Value:
        inputs = [lookup(ref) for ref in loop.inputs]
        shape = np.broadcast_shapes(*map(np.shape, inputs))
        members = tuple(np.broadcast_to(value, shape).ravel() for value in inputs)
        guess = [np.float64(self.value_of(Point(name, point.year)) if name in self.run else 1) for name in loop.names]
        with np.errstate(all="ignore"):
            solution = solver_for(loop)(np.float64(point.year), members, guess, {})
        return np.resize(solution[loop.names.index(point.name)], shape)


def _with_idle_steers(run: Result, other: Result) -> Result:
    """The run with the adjustments that only `other` has, at zero. Their instruments then have one formula in both."""
    scenario, never = run.scenario, run.years[-1] + 1
    idle = [
        steer._replace(target=steer.instrument, first=never, last=None, kind="value", amount=0.0)
        for name, steer in other.scenario.program.adjustments.items()
        if name not in run.model.quantities and steer.instrument in run.model.quantities
    ]
    if not idle:
        return run
    scenario = replace(scenario, steers=(*scenario.steers, *idle))
    zeros = {name: np.zeros(len(run.years)) for name in scenario.program.adjustments}
    return Result(run.label, run.years, {**zeros, **run.columns}, {}, run.parameters, scenario)
