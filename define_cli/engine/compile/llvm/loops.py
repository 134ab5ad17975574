"""Writes a block that is a loop in some years, as steers and simultaneous equations make them.

The kernel has only the quick method of `tearing`, from the same trees and with the same rules as `tearing.iterate`. It
raises an alarm for the members that this leaves unsolved, and NumPy then runs that year again with the thorough method.
"""

from collections.abc import Sequence
from functools import partial

from define_cli.engine.compile.llvm import factorising
from define_cli.engine.compile.llvm.ir import REALS, SLOT, TRUTHS, ZERO, Carried, reals
from define_cli.engine.compile.llvm.routines import StoredRoutine, write_routine
from define_cli.engine.compile.llvm.section import LOOP_UNSOLVED, UNDEFINED, Section
from define_cli.engine.compile.plan import Assignment, Period
from define_cli.engine.compile.solver import torn_loop
from define_cli.engine.language.expr import Ref
from define_cli.engine.loops import tearing
from define_cli.engine.loops.loop import Loop
from define_cli.engine.loops.newton import RESIDUAL, STEP


def write_periods(section: Section, periods: Sequence[Period]) -> None:
    """Write a block's steps for each of its periods. Every name of the block must have a place in the layout."""
    f = section.f
    for first, last, steps in periods:
        with f.when(f.in_any_lane(section.formulas.in_years(first, last))):
            for step in steps:
                if isinstance(step, Assignment):
                    section.store(step.name, section.formulas.write(step.expr))
                else:
                    _write_loop(section, step)


def _write_loop(section: Section, loop: Loop) -> None:
    f, torn = section.f, torn_loop(loop)
    if isinstance(torn, tearing.WrittenOut):
        start, iteration = (partial(write_routine, section, loop, routine) for routine in (torn.start, torn.iteration))
    else:
        stepper = _Stepper(section, loop, torn)
        start, iteration = partial(stepper.start), partial(stepper.iteration)
    guess = [_guess(section, loop, name) for name in loop.names]
    first_steps = start(guess)
    feedback = [Carried(REALS, f.real("fadd", guess[n], step)) for n, step in zip(torn.feedback, first_steps)]
    steps = [Carried(REALS, step) for step in first_steps]
    moving, solved, held = Carried(TRUTHS, f.negation(ZERO)), Carried(TRUTHS, ZERO), Carried(TRUTHS, ZERO)
    iterations = Carried("i64", str(tearing.ITERATIONS))

    with f.loop(0, iterations, carried=[*feedback, *steps, moving, solved, held, iterations]):
        arguments = [carried.value for carried in (*feedback, *steps)]
        *found, error, condition, length, last_length = iteration(arguments)
        for name, value in zip(loop.names, found):
            section.store(name, value)
        steady = f.truth("and", moving.value, f.real("fcmp olt", condition, reals(tearing.CONDITION)))
        holds = f.real("fcmp ole", error, reals(RESIDUAL))
        exact = f.real("fcmp ole", error, reals(tearing.ROUNDING))
        settled = f.truth("and", steady, f.real("fcmp ole", length, reals(STEP)))
        done = f.truth("and", settled, f.truth("or", exact, f.truth("and", held.value, holds)))
        shrinks = f.real("fcmp ole", length, f.real("fmul", reals(tearing.CONTRACTION), last_length))
        short = f.real("fcmp ole", length, reals(tearing.SHORT))
        solved.value, held.value = f.truth("or", solved.value, done), holds
        moving.value = f.truth("and", f.truth("xor", steady, done), f.truth("or", shrinks, short))
        for x, step, next_step in zip(feedback, steps, found[len(loop.names) :], strict=True):
            x.value, step.value = f.select(moving.value, f.real("fadd", x.value, next_step), x.value), next_step
        iterations.value = f.value(f"select i1 {f.in_any_lane(moving.value)}, i64 {iterations.value}, i64 0")

    # A member that has broken down earlier in the year needs no solution.
    section.raise_alarm(LOOP_UNSOLVED, f.truth("and", f.negation(solved.value), section.without_alarm(UNDEFINED)))


def _guess(section: Section, loop: Loop, name: str) -> str:
    if loop.linear:
        return ZERO
    return section.read(Ref(name, 1)) if name in section.plan.system.outputs else reals(1.0)


class _Stepper:
    """Writes the start and the iteration of a loop whose steps `factorising` finds."""

    def __init__(self, section: Section, loop: Loop, torn: tearing.Tabled) -> None:
        self._section, self._torn, layout = section, torn, section.layout
        self._linearise, self._judge = (StoredRoutine(section, loop, routine) for routine in torn[-2:])
        n, k = torn.pattern[:2]
        self._changing = 2 * n + k if loop.linear else 0  # a linear loop keeps the slopes that it starts with
        self._places = factorising.Places(
            residuals=self._linearise.results + n * SLOT,
            slopes=self._linearise.results + (2 * n + k) * SLOT,
            results=layout.room(3 * k * SLOT),
            own=layout.room(factorising.own_size(torn.pattern)),
        )
        self._addresses = layout.room(SLOT)
        layout.factorised[self._addresses] = factorising.table(torn.pattern, self._places)

    def start(self, guess: Sequence[str]) -> list[str]:
        return self._step([*guess, reals(1.0)], len(self._torn.feedback))

    def iteration(self, arguments: Sequence[str]) -> list[str]:
        n, k = self._torn.pattern[:2]
        x = dict(zip(self._torn.feedback, arguments))
        solved = self._step([*(x.get(number, ZERO) for number in range(n)), ZERO], 3 * k, self._changing)
        self._judge.call([*self._linearise.load(range(2 * n + k)), *solved, *arguments[k:]])
        return [*self._linearise.load(range(n)), *solved[:k], *self._judge.load(range(4))]

    def _step(self, arguments: Sequence[str], results: int, changing: int = 0) -> list[str]:
        f = self._section.f
        self._linearise.call(arguments, changing)
        function, table = (f.load("%work", self._addresses + offset, "ptr") for offset in (0, 8))
        f.do(f"call void {function}(ptr %work, ptr {table})")
        return [f.load("%work", self._places.results + n * SLOT) for n in range(results)]
