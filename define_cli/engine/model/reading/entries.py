"""Reads the entries of a model's block and calibration files into quantities."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from define_cli import limits
from define_cli.engine.language.expr import YEAR, path
from define_cli.engine.language.formula import NAME, Bindings, Formula, bind
from define_cli.engine.model.fields import OPENING_STOCKS, Fields, as_number, as_path, left_side_advice
from define_cli.engine.model.layer import MATRICES
from define_cli.engine.model.model import Quantity
from define_cli.engine.model.reading.extension import Definition
from define_cli.engine.model.reading.faults import Faults
from define_cli.engine.model.reading.sets import Scope
from define_cli.errors import InputError, nearest, quoted

_TEXTS = ("unit", "description", "basis", "hint", "base_year_hint", "footnote")
_NUMBERS = ("at_least", "at_most", "suspect_above")
_FORMULAS = ("equation", "rule", "previous")
_FLAGS = ("exogenous", "identity", "soft_range")
_OTHERS = ("over", "replace", "remove", "number", "needs", "value", "path", "keywords", "before")
_KEYS = frozenset({*_TEXTS, *_NUMBERS, *_FORMULAS, *_FLAGS, *_OTHERS})
_SAME = {"rule": "value", "path": "equation"}


class Origin(NamedTuple):
    """Where a name or one of its keys was written. Layers count from the most basic model's."""

    layer: int
    where: str
    in_calibration: bool


