"""A change to one name from a year on."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from define_cli.engine.language.expr import BASE, Expr, Op, Ref, op, path, refs, substitute
from define_cli.engine.language.formula import Formula

NUMERIC = ("value", "scale", "add")
Amount: TypeAlias = Any  # a number for the NUMERIC kinds, points for a path, and a Formula for an expression


class Among(NamedTuple):
    """A shock's place in a table with `over`, which stands for `members` shocks on the names that fit `pattern`."""

    pattern: str
    over: str
    bindings: tuple[tuple[str, str], ...]
    members: int


class Shock(NamedTuple):
    """From `first` to `last`, the target is changed as `kind` and `amount` say. `where` names the shock in messages.

    A path with a `splice` is joined to the target's value in `base_year`. A path with `by` holds deviations from the
    target's value without this shock: differences if it is "add", and relative differences if it is "scale".
    """

    target: str
    first: int
    last: int | None
    kind: str
    amount: Amount
    id: str = ""
    where: str = ""
    splice: str = ""
    base_year: int = 0
    by: str = ""
    among: Among | None = None

    @property
    def is_relative(self) -> bool:
        """Whether the shock changes the target's own value, as a scale does, and does not replace it."""
        if self.kind == "expression":
            return Ref(self.target) in refs(self.amount.expr)
        return self.kind in ("scale", "add") or bool(self.by)

    def active(self, year: int) -> bool:
        return self.first <= year and (self.last is None or year <= self.last)

    def applied(self, before: Expr, size: Expr) -> Op:
        """The target's value in any year, given its value without this shock. `size` stands for a numeric amount."""
        if self.kind == "expression":
            during = substitute(self.amount.expr, lambda ref: before if ref == Ref(self.target) else ref)
        elif self.by == "add":
            during = op("add", before, path(self.amount))
        elif self.by == "scale":
            during = op("mul", before, path([(year, 1 + value) for year, value in self.amount]))
        elif self.kind == "path":
            during = spliced(self.amount, self.splice, self.target, self.base_year)
        else:
            during = size if self.kind == "value" else op("mul" if self.kind == "scale" else "add", before, size)
        return op("during", float(self.first), float("inf" if self.last is None else self.last), during, before)

    def written_out(self) -> "Shock":
        """The shock as if it had a table of its own, to compare it with others."""
        if self.among is None:
            return self
        amount = Formula(self.amount.text, {}, self.amount.expr) if self.kind == "expression" else self.amount
        return self._replace(amount=amount, among=None)

    def entry(self) -> dict[str, Any]:
        """The shock as a table of a scenario file."""
        entry = {
            "id": self.id or None,
            "target": self.target,
            "from": self.first,
            "to": self.last,
            self.kind: amount_entry(self.kind, self.amount),
            "splice": self.splice or None,
            "by": self.by or None,
        }
        if self.among and self.kind == "expression":  # whose formula keeps its indices
            over = ", ".join(f"{index} in [{member}]" for index, member in self.among.bindings)
            entry |= {"target": self.among.pattern, "over": over}
        return {key: value for key, value in entry.items() if value is not None}

    def __str__(self) -> str:
        change = amount_in_words(self.kind, self.amount) + (f", spliced by {self.splice}," if self.splice else "")
        if self.by:
            change = f"{'plus' if self.by == 'add' else 'times 1 plus'} a path that {change}"
        return f"{self.target} {change} from {self.first}" + ("" if self.last is None else f" to {self.last}")


def by_table(shocks: Sequence[Shock]) -> list[list[Shock]]:
    """Group the shocks in order, so that those from one table with `over` are together."""

    def table(numbered: tuple[int, Shock]) -> object:
        n, shock = numbered
        return (shock.where, shock.among[:2], shock.first, shock.last, shock.kind) if shock.among else n

    return [[shock for _, shock in group] for _, group in groupby(enumerate(shocks), table)]


def table_entries(shocks: Sequence[Shock]) -> list[dict[str, Any]]:
    """The shocks as the tables of a scenario file, with one for all the members of a set."""
    entries = []
    for group in by_table(shocks):
        first, among = group[0], group[0].among
        is_whole = among and len(group) == among.members
        if among is None or not (is_whole or first.kind in NUMERIC):
            entries += [shock.entry() for shock in group]
            continue
        entries.append(first.entry() | {"target": among.pattern, "over": among.over})
        if first.kind in NUMERIC and not (is_whole and len({shock.amount for shock in group}) == 1):
            labels = ("_".join(member for _, member in shock.among.bindings) for shock in group if shock.among)
            entries[-1][first.kind] = {label: shock.amount for label, shock in zip(labels, group)}
    return entries


def table_in_words(group: Sequence[Shock]) -> str:
    """What the shocks of one table do."""
    first, among = group[0], group[0].among
    if among is None or len(group) == 1:
        return str(first)
    shown = first._replace(target=among.pattern, among=None)
    if first.kind == "expression":
        shown = shown._replace(amount=Formula(first.amount.source, {}, 0.0))
    text = str(shown)
    if first.kind in NUMERIC and len(amounts := sorted({shock.amount for shock in group})) > 1:
        span = f"{amount_in_words(first.kind, amounts[0])} to {amounts[-1]:.10g}"
        text = text.replace(amount_in_words(first.kind, first.amount), span, 1)
    return f"{text}, for {len(group):,} members"


def spliced(points: Sequence[tuple[int, float]], splice: str, target: str, base_year: int) -> Expr:
    """A path, scaled ("ratio") or shifted ("difference") to equal the target in the base year, or as it is ("")."""
    if not splice:
        return path(points)
    if splice == "ratio":
        return op("mul", path(spliced_points(points, splice, base_year, 1.0)), Ref(target, BASE))
    return op("add", path(spliced_points(points, splice, base_year, 0.0)), Ref(target, BASE))


def spliced_points(
    points: Sequence[tuple[int, float]], splice: str, base_year: int, level: float
) -> list[tuple[int, float]]:
    """A path's points once it is spliced to pass through `level` in the base year."""
    if not splice:
        return list(points)
    joint = float(np.interp(base_year, *np.transpose(points)))
    return [(year, value / joint * level if splice == "ratio" else value - joint + level) for year, value in points]


def amount_entry(kind: str, amount: Amount) -> Any:
    """An amount as a scenario file has it."""
    if kind == "path":
        return {str(year): value for year, value in amount}
    return amount.source if isinstance(amount, Formula) else amount


def amount_in_words(kind: str, amount: Amount) -> str:
    if kind == "path":
        points = [f"{value:.10g} in {year}" for year, value in amount]
        return "follows " + ", ".join(points if len(points) <= 4 else [*points[:2], "...", points[-1]])
    if kind == "expression":
        return f"= {amount.text}"
    return {"value": "= ", "scale": "times ", "add": "plus "}[kind] + f"{amount:.10g}"
