"""What the page says above its charts: a collapse first, and then all else that a reader must know."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks.ranges import LOST_MEANING
from define_cli.errors import all_of
from define_cli.views.drawing import plain
from define_cli.views.web.lab.experiments import Experiment, LabRun, Workbench
from define_cli.views.web.lab.origins import Origin
from define_cli.views.web.lab.screen import BASELINE, CURRENT, PINNED
from define_cli.views.web.lab.warnings import for_the_page
from define_cli.views.web.markup import capitalised, sentence
from define_cli.views.web.readings import collapse_in_words

CUT_SHORT = Code("cut-short", "warning", "A run broke down, and is shown as far as it got.")


def collapse_of(outcome: LabRun) -> Diagnostic | None:
    """Return when and why a run ends early. Its `values` hold the `cause` in plain words."""
    if outcome.result and outcome.result.collapse:
        return outcome.result.collapse
    if outcome.failure is None:
        return None
    year = outcome.meaningful_until + 1
    cause = (
        "the model's equations have no answer for that year" if outcome.result else "these settings describe no economy"
    )
    message = f"the run breaks down in {year}: {cause}. {outcome.failure}"
    return CUT_SHORT(message, year=year, technical=str(outcome.failure), cause=cause)


def collapse_notice(outcome: LabRun, baseline: LabRun, year: int) -> dict[str, Any] | None:
    """Return the banner for the current run's collapse. `year` is that of the headline figures."""
    if (collapse := collapse_of(outcome)) is None:
        return None
    last, cause = outcome.meaningful_until, collapse.values["cause"]
    missing = f"There is no result for {year}." if year > last else f"The figures below are for {year}, before that."
    # The year on offer is the last in which there is also something to compare with.
    instead = min(last, baseline.meaningful_until) if baseline.meaningful_until > outcome.years[0] else last
    return {
        "heading": plain(f"{capitalised(collapse_in_words(collapse, outcome.scenario.model))}: {cause}."),
        "text": missing,
        "details": plain(sentence(collapse.technical)),
        "instead": instead if outcome.years[0] < last < year else None,
    }


def notices(shown: dict[int, LabRun], origin: Origin, experiment: Experiment) -> Iterator[dict[str, str]]:
    """Yield the other warnings about the current run, and about comparing it with the baseline and the pinned run."""
    current = shown[CURRENT]
    if PINNED in shown and (collapse := collapse_of(shown[PINNED])):
        yield _notice("bad", f"The pinned run collapses in {collapse.year}:", f"{collapse.values['cause']}.")
    if (collapse := collapse_of(shown[BASELINE])) and shown[BASELINE].meaningful_until < current.meaningful_until:
        text = f"{collapse.values['cause']}. From then on there is nothing to compare with."
        yield _notice("bad", f"The baseline collapses in {collapse.year}:", text)
    if text := _idle_start(origin, experiment, current):
        yield _notice("doubt", "", text)
    found = for_the_page(current.result.diagnostics, current.result.scenario) if current.result else []
    if warnings := [sentence(one.message) for one in found if one.level != "note" and one.code != LOST_MEANING.code]:
        first, *rest = warnings
        yield _notice("doubt", "", first) | {"details": plain(" ".join(rest)), "more": f"{len(rest)} more"}
    if PINNED in shown:
        scenarios = shown[PINNED].scenario, current.scenario
        not_the_levers = "so their gap is not that of the levers alone."
        if len({any(steer.observed for steer in scenario.steers) for scenario in scenarios}) > 1:
            text = f"Only one of it and this run follows observed history, {not_the_levers}"
            yield _notice("doubt", "The pinned run has another past.", text)
        if scenarios[0].model.title != scenarios[1].model.title:
            yield _notice(
                "doubt", "The pinned run has another model.", f"It is {scenarios[0].model.title}, {not_the_levers}"
            )


def idle_assumptions(bench: Workbench, experiment: Experiment) -> Iterator[dict[str, str]]:
    """Yield a notice if only assumptions were moved, and no indicator follows. An idle policy has its own warning."""
    levers = [lever for lever, _ in bench.origin(experiment).moved(dict(experiment.positions))]
    if not levers or any(lever.shocks for lever in levers):
        return
    moved, at_rest = bench.run(experiment).result, bench.run(experiment.with_only([])).result
    if moved and at_rest and all(np.array_equal(moved.series(name), at_rest.series(name)) for name in moved.indicators):
        names = all_of([f"“{lever.label}”" for lever in levers])
        yield _notice(
            "doubt", "", f"No indicator changes with {names} here. An assumption may matter only under a policy."
        )


def _idle_start(origin: Origin, experiment: Experiment, current: LabRun) -> str:
    """Say so if "Year of start" was moved and does less than it seems to."""
    own, start = origin.scenario.policy_start, experiment.start
    if start is None or start == origin.start:
        return ""
    if own is not None and start < own:
        acting = any(lever.shocks for lever, _ in origin.moved(dict(experiment.positions)))
        levers = f" Only your levers act from {start}." * acting
        return f"The scenario's own policies still start in {own}: “Year of start” can only delay them.{levers}"
    return "" if current.scenario.shocks or own else "“Year of start” changes nothing until you move a policy lever."


def _notice(kind: str, heading: str, text: str) -> dict[str, str]:
    return {"kind": kind, "heading": plain(heading), "text": plain(text)}
