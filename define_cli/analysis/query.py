"""Formulas over values in given years, such as `TEMP@2100 < 2` or `npv(Y@2027:2100, 0.03)`.

Reading a query writes each span out year by year. What is left is plain arithmetic over points, a point being one name
in one year, so the same query serves a single run, where a point is a number, and a batch, where it is an array.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.evaluate import History, evaluate
from define_cli.engine.language.expr import BASE, COMPARISONS, YEAR, Expr, Op, Ref, fold, op, show
from define_cli.engine.language.formula import Parser
from define_cli.engine.language.operations import Value
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, argument, quoted, spans, warn
from define_cli.numbers import is_fraction
from define_cli.result.run import Run
from define_cli.scenario.mistakes.models import placeholders
from define_cli.scenario.mistakes.units import PERCENTAGE, wrong_unit
from define_cli.scenario.scenario import Scenario

READS_PAST_MEANING = Code("reads-past-meaning", "warning", "A figure comes from after a run's last meaningful year.")
REQUIREMENT_NOT_MET = Code("requirement-not-met", "error", "A run does not meet a required test.")
_SPAN_TITLES = {
    "sum": "sum over",
    "mean": "mean over",
    "min": "lowest in",
    "max": "highest in",
    "npv": "present value,",
}


class Point(NamedTuple):
    """One name in one year."""

    name: str
    year: int

    def __str__(self) -> str:
        return f"{self.name}@{self.year}"

    def within(self, history: History) -> Value:
        return history.in_year(self.year)(Ref(self.name))


class Query(NamedTuple):
    """A formula that gives one number for a run."""

    text: str
    expr: Expr  # with its spans written out
    points: dict[str, Point]  # by the name that each has in `expr`
    terms: dict[str, Expr]  # the values and spans that the text names, each with its part of `expr`
    title: str
    unit: str  # empty where it is not known, as for most formulas

    @classmethod
    def at(cls, point: Point) -> "Query":
        return cls(str(point), Ref(str(point)), {str(point): point}, {}, "", "")

    def compute(self, expr: Expr, values: Mapping[str | Point, Value]) -> Value:
        """The value of a part of the query, given those of its points and of the other names in it."""
        if isinstance(expr, Ref):  # a fit asks for hundreds of plain values
            return values[self.points.get(expr.name, expr.name)]
        return evaluate(expr, lambda ref: values[self.points.get(ref.name, ref.name)])

    def value(self, at: Callable[[Point], Value]) -> Value:
        """The formula's value, given that of each point: a number for one run, or an array for many."""
        return evaluate(self.expr, lambda ref: at(self.points[ref.name]))

    def of(self, run: Run) -> float:
        return float(self.value(lambda point: value_at(run, point)))

    @property
    def point(self) -> Point | None:
        """The query's point, if the query is a single NAME@YEAR; otherwise None."""
        return self.points.get(self.expr.name) if isinstance(self.expr, Ref) else None

    @property
    def is_test(self) -> bool:
        return is_test(self.expr)

    @property
    def last_year(self) -> int:
        """The last year that the query reads, or 0 if it reads none."""
        return max((point.year for point in self.points.values()), default=0)

    def past_meaning(self, run: Run) -> list[Diagnostic]:
        """A warning if the query reads years in which the run no longer means anything."""
        text = f"{self.text} reads {self.last_year}, but {run.caption} is meaningful only until {run.meaningful_until}."
        return [READS_PAST_MEANING(text, year=self.last_year, details=())] * run.collapses_by(self.last_year)

    def warnings(self, model: Model, where: str) -> list[Diagnostic]:
        """Warn if a value is compared with a number in the wrong unit, or a base-year value is a placeholder."""
        found = (
            text
            for name, number in compared_numbers(self.expr)
            if name in self.points
            for text in wrong_unit(model, self.points[name].name, [number], where)
        )
        opening = [point.name for point in self.points.values() if point.year == model.base_year]
        return [*dict.fromkeys(found), *(one.prefixed(where) for one in placeholders(model, opening))]


def value_at(run: Run, point: Point) -> np.float64:
    return np.float64(run.series(point.name)[run.years.index(point.year)])


def is_test(expr: Expr) -> bool:
    """Whether an expression is a comparison, or several joined by `and` (the least of them) or `or` (the greatest)."""
    if not isinstance(expr, Op):
        return False
    return expr.kind in COMPARISONS or (expr.kind in ("min", "max") and all(map(is_test, expr.args)))


def compared_numbers(expr: Expr) -> Iterator[tuple[str, float]]:
    """Each number that is compared with a value, or with a span's lowest, highest or mean, and that value's name."""
    match expr:
        case Op(kind, (side, float(number)) | (float(number), side)) if kind in COMPARISONS and level_name(side):
            yield level_name(side), number
        case Op(_, args):
            for arg in args:
                yield from compared_numbers(arg)


