"""Says why a run stopped: the year, the equation or loop, and the values that went into it."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from define_cli.engine.checks.steering import SteeringTrials
from define_cli.engine.compile.plan import Assignment
from define_cli.engine.compile.program import Program
from define_cli.engine.compile.system import System
from define_cli.engine.language.evaluate import History, evaluate
from define_cli.engine.language.expr import COMPARISONS, Expr, Op, Ref, refs, show
from define_cli.engine.language.operations import OPERATIONS, Value
from define_cli.engine.model.model import Model, Quantity
from define_cli.engine.model.shock import Shock
from define_cli.errors import BreakdownError, DefineError, InputError, listed

Lookup = Callable[[Ref], Value]


class YearBreakdownError(BreakdownError):
    """A breakdown after the base year. `history` holds the years before it."""

    def __init__(self, message: str, history: History) -> None:
        super().__init__(message)
        self.history = history

    def __reduce__(self) -> tuple[Any, ...]:
        """Make the error picklable, so that it can cross to another process."""
        return type(self), (*self.args, self.history), self.__dict__


def check_conditions(model: Model, history: History, unsolved: Collection[str] = ()) -> None:
    """Refuse inputs that break one of the model's conditions. A condition on an `unsolved` name counts as broken."""
    broken = []
    for condition in model.conditions:
        holds = history.series(condition.holds.expr)
        fails = holds == 0
        if unsolved and any(ref.name in unsolved for ref in refs(condition.holds.expr)):
            fails |= np.isnan(holds)
        if fails.any():
            broken.append((history.years[int(fails.argmax())], condition))
    if broken:
        year, condition = min(broken, key=lambda item: item[0])
        values = _values(refs(condition.holds.expr), history.in_year(year))
        raise InputError(f"{condition.otherwise} In {year}, {condition.holds.text} does not hold: {values}.")


def base_year_failure(program: Program, values: Mapping[str, float], singular: Mapping[str, bool]) -> DefineError:
    model, system = program.model, program.base
    history = History(range(model.base_year, model.base_year + 1), {}, values)
    name = next(name for name in system.order if not math.isfinite(values[name]))
    lookup = history.in_year(model.base_year)
    _refuse_singular_inputs(model, history, [loop for loop in system.loops if singular.get(loop[0])])
    if loop := next((loop for loop in system.loops if name in loop), None):
        reason = _loop_reason(model, system, loop, history, singular)
    else:
        subject = f"the rule for {name}" if name not in model.quantities or model.quantities[name].rule else name
        expr = system.equations[name]
        reason = f"{subject} {_fault(expr, lookup)}. Its inputs: {_values(refs(expr), lookup)}."
    return BreakdownError(f"the run broke down in {model.base_year}, while deriving the base year: {reason}")


def step_failure(program: Program, history: History, singular: Mapping[str, bool]) -> DefineError:
    """Why the last year of `history` has values that are not finite."""
    year = history.years[-1]
    earlier = {name: column[:-1] for name, column in history.columns.items()}
    reason = _step_reason(program, program.years, history, singular)
    return YearBreakdownError(
        f"the run broke down in {year}: {reason}", History(history.years[:-1], earlier, history.constants)
    )


def _step_reason(program: Program, system: System, history: History, singular: Mapping[str, bool]) -> str:
    failed = {name for name, column in history.columns.items() if not math.isfinite(column[-1])}
    steps = system.steps_in(history.years[-1])
    step = next(step for step in steps if failed.intersection(step.names))
    if adjustments := [name for name in step.names if name in program.adjustments]:
        return _steering_reason(program, history, step.names, adjustments)
    _refuse_singular_inputs(program.model, history, [other.names for other in steps if singular.get(other.names[0])])
    if isinstance(step, Assignment):
        return _equation_reason(program, program.model.quantities[step.name], history)
    return _loop_reason(program.model, system, step.names, history, singular)


def _steering_reason(program: Program, history: History, loop: Sequence[str], adjustments: Sequence[str]) -> str:
    """Why a steered loop failed. A steer is to blame only if the year can be computed without it."""
    trials = SteeringTrials(program, history, adjustments)
    singular: dict[str, bool] = {}
    unsteered = trials.unsteered(singular)
    if not all(math.isfinite(unsteered.columns[name][-1]) for name in loop if name not in program.hidden):
        return _step_reason(program, trials.system, unsteered, singular)
    return trials.why_not_steered()


