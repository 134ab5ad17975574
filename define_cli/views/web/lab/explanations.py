"""Explains a point that was clicked: what each lever adds, the chain of causes, and the tables of `explain`."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from define_cli.analysis.explain.explanation import Explanation, explain_value
from define_cli.analysis.explain.in_words import Cause, ValuePair, links, opening
from define_cli.analysis.panels import level_panels, short_titles
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError, all_of, noun
from define_cli.result.result import Result
from define_cli.result.selection import select_variables
from define_cli.table import Table
from define_cli.views.terminal.explain import show_chain, show_workings
from define_cli.views.terminal.page import Page
from define_cli.views.web.lab.experiments import Experiment, LabRun, Workbench
from define_cli.views.web.lab.notices import collapse_of
from define_cli.views.web.lab.questions import read_question
from define_cli.views.web.lab.screen import BASELINE, CURRENT, PINNED, name_of, outcomes

_MOST_INPUTS = 6  # the most that a sentence names


class _Blocks(Page):
    """A `Page` that keeps what the command would print, so that the web page and the terminal always agree."""

    def __init__(self) -> None:
        self.width = 1000
        self.blocks: list[dict[str, Any]] = []

    def line(self, text: str = "", style: str = "", indent: int = 0, hang: int = 0) -> None:
        if text:
            self.blocks.append({"text": text, "bold": style == "bold"})

    def table(self, table: Table) -> None:
        self.blocks.append({"header": table.header, "rows": table.rows, "words": table.words})


def explanation(bench: Workbench, fields: Fields) -> dict[str, Any]:
    """Explain a value of the current or the pinned run, and its difference from the baseline."""
    question, point = read_question(fields), fields.table("point")
    name, year, place = point.text("name"), point.year("year"), int(point.number("run"))
    experiment = {CURRENT: question.experiment, PINNED: question.pinned}.get(place)
    if experiment is None:
        raise InputError("there is no such run on the screen.")
    # A pinned run may have another past or climate, and is compared with the baseline that has them too.
    shown = outcomes(bench, question._replace(experiment=experiment, pinned=None))
    run, base = shown[CURRENT], shown[BASELINE]
    if year not in run.scenario.years:
        raise InputError(f"the run has no year {year}.")
    reply: dict[str, Any] = {"chain": [], "inputs": None, "difference": None}
    value = _value(run, name, year)
    if value is None or run.result is None:
        return reply | {"opening": _no_result(name_of(place, run), run, year)}

    (panel,) = level_panels(*select_variables([run.result], [name]))
    label, before = panel.title + " of the pinned run" * (place == PINNED), _value(base, name, year)
    if before is None:
        said = _no_result("The baseline", base, year)
    else:
        gap = ValuePair(label, panel.unit, year, value, before, "the baseline")
        said = opening(gap, list(_causes(bench, experiment, name, year, before)) if value != before else [])
    if name not in run.result.model.quantities:
        return reply | {"opening": said}

    named = _labelled(run.result, name_of(place, run))
    alone = explain_value(named, f"{name}@{year}")
    reply |= {"opening": said, "inputs": _workings(alone)}
    if before in (None, value) or base.result is None:
        return reply | {"opening": f"{said} {_computed_from(alone)}".strip()}
    found = explain_value(named, f"{name}@{year}", _labelled(base.result, base.scenario.name), each_alone=False)
    chain = [*_origin(found, bench, experiment), *map(str, links(found.trail, found.labelled))]
    return reply | {"chain": chain, "difference": _workings(found)}


def _value(outcome: LabRun, name: str, year: int) -> float | None:
    """Return a variable or a formula in one year; None if the run has collapsed by then."""
    if outcome.result is None or year > outcome.meaningful_until:
        return None
    (run,), _ = select_variables([outcome.result], [name])
    return float(run.series(name)[year - run.years[0]])


def _no_result(name: str, outcome: LabRun, year: int) -> str:
    collapse = collapse_of(outcome)
    assert collapse
    return f"{name} has no result for {year}. It collapses in {collapse.year}: {collapse.values['cause']}."


def _causes(bench: Workbench, experiment: Experiment, name: str, year: int, base: float) -> Iterator[Cause]:
    """Yield what the scenario does to the baseline, and then what each lever by itself does to the scenario."""
    origin, at_rest = bench.origin(experiment), bench.run(experiment.with_only([]))
    own = _value(at_rest, name, year)
    if own != base:
        yield Cause(f"the scenario “{origin.name_in(at_rest.scenario)}”", None if own is None else own - base)
    for lever, _ in origin.moved(dict(experiment.positions)):
        alone = _value(bench.run(experiment.with_only([lever.name])), name, year)
        yield Cause(f"“{lever.label}”", None if alone is None or own is None else alone - own)


def _origin(found: Explanation, bench: Workbench, experiment: Experiment) -> list[str]:
    """Return the first link of the chain: the levers, or else the scenario, that act where the trail ends."""
    if not found.trail:
        return []
    origin, target = bench.origin(experiment), found.trail[-1].point.name
    levers = [lever for lever, _ in origin.moved(dict(experiment.positions)) if target in lever.targets]
    sources = [f"the lever “{lever.label}”" for lever in levers]
    if not levers or origin.scenario.shocks_on(target):
        sources.insert(0, f"the scenario “{origin.name_in(found.run.scenario)}”")
    return [f"It starts with {all_of(sources)}."]


def _computed_from(found: Explanation) -> str:
    labels = short_titles(list(dict.fromkeys(found.labelled(one.point.name)[1] for one in found.inputs)))
    more = [f"{len(labels) - _MOST_INPUTS} more"] * (len(labels) > _MOST_INPUTS)
    return f"It is computed from: {'; '.join([*map(noun, labels[:_MOST_INPUTS]), *more])}." if labels else ""


def _labelled(result: Result, label: str) -> Result:
    result = copy(result)
    result.label = label
    return result


def _workings(found: Explanation) -> list[dict[str, Any]]:
    page = _Blocks()
    show_workings(page, found)
    show_chain(page, found)
    return page.blocks
