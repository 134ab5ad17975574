"""A model with its shocks and steers, as two systems of equations: one derives the base year, one steps the years."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, cast

from define_cli.engine.compile.system import System
from define_cli.engine.language.evaluate import History, evaluate
from define_cli.engine.language.expr import BASE, Expr, Op, Ref, op, refs
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.model.base_year import base_equations
from define_cli.engine.model.equations import Equation, Equations
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Shock
from define_cli.engine.model.steer import Steer, adjustment_names, with_adjustments

if TYPE_CHECKING:
    from define_cli.engine.arrays.system import ArraySystem


def size_name(index: int) -> str:
    """The constant that holds a numeric shock's amount, so that it can vary without compiling again."""
    return f"size of shock {index}"


@lru_cache(maxsize=16)
def base_system(model: Model) -> System:
    """The system that derives the base year. No shock reaches that year, so all scenarios of a model share it."""
    equations = base_equations(model)
    return System(equations, list(equations))


@lru_cache(maxsize=4)
def _base_on_arrays(model: Model) -> "ArraySystem":
    return _on_arrays(base_equations(model), ())


def _on_arrays(equations: Equations, hidden: Collection[str]) -> "ArraySystem":
    from define_cli.engine.arrays.system import ArraySystem  # a small model starts sooner without it

    return ArraySystem(equations, hidden)


@lru_cache(maxsize=4)
def year_system(equations: tuple[tuple[str, Expr], ...], hidden: frozenset[str]) -> System:
    """The system that steps the years, shared by scenarios that differ only in calibration and sizes of shocks."""
    return System(dict(equations), [name for name, _ in equations if name not in hidden], hidden)


# The visitors of a laboratory have many sets of levers between them, and a small system takes little memory.
_small_year_system = lru_cache(maxsize=128)(year_system.__wrapped__)
_SMALL = 1_000  # equations


def _with_named_numbers(expr: Expr, numbers: dict[str, float]) -> Expr:
    """Return an expression in which each number is a constant, and add its name and value to `numbers`."""
    if type(expr) is Op:
        if expr.kind in ("during", "path"):
            return expr
        return Op(expr.kind, tuple([_with_named_numbers(arg, numbers) for arg in expr.args]))
    if type(expr) is Ref:
        return expr
    numbers[name := f"number {len(numbers)} of the shocks"] = cast("float", expr)
    return Ref(name)


