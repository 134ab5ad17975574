"""The runs on the screen: the baseline, a pinned run and the current one, with their names and their variables."""

from collections.abc import Sequence
from typing import Any

from define_cli import limits
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.result.selection import select_variables
from define_cli.scenario.scenario import Scenario
from define_cli.views.drawing import colour
from define_cli.views.web.lab.experiments import LabRun, Workbench
from define_cli.views.web.lab.questions import Question, check_chart_count

# A run's place says how it is drawn. The current one comes last, so that it lies on top.
BASELINE, PINNED, CURRENT = range(3)
STYLES: dict[int, dict[str, Any]] = {
    BASELINE: {"colour": "#77818C", "dash": "", "width": 1.75},
    PINNED: {"colour": colour(1), "dash": "7 3", "width": 2},
    CURRENT: {"colour": colour(0), "dash": "", "width": 3},
}


def outcomes(bench: Workbench, question: Question) -> dict[int, LabRun]:
    """Return the runs on the screen, by their place."""
    found = {BASELINE: bench.baseline(question.experiment)}
    found |= {PINNED: bench.run(question.pinned)} if question.pinned else {}
    return found | {CURRENT: bench.run(question.experiment)}


def results_of(shown: dict[int, LabRun]) -> dict[int, Result]:
    return {place: outcome.result for place, outcome in shown.items() if outcome.result}


def name_of(place: int, outcome: LabRun) -> str:
    return {BASELINE: outcome.scenario.name, PINNED: "Pinned run", CURRENT: "This run"}[place]


def first_charts(scenario: Scenario) -> list[str]:
    """Return the names that are charted until the reader chooses: the headlines, and those that have [[data]]."""
    names = dict.fromkeys([*scenario.model.headlines, *(series.target for series in scenario.data)])
    return list(names)[: limits.LAB_CHARTS]


def selected(shown: dict[int, LabRun], variables: Sequence[str]) -> tuple[list[Run], list[str]]:
    """Return the runs that started, with any formulas as series, and the names to show."""
    runs = list(results_of(shown).values())
    asked = variables or first_charts(shown[CURRENT].scenario)
    with_formulas, names = select_variables(runs, asked) if runs else ([], [])
    check_chart_count(len(names))
    return with_formulas, names


def headline_year(question: Question, current: LabRun) -> int:
    """Return the year that the reader asks about, which is the last unless they chose another."""
    years = current.years
    return years[-1] if question.at is None else min(max(question.at, years[0]), years[-1])
