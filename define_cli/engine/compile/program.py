"""A model with its shocks, as two systems of equations: one derives the base year, one steps the years."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache

from define_cli.engine.compile.system import System
from define_cli.engine.language.evaluate import History, evaluate
from define_cli.engine.language.expr import BASE, Expr, Ref, refs
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.model.base_year import base_equations
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Shock
from define_cli.engine.model.steer import Steer


def size_name(index: int) -> str:
    """The constant that holds a numeric shock's amount, so that it can vary without compiling again."""
    return f"size of shock {index}"


@lru_cache(maxsize=16)
def base_system(model: Model) -> System:
    """No shock reaches the base year, so all scenarios of a model share it."""
    equations = base_equations(model)
    return System(equations, list(equations))


class Program:
    """Names that the program adds contain a space, so none can collide with a model's."""

    def __init__(self, model: Model, shocks: Sequence[Shock], steers: Sequence[Steer] = ()) -> None:
        self.model = model
        self.steers = tuple(steers)
        self.shocks = tuple(shocks)
        self.sizes = {size_name(n): shock.amount for n, shock in enumerate(shocks) if shock.kind in NUMERIC}
        self.shocks_on: dict[str, list[int]] = {}
        for n, shock in enumerate(shocks):
            self.shocks_on.setdefault(shock.target, []).append(n)
        # The names that change over a run: every variable, and the shocked parameters.
        self.names = [n for n, q in model.quantities.items() if q.kind != "parameter" or n in self.shocks_on]
        self.equations: dict[str, Expr] = {}
        # Each shock adds a stage: a hidden equation for the target's value without it.
        self.stages: dict[str, list[str]] = {}
        for name in self.names:
            expr = model.quantities[name].expr
            expr = Ref(name, BASE) if expr is None else expr
            for n in self.shocks_on.get(name, ()):
                stage = f"{name} before shock {n}"
                self.stages.setdefault(name, []).append(stage)
                self.equations[stage] = expr
                expr = shocks[n].applied(Ref(stage), Ref(size_name(n)))
            self.equations[name] = expr
        self.hidden = {stage for stages in self.stages.values() for stage in stages}

    @cached_property
    def years(self) -> System:
        return System(self.equations, self.names, self.hidden)

    @property
    def base(self) -> System:
        return base_system(self.model)

    def inputs(self, calibration: Mapping[str, Value]) -> dict[str, Value]:
        """The free inputs and the sizes of shocks, with `calibration` laid over them."""
        own = {name: q.value for name, q in self.model.quantities.items() if q.value is not None}
        return {**own, **self.sizes, **calibration}

    def reads(self, name: str) -> list[Ref]:
        """What goes into a name: the inputs of its equation and of its shocks."""
        parts = [*self.stages.get(name, ()), name]
        found = dict.fromkeys(ref for part in parts for ref in refs(self.equations[part]))
        return [ref for ref in found if ref.name not in self.hidden]

    def compute(self, name: str, lookup: Callable[[Ref], Value], without: int | None = None) -> Value:
        """A name's value from those of its inputs: its equation, then each shock but the one numbered `without`."""
        stages = self.stages.get(name, [])
        value = evaluate(self.equations[stages[0] if stages else name], lookup)
        for n, stage, result in zip(self.shocks_on.get(name, ()), stages, [*stages[1:], name]):
            if n != without:
                value = evaluate(self.equations[result], _overlay(lookup, Ref(stage), value))
        return value

    def history(self, years: range, columns: Mapping[str, Array], parameters: Mapping[str, float]) -> History:
        return History(years, columns, {**parameters, **self.sizes})


def _overlay(lookup: Callable[[Ref], Value], ref: Ref, value: Value) -> Callable[[Ref], Value]:
    return lambda other: value if other == ref else lookup(other)
