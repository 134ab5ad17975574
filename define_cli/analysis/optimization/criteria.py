"""Objectives and constraints: formulas over the levers, the single run, and statistics of an ensemble.

A criterion is a query in which each `prob`, `expected` and `quantile` has become a name. Its `score` is lower where it
does better: an objective's value, negated if it is maximised, or the amount by which a constraint's test is missed.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from define_cli.analysis.query import Point, Query, QueryReader, compared_numbers, level_name
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.expr import Expr, Op, Ref, neg, op, refs, show
from define_cli.engine.language.formula import Parser
from define_cli.engine.language.operations import Value
from define_cli.errors import InputError, argument, quoted
from define_cli.scenario.scenario import Scenario

Role: TypeAlias = Literal["minimize", "maximize", "subject_to"]
Values: TypeAlias = Mapping[str | Point, Value]  # of levers and statistics by name, and of points
_STATISTICS = {"prob": 1, "expected": 1, "quantile": 2}


class Statistic(NamedTuple):
    """A call of prob, expected or quantile. `query` is evaluated for each member, and `level` is a quantile's level."""

    function: str
    query: Query
    level: float = 0.0


class Criterion(NamedTuple):
    role: Role
    query: Query
    score: Expr
    statistics: dict[str, Statistic]  # by the name that each has in the query
    test: Expr = 1.0  # what must hold: a constraint's formula, in which `equalities` may have put names

    @property
    def text(self) -> str:
        return self.query.text

    def compute(self, expr: Expr, values: Values) -> Value:
        """The value of the criterion's formula, or of a part of it."""
        return self.query.compute(expr, values)

    def warnings(self, scenario: Scenario) -> list[Diagnostic]:
        """Warn of numbers that seem to be in another unit than the value that they are compared with."""
        where = argument(self.role)
        points = dict(self.query.points)
        for name, statistic in self.statistics.items():
            if statistic.function != "prob" and statistic.query.point:
                points[name] = statistic.query.point
        queries = [self.query._replace(points=points), *(statistic.query for statistic in self.statistics.values())]
        return [text for query in queries for text in query.warnings(scenario.model, where)]

    def unit_of(self, part: Expr, scenario: Scenario) -> str:
        """The unit of a value, of a span's lowest, highest or mean, or of a statistic of these; else empty."""
        name, points = level_name(part), self.query.points
        if statistic := self.statistics.get(name):
            if statistic.function == "prob":
                return "share"
            name, points = level_name(statistic.query.expr), statistic.query.points
        return scenario.model.quantities[points[name].name].unit if name in points else ""

    def statistic_in(self, part: Expr) -> str:
        """The name of the statistic, if this part of the formula is a single statistic; otherwise empty."""
        return part.name if isinstance(part, Ref) and part.name in self.statistics else ""

    def deciding_side(self, values: Values) -> tuple[str, Expr]:
        """The limited side of the comparison that decides the constraint here, and its name if there are several."""
        comparison = self.query.expr
        several = False
        while isinstance(comparison, Op) and comparison.kind in ("min", "max"):
            worst_first = sorted(comparison.args, key=lambda test: -self.compute(shortfall(test), values))
            comparison, several = worst_first[0 if comparison.kind == "min" else -1], True
        assert isinstance(comparison, Op)
        left, right = comparison.args
        side = left if refs(left) else right
        names = {term: text for text, term in self.query.terms.items()}
        return (names.get(side) or show(side)[:60]) if several else "", side


def shortfall(test: Expr) -> Expr:
    """By how much a test is missed, which is negative where it holds with room to spare."""
    assert isinstance(test, Op)
    if test.kind in ("min", "max"):  # `and` is as bad as its worst part, and `or` as good as its best
        return Op("max" if test.kind == "min" else "min", tuple(map(shortfall, test.args)))
    excess = op("add", test.args[0], neg(test.args[1]))
    if test.kind in ("eq", "ne"):
        return op("abs", excess) if test.kind == "eq" else neg(op("abs", excess))
    return excess if test.kind in ("lt", "le") else neg(excess)


