"""Validates a scenario's files and merges them into one Scenario."""

from collections.abc import Sequence
from pathlib import Path

from define_cli import limits
from define_cli.engine.model.fields import Fields, as_year
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC
from define_cli.errors import InputError, argument, nearest, quoted, suggest, warn
from define_cli.scenario import catalog
from define_cli.scenario.entries.data import read_data
from define_cli.scenario.entries.industries import with_industries
from define_cli.scenario.entries.inputs import TOP_KEYS, read_inputs
from define_cli.scenario.entries.shocks import read_shocks
from define_cli.scenario.entries.steers import read_steers
from define_cli.scenario.entries.uncertainty import read_noise
from define_cli.scenario.overrides import (
    NO_OVERRIDES,
    Overrides,
    added_in_words,
    input_in_words,
    start_in_words,
    still_holding,
)
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Part, doubts, lineage, stored_part

_TABLES = ("calibration", "shock", "steer", "uncertainty", "draws", "noise", "industries", "data")
_STORED = ("model_folder", "overrides", "fitted_until")  # written into results, not by users
_MEANT = {"parameters": "calibration", "params": "calibration", "policy": "shock", "title": "name", "end_year": "end"}


def resolve(part: Part, overrides: Overrides = NO_OVERRIDES) -> Scenario:
    """Merge a scenario file with all the files that it extends."""
    return merge(lineage(part, *overrides.added), part, overrides)


def stored_scenario(label: str, text: str) -> Scenario:
    """The scenario whose resolved TOML is `text`, as a result or a job holds it."""
    part = stored_part(label, text)
    return merge([part], part)


def shock_ids(parts: Sequence[Part]) -> frozenset[str]:
    return frozenset(table.text("id") for part in parts for table in part.fields.tables("shock") if "id" in table)


def of_model(name: str | None) -> Scenario:
    """The scenario that changes nothing in a model, which is given by its name or its folder's path."""
    part = Part("baseline", Fields({"model": name} if name else {}, argument("model")), Path())
    warn(*doubts([part]))
    return resolve(part)


def merge(parts: Sequence[Part], top: Part, overrides: Overrides = NO_OVERRIDES) -> Scenario:
    """Merge the parts in order, without following their `extends`. `top` gives the label, name and description."""
    layers = model_layers(parts)
    diagnostics = [*doubts(parts), *(found for layer in layers for found in layer.diagnostics)]
    model = catalog.model_of(layers)
    for part in parts:
        _check_keys(part.fields, model)
    parts, amounts, overridden = _overridden(parts, overrides, model)
    model, industries, calibration, derived_at = with_industries(parts, layers, model, diagnostics)
    calibration, cited, uncertainty = read_inputs(parts, model, calibration, diagnostics)

    entries = [fields for part in parts for fields in part.fields.tables("shock")]
    noise = [fields for part in parts for fields in part.fields.tables("noise", ("target", "persistence", "sd"))]
    if len(entries) + len(noise) > limits.SHOCKS:
        raise top.fields.error(f"the scenario is past the limit of {limits.SHOCKS:,} shocks.")
    end = _end(parts, model)
    start = None if overrides.start is None else as_year(overrides.start, argument("start"))
    shocks, moved_to = read_shocks(parts, model, amounts, start, diagnostics)
    inputs = [*calibration.items(), *((shock.id, shock.amount) for shock in shocks if shock.kind in NUMERIC)]
    stored = still_holding(top.fields.texts("overrides"), inputs, start_moved=moved_to is not None)
    overridden += [] if moved_to is None else [start_in_words(moved_to)]
    steers = read_steers(parts, model, diagnostics)
    data = read_data(parts, model, diagnostics)
    scenario = Scenario(
        label=top.label,
        name=top.fields.text("name", ""),
        description=top.fields.text("description", ""),
        model=model,
        layers=layers,
        industries=industries,
        end=end,
        calibration=calibration,
        shocks=shocks,
        steers=steers,
        uncertainty=uncertainty,
        noise=tuple(read_noise(fields, model) for fields in noise),
        diagnostics=tuple(diagnostics),
        overrides=tuple(
            dict.fromkeys([*stored, *(added_in_words(part.label) for part in overrides.added), *overridden])
        ),
        place=top.fields.where,
        given=(top.operand, *_as_options(overrides)),
        start_moved=moved_to is not None,
        derived_at=derived_at,
        cited=cited,
        data=data,
        fitted_until=top.fields.year("fitted_until")
        if "fitted_until" in top.fields and not overridden and not overrides.added
        else None,
        own_caveats=tuple(
            dict.fromkeys(filter(None, (text for part in parts for text in part.fields.texts("caveat"))))
        ),
    )
    for name, value in derived_at.items():
        if name in uncertainty or calibration.get(name, model.quantities[name].value) != value:
            key = "uncertainty" if name in uncertainty else "calibration"
            tables = [part.fields.table(key) for part in parts if name in part.fields.table(key)]
            scenario.check_can_vary(name, (tables[-1] if tables else top.fields).where)
    _check_targets(scenario, noise)
    if len(scenario.program.names) * len(scenario.years) > limits.RESULT_VALUES:
        raise top.fields.error(f"the result is past the limit of {limits.RESULT_VALUES:,} values. End earlier.")
    return scenario


