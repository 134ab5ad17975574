"""Reads a model's `levers.toml`: the choices that it offers, each with a plain label and a range."""

import math
from collections.abc import Mapping, Sequence

from define_cli import limits
from define_cli.engine.language.expr import Expr, Op, Ref, refs
from define_cli.engine.language.formula import NAME
from define_cli.engine.language.indexed import bind
from define_cli.engine.model.fields import Fields, as_number
from define_cli.engine.model.model import Lever, LeverShock, Model
from define_cli.engine.model.reading.faults import Faults
from define_cli.engine.model.reading.sets import Scope
from define_cli.engine.model.shock import NUMERIC
from define_cli.errors import InputError, listed, suggest

POSITION, START = "lever", "start"  # the two names that a lever's formulas have beside the model's
_WRITTEN_OUT = 8  # up to this many members, a scenario gets a shock for each
_KINDS = (*NUMERIC, "expression")
_KEYS = ("label", "description", "group", "unit", "range", "step", "rest", "input", "shock")


def holds_levers(file: Fields) -> bool:
    """Whether a file named levers.toml holds levers. A block of equations may have that name, and has no such keys."""
    tables = [table for table in file.data.values() if isinstance(table, Mapping)]
    return not tables or any(table.keys() & {"label", "range", "input", "shock", "remove"} for table in tables)


def read_levers(files: Sequence[tuple[Fields, bool]], model: Model, faults: Faults) -> tuple[dict[str, Lever], int]:
    """The levers of all layers, and the year from which they act. A later layer's lever replaces one of its name.

    Each file comes with whether it is inherited. Such a file was written for other names or years, so what no longer
    fits is left out.
    """
    scope = Scope(model.sets, model.labels)
    levers: dict[str, Lever] = {}
    known: set[str] = set()  # also those that were left out
    start = model.base_year + 1
    for file, inherited in files:
        for name in file.data:
            try:
                if name == START:
                    start = _start(file, model)
                elif file.table(name).flag("remove"):
                    _remove(name, file.table(name, ("remove",)), levers, known)
                else:
                    known.add(name)
                    levers[name] = _lever(name, file.table(name, _KEYS), model, scope, inherited)
            except InputError as error:
                if not inherited:
                    faults.add(error)
        if len(levers) > limits.LEVERS:
            raise file.error(f"the model is past the limit of {limits.LEVERS} levers.")
    groups = list(dict.fromkeys(lever.group for lever in levers.values()))
    return dict(sorted(levers.items(), key=lambda item: groups.index(item[1].group))), start


def round_step(low: float, high: float) -> float:
    """A power of ten that cuts a range into 50 to 500 steps."""
    return float(f"1e{math.floor(math.log10(high / 50 - low / 50))}")


def _remove(name: str, fields: Fields, levers: dict[str, Lever], known: set[str]) -> None:
    if name not in known:
        raise fields.error(f'remove = true, but the extended model has no lever "{name}". {suggest(name, known)}')
    levers.pop(name, None)


def _start(file: Fields, model: Model) -> int:
    start = file.year(START)
    if not model.base_year < start <= model.end:
        raise file.error(f'"start" is {start}, and must lie from {model.base_year + 1} to {model.end}.')
    return start


def _lever(name: str, fields: Fields, model: Model, scope: Scope, inherited: bool) -> Lever:
    if not NAME.fullmatch(name):
        raise fields.error('a name has letters, digits and "_", and starts with a letter.')
    shocks = [
        shock
        for table in fields.tables("shock", ("target", "over", *_KINDS))
        for shock in _shocks(table, model, scope, inherited)
    ]
    if bool(shocks) == ("input" in fields):
        raise fields.error(f'a lever has either input = "NAME", or shocks under [[{name}.shock]].')
    low, high = _range(fields)
    step = fields.number("step") if "step" in fields else round_step(low, high)
    if not 0 < step <= high - low:
        raise fields.error('"step" must be positive, and no longer than the range.')
    label, description = fields.text("label").strip() or name, fields.text("description", "")
    if shocks:
        if name in model.quantities and model.quantities[name].value is not None:
            raise fields.error(f'"{name}" is a free input, and a lever with shocks needs a name of its own. Rename it.')
        rest = fields.number("rest") if "rest" in fields else 0.0
        if not low <= rest <= high:
            raise fields.error(f'it rests at {rest:g}, outside its range. Set "rest" to where it changes nothing.')
        unit, group = fields.text("unit", ""), fields.text("group", "Policies")
        return Lever(name, label, description, unit, low, high, step, group, rest, shocks=tuple(shocks))
    if fields.text("input") not in model.quantities:
        _refuse(fields.text("input"), fields, model, inherited)
    quantity = model.quantities[fields.text("input")]
    if quantity.value is None:
        raise fields.error(f'"{quantity.name}" is derived, not a free input. Give the lever a shock on it instead.')
    for key in "rest", "unit":
        if key in fields:
            raise fields.error(f'a lever on an input has the input\'s value and unit. Remove "{key}".')
    group = fields.text("group", "Assumptions")
    return Lever(name, label, description, quantity.unit, low, high, step, group, quantity.value, quantity.name)


def _range(fields: Fields) -> tuple[float, float]:
    ends = fields.required("range")
    if isinstance(ends, list) and len(ends) == 2:
        low, high = (as_number(end, f'{fields.where}: each end of "range"') for end in ends)
        if high / 50 > low / 50:
            return low, high
    raise fields.error('"range" is the lowest and the highest position, as in [0, 500].')


def _shocks(fields: Fields, model: Model, scope: Scope, inherited: bool) -> list[LeverShock]:
    """Read a lever's [[shock]] table: one shock, or with "over" a shock for each member of the set."""
    kinds = [kind for kind in _KINDS if kind in fields]
    if len(kinds) != 1:
        raise fields.error(f'a lever\'s shock has exactly one of {listed(_KINDS)}, as in add = "{POSITION}".')
    shocks = []
    over = scope.over(fields)
    table = (fields.text("target"), fields.text("over")) if len(over.numbers) > _WRITTEN_OUT else None
    for bindings, amount in zip(over.members(), scope.for_each(fields, kinds[0], over)):
        target = bind(fields.text("target"), bindings)
        if target not in model.quantities:
            _refuse(target, fields, model, inherited)
        if kinds[0] in NUMERIC and not _is_fixed(amount.expr):
            raise fields.error(f'"{kinds[0]}" may read only {POSITION} and {START}. Use "expression" for more.')
        for ref in refs(amount.expr):
            if ref.name not in (POSITION, START):
                if ref.name not in model.quantities:
                    _refuse(ref.name, fields, model, inherited)
            elif ref.lag:
                raise fields.error(f'"{ref.name}" is one number for all years. Write it without a lag.')
        pattern = bind(fields.text("target"), dict.fromkeys(bindings, "*"))
        shocks.append(LeverShock(target, kinds[0], amount, pattern, table))
    return shocks


def _refuse(name: str, fields: Fields, model: Model, inherited: bool) -> None:
    """Refuse an unknown name. An inherited lever is dropped silently, so no time is spent on a hint for it."""
    if inherited:
        raise fields.error(f'"{name}" is gone.')
    model.quantity(name, fields.where)


def _is_fixed(expr: Expr) -> bool:
    """Whether a formula is the same in every year and every run, given the lever's position and start."""
    if isinstance(expr, Op):
        return all(map(_is_fixed, expr.args))
    return not isinstance(expr, Ref) or expr.name in (POSITION, START)
