"""Validates a scenario's files and merges them into one Scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from define_cli import limits
from define_cli.engine.language.expr import BASE, refs
from define_cli.engine.language.formula import Parser
from define_cli.engine.model.build import Layer
from define_cli.engine.model.entries import MissingValueError
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model, Quantity
from define_cli.errors import InputError, listed, nearest, quoted, suggest
from define_cli.scenario import catalog
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.shocks import read_shock
from define_cli.scenario.sources import Part, doubts, lineage
from define_cli.scenario.uncertainty import Distribution, read_distribution, read_noise

_TOP = ("name", "description", "model", "extends", "end")
_TABLES = ("calibration", "shock", "uncertainty", "noise", "industries", "model_folder")
_MEANT = {"parameters": "calibration", "params": "calibration", "policy": "shock", "title": "name", "end_year": "end"}


def resolve(part: Part, inputs: Mapping[str, Any] | None = None, end: int | None = None) -> Scenario:
    """A file with all that it extends. `inputs` and `end` are laid over them."""
    parts = lineage(part)
    if inputs:
        parts.append(Part("", Fields({"calibration": inputs}, "--set"), Path()))
    if end is not None:
        parts.append(Part("", Fields({"end": end}, "--end"), Path()))
    return merge(parts, part)


def of_model(name: str | None) -> Scenario:
    """A model as it is, by its name or its folder's path."""
    return resolve(Part("baseline", Fields({"model": name or catalog.DEFAULT_MODEL}, "--model"), Path()))


def merge(parts: Sequence[Part], top: Part) -> Scenario:
    """The parts in order, whatever they extend. `top` gives the names."""
    layers = _layers(parts)
    warnings = [*doubts(parts), *(warning for layer in layers for warning in layer.warnings)]
    model = catalog.model_of(layers)
    for part in parts:
        _check_keys(part.fields, model)
    model, industries, calibration = _with_industries(parts, layers, model, warnings)
    uncertainty: dict[str, Distribution] = {}
    for part in parts:
        table = part.fields.table("calibration")
        for name in table.data:
            calibration[free_input(model, name, table.where).name] = table.number(name)
            uncertainty.pop(name, None)  # a later file's fixed value wins over an earlier one's distribution
        table = part.fields.table("uncertainty")
        for name in table.data:
            uncertainty[free_input(model, name, table.where).name] = read_distribution(table, name)

    entries = [(fields, part.folder) for part in parts for fields in part.fields.tables("shock")]
    noise = [fields for part in parts for fields in part.fields.tables("noise", ("target", "persistence", "sd"))]
    if len(entries) + len(noise) > limits.SHOCKS:
        raise top.fields.error(f"the scenario is past the limit of {limits.SHOCKS:,} shocks.")
    parser = Parser(model.sets)
    scenario = Scenario(
        label=top.label,
        name=top.fields.text("name", ""),
        description=top.fields.text("description", ""),
        model=model,
        layers=layers,
        industries=industries,
        end=_end(parts, model),
        calibration=calibration,
        shocks=tuple(read_shock(fields, folder, model, parser, warnings) for fields, folder in entries),
        uncertainty=uncertainty,
        noise=tuple(read_noise(fields, model) for fields in noise),
        warnings=tuple(warnings),
    )
    _check_targets(scenario, [*(fields for fields, _ in entries), *noise])
    if len(scenario.program.names) * len(scenario.years) > limits.RESULT_VALUES:
        raise top.fields.error(f"the result is past the limit of {limits.RESULT_VALUES:,} values. End earlier.")
    return scenario


def free_input(model: Model, name: str, where: str) -> Quantity:
    if name in _TOP and name not in model.quantities:
        raise InputError(f'{where}: "{name}" is not an input. It goes at the top of the file, before any table.')
    quantity = model.quantity(name, where)
    if quantity.value is None:
        formula = quantity.rule or quantity.equation
        read = dict.fromkeys(ref.name for ref in refs(formula.expr)) if formula else {}
        free = [other for other in read if model.quantities[other].value is not None]
        instead = f"Set an input that it comes from ({listed(free)}), or change" if free else "Change"
        raise InputError(
            f'{where}: "{name}" is derived, not a free input. '
            f'{instead} it from a year on with a [[shock]] whose target = "{name}".'
        )
    return quantity


