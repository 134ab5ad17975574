"""Finds the levers that are most to blame for a collapse, by putting each one back and running again."""

from collections.abc import Sequence
from typing import Any

from define_cli.engine.model.fields import Fields
from define_cli.errors import all_of
from define_cli.numbers import amount_in_unit
from define_cli.views.web.lab.experiments import Experiment, Workbench
from define_cli.views.web.lab.questions import read_question

_MOST_NAMED = 3


def blame(bench: Workbench, fields: Fields) -> dict[str, Any]:
    levers, text = blamed(bench, read_question(fields).experiment)
    return {"levers": levers, "text": text}


def blamed(bench: Workbench, experiment: Experiment) -> tuple[list[str], str]:
    """Return the names of the levers to blame, and the sentences that say so. Both are empty without a collapse."""
    outcome = bench.run(experiment)
    if not outcome.collapses:
        return [], ""
    moved = {
        lever.name: f"“{lever.label}” at {amount_in_unit(position, lever.unit)}"
        for lever, position in bench.origin(experiment).moved(dict(experiment.positions))
    }
    until, end = outcome.meaningful_until, outcome.scenario.end

    def lasts_with(names: Sequence[str]) -> int:
        return bench.run(experiment.with_only(names)).meaningful_until

    def verdict(names: list[str], why: str) -> tuple[list[str], str]:
        more = [f"{len(names) - _MOST_NAMED} more"] * (len(names) > _MOST_NAMED)
        return names, f"Most to blame: {all_of([*(moved[name] for name in names[:_MOST_NAMED]), *more])}. {why}"

    without = {name: lasts_with([other for other in moved if other != name]) for name in moved}
    if cures := [name for name in moved if without[name] >= end]:
        which = {1: "it", 2: "either"}.get(len(cures), "any one of them")
        return verdict(cures, f"Putting {which} back avoids the collapse.")

    hastening = sorted((name for name in moved if without[name] > until), key=lambda name: -without[name])
    unaided = lasts_with([])
    if unaided < end:
        if bench.run(experiment._replace(start=None, positions=())).meaningful_until >= end:
            return ["year of start"], "Most to blame: “Year of start”. With all levers put back there is no collapse."
        if not moved:
            return [], "No lever is to blame: the scenario collapses by itself."
        by_itself = f"with no lever moved, the scenario collapses in {unaided + 1}."
        return verdict(hastening, f"But even {by_itself}") if hastening else ([], f"No lever is to blame: {by_itself}")
    if enough := sorted((name for name in moved if lasts_with([name]) < end), key=lambda name: lasts_with([name])):
        return verdict(enough, f"{'Each' if len(enough) > 1 else 'It'} causes a collapse even by itself.")
    return verdict(hastening or list(moved), "Only together do the levers cause it, so put back more than one.")
