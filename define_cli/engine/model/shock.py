"""A change to one name from a year on."""

from typing import Any, NamedTuple

from define_cli.engine.language.expr import Expr, Ref, op, path, substitute
from define_cli.engine.language.formula import Formula

NUMERIC = ("value", "scale", "add")


class Shock(NamedTuple):
    """`amount` is a number for the NUMERIC kinds, points for a path, and a Formula for an expression."""

    target: str
    first: int
    last: int | None
    kind: str
    amount: Any
    id: str = ""
    where: str = ""

    def active(self, year: int) -> bool:
        return self.first <= year and (self.last is None or year <= self.last)

    def applied(self, before: Expr, size: Expr) -> Expr:
        """The target's value in any year, given its value without this shock. `size` stands for a numeric amount."""
        if self.kind == "expression":
            during = substitute(self.amount.expr, lambda ref: before if ref == Ref(self.target) else ref)
        elif self.kind == "path":
            during = path(self.amount)
        else:
            during = size if self.kind == "value" else op("mul" if self.kind == "scale" else "add", before, size)
        return op("during", float(self.first), float("inf" if self.last is None else self.last), during, before)

    def entry(self) -> dict[str, Any]:
        """The shock as a table of a scenario file."""
        amount: Any = self.amount.source if isinstance(self.amount, Formula) else self.amount
        entry = {
            "id": self.id or None,
            "target": self.target,
            "from": self.first,
            "to": self.last,
            self.kind: {str(year): value for year, value in amount} if self.kind == "path" else amount,
        }
        return {key: value for key, value in entry.items() if value is not None}

    def __str__(self) -> str:
        if self.kind == "path":
            points = [f"{value:.10g} in {year}" for year, value in self.amount]
            change = "follows " + ", ".join(points if len(points) <= 4 else [*points[:2], "...", points[-1]])
        elif self.kind == "expression":
            change = f"= {self.amount.text}"
        else:
            change = {"value": "= ", "scale": "times ", "add": "plus "}[self.kind] + f"{self.amount:.10g}"
        return f"{self.target} {change} from {self.first}" + ("" if self.last is None else f" to {self.last}")
