"""A variable that is made to follow a path, by adjusting an instrument."""

from typing import NamedTuple

from define_cli.engine.language.expr import Expr, Op, op
from define_cli.engine.model.shock import Amount, amount_entry, amount_in_words, spliced


class Steer(NamedTuple):
    """From `first` to `last`, the instrument is adjusted by x, after its shocks, until the target meets its goal.

    The instrument becomes itself plus x, or with `by = "scale"` itself times 1 + x. After `last`, x is `persistence`
    times the year before's. `kind` is "value", "path" or "expression", and `amount` is as in a shock. A spliced path is
    scaled ("ratio") or shifted ("difference") to meet the target in `base_year`, anew for each calibration.
    """

    target: str
    instrument: str
    first: int
    last: int | None
    kind: str
    amount: Amount
    base_year: int
    by: str = "add"
    splice: str = ""
    persistence: float = 0.0
    observed: bool = False
    where: str = ""

    def active(self, year: int) -> bool:
        return self.first <= year and (self.last is None or year <= self.last)

    @property
    def goal(self) -> Expr:
        """What the target must equal in a steered year."""
        if self.kind == "path":
            return spliced(self.amount, self.splice, self.target, self.base_year)
        goal: Expr = self.amount.expr if self.kind == "expression" else self.amount
        return goal

    def applied(self, before: Expr, adjustment: Expr) -> Op:
        """The instrument's value, given its value without this adjustment."""
        return op("mul", before, op("add", 1.0, adjustment)) if self.by == "scale" else op("add", before, adjustment)

    def entry(self) -> dict[str, object]:
        """The steer as a table of a scenario file."""
        entry = {
            "target": self.target,
            "instrument": self.instrument,
            "by": self.by,
            "from": self.first,
            "to": self.last,
            self.kind: amount_entry(self.kind, self.amount),
            "splice": self.splice or None,
            "persistence": self.persistence or None,
            "observed": self.observed or None,
        }
        return {key: value for key, value in entry.items() if value is not None}

    def __str__(self) -> str:
        years = f"from {self.first}" + ("" if self.last is None else f" to {self.last}")
        joined = f", spliced by {self.splice}," if self.splice else ""
        how = "scaling" if self.by == "scale" else "adding to"
        kept = f" with persistence {self.persistence:g}" if self.persistence else ""
        return (
            f"{self.target} {amount_in_words(self.kind, self.amount)}{joined} {years}, by {how} {self.instrument}{kept}"
        )
