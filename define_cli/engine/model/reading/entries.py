"""Reads the entries of a model's block and calibration files into families of names."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from define_cli import limits
from define_cli.engine.language.expr import YEAR, path
from define_cli.engine.language.formula import NAME, Formula
from define_cli.engine.model.by_member import for_all_members
from define_cli.engine.model.families import Entry, EntryOrigin, Family
from define_cli.engine.model.fields import OPENING_STOCKS, Fields, as_path, left_side_advice
from define_cli.engine.model.layer import MATRICES
from define_cli.engine.model.model import Quantities
from define_cli.engine.model.reading.extension import FORMULA_KEYS, Definition, definitions
from define_cli.engine.model.reading.faults import Faults
from define_cli.engine.model.reading.sets import Scope
from define_cli.errors import InputError, nearest, quoted

_TEXTS = ("unit", "description", "basis", "source", "hint", "base_year_hint", "footnote")
_NUMBERS = ("at_least", "at_most", "suspect_above")
_FORMULAS = ("equation", "rule", "previous")
_FLAGS = ("exogenous", "identity", "soft_range", "compact")
_OTHERS = ("over", "replace", "remove", "number", "needs", "value", "path", "keywords", "before")
_KEYS = frozenset({*_TEXTS, *_NUMBERS, *_FORMULAS, *_FLAGS, *_OTHERS})
_SAME = {"rule": "value", "path": "equation"}


@dataclass(eq=False)
class _Record:
    """A family while it is read. `seen` has its tables by layer and by whether they are calibration."""

    names: dict[str, None]
    origin: EntryOrigin
    keys: dict[str, Any]
    entries: dict[str, Entry] = field(default_factory=dict)
    seen: dict[tuple[int, bool], Fields] = field(default_factory=dict)

    def family(self) -> Family:
        return Family(list(self.names), dict(self.keys), dict(self.entries), self.origin)


class Entries:
    """Collects entries, layer by layer. A name may stand once in a layer's blocks and once in its calibration.

    Names share one record for as long as the same entries speak of them, so an entry is read once for all its members.
    """

    def __init__(self, scope: Scope, given: Mapping[str, float], own_set: str | None, faults: Faults) -> None:
        """If a scenario brought its own members for `own_set`, their values come from `given`, not from the model."""
        self._scope = scope
        self._given = given
        self._own_set = own_set
        self._records: dict[str, _Record] = {}
        self._faults = faults
        self._faulty: set[str] = set()
        self._removals: dict[str, EntryOrigin] = {}
        self._overs: dict[str, str] = {}  # of each indexed entry
        self._cut: set[int] = set()  # the identities of the formulas that some name no longer has
        self.retired: list[tuple[Definition, str]] = []  # the formulas that were replaced or removed, and where

    @property
    def removed(self) -> dict[str, str]:
        """The names that an extension took away, and where."""
        return {name: origin.where for name, origin in self._removals.items()}

    def read(self, file: Fields, layer: int, in_calibration: bool, read_table: Callable[[str], str]) -> None:
        """Read a file's entries. A faulty entry's names still count as defined, so that their readers are not blamed.

        `read_table` gives the text of a CSV file that a value names.
        """
        for pattern, data in file.data.items():
            origin = EntryOrigin(layer, f"{file.where}, [{pattern}]", in_calibration)
            names: Sequence[str] = [pattern]
            try:
                fields = self._with_over(pattern, Fields(_written_out(data, origin), origin.where))
                entry = self._entry(pattern, fields, origin)
                names = entry.over.names(pattern)
                _check_keys(pattern, fields)
                if fields.flag("remove"):
                    self._remove(names, fields, origin)
                else:
                    self._add(names, entry, fields, file.where, read_table)
            except InputError as error:
                self._faults.add(error)
                self._faulty.update(names)

    def _with_over(self, pattern: str, fields: Fields) -> Fields:
        """An entry that replaces or removes an indexed entry runs over the same sets, unless it names its own."""
        if "over" in fields:
            self._overs[pattern] = fields.text("over")
        elif pattern in self._overs and pattern not in self._records and fields.data.keys() & {"replace", "remove"}:
            return Fields({"over": self._overs[pattern], **fields.data}, fields.where)
        return fields

    def _entry(self, pattern: str, fields: Fields, origin: EntryOrigin) -> Entry:
        if not NAME.fullmatch(pattern) or pattern == YEAR.name:
            rule = 'a name has letters, digits and "_", starts with a letter, and is not "year".'
            raise fields.error(f"{rule} {left_side_advice(pattern)}".strip())
        over = self._scope.over(fields)
        for index in over.indices:
            if index.name not in pattern.split("_")[1:]:
                raise fields.error(f"the name must hold its index, as in {pattern}_{index.name}.")
        return Entry(pattern, over, origin)

    def _split_off(self, names: Sequence[str]) -> Iterator[_Record]:
        """Yield records that hold only these names, splitting any record that has others too. New names are skipped."""
        by_record: dict[_Record, dict[str, None]] = {}
        for name in names:
            if name in self._records:
                by_record.setdefault(self._records[name], {})[name] = None
        for record, own in by_record.items():
            if len(own) < len(record.names):
                for name in own:
                    del record.names[name]
                part = _Record(own, record.origin, dict(record.keys), dict(record.entries), dict(record.seen))
                self._records.update(dict.fromkeys(own, part))
            yield self._records[next(iter(own))]

    def _remove(self, names: Sequence[str], fields: Fields, origin: EntryOrigin) -> None:
        if extra := [key for key in fields.data if key not in ("remove", "over")]:
            raise fields.error(f'an entry with remove = true has no other key. Take out "{extra[0]}".')
        for name in names:
            if name not in self._records and not (
                name in self._removals and self._removals[name].layer == origin.layer
            ):
                raise fields.error(f'remove = true, but the extended model has no "{name}". Check the spelling.')
        for record in self._split_off(names):
            if other := record.seen.get((origin.layer, False)) or record.seen.get((origin.layer, True)):
                name = next(iter(record.names))
                raise fields.error(f'"{name}" is removed here, and given in {other.where}. Keep one.')
            self._retire(record.family(), {}, origin)
            for name in record.names:
                del self._records[name]
                self._removals[name] = origin

    def _add(
        self, names: Sequence[str], entry: Entry, fields: Fields, file: str, read_table: Callable[[str], str]
    ) -> None:
        origin = entry.origin
        if len(entry.numbers) < len(names):
            twice = next(name for name, number in zip(names, entry.over.numbers) if entry.numbers[name] != number)
            raise fields.error(f'"{twice}" is already defined in {fields.where}. Remove or rename one of them.')
        for name in filter(self._removals.__contains__, names):
            if (removal := self._removals.pop(name)).layer == origin.layer:
                raise fields.error(f'"{name}" is given here, and removed in {removal.where}. Keep one.')
        records = list(self._split_off(names))
        if new := dict.fromkeys(name for name in names if name not in self._records):
            if len(self._records) + len(new) > limits.MODEL_NAMES:
                raise fields.error(f"the model is past the limit of {limits.MODEL_NAMES:,} names.")
            records.append(_Record(new, origin, {"file": file}))
            self._records.update(dict.fromkeys(new, records[-1]))
        earlier = [record.family() for record in records]
        for record, family in zip(records, earlier):
            self._claim(record, family, fields, origin)
        keys = self._keys(entry, fields, read_table)
        for record, family in zip(records, earlier):
            _update(record, keys, entry)
            self._retire(family, record.keys, origin)

    def _retire(self, earlier: Family, keys: Mapping[str, Any], origin: EntryOrigin) -> None:
        """Notes which of a family's earlier formulas are not among its `keys` now."""
        gone = [key for key in FORMULA_KEYS if key in earlier.keys and keys.get(key) is not earlier.keys[key]]
        self.retired += [(old, origin.where) for old in definitions(earlier, gone)]
        self._cut.update(id(formula) for key in gone for formula in earlier.whole_formulas(key))

    def _claim(self, record: _Record, family: Family, fields: Fields, origin: EntryOrigin) -> None:
        (layer, _, in_calibration), name = origin, family.names[0]
        if other := record.seen.get((layer, in_calibration)):
            opening = f" {OPENING_STOCKS}"
            advice = "Remove or rename one of them." + opening * ({*fields.data, *other.data} == {"equation", "value"})
            raise fields.error(f'"{name}" is already defined in {other.where}. {advice}')
        record.seen[layer, in_calibration] = fields
        first_layer, first_place, _ = record.origin
        replace = fields.flag("replace")
        if first_layer < layer and not replace:
            meaning = family.of_member(name, "description", self._scope.labels) if "description" in family.keys else ""
            known = "; ".join(filter(None, [meaning, first_place]))
            raise fields.error(
                f'"{name}" collides with a name of the extended model ({known}). Rename it, or to change that one '
                f"add replace = true, as in {name} = {{ replace = true, {next(iter(fields.data), 'value')} = ... }}."
            )
        if first_layer == layer and replace:
            raise fields.error(f'replace = true, but the extended model has no "{name}". Check the spelling.')
        if block := record.seen.get((layer, not in_calibration)):
            taken = {_SAME.get(key, key) for key in block.data} - {"over", "replace"}
            for key in fields.data:
                if _SAME.get(key, key) in taken:
                    raise fields.error(f'"{name}" already has its {key} from {block.where}. Keep one.')
        has_own_equation = block and block.data.keys() & {"equation", "path"}
        # A variable that is made exogenous is freed from the equation that it inherits.
        if replace and fields.flag("exogenous") and not has_own_equation and not record.keys.get("exogenous"):
            for key in "equation", "needs", "number", "identity":
                record.keys.pop(key, None)

    def _keys(self, entry: Entry, fields: Fields, read_table: Callable[[str], str]) -> dict[str, Any]:
        """What an entry says of its names, in the form of `Family.keys`."""
        for first, second in ("value", "rule"), ("equation", "path"):
            if first in fields and second in fields:
                raise fields.error(f'give either "{first}" or "{second}", not both.')
        found: dict[str, Any] = {}
        for key, raw in fields.data.items():
            if key in _TEXTS:
                found[key] = fields.text(key)
            elif key in _FORMULAS:
                found[key] = self._scope.parse(fields.text(key), fields.where, entry.over)
            elif key in _NUMBERS:
                found[key] = fields.number(key)
            elif key in _FLAGS:
                found[key] = fields.flag(key)
            elif key == "number":
                found[key] = str(raw) if type(raw) is int else fields.text(key)
            elif key == "needs":
                if len(fields.texts(key)) > limits.FORMULA_NESTING:  # each one wraps the equation
                    raise fields.error(f'"needs" is past the limit of {limits.FORMULA_NESTING}. Join some with "and".')
                found[key] = tuple(self._scope.parse(text, fields.where, entry.over) for text in fields.texts(key))
            elif key == "keywords":
                found[key] = tuple(fields.texts(key))
            elif key == "value":
                found[key] = self._values(entry, fields, read_table)
            elif key == "before":
                found[key] = _before(entry, fields, read_table)
            elif key == "path":
                points = as_path(raw, f'{fields.where}: "path"')
                text = ", ".join(f"{year}: {value:.10g}" for year, value in points)
                found.update(equation=Formula(f"linear through {text}", {}, path(points)), exogenous=True)
        return found

    def _values(self, entry: Entry, fields: Fields, read_table: Callable[[str], str]) -> dict[str, float]:
        value = fields.data["value"]
        if isinstance(value, Mapping) and any(index.set_name == self._own_set for index in entry.over.indices):
            for name, number in entry.numbers.items():
                if name not in self._given:
                    meaning = self._scope.fill(fields.text("description", ""), entry.over.bindings(number))
                    raise MissingValueError(f'"{name}" ({meaning})')
            return {name: self._given[name] for name in entry.numbers}
        return dict(zip(entry.numbers, for_all_members(value, entry.over, f'{fields.where}: "value"', read_table)))

    def quantities(self) -> Quantities:
        """The model's quantities. A name whose entry is faulty gets a stand-in that raises no further error."""
        sound = {name: record for name, record in self._records.items() if name not in self._faulty}
        families = {}
        for record in dict.fromkeys(sound.values()):
            families[record] = record.family()._replace(names=[name for name in record.names if name in sound])
            self._check_whole(families[record])
        left: dict[int, list[Formula]] = {whole: [] for whole in self._cut}
        for family, key in ((family, key) for family in families.values() for key in FORMULA_KEYS):
            for n, whole in enumerate(family.whole_formulas(key)):
                if id(whole) in left:
                    left[id(whole)].append(family.formulas(key)[n])
        self._scope.narrow(left)
        family_of = {name: _stand_in(name) for name in sorted(self._faulty)}
        family_of.update({name: families[record] for name, record in sound.items()})
        return Quantities(family_of, self._scope.labels, self._scope.past)

    def _check_whole(self, family: Family) -> None:
        where, keys = family.origin.where, family.keys
        if not keys.keys() & {"equation", "value", "rule"}:
            self._faults.add(InputError(f'{where}: "{family.names[0]}" needs an equation, a path, a value or a rule.'))
        if "before" in keys and "previous" in keys:
            self._faults.add(InputError(f'{where}: "before" and "previous" both give last year\'s value. Keep one.'))


