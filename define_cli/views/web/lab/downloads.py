"""What can be taken away from the laboratory: the scenario, the data and the report."""

from dataclasses import replace

from define_cli.engine.model.fields import Fields
from define_cli.result.formats.csv import as_csv, wide_rows
from define_cli.result.result import Result
from define_cli.result.selection import select_variables
from define_cli.views.web.lab.answers import CURRENT, PINNED, failure_in_words, name_of, outcomes, result_at, selected
from define_cli.views.web.lab.bands import ensemble_for
from define_cli.views.web.lab.experiments import Outcome, Workbench
from define_cli.views.web.lab.questions import Question, read_question
from define_cli.views.web.report.contents import Contents
from define_cli.views.web.report.page import make_report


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
    runs = [_for_report(place, outcome, outcome.result) for place, outcome in shown.items() if outcome.result]
    names = selected(shown, question.variables)[1] if question.variables else []
    ensembles = [ensemble_for(bench, question)] if question.bands else []
    return make_report(Contents(select_variables(runs, names)[0], ensembles, names)).html


def _for_report(place: int, outcome: Outcome, result: Result) -> Result:
    """A run that broke down looks like one that was meant to end early, so it gets a warning."""
    name = name_of(place, outcome)
    failures = [f"{failure_in_words(name, outcome)} Then {outcome.failure}"] if outcome.failure else []
    scenario = replace(result.scenario, warnings=(*failures, *result.scenario.warnings))
    if place == PINNED or outcome.failure:
        scenario = replace(scenario, name=name + ", up to its breakdown" * bool(outcome.failure))
    return Result(result.label, result.years, result.columns, {}, result.parameters, scenario)
