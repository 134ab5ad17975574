"""A system of equations, ordered and compiled into one Python function that computes a year.

That function, `step(year, p, past, singular, look)`, reads constants from `p` and earlier years' outputs from `past`,
and returns this year's outputs. It is straight-line code but for the loops, each of which is a call to its solver.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from define_cli import limits
from define_cli.engine.compile.plan import Assignment, Period, loop_periods, only_assignment
from define_cli.engine.compile.python import Printer, StepSource, as_tuple
from define_cli.engine.language.expr import BASE, Expr, Ref, refs
from define_cli.engine.language.operations import Value
from define_cli.engine.loops.order import components, is_loop
from define_cli.errors import InputError, listed

if TYPE_CHECKING:
    from define_cli.engine.loops.loop import Loop


class System:
    """The equations that `wanted` needs, ordered and compiled. A name without an equation is a constant.

    `blocks` are in the order of computing, and `loops` are those whose equations depend on each other in some year.
    `outputs` are what is wanted and what a later year reads: lagged names, and the loops' next guesses. A `hidden`
    name has no base-year value, so it is never kept as a guess. `depth` is the longest lag.

    A `probed` name is not returned. It is handed to the step's `look`, with its number, as soon as it has a value,
    and each value is dropped after its last use: that keeps arrays in the processor's cache.
    """

    def __init__(
        self,
        equations: Mapping[str, Expr],
        wanted: Sequence[str],
        hidden: Collection[str] = (),
        probed: Sequence[str] = (),
    ) -> None:
        self.equations = equations
        self.probed = probed
        self.reads = {name: refs(expr) for name, expr in equations.items()}
        same_year = {
            name: [ref.name for ref in read if not ref.lag and ref.name in equations]
            for name, read in self.reads.items()
        }
        self.blocks = components(same_year, self._needed([*wanted, *probed]))
        self.loops = [block for block in self.blocks if is_loop(block, same_year)]
        for loop in self.loops:
            if len(loop) > limits.LOOP_SIZE:
                raise InputError(f"the loop of {listed(loop)} is past the limit of {limits.LOOP_SIZE:,} equations.")
        self.order = [name for block in self.blocks for name in block]
        read = [ref for name in self.order for ref in self.reads[name]]
        lags = [ref for ref in read if ref.lag > 0 and ref.name in equations]
        self.depth = max((ref.lag for ref in lags), default=1)
        guessed = [name for loop in self.loops for name in loop if name not in hidden]
        self.outputs = list(dict.fromkeys([*wanted, *(ref.name for ref in lags), *guessed]))
        self.constants = list(dict.fromkeys(ref.name for ref in read if ref.lag == BASE or ref.name not in equations))

    def _needed(self, wanted: Sequence[str]) -> list[str]:
        needed = list(wanted)
        seen = set(needed)
        for name in needed:
            for ref in self.reads[name]:
                if ref.name not in seen and ref.lag != BASE and ref.name in self.equations:
                    seen.add(ref.name)
                    needed.append(ref.name)
        return needed

    @cached_property
    def plan(self) -> list[tuple[list[str], list[Period]]]:
        """Each block, with the steps that compute it in each period."""
        looped = {loop[0] for loop in self.loops}
        return [
            (block, loop_periods({name: self.equations[name] for name in block}))
            if block[0] in looped
            else (block, only_assignment(block[0], self.equations[block[0]]))
            for block in self.blocks
        ]

    def steps_in(self, year: int) -> "list[Assignment | Loop]":
        """What is computed in one year, in order."""
        periods = (period for _, periods in self.plan for period in periods if period.first <= year <= period.last)
        return [step for period in periods for step in period.steps]

    @cached_property
    def code(self) -> StepSource:
        return _StepWriter(self).write()

    def step(
        self, year: int, constants: Sequence[float], past: Sequence[Sequence[float]], singular: dict[str, bool]
    ) -> tuple[float, ...]:
        """One year on floats. `singular` learns, for each loop by its first name, if its Jacobian made it fail."""
        try:
            return self.code.on_floats(float(year), constants, past, singular)  # type: ignore[no-any-return]
        except (ArithmeticError, ValueError):
            # Python raises where IEEE arithmetic goes on, so NumPy decides what this year's values are.
            rows = [np.array(row) for row in past[-self.depth :]]
            return tuple(map(float, self.step_arrays(year, list(np.array(constants)), rows, singular)))

    def step_arrays(
        self,
        year: int,
        constants: Sequence[Value],
        past: Sequence[Value],
        singular: dict[str, bool],
        look: Callable[[int, Value], None] | None = None,
    ) -> tuple[Value, ...]:
        """One year on NumPy values, each a scalar or an array with one entry for each member."""
        with np.errstate(all="ignore"):
            return self.code.on_arrays(np.float64(year), constants, past, singular, look)  # type: ignore[no-any-return]


class _StepWriter:
    """Writes a system's `step`, in which v7 is this year's value, p[7] a constant, l2[7] an output two years ago."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._locals = {name: f"v{n}" for n, name in enumerate(system.order)}
        self._constants = {name: n for n, name in enumerate(system.constants)}
        self._outputs = {name: n for n, name in enumerate(system.outputs)}
        self._lags: set[int] = set()
        self._solvers: dict[str, Callable[..., Value]] = {}
        self._printer = Printer(self._place)

    def write(self) -> StepSource:
        system = self._system
        body: list[str] = []
        endings = self._probes_and_deletions() if system.probed else {}
        for number, (_, periods) in enumerate(system.plan):
            body += self._block(periods)
            body += endings.get(number, ())
        earlier_years = [f"l{lag} = past[-{lag}]" for lag in sorted(self._lags)]
        returned = f"return {as_tuple([self._locals[name] for name in system.outputs])}"
        lines = ["def step(year, p, past, singular, look=None):", *earlier_years, *body, returned]
        return StepSource("\n ".join(lines), self._printer, self._solvers)

    def _place(self, ref: Ref) -> str:
        name, lag = ref
        if lag == BASE or name not in self._locals:
            return f"p[{self._constants[name]}]"
        if not lag:
            return self._locals[name]
        self._lags.add(lag)
        return f"l{lag}[{self._outputs[name]}]"

    def _block(self, periods: Sequence[Period]) -> list[str]:
        if len(periods) == 1:
            return [self._statement(step) for step in periods[0].steps]
        lines = []
        for first, last, steps in periods:
            lines.append(f"if {self._printer.text(first)}<=year<={self._printer.text(last)}:")
            lines += [f" {self._statement(step)}" for step in steps]
        return lines

    def _statement(self, step: "Assignment | Loop") -> str:
        if not isinstance(step, Assignment):
            return self._solver_call(step)
        if self._system.probed:
            return self._printer.in_place(self._locals[step.name], step.expr)
        return f"{self._locals[step.name]} = {self._printer.text(step.expr)}"

    def _solver_call(self, loop: "Loop") -> str:
        from define_cli.engine.compile.solver import solver_for  # a run without loops starts sooner without it

        solver = f"solve{len(self._solvers)}"
        self._solvers[solver] = solver_for(loop)
        unknowns = as_tuple([self._locals[name] for name in loop.names])
        inputs = as_tuple([self._place(ref) for ref in loop.inputs])
        guess = as_tuple([self._printer.text(Ref(name, 1) if name in self._outputs else 1.0) for name in loop.names])
        return f"{unknowns} = {solver}(year, {inputs}, {guess}, singular)"

    def _probes_and_deletions(self) -> dict[int, list[str]]:
        """What follows each block, by its number: its values are probed, and those that it read last are dropped."""
        system = self._system
        computed_in = {name: n for n, block in enumerate(system.blocks) for name in block}
        last_used_in = dict(computed_in)
        for name in system.order:
            last_used_in.update({ref.name: computed_in[name] for ref in system.reads[name] if not ref.lag})
        lines: dict[int, list[str]] = {}
        for number, name in enumerate(system.probed):
            lines.setdefault(computed_in[name], []).append(f"look({number},{self._locals[name]})")
        for name in system.order:
            if name not in self._outputs:
                lines.setdefault(last_used_in[name], []).append(f"del {self._locals[name]}")
        return lines
