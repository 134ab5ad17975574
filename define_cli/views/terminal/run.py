"""What `run` shows."""

from collections.abc import Sequence

from define_cli.analysis.consistency import accounts_of
from define_cli.analysis.query import Requirement
from define_cli.errors import spans
from define_cli.result.result import Result
from define_cli.result.run import key_years
from define_cli.scenario.scenario import Scenario
from define_cli.views.numbers import figures, shown_unit
from define_cli.views.terminal.check_consistency import show_checks
from define_cli.views.terminal.page import Page


def show_title(page: Page, scenario: Scenario) -> None:
    page.heading(f"{scenario.name or scenario.label} ({scenario.model.title}, {scenario.years[0]}-{scenario.end})")
    if scenario.description:
        page.line(scenario.description)


def show_run(page: Page, result: Result, requirements: Sequence[Requirement], output: str) -> None:
    show_title(page, result.scenario)
    page.line()
    years = key_years(result.years)
    places = [result.years.index(year) for year in years]
    rows = [
        [label, shown_unit(result.unit(name)), *figures(result.series(name)[places], result.unit(name))]
        for name, label in result.indicators.items()
    ]
    page.table(["Indicator", "Unit", *map(str, years)], rows, words=2)
    if result.events:
        page.line()
        for title, when in result.events.items():
            if when:
                page.line(f"{title}: {spans(when)}.", hang=2)
        if never := [title for title, when in result.events.items() if not when]:
            page.line(f"In no year: {'; '.join(never)}.", hang=2)
    page.line()
    show_checks(page, accounts_of(result))
    page.line()
    for requirement in requirements:
        page.line(f"Requirement {'met' if requirement.met else 'NOT met'}: {requirement}", hang=2)
    page.line(f"Wrote {output}")
