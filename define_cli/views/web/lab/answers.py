"""What the page shows of a run: its charts, its headline numbers, its books and its warnings."""

from typing import Any

from define_cli.analysis.consistency import accounts_of
from define_cli.analysis.panels import Panel, level_panels
from define_cli.engine.model.fields import Fields
from define_cli.result.result import Result
from define_cli.views.drawing import plain
from define_cli.views.web.books import books
from define_cli.views.web.charts import at_places, chart
from define_cli.views.web.lab.experiments import Experiment, LabRun, Workbench
from define_cli.views.web.lab.headlines import headline, unsettled
from define_cli.views.web.lab.notices import collapse_notice, idle_assumptions, notices
from define_cli.views.web.lab.questions import read_question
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
from define_cli.views.web.markup import sentence


def answer(bench: Workbench, fields: Fields) -> dict[str, Any]:
    question = read_question(fields)
    shown = outcomes(bench, question)
    current = shown[CURRENT]
    result, years, year = current.result, current.years, headline_year(question, current)
    panels = at_places(level_panels(*selected(shown, question.variables), years), list(results_of(shown)))
    notes = [one for one in result.diagnostics if one.level == "note"] if result else []
    return {
        "runs": [_style(place, shown.get(place)) for place in STYLES],
        "charts": [
            chart(_before_collapses(panel), question.view)
            | {
                "headline": headline(panel, question.view, year, PINNED in shown),
                "trend": unsettled(notes, panel, year),
                "span": [years[0], years[-1]],
            }
            for panel in panels
        ],
        "years": {"first": years[0], "last": years[-1], "shown": year},
        "collapse": collapse_notice(current, shown[BASELINE], year),
        "notices": [
            *notices(shown, bench.origin(question.experiment), question.experiment),
            *idle_assumptions(bench, question.experiment),
        ],
        "pinned": _settings(bench, question.pinned) if question.pinned else None,
        "footnotes": [
            *current.scenario.model.footnotes([panel.name for panel in panels]),
            *(sentence(one.message) for one in notes),
        ],
        "accounts": _accounts(current),
        "books": _books(result, question.year) if result and question.year is not None else None,
    }


def _before_collapses(panel: Panel) -> Panel:
    """Return the panel with each line cut at its collapse, since later values would look like a cooler world."""
    curves = [
        curve.within([year for year in curve.years if year <= curve.meaningful_until])._replace(data=curve.data)
        for curve in panel.curves
    ]
    return panel._replace(curves=curves)


def _style(place: int, outcome: LabRun | None) -> dict[str, Any] | None:
    if outcome is None:
        return None
    scenario = outcome.scenario
    return STYLES[place] | {
        "name": name_of(place, outcome),
        "about": plain(scenario.description),
        "start": scenario.policy_start,
        "collapse": outcome.meaningful_until + 1 if outcome.collapses else None,
    }


def _settings(bench: Workbench, experiment: Experiment) -> str:
    """Return all that makes an experiment, in one line."""
    origin, scenario = bench.origin(experiment), bench.run(experiment).scenario
    added = ["observed history"] * (experiment.history and origin.can_add_history)
    added += ["the IPCC's climate"] * (experiment.climate and origin.can_add_climate)
    name = origin.name_in(scenario) + f", with {' and '.join(added)}" * bool(added)
    return plain(" · ".join([name, *origin.changes_in_words(scenario, dict(experiment.positions))]))


def _accounts(outcome: LabRun) -> dict[str, Any] | None:
    if (result := outcome.result) is None:
        return None
    if len(result.years) < 2 or not (verdict := accounts_of(result)).checks:
        return {"kind": "", "brief": "No accounts to check", "text": "There is no matrix or identity to check."}
    if not verdict.consistent:
        year = min(gap.year for check in verdict.checks for gap in check.gaps(verdict.tolerance))
        return {"kind": "bad", "brief": f"The books fail from {year}", "text": plain(" ".join(verdict.failures()[:3]))}
    if outcome.collapses:  # a green tick would vouch for the run
        year = outcome.meaningful_until + 1
        text = f"Every row and column adds up, but from {year} the figures mean nothing."
        return {"kind": "lost", "brief": f"Collapse in {year}", "text": text}
    worst = max(check.worst.residual for check in verdict.checks)
    text = f"Every row and column adds up in every year. The largest relative residual is {worst:.0e}."
    return {"kind": "good", "brief": "The books balance", "text": text}


def _books(result: Result, year: int) -> dict[str, Any] | None:
    """Return the books of the run's year that is nearest to `year`."""
    if len(result.years) < 2:
        return None
    years = result.model.shown(result.years[1:])
    first, last = years[0], years[-1]
    return books(result, [min(max(year, first), last)]) | {"first": first, "last": last}
