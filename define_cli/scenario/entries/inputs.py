"""What a scenario's files say of the model's free inputs: their values, their distributions and their joint draws."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.expr import refs
from define_cli.engine.model.fields import OPENING_STOCKS, Fields
from define_cli.engine.model.model import Model, Quantity
from define_cli.errors import InputError, listed
from define_cli.scenario import catalog
from define_cli.scenario.entries import draws
from define_cli.scenario.entries.uncertainty import Uncertain, read_distribution
from define_cli.scenario.sources import Part

REMOVED_INPUT = Code("removed-input", "note", "An input that the model has removed is not drawn.")
DRAWN_OVER = Code("drawn-over", "warning", "A later file draws an input far from the value that an earlier file sets.")
TOP_KEYS = ("name", "description", "caveat", "model", "extends", "start", "end")


class Cited(NamedTuple):
    """A value with its source. The source holds only while the input has this value."""

    value: float
    source: str


class Inputs(NamedTuple):
    calibration: dict[str, float]
    cited: dict[str, Cited]
    uncertainty: dict[str, Uncertain]


def read_inputs(
    parts: Sequence[Part], model: Model, calibration: Mapping[str, float], diagnostics: list[Diagnostic]
) -> Inputs:
    """Read the files' inputs on top of `calibration`. The last file to name an input decides whether it is drawn."""
    inputs = Inputs(dict(calibration), {}, {})
    set_by: dict[str, Part] = {}
    drawn_by: dict[str, Part] = {}
    for part in parts:
        table = part.fields.table("calibration")
        set_by |= dict.fromkeys(table.data, part)
        for name in table.data:
            free_input(model, name, table.where)
            inputs.cited.pop(name, None)
            inputs.uncertainty.pop(name, None)
            if isinstance(table.data[name], Mapping) and table.data[name].keys() & {"value", "source"}:
                entry = Fields(table.data[name], f"{table.where}, {name}", ("value", "source"))
                inputs.cited[name] = Cited(entry.number("value"), entry.text("source", ""))
            inputs.calibration[name] = inputs.cited[name].value if name in inputs.cited else table.number(name)
        drawn: dict[str, str] = {}
        for name, spread, where in _drawn(part, model, inputs.uncertainty):
            if name in model.removed:
                said = f'{where}: the model "{model.name}" has no {name}, so it is not drawn.'
                diagnostics.append(REMOVED_INPUT(said, name))
                continue
            if drawn.setdefault(name, where) != where:
                raise InputError(f'{where}: "{name}" is also drawn in {drawn[name]}. Keep one.')
            inputs.uncertainty[name], drawn_by[name] = spread, part
    for name, spread in inputs.uncertainty.items():
        if name in set_by and drawn_by[name] is not set_by[name] and not spread.covers(inputs.calibration[name]):
            said = (
                f"{set_by[name].fields.where} sets {name} = {inputs.calibration[name]:g}, but random draws ignore "
                f"that: {drawn_by[name].fields.where} comes later, and draws it from {spread}. "
                "To keep the value, reverse the order of the two."
            )
            diagnostics.append(DRAWN_OVER(said, name))
    return inputs


def _drawn(part: Part, model: Model, so_far: Mapping[str, Uncertain]) -> Iterator[tuple[str, Uncertain, str]]:
    """Yield each input that a file draws, with its distribution or column, and its place for messages."""
    table = part.fields.table("uncertainty")
    for name in table.data:
        if name not in model.removed:
            free_input(model, name, table.where)
        yield name, read_distribution(table, name), table.where
    for fields in part.fields.tables("draws", draws.KEYS):
        taken = {*model.quantities, *(earlier.name for earlier in draws.tables_of(so_far))}
        for name, column in draws.read_draws(fields, part, taken).items():
            try:
                if name not in model.removed:
                    free_input(model, name, fields.where)
            except InputError as error:
                way_out = " To leave this column out, list the others in columns = [...]." * ("file" in fields)
                raise InputError(f"{error}{way_out}") from None
            yield name, column, fields.where


def free_input(model: Model, name: str, where: str) -> Quantity:
    if name == "base_year" and name not in model.quantities:
        raise InputError(
            f"{where}: the base year, {model.base_year}, is the year that the model is calibrated to, and no input. "
            'To come closer to today, steer it on observed data, as the scenario "history_2025" does.'
        )
    if name in TOP_KEYS and name not in model.quantities:
        raise InputError(f'{where}: "{name}" is not an input. It goes at the top of the file, before any table.')
    if name in model.removed:
        own = [lever.input for lever in model.levers.values() if lever.input]
        others = f" Its levers are on {listed(own)}." if own else ""
        raise InputError(f'{where}: the model "{model.name}" has removed "{name}", so it cannot be set.{others}')
    quantity = model.quantity(name, where)
    if quantity.value is None:
        formula = quantity.rule or quantity.equation
        read = dict.fromkeys(ref.name for ref in refs(formula.expr)) if formula else {}
        free = [other for other in read if model.quantities[other].value is not None]
        instead = f"Set an input that it comes from ({listed(free)}), or change" if free else "Change"
        raise InputError(
            f'{where}: "{name}" is derived, not a free input. '
            f'{instead} it from a year on with a [[shock]] whose target = "{name}".{_on_opening(model, quantity)}'
        )
    return quantity


def _on_opening(model: Model, quantity: Quantity) -> str:
    """Advice on giving a stock an opening value, if its model states none; otherwise empty."""
    equations = (reader.equation.expr for reader in model.readers(quantity.name) if reader.equation)
    is_lagged = any(ref.name == quantity.name and ref.lag > 0 for expr in equations for ref in refs(expr))
    if quantity.rule or not is_lagged:
        return ""
    shipped = quantity.file.startswith(tuple(f"models/{name}/" for name in catalog.model_names()))
    extension = " For a shipped model, that is the folder of your own model that extends it." * shipped
    return f" {OPENING_STOCKS}{extension} With a value there, it is a free input."