def level_name(expr: Expr) -> str:
    """The name whose unit the expression has: a value, or its minimum, maximum or mean over years. Else empty."""
    match expr:
        case Ref(name):
            return name
        case Op("min" | "max", (first, _)):
            return level_name(first)
        case Op("div", (Op("add", (Ref(name), *others)), float(count))) if count == len(others) + 1:
            return name
    return ""


class QueryReader:
    """Reads queries on a scenario or a run, and refuses the names and years that it does not have.

    `where` starts each message. The caller supplies the values of the names in `given`, so they do not become points.
    """

    def __init__(self, source: Scenario | Run, where: str, given: Collection[str] = ()) -> None:
        self._source, self._where, self._given = source, where, given
        self._years = source.years
        self._points: dict[str, Point] = {}
        self._terms: dict[str, Expr] = {}
        self._size = 0

    @property
    def example(self) -> str:
        indicators = self._source.indicators if isinstance(self._source, Run) else self._source.model.indicators
        return f"{next(iter(indicators), 'X')}@{self._years[-1]}"

    def read(self, text: str) -> Query:
        model = self._source.model
        return self.resolve(text, Parser(model.sets if model else None, dated=True).parse(text, self._where).expr)

    def resolve(self, text: str, written: Expr) -> Query:
        """Make the query of a formula that has already been parsed."""
        self._points, self._terms, self._size = {}, {}, 0
        text = " ".join(text.split())
        expr = self._expand(written, None)
        title, unit = self._meaning(written, expr) or (text, "")
        return Query(text, expr, self._points, self._terms, title, unit)

    def _expand(self, expr: Expr, year: int | None) -> Expr:
        """Rewrite `expr` in terms of points. `year` is set by the enclosing span or `@`, and is None outside any."""
        self._size += 1
        if self._size > limits.QUERY_TERMS:
            raise InputError(f"{self._where}: the spans expand past the limit of {limits.QUERY_TERMS:,} terms.")
        match expr:
            case Ref(name) if name in self._given and (year is None or not self._is_quantity(name)):
                return Ref(name)
            case Ref():
                expanded = self._value(expr, year)
            case Op("at", (inner, float(when))):
                expanded = self._expand(inner, self._held(int(when), show(expr)))
            case Op(function, (Op("span", (inner, float(first), float(last))) as span, *rate)):
                years = range(self._held(int(first), show(span)), self._held(int(last), show(span)) + 1)
                if not years:
                    raise InputError(f"{self._where}: {show(span)} runs backwards. Write the earlier year first.")
                values = [self._expand(inner, each) for each in years]
                expanded = self._present_value(values, rate[0], year) if rate else _summary(function, values)
            case Op(kind, args):
                return Op(kind, tuple(self._expand(arg, year) for arg in args))
            case _:
                return expr
        if year is None:
            self._terms[show(expr)] = expanded
        return expanded

    def _value(self, ref: Ref, year: int | None) -> Expr:
        name, _, digits = ref.name.partition("@")
        if (ref.lag or ref == YEAR) and (year is None or digits):
            raise InputError(f"{self._where}: give each year in full, as in {self.example}, without lags or `year`.")
        if ref == YEAR and year is not None:
            return float(year)
        changes, first = self._changes(name), self._years[0]
        if digits:
            key, point = ref.name, Point(name, self._held(int(digits[:9]), ref.name))
        elif year is not None:
            # Before the base year, a name has the base year's value, unless its model gives earlier ones. A table that
            # starts after the base year lacks that value.
            model = self._source.model
            base_year = model.base_year if model else 0
            if model and year - ref.lag < base_year and (earlier := dict(model.past.values.get(name, ()))):
                return earlier[max(year - ref.lag, min(earlier))]
            point = Point(name, max(base_year, 0 if ref.lag == BASE else year - ref.lag))
            key = str(point)
            self._held(point.year, key)
        elif changes:
            raise InputError(
                f"{self._where}: {name} changes from year to year. Say which, as in {name}@{self._years[-1]}."
            )
        else:
            key, point = name, Point(name, first)
        self._points[key] = point
        return Ref(key)

    def _is_quantity(self, name: str) -> bool:
        """Whether the model has this name. A name that is also in `given` means the model's when it has a year."""
        return self._source.model is not None and name in self._source.model.quantities

    def _changes(self, name: str) -> bool:
        """Whether a name can differ between years. An unknown name is refused."""
        source = self._source
        if isinstance(source, Scenario):
            source.model.quantity(name, self._where)
            return name in source.program.equations
        if name not in source:
            raise InputError(f"{self._where}: {source.unknown(name)}")
        return name in source.columns

    def _held(self, year: int, written: str) -> int:
        years = self._years
        if year not in years:
            whole = len(years) == years[-1] - years[0] + 1
            held = f"{years[0]} to {years[-1]}" if whole else f"which has {spans(years)}"
            raise InputError(f"{self._where}: {written} is outside the run, {held}.")
        return year

    def _present_value(self, values: Sequence[Expr], rate: Expr, year: int | None) -> Expr:
        if isinstance(rate, float):
            if rate <= -1:
                raise InputError(f"{self._where}: the discount rate of npv() must be above -1, not {rate:g}.")
            if rate >= 1:
                warn(
                    PERCENTAGE(
                        f"{self._where}: npv() discounts at {100 * rate:g}% a year. Did you mean {rate / 100:g}?"
                    )
                )
        terms = (
            op("div", value, op("pow", op("add", 1.0, self._expand(rate, year)), float(wait)))
            for wait, value in enumerate(values)
        )
        return Op("add", tuple(terms))

    def _meaning(self, written: Expr, expanded: Expr) -> tuple[str, str] | None:
        """The title and unit of a query that is one value, or one span of a name."""
        if isinstance(expanded, Ref) and expanded.name in self._points:
            point = self._points[expanded.name]
            label, unit = self._label_and_unit(point.name)
            return f"{label} in {point.year}", unit
        match written:
            case Op(function, (Op("span", (Ref(name, 0), first, last)), *rate)) if (
                f"{name}@{show(first)}" in self._points
            ):
                label, unit = self._label_and_unit(name)
                if function in ("sum", "npv"):
                    unit = "" if is_fraction(unit) else unit.removesuffix("/year")
                title = f"{label}, {_SPAN_TITLES[function]} {show(first)}-{show(last)}"
                if rate:
                    title += f", at {100 * rate[0]:g}%" if isinstance(rate[0], float) else f", at {show(rate[0])}"
                return title, unit
        return None

    def _label_and_unit(self, name: str) -> tuple[str, str]:
        if isinstance(self._source, Run):
            return self._source.title(name), self._source.unit(name)
        return self._source.model.label(name), self._source.model.quantities[name].unit


