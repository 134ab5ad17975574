"""The laboratory's downloads: the scenario, the data and the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError
from define_cli.numbers import amount_in_unit
from define_cli.result.formats.csv import as_csv, marked
from define_cli.result.result import Result
from define_cli.result.selection import select_variables
from define_cli.views.web.lab.bands import ensemble_for, no_longer_drawn
from define_cli.views.web.lab.blame import blamed
from define_cli.views.web.lab.experiments import Experiment, LabRun, Workbench
from define_cli.views.web.lab.notices import CUT_SHORT, collapse_of
from define_cli.views.web.lab.origins import CHANGED, Origin
from define_cli.views.web.lab.questions import Question, read_question
from define_cli.views.web.lab.screen import (
    BASELINE,
    CURRENT,
    PINNED,
    STYLES,
    headline_year,
    name_of,
    outcomes,
    results_of,
    selected,
)
from define_cli.views.web.lab.warnings import for_the_page
from define_cli.views.web.markup import capitalised
from define_cli.views.web.readings import collapse_in_words
from define_cli.views.web.report.contents import Contents
from define_cli.views.web.report.page import make_report

_MOST_IN_TITLE = 3


def download(bench: Workbench, fields: Fields) -> dict[str, str]:
    """Return a file's name and its text."""
    question, kind = read_question(fields), fields.choice("kind", ("toml", "csv", "html"))
    shown = outcomes(bench, question)
    if kind == "toml":
        scenario, origin = shown[CURRENT].scenario, bench.origin(question.experiment)
        text = (origin.with_uncertainty(scenario) if question.bands else scenario).to_toml()
    elif shown[CURRENT].result is None:
        raise InputError("this run cannot start, so it has no data and no report. Put a lever back first.")
    else:
        text = as_csv(_rows(shown, question)) if kind == "csv" else _report(bench, question)
    return {"name": f"lab.{kind}", "text": text}


def _rows(shown: dict[int, LabRun], question: Question) -> Iterator[Sequence[object]]:
    """Yield a row for each value of each run, up to any collapse. What is charted comes first."""
    runs, charted = selected(shown, question.variables)
    yield ["scenario", "variable", "label", "unit", "year", "value"]
    for name in dict.fromkeys([*charted, *(name for run in runs for name in run.columns)]):
        for place, run in reversed([*zip(results_of(shown), runs)]):
            if name in run:
                first, last = shown[place].years[0], shown[place].meaningful_until
                scenario = name_of(place, shown[place]) + f" (collapses in {last + 1})" * shown[place].collapses
                about = [scenario, name, run.title(name), run.unit(name)]
                yield from (
                    [*about, *pair]
                    for pair in zip(run.years, marked(run, run.series(name)))
                    if first <= pair[0] <= last
                )


def _report(bench: Workbench, question: Question) -> str:
    shown, experiment = outcomes(bench, question), question.experiment
    # A report dwells on the first run after the base. With no policy and no lever, this run is the baseline itself.
    base, current = shown[BASELINE].scenario, shown[CURRENT].scenario
    is_baseline = (current.shocks, current.steers, current.calibration) == ((), base.steers, base.calibration)
    experiments = {BASELINE: None, CURRENT: experiment, PINNED: question.pinned}
    runs = {
        place: _for_report(place, outcome, outcome.result, one and bench.origin(one))
        for place, one in experiments.items()
        if (outcome := shown.get(place)) and outcome.result and not (place == CURRENT and is_baseline)
    }
    names = selected(shown, question.variables)[1] if question.variables else []
    ensembles = [ensemble_for(bench, question)] if question.bands else []
    remarks = [no_longer_drawn(bench, experiment)] if question.bands else []
    if (collapse := collapse_of(shown[CURRENT])) and (blame := blamed(bench, experiment))[0]:
        remarks.insert(0, f"{capitalised(collapse_in_words(collapse, current.model))}. {blame[1]}")
    contents = Contents(
        select_variables(list(runs.values()), names)[0],
        ensembles,
        names,
        shown[CURRENT].years if current.model.warm_up is not None else (),
        last_year=headline_year(question, shown[CURRENT]),
        introduces_runs=True,
        remarks=list(filter(None, remarks)),
        styles=[STYLES[place] for place in [*runs, *[CURRENT] * len(ensembles)]],
    )
    if is_baseline:
        return make_report(contents, f"A pinned run against {base.name}" if PINNED in runs else base.name).html
    others = [base.name, *["a pinned run"] * (PINNED in runs)]
    return make_report(contents, f"{_subject(bench, experiment)} against {' and '.join(others)}").html


def _subject(bench: Workbench, experiment: Experiment) -> str:
    """Return the scenario's name, unless it has no policy, and the levers that were moved."""
    origin, scenario = bench.origin(experiment), bench.run(experiment).scenario
    # "Revenue recycled" alone would suggest more of it, where the lever was moved down.
    labels = [
        lever.label + f" at {amount_in_unit(position, lever.unit)}" * (position < lever.rest)
        for lever, position in origin.moved(dict(experiment.positions))
    ]
    parts = [origin.name_in(scenario)] * bool(origin.scenario.shocks or not labels) + labels
    if len(parts) > _MOST_IN_TITLE:
        parts[_MOST_IN_TITLE - 1 :] = [f"{len(parts) - _MOST_IN_TITLE + 1} more levers"]
    is_delayed = (
        scenario.policy_start and (origin.scenario.policy_start or scenario.policy_start) < scenario.policy_start
    )
    return " + ".join(parts) + f" from {scenario.policy_start}" * bool(is_delayed)


class _AsOnScreen(Result):
    """A run whose warnings are worded as the page words them, and whose breakdown counts as a collapse."""

    @cached_property
    def _mistakes(self) -> list[Diagnostic]:
        return for_the_page(super()._mistakes, self.scenario)

    @property
    def collapse(self) -> Diagnostic | None:
        return super().collapse or next(iter(CUT_SHORT.among(self.scenario.diagnostics)), None)


def _for_report(place: int, outcome: LabRun, result: Result, origin: Origin | None) -> Result:
    """Return a run under its name on the page, with a description that says where it came from."""
    breakdowns = CUT_SHORT.among(filter(None, [collapse_of(outcome)]))
    scenario = replace(result.scenario, diagnostics=(*breakdowns, *result.scenario.diagnostics))
    if origin and origin.scenario.shocks and origin.scenario.description not in scenario.description:
        scenario = replace(scenario, description=f"{scenario.description} The original: {origin.scenario.description}")
    if place == PINNED:
        named = f"{scenario.display_name}. " * (scenario.label != CHANGED)
        scenario = replace(scenario, name=name_of(place, outcome), description=named + scenario.description)
    return _AsOnScreen(result.label, result.years, result.columns, {}, result.parameters, scenario)
