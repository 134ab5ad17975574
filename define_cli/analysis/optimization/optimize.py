"""Reads an optimisation problem, solves it, and gathers the diagnostics of the answer."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.analysis.batch.executors import IN_PROCESS, Execution, workers
from define_cli.analysis.batch.failures import BROKE_DOWN
from define_cli.analysis.batch.settings import UNRESPONSIVE, check_range, find_varied_input, with_values
from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.analysis.ensemble.summary import NO_VALUE
from define_cli.analysis.optimization.answers import FRESH_PER_MEMBER, Answer, find_answer
from define_cli.analysis.optimization.candidates import Problem
from define_cli.analysis.optimization.criteria import Criterion, Role, comparisons, read_criterion
from define_cli.analysis.optimization.equalities import find_equalities, limits_without_room
from define_cli.analysis.optimization.local import axis_steps
from define_cli.analysis.optimization.optimum import INFEASIBLE, Lever, Optimum, Sampling
from define_cli.analysis.optimization.record import Aim, Record
from define_cli.analysis.optimization.sample import demands_certainty, rarest_event
from define_cli.analysis.optimization.search import Search
from define_cli.analysis.optimization.trade_off import compromise, trace_front
from define_cli.diagnostics import Code, Diagnostic
from define_cli.errors import InputError, argument, by_caller, command, listed, quoted
from define_cli.result.result import Result
from define_cli.result.studies.front import Front
from define_cli.result.studies.study import Measure, StudyFields, about_scenario, study_fields
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.scenario import Scenario

NARROWLY_MET = Code("narrowly-met", "warning", "A constraint is met by less than sampling error could explain.")
TOO_FEW_DRAWS = Code("too-few-draws", "warning", "A chance is closer to 0 or 1 than the draws asked for can show.")
EDGE_OF_MEANING = Code("edge-of-meaning", "warning", "Settings beside an optimum break down or lose their meaning.")
SEARCH_UNSETTLED = Code("search-unsettled", "warning", "A search was still improving when it ended.")
LOST_MEMBERS = Code("lost-members", "warning", "Members that collapse are counted as the worst case.")
NOT_DRAWN = Code("not-drawn", "note", "Some of the scenario's uncertainty plays no part in a search.")
_FEWEST_MEMBERS = 20
_BESIDE, _NEAR = 0.002, 0.05  # distances from the answer, as shares of the window that the search ended in


class OptimizeRequest(NamedTuple):
    """A problem as the user gave it. `vary` has each lever's low and high; `objectives` has (sense, formula) pairs."""

    vary: Mapping[str, Sequence[float]]
    objectives: Sequence[tuple[Role, str]]
    constraints: Sequence[str]
    members: int
    seed: int


class _Surroundings(NamedTuple):
    binding: list[bool]  # for each constraint
    at_edge_of_meaning: bool
    idle_levers: list[str]


def run_optimization(scenario: Scenario, request: OptimizeRequest, execution: Execution) -> Optimum:
    problem = _read_problem(scenario, request)
    jobs = [problem.drawn.job] if problem.draws else []
    with (
        workers(execution, problem.members if jobs else 1, jobs) as pool,
        workers(IN_PROCESS, 1, [problem.single.job]) as alone,  # single runs are too few at a time to share out
        np.errstate(all="ignore"),  # far from the answer, scores may overflow
    ):
        search = Search(Record(problem, alone, pool, execution.report))
        points = _best_points(search)
        if without_room := _with_pinned_limits(search.record, points[0]):
            again = Search(Record(without_room, alone, pool, execution.report, search.record.runs))
            if (others := _best_points(again))[0].is_feasible:
                problem, search, points = without_room, again, others
        answer = compromise(points)
        around = _look_around(search, answer)

    setting = answer.trial.settings[0]
    found = [
        *_doubts_of_problem(problem),
        *_notes(scenario, problem),
        *_doubts_of_draws(problem, request.members, answer),
        *_doubts_of_answers(search, points, answer, around),
    ]
    shared = study_fields(problem.scenario, found)
    count = problem.members
    return Optimum(
        **shared,
        scenario=replace(
            with_values(problem.scenario, problem.levers, setting), description=_origin(problem, setting.tolist())
        ),
        status="found" if answer.is_feasible else "infeasible",
        levers={
            lever.name: Lever(lever.title, lever.unit, low, high, value)
            for lever, (low, high), value in zip(problem.levers, problem.bounds.tolist(), setting.tolist())
        },
        objectives=answer.objectives,
        constraints=[test._replace(binding=binds) for test, binds in zip(answer.constraints, around.binding)],
        front=_front(problem, points, shared) if len(problem.objectives) == 2 and answer.is_feasible else None,
        at_edge_of_meaning=around.at_edge_of_meaning,
        sampling=Sampling(count, FRESH_PER_MEMBER * count, *answer.lost_members) if problem.draws else None,
        footnote=_footnote(problem, points),
        seed=problem.seed,
        candidates=len(search.record),
        runs=search.record.runs,
        probabilities=[{"test": test, "range": votes.range} for test, votes in answer.chances.items()],
    )


