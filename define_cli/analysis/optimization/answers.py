"""Turns the search's best candidate into an answer that can be trusted.

The best of many candidates has been fitted to the draws that they all met, so it tends to do worse on others. It is
therefore run alone, as a user would run it, and on fresh draws, twenty times as many. A constraint must hold on those
with two standard errors to spare. If it does not, the search goes on with that constraint tightened by what was
missing, and the next best candidate is checked on draws that are fresh again. If all the search's members pass it,
and it has far more room than it needs, the constraint is set halfway between the two candidates, and so on.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from define_cli.analysis.batch.lost import PassCounts
from define_cli.analysis.batch.settings import with_values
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
_ROOM_WASTED = 8.0


class Answer(NamedTuple):
    """A candidate after its check. `run` is its single run, or the error that ended it."""

    aim: Aim
    trial: Trials
    run: Result | DefineError
    objectives: list[Objective]
    constraints: list[Constraint]
    fresh_scores: list[Estimate]  # for each constraint
    lost_members: tuple[int, int]  # in the search's draws, and in the fresh ones
    chances: dict[str, PassCounts]  # on the fresh draws, for the test in each prob()

    @property
    def is_meaningful(self) -> bool:
        whole = isinstance(self.run, Result) and not self.run.collapses_by(self.run.years[-1])
        values = [*(one.value for one in self.objectives), *(score.value for score in self.fresh_scores)]
        return whole and not self.trial.years_lost[0] and bool(np.isfinite(values).all())

    @property
    def is_feasible(self) -> bool:
        return self.is_meaningful and all(constraint.met for constraint in self.constraints)

    @property
    def in_doubt(self) -> list[int]:
        """The indices of the constraints that are not met, or are met by less than sampling error could explain."""
        pairs = enumerate(zip(self.constraints, self.fresh_scores))
        return [n for n, (test, (score, error)) in pairs if not test.met or score + _ROOM_REQUIRED * error > 0]


def find_answer(search: Search, aim: Aim, tolerance: float = 0.0) -> Answer:
    """Return the best candidate that passes its check; failing that, the first feasible one, or the last one tried."""
    first = len(search.problem.objectives)
    answers: list[Answer] = []
    failed: dict[int, float] = {}  # by tightened constraint: the score of the last candidate that failed it
    passed: Answer | None = None
    for attempt in range(2 * _ROUNDS):
        trial = search.best(aim, tolerance)
        answers.append(answer := _check(search.record, aim, trial, attempt))
        ceilings = aim.ceilings.copy()
        if answer.is_meaningful and not answer.in_doubt:
            passed = answer
            scores = [answer.fresh_scores[n] for n in failed]
            # Past a probability of 0 or 1 the search has no members to go by, so a tightening can go much too far.
            is_blind = (trial.guides != trial.scores).any() or not search.record.is_feasible(trial, aim)[0]
            if not (is_blind and scores and all(error and s + _ROOM_WASTED * error < 0 for s, error in scores)):
                break
        elif not search.record.is_feasible(trial, aim)[0] or (attempt + 1 >= _ROUNDS and not passed):
            break
        elif not answer.is_meaningful:
            search.record.rule_out(trial)
            continue
        for n in answer.in_doubt:
            failed[n] = min(ceilings[first + n], trial.guides[0, first + n])
            score, error = answer.fresh_scores[n]
            if search.problem.constraints[n].statistics:
                ceilings[first + n] = failed[n] - max(0, score + _ROOM_SOUGHT * error) - 1e-9 * abs(failed[n])
            else:  # a single run rounds differently from a batch
                ceilings[first + n] = failed[n] - abs(score - trial.scores[0, first + n]) * 10 ** (attempt + 1)
        if passed:
            for n, score in failed.items():
                ceilings[first + n] = (score + passed.trial.guides[0, first + n]) / 2
        aim = aim._replace(ceilings=ceilings)
    return passed or next((answer for answer in answers if answer.is_feasible), answers[-1])


def _check(record: Record, aim: Aim, trial: Trials, attempt: int) -> Answer:
    problem = record.problem
    settings = trial.settings
    run: Result | DefineError
    try:
        run = run_scenario(
            replace(with_values(problem.scenario, problem.levers, settings[0]), uncertainty={}, noise=())
        )
    except DefineError as error:
        run = error
    known: dict[str | Point, np.float64] = {lever.name: value for lever, value in zip(problem.levers, settings[0])}
    for point in problem.points:
        known[point] = value_at(run, point) if isinstance(run, Result) else np.float64(np.nan)
    known |= {name: missed[0] for name, missed in record.equality_shortfalls(settings, known).items()}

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
    scores = [
        Sample(criterion, fresh.values, known).cautious_score(_ROOM_REQUIRED) for criterion in problem.constraints
    ]
    chances = {name: PassCounts.of(fresh.values[name], np.isnan(fresh.values[name])) for name in fresh.shortfalls}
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
        statistic=criterion.statistic_in(query.expr),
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
        statistic=criterion.statistic_in(side),
    )
