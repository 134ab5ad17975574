"""What the page shows of a run: its charts, its headline numbers, its books, and what is known against it."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from define_cli.analysis.consistency import accounts_of
from define_cli.analysis.panels import Panel, change, level_panels
from define_cli.engine.checks.ranges import LOST_MEANING, excursions, first_loss
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError
from define_cli.numbers import figure, shown_unit
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.result.selection import select_variables
from define_cli.views.drawing import colour, plain
from define_cli.views.web.books import books
from define_cli.views.web.charts import at_places, chart
from define_cli.views.web.lab.experiments import Outcome, Workbench
from define_cli.views.web.lab.questions import Question, check_chart_count, read_question
from define_cli.views.web.lab.warnings import for_the_page
from define_cli.views.web.markup import sentence
from define_cli.views.web.readings import readings, value_in

# A run's place says how it is drawn. The current one comes last, so that it lies on top.
BASELINE, PINNED, CURRENT = range(3)
STYLES: dict[int, dict[str, Any]] = {
    BASELINE: {"colour": "#77818C", "dash": "", "width": 1.75},
    PINNED: {"colour": colour(1), "dash": "7 3", "width": 2},
    CURRENT: {"colour": colour(0), "dash": "", "width": 3},
}


def outcomes(bench: Workbench, question: Question) -> dict[int, Outcome]:
    """The runs on the screen, by their place."""
    experiment = question.experiment
    found = {BASELINE: bench.baseline(experiment.origin, experiment.history)}
    found |= {PINNED: bench.run(question.pinned)} if question.pinned else {}
    return found | {CURRENT: bench.run(experiment)}


def results_of(shown: dict[int, Outcome]) -> dict[int, Result]:
    return {place: outcome.result for place, outcome in shown.items() if outcome.result}


def selected(shown: dict[int, Outcome], variables: Sequence[str]) -> tuple[list[Run], list[str]]:
    """The runs that started, with any formulas as series, and the names to show."""
    runs = list(results_of(shown).values())
    asked = variables or shown[CURRENT].scenario.model.headlines
    with_formulas, names = select_variables(runs, asked) if runs else ([], [])
    check_chart_count(len(names))
    return with_formulas, names


def answer(bench: Workbench, fields: Fields) -> dict[str, Any]:
    question = read_question(fields)
    shown = outcomes(bench, question)
    places, result = list(results_of(shown)), shown[CURRENT].result
    panels = at_places(level_panels(*selected(shown, question.variables)), places)
    return {
        "runs": [_style(place, shown.get(place)) for place in STYLES],
        "charts": [chart(panel, question.view) | {"headline": _headline(panel, question.view)} for panel in panels],
        "notices": list(_notices(shown)),
        "footnotes": [
            *shown[CURRENT].scenario.model.footnotes([panel.name for panel in panels]),
            *(result.notes if result else ()),
        ],
        "accounts": _accounts(result) if result else None,
        "books": _books(result, question.year) if result and question.year is not None else None,
    }


def name_of(place: int, outcome: Outcome) -> str:
    return {BASELINE: outcome.scenario.name, PINNED: "Pinned run", CURRENT: "This run"}[place]


def _style(place: int, outcome: Outcome | None) -> dict[str, Any] | None:
    if outcome is None:
        return None
    scenario = outcome.scenario
    return STYLES[place] | {
        "name": name_of(place, outcome),
        "about": plain(scenario.description),
        "start": scenario.policy_start,
        "broke": outcome.failure is not None,
    }


def _headline(panel: Panel, view: str) -> dict[str, Any] | None:
    """The current run's last meaningful level and its difference from the baseline, and the pinned run's figure.

    A difference is that of the last year in which both of its runs are meaningful.
    """
    curves = {curve.run: curve for curve in panel.curves}
    in_year = cache(lambda year: readings(panel, [year]))

    def last_year(*places: int) -> int | None:
        if not curves.keys() >= set(places):
            return None
        until = min(min(curves[place].meaningful_until, curves[place].years[-1]) for place in places)
        return until if all(until in curves[place].years for place in places) else None

    def level(place: int, *others: int) -> dict[str, Any] | None:
        year = last_year(place, *others)
        return None if year is None else {"year": year, "text": in_year(year)[place, year].level}

    def difference(place: int, *others: int) -> dict[str, Any] | None:
        if (year := last_year(BASELINE, place, *others)) is None:
            return None
        if view != "percent":
            text = in_year(year)[place, year].difference
        else:
            share = value_in(change(curves[BASELINE], curves[place], relative=True), year)
            text = f"{figure(share, 'share', 2, signed=True)}%" if math.isfinite(share) else ""
        return {"year": year, "text": text} if text else None

    if last_year(CURRENT) is None:
        return None
    return {
        "level": level(CURRENT),
        "unit": plain(shown_unit(panel.unit)),
        "difference": difference(CURRENT),
        "pinned": (level if view == "levels" else difference)(PINNED, CURRENT),
    }


def _notices(shown: dict[int, Outcome]) -> Iterator[dict[str, str]]:
    """All that is known against the current run, and why the others' lines stop, unless they stop as it does."""
    result, ending = shown[CURRENT].result, list(_ending("This run", shown[CURRENT]))
    yield from ending
    found = for_the_page(result.diagnostics, result.scenario) if result else []
    if warnings := [sentence(one.message) for one in found if one.level != "note" and one.code != LOST_MEANING.code]:
        first, *rest = warnings
        yield _notice("doubt", "", first, " ".join(rest)) | {"more": f"{len(rest)} more"}
    if len({any(steer.observed for steer in outcome.scenario.steers) for outcome in shown.values()}) > 1:
        text = "Only one of it and this run follows observed history, so their gap is not that of the levers alone."
        yield _notice("doubt", "The pinned run has another past.", text)
    for place, outcome in shown.items():
        if list(_ending("This run", outcome)) == ending:
            continue
        until = outcome.result.meaningful_until if outcome.result and place == BASELINE else None
        for notice in _ending(name_of(place, outcome), outcome):
            if until is not None and result and result.years[0] <= until < result.meaningful_until:
                text = f"Differences are those of {until}, the last year in which both runs are meaningful."
                notice = notice | {"text": text, "details": f"{notice['text']} {notice['details']}"}
            yield notice


