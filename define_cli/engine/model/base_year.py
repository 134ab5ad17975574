"""The system of equations that derives a model's base year from its free inputs."""

from functools import lru_cache

from define_cli.engine.language.expr import Expr, Ref, op, substitute
from define_cli.engine.language.indexed import without_lags
from define_cli.engine.model.equations import Equation, Equations, Indexed, Member
from define_cli.engine.model.families import Family
from define_cli.engine.model.model import Model, Quantity


def base_rule(model: Model, quantity: Quantity) -> Expr:
    if quantity.rule:
        return quantity.rule.expr
    expr = quantity.expr
    return 0.0 if expr is None or (model.start_at_zero and quantity.kind == "variable") else expr


@lru_cache(maxsize=4)
def follows_inputs_alone(model: Model) -> frozenset[str]:
    """The variables without a `value` or a `rule` that rest on parameters and exogenous values, and on no past.

    Their equations hold in the base year as in any other, so a start at zero is only a placeholder for them.
    """
    variables = set(model.quantities.where(lambda q: q.kind == "variable"))
    found = set(model.quantities.where(lambda q: q.kind == "variable" and q.value is None and not q.rule))
    equations = model.quantities.formulas("equation")
    found -= {name for name, _ in equations.only(found).readings(variables, lagged=True)}
    found -= equations.only(found).readers(variables - found)
    readers: dict[str, list[str]] = {}
    for name, ref in equations.only(found).readings(variables):
        readers.setdefault(ref.name, []).append(name)
    dropped = list(variables - found)
    while dropped:
        following = found.intersection(readers.get(dropped.pop(), ()))
        found -= following
        dropped += following
    return frozenset(found)


def previous_name(name: str) -> str:
    """The name that the base-year system gives to a quantity's `previous` value."""
    return f"{name} before the base year"


def base_equations(model: Model) -> Equations:
    """An equation without lags for each name that is not a free input."""
    equations: dict[str, Equation] = {}

    def in_base_year(ref: Ref) -> Expr:
        quantity = model.quantities[ref.name]
        if ref.lag <= 0:
            return Ref(ref.name)
        if quantity.previous:
            before = previous_name(ref.name)
            if before not in equations:
                equations[before] = 0.0  # lets a rule that reads its own result end up as a loop
                equations[before] = substitute(quantity.previous.expr, in_base_year)
            return Ref(before)
        if model.growth and _grows(quantity, model):
            return op("div", Ref(ref.name), substitute(model.growth.expr, lambda other: Ref(other.name)))
        return Ref(ref.name)

    moving = set(model.quantities.where(lambda q: q.previous or _grows(q, model)))
    for family in (family for family in model.quantities.families if "value" not in family.keys):
        if (whole := _whole_rule(model, family, moving)) is not None:
            equations.update(whole)
        else:
            for name in family.names:
                equations[name] = substitute(base_rule(model, model.quantities[name]), in_base_year)
    return Equations(equations)


def _grows(quantity: Quantity, model: Model) -> bool:
    return bool(model.growth) and quantity.unit in model.growing_units and quantity.kind != "parameter"


def _whole_rule(model: Model, family: Family, moving: set[str]) -> dict[str, Equation] | None:
    """A family's base-year rules as one indexed formula, or None if they must be written out for each member."""
    key = "rule" if "rule" in family.keys else "equation"
    if key == "equation" and (key not in family.keys or (model.start_at_zero and family.kind == "variable")):
        return dict.fromkeys(family.names, 0.0)
    if not model.quantities.keeps_whole(family, key) or (key == "equation" and family.keys.get("needs")):
        return None
    if moving and not family.keys[key].names_read(lagged=True).isdisjoint(moving):
        return None
    whole = Indexed(without_lags(family.keys[key].tree), family.entries[key].over)
    return {name: Member(whole, number) for name, number in zip(family.names, family.numbers(key))}
