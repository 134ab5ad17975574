"""The keys that a model's entries give to its names, stored once for each family of names that share them."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, NamedTuple

from define_cli.engine.language.formula import Formula
from define_cli.engine.language.indexed import ONCE, Bindings, Over, span

Kind = Literal["variable", "exogenous", "parameter"]
BY_NAME = ("value", "before")  # the keys that hold a mapping with an item for each name
_AS_WRITTEN = ("file", "number")


class EntryOrigin(NamedTuple):
    """Where a name or one of its keys was written. Layers count from the most basic model's."""

    layer: int
    where: str
    in_calibration: bool


class Entry:
    """One table of a model's file, such as `[L_i]`, with the names that it stands for."""

    def __init__(self, pattern: str, over: Over, origin: EntryOrigin) -> None:
        self.pattern, self.over, self.origin = pattern, over, origin

    @cached_property
    def numbers(self) -> dict[str, int]:
        """Each name's number among the members of `over`."""
        return dict(zip(self.over.names(self.pattern), self.over.numbers))


class Family(NamedTuple):
    """Names that have all their keys from the same entries.

    `keys` holds the fields of a `Quantity` as they were written, with their indices. `entries` says which entry had the
    last word on each key, and `origin` where the names first appeared.
    """

    names: Sequence[str]
    keys: dict[str, Any]
    entries: dict[str, Entry]
    origin: EntryOrigin

    @classmethod
    def alone(cls, name: str, file: str, keys: Mapping[str, Any]) -> "Family":
        """A family of one name that no entry gave."""
        origin = EntryOrigin(0, file, in_calibration=False)
        return cls([name], {"file": file, **keys}, dict.fromkeys(keys, Entry(name, ONCE, origin)), origin)

    @property
    def kind(self) -> Kind:
        return "exogenous" if self.keys.get("exogenous") else "variable" if "equation" in self.keys else "parameter"

    def numbers(self, key: str) -> list[int]:
        """The names' numbers in the entry that gave a key."""
        return list(map(self.entries[key].numbers.__getitem__, self.names))

    def whole_formulas(self, key: str) -> Sequence[Formula]:
        """The formulas under a key as their entry gave them, perhaps for other names too."""
        found: Formula | Sequence[Formula] = self.keys.get(key, ())
        return [found] if isinstance(found, Formula) else found

    def formulas(self, key: str) -> list[Formula]:
        """The formulas under a key, for this family's names alone."""
        return [formula.only(self.numbers(key)) for formula in self.whole_formulas(key)]

    @property
    def breadth(self) -> int:
        """The most times that any term is repeated when the family's formulas are written out."""
        spans = (span(formula.tree) for key in ("equation", "rule") for formula in self.whole_formulas(key))
        return len(self.names) * max(spans, default=1)

    def of_member(self, name: str, key: str, labels: Mapping[str, str]) -> Any:
        found = self.keys[key]
        if key in BY_NAME:
            return found[name]
        if key in _AS_WRITTEN or not isinstance(found, str | tuple | Formula):
            return found
        entry = self.entries[key]

        def own(part: str | Formula) -> str | Formula:
            if isinstance(part, Formula):
                return part.only([entry.numbers[name]])
            return fill(part, entry.over.bindings(entry.numbers[name]), labels) if "{" in part else part

        return tuple(map(own, found)) if isinstance(found, tuple) else own(found)


def fill(text: str, bindings: Bindings, labels: Mapping[str, str]) -> str:
    """Text with each `{i}` replaced by the member's label."""
    for index, member in bindings.items():
        text = text.replace(f"{{{index}}}", labels.get(member, member))
    return text