def _best_points(search: Search) -> list[Answer]:
    """The answer, or the points of the front."""
    problem = search.problem
    aim = Aim(0, np.array([np.inf] * len(problem.objectives) + [0.0] * len(problem.constraints)))
    if len(problem.objectives) == 2:
        return trace_front(search, aim)
    search.explore(aim)
    return [find_answer(search, aim)]


def _with_pinned_limits(record: Record, best: Answer) -> Problem | None:
    """The problem with further equalities, if the best setting shows limits that leave no room between them."""
    problem, setting = record.problem, best.trial.settings[0]
    pinned = limits_without_room(problem.constraints, record.single_values, setting, record.window, best.is_feasible)
    constraints, equalities = find_equalities(problem.constraints, pinned)
    if len(equalities) > len(problem.equalities):
        return replace(problem, constraints=constraints, equalities=equalities)
    return None


def _read_problem(scenario: Scenario, request: OptimizeRequest) -> Problem:
    if not 1 <= len(request.vary) <= limits.OPTIMIZED_LEVERS:
        raise InputError(f"{argument('vary')}: name from 1 to the limit of {limits.OPTIMIZED_LEVERS} things to vary.")
    for name, (low, high) in request.vary.items():
        check_range(name, low, high)
    if not 1 <= len(request.objectives) <= 2:
        raise InputError(
            f"give one objective with {argument('minimize')} or {argument('maximize')}, or two for a trade-off, not "
            f"{len(request.objectives)}. Any further aim can be a limit in {argument('subject_to')}."
        )
    if not _FEWEST_MEMBERS <= request.members <= limits.OPTIMIZE_MEMBERS:
        raise InputError(
            f"{argument('n')} must be from {_FEWEST_MEMBERS} to the limit of {limits.OPTIMIZE_MEMBERS:,} members, "
            f"not {request.members:,}."
        )
    if request.seed < 0:
        raise InputError(f"{argument('seed')} must not be negative.")
    levers = tuple(find_varied_input(scenario, name) for name in request.vary)
    # A lever is chosen, so it is no longer drawn.
    drawn = {name: spread for name, spread in scenario.uncertainty.items() if name not in request.vary}
    scenario = replace(scenario, uncertainty=drawn)
    objectives = tuple(read_criterion(sense, text, scenario, request.vary) for sense, text in request.objectives)
    constraints = tuple(read_criterion("subject_to", text, scenario, request.vary) for text in request.constraints)
    if len({objective.text for objective in objectives}) < len(objectives):
        raise InputError(f"{objectives[0].text} is given as an objective twice. Keep one.")
    uncertain = any(criterion.statistics for criterion in objectives + constraints)
    constraints, equalities = find_equalities(constraints)
    return Problem(
        scenario=scenario,
        levers=levers,
        bounds=np.array(list(request.vary.values()), dtype=np.float64),
        objectives=objectives,
        constraints=constraints,
        equalities=equalities,
        draws=draws_for(scenario, None, request.seed) if uncertain else None,
        members=max(request.members, *(_members_for(one, request.members) for one in objectives + constraints)),
        seed=request.seed,
    )


