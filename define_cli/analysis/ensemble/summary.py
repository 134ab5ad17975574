"""Runs a scenario many times on random draws, and summarises the members."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from define_cli import limits
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.batch.failures import SingleRun
from define_cli.analysis.batch.lost import PassCounts, past_meaning_warning
from define_cli.analysis.compare.scenario_changes import changed_settings
from define_cli.analysis.ensemble.gathering import Totals, gather
from define_cli.analysis.ensemble.members_file import members_file
from define_cli.analysis.ensemble.outcomes import distribution
from define_cli.analysis.ensemble.request import EnsembleRequest, Plan, plan_ensemble
from define_cli.analysis.ensemble.sampling import Draws, draws_for
from define_cli.analysis.query import Query, outcome_warnings
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.operations import Array, Mask
from define_cli.errors import InputError, argument, by_caller, command, spans, warn
from define_cli.result.formats.many_runs import study_table
from define_cli.result.loading import IDLE_OPTION, Source, load_scenarios, opened
from define_cli.result.studies.ensemble import EFFECT, Ensemble
from define_cli.result.studies.study import Measure, about_scenario, study_fields
from define_cli.scenario.mistakes import settings as mistakes
from define_cli.scenario.overrides import Overrides
from define_cli.scenario.scenario import Scenario

OTHER_DRAWS = Code(
    "other-draws", "warning", "A stored ensemble is run again with other members, another seed or no base."
)
NO_VALUE = Code("no-value", "warning", "A formula has no finite value in some runs.")


def load_to_draw(
    source: Source, base: Source | None, overrides: Overrides, members: int | None, seed: int
) -> tuple[Scenario, Scenario | None]:
    """Load the scenario and any base. For a stored ensemble, warn if the members, seed or base differ from its own."""
    found = opened(source)
    if (table := study_table(found)) and "seed" in table.about and table.holds != "front":
        stored = {"n": table.about.get("members"), "seed": table.about["seed"]}
        given = {"n": members or stored["n"], "seed": seed}
        advice = [f"{argument(key)} {value}" for key, value in stored.items() if value not in (None, given[key])]
        advice += [f"{argument('vs')} with its base, {table.about.get('base')}"] * bool(
            table.about.get("base") and base is None
        )
        if advice:
            made = f"{stored['n']:,} members and " if stored["n"] else ""
            text = f"{table.label} was made with {made}seed {stored['seed']}, and this does not repeat it."
            warn(OTHER_DRAWS(f"{text} To repeat it, give {' and '.join(advice)}."))
    scenario, *others = load_scenarios([found] if base is None else [found, base], overrides)
    if others and (overrides.added or overrides.inputs) and not changed_settings(others[0], scenario):
        option = argument("with_scenarios" if overrides.added else "inputs")
        said = f"{option} also applies to the base, so both run alike and the effect is zero."
        warn(IDLE_OPTION(f"{said} To see a change's effect, put it in a scenario of its own."))
    return scenario, next(iter(others), None)


def run_ensemble(
    scenario: Scenario, base: Scenario | None, members: int, seed: int, request: EnsembleRequest, execution: Execution
) -> Ensemble:
    """Run and summarise the members. A base runs on the same draws, and adds the scenario minus the base."""
    if not 1 <= members <= limits.MEMBERS:
        raise InputError(f"the number of members must be from 1 to the limit of {limits.MEMBERS:,}, not {members:,}.")
    if base is not None and base.years[0] != scenario.years[0]:
        raise InputError(f"{scenario.label} and {base.label} have different base years, so they cannot be compared.")
    scenarios = [scenario] if base is None else [scenario, replace(base, end=scenario.end)]
    plan = plan_ensemble(scenarios, draws_for(scenario, base, seed), members, request)
    with members_file(request.members_file, scenarios, plan) as store:
        totals = gather(plan, members, execution, store)
        # This raises if every member broke down, and then no file is left.
        diagnostics = _diagnostics(scenarios, plan, totals)

    tables = totals.quantiles.reshape(len(scenarios), len(plan.names), len(plan.years), len(plan.quantiles))
    levels, *effects = (
        {one.name: Measure(one.title, one.unit, rows.T.copy()) for one, rows in zip(plan.variables, table)}
        for table in tables
    )
    alone = _one_sided(scenarios, plan)
    levels |= {name: levels[name]._replace(title=f"{levels[name].title} ({only} only)") for name, only in alone.items()}
    return Ensemble(
        **study_fields(scenario, diagnostics, *scenarios),
        base=base.label if base else "",
        members=members,
        years=plan.years,
        quantiles=plan.quantiles,
        levels=levels,
        effects={name: effect for own in effects for name, effect in own.items() if name not in alone},
        about=_about(scenario, base, plan, totals),
    )


def _about(scenario: Scenario, base: Scenario | None, plan: Plan, totals: Totals) -> dict[str, Any]:
    """What the ensemble's file and its JSON hold beside the quantiles."""
    members = totals.failures[0].members
    names = list(plan.names)
    columns = [*names, *(name + EFFECT for name in names if base)]
    counts = [
        {**failures.to_dict(), "past_meaning": [failures.past_meaning(year) for year in plan.years]}
        for failures in totals.failures
    ]
    return {
        **about_scenario(scenario),
        "policy_start": scenario.policy_start,
        "base": base.label if base else "",
        "base_scenario": base.to_toml() if base else "",
        "base_overrides": list(base.overrides) if base else [],
        "members": members,
        "seed": plan.readings[0].draws.seed,
        "rank_error": totals.rank_error,
        "troubles": counts[0],
        "base_troubles": counts[1] if base else None,
        "probabilities": [
            {
                "test": test.text,
                **_probability(totals.votes[0][key]),
                "base": _probability(totals.votes[1][key]) if base and key in totals.votes[1] else None,
            }
            for key, test in plan.readings[0].tests.items()
        ],
        "outcomes": [_outcome(query, plan, totals) for query in plan.readings[0].outcomes.values()],
        "means": {
            column: [mean if math.isfinite(mean) else None for mean in row]
            for column, row in zip(columns, totals.means.reshape(len(columns), -1).tolist())
        },
    }


