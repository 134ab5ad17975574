"""Builds a model from the text of its files, and of those of the models that it extends."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from posixpath import dirname, join, normpath
from typing import NamedTuple

from define_cli import limits
from define_cli.engine.language.formula import Formula
from define_cli.engine.model.fields import Fields, parse_toml
from define_cli.engine.model.layer import CALIBRATION, HEADER, LEVERS, MATRICES, Layer, is_scenario, is_table
from define_cli.engine.model.model import NO_PAST, TOLERANCE, WORLD, Condition, Iamc, Model, Note, Past
from define_cli.engine.model.reading import extension, review
from define_cli.engine.model.reading.entries import Entries
from define_cli.engine.model.reading.faults import Faults
from define_cli.engine.model.reading.levers import holds_levers, read_levers
from define_cli.engine.model.reading.matrices import read_accounts
from define_cli.engine.model.reading.sets import Scope
from define_cli.engine.model.trends import read_trends
from define_cli.errors import InputError, nearest, quoted, suggest

_HEADER_KEYS = (
    *("title", "description", "credit", "caveat", "extends", "base_year", "price_year", "end", "warm_up"),
    *("tolerance", "sets", "start", "indicators", "headlines", "events", "condition", "note", "iamc", "industries"),
    *("collapse", "out_of_range", "unsettled"),
)
_OPTIONAL_YEARS = ("price_year", "warm_up")
_FOUNDATIONS = ("extends", "sets", "start")  # without which the other files would seem to be full of errors


class _File(NamedTuple):
    layer: int
    name: str
    fields: Fields


def build_model(
    layers: Sequence[Layer], industries: Mapping[str, str] | None = None, given: Mapping[str, float] | None = None
) -> Model:
    """Build a model from `layers`, most basic first. One InputError reports all that is wrong with them.

    `industries` (names with labels) replaces the set that the model opens to scenarios, and `given` holds their values.
    """
    faults = Faults(layers[-1].name)
    with faults.reporting():
        sound_headers = [_check_header(layer.header(), faults) for layer in layers]
        files = _parsed_files(layers, faults)
        # With a file unread, every name in it would be reported as missing.
        if all(sound_headers) and len(files) == sum(_has_entries(name) for layer in layers for name, _ in layer.files):
            model = _assembled(layers, files, industries, given or {}, faults, NO_PAST)
        # Formulas need the earlier years' values as they are read, and any entry may give some.
        if not faults and (earlier := model.quantities.where(lambda q: q.before)):
            past = Past(model.base_year, {name: model.quantities[name].before for name in earlier})
            model = _assembled(layers, files, industries, given or {}, faults, past)
    return model


def _check_header(header: Fields, faults: Faults) -> bool:
    """Record a header's unknown keys as faults, and return whether the other files can be read all the same."""
    for key in (key for key in header.data if key not in _HEADER_KEYS):
        faults.add(header.error(f"unknown key {quoted(key)}. {suggest(key, _HEADER_KEYS)}"))
        if nearest(key, _HEADER_KEYS) in (None, *_FOUNDATIONS):
            return False
    return True


def _has_entries(file: str) -> bool:
    return file != HEADER and not is_table(file)


def _table_text(layer: Layer, beside: str, name: str) -> str:
    """The text of a CSV file, which the file `beside` names."""
    text = dict(layer.files).get(normpath(join(dirname(beside), name.replace("\\", "/"))))
    if text is None or not is_table(name):
        raise InputError(
            f"{layer.place}/{beside}: {quoted(name)} is not a CSV file within the model's folder. "
            "Its name ends in .csv, and its path starts from the folder of the file that names it."
        )
    return text


def _parsed_files(layers: Sequence[Layer], faults: Faults) -> list[_File]:
    """Parse every file but the headers, with each layer's blocks before its calibration."""
    files = []
    for number, layer in enumerate(layers):
        for name, text in sorted(layer.files, key=lambda item: item[0].startswith(CALIBRATION)):
            if _has_entries(name):
                with faults.noting():
                    where = f"{layer.place}/{name}"
                    data = parse_toml(text, where)
                    if is_scenario(data):
                        raise InputError(f"{where} is a scenario. Move it out of the model's folder.")
                    files.append(_File(number, name, Fields(data, where)))
    return files