class Entries:
    """Collects entries, layer by layer. A name may stand once in a layer's blocks and once in its calibration."""

    def __init__(self, scope: Scope, given: Mapping[str, float], own_set: str | None, faults: Faults) -> None:
        """Where a scenario brought `own_set`, the values over it are `given` and the model's own do not apply."""
        self._scope = scope
        self._given = given
        self._own_set = own_set
        self._found: dict[str, dict[str, Any]] = {}
        self._faults = faults
        self._faulty: set[str] = set()
        self._seen: dict[tuple[int, bool, str], Fields] = {}
        self.origins: dict[str, Origin] = {}  # of each name's first entry
        self.key_origins: dict[tuple[str, str], Origin] = {}  # of the last word on a name's value or previous
        self.removed: dict[str, str] = {}  # the names that an extension took away, and where
        self.retired: list[tuple[Definition, str]] = []  # the formulas that were replaced or removed, and where
        self._overs: dict[str, str] = {}  # of each indexed entry

    def read(self, file: Fields, layer: int, in_calibration: bool) -> None:
        """A faulty entry is noted, and its names still count as defined, so that what reads them is not blamed."""
        for template, data in file.data.items():
            origin, names = Origin(layer, f"{file.where}, [{template}]", in_calibration), [template]
            try:
                fields = self._with_over(template, Fields(_written_out(data, origin), origin.where))
                members = self._members(template, fields)
                names = [bind(template, bindings) for bindings in members]
                _check_keys(template, fields)
                for name, bindings in zip(names, members):
                    if fields.flag("remove"):
                        self._remove(name, fields, origin)
                        continue
                    before = _definitions(name, self._found.get(name, {}))
                    self._claim(name, fields, origin)
                    self._update(name, self._found.setdefault(name, {"file": file.where}), fields, bindings)
                    self._retire(name, before, origin)
                    self.key_origins.update({(name, key): origin for key in ("value", "previous") if key in fields})
            except InputError as error:
                self._faults.add(error)
                self._faulty.update(names)

    def _with_over(self, template: str, fields: Fields) -> Fields:
        """An entry that replaces or removes an indexed entry runs over the same sets, unless it names its own."""
        if "over" in fields:
            self._overs[template] = fields.text("over")
        elif template in self._overs and template not in self._found and fields.data.keys() & {"replace", "remove"}:
            return Fields({"over": self._overs[template], **fields.data}, fields.where)
        return fields

    def _remove(self, name: str, fields: Fields, origin: Origin) -> None:
        if extra := [key for key in fields.data if key not in ("remove", "over")]:
            raise fields.error(f'an entry with remove = true has no other key. Take out "{extra[0]}".')
        if other := self._seen.get((origin.layer, False, name)) or self._seen.get((origin.layer, True, name)):
            if other.flag("remove"):
                return
            raise fields.error(f'"{name}" is removed here, and given in {other.where}. Keep one.')
        if name not in self._found:
            raise fields.error(f'remove = true, but the extended model has no "{name}". Check the spelling.')
        self._seen[origin.layer, origin.in_calibration, name] = fields
        self.removed[name] = origin.where
        del self.origins[name]
        self._retire(name, _definitions(name, self._found.pop(name)), origin)

    def _retire(self, name: str, before: list[Definition], origin: Origin) -> None:
        """Notes which of a name's earlier formulas it no longer has."""
        kept = [now.formula for now in _definitions(name, self._found.get(name, {}))] if before else []
        self.retired += [(old, origin.where) for old in before if not any(old.formula is new for new in kept)]

    def _members(self, template: str, fields: Fields) -> list[Bindings]:
        if not NAME.fullmatch(template) or template == YEAR.name:
            rule = 'a name has letters, digits and "_", starts with a letter, and is not "year".'
            raise fields.error(f"{rule} {left_side_advice(template)}".strip())
        for index in self._scope.over(fields):
            if index not in template.split("_")[1:]:
                raise fields.error(f"the name must hold its index, as in {template}_{index}.")
        return list(self._scope.members(fields))

    def _claim(self, name: str, fields: Fields, origin: Origin) -> None:
        layer, _, in_calibration = origin
        if name in self.removed:
            if (layer, False, name) in self._seen or (layer, True, name) in self._seen:
                raise fields.error(f'"{name}" is given here, and removed in {self.removed[name]}. Keep one.')
            del self.removed[name]
        if other := self._seen.get((layer, in_calibration, name)):
            opening = f" {OPENING_STOCKS}"
            advice = "Remove or rename one of them." + opening * ({*fields.data, *other.data} == {"equation", "value"})
            raise fields.error(f'"{name}" is already defined in {other.where}. {advice}')
        self._seen[layer, in_calibration, name] = fields
        if len(self._found) >= limits.MODEL_NAMES:
            raise fields.error(f"the model is past the limit of {limits.MODEL_NAMES:,} names.")
        first_layer, first_place, _ = self.origins.setdefault(name, origin)
        replace = fields.flag("replace")
        if first_layer < layer and not replace:
            known = "; ".join(filter(None, [self._found.get(name, {}).get("description"), first_place]))
            raise fields.error(
                f'"{name}" collides with a name of the extended model ({known}). Rename it, or to change that one '
                f"add replace = true, as in {name} = {{ replace = true, {next(iter(fields.data), 'value')} = ... }}."
            )
        if first_layer == layer and replace:
            raise fields.error(f'replace = true, but the extended model has no "{name}". Check the spelling.')
        if block := self._seen.get((layer, not in_calibration, name)):
            taken = {_SAME.get(key, key) for key in block.data} - {"over", "replace"}
            for key in fields.data:
                if _SAME.get(key, key) in taken:
                    raise fields.error(f'"{name}" already has its {key} from {block.where}. Keep one.')
        if replace and fields.flag("exogenous") and not (block and block.data.keys() & {"equation", "path"}):
            self._release(self._found[name])

    def _release(self, found: dict[str, Any]) -> None:
        """Frees a variable that is made exogenous from the equation that it inherits."""
        if not found.get("exogenous"):
            for key in "equation", "needs", "number", "identity":
                found.pop(key, None)

    def _update(self, name: str, found: dict[str, Any], fields: Fields, bindings: Bindings) -> None:
        for first, second in ("value", "rule"), ("equation", "path"):
            if first in fields and second in fields:
                raise fields.error(f'give either "{first}" or "{second}", not both.')
        if "equation" in fields or "path" in fields:
            # What described the old equation does not describe its replacement.
            for key in "needs", "number", "exogenous":
                found.pop(key, None)
            found["file"] = fields.where.rpartition(", [")[0]
        for key, raw in fields.data.items():
            if key in _TEXTS:
                found[key] = self._scope.fill(fields.text(key), bindings)
            elif key in _FORMULAS:
                found[key] = self._scope.formula(fields, key, bindings)
            elif key in _NUMBERS:
                found[key] = fields.number(key)
            elif key in _FLAGS:
                found[key] = fields.flag(key)
            elif key == "number":
                found[key] = str(raw) if type(raw) is int else fields.text(key)
            elif key == "needs":
                if len(fields.texts(key)) > limits.FORMULA_NESTING:  # each one wraps the equation
                    raise fields.error(f'"needs" is past the limit of {limits.FORMULA_NESTING}. Join some with "and".')
                found[key] = tuple(self._scope.parse(text, fields.where, bindings) for text in fields.texts(key))
            elif key == "keywords":
                found[key] = tuple(self._scope.fill(text, bindings) for text in fields.texts(key))
            elif key == "value":
                found[key] = self._value(name, fields, bindings)
            elif key == "before":
                found[key] = _before(fields, bindings)
            elif key == "path":
                points = as_path(raw, f'{fields.where}: "path"')
                text = ", ".join(f"{year}: {value:.10g}" for year, value in points)
                found.update(equation=Formula(f"linear through {text}", {}, path(points)), exogenous=True)
        if "value" in fields or "rule" in fields:
            found.pop("rule" if "value" in fields else "value", None)

    def _value(self, name: str, fields: Fields, bindings: Bindings) -> float:
        value = fields.data["value"]
        if isinstance(value, Mapping) and self._own_set in self._scope.over(fields).values():
            if name not in self._given:
                meaning = self._scope.fill(fields.text("description", ""), bindings)
                raise MissingValueError(f'"{name}" ({meaning})')
            return self._given[name]
        return _of_member(value, f'{fields.where}: "value"', bindings)

    def quantities(self) -> dict[str, Quantity]:
        """A name whose entry is faulty gets a stand-in that raises no further error."""
        quantities = {name: Quantity(name, "variable", "", "", "", value=0.0) for name in sorted(self._faulty)}
        for name, found in self._found.items():
            if name not in self._faulty:
                quantities[name] = self._finish(name, {"unit": "", "description": ""} | found)
        return quantities

    def _finish(self, name: str, found: dict[str, Any]) -> Quantity:
        where = self.origins[name].where
        if not found.keys() & {"equation", "value", "rule"}:
            self._faults.add(InputError(f'{where}: "{name}" needs an equation, a path, a value or a rule.'))
        if "before" in found and "previous" in found:
            self._faults.add(InputError(f'{where}: "before" and "previous" both give last year\'s value. Keep one.'))
        if found.pop("exogenous", False):
            return Quantity(name, "exogenous", **found)
        return Quantity(name, "variable" if "equation" in found else "parameter", **found)


