"""Reads the entries of a model's block and calibration files into quantities."""

from collections.abc import Mapping
from typing import Any

from define_cli import limits
from define_cli.engine.language.expr import YEAR, path
from define_cli.engine.language.formula import NAME, Bindings, Formula, bind
from define_cli.engine.model.fields import Fields, as_number, as_path
from define_cli.engine.model.model import Quantity
from define_cli.engine.model.sets import Scope
from define_cli.errors import InputError, quoted

_TEXTS = ("unit", "description", "basis", "hint", "note")
_NUMBERS = ("at_least", "at_most", "suspect_above")
_FORMULAS = ("equation", "rule", "previous")
_FLAGS = ("exogenous", "identity", "soft_range")
_KEYS = frozenset(
    {*_TEXTS, *_NUMBERS, *_FORMULAS, *_FLAGS, "over", "replace", "number", "needs", "value", "path", "keywords"}
)
_SAME = {"rule": "value", "path": "equation"}


class Entries:
    """Collects entries, layer by layer. A name may stand once in a layer's blocks and once in its calibration."""

    def __init__(self, scope: Scope, given: Mapping[str, float], own_set: str | None) -> None:
        """Where a scenario brought `own_set`, the values over it are `given` and the model's own do not apply."""
        self._scope = scope
        self._given = given
        self._own_set = own_set
        self._found: dict[str, dict[str, Any]] = {}
        self._origin: dict[str, tuple[int, str]] = {}
        self._seen: dict[tuple[int, bool, str], Fields] = {}

    def read(self, file: Fields, layer: int, in_calibration: bool) -> None:
        for template, data in file.data.items():
            fields = Fields(data, f"{file.where}, [{template}]", _KEYS)
            if not NAME.fullmatch(template) or template == YEAR.name:
                raise fields.error('a name has letters, digits and "_", starts with a letter, and is not "year".')
            for index in self._scope.over(fields):
                if index not in template.split("_")[1:]:
                    raise fields.error(f"the name must hold its index, as in {template}_{index}.")
            for bindings in self._scope.members(fields):
                name = bind(template, bindings)
                self._claim(name, fields, layer, in_calibration)
                self._update(name, self._found.setdefault(name, {"file": file.where}), fields, bindings)

    def _claim(self, name: str, fields: Fields, layer: int, in_calibration: bool) -> None:
        if other := self._seen.get((layer, in_calibration, name)):
            raise fields.error(f'"{name}" is already defined in {other.where}. Remove or rename one of them.')
        self._seen[layer, in_calibration, name] = fields
        if len(self._found) >= limits.MODEL_NAMES:
            raise fields.error(f"the model is past the limit of {limits.MODEL_NAMES:,} names.")
        first_layer, first_place = self._origin.setdefault(name, (layer, fields.where))
        replace = fields.flag("replace")
        if first_layer < layer and not replace:
            meaning = self._found[name].get("description", "")
            raise fields.error(
                f'"{name}" collides with a name of the extended model ({meaning}; {first_place}). '
                "Rename it, or add replace = true to change that one."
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
        for member in bindings.values():
            if isinstance(value, Mapping):
                if member not in value:
                    raise fields.error(f'"value" has no entry for {quoted(member)}. Add one.')
                value = value[member]
        return as_number(value, f'{fields.where}: "value"')

    def quantities(self) -> dict[str, Quantity]:
        return {name: self._finish(name, dict(found)) for name, found in self._found.items()}

    def _finish(self, name: str, found: dict[str, Any]) -> Quantity:
        where = self._origin[name][1]
        if not found.keys() & {"equation", "value", "rule"}:
            raise InputError(f'{where}: "{name}" needs an equation, a path, a value or a rule.')
        for key in "unit", "description":
            if not found.get(key):
                raise InputError(f'{where}: "{name}" has no {key}. Add one, or check the spelling of the name.')
        if found.pop("exogenous", False):
            return Quantity(name, "exogenous", **found)
        return Quantity(name, "variable" if "equation" in found else "parameter", **found)


class MissingValueError(Exception):
    """A scenario brought its own members for a set, but not this value for one of them."""
