"""Formulas over values in given years, such as `TEMP@2100 < 2`."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from define_cli.engine.language.evaluate import History, evaluate
from define_cli.engine.language.expr import COMPARISONS, YEAR, Expr, Op, Ref, refs
from define_cli.engine.language.formula import Parser
from define_cli.engine.language.operations import Value
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, argument, quoted
from define_cli.result.run import Run
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.unit_mistakes import wrong_unit


class Point(NamedTuple):
    name: str
    year: int

    def __str__(self) -> str:
        return f"{self.name}@{self.year}"

    def within(self, history: History) -> Value:
        return history.in_year(self.year)(Ref(self.name))


class Query(NamedTuple):
    text: str
    expr: Expr
    points: dict[str, Point]  # by the name that each has in `expr`

    def value(self, at: Callable[[Point], Value]) -> Value:
        return evaluate(self.expr, lambda ref: at(self.points[ref.name]))

    def of(self, run: Run) -> float:
        return float(self.value(lambda point: value_at(run, point)))

    @property
    def point(self) -> Point | None:
        """The one value that the query stands for, if it is no more than that."""
        return self.points[self.expr.name] if isinstance(self.expr, Ref) else None

    def warnings(self, model: Model, where: str) -> list[str]:
        """Of a value that is compared with a number in another unit: tables show percent, and tests take fractions."""

        def walk(expr: Expr) -> Iterator[str]:
            match expr:
                case Op(kind, (Ref(name), float(number)) | (float(number), Ref(name))) if kind in COMPARISONS:
                    yield from wrong_unit(model, self.points[name].name, [number], where)
                case Op(_, args):
                    for arg in args:
                        yield from walk(arg)

        return list(walk(self.expr))


def value_at(run: Run, point: Point) -> np.float64:
    return np.float64(run.series(point.name)[run.years.index(point.year)])


def read_query(text: str, scenario: Scenario, where: str) -> Query:
    query = _read(text, scenario, where)
    if not query.points:
        raise InputError(f"{where}: {quoted(text)} names no value. Write NAME@YEAR, as in {_example(scenario)}.")
    return query


def read_outcomes(texts: Sequence[str], scenario: Scenario) -> list[Query]:
    """The outcomes that were asked for, or else the key indicators in the last year."""
    texts = texts or [f"{name}@{scenario.end}" for name in scenario.model.indicators]
    queries = [read_query(text, scenario, argument("of")) for text in texts]
    return list({query.text: query for query in queries}.values())


def read_test(text: str, scenario: Scenario, where: str) -> Query:
    query = read_query(text, scenario, where)
    if not _is_test(query.expr):
        raise InputError(f'{where}: {quoted(text)} is not a comparison. Write it as in "{_example(scenario)} < 2".')
    return query


def read_point(text: str, scenario: Scenario, where: str) -> Point:
    point = read_query(text, scenario, where).point
    if point is None:
        raise InputError(f"{where}: write one value as NAME@YEAR, as in {_example(scenario)}.")
    return point


def read_goal(text: str, scenario: Scenario, where: str) -> tuple[Query, Query]:
    """The two sides of an equation."""
    sides = re.split("==?", text)
    if len(sides) != 2 or re.search("[<>!]", text):
        raise InputError(f'{where}: a goal is one equation, as in "{_example(scenario)}=2", not {quoted(text)}.')
    left, right = (_read(side, scenario, where) for side in sides)
    if not left.points:
        left, right = read_query(sides[1], scenario, where), left
    return left, right


def _read(text: str, scenario: Scenario, where: str) -> Query:
    expr = Parser(scenario.model.sets).parse(text, where).expr
    if _reads_year(expr) or any(ref.lag for ref in refs(expr)):
        raise InputError(f"{where}: give each year in full, as in {_example(scenario)}, without lags or `year`.")
    points = {}
    for ref in refs(expr):
        name, _, digits = ref.name.partition("@")
        scenario.model.quantity(name, where)
        if not digits and name in scenario.program.equations:
            raise InputError(f"{where}: {name} changes from year to year. Say which, as in {name}@{scenario.end}.")
        year = int(digits[:9]) if digits else scenario.years[0]
        if year not in scenario.years:
            raise InputError(f"{where}: {ref.name} is outside the run, {scenario.years[0]} to {scenario.end}.")
        points[ref.name] = Point(name, year)
    return Query(" ".join(text.split()), expr, points)


def _reads_year(expr: Expr) -> bool:
    return any(map(_reads_year, expr.args)) if isinstance(expr, Op) else expr == YEAR


def _is_test(expr: Expr) -> bool:
    if not isinstance(expr, Op):
        return False
    return expr.kind in COMPARISONS or (expr.kind in ("min", "max") and all(map(_is_test, expr.args)))


def _example(scenario: Scenario) -> str:
    return f"{next(iter(scenario.model.indicators))}@{scenario.end}"


class Requirement(NamedTuple):
    """A test of one run, with the values that it read."""

    test: str
    met: bool
    values: dict[str, float]

    def __str__(self) -> str:
        return f"{self.test} ({', '.join(f'{name} = {value:.6g}' for name, value in self.values.items())})"


def require(test: Query, run: Run) -> Requirement:
    values = {text: float(value_at(run, point)) for text, point in test.points.items()}
    return Requirement(test.text, test.of(run) == 1, values)