def _definitions(name: str, found: Mapping[str, Any]) -> list[Definition]:
    own = [Definition(name, found[key], key == "equation") for key in _FORMULAS if key in found]
    return own + [Definition(name, need, yearly=False) for need in found.get("needs", ())]


def _written_out(data: object, origin: Origin) -> object:
    """A one-line entry as a table. A number is a value; text is an equation, or in a calibration file a rule."""
    if isinstance(data, str):
        if re.fullmatch(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*", data):
            raise InputError(f"{origin.where}: {quoted(data)} is a number. Write it without quotes.")
        return {"rule" if origin.in_calibration else "equation": data}
    if type(data) in (int, float):
        return {"value": data}
    if not isinstance(data, Mapping):
        raise InputError(f"{origin.where} must be a formula in quotes, a number or a table, not {quoted(data)}.")
    return data


def _check_keys(name: str, fields: Fields) -> None:
    for key in fields.data:
        if key not in _KEYS:
            raise fields.error(f"unknown key {quoted(key)}. {_key_advice(name, key, fields)}")


def _key_advice(name: str, key: str, fields: Fields) -> str:
    if fields.data.keys() & {"rows", "columns"} or fields.data.keys() >= {"left", "right"}:
        return f"Matrices and identities go in a file named {MATRICES}."
    if len(key) > 3 and (match := nearest(key, sorted(_KEYS))):
        return f'Did you mean "{match}"?'
    keys = f"An entry's keys are {', '.join(sorted(_KEYS))}."
    if _KEYS.isdisjoint(fields.data) and re.fullmatch(r"\w+", key):  # TOML reads alpha.1 as a key of a table alpha
        return f"If you wrote {name}.{key}, write {name}_{key}: a name has no dot. {keys}"
    return f"A one-line entry goes above the file's first table. {keys}"


def _of_member(value: object, where: str, bindings: Bindings) -> float:
    """One number for all members of a set, or this member's out of a table."""
    for member in bindings.values():
        if isinstance(value, Mapping):
            if member not in value:
                raise InputError(f"{where} has no entry for {quoted(member)}. Add one.")
            value = value[member]
    return as_number(value, where)


def _before(fields: Fields, bindings: Bindings) -> tuple[tuple[int, float], ...]:
    """Years with their values, in order. The years are negative where the base year is 0."""
    table = fields.data["before"]
    if not (isinstance(table, Mapping) and table and all(re.fullmatch(r"-?[0-9]{1,4}", year) for year in table)):
        raise fields.error('"before" gives years and values, as in { 2019 = 85, 2020 = 90 }.')
    where = f'{fields.where}: "before"'
    return tuple(
        sorted((int(year), _of_member(value, f"{where} in {year}", bindings)) for year, value in table.items())
    )


class MissingValueError(Exception):
    """A scenario brought its own members for a set, but not this value for one of them."""
