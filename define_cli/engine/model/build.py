"""Builds a model from the text of its files, and of those of the models that it extends."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from define_cli import limits
from define_cli.engine.language.expr import refs
from define_cli.engine.model.entries import Entries
from define_cli.engine.model.fields import Fields, parse_toml
from define_cli.engine.model.levers import holds_levers, read_levers
from define_cli.engine.model.matrices import read_accounts
from define_cli.engine.model.model import TOLERANCE, Condition, Iamc, Model
from define_cli.engine.model.sets import Scope
from define_cli.errors import InputError, quoted

HEADER = "model.toml"
MATRICES = "matrices.toml"
LEVERS = "levers.toml"
CALIBRATION = "calibration/"
_HEADER_KEYS = (
    *("title", "description", "credit", "caveat", "extends", "base_year", "price_year", "end", "tolerance"),
    *("sets", "start", "indicators", "headlines", "events", "condition", "iamc", "industries"),
)


class Layer(NamedTuple):
    """One model folder: the text of each file by its relative path. `place` names the folder in errors."""

    name: str
    place: str
    files: tuple[tuple[str, str], ...]
    warnings: tuple[str, ...] = ()

    def header(self) -> Fields:
        where = f"{self.place}/{HEADER}"
        for file, text in self.files:
            if file == HEADER:
                return Fields(parse_toml(text, where), where, _HEADER_KEYS)
        raise InputError(f"{self.place} is not a model folder: it has no {HEADER}.")


def build_model(
    layers: Sequence[Layer], industries: Mapping[str, str] | None = None, given: Mapping[str, float] | None = None
) -> Model:
    """`layers` run from the most basic model to the chosen one.

    `industries` (names with labels) replaces the set that the model opens to scenarios, and `given` holds their values.
    """
    headers = [layer.header() for layer in layers]
    sets, labels = _sets(headers)
    opened = _industries(headers, sets)
    own_set = None
    if industries and opened:
        own_set = opened[0] if set(industries) != set(sets[opened[0]]) else None
        sets[opened[0]] = tuple(industries)
        labels.update(industries)
    scope = Scope(sets, labels)
    entries = Entries(scope, given or {}, own_set)
    accounts, lever_files = [], []
    for number, layer in enumerate(layers):
        for file, text in sorted(layer.files, key=lambda item: item[0].startswith(CALIBRATION)):
            if file != HEADER:
                where = f"{layer.place}/{file}"
                fields = Fields(parse_toml(text, where), where)
                if any(isinstance(fields.data.get(key), str | list) for key in ("model", "extends", "shock")):
                    raise InputError(f"{where} is a scenario. Move it out of the model's folder.")
                if file == MATRICES:
                    accounts.append(fields)
                elif file == LEVERS and holds_levers(fields):
                    lever_files.append((fields, layer is not layers[-1] or own_set is not None))
                else:
                    entries.read(fields, number, file.startswith(CALIBRATION))
    matrices, identities = read_accounts(accounts, scope)
    starts = [header.table("start", ("rest", "growth", "growing_units")) for header in headers]
    growth = _latest(starts, "growth")
    priced = _latest(headers, "price_year")
    model = Model(
        name=layers[-1].name,
        title=headers[-1].text("title", layers[-1].name),
        description=headers[-1].text("description", ""),
        credit=_latest(headers, "credit").text("credit", ""),
        base_year=_latest(headers, "base_year").year("base_year"),
        caveat=_latest(headers, "caveat").text("caveat", ""),
        price_year=priced.year("price_year") if "price_year" in priced else None,
        end=_latest(headers, "end").year("end"),
        tolerance=_tolerance(_latest(headers, "tolerance")),
        sets=sets,
        labels=labels,
        quantities=entries.quantities(),
        start_at_zero=_latest(starts, "rest").choice("rest", ("equation", "zero"), "equation") == "zero",
        growth=scope.formula(growth, "growth") if "growth" in growth else None,
        growing_units=tuple(_latest(starts, "growing_units").texts("growing_units")),
        indicators={name: table.text(name) for table in _tables(headers, "indicators") for name in table.data},
        headlines=tuple(_latest(headers, "headlines").texts("headlines")),
        events={name: scope.formula(table, name) for table in _tables(headers, "events") for name in table.data},
        conditions=_conditions(headers, scope),
        matrices=matrices,
        identities=identities,
        iamc=_iamc(headers, scope),
        industries=opened,
        levers={},
        lever_start=0,
    )
    model = _validated(model, headers, scope)
    levers, lever_start = read_levers(lever_files, model)
    return replace(model, levers=levers, lever_start=lever_start)


def _tolerance(header: Fields) -> float:
    tolerance = header.number("tolerance") if "tolerance" in header else TOLERANCE
    if not 0 <= tolerance < 1:
        raise header.error('"tolerance" is a share of the largest entry, from 0 to below 1, as in 1e-5.')
    return tolerance


def _validated(model: Model, headers: Sequence[Fields], scope: Scope) -> Model:
    for formula, where in scope.formulas:
        model.check_names(formula, where)
    for table in _tables(headers, "indicators"):
        for name in table.data:
            if model.quantity(name, table.where).kind == "parameter":
                raise table.error(f'"{name}" is a parameter. An indicator must be a variable.')
    if not model.base_year < model.end <= model.base_year + limits.HORIZON:
        raise headers[-1].error(f'"end" must be 1 to {limits.HORIZON:,} years after "base_year".')
    variables = [q for q in model.quantities.values() if q.kind != "parameter"]
    if not variables:
        raise headers[-1].error("the model has no variable. Add a file with equations beside this one.")
    for q in variables:
        lags = [ref.lag for ref in refs(q.equation.expr) if ref.name == q.name] if q.equation else []
        if q.kind == "exogenous" and any(lag > 0 for lag in lags):
            raise InputError(
                f'{q.file}: "{q.name}" builds on its own past, so it could not return to its path after a shock. '
                f'Remove "exogenous", or write it as in base({q.name}) * 1.02^(year - {model.base_year}).'
            )
        grows = model.growth and q.unit in model.growing_units
        if any(lags) and q.value is None and not (q.rule or q.previous or grows or model.start_at_zero):
            raise InputError(f'{q.file}: "{q.name}" builds on its own past, so it needs a base-year "value" or "rule".')
    indicators = model.indicators or {q.name: q.description or q.name for q in variables[:12]}
    for name in model.headlines:
        if name not in indicators:
            raise _latest(headers, "headlines").error(f"the headline {quoted(name)} is not under [indicators]. Add it.")
    return replace(model, indicators=indicators, headlines=model.headlines or tuple(indicators)[:6])


def _latest(tables: Sequence[Fields], key: str) -> Fields:
    return next((table for table in reversed(tables) if key in table), tables[-1])


def _tables(headers: Sequence[Fields], key: str) -> list[Fields]:
    return [header.table(key) for header in headers]


def _sets(headers: Sequence[Fields]) -> tuple[dict[str, tuple[str, ...]], dict[str, str]]:
    sets, labels = {}, {}
    for table in _tables(headers, "sets"):
        for name, members in table.data.items():
            if isinstance(members, Mapping):
                labels.update({member: table.table(name).text(member) for member in members})
            sets[name] = tuple(members if isinstance(members, Mapping) else table.texts(name))
            if not 0 < len(sets[name]) <= limits.SET_MEMBERS:
                raise table.error(f"{quoted(name)} must have 1 to {limits.SET_MEMBERS} members, which is the limit.")
            for member in sets[name]:
                if not re.fullmatch(r"\w+", member) or sets[name].count(member) > 1:
                    raise table.error(f'{quoted(member)} must appear once, and have only letters, digits and "_".')
    return sets, labels


def _industries(headers: Sequence[Fields], sets: Mapping[str, object]) -> tuple[str, str] | None:
    header = _latest(headers, "industries")
    if "industries" not in header:
        return None
    table = header.table("industries", ("set", "coefficients"))
    return table.choice("set", sets), table.text("coefficients")


def _conditions(headers: Sequence[Fields], scope: Scope) -> tuple[Condition, ...]:
    return tuple(
        Condition(scope.formula(fields, "holds", bindings), scope.fill(fields.text("otherwise"), bindings))
        for header in headers
        for fields in header.tables("condition", ("over", "holds", "otherwise"))
        for bindings in scope.members(fields)
    )


def _iamc(headers: Sequence[Fields], scope: Scope) -> tuple[Iamc, ...]:
    entries = {name: t.table(name, ("unit", "formula")) for t in _tables(headers, "iamc") for name in t.data}
    return tuple(Iamc(name, entry.text("unit"), scope.formula(entry, "formula")) for name, entry in entries.items())
