"""The system of equations that derives a model's base year from its free inputs."""

from define_cli.engine.language.expr import Expr, Ref, op, substitute
from define_cli.engine.model.model import Model, Quantity


def base_rule(model: Model, quantity: Quantity) -> Expr:
    if quantity.rule:
        return quantity.rule.expr
    expr = quantity.expr
    return 0.0 if expr is None or (model.start_at_zero and quantity.kind == "variable") else expr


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
