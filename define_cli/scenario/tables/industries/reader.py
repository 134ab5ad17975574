"""Reads a scenario's [industries] table into the inputs of an input-output model.

The names of those inputs are Model 3IO-PC's: w and mu, and pr, B_c and B_g for each industry.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.operations import Array
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed
from define_cli.scenario.sources import Part, beside
from define_cli.scenario.tables.choice import read_select
from define_cli.scenario.tables.industries.coefficients import (
    DOUBTFUL_INDUSTRIES,
    INDUSTRIES_READ,
    labelled_table,
    read_coefficients,
    read_values,
)
from define_cli.scenario.tables.industries.flows import Flows, read_flows
from define_cli.scenario.tables.industries.layout import COLUMN_KEYS, ROW_KEYS, IndustryLayout, Wanted
from define_cli.scenario.tables.industries.prices import Costs
from define_cli.scenario.tables.workbook import Source, open_table

_SOURCES = ("table", "coefficients", "names")
_FILES = ("table", "coefficients", "values")
_WITH_TABLE = (*ROW_KEYS, *COLUMN_KEYS, "leave_out", "select")
_SHARES = {"B_c": "consumption", "B_g": "government"}
_LEAST_WAGES = 1e-12  # per unit of output, in place of none, for which productivity would be infinite
_PRICE_JUMP = 0.05


class Industries(NamedTuple):
    labels: dict[str, str]  # by the name that each industry has in formulas
    values: dict[str, float]
    derived_at: dict[str, float]  # the inputs that went into the values, which hold for no others


def read_industries(
    part: Part, model: Model, calibration: Mapping[str, float], diagnostics: list[Diagnostic]
) -> Industries:
    """Read the [industries] table. The industries that `model` ships with show which values each industry needs."""
    fields = part.fields.table("industries", (*_SOURCES, "values", "sheet", "range", "derived_at", *_WITH_TABLE))
    if model.industries is None:
        raise fields.error(f'model "{model.name}" has no industries to replace. Use an input-output model.')
    _check_keys(fields)
    sources = _sources(fields, part.folder)
    stem, left_out = model.industries[1], list[str]()
    labels, values = {member: member for member in model.sets[model.industries[0]]}, dict[str, float]()
    stored = fields.table("derived_at", ("w",) * ("w" in model.quantities))
    derived_at = {name: stored.number(name) for name in stored.data}
    if "table" in fields:
        flows = open_table(sources["table"], partial(IndustryLayout, wanted=_wanted(fields, model)), read_flows)
        where = flows.where
        diagnostics += flows.diagnostics
        flows = flows._replace(labels=_without_clashes(flows.labels, model, where, diagnostics))
        derived_at["w"] = wage = calibration.get("w", model.quantities["w"].value or 1.0)
        labels, left_out, values = flows.labels, flows.left_out, _derived(flows, stem, wage, where, diagnostics)
    elif "coefficients" in fields:
        table = open_table(sources["coefficients"], labelled_table, lambda table: table)
        labels, matrix = read_coefficients(table, stem, diagnostics)
        labels = _without_clashes(labels, model, table.grid.where, diagnostics)
        values = _coefficients(stem, list(labels), matrix)
    elif "names" in fields:
        names = fields.table("names")
        labels = {name: names.text(name) for name in names.data}
        if not 0 < len(labels) <= limits.SET_MEMBERS or not all(re.fullmatch(r"\w+", name) for name in labels):
            raise names.error(f'give 1 to {limits.SET_MEMBERS} names, of letters, digits and "_".')
    if "values" in fields:
        given = open_table(sources["values"], partial(labelled_table, known=[*labels, *labels.values()]), lambda t: t)
        own = read_values(given, labels, left_out, value_stems(model), diagnostics)
        for share in _SHARES:
            shares = [f"{share}_{name}" for name in labels]
            diagnostics += _rescale(own, shares, calibration, f"{given.grid.where}: {share}")
        values |= own
    if "table" in fields:
        costs = _costs(list(labels), stem, {**values, "w": wage})
        values["mu"] = markup = calibration["mu"] if "mu" in calibration else _markup(costs, fields)
        diagnostics += _summary(where, costs, markup, calibration.get("w"))
    return Industries(labels, values, derived_at)


def _summary(where: str, costs: Costs, markup: float, wage: float | None) -> Iterator[Diagnostic]:
    """Notes on the economy that a table gives. `wage` is the scenario's own w, if it sets one."""
    prices, count = costs.prices(markup), len(costs.wages)
    text = f"{where} gives {f'{count} industries' if count > 1 else 'one industry'}, with mu = {markup:.4g}"
    if prices is not None and count > 1:
        text += f", at which their prices are {prices.min():.2f} to {prices.max():.2f}"
    yield INDUSTRIES_READ(
        f"{text}. The model borrows the table's structure only: it has no investment or trade, and its levels are not "
        "the table's."
    )
    if wage is not None:
        yield INDUSTRIES_READ(
            f"w = {wage:g} only sets the unit of labour, since pr is derived so that wage costs stay the table's. "
            'To change wages, add a [[shock]] whose target = "w".'
        )


