"""Warnings about numbers that were probably typed in another unit, such as percent."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.expr import Ref
from define_cli.engine.model.model import Model, is_fraction
from define_cli.engine.model.shock import Shock
from define_cli.engine.run.single import derive
from define_cli.errors import DefineError
from define_cli.scenario.scenario import Scenario


def typed_levels(shock: Shock) -> list[float]:
    """The numbers of a shock that are in its target's unit."""
    if shock.kind == "path":
        return [value for _, value in shock.amount]
    if shock.kind == "expression":
        return [shock.amount.expr] if isinstance(shock.amount.expr, float) else []
    return [] if shock.kind == "scale" else [shock.amount]


def wrong_unit(model: Model, name: str, values: Iterable[float], where: str) -> list[str]:
    quantity = model.quantities[name]
    value = max(values, key=abs, default=0.0)
    if value > quantity.suspect_above:
        return [f"{where}: {name} = {value:g} is very large for its unit, {quantity.unit}. {quantity.hint}"]
    if not is_fraction(quantity.unit) or abs(value) < 1 or (abs(value) == 1 and quantity.unit != "1/year"):
        return []
    usual = _usual(model, name)
    # Debt can be more than all of a year's output, so a large share may pass 1 in earnest.
    if usual >= 0.3 and quantity.at_most > 1 and abs(value) <= 5 * usual:
        return []
    return [_percentage(name, value, where)]


def after_run(scenario: Scenario, history: History, went_wrong: bool) -> Iterator[str]:
    """What only a run shows: the values that formulas gave, and whether a bold setting was too bold."""
    model = scenario.model
    typed = [(name, [value], "[calibration]") for name, value in scenario.calibration.items()]
    typed += [(shock.target, levels, shock.where) for shock in scenario.shocks if (levels := typed_levels(shock))]
    blamed = {name for name, levels, where in typed if wrong_unit(model, name, levels, where)}
    for shock in scenario.shocks:
        # A share that is scaled past 1 is out of range, but is no percentage.
        if shock.kind == "expression" or (
            shock.kind == "scale" and not is_fraction(model.quantities[shock.target].unit)
        ):
            taken = zip(history.years, history.series(Ref(shock.target)).tolist())
            values = [value for year, value in taken if shock.active(year)]
            if shock.target not in blamed and (found := wrong_unit(model, shock.target, values, shock.where)):
                blamed.add(shock.target)
                yield from found
    for name, levels, where in typed if went_wrong else ():
        value = max(levels, key=abs)
        unwarned = is_fraction(model.quantities[name].unit) and name not in blamed
        # Past ten times the usual size, a hundredth of the number is nearer to that size than the number is.
        if unwarned and 0.05 <= abs(value) < 1 and abs(value) > 10 * _usual(model, name) > 0:
            yield _percentage(name, value, where)


def _usual(model: Model, name: str) -> float:
    """The size of a name's base-year value in the model's own calibration."""
    usual = model.quantities[name].value
    if usual is None:
        with suppress(DefineError):
            usual = derive(Program(model, ()), {})[name]
    return abs(usual or 0.0)


def _percentage(name: str, value: float, where: str) -> str:
    return (
        f"{where}: {name} = {value:g} means {100 * value:g}%, because rates and shares are fractions. "
        f"Did you mean {value / 100:g}?"
    )
