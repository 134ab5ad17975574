"""What `run` and `check-consistency` show."""

from collections.abc import Sequence

from define_cli.analysis.consistency import Verdict, accounts_of
from define_cli.analysis.query import Requirement
from define_cli.errors import spans
from define_cli.result.result import Result
from define_cli.result.run import key_years
from define_cli.scenario.scenario import Scenario
from define_cli.views.numbers import figures, shown_unit
from define_cli.views.terminal import Terminal


def show_title(page: Terminal, scenario: Scenario) -> None:
    page.heading(f"{scenario.name or scenario.label} ({scenario.model.title}, {scenario.years[0]}-{scenario.end})")
    if scenario.description:
        page.line(scenario.description)


def show_run(page: Terminal, result: Result, requirements: Sequence[Requirement], output: str) -> None:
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


def show_checks(page: Terminal, verdict: Verdict) -> None:
    if not verdict.checks:
        page.line("The model has no matrix or identity to check.")
        return
    rows, styles = [], []
    for check in verdict.checks:
        gaps = check.gaps(verdict.tolerance)
        rows.append([check.title, f"{check.worst.residual:.1e}", f"FAILS from {gaps[0].year}" if gaps else "ok"])
        styles.append("red" if gaps else "")
    page.table(["Accounts", "Largest relative residual", "Status"], rows, styles=styles)


def show_verdicts(page: Terminal, verdicts: Sequence[Verdict]) -> None:
    if len(verdicts) <= 3:
        for verdict in verdicts:
            page.heading(f"{verdict.label} (model {verdict.model})")
            show_checks(page, verdict)
    else:
        rows = [
            [
                v.label,
                str(len(v.checks)),
                f"{max((check.worst.residual for check in v.checks), default=0):.1e}",
                "ok" if v.consistent else "FAILS",
            ]
            for v in verdicts
        ]
        styles = ["" if verdict.consistent else "red" for verdict in verdicts]
        page.table(["Scenario", "Checks", "Largest residual", "Status"], rows, styles=styles)
    page.line()
    passed = sum(verdict.consistent for verdict in verdicts)
    page.line(f"{passed} of {len(verdicts)} consistent, at a relative tolerance of {verdicts[0].tolerance:g}.")