def _one_sided(scenarios: Sequence[Scenario], plan: Plan) -> dict[str, str]:
    """The variables that only one of two scenarios has, each with that scenario's label."""
    holders = {
        name: [s.label for s, own in zip(scenarios, plan.readings) if name in own.variables] for name in plan.names
    }
    return {name: labels[0] for name, labels in holders.items() if len(labels) < len(scenarios)}


def _outcome(query: Query, plan: Plan, totals: Totals) -> dict[str, Any]:
    """Summarise an outcome. `unknown` counts members without a value, and `past_meaning` those that had collapsed."""

    def summary(values: Array, late: Mask) -> dict[str, Any]:
        known = np.isfinite(values)
        counts = {"unknown": int((~known).sum()), "past_meaning": int((known & late).sum())}
        return distribution(values, plan.quantiles) | counts

    (values, late), *bases = (own[query.text] for own in totals.outcomes if query.text in own)
    with np.errstate(invalid="ignore"):
        effects = [summary(values - base, late | base_late) for base, base_late in bases]
    named = {"formula": query.text, "label": query.title, "unit": query.unit}
    return {**named, **summary(values, late), "effect": effects[0] if effects else None}


def _probability(votes: PassCounts) -> dict[str, Any]:
    """A test's probability among the members with an answer. `bounds` count the others as all false, or all true."""
    members, unknown = votes.members, votes.members - votes.known
    probability = votes.holds / votes.known if votes.known else None
    return {
        "probability": probability,
        "standard_error": None if probability is None else math.sqrt(probability * (1 - probability) / votes.known),
        "holds": votes.holds,
        "holds_out_of_range": votes.holds_out_of_range,
        "holds_past_meaning": votes.holds_past_meaning,
        "past_meaning": votes.past_meaning,
        "unknown": unknown,
        "range": votes.range,
        "bounds": [votes.holds / members, (votes.holds + unknown) / members],
    }


def _diagnostics(scenarios: Sequence[Scenario], plan: Plan, totals: Totals) -> list[Diagnostic]:
    """The ensemble's errors, warnings and notes. With a base, each one names its scenario."""
    found = []
    for scenario, reading, failures, outcomes in zip(scenarios, plan.readings, totals.failures, totals.outcomes):
        single = partial(_member, scenario, reading.draws, [other for other in scenarios if other is not scenario])
        own = mistakes.before_run(scenario) + failures.diagnostics(scenario, "members", single)
        for text, (values, late) in outcomes.items():
            own += past_meaning_warning(text, late)
            if unknown := int((~np.isfinite(values)).sum()):
                left_out = f"{text} has no finite value in {unknown:,} members, which are left out."
                own.append(NO_VALUE(f"{left_out} They may be the worst, so its tails may be understated."))
        found += [one.prefixed(scenario.label) for one in own] if len(scenarios) > 1 else own
    found += [one for test in plan.tests for one in test.warnings(scenarios[0].model, argument("prob"))]
    found += outcome_warnings([*plan.readings[0].outcomes.values()], scenarios[0].model)
    return found + _formulas_without_value(plan, totals)


def _member(scenario: Scenario, draws: Draws, others: Sequence[Scenario], number: int) -> SingleRun:
    """One member as a single run, with the command that repeats it, which needs the seed and any other scenario."""
    options = [f"{argument('member')} {number}", *[f"{argument('seed')} {draws.seed}"] * bool(draws.seed)]
    options += [f"{argument('vs')} {other.given[0]}" for other in others]
    in_shell = command(
        "ensemble", f"{' '.join([*scenario.given, *options])} | define run - {argument('output')} member.parquet"
    )
    in_python = command("member", f"scenario, {number}, seed={draws.seed}{', vs=other' * bool(others)}")
    return SingleRun(draws.member(scenario, number), f"member {number}", by_caller(in_shell, in_python))


def _formulas_without_value(plan: Plan, totals: Totals) -> list[Diagnostic]:
    """Warn of the years in which a formula, or else only its effect, has no finite value in some members."""
    running = [[failures.running(year) for year in plan.years] for failures in totals.failures]
    counts = totals.members_with_value.reshape(len(plan.jobs), len(plan.names), len(plan.years))
    found = []
    for n, variable in enumerate(plan.variables):
        holders = [variable.name in reading.variables for reading in plan.readings]
        lacking = {variable.name: counts[0, n] < running[holders.index(True)]}
        if holders == [True, True]:
            lacking[f"the effect on {variable.name}"] = (counts[1, n] < totals.running) & ~lacking[variable.name]
        found += [
            NO_VALUE(
                f"{what} has no finite value in some members in {spans(list(compress(plan.years, when)))}. "
                "Its quantiles and means are those of the others.",
                variable.name,
            )
            for what, when in lacking.items()
            if when.any()
        ]
    return found
