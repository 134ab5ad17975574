"""A loop compiled to Python: the quick method first, then the thorough method for the members still unsolved."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from define_cli.engine.compile.plan import LOOPS_KEPT
from define_cli.engine.compile.python import compile_routine
from define_cli.engine.compile.shared_terms import without_repeats
from define_cli.engine.language.expr import Expr
from define_cli.engine.language.operations import Value
from define_cli.engine.loops import newton, tearing
from define_cli.engine.loops.factorising import Stepper
from define_cli.engine.loops.loop import Loop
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
        """The unknowns, NaN for members with no solution.

        If the thorough method was needed, `singular` gets an entry, which says if the Jacobian made that method fail.
        """
        loop = self.loop
        if loop.linear and not loop.reads_year and type(year) is float:
            solution, was_singular = self._recalled(inputs)
        else:
            solution, was_singular = self._solve(year, inputs, guess)
        if was_singular is not None:
            singular[loop.names[0]] = was_singular
        return solution

    def _solve(
        self, year: Value, inputs: Sequence[Value], guess: Sequence[Value]
    ) -> tuple[Sequence[Value], bool | None]:
        values, solved = self._quick(year, inputs, [type(year)(0)] * len(guess) if self.loop.linear else guess)
        if solved is True or np.all(solved):
            return values, None
        if not np.any(solved):
            return newton.solve(self._equations, year, inputs, guess)
        left = np.flatnonzero(~solved)
        found, was_singular = newton.solve(self._equations, year, _only(left, inputs), _only(left, guess))
        merged = [np.broadcast_to(value, solved.shape).copy() for value in values]
        for value, part in zip(merged, found):
            value[left] = part
        return merged, was_singular

    @cached_property
    def _quick(self) -> Callable[..., tuple[Sequence[Value], Value]]:
        torn = torn_loop(self.loop)
        first, second = (compile_routine(without_repeats(routine)) for routine in torn[-2:])
        if isinstance(torn, tearing.WrittenOut):
            return partial(tearing.iterate, first, second, torn.feedback)
        return partial(_in_batches, Stepper(torn.pattern, torn.feedback, first, second), torn)

    @cached_property
    def _equations(self) -> newton.CompiledLoop:
        loop, numbers = self.loop, range(len(self.loop.names))

        def function(results: Sequence[Expr]) -> Function:
            return compile_routine(Routine([*loop.input_names, *loop.unknown_names], {}, results))

        return newton.CompiledLoop(
            right_sides=function(loop.right_sides),
            term_sizes=function([loop.term_size(n) for n in numbers]),
            slopes=function([slope for row in loop.slopes for slope in row.values()]),
            cells=([n for n in numbers for _ in loop.slopes[n]], [column for row in loop.slopes for column in row]),
            explicit=np.array([float(n not in loop.targets) for n in numbers]),
            linear=loop.linear,
        )


def _in_batches(
    stepper: Stepper, torn: tearing.Tabled, year: Value, inputs: Sequence[Value], guess: Sequence[Value]
) -> tuple[Sequence[Value], Value]:
    """The quick method, for as many members at a time as have room for their matrices."""
    iterate = partial(tearing.iterate, stepper.start, stepper.iteration, torn.feedback, year)
    width = 0 if type(year) is float else max(value.size if value.ndim else 0 for value in (*inputs, *guess))
    if not width:
        return iterate(inputs, guess)
    values, solved = np.empty((len(guess), width)), np.empty(width, dtype=bool)
    for first in range(0, width, torn.pattern.members_at_once):
        members = slice(first, first + torn.pattern.members_at_once)
        found, solved[members] = iterate(_only(members, inputs), _only(members, guess))
        for row, value in zip(values, found):
            row[members] = value
    stepper.forget_members()
    return list(values), solved


def _only(members: Value, values: Sequence[Value]) -> list[Value]:
    return [value[members] if value.ndim else value for value in values]


torn_loop = lru_cache(maxsize=LOOPS_KEPT)(tearing.tear)


@lru_cache(maxsize=LOOPS_KEPT)
def solver_for(loop: Loop) -> Solver:
    return Solver(loop)