def read_criterion(role: Role, text: str, scenario: Scenario, levers: Collection[str]) -> Criterion:
    where = argument(role)
    written = Parser(scenario.model.sets, dated=True, functions=_STATISTICS).parse(text, where).expr
    statistics: dict[str, Statistic] = {}

    def named(expr: Expr, allowed: bool) -> Expr:
        """Replace each statistic in the expression by a name."""
        if not isinstance(expr, Op):
            return expr
        if expr.kind not in _STATISTICS:
            return Op(expr.kind, tuple(named(arg, allowed and expr.kind not in ("at", "span")) for arg in expr.args))
        if not allowed:
            raise InputError(
                f"{where}: {expr.kind}() cannot stand inside a span of years, or inside prob, expected or quantile. "
                f"Put it outermost, as in {expr.kind}(max(X@2030:2050) ...)."
            )
        inner = named(expr.args[0], allowed=False)
        query = QueryReader(scenario, where, levers).resolve(show(inner), inner)
        statistics[show(expr)] = _statistic(expr, query, where)
        return Ref(show(expr))

    outer = named(written, allowed=True)
    query = QueryReader(scenario, where, [*levers, *statistics]).resolve(text, outer)
    if not refs(query.expr):
        raise InputError(f"{where}: {quoted(text)} names no lever and no value, so no setting can change it.")
    if role == "subject_to":
        _check_constraint(query, statistics, where)
        return Criterion(role, query, shortfall(query.expr), statistics, query.expr)
    if query.is_test:
        raise InputError(
            f"{where}: {quoted(text)} is a test, which is only true or false. Give it to {argument('subject_to')}, "
            "or put it in prob()."
        )
    if isinstance(outer, Ref) and outer.name in statistics:
        query = _with_meaning(query, statistics[outer.name])
    return Criterion(role, query, query.expr if role == "minimize" else neg(query.expr), statistics)


def _statistic(call: Op, query: Query, where: str) -> Statistic:
    if call.kind == "prob" and not query.is_test:
        raise InputError(f"{where}: prob() takes a comparison, as in prob({query.text} < 2).")
    if call.kind != "quantile":
        return Statistic(call.kind, query)
    level = call.args[1]
    if not isinstance(level, float) or not 0 <= level <= 1:
        raise InputError(f"{where}: a quantile's level is a number from 0 to 1, as in quantile({query.text}, 0.95).")
    return Statistic(call.kind, query, level)


def _check_constraint(query: Query, statistics: Mapping[str, Statistic], where: str) -> None:
    if not query.is_test:
        raise InputError(f'{where}: {quoted(query.text)} is not a comparison. Add a limit, as in "... <= 2".')
    if statistics and any(comparison.kind == "eq" for comparison in comparisons(query.expr)):
        raise InputError(
            f"{where}: other draws give other statistics, so use <= or >= in {quoted(query.text)}. An equality of the "
            "single run can be a constraint of its own."
        )
    for name, number in compared_numbers(query.expr):
        if name in statistics and statistics[name].function == "prob" and not 0 <= number <= 1:
            raise InputError(f"{where}: a probability is a fraction from 0 to 1, not {number:g}. Write 66% as 0.66.")


def comparisons(test: Expr) -> Iterator[Op]:
    if isinstance(test, Op) and test.kind in ("min", "max"):
        for part in test.args:
            yield from comparisons(part)
    elif isinstance(test, Op):
        yield test


def _with_meaning(query: Query, statistic: Statistic) -> Query:
    """The title and unit of an objective that is one statistic."""
    inner = statistic.query
    if statistic.function == "prob":
        return query._replace(title=f"Probability of {inner.text}", unit="share")
    which = "expected" if statistic.function == "expected" else f"{100 * statistic.level:g}% quantile"
    return query._replace(title=f"{inner.title}, {which}", unit=inner.unit)


def is_met(constraint: Criterion, values: Values) -> Value:
    return np.asarray(constraint.compute(constraint.test, values)) == 1