def _refuse_singular_inputs(model: Model, history: History, singular_loops: Iterable[Sequence[str]]) -> None:
    """Treat a singular loop as bad input if conditions cover all its unknowns. Otherwise the cause is unknown."""
    guarded = {ref.name for condition in model.conditions for ref in refs(condition.holds.expr)}
    check_conditions(model, history, {name for loop in singular_loops if guarded.issuperset(loop) for name in loop})


def _loop_reason(
    model: Model, system: System, loop: Sequence[str], history: History, singular: Mapping[str, bool]
) -> str:
    members = listed((model.quantities[name].cited for name in filter(set(loop).__contains__, model.quantities)), 30)
    read = dict.fromkeys(ref for member in loop for ref in system.reads[member])
    inputs = [ref for ref in read if ref.name in model.quantities and (ref.lag or ref.name not in loop)]
    if singular.get(loop[0]):
        outcome = "has no solution that could be found, or no single one: its equations are singular"
    else:
        outcome = "did not converge: no solution was found from any starting guess"
    values = _values(inputs, history.in_year(history.years[-1]))
    return f"the loop of {members} {outcome}." + (f" Its inputs: {values}." if inputs else "")


def _failing_stage(program: Program, name: str, history: History) -> tuple[Shock | None, Expr, Lookup]:
    """The shock that left a name with no value (None if its equation did), the formula, and the values that it read.

    A shock that reads the name itself only passes on a value that was missing before it, and is not to blame then.
    """
    year = history.years[-1]
    known = history.in_year(year)
    values: dict[str, Value] = {}  # of the hidden stages, and of the name as the failing shock read it

    def lookup(ref: Ref) -> Value:
        return values[ref.name] if ref.name in values and not ref.lag else known(ref)

    equation = program.model.quantities[name].equation
    culprit, expr = None, equation.expr if equation else Ref(name)
    for n, stage in zip(program.shocks_on.get(name, ()), program.stages.get(name, ())):
        before = values[stage] = evaluate(program.equations[stage], lookup)
        shock = program.shocks[n]
        if shock.active(year):
            _, _, formula, _ = shock.applied(Ref(name), shock.amount if isinstance(shock.amount, float) else 0.0).args
            if math.isfinite(before) or Ref(name) not in refs(formula):
                culprit, expr, values[name] = shock, formula, before
    return culprit, expr, lookup


def _equation_reason(program: Program, quantity: Quantity, history: History) -> str:
    year = history.years[-1]
    culprit, expr, lookup = _failing_stage(program, quantity.name, history)
    inputs = f" Its inputs: {_values(refs(expr), lookup)}." if refs(expr) else ""
    if culprit:
        return f"the shock {culprit} ({culprit.where}) {_fault(expr, lookup)}.{inputs}"
    for need in quantity.needs:
        if evaluate(need.expr, lookup) != 1:
            read = refs(need.expr)
            if len(read) != 1:
                return f"{quantity.cited} needs {need.text}, and it had {_values(read, lookup)}."
            meaning = program.model.quantities[read[0].name].description
            value = float(lookup(read[0]))
            return (
                f"{quantity.cited} needs {need.text}, and it was {value:.2g} "
                f"({meaning}{', negative' if value < 0 else ''} in {year - max(read[0].lag, 0)}).{inputs}"
            )
    return f"{quantity.cited} {_fault(expr, lookup)}.{inputs}"


def _fault(expr: Expr, lookup: Lookup) -> str:
    """What went wrong in the innermost operation that has no finite value and matters to the result."""
    if not isinstance(expr, Op):
        return "has no finite value"
    values = [float(evaluate(arg, lookup)) for arg in expr.args]
    used = range(len(values))
    if expr.kind == "where" and not math.isnan(values[0]):
        chosen = 1 if values[0] else 2
        if not isinstance(expr.args[chosen], Op | Ref):
            return f"needs {show(expr.args[0])}"
        used = range(chosen, chosen + 1)
    for n in used:
        if math.isnan(values[n]) or (math.isinf(values[n]) and expr.kind not in COMPARISONS):
            return _fault(expr.args[n], lookup)
    if expr.kind == "div" and values[1] == 0:
        return f"divides by {show(expr.args[1])}, which was 0"
    if expr.kind in OPERATIONS and OPERATIONS[expr.kind].needs_positive and values[0] <= 0:
        return f"needs {show(expr.args[0], 1)} > 0 for {show(expr)}, and it was {values[0]:.4g}"
    return f"overflows in {show(expr)[:200]}"


def _values(read: Iterable[Ref], lookup: Lookup) -> str:
    texts = []
    for ref in read:
        value = float(lookup(ref))
        texts.append(f"{ref} = {value:.6g}" if math.isfinite(value) else f"{ref} has no value")
    return listed(texts, 24)
