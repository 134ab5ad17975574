"""Writes a block that is a loop in some years, as steers and simultaneous equations make them.

The kernel has only the quick method of `tearing`, from the same trees and with the same rules as `tearing.iterate`. It
raises an alarm for the members that this leaves unsolved, and NumPy then runs those again with the thorough method.
"""

from collections.abc import Sequence

from define_cli.engine.compile.llvm.formulas import FormulaWriter
from define_cli.engine.compile.llvm.ir import REALS, TRUTHS, ZERO, Carried, TooLargeError, reals
from define_cli.engine.compile.llvm.section import LOOP_UNSOLVED, UNDEFINED, Section
from define_cli.engine.compile.plan import Assignment, Period
from define_cli.engine.language.expr import Ref
from define_cli.engine.loops import tearing
from define_cli.engine.loops.loop import Loop
from define_cli.engine.loops.newton import RESIDUAL
from define_cli.engine.loops.routine import Routine


def write_periods(section: Section, periods: Sequence[Period]) -> None:
    """Every name of the block must have a place in the layout."""
    f = section.f
    for first, last, steps in periods:
        with f.when(f.in_any_lane(section.formulas.in_years(first, last))):
            for step in steps:
                if isinstance(step, Assignment):
                    section.store(step.name, section.formulas.write(step.expr))
                else:
                    _write_loop(section, step)


def _write_loop(section: Section, loop: Loop) -> None:
    f, torn = section.f, tearing.tear(loop)
    if torn is None:
        raise TooLargeError("a loop has too many feedback variables")
    guess = [_guess(section, loop, name) for name in loop.names]
    first_steps = _write_routine(section, loop, torn.start, guess)
    feedback = [Carried(REALS, f.real("fadd", guess[n], step)) for n, step in zip(torn.feedback, first_steps)]
    steps = [Carried(REALS, step) for step in first_steps]
    moving, solved, held = Carried(TRUTHS, f.negation(ZERO)), Carried(TRUTHS, ZERO), Carried(TRUTHS, ZERO)
    iterations = Carried("i64", str(tearing.ITERATIONS))

    with f.loop(0, iterations, carried=[*feedback, *steps, moving, solved, held, iterations]):
        arguments = [carried.value for carried in (*feedback, *steps)]
        *found, error, condition, length, last_length = _write_routine(section, loop, torn.iteration, arguments)
        for name, value in zip(loop.names, found):
            section.store(name, value)
        steady = f.truth("and", moving.value, f.real("fcmp olt", condition, reals(tearing.CONDITION)))
        holds = f.real("fcmp ole", error, reals(RESIDUAL))
        exact = f.real("fcmp ole", error, reals(tearing.ROUNDING))
        done = f.truth("and", steady, f.truth("or", exact, f.truth("and", held.value, holds)))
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


def _write_routine(section: Section, loop: Loop, routine: Routine, arguments: Sequence[str]) -> list[str]:
    """`arguments` are those that follow the loop's inputs."""
    inputs = dict(zip(loop.input_names, loop.inputs))
    values = dict(zip(routine.arguments[len(inputs) :], arguments, strict=True))

    def read(ref: Ref) -> str:
        if ref.name not in values:
            values[ref.name] = section.read(inputs[ref.name])
        return values[ref.name]

    formulas = FormulaWriter(section.f, read, section.dated, share_terms=True)
    for name, expr in routine.equations.items():
        values[name] = formulas.write(expr)
    return [formulas.write(result) for result in routine.results]
