"""What is asked of an ensemble, checked and turned into the plan that travels to workers."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple, TypeVar

from define_cli import limits
from define_cli.analysis.batch.jobs import Job, chunk_size, is_brief
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.query import Point, Query, read_query, read_test
from define_cli.engine.language.expr import Expr, op
from define_cli.engine.language.formula import NAME
from define_cli.errors import InputError, argument
from define_cli.result.run import Run
from define_cli.result.selection import expand_patterns, read_series_formula, unit_of, with_past
from define_cli.scenario.kinship import are_kin
from define_cli.scenario.scenario import Scenario

T = TypeVar("T")
QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_QUANTILES = 101
_HELD_VALUES = 20_000_000  # values of the first members that are kept in memory
_HELD_CHUNKS = 4
_OUTCOME_VALUES = 5 * limits.RESULT_VALUES  # all members' outcomes are kept, so the tails are exact


class EnsembleRequest(NamedTuple):
    """What the user asks of an ensemble. `names` may hold patterns and formulas; `keep` goes into `members_file`."""

    names: Sequence[str] | None = None
    quantiles: Sequence[float] = QUANTILES
    tests: Sequence[str] = ()
    members_file: Path | None = None
    keep: Sequence[str] = ()
    outcomes: Sequence[str] = ()


class Variable(NamedTuple):
    """A series that gets yearly quantiles: one of the model's names, or a formula, whose name is its text."""

    name: str
    title: str
    unit: str
    formula: Expr | None = None


class ParsedRequest(NamedTuple):
    """The request, parsed for one scenario. The scenario and its base may differ in their sets and past values.

    If one model extends the other, it may have names that the other lacks. A query that reads such a name is left out
    for the scenario that lacks it.
    """

    draws: Draws
    variables: dict[str, Variable]
    tests: dict[str, Query]
    outcomes: dict[str, Query]
    kept: dict[str, Query]  # by their columns in the file of members; empty without such a file

    @property
    def points(self) -> list[Point]:
        """The points that the tests, the outcomes and the file of members read."""
        queries = (*self.kept.values(), *self.tests.values(), *self.outcomes.values())
        return list(dict.fromkeys(point for query in queries for point in query.points.values()))


class Plan(NamedTuple):
    """An ensemble's work. `jobs` has the scenario and any base; a job's first `series` cells are the
    variables by year.
    """

    jobs: tuple[Job, ...]
    names: tuple[str, ...]  # of the variables
    years: range
    readings: tuple[ParsedRequest, ...]  # for each job
    quantiles: tuple[float, ...]
    chunk: int  # the members that a worker takes at once

    @property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(next(own.variables[name] for own in self.readings if name in own.variables) for name in self.names)

    @property
    def tests(self) -> tuple[Query, ...]:
        return tuple(self.readings[0].tests.values())

    @property
    def series(self) -> int:
        return len(self.names) * len(self.years)

    @property
    def held_whole(self) -> int:
        """How many of the first members are held in memory, to give exact quantiles or else the edges."""
        fitting = _HELD_VALUES // (sum(len(job.cells) for job in self.jobs) * self.chunk)
        return self.chunk * min(max(fitting, 1), _HELD_CHUNKS)