class Program:
    """A model's equations with its shocks and steers written into them.

    Each shock or steer on a name adds a stage: a hidden equation for the name's value before it. Shocks come first.
    `adjustments` has each steer by the name of its adjustment, which is a quantity of `model`. All other names that the
    program adds contain a space, so none can collide with a model's.

    A large model runs `on_arrays`. Its `years` and `base` write every equation out, which only an explanation needs.
    """

    def __init__(self, model: Model, shocks: Sequence[Shock], steers: Sequence[Steer] = ()) -> None:
        self.model = with_adjustments(model, steers)
        self.shocks, self.steers = tuple(shocks), tuple(steers)
        self.adjustments = dict(zip(adjustment_names(self.model), steers))
        self.sizes = {size_name(n): shock.amount for n, shock in enumerate(shocks) if shock.kind in NUMERIC}
        self.shocks_on: dict[str, list[int]] = {}
        for n, shock in enumerate(shocks):
            self.shocks_on.setdefault(shock.target, []).append(n)
        self.adjustments_on: dict[str, list[str]] = {}
        for name, steer in self.adjustments.items():
            self.adjustments_on.setdefault(steer.instrument, []).append(name)
        # The names that change over a run: every variable, and the parameters that are shocked or adjusted.
        changed = {*self.shocks_on, *self.adjustments_on}
        moving = changed.union(self.model.variables)
        self.names = [name for name in self.model.quantities if name in moving]
        self.stages: dict[str, list[str]] = {}
        own = self.model.equations.given
        self._given: dict[str, Equation] = {}
        for name in self.names:
            if name in own and name not in changed:
                self._given[name] = own[name]
            else:
                self._add_equation(name, own.get(name, Ref(name, BASE)))
        self.equations = Equations(self._given, self.model.equations)
        self.hidden = {stage for stages in self.stages.values() for stage in stages}
        for steer in steers:
            self._check_reach(steer)

    def _add_equation(self, name: str, own: Equation) -> None:
        expr = self.adjustments[name].equation(name) if name in self.adjustments else own
        for n in self.shocks_on.get(name, ()):
            expr = self.shocks[n].applied(self._stage(name, f"shock {n}", expr), Ref(size_name(n)))
        for adjustment in self.adjustments_on.get(name, ()):
            expr = self.adjustments[adjustment].applied(self._stage(name, adjustment, expr), Ref(adjustment))
        self._given[name] = expr

    def _stage(self, name: str, change: str, expr: Equation) -> Ref:
        stage = f"{name} before {change}"
        self.stages.setdefault(name, []).append(stage)
        self._given[stage] = expr
        return Ref(stage)

    def _check_reach(self, steer: Steer) -> None:
        """Refuses a steer whose target does not depend on its instrument within the year."""
        reached, seen = [steer.target], {steer.target, *self.adjustments}
        for name in reached:
            if name == steer.instrument:
                return
            for ref in refs(self.equations.get(name, 0.0)):
                if not ref.lag and ref.name not in seen:
                    seen.add(ref.name)
                    reached.append(ref.name)
        raise steer.powerless("within the year: no equation leads from the one to the other without a lag")

    @cached_property
    def years(self) -> System:
        return year_system(tuple(self.equations.items()), frozenset(self.hidden))

    @cached_property
    def single_years(self) -> tuple[System, dict[str, float]]:
        """`years` for a single run, and the values of its further constants: the numbers in the shocks' formulas.

        A lever that stands in a formula then moves without compiling again. A formula in a loop keeps its numbers,
        since they can change how the loop is solved.
        """
        equations, numbers = dict(self.equations.items()), dict[str, float]()
        if len(equations) > _SMALL:
            return self.years, {}
        named = {}
        for name, shocks in self.shocks_on.items():
            for n, result in zip(shocks, [*self.stages[name][1:], name]):
                if self.shocks[n].kind == "expression":
                    first, last, during, before = cast("Op", equations[result]).args
                    named[result] = Op("during", (first, last, _with_named_numbers(during, numbers), before))
        system = _small_year_system(tuple((equations | named).items()), frozenset(self.hidden))
        if any(name in named for loop in system.loops for name in loop):
            return _small_year_system(tuple(equations.items()), frozenset(self.hidden)), {}
        return system, numbers

    @property
    def base(self) -> System:
        return base_system(self.model)

    @cached_property
    def on_arrays(self) -> "ArraySystem":
        return _on_arrays(self.equations, self.hidden)

    @property
    def order(self) -> list[str]:
        """The names in an order in which they can be computed, but for the loops."""
        return self.on_arrays.order(self.model.end) if self.model.is_large else self.years.order

    @property
    def base_on_arrays(self) -> "ArraySystem":
        return _base_on_arrays(self.model)

    def inputs(self, calibration: Mapping[str, Value]) -> dict[str, Value]:
        """The free inputs and the sizes of shocks, with `calibration` laid over them."""
        return {**self.model.inputs, **self.sizes, **calibration}

    def reads(self, name: str) -> list[Ref]:
        """What goes into a name: the inputs of its equation, its shocks and its steers."""
        parts = [*self.stages.get(name, ()), name]
        found = dict.fromkeys(ref for part in parts for ref in refs(self.equations[part]))
        return [ref for ref in found if ref.name not in self.hidden]

    def readers(self, names: Collection[str]) -> dict[str, list[str]]:
        """For each name, the others whose equation, shocks or steers read it in any year but the base year."""
        owner = {stage: name for name, stages in self.stages.items() for stage in stages}
        found: dict[str, dict[str, None]] = {name: {} for name in names}
        for part, ref in self.equations.readings(names):
            if ref.lag != BASE and (reader := owner.get(part, part)) != ref.name:
                found[ref.name][reader] = None
        return {name: list(readers) for name, readers in found.items()}

    def compute(self, name: str, lookup: Callable[[Ref], Value], without: int | None = None) -> Value:
        """A name's value from those of its inputs: its equation, each shock but that numbered `without`, its steers.

        In its steered years an adjustment does not follow from inputs, and is taken as `lookup` gives it.
        """
        if name in self.adjustments:
            first, last, _, _, otherwise = self.adjustments[name].equation(name).args
            return evaluate(op("during", first, last, Ref(name), otherwise), lookup)
        stages = self.stages.get(name, [])
        value = evaluate(self.equations[stages[0] if stages else name], lookup)
        changes = [*self.shocks_on.get(name, ()), *self.adjustments_on.get(name, ())]
        for change, stage, result in zip(changes, stages, [*stages[1:], name]):
            if change != without:
                value = evaluate(self.equations[result], _overlay(lookup, Ref(stage), value))
        return value

    def history(self, years: range, columns: Mapping[str, Array], parameters: Mapping[str, float]) -> History:
        return History(years, columns, {**parameters, **self.sizes}, self.model.past.values)


def _overlay(lookup: Callable[[Ref], Value], ref: Ref, value: Value) -> Callable[[Ref], Value]:
    return lambda other: value if other == ref else lookup(other)
