"""What is asked of an ensemble, checked and turned into the plan that travels to workers."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from define_cli import limits
from define_cli.analysis.batch.jobs import Job, chunk_size, is_brief
from define_cli.analysis.ensemble.sampling import Draws
from define_cli.analysis.query import Point, Query, read_query, read_test
from define_cli.engine.language.expr import Expr, op, refs
from define_cli.engine.language.formula import NAME, Parser
from define_cli.errors import InputError, argument, quoted
from define_cli.result.run import Run
from define_cli.result.selection import expand_patterns, unit_of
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


class Plan(NamedTuple):
    """`jobs` are the scenario's and perhaps its base's. Their first cells, the `series`, are the variables by year."""

    jobs: tuple[Job, ...]
    draws: Draws
    years: range
    variables: tuple[Variable, ...]
    quantiles: tuple[float, ...]
    tests: tuple[Query, ...]
    kept: dict[str, Query] | None  # by their columns in the file of members; None without such a file
    chunk: int  # the members that a worker takes at once

    @property
    def series(self) -> int:
        return len(self.variables) * len(self.years)

    @property
    def held_whole(self) -> int:
        """How many of the first members are held in memory, to give exact quantiles or else the edges."""
        fitting = _HELD_VALUES // (len(self.jobs) * len(self.jobs[0].cells) * self.chunk)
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
    for each in reversed(scenarios):
        variables = tuple(_read_variable(name, each) for name in names)
        tests = tuple(read_test(text, each, argument("prob")) for text in request.tests)
        kept = {str(query.point or query.text): query for text in keep for query in _read_kept(text, each)}

    series = [Point(name, year) for name in names for year in years]
    read = [point for query in (*kept.values(), *tests) for point in query.points.values()]
    cells = tuple(dict.fromkeys(series + read))
    if len(cells) > limits.ENSEMBLE_VALUES:
        raise InputError(
            f"variables times years are past the limit of {limits.ENSEMBLE_VALUES:,}. Ask for fewer "
            f"{argument('variables')}."
        )
    noisy = tuple(noise.target for noise in draws.noise)
    formulas = tuple((variable.name, variable.formula) for variable in variables if variable.formula is not None)
    rows = len(cells) * len(scenarios) + len(noisy) * len(years)
    brief = all(is_brief(each, members) for each in scenarios)
    return Plan(
        jobs=tuple(Job(each.to_toml(), cells, noisy, formulas, brief) for each in scenarios),
        draws=draws,
        years=years,
        variables=variables,
        quantiles=quantiles,
        tests=tests,
        kept=kept if request.members_file else None,
        chunk=min(chunk_size(each, rows) for each in scenarios),
    )


def _read_variable(text: str, scenario: Scenario) -> Variable:
    model, where = scenario.model, argument("variables")
    if all(map(NAME.fullmatch, text.split())):
        return Variable(text, unit=model.quantity(text, where).unit, title=model.label(text))
    if "@" in text:
        raise InputError(f"{where}: {quoted(text)} is given for every year, so leave out @.")
    formula = Parser(model.sets).parse(text, where)
    model.check_names(formula, where)
    if not refs(formula.expr):
        raise InputError(f"{where}: {quoted(text)} names no variable.")
    unit = unit_of(formula.expr, Run(scenario.label, scenario.years, {}, {}, likely_model=model))
    # An infinite value is left out of the quantiles, as a missing one is.
    finite = op("where", op("lt", op("abs", formula.expr), math.inf), formula.expr, math.nan)
    return Variable(text, text, unit, finite)


def _read_kept(text: str, scenario: Scenario) -> list[Query]:
    """A variable stands for all its years, and NAME@FIRST:LAST for those years."""
    texts = [text]
    if text in scenario.program.equations:
        texts = [f"{text}@{year}" for year in scenario.years]
    elif span := re.fullmatch(r"(\w+)@([0-9]{1,4}):([0-9]{1,4})", text):
        texts = [f"{span[1]}@{year}" for year in range(int(span[2]), int(span[3]) + 1)] or texts
    return [read_query(each, scenario, argument("keep")) for each in texts]
