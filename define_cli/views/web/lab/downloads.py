"""What can be taken away from the laboratory: the scenario, the data and the report."""

from dataclasses import replace
from functools import cached_property

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.result.formats.csv import as_csv, wide_rows
from define_cli.result.result import Result
from define_cli.result.selection import select_variables
from define_cli.scenario.scenario import Scenario
from define_cli.views.web.lab.answers import (
    BASELINE,
    CURRENT,
    PINNED,
    STYLES,
    failure_in_words,
    name_of,
    outcomes,
    result_at,
    selected,
)
from define_cli.views.web.lab.bands import ensemble_for
from define_cli.views.web.lab.experiments import CHANGED, Experiment, Outcome, Workbench
from define_cli.views.web.lab.questions import Question, read_question
from define_cli.views.web.lab.warnings import for_the_page
from define_cli.views.web.report.contents import Contents
from define_cli.views.web.report.page import make_report

CUT_SHORT = Code("cut-short", "warning", "A run broke down, and is shown as far as it got.")
_MOST_IN_TITLE = 3


def download(bench: Workbench, fields: Fields) -> dict[str, str]:
    """A file's name and its text."""
    question, kind = read_question(fields), fields.choice("kind", ("toml", "csv", "html"))
    experiment, shown = question.experiment, outcomes(bench, question)
    if kind == "toml":
        scenario, origin = shown[CURRENT].scenario, bench.origin(experiment.origin, experiment.history)
        text = (origin.with_uncertainty(scenario) if question.bands else scenario).to_toml()
    elif kind == "csv":
        text = as_csv(wide_rows([result_at(shown, CURRENT)]))
    else:
        text = _report(bench, question)
    return {"name": f"lab.{kind}", "text": text}


def _report(bench: Workbench, question: Question) -> str:
    shown = outcomes(bench, question)
    result_at(shown, CURRENT)
    # A report dwells on the first run after the base.
    experiments = {BASELINE: None, CURRENT: question.experiment, PINNED: question.pinned}
    runs = {
        place: _for_report(place, outcome, outcome.result, one and bench.origin(one.origin, one.history).scenario)
        for place, one in experiments.items()
        if (outcome := shown.get(place)) and outcome.result
    }
    names = selected(shown, question.variables)[1] if question.variables else []
    ensembles = [ensemble_for(bench, question)] if question.bands else []
    styles = [STYLES[place] for place in [*runs, *[CURRENT] * len(ensembles)]]
    with_formulas, _ = select_variables(list(runs.values()), names)
    contents = Contents(with_formulas, ensembles, names, introduces_runs=True, styles=styles)
    others = [shown[BASELINE].scenario.name, *["a pinned run"] * (PINNED in runs)]
    return make_report(contents, f"{_subject(bench, question.experiment)} against {' and '.join(others)}").html


def _subject(bench: Workbench, experiment: Experiment) -> str:
    """The scenario, unless it has no policy, and the levers that were moved."""
    origin = bench.origin(experiment.origin, experiment.history)
    labels = [lever.label for lever, _ in origin.moved(dict(experiment.positions))]
    parts = [origin.scenario.display_name] * bool(origin.scenario.shocks or not labels) + labels
    if len(parts) > _MOST_IN_TITLE:
        parts[_MOST_IN_TITLE - 1 :] = [f"{len(parts) - _MOST_IN_TITLE + 1} more levers"]
    return " + ".join(parts)


class _AsOnScreen(Result):
    """A run whose warnings are worded as the page words them."""

    @cached_property
    def _mistakes(self) -> list[Diagnostic]:
        return for_the_page(super()._mistakes, self.scenario)


def _for_report(place: int, outcome: Outcome, result: Result, origin: Scenario | None) -> Result:
    """A run that broke down looks like one that was meant to end early, so it gets a warning."""
    name = name_of(place, outcome)
    failures = [CUT_SHORT(f"{failure_in_words(name, outcome)} Then {outcome.failure}")] if outcome.failure else []
    scenario = replace(result.scenario, diagnostics=(*failures, *result.scenario.diagnostics))
    if origin and origin.shocks and origin.description not in scenario.description:
        scenario = replace(scenario, description=f"{scenario.description} The original: {origin.description}")
    if place == PINNED or outcome.failure:
        if place != BASELINE and scenario.label != CHANGED:
            scenario = replace(scenario, description=f"{scenario.display_name}. {scenario.description}")
        scenario = replace(scenario, name=name + ", up to its breakdown" * bool(outcome.failure))
    return _AsOnScreen(result.label, result.years, result.columns, {}, result.parameters, scenario)
