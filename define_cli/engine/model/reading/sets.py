"""Entries that are written once and stand for one name per member of a set."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product

from define_cli import limits
from define_cli.engine.language.formula import Bindings, Formula, FormulaError, Parser, Sets
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import NO_PAST, Past
from define_cli.engine.model.reading.faults import Faults
from define_cli.errors import quoted, suggest

_CLAUSE = re.compile(r"\s*([^\W\d_][^\W_]*)\s+in\s+(\w+)\s*")
_ONCE: tuple[Bindings, ...] = ({},)


class Scope:
    """A model's sets, the labels of their members, and the formulas read so far with their places.

    With `faults`, a malformed formula is noted there and reading goes on. `past` is applied to every formula.
    """

    def __init__(
        self, sets: Sets, labels: Mapping[str, str], faults: Faults | None = None, past: Past = NO_PAST
    ) -> None:
        self._faults = faults
        self._past = past
        self.sets = sets
        self.labels = labels
        self.formulas: list[tuple[Formula, str]] = []
        self._parser = Parser(sets)

    def over(self, fields: Fields) -> dict[str, str]:
        """An entry's indices with their sets."""
        indices: dict[str, str] = {}
        for clause in fields.text("over").split(",") if "over" in fields else ():
            match = _CLAUSE.fullmatch(clause)
            if not match or match[1] in indices:
                raise fields.error('"over" is written "i in SET", or "i in SET, j in SET".')
            if match[2] not in self.sets:
                raise fields.error(f"{quoted(match[2])} is not a set. {suggest(match[2], self.sets)}")
            indices[match[1]] = match[2]
        return indices

    def members(self, fields: Fields) -> Iterator[Bindings]:
        """Every binding of an entry's indices; one empty binding if it has none."""
        if "over" not in fields:
            return iter(_ONCE)
        indices = self.over(fields)
        sets = [self.sets[name] for name in indices.values()]
        if math.prod(map(len, sets)) > limits.MODEL_NAMES:
            raise fields.error(f"it expands past the limit of {limits.MODEL_NAMES:,} names.")
        return (dict(zip(indices, members)) for members in product(*sets))

    def fill(self, text: str, bindings: Bindings) -> str:
        """Text with each `{i}` replaced by the member's label."""
        for index, member in bindings.items():
            text = text.replace(f"{{{index}}}", self.labels.get(member, member))
        return text

    def parse(self, source: str, where: str, bindings: Bindings) -> Formula:
        try:
            formula = self._past.applied(self._parser.parse(source, where, bindings))
        except FormulaError as error:
            if self._faults is None:
                raise
            self._faults.add(error)
            self.formulas.append((Formula(source, bindings, error.readable), where))
            return Formula(source, bindings, 0.0)
        self.formulas.append((formula, where))
        return formula

    def forget(self, formulas: Iterable[Formula]) -> None:
        """Takes formulas that are no longer part of the model out of those that are checked."""
        gone = {id(formula) for formula in formulas}
        self.formulas = [(formula, where) for formula, where in self.formulas if id(formula) not in gone]

    def formula(self, fields: Fields, key: str, bindings: Bindings | None = None) -> Formula:
        return self.parse(fields.text(key), fields.where, bindings or {})
