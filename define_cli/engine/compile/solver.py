"""A loop compiled to Python: the quick method first, and the thorough one for the members that it leaves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, lru_cache, partial

import numpy as np

from define_cli.engine.compile.plan import LOOPS_KEPT
from define_cli.engine.compile.python import compile_routine
from define_cli.engine.compile.shared_terms import share_terms
from define_cli.engine.language.expr import Expr, refs
from define_cli.engine.language.operations import Value
from define_cli.engine.loops import newton, tearing
from define_cli.engine.loops.loop import Loop
from define_cli.engine.loops.order import components
from define_cli.engine.loops.routine import Function, Routine


class Solver:
    """What the generated step calls for a loop. Each method is compiled when first needed. Threads may share it."""

    def __init__(self, loop: Loop) -> None:
        self.loop = loop
        # A linear loop's solution follows from its inputs alone, and these often stay the same for years.
        self._recalled = lru_cache(maxsize=1)(lambda inputs: self._solve(0.0, inputs, [0.0] * len(loop.names)))

    def __call__(
        self, year: Value, inputs: tuple[Value, ...], guess: Sequence[Value], singular: dict[str, bool]
    ) -> Sequence[Value]:
        """The unknowns, NaN for members with no solution. `singular` learns if the Jacobian was the reason."""
        loop = self.loop
        if loop.linear and not loop.reads_year and type(year) is float:
            solution, was_singular = self._recalled(inputs)
        else:
            solution, was_singular = self._solve(year, inputs, guess)
        singular[loop.names[0]] = was_singular
        return solution

    def _solve(self, year: Value, inputs: Sequence[Value], guess: Sequence[Value]) -> tuple[Sequence[Value], bool]:
        solved: Value = False
        if self._quick:
            with suppress(ArithmeticError, ValueError):  # floats raise where arrays give NaN
                values, solved = self._quick(year, inputs, [type(year)(0)] * len(guess) if self.loop.linear else guess)
        if solved is True or np.all(solved):
            return values, False
        if not np.any(solved):
            return newton.solve(self._equations, year, inputs, guess)
        left = np.flatnonzero(~solved)
        inputs, guess = ([value[left] if value.ndim else value for value in some] for some in (inputs, guess))
        found, was_singular = newton.solve(self._equations, year, inputs, guess)
        merged = [np.broadcast_to(value, solved.shape).copy() for value in values]
        for value, part in zip(merged, found):
            value[left] = part
        return merged, was_singular

    @cached_property
    def _quick(self) -> Callable[..., tuple[Sequence[Value], Value]] | None:
        torn = tearing.tear(self.loop)
        if torn is None:
            return None
        start, iteration = (compile_routine(_without_repeats(routine)) for routine in (torn.start, torn.iteration))
        return partial(tearing.iterate, start, iteration, torn.feedback)

    @cached_property
    def _equations(self) -> newton.Equations:
        loop, numbers = self.loop, range(len(self.loop.names))

        def function(results: Sequence[Expr]) -> Function:
            return compile_routine(Routine([*loop.input_names, *loop.unknown_names], {}, results))

        return newton.Equations(
            right_sides=function(loop.right_sides),
            term_sizes=function([loop.term_size(n) for n in numbers]),
            slopes=function([slope for row in loop.slopes for slope in row.values()]),
            cells=([n for n in numbers for _ in loop.slopes[n]], [column for row in loop.slopes for column in row]),
            explicit=np.array([float(n not in loop.targets) for n in numbers]),
            linear=loop.linear,
        )


@lru_cache(maxsize=LOOPS_KEPT)
def solver_for(loop: Loop) -> Solver:
    return Solver(loop)


def _without_repeats(routine: Routine) -> Routine:
    """A value and its derivatives have many terms in common."""
    equations = share_terms(routine.equations, routine.equations)
    reads = {name: [ref.name for ref in refs(expr) if ref.name in equations] for name, expr in equations.items()}
    return routine._replace(equations={name: equations[name] for (name,) in components(reads, routine.equations)})