def _assembled(
    layers: Sequence[Layer],
    files: Sequence[_File],
    industries: Mapping[str, str] | None,
    given: Mapping[str, float],
    faults: Faults,
    past: Past,
) -> Model:
    headers = [layer.header() for layer in layers]
    sets, labels = _sets(headers)
    opened = _industries(headers, sets)
    own_set = None
    if industries and opened:
        own_set = opened[0] if set(industries) != set(sets[opened[0]]) else None
        sets[opened[0]] = tuple(industries)
        labels.update(industries)
    scope = Scope(sets, labels, faults, past)
    entries = Entries(scope, given, own_set, faults)
    accounts, lever_files = [], []
    for layer, name, fields in files:
        if name == MATRICES:
            accounts.append(fields)
        elif name == LEVERS and holds_levers(fields):
            lever_files.append((fields, layer < len(layers) - 1 or own_set is not None))
        else:
            entries.read(fields, layer, name.startswith(CALIBRATION), partial(_table_text, layers[layer], name))
    matrices, identities = read_accounts(accounts, scope, faults)
    starts = [header.table("start", ("rest", "growth", "growing_units")) for header in headers]
    growth = _latest(starts, "growth")
    base_year, end, price_year, warm_up = (
        _year(headers, key, faults) for key in ("base_year", "end", *_OPTIONAL_YEARS)
    )
    model = Model(
        name=layers[-1].name,
        title=headers[-1].text("title", layers[-1].name),
        description=headers[-1].text("description", ""),
        credit=_latest(headers, "credit").text("credit", ""),
        base_year=base_year or 0,
        caveat=_latest(headers, "caveat").text("caveat", ""),
        price_year=price_year,
        end=end or 0,
        tolerance=_tolerance(_latest(headers, "tolerance"), faults),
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
        notes=tuple(
            Note(scope.formula(fields, "when"), fields.text("text"))
            for header in headers
            for fields in header.tables("note", ("when", "text"))
        ),
        matrices=matrices,
        identities=identities,
        iamc=tuple(_iamc(headers, scope)),
        industries=opened,
        past=past,
        trends=tuple(
            trend for trend in read_trends(_tables(headers, "unsettled")) if trend.name not in entries.removed
        ),
        removed=tuple(entries.removed),
        warm_up=warm_up,
        collapse=_latest(headers, "collapse").text("collapse", ""),
        out_of_range={name: table.text(name) for table in _tables(headers, "out_of_range") for name in table.data},
    )
    removed = entries.removed
    model = _without_removed(model, removed, headers, scope)
    for error in extension.removed_but_read(scope.formulas, removed):
        faults.add(error)
    checked = [found for found in scope.formulas if not extension.reads_any(found[0], removed)]
    for error in review.unknown_names(model, checked):
        faults.add(error)
    if base_year is None or end is None:
        return model
    for error in review.faulty_pasts(model):
        faults.add(error)
    model = _with_indicators(model, headers, removed, faults)
    if not model.base_year < model.end <= model.base_year + limits.HORIZON:
        raise headers[-1].error(f'"end" must be 1 to {limits.HORIZON:,} years after "base_year".')
    if warm_up is not None and not base_year <= warm_up < end - 1:
        raise _latest(headers, "warm_up").error(f'"warm_up" is {warm_up}, and must lie from {base_year} to {end - 2}.')
    levers, lever_start = read_levers(lever_files, model, faults)
    if faults:
        return model
    model = replace(model, levers=levers, lever_start=lever_start)
    return replace(
        model,
        diagnostics=(
            *review.likely_mistakes(model, headers, scope.formulas),
            *extension.stranded(model, entries.retired),
        ),
        inferred_stocks=review.inferred_stocks(model, starts),
    )


def _without_removed(model: Model, removed: Mapping[str, str], headers: Sequence[Fields], scope: Scope) -> Model:
    """The model without those parts of the inherited headers that are about a removed name."""
    if not removed:
        return model
    inherited = tuple(header.where for header in headers[:-1])
    growth = {header.table("start").where for header in headers}
    dropped = [f for f, at in scope.formulas if at.startswith(inherited) and at not in growth]
    scope.narrow({id(formula): [] for formula in dropped if extension.reads_any(formula, removed)})

    def stays(formula: Formula) -> bool:
        return not extension.reads_any(formula, removed)

    return replace(
        model,
        indicators={name: label for name, label in model.indicators.items() if name not in removed},
        headlines=tuple(name for name in model.headlines if name not in removed),
        events={name: test for name, test in model.events.items() if stays(test)},
        conditions=tuple(condition for condition in model.conditions if stays(condition.holds)),
        notes=tuple(note for note in model.notes if stays(note.when)),
        iamc=tuple(entry for entry in model.iamc if stays(entry.formula)),
    )


def _year(headers: Sequence[Fields], key: str, faults: Faults) -> int | None:
    """Read a year from the headers. None if it is faulty, misspelled, or optional and not given."""
    header = _latest(headers, key)
    misspelled = (nearest(other, _HEADER_KEYS) for other in header.data if other not in _HEADER_KEYS)
    if key in header or (key not in _OPTIONAL_YEARS and key not in misspelled):
        with faults.noting():
            return header.year(key)
    return None


def _tolerance(header: Fields, faults: Faults) -> float:
    with faults.noting():
        tolerance = header.number("tolerance") if "tolerance" in header else TOLERANCE
        if 0 <= tolerance < 1:
            return tolerance
        raise header.error('"tolerance" is a share of the largest entry, from 0 to below 1, as in 1e-5.')
    return TOLERANCE


def _with_indicators(model: Model, headers: Sequence[Fields], removed: Mapping[str, str], faults: Faults) -> Model:
    """Checks the indicators and headlines, and chooses some where the model names none."""
    for table in (*_tables(headers, "indicators"), *_tables(headers, "unsettled")):
        for name in (name for name in table.data if name not in removed):
            with faults.noting():
                if model.quantity(name, table.where).kind == "parameter":
                    raise table.error(f'"{name}" is a parameter. It must be a variable.')
    variables = [model.quantities[name] for name in model.variables[:12]]
    if not variables:
        raise headers[-1].error("the model has no variable. Add a file with equations beside this one.")
    indicators = model.indicators or {q.name: q.description or q.name for q in variables}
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
        Condition(holds, scope.fill(fields.text("otherwise"), holds.bindings))
        for header in headers
        for fields in header.tables("condition", ("over", "holds", "otherwise"))
        for holds in scope.for_each(fields, "holds", scope.over(fields))
    )


def _iamc(headers: Sequence[Fields], scope: Scope) -> Iterator[Iamc]:
    keys = ("unit", "formula", "over", "region")
    for name, entry in {name: t.table(name, keys) for t in _tables(headers, "iamc") for name in t.data}.items():
        over, region = scope.over(entry), entry.text("region", WORLD)
        if any(f"{{{index.name}}}" not in name + region for index in over.indices):
            raise entry.error('each index must stand in the name or in "region", as in region = "{z}".')
        for formula in scope.for_each(entry, "formula", over):
            own_name, own_region = (scope.fill(text, formula.bindings) for text in (name, region))
            yield Iamc(own_name, entry.text("unit"), formula, own_region)