def _check_keys(fields: Fields) -> None:
    if len(given := [key for key in _SOURCES if key in fields]) > 1:
        raise fields.error(f'the industries come from "{given[0]}". Remove "{given[1]}".')
    for key in _WITH_TABLE if "table" not in fields else ():
        if key in fields:
            raise fields.error(f'"{key}" goes with "table". Remove it, or name the table.')


def _sources(fields: Fields, folder: Path) -> dict[str, Source]:
    """The file for each key. "sheet" and "range" apply to the first file, or have an entry for each file."""
    files = [key for key in _FILES if key in fields]
    given: list[dict[str, str]] = []
    for name in "sheet", "range":
        if name in fields and not files:
            raise fields.error(f'"{name}" goes with {listed(_FILES)}. Remove it.')
        if isinstance(fields.data.get(name), str):
            given.append({files[0]: fields.text(name)})
        else:
            by_file = fields.table(name, files)
            given.append({key: by_file.text(key) for key in by_file.data})
    return {
        key: Source(beside(folder, fields.text(key)), given[0].get(key), given[1].get(key), key * (key != files[0]))
        for key in files
    }


def _without_clashes(labels: dict[str, str], model: Model, where: str, diagnostics: list[Diagnostic]) -> dict[str, str]:
    """Rename any industry whose variables would clash with the model's, as the industry c would with p_c."""
    assert model.industries
    members = model.sets[model.industries[0]]
    stems = [name.removesuffix(members[0]) for name in model.quantities if name.endswith(f"_{members[0]}")]
    taken = {name for name in model.quantities if not name.endswith(tuple(f"_{member}" for member in members))}
    found = {}
    for name, label in labels.items():
        clashes = [stem + name for stem in stems if stem + name in taken]
        if name not in members and (pairs := f"{model.industries[1]}_{name}_") in stems:
            clashes.append(f"{pairs}*")
        if clashes:
            while name in labels:
                name += "_industry"
            message = f'{where}: the industry "{label}" is named {name}, since the model has its own {clashes[0]}.'
            diagnostics.append(INDUSTRIES_READ(message))
        found[name] = label
    return found


def _coefficients(stem: str, names: Sequence[str], matrix: Array) -> dict[str, float]:
    return {f"{stem}_{i}_{j}": value for i, row in zip(names, matrix.tolist()) for j, value in zip(names, row)}


def _wanted(fields: Fields, model: Model) -> Wanted:
    if not {"w", "mu"} <= model.quantities.keys() or not {"pr", *_SHARES} <= set(value_stems(model)):
        raise fields.error(f'"table" gives the inputs of 3io-pc, which model "{model.name}" lacks. Use "coefficients".')
    lines = {key: fields.texts(key) for key in (*ROW_KEYS, *COLUMN_KEYS)}
    if missing := [f'"{key}"' for key, labels in lines.items() if not labels]:
        raise fields.error(
            f'"table" needs {listed(missing)}. Name its rows of output and wages, and its columns of households\' and '
            'government\'s consumption. Eurostat\'s are output = "P1", wages = "D1", consumption = "P3_S14" and '
            'government = "P3_S13".'
        )
    return Wanted(lines, fields.texts("leave_out"), read_select(fields))


def value_stems(model: Model) -> list[str]:
    """The free inputs that have one value for each industry, without the industry's name."""
    if model.industries is None:
        return []
    members, coefficient = model.sets[model.industries[0]], model.industries[1]
    pairs = {f"{coefficient}_{member}" for member in members}
    free = list(model.inputs)
    stems = [name.removesuffix(f"_{members[0]}") for name in free if name.endswith(f"_{members[0]}")]
    return [stem for stem in stems if stem not in pairs]