def _members_for(criterion: Criterion, given: int) -> int:
    """The members needed to expect one case of the criterion's rarest event, or `given` if that is nearly enough."""
    chance = rarest_event(criterion)
    if given * chance >= 0.4:
        return given
    needed = int(float(f"{1 / chance:.1g}"))
    if limits.OPTIMIZE_MEMBERS * chance < 0.4:
        raise InputError(
            f"{argument(criterion.role)}: {quoted(criterion.text)} turns on about one member in {needed:,}, which the "
            f"limit of {limits.OPTIMIZE_MEMBERS:,} members cannot show. Ask for less certainty."
        )
    return min(needed, limits.OPTIMIZE_MEMBERS)


def _look_around(search: Search, answer: Answer) -> _Surroundings:
    """Probe the settings around the answer. A constraint binds if it alone rules out a better candidate nearby."""
    problem, aim, here = search.problem, answer.aim, answer.trial
    if not answer.is_feasible:
        return _Surroundings([False] * len(problem.constraints), False, [])
    count, setting, widths = len(problem.levers), here.settings[0], search.record.window.widths
    steps = np.vstack(
        [np.outer([-_BESIDE, _BESIDE, -_NEAR / 2, _NEAR / 2], widths), *np.outer([-1, 1], problem.ranges.widths)]
    )
    probes = search.record.run(problem.ranges.clip(axis_steps(setting, steps)), as_given=True)
    unmoved = (probes.guides == here.guides).all(axis=1).reshape(len(steps), count).all(axis=0)

    tried = search.record.trials
    near = (np.abs(tried.settings - setting) <= _NEAR * widths).all(axis=1) & (tried.years_lost == 0)
    better = tried.scores[:, aim.objective] < here.scores[0, aim.objective]
    misses = search.record.misses(tried, aim)[near & better]
    binding = misses[misses.sum(axis=1) == 1].any(axis=0)[len(problem.objectives) :]
    # Where there are several equalities, any step off one of them misses the others too.
    is_equality = [any(part.kind == "eq" for part in comparisons(one.query.expr)) for one in problem.constraints]
    binding |= misses.any(axis=0)[len(problem.objectives) :] & np.array(is_equality, dtype=bool)
    return _Surroundings(
        binding=binding.tolist(),
        at_edge_of_meaning=bool((probes.years_lost[: 2 * count] >= 1).any()),
        idle_levers=[lever.name for lever, idle in zip(problem.levers, unmoved) if idle],
    )


def _doubts_of_problem(problem: Problem) -> Iterator[Diagnostic]:
    scenario = problem.scenario
    yield from mistakes.before_run(scenario)
    for lever, bounds in zip(problem.levers, problem.bounds.tolist()):
        yield from lever.warnings(scenario, bounds)
    for criterion in problem.criteria:
        yield from criterion.warnings(scenario)


def _doubts_of_answers(
    search: Search, points: Sequence[Answer], answer: Answer, around: _Surroundings
) -> Iterator[Diagnostic]:
    problem = search.problem
    if isinstance(answer.run, Result):
        yield from (one._replace(details=None) for one in answer.run.diagnostics)
    else:
        yield BROKE_DOWN(f"no setting that was tried has a whole run. At the one shown, {answer.run}")
    if not answer.is_feasible:
        valueless = [one.formula for one in answer.objectives if not math.isfinite(one.value)]
        valueless += [one.test for one in answer.constraints if not math.isfinite(one.value)]
        if valueless and isinstance(answer.run, Result):
            yield NO_VALUE(
                f"{listed(valueless)} has no finite value. Look for a division by zero, or for members that are lost."
            )
        yield from _lost_members(problem, points)
        missed = listed(constraint.test for constraint in answer.constraints if not constraint.met)
        why = (
            f"that meets the constraints. The nearest miss fails {missed}"
            if missed
            else "whose run keeps its meaning and gives every formula a value"
        )
        yield INFEASIBLE(f"no setting was found {why}.", details=())
        return
    for name in around.idle_levers:
        yield UNRESPONSIVE(
            f"no objective or constraint responds to {name}, so its value means nothing. Is it overridden by a shock?",
            name,
        )
    for point in points:
        for n in point.in_doubt:
            yield NARROWLY_MET(
                f"{point.constraints[n].test} is met, but by less than two standard errors, so other draws may "
                f"miss it. Raise {argument('n')}, or widen the ranges."
            )
    yield from _lost_members(problem, points)
    if around.at_edge_of_meaning:
        yield EDGE_OF_MEANING(
            "settings right beside the answer break down or lose their meaning, so the model's limits shape it. "
            "Add a constraint that keeps the economy away from them."
        )
    if not search.settled:
        yield SEARCH_UNSETTLED("the search was still improving when it ended. Narrow the ranges, or vary fewer things.")