def _check_keys(fields: Fields, model: Model) -> None:
    for key in fields.data:
        if key in _TOP or key in _TABLES:
            continue
        if key in model.quantities:
            advice = "Put it under [calibration], or make it the target of a [[shock]]."
        elif key in ("target", "from", "to", "value", "scale", "add", "path", "file", "expression"):
            advice = "It belongs in a table that starts with the line [[shock]]."
        else:
            advice = suggest(_MEANT.get(nearest(key, [*_TOP, *_TABLES, *_MEANT]) or "", key), _TOP + _TABLES)
        raise fields.error(f"unknown key {quoted(key)}. {advice}")


def _layers(parts: Sequence[Part]) -> tuple[Layer, ...]:
    """The model that the files name. A user's model also serves the scenarios of the models that it extends."""
    chosen: tuple[Layer, ...] = ()
    chooser = ""
    for fields, folder in ((part.fields, part.folder) for part in parts):
        if embedded := [_embedded(table) for table in fields.tables("model_folder", ("name", "files"))]:
            layers = catalog.under(embedded)
        elif "model" in fields:
            layers = catalog.find_layers(fields.text("model"), folder, fields.where)
        else:
            continue
        short, long = sorted((chosen, layers), key=len)
        same = all(a.files == b.files for a, b in zip(short, long))
        if short and not (same and (len(short) == len(long) or not catalog.is_shipped(long[-1]))):
            raise fields.error(
                f'it names the model "{layers[-1].name}", and {chooser} names "{chosen[-1].name}". '
                "Files that extend each other must name one model."
            )
        chosen, chooser = long, fields.where if long is layers else chooser
    return chosen or catalog.find_layers(catalog.DEFAULT_MODEL, Path(), "")


def _embedded(fields: Fields) -> Layer:
    name, texts = fields.text("name"), fields.table("files")
    return Layer(name, f"{fields.where} ({name})", tuple((file, texts.text(file)) for file in texts.data))


def _with_industries(
    parts: Sequence[Part], layers: tuple[Layer, ...], model: Model, warnings: list[str]
) -> tuple[Model, dict[str, str], dict[str, float]]:
    """The model with the scenario's own industries, their labels, and the inputs that their files give."""
    part = next((part for part in reversed(parts) if "industries" in part.fields), None)
    if part is None:
        return model, {}, {}
    from define_cli.scenario.tables.industries import read_industries, value_stems

    found = read_industries(part, model)
    warnings += found.warnings
    tables = [other.fields.table("calibration") for other in parts]
    given = {name: table.number(name) for table in tables for name in table.data} | found.values
    try:
        return catalog.model_of(layers, found.labels, given), found.labels, found.values
    except MissingValueError as error:
        raise part.fields.table("industries").error(
            f'there is no value for {error}. The file named by "values" needs a row for each industry, '
            f"and can have the columns {listed(value_stems(model), 30)}."
        ) from None


def _end(parts: Sequence[Part], model: Model) -> int:
    fields = next((part.fields for part in reversed(parts) if "end" in part.fields), None)
    if fields is None:
        return model.end
    end = fields.year("end")
    if end <= model.base_year:
        raise fields.error(f'"end" is {end}, and must be after the base year, {model.base_year}.')
    if end > model.base_year + limits.HORIZON:
        raise fields.error(f'"end" is {end}, past the limit of {limits.HORIZON:,} years after the base year.')
    return end


def _check_targets(scenario: Scenario, tables: Sequence[Fields]) -> None:
    """Refuses a shock or noise on a parameter that the yearly equations never look at."""
    model = scenario.model
    targets = {fields.text("target"): fields for fields in reversed(tables)}
    parameters = [name for name in targets if model.quantities[name].kind == "parameter"]
    if not parameters:
        return
    read = {
        ref.name
        for name, inputs in scenario.program.years.reads.items()
        for ref in inputs
        if ref.lag != BASE and ref.name != name
    }
    for name in parameters:
        if name not in read and (model.rule_readers(name) or model.readers(name)):
            if model.quantities[name].value is None:
                advice = "It is derived; change the inputs that it comes from under [calibration]."
            else:
                advice = f"Set it under [calibration] instead, as in {name} = {model.quantities[name].value:g}."
            raise targets[name].error(f'only the calibration reads "{name}", so a shock would do nothing. {advice}')