def _derived(flows: Flows, stem: str, wage: float, where: str, diagnostics: list[Diagnostic]) -> dict[str, float]:
    """Derive coefficients, productivities and shares, with each product's unit worth one unit of the table's money."""
    names = list(flows.labels)
    if unpaid := [name for name, wages in zip(names, flows.wages) if wages <= 0]:
        diagnostics.append(INDUSTRIES_READ(f"{where} has no wages for {listed(unpaid)}, so labour is free there."))
    if flows.output.min() < 1e-100:
        raise InputError(f"{where} has an output below 1e-100. Write 0 for an idle industry.")
    coefficients = flows.between / flows.output
    if np.abs(np.linalg.eigvals(coefficients)).max() >= 1:
        inputs = np.abs(coefficients).sum(axis=0)
        worst = listed(names[n] for n in np.argsort(-inputs)[:3] if inputs[n] >= min(1, inputs.max()))
        raise InputError(
            f'{where}: the industries use up at least as much as they make, above all {worst}. Check that "output" '
            'names the row of gross output, and name any totals or sub-products under "leave_out".'
        )
    lines: dict[str, Array] = {"pr": wage / np.maximum(flows.wages / flows.output, _LEAST_WAGES)}
    for share, key in _SHARES.items():
        spending = getattr(flows, key)
        if spending.sum() <= 0:
            raise InputError(f'{where} has no spending in the column for "{key}". Name another.')
        lines[share] = spending / spending.sum()
    values = _coefficients(stem, names, coefficients)
    values |= {f"{key}_{name}": value for key, line in lines.items() for name, value in zip(names, line.tolist())}
    if negative := [name for name, value in values.items() if value < 0]:
        message = f"{where} has negative flows, which make {listed(negative, 4)} negative. They are used as they are."
        diagnostics.append(DOUBTFUL_INDUSTRIES(message))
    return values


def _costs(names: Sequence[str], stem: str, values: Mapping[str, float]) -> Costs:
    with np.errstate(all="ignore"):
        wages = values["w"] / np.array([values[f"pr_{name}"] for name in names])
    coefficients = np.array([[values[f"{stem}_{i}_{j}"] for j in names] for i in names])
    return Costs(coefficients, wages, np.array([values[f"B_c_{name}"] for name in names]))


def _markup(costs: Costs, fields: Fields) -> float:
    markup = costs.markup_for(1.0)
    if markup is None:
        raise fields.error(
            'no mark-up mu keeps consumer prices at 1. Check that "wages" and "output" name the right rows, or set mu '
            "under [calibration]."
        )
    return 0.0 if abs(markup) < 1e-9 else markup


def _rescale(
    values: dict[str, float], names: Sequence[str], calibration: Mapping[str, float], where: str
) -> Iterator[Diagnostic]:
    """Makes shares add up to 1 if they miss it by no more than their rounding can."""
    if names[0] not in values or any(name in calibration for name in names):
        return
    total = sum(values[name] for name in names)
    if abs(total - 1) < 1e-6:
        return
    last_digit = min(int(Decimal(repr(values[name])).as_tuple().exponent) for name in names)
    rounding = min(max(len(names) * 0.5 * 10.0 ** min(last_digit, 0), 0.001), 0.03)
    if abs(total - 1) > rounding * (1 + 1e-9):
        advice = "Write them as fractions: 0.4 for 40%." if abs(total - 100) < 3 else "Divide each by their sum."
        raise InputError(f"{where} adds up to {total:.6g}, and shares must add up to 1. {advice}")
    values.update({name: values[name] / total for name in names})
    yield INDUSTRIES_READ(f"{where} adds up to {total:.6g}, which is taken for rounding and rescaled to 1.")


def remark_on_gaps(
    shipped: Model, model: Model, given: Mapping[str, float], where: str, diagnostics: list[Diagnostic]
) -> None:
    """Warns where the model's own values stand in for those of the scenario's industries."""
    assert shipped.industries
    (members, stem), names = shipped.industries, list(model.sets[shipped.industries[0]])
    # A value that all industries share, as a price index of 1, is no industry's own.
    stems = [
        s
        for s in value_stems(shipped)
        if len({shipped.quantities[f"{s}_{m}"].value for m in shipped.sets[members]}) > 1
    ]
    filled = [s for s in stems if any(f"{s}_{name}" not in given for name in names)]
    filled += [stem] * any(f"{stem}_{i}_{j}" not in given for i in names for j in names)
    if filled:
        diagnostics.append(
            DOUBTFUL_INDUSTRIES(
                f"{where}: there are no values for {listed(filled, 30)}, so the model's own teaching values stand in "
                'for them, and describe no real economy. Add them to the file named by "values".'
            )
        )
    values = model.inputs | dict(given)
    needed = ["w", "mu", *(f"{key}_{names[0]}" for key in ("pr", "B_c", "p"))]
    if "mu" in given or not all(name in values for name in needed):
        return
    costs = _costs(names, stem, values)
    before = sum(values[f"p_{name}"] * values[f"B_c_{name}"] for name in names)
    after = costs.consumer_price(values["mu"])
    if abs(after - before) > _PRICE_JUMP * before:
        steady = costs.markup_for(before)
        effect = f"consumer prices jump from {before:.3g} to {after:.3g} in the first year"
        advice = "Check pr, which is w times output over wages"
        if steady is not None and steady >= 0:
            advice = f"With mu = {steady:.4g} under [calibration] they stay as they are"
        diagnostics.append(
            DOUBTFUL_INDUSTRIES(
                f"{where}: at the teaching value mu = {values['mu']:g}, "
                f"{effect if math.isfinite(after) else 'no prices cover the costs'}. {advice}."
            )
        )