def _update(record: _Record, keys: Mapping[str, Any], entry: Entry) -> None:
    if "equation" in keys:
        # What described the old equation does not describe its replacement.
        for key in "needs", "number", "exogenous":
            record.keys.pop(key, None)
        record.keys["file"] = entry.origin.where.rpartition(", [")[0]
    if "value" in keys or "rule" in keys:
        record.keys.pop("rule" if "value" in keys else "value", None)
    changed = "equation" in keys or ("equation" not in record.keys and keys.keys() & {"value", "rule"})
    if changed and "source" in record.keys and record.entries["source"].origin.layer < entry.origin.layer:
        del record.keys["source"]
    record.keys.update(keys)
    record.entries.update(dict.fromkeys(keys, entry))


def _stand_in(name: str) -> Family:
    return Family.alone(name, "", {"exogenous": True, "value": {name: 0.0}})


def _written_out(data: object, origin: EntryOrigin) -> object:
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


def _before(entry: Entry, fields: Fields, read_table: Callable[[str], str]) -> dict[str, tuple[tuple[int, float], ...]]:
    """For each name, years with their values, in order. The years are negative where the base year is 0."""
    table = fields.data["before"]
    if not (isinstance(table, Mapping) and table and all(re.fullmatch(r"-?[0-9]{1,4}", year) for year in table)):
        raise fields.error('"before" gives years and values, as in { 2019 = 85, 2020 = 90 }.')
    where = f'{fields.where}: "before"'
    years = sorted(table, key=int)
    values = [for_all_members(table[year], entry.over, f"{where} in {year}", read_table) for year in years]
    return {name: tuple(zip(map(int, years), own)) for name, own in zip(entry.numbers, zip(*values))}


class MissingValueError(Exception):
    """A scenario brought its own members for a set, but not this value for one of them."""
