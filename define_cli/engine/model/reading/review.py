"""Looks over a model once it is read: for errors that no single entry shows, and for likely mistakes."""

import re
from collections.abc import Iterator, Sequence

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.expr import refs
from define_cli.engine.language.formula import Formula
from define_cli.engine.model.base_year import base_equations, previous_name
from define_cli.engine.model.families import EntryOrigin
from define_cli.engine.model.fields import OPENING_STOCKS, Fields
from define_cli.engine.model.model import Model, Quantity
from define_cli.engine.model.search import hint
from define_cli.errors import InputError, listed, nearest, quoted

RELABELLED_BASE_YEAR = Code(
    "relabelled-base-year", "warning", "An extension moves the base year and keeps the old values."
)
UNUSED_VALUE = Code("unused-value", "warning", "A model gives a value that nothing reads.")
Formulas = Sequence[tuple[Formula, str]]  # each with its place


def unknown_names(model: Model, formulas: Formulas) -> Iterator[InputError]:
    """Each undefined name once. A formula over a set is blamed for its first faulty member only."""
    reported: set[str] = set()
    known = set(model.quantities)
    for formula, where in formulas:
        if unknown := formula.names_read() - known:
            by_member = ([ref.name for ref in refs(each.expr) if ref.name in unknown] for each in formula.members())
            for name in (name for name in dict.fromkeys(next(filter(None, by_member))) if name not in reported):
                advice = (
                    _as_lag(name, model) or hint(name, model.meanings_near(name)) or "Give it a value or an equation."
                )
                yield InputError(f'{where}: {quoted(name)} is not a name in model "{model.name}". {advice}')
        reported.update(unknown)


def _as_lag(name: str, model: Model) -> str | None:
    """Advice for a name such as H_1 that probably means H[-1]. Suggesting the nearest name, H, would be wrong."""
    found = re.fullmatch(r"(.+?)_?(?:_1|_?lag1?|_?prev|_t_?1)", name)
    if not found or found[1] not in model.quantities or model.quantities[found[1]].kind == "parameter":
        return None
    return f"For the year before, write {found[1]}[-1]. Otherwise give it a value or an equation."


def faulty_pasts(model: Model) -> Iterator[InputError]:
    """Variables that read their own past and have none to read, and values for the wrong years."""
    own_lags = _own_lags(model)
    for name in filter({*own_lags, *model.quantities.where(lambda q: q.before)}.__contains__, model.quantities):
        q = model.quantities[name]
        if q.before and [year for year, _ in q.before] != list(range(model.base_year - len(q.before), model.base_year)):
            yield InputError(
                f'{q.file}: "before" of "{q.name}" must give each year up to {model.base_year - 1}, the last before '
                f'the base year, once. The value for {model.base_year} is its "value".'
            )
        if q.kind == "exogenous" and own_lags.get(name, 0) > 0:
            yield InputError(
                f'{q.file}: "{q.name}" builds on its own past, so it could not return to its path after a shock. '
                f'Remove "exogenous", or write it as in base({q.name}) * 1.02^(year - {model.base_year}).'
            )
        elif name in own_lags and _builds_on_nothing(q, model):
            yield InputError(
                f'{q.file}: "{q.name}" builds on its own past, so it needs a base-year "value" or "rule". '
                f"{OPENING_STOCKS} "
                'To start all variables from zero, write start.rest = "zero" in model.toml.'
            )


def inferred_stocks(model: Model, starts: Sequence[Fields]) -> tuple[str, ...]:
    """The stocks that an extension adds, whose start follows from a growth path that its author never asked for."""
    growth_layer = max((n for n, start in enumerate(starts) if start.data.keys() - {"rest"}), default=0)
    added = model.quantities.where(lambda q: _origin(q.name, model).layer > growth_layer and not _has_start(q, model))
    own_lags = _own_lags(model) if added else {}
    return tuple(name for name in added if own_lags.get(name, 0) > 0)


def likely_mistakes(model: Model, headers: Sequence[Fields], formulas: Formulas) -> tuple[Diagnostic, ...]:
    return (
        *_moved_base_year(model, headers),
        *_unused_previous(model, len(headers) - 1),
        *_stray_values(model, formulas),
    )


def _moved_base_year(model: Model, headers: Sequence[Fields]) -> Iterator[Diagnostic]:
    """Warn if an extension changes the base year, but keeps the variables' values from the old one."""
    stated = {layer: header.year("base_year") for layer, header in enumerate(headers) if "base_year" in header}
    old_layer = max((layer for layer, year in stated.items() if year != model.base_year), default=None)
    if old_layer is None:
        return
    layer = min(layer for layer in stated if layer > old_layer)
    kept = model.quantities.where(
        lambda q: q.kind != "parameter" and q.value is not None and _origin(q.name, model, "value").layer < layer
    )
    if kept:
        yield RELABELLED_BASE_YEAR(
            f"{headers[layer].where}: base_year = {model.base_year} only relabels the values of "
            f"{stated[old_layer]}, which {listed(kept, 4)} still have. Give them values for {model.base_year} with "
            "replace = true; or remove base_year, and bring the run up to date with [[steer]] in the scenario."
        )


def _unused_previous(model: Model, own_layer: int) -> Iterator[Diagnostic]:
    given = {name: _origin(name, model, "previous") for name in model.quantities.where(lambda q: q.previous)}
    own = {name: origin for name, origin in given.items() if origin.layer == own_layer}
    derived = base_equations(model) if own else {}
    for name, origin in own.items():
        if previous_name(name) not in derived:
            yield UNUSED_VALUE(
                f'{origin.where}: "previous" is not used: only the derivation of the base year reads it, and that '
                f"has no {name}[-1]. For later years' lags, write before = {{ {model.base_year - 1} = ... }}.",
                name,
            )


def _stray_values(model: Model, formulas: Formulas) -> Iterator[Diagnostic]:
    """Warn of a bare value in a calibration file that nothing reads: it is probably a misspelled variable's."""
    bare = model.quantities.where(
        lambda q: q.kind == "parameter" and not q.description and _origin(q.name, model).in_calibration
    )
    read = {name for formula, _ in formulas for name in formula.names_read()} if bare else set()
    strays = [name for name in bare if name not in read]
    if strays:
        match = nearest(strays[0], model.variables)
        advice = f'Did you mean "{match}"?' if match else "Check the spelling, or remove it."
        others = f" (nor {listed(strays[1:])})" if strays[1:] else ""
        yield UNUSED_VALUE(
            f'{_origin(strays[0], model).where}: nothing reads "{strays[0]}"{others}. {advice}', strays[0]
        )


def _origin(name: str, model: Model, key: str = "") -> EntryOrigin:
    """Where a name first appeared, or where one of its keys was given last."""
    family = model.quantities.family_of[name]
    return family.entries[key].origin if key else family.origin


def _own_lags(model: Model) -> dict[str, int]:
    """The variables that read their own past or their own base-year value, each with its longest such lag."""
    found: dict[str, int] = {}
    for name, ref in model.quantities.formulas("equation").readings(model.variables, lagged=True):
        if ref.name == name:
            found[name] = max(ref.lag, found.get(name, ref.lag))
    return found


def _has_start(q: Quantity, model: Model) -> bool:
    return q.value is not None or bool(q.rule or q.previous or q.before or model.start_at_zero)


def _builds_on_nothing(q: Quantity, model: Model) -> bool:
    grows = model.growth is not None and q.unit in model.growing_units
    return not (_has_start(q, model) or grows)
