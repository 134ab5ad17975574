"""Turns the search's best candidate into an answer that can be trusted.

The best of many candidates has been fitted to the draws that they all met, so it tends to do worse on others. It is
therefore run alone, as a user would run it, and on fresh draws, twenty times as many. A constraint must hold on those
with two standard errors to spare. If it does not, the search goes on with that constraint tightened by what was
missing, and the next best candidate is checked on draws that are fresh again.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from define_cli.analysis.batch.lost import Votes
from define_cli.analysis.optimization.candidates import Members
from define_cli.analysis.optimization.criteria import Criterion, is_met
from define_cli.analysis.optimization.optimum import Constraint, Objective
from define_cli.analysis.optimization.record import Aim, Record, Trials
from define_cli.analysis.optimization.sample import Estimate, Sample
from define_cli.analysis.optimization.search import Search
from define_cli.analysis.query import Point, value_at
from define_cli.errors import DefineError
from define_cli.result.result import Result, run_scenario
from define_cli.scenario.scenario import Scenario

FRESH_PER_MEMBER = 20
_ROUNDS = 6
_ROOM_REQUIRED, _ROOM_SOUGHT = 2.0, 3.5  # standard errors; seeking more makes the next check likely to pass
_ROUNDING = 1e-9  # of a criterion's spread


class Answer(NamedTuple):
    """A candidate after its check. `run` is its single run, or the error that ended it."""

    aim: Aim
    trial: Trials
    run: Result | DefineError
    objectives: list[Objective]
    constraints: list[Constraint]
    fresh_scores: list[Estimate]  # for each constraint
    lost_members: tuple[int, int]  # in the search's draws, and in the fresh ones
    chances: dict[str, Votes]  # on the fresh draws, for the test in each prob()

    @property
    def is_meaningful(self) -> bool:
        whole = isinstance(self.run, Result) and self.run.meaningful_until == self.run.years[-1]
        values = [*(one.value for one in self.objectives), *(score.value for score in self.fresh_scores)]
        return whole and not self.trial.years_lost[0] and bool(np.isfinite(values).all())

    @property
    def is_feasible(self) -> bool:
        return self.is_meaningful and all(constraint.met for constraint in self.constraints)

    @property
    def in_doubt(self) -> list[int]:
        """The constraints that are not met, or by less than sampling error could explain."""
        pairs = enumerate(zip(self.constraints, self.fresh_scores))
        return [n for n, (test, (score, error)) in pairs if not test.met or score + _ROOM_REQUIRED * error > 0]


def find_answer(search: Search, aim: Aim, tolerance: float = 0.0) -> Answer:
    """The first candidate that passes its check; failing that, the first that meets the constraints, or the last."""
    first = len(search.problem.objectives)
    answers: list[Answer] = []
    for attempt in range(_ROUNDS):
        trial = search.best(aim, tolerance)
        answers.append(answer := _check(search.record, aim, trial, attempt))
        if answer.is_meaningful and not answer.in_doubt:
            return answer
        if not search.record.is_feasible(trial, aim)[0]:
            break
        if not answer.is_meaningful:
            search.record.rule_out(trial)
            continue
        ceilings = aim.ceilings.copy()
        for n in answer.in_doubt:
            score, error = answer.fresh_scores[n]
            missing = max(0, score + _ROOM_SOUGHT * error) + _ROUNDING * search.record.spreads[first + n] * 10**attempt
            ceilings[first + n] = min(ceilings[first + n], trial.guides[0, first + n]) - missing
        aim = aim._replace(ceilings=ceilings)
    return next((answer for answer in answers if answer.is_feasible), answers[-1])


def _check(record: Record, aim: Aim, trial: Trials, attempt: int) -> Answer:
    problem = record.problem
    settings = problem.settings(trial.positions)
    run: Result | DefineError
    try:
        run = run_scenario(replace(problem.scenario_at(settings[0]), uncertainty={}, noise=()))
    except DefineError as error:
        run = error
    known: dict[str | Point, np.float64] = {lever.name: value for lever, value in zip(problem.levers, settings[0])}
    for point in problem.points:
        known[point] = value_at(run, point) if isinstance(run, Result) else np.float64(np.nan)

    searched = fresh = Members({}, {}, 0)
    if problem.draws is not None:
        count = FRESH_PER_MEMBER * problem.members
        start = problem.members + attempt * count
        (searched,) = record.run_members(settings, range(problem.members))
        (fresh,) = record.run_members(settings, range(start, start + count))

    def samples(criterion: Criterion) -> tuple[Sample, Sample]:
        return Sample(criterion, searched.values, known), Sample(criterion, fresh.values, known)

    objectives = [_objective(criterion, *samples(criterion)) for criterion in problem.objectives]
    constraints = [_constraint(problem.scenario, criterion, *samples(criterion)) for criterion in problem.constraints]
    scores = [Sample(criterion, fresh.values, known).estimate(criterion.score) for criterion in problem.constraints]
    chances = {name: Votes.of(fresh.values[name], np.isnan(fresh.values[name])) for name in fresh.shortfalls}
    return Answer(aim, trial, run, objectives, constraints, scores, (searched.lost, fresh.lost), chances)


def _objective(criterion: Criterion, searched: Sample, fresh: Sample) -> Objective:
    query = criterion.query
    before, after = searched.estimate(query.expr), fresh.estimate(query.expr)
    return Objective(
        formula=query.text,
        sense=criterion.role,
        title=query.title,
        unit=query.unit,
        value=after.value,
        search=before if criterion.statistics else None,
        fresh=after if criterion.statistics else None,
    )


def _constraint(scenario: Scenario, criterion: Criterion, searched: Sample, fresh: Sample) -> Constraint:
    name, side = criterion.deciding_side(fresh.values)
    before, after = searched.estimate(side), fresh.estimate(side)
    return Constraint(
        test=criterion.text,
        met=bool(is_met(criterion, searched.values) and is_met(criterion, fresh.values)),
        binding=False,
        value_of=name,
        unit=criterion.unit_of(side, scenario),
        value=after.value,
        search=before if criterion.statistics else None,
        fresh=after if criterion.statistics else None,
    )