def _ending(name: str, outcome: Outcome) -> Iterator[dict[str, str]]:
    """Where and why a run loses its meaning, and where and why it breaks down."""
    result = outcome.result
    if result and result.loss_of_meaning and (cause := first_loss(excursions(result.model, result.history))):
        until = f"only until {cause.year - 1}, and faint after that" if cause.year > result.years[0] else "in no year"
        yield _notice("doubt", f"{name} is meaningful {until}.", str(cause))
    if outcome.failure:
        reason, label, inputs = sentence(str(outcome.failure)).partition("Its inputs:")
        yield _notice("bad", failure_in_words(name, outcome), reason, label + inputs)


def _notice(kind: str, heading: str, text: str, details: str = "") -> dict[str, str]:
    return {"kind": kind, "heading": plain(heading), "text": plain(text), "details": plain(details)}


def failure_in_words(name: str, outcome: Outcome) -> str:
    if outcome.result is None:
        return f"{name} cannot be made: these settings describe no economy."
    return f"{name} stops in {outcome.result.years[-1]}: the model's equations have no answer for the year after."


def _accounts(result: Result) -> dict[str, Any]:
    if len(result.years) < 2 or not (verdict := accounts_of(result)).checks:
        return {"kind": "", "brief": "No accounts to check", "text": "There is no matrix or identity to check."}
    if not verdict.consistent:
        year = min(gap.year for check in verdict.checks for gap in check.gaps(verdict.tolerance))
        return {"kind": "bad", "brief": f"The books fail from {year}", "text": plain(" ".join(verdict.failures()[:3]))}
    worst = max(check.worst.residual for check in verdict.checks)
    text = f"Every row and column adds up in every year. The largest relative residual is {worst:.0e}."
    return {"kind": "good", "brief": "The books balance", "text": text}


def _books(result: Result, year: int) -> dict[str, Any] | None:
    """The books of the run's year that is nearest to `year`."""
    if len(result.years) < 2:
        return None
    first, last = result.years[1], result.years[-1]
    return books(result, [min(max(year, first), last)]) | {"first": first, "last": last}


def result_at(shown: dict[int, Outcome], place: int) -> Result:
    if place not in results_of(shown):
        raise InputError("there is no such run on the screen.")
    return results_of(shown)[place]