def _doubts_of_draws(problem: Problem, asked: int, answer: Answer) -> Iterator[Diagnostic]:
    if problem.members > asked:
        yield TOO_FEW_DRAWS(
            f"{asked:,} members are too few to show so rare an event, so {argument('n')} was raised to "
            f"{problem.members:,}."
        )
    fresh = FRESH_PER_MEMBER * problem.members
    for criterion, constraint in zip(problem.constraints, answer.constraints):
        if constraint.met and any(demands_certainty(criterion, name) for name in criterion.statistics):
            yield TOO_FEW_DRAWS(
                f"{criterion.text} holds on all {fresh:,} fresh members, but no number of draws can show certainty: "
                f"about one in {fresh // 4:,} may still fail."
            )


def _lost_members(problem: Problem, points: Sequence[Answer]) -> Iterator[Diagnostic]:
    if lost := max(point.lost_members[1] for point in points):
        yield LOST_MEMBERS(
            f"{'up to ' * (len(points) > 1)}{lost:,} of the {FRESH_PER_MEMBER * problem.members:,} fresh members "
            "broke down, lost their meaning or have no value. Each is counted as the worst case."
        )


def _footnote(problem: Problem, points: Sequence[Answer]) -> str | None:
    """Why an ensemble of the answer will not give the same figures."""
    if not any(any(point.lost_members) for point in points):
        return None
    years = problem.scenario.years
    text = (
        f"A member that breaks down or loses its meaning in any year up to {years[-1]} counts as the worst case here. "
        f"{command('ensemble')} takes the values that it has, so its figures can differ."
    )
    last = max((point.year for point in (*problem.points, *problem.drawn.job.cells)), default=years[-1])
    if years[0] < last < years[-1]:
        option = f"{argument('end')}{by_caller(' ', ' = ')}{last}"
        text += f" No formula reads past {last}: if later years do not matter, give {option}."
    return text


def _notes(given: Scenario, problem: Problem) -> Iterator[Diagnostic]:
    if problem.draws is None and (problem.scenario.uncertainty or problem.scenario.noise):
        yield NOT_DRAWN("no formula has prob(), expected() or quantile(), so the scenario's uncertainty plays no part.")
    if chosen := given.uncertainty.keys() - problem.scenario.uncertainty.keys():
        yield NOT_DRAWN(f"what is varied is not drawn, so [uncertainty] no longer holds {listed(sorted(chosen))}.")


def _origin(problem: Problem, setting: Sequence[float]) -> str:
    values = ", ".join(f"{lever.name} = {value:.6g}" for lever, value in zip(problem.levers, setting))
    aims = " and ".join(f"{objective.role} {objective.text}" for objective in problem.objectives)
    tests = " and ".join(constraint.text for constraint in problem.constraints)
    return f"{problem.scenario.label} with {values}: the best found to {aims}{' subject to ' * bool(tests)}{tests}."


def _front(problem: Problem, points: Sequence[Answer], shared: StudyFields) -> Front:
    settings = np.vstack([point.trial.settings for point in points])
    values = np.array([[objective.value for objective in point.objectives] for point in points])
    levers = {lever.name: Measure(lever.title, lever.unit, row) for lever, row in zip(problem.levers, settings.T)}
    objectives = {
        one.formula: levers.get(one.formula) or Measure(one.title, one.unit, row)
        for one, row in zip(points[0].objectives, values.T)
    }
    about = {
        **about_scenario(problem.scenario),
        "varied": {lever.name: bounds for lever, bounds in zip(problem.levers, problem.bounds.tolist())},
        "objectives": {objective.text: objective.role for objective in problem.objectives},
        "constraints": [constraint.text for constraint in problem.constraints],
        "standard_errors": [
            [one.fresh.standard_error if one.fresh else 0.0 for one in point.objectives] for point in points
        ],
        "members": problem.members if problem.draws else None,
        "seed": problem.seed,
    }
    return Front(levers, objectives, about=about, **shared)