def plan_ensemble(scenarios: Sequence[Scenario], draws: Draws, members: int, request: EnsembleRequest) -> Plan:
    """Check the request and plan the work. `scenarios` holds the scenario, followed by its base if it has one."""
    scenario, years = scenarios[0], scenarios[0].years
    quantiles = tuple(sorted(set(request.quantiles)))
    if not 0 < len(quantiles) <= _MOST_QUANTILES or not all(0 <= level <= 1 for level in quantiles):
        raise InputError(f"give 1 to {_MOST_QUANTILES} quantiles, each a fraction from 0 to 1, as in 0.05,0.5,0.95.")
    if request.keep and not request.members_file:
        raise InputError(
            f"{argument('keep')} says what goes into the file of members. Name that file with {argument('members')}."
        )
    if members * len(request.outcomes) * len(scenarios) > _OUTCOME_VALUES:
        raise InputError(f"members times outcomes are past the limit of {_OUTCOME_VALUES:,}. Ask for fewer.")
    known = [name for each in scenarios[: 1 + are_kin(*scenarios)] for name in each.model.quantities]
    names = expand_patterns(request.names or scenario.model.indicators, known)
    keep = expand_patterns(request.keep, scenario.model.quantities)
    if request.members_file and not keep:
        own = [name for name in names if name in scenario.model.quantities or name not in known]
        keep = [f"{name}@{years[-1]}" if NAME.fullmatch(name) else f"({name})@{years[-1]}" for name in own]
    kept = dict(column for text in keep for column in _kept_columns(text, scenario))
    readings = _read(names, request, kept, scenarios, draws)

    series = [Point(name, year) for name in names for year in years]
    cells = [tuple(dict.fromkeys(series + reading.points)) for reading in readings]
    if max(map(len, cells)) > limits.ENSEMBLE_VALUES:
        raise InputError(
            f"variables times years are past the limit of {limits.ENSEMBLE_VALUES:,}. Ask for fewer "
            f"{argument('variables')}."
        )
    noisy = [tuple(noise.target for noise in reading.draws.noise) for reading in readings]
    # Both jobs have a row for every variable. If a job lacks the variable, its row is never read.
    formulas = [
        tuple((name, formula) for name in names if (formula := _formula(name, reading)) is not None)
        for reading in readings
    ]
    rows = sum(map(len, cells)) + len(draws.noise) * len(years)
    brief = all(is_brief(each, members) for each in scenarios)
    return Plan(
        jobs=tuple(Job(each.to_toml(), cells[n], noisy[n], formulas[n], brief) for n, each in enumerate(scenarios)),
        names=tuple(names),
        years=years,
        readings=readings,
        quantiles=quantiles,
        chunk=min(chunk_size(each, rows) for each in scenarios),
    )


def _formula(name: str, reading: ParsedRequest) -> Expr | None:
    return reading.variables[name].formula if name in reading.variables else 0.0


def _read(
    names: Sequence[str], request: EnsembleRequest, kept: Mapping[str, str], scenarios: Sequence[Scenario], draws: Draws
) -> tuple[ParsedRequest, ...]:
    def each(texts: Mapping[str, str], read: Callable[[str, Scenario], T], either: bool = False) -> list[dict[str, T]]:
        """Parse the texts for each scenario. The base may lack a name, and with `either` so may the scenario."""
        found: list[dict[str, T]] = [{} for _ in scenarios]
        for key, text in texts.items():
            refusals = {}
            for n, scenario in enumerate(scenarios):
                try:
                    found[n][key] = read(text, scenario)
                except InputError as error:
                    refusals[n] = error
            if refusals and (not are_kin(*scenarios) or len(refusals) == 2):
                raise next(iter(refusals.values()))
            if 0 in refusals and not either:
                raise InputError(f"{refusals[0]} Only the base has it: to ask about it, swap the two scenarios.")
        return found

    variables = each({name: name for name in names}, _read_variable, either=True)
    tests = each(dict(zip(map(str, count()), request.tests)), partial(read_test, where=argument("prob")))
    outcomes = each(
        {" ".join(text.split()): text for text in request.outcomes}, partial(read_query, where=argument("of"))
    )
    columns = each(kept, partial(read_query, where=argument("keep")))
    return tuple(map(ParsedRequest, map(draws.of, scenarios), variables, tests, outcomes, columns))


def _read_variable(text: str, scenario: Scenario) -> Variable:
    model = scenario.model
    if text in model.quantities:
        return Variable(text, model.label(text), model.quantities[text].unit)
    names_only = Run(scenario.label, scenario.years, {}, {}, dict.fromkeys(model.quantities, 0.0), likely_model=model)
    formula = read_series_formula(text, [names_only])
    expr = with_past(formula, names_only)
    # An infinite value is left out of the quantiles, as a missing one is.
    finite = op("where", op("lt", op("abs", expr), math.inf), expr, math.nan)
    return Variable(text, text, unit_of(formula.expr, names_only), finite)


def _kept_columns(text: str, scenario: Scenario) -> list[tuple[str, str]]:
    """The name and formula of each column that `text` asks for. A variable stands for all its years."""
    texts = [text]
    if text in scenario.program.equations:
        texts = [f"{text}@{year}" for year in scenario.years]
    elif text in scenario.model.quantities:
        texts = [f"{text}@{scenario.years[0]}"]  # a base may shock it, and then needs the year
    elif span := re.fullmatch(r"(\w+)@([0-9]{1,4}):([0-9]{1,4})", text):
        texts = [f"{span[1]}@{year}" for year in range(int(span[2]), int(span[3]) + 1)] or texts
    queries = [read_query(each, scenario, argument("keep")) for each in texts]
    return [(str(query.point or query.text), query.text) for query in queries]
