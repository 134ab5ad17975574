"""What is asked of an ensemble, checked and turned into the plan that travels to workers."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from define_cli import limits
from define_cli.analysis.batch.jobs import Job, chunk_size, is_brief
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.query import Point, Query, read_query, read_test
from define_cli.engine.language.expr import Expr, op
from define_cli.engine.language.formula import NAME
from define_cli.errors import InputError, argument
from define_cli.result.run import Run
from define_cli.result.selection import expand_patterns, read_series_formula, unit_of, with_past
from define_cli.scenario.scenario import Scenario

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_MOST_QUANTILES = 101
_HELD_VALUES = 20_000_000  # of the first members, whatever the number of all
_HELD_CHUNKS = 4


class EnsembleRequest(NamedTuple):
    """`names` may hold patterns and formulas. `keep` says what goes into `members_file` beside the draws."""

    names: Sequence[str] | None = None
    quantiles: Sequence[float] = QUANTILES
    tests: Sequence[str] = ()
    members_file: Path | None = None
    keep: Sequence[str] = ()


class Variable(NamedTuple):
    """What gets yearly quantiles: one of the model's names, or a formula, whose name is its text."""

    name: str
    title: str
    unit: str
    formula: Expr | None = None


class Reading(NamedTuple):
    """What is asked, as one scenario's model reads it: another's may have other sets, or other earlier values."""

    variables: tuple[Variable, ...]
    tests: tuple[Query, ...]
    kept: dict[str, Query]  # by their columns in the file of members; empty without such a file

    @property
    def points(self) -> list[Point]:
        """Those that the tests and the file of members read."""
        queries = (*self.kept.values(), *self.tests)
        return list(dict.fromkeys(point for query in queries for point in query.points.values()))


class Plan(NamedTuple):
    """`jobs` are the scenario's and perhaps its base's. Their first cells, the `series`, are the variables by year."""

    jobs: tuple[Job, ...]
    draws: Draws
    years: range
    readings: tuple[Reading, ...]  # for each job
    quantiles: tuple[float, ...]
    chunk: int  # the members that a worker takes at once

    @property
    def variables(self) -> tuple[Variable, ...]:
        return self.readings[0].variables

    @property
    def tests(self) -> tuple[Query, ...]:
        return self.readings[0].tests

    @property
    def series(self) -> int:
        return len(self.variables) * len(self.years)

    @property
    def held_whole(self) -> int:
        """How many of the first members are held in memory, to give exact quantiles or else the edges."""
        fitting = _HELD_VALUES // (sum(len(job.cells) for job in self.jobs) * self.chunk)
        return self.chunk * min(max(fitting, 1), _HELD_CHUNKS)


def plan_ensemble(scenarios: Sequence[Scenario], draws: Draws, members: int, request: EnsembleRequest) -> Plan:
    """`scenarios` are the one that is asked about and perhaps its base, which must have all that is asked for too."""
    scenario, years = scenarios[0], scenarios[0].years
    quantiles = tuple(sorted(set(request.quantiles)))
    if not 0 < len(quantiles) <= _MOST_QUANTILES or not all(0 <= level <= 1 for level in quantiles):
        raise InputError(f"give 1 to {_MOST_QUANTILES} quantiles, each a fraction from 0 to 1, as in 0.05,0.5,0.95.")
    if request.keep and not request.members_file:
        raise InputError(
            f"{argument('keep')} says what goes into the file of members. Name that file with {argument('members')}."
        )
    names = expand_patterns(request.names or scenario.model.indicators, scenario.model.quantities)
    keep = expand_patterns(request.keep, scenario.model.quantities)
    if request.members_file and not keep:
        keep = [f"{name}@{years[-1]}" if NAME.fullmatch(name) else f"({name})@{years[-1]}" for name in names]
    kept = dict(column for text in keep for column in _kept_columns(text, scenario))
    readings = tuple(_read(names, request.tests, kept, each) for each in scenarios)

    series = [Point(name, year) for name in names for year in years]
    cells = [tuple(dict.fromkeys(series + reading.points)) for reading in readings]
    if max(map(len, cells)) > limits.ENSEMBLE_VALUES:
        raise InputError(
            f"variables times years are past the limit of {limits.ENSEMBLE_VALUES:,}. Ask for fewer "
            f"{argument('variables')}."
        )
    noisy = tuple(noise.target for noise in draws.noise)
    formulas = [tuple((v.name, v.formula) for v in reading.variables if v.formula is not None) for reading in readings]
    rows = sum(map(len, cells)) + len(noisy) * len(years)
    brief = all(is_brief(each, members) for each in scenarios)
    return Plan(
        jobs=tuple(Job(each.to_toml(), cells[n], noisy, formulas[n], brief) for n, each in enumerate(scenarios)),
        draws=draws,
        years=years,
        readings=readings,
        quantiles=quantiles,
        chunk=min(chunk_size(each, rows) for each in scenarios),
    )


def _read(names: Sequence[str], tests: Sequence[str], kept: Mapping[str, str], scenario: Scenario) -> Reading:
    return Reading(
        variables=tuple(_read_variable(name, scenario) for name in names),
        tests=tuple(read_test(text, scenario, argument("prob")) for text in tests),
        kept={column: read_query(text, scenario, argument("keep")) for column, text in kept.items()},
    )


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
    """Each one's name and formula. A variable stands for all its years, and NAME@FIRST:LAST for those years."""
    texts = [text]
    if text in scenario.program.equations:
        texts = [f"{text}@{year}" for year in scenario.years]
    elif text in scenario.model.quantities:
        texts = [f"{text}@{scenario.years[0]}"]  # a base may shock it, and then needs the year
    elif span := re.fullmatch(r"(\w+)@([0-9]{1,4}):([0-9]{1,4})", text):
        texts = [f"{span[1]}@{year}" for year in range(int(span[2]), int(span[3]) + 1)] or texts
    queries = [read_query(each, scenario, argument("keep")) for each in texts]
    return [(str(query.point or query.text), query.text) for query in queries]