def _as_options(overrides: Overrides) -> list[str]:
    options = [f"{argument('inputs')} {name}={value:.15g}" for name, value in overrides.inputs.items()]
    options += [f"{argument('with_scenarios')} {part.operand}" for part in overrides.added]
    years = {"start": overrides.start, "end": overrides.end}
    return options + [f"{argument(key)} {year}" for key, year in years.items() if year is not None]


def _check_keys(fields: Fields, model: Model) -> None:
    for key in fields.data:
        if key in (*TOP_KEYS, *_TABLES, *_STORED):
            continue
        if key in model.quantities:
            advice = "Put it under [calibration], or make it the target of a [[shock]]."
        elif key in ("target", "from", "to", "value", "scale", "add", "path", "file", "expression"):
            advice = "It belongs in a table that starts with the line [[shock]]."
        elif key in ("instrument", "persistence", "observed"):
            advice = "It belongs in a table that starts with the line [[steer]]."
        else:
            advice = suggest(_MEANT.get(nearest(key, [*TOP_KEYS, *_TABLES, *_MEANT]) or "", key), TOP_KEYS + _TABLES)
        raise fields.error(f"unknown key {quoted(key)}. {advice}")


def model_layers(parts: Sequence[Part]) -> tuple[Layer, ...]:
    """Find the layers of the model that the files name.

    Files may name different models if one extends the other, and the extension is then used. That holds for a user's
    model and for shipped extensions of the default model; other shipped extensions describe another economy.
    """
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
        serves = len(short) == len(long) or not catalog.is_shipped(long[-1]) or long[0].name == catalog.DEFAULT_MODEL
        if short and not (same and serves):
            raise fields.error(
                f'it names the model "{layers[-1].name}", and {chooser} names "{chosen[-1].name}". '
                "Files that extend each other must name one model."
            )
        chosen, chooser = long, fields.where if long is layers else chooser
    return chosen or catalog.find_layers(catalog.DEFAULT_MODEL, Path(), "")


def _embedded(fields: Fields) -> Layer:
    name, texts = fields.text("name"), fields.table("files")
    return Layer(name, f"{fields.where} ({name})", tuple((file, texts.text(file)) for file in texts.data))


def _overridden(
    parts: Sequence[Part], overrides: Overrides, model: Model
) -> tuple[list[Part], dict[str, float], list[str]]:
    """Return the parts with overrides appended as further parts, the shocks' amounts by id, and the inputs in words."""
    own = shock_ids(parts)
    free = {name for name in overrides.inputs if name in model.quantities and model.quantities[name].value is not None}
    # A free input's name keeps meaning the input, even if a shock has it as its id.
    amounts = {name: value for name, value in overrides.inputs.items() if name in own - free}
    inputs = {name: v for name, v in overrides.inputs.items() if name in free or name not in own | overrides.shock_ids}
    for name in inputs.keys() - model.quantities.keys():
        if match := nearest(name, own):
            raise InputError(
                f'{argument("inputs")}: {quoted(name)} is not a free input. Did you mean the id "{match}"?'
            )
    words = [input_in_words(name, value) for name, value in {**inputs, **amounts}.items()]
    parts = list(parts)
    if inputs:
        parts.append(Part("", Fields({"calibration": inputs}, argument("inputs")), Path()))
    if overrides.end is not None:
        parts.append(Part("", Fields({"end": overrides.end}, argument("end")), Path()))
    return parts, amounts, words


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


def _check_targets(scenario: Scenario, noise: Sequence[Fields]) -> None:
    """Refuses a shock or noise on a parameter that the yearly equations never look at."""
    model = scenario.model
    targets = {fields.text("target"): fields.where for fields in reversed(noise)}
    targets |= {shock.target: shock.where for shock in reversed(scenario.shocks)}
    parameters = [name for name in targets if model.quantities.family_of[name].kind == "parameter"]
    if not parameters:
        return
    readers = scenario.program.readers(parameters)
    for name in parameters:
        if not readers[name] and (model.rule_readers(name) or model.readers(name)):
            if model.quantities[name].value is None:
                advice = "It is derived; change the inputs that it comes from under [calibration]."
            else:
                advice = f"Set it under [calibration] instead, as in {name} = {model.quantities[name].value:g}."
            raise InputError(
                f'{targets[name]}: only the calibration reads "{name}", so a shock would do nothing. {advice}'
            )