def _summary(function: str, values: Sequence[Expr]) -> Expr:
    if function in ("min", "max"):
        return fold(function, values)
    total = Op("add", tuple(values))
    return op("div", total, float(len(values))) if function == "mean" else total


def read_query(text: str, source: Scenario | Run, where: str) -> Query:
    """Parse a formula over the names and years of a scenario or a run."""
    reader = QueryReader(source, where)
    query = reader.read(text)
    if not query.points:
        raise InputError(f"{where}: {quoted(text)} names no value. Write NAME@YEAR, as in {reader.example}.")
    return query


def read_outcomes(texts: Sequence[str], scenario: Scenario) -> list[Query]:
    """The outcomes that were asked for, or else the key indicators in the last year."""
    texts = texts or [f"{name}@{scenario.end}" for name in scenario.model.indicators]
    queries = [read_query(text, scenario, argument("of")) for text in texts]
    return list({query.text: query for query in queries}.values())


def outcome_warnings(queries: Sequence[Query], model: Model) -> list[Diagnostic]:
    """The warnings of the outcomes that were asked for, each once."""
    return list(dict.fromkeys(text for query in queries for text in query.warnings(model, argument("of"))))


def read_test(text: str, source: Scenario | Run, where: str) -> Query:
    query = read_query(text, source, where)
    if not query.is_test:
        example = QueryReader(source, where).example
        raise InputError(f'{where}: {quoted(text)} is not a comparison. Write it as in "{example} < 2".')
    return query


def read_point(text: str, source: Scenario | Run, where: str) -> Point:
    point = read_query(text, source, where).point
    if point is None:
        raise InputError(f"{where}: write one value as NAME@YEAR, as in {QueryReader(source, where).example}.")
    return point


def read_goal(text: str, scenario: Scenario, where: str) -> tuple[Query, Query]:
    """Parse an equation into its two sides, first the side that reads the run. Comparisons must be in brackets."""
    reader = QueryReader(scenario, where)
    signs = [sign for sign in re.finditer("[<>!]=?|==?", text) if _bracket_depth(text[: sign.start()]) <= 0]
    if len(signs) != 1 or signs[0][0] not in ("=", "=="):
        raise InputError(f'{where}: a goal is one equation, as in "{reader.example}=2", not {quoted(text)}.')
    before, after = text[: signs[0].start()], text[signs[0].end() :]
    left, right = reader.read(before), reader.read(after)
    return (left, right) if left.points else (read_query(after, scenario, where), left)


def _bracket_depth(text: str) -> int:
    return text.count("(") - text.count(")")


class Requirement(NamedTuple):
    """A test of one run, with the values it read. `meaningful` is false if it reads past the last meaningful year."""

    test: str
    met: bool
    values: dict[str, float]
    meaningful: bool

    def __str__(self) -> str:
        values = ", ".join(f"{name} = {value:.6g}" for name, value in self.values.items())
        return f"{self.test} ({values}{'' if self.meaningful else '; past the last meaningful year'})"


def require(test: Query, run: Run) -> Requirement:
    values = {text: test._replace(expr=term).of(run) for text, term in test.terms.items()}
    return Requirement(test.text, test.of(run) == 1, values, not test.past_meaning(run))
