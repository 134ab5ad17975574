"""Entries that are written once and stand for one name per member of a set."""

from collections.abc import Mapping, Sequence

from define_cli.engine.language.clauses import ClauseError, read_over
from define_cli.engine.language.formula import Formula, FormulaError, Parser
from define_cli.engine.language.indexed import ONCE, Bindings, Over, Sets
from define_cli.engine.model.families import fill
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import NO_PAST, Past
from define_cli.engine.model.reading.faults import Faults


class Scope:
    """A model's sets, the labels of their members, and the formulas read so far with their places.

    With `faults`, a malformed formula is noted there and reading goes on.
    """

    def __init__(
        self, sets: Sets, labels: Mapping[str, str], faults: Faults | None = None, past: Past = NO_PAST
    ) -> None:
        self._faults = faults
        self.past = past
        self.sets = sets
        self.labels = labels
        self.formulas: list[tuple[Formula, str]] = []
        self._parser = Parser(sets)

    def over(self, fields: Fields) -> Over:
        """The members that a table stands for. Without "over" it stands for one, which has no index."""
        try:
            return read_over(fields.text("over"), self.sets) if "over" in fields else ONCE
        except ClauseError as error:
            raise fields.error(str(error)) from None

    def fill(self, text: str, bindings: Bindings) -> str:
        return fill(text, bindings, self.labels)

    def parse(self, source: str, where: str, over: Over) -> Formula:
        """One formula for all members, to which `past` is not yet applied."""
        try:
            formula = self._parser.parse_over(source, where, over)
        except FormulaError as error:
            if self._faults is None:
                raise
            self._faults.add(error)
            self.formulas.append((Formula(source, {}, error.readable), where))
            return Formula(source, {}, 0.0, over)
        self.formulas.append((formula, where))
        return formula

    def for_each(self, fields: Fields, key: str, over: Over) -> list[Formula]:
        """Each member's formula, written out."""
        return [self.past.applied(member) for member in self.parse(fields.text(key), fields.where, over).members()]

    def formula(self, fields: Fields, key: str) -> Formula:
        return self.for_each(fields, key, ONCE)[0]

    def narrow(self, left: Mapping[int, Sequence[Formula]]) -> None:
        """Replace each formula whose id is in `left` by the parts of it that the model still uses, for later checks."""
        self.formulas = [(part, where) for whole, where in self.formulas for part in left.get(id(whole), [whole])]
