"""Runs a scenario many times on random draws, and summarises the members."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

from define_cli import limits
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.batch.failures import FailureCounts, Troubles
from define_cli.analysis.ensemble.chunks import Votes
from define_cli.analysis.ensemble.gathering import Totals, gather
from define_cli.analysis.ensemble.members_file import members_file
from define_cli.analysis.ensemble.request import EnsembleRequest as EnsembleRequest
from define_cli.analysis.ensemble.request import Plan, plan_ensemble
from define_cli.analysis.ensemble.sampling import Draws, draws_for
from define_cli.diagnostics import sentences
from define_cli.errors import InputError, argument, spans
from define_cli.result.studies.ensemble import EFFECT, Ensemble
from define_cli.result.studies.study import Measure
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.scenario import Scenario


def run_ensemble(
    scenario: Scenario, base: Scenario | None, members: int, seed: int, request: EnsembleRequest, execution: Execution
) -> Ensemble:
    """With a base, both run on the same draws, and the ensemble also has the scenario minus the base."""
    if not 1 <= members <= limits.MEMBERS:
        raise InputError(f"the number of members must be from 1 to the limit of {limits.MEMBERS:,}, not {members:,}.")
    if base is not None and base.years[0] != scenario.years[0]:
        raise InputError(f"{scenario.label} and {base.label} have different base years, so they cannot be compared.")
    scenarios = [scenario] if base is None else [scenario, replace(base, end=scenario.end)]
    plan = plan_ensemble(scenarios, draws_for(scenario, base, seed), members, request)
    with members_file(request.members_file, scenario, plan) as store:
        totals = gather(plan, members, execution, store)
        # This raises if every member broke down, and then no file is left.
        troubles = _troubles(scenarios, plan, totals)

    tables = totals.quantiles.reshape(len(scenarios), len(plan.variables), len(plan.years), len(plan.quantiles))
    measures = [
        {
            variable.name: Measure(variable.title, variable.unit, rows.T.copy())
            for variable, rows in zip(plan.variables, table)
        }
        for table in tables
    ]
    return Ensemble(
        label=scenario.label,
        base=base.label if base else "",
        members=members,
        years=plan.years,
        quantiles=plan.quantiles,
        levels=measures[0],
        effects=measures[1] if base else {},
        about=_about(scenario, base, plan, totals) | troubles._asdict(),
    )


def _about(scenario: Scenario, base: Scenario | None, plan: Plan, totals: Totals) -> dict[str, Any]:
    """What the ensemble's file and its JSON hold beside the quantiles."""
    members = totals.failures[0].members
    names = [variable.name for variable in plan.variables]
    columns = [*names, *(name + EFFECT for name in names if base)]
    counts = [
        {**failures.to_dict(), "past_meaning": [failures.past_meaning(year) for year in plan.years]}
        for failures in totals.failures
    ]
    return {
        "kind": "ensemble",
        "model": scenario.model.name,
        "scenario": scenario.to_toml(),
        "overrides": list(scenario.overrides),
        "caveat": scenario.model.caveat,
        "policy_start": scenario.policy_start,
        "base": base.label if base else "",
        "base_scenario": base.to_toml() if base else "",
        "base_overrides": list(base.overrides) if base else [],
        "members": members,
        "seed": plan.draws.seed,
        "rank_error": totals.rank_error,
        "troubles": counts[0],
        "base_troubles": counts[1] if base else None,
        "probabilities": [
            {
                "test": test.text,
                **_probability(totals.votes[0][n], members),
                "base": _probability(totals.votes[1][n], members) if base else None,
            }
            for n, test in enumerate(plan.tests)
        ],
        "means": {
            column: [mean if math.isfinite(mean) else None for mean in row]
            for column, row in zip(columns, totals.means.reshape(len(columns), -1).tolist())
        },
        "consistent": all(failures.consistent for failures in totals.failures),
    }


def _probability(votes: Votes, members: int) -> dict[str, Any]:
    """Among the members for which it is known. The bounds count the others as all false, and as all true."""
    unknown = members - votes.known
    probability = votes.holds / votes.known if votes.known else None
    return {
        "probability": probability,
        "standard_error": None if probability is None else math.sqrt(probability * (1 - probability) / votes.known),
        "holds": votes.holds,
        "holds_out_of_range": votes.holds_out_of_range,
        "holds_past_meaning": votes.holds_past_meaning,
        "past_meaning": votes.past_meaning,
        "unknown": unknown,
        "bounds": [votes.holds / members, (votes.holds + unknown) / members],
    }


def _troubles(scenarios: Sequence[Scenario], plan: Plan, totals: Totals) -> Troubles:
    """All that is to be said against the ensemble. With a base, each sentence names its scenario."""
    found = Troubles([], [], [])
    for scenario, failures in zip(scenarios, totals.failures):
        prefix = f"{scenario.label}: " if len(scenarios) > 1 else ""
        for own, more in zip(found, _troubles_of(scenario, plan.draws, failures)):
            own += [prefix + sentence for sentence in more]
    asked = [text for test in plan.tests for text in test.warnings(scenarios[0].model, argument("prob"))]
    asked += _formulas_without_value(plan, totals)
    return Troubles(found.warnings + asked, found.brief_warnings + asked, found.notes)


def _troubles_of(scenario: Scenario, draws: Draws, failures: FailureCounts) -> Troubles:
    def single(number: int) -> tuple[Scenario, str]:
        return draws.member(scenario, number), f"member {number}"

    failures.check_whole_accounts(scenario, single)
    found = failures.in_words("members", single)
    likely = sentences(mistakes.before_run(scenario), "warning")
    return Troubles(
        likely + found.warnings, likely + found.brief_warnings, [*sentences(scenario.diagnostics, "note"), *found.notes]
    )


def _formulas_without_value(plan: Plan, totals: Totals) -> list[str]:
    """Of an effect, only the years are named in which the scenario's own formula has all its values."""
    running = [totals.failures[0].running(year) for year in plan.years]
    counts = totals.members_with_value.reshape(len(plan.jobs), len(plan.variables), len(plan.years))
    found = []
    for n, variable in enumerate(plan.variables):
        lacking = {variable.name: counts[0, n] < running}
        if len(plan.jobs) > 1:
            lacking[f"the effect on {variable.name}"] = (counts[1, n] < totals.running) & ~lacking[variable.name]
        found += [
            f"{what} has no finite value in some members in {spans(list(compress(plan.years, when)))}. "
            "Its quantiles and means are those of the others."
            for what, when in lacking.items()
            if when.any()
        ]
    return found
