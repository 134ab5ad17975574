"""What `run` shows."""

from collections.abc import Sequence

from define_cli.analysis.consistency import accounts_of
from define_cli.analysis.query import Requirement
from define_cli.errors import spans
from define_cli.result.result import Result
from define_cli.result.run import PAST_MEANING, key_years
from define_cli.scenario.scenario import Scenario
from define_cli.views.numbers import figures, shown_unit
from define_cli.views.terminal.check_consistency import show_checks
from define_cli.views.terminal.page import Page


def show_title(page: Page, scenario: Scenario) -> None:
    """The scenario's name with any overrides, its description, and its model's caveat."""
    page.heading(f"{scenario.display_name} ({scenario.model.title}, {scenario.years[0]}-{scenario.end})")
    if scenario.description:
        # A description may state the very years and amounts that were overridden.
        page.line(f"Before overrides: {scenario.description}" if scenario.overrides else scenario.description)
    if scenario.model.caveat:
        page.line(scenario.model.caveat, "italic")


def show_run(page: Page, result: Result, requirements: Sequence[Requirement], output: str) -> None:
    show_title(page, result.scenario)
    page.line()
    _show_indicators(page, result)
    if result.events:
        page.line()
        _show_events(page, result)
    page.line()
    show_checks(page, accounts_of(result))
    page.line()
    for requirement in requirements:
        page.line(f"Requirement {'met' if requirement.met else 'NOT met'}: {requirement}", hang=2)
    page.line(f"Wrote {output}")


def _show_indicators(page: Page, result: Result) -> None:
    years = key_years(result.years)
    places = [result.years.index(year) for year in years]
    marks = [PAST_MEANING * (year > result.meaningful_until) for year in years]
    rows = []
    for name, label in result.indicators.items():
        unit = result.unit(name)
        cells = [cell + mark for cell, mark in zip(figures(result.series(name)[places], unit), marks)]
        rows.append([", ".join(filter(None, [label, shown_unit(unit)])), name, *cells])
    page.table(["Indicator", "Name", *(f"{year}{mark}" for year, mark in zip(years, marks))], rows, words=2)
    if result.meaning_footnote:
        page.line(result.meaning_footnote, hang=2)


def _show_events(page: Page, result: Result) -> None:
    for title, years in result.events.items():
        held = [year for year in years if year <= result.meaningful_until]
        later = years[len(held) :]
        when = [spans(held)] * bool(held) + [spans(later) + PAST_MEANING] * bool(later)
        page.line(f"{title}: {', '.join(when) or 'never'}.", hang=2)
