"""The system of equations that derives a model's base year from its free inputs."""

from define_cli.engine.language.expr import Expr, Ref, op, refs, substitute
from define_cli.engine.model.model import Model, Quantity


def base_rule(model: Model, quantity: Quantity) -> Expr:
    if quantity.rule:
        return quantity.rule.expr
    expr = quantity.expr
    return 0.0 if expr is None or (model.start_at_zero and quantity.kind == "variable") else expr


def follows_inputs_alone(model: Model) -> set[str]:
    """The variables without a `value` or a `rule` that rest on parameters and exogenous values, and on no past.

    Their equations hold in the base year as in any other, so a start at zero is only a placeholder for them.
    """
    readers: dict[str, list[str]] = {}
    found, dropped = set(), []
    for name, q in model.quantities.items():
        if q.kind == "variable" and q.equation:
            read = [ref for ref in refs(q.equation.expr) if model.quantities[ref.name].kind == "variable"]
            if q.value is not None or q.rule or any(ref.lag for ref in read):
                dropped.append(name)
                continue
            found.add(name)
            for ref in read:
                readers.setdefault(ref.name, []).append(name)
    while dropped:
        following = found.intersection(readers.get(dropped.pop(), ()))
        found -= following
        dropped += following
    return found


def previous_name(name: str) -> str:
    """What the system calls a name's `previous`."""
    return f"{name} before the base year"


def base_equations(model: Model) -> dict[str, Expr]:
    """An equation without lags for each name that is not a free input."""
    equations: dict[str, Expr] = {}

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
        if model.growth and quantity.unit in model.growing_units and quantity.kind != "parameter":
            return op("div", Ref(ref.name), substitute(model.growth.expr, lambda other: Ref(other.name)))
        return Ref(ref.name)

    for quantity in model.quantities.values():
        if quantity.value is None:
            equations[quantity.name] = substitute(base_rule(model, quantity), in_base_year)
    return equations
