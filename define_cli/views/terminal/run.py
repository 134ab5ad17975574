"""What `run` shows."""

from collections.abc import Sequence

from define_cli.analysis.consistency import Verdict
from define_cli.analysis.query import Requirement
from define_cli.errors import spans
from define_cli.numbers import PAST_MEANING, change_unit
from define_cli.result.result import Result
from define_cli.result.run import key_years
from define_cli.table import Table
from define_cli.views.terminal.check_consistency import show_checks
from define_cli.views.terminal.page import Page


def _show_title(page: Page, result: Result) -> None:
    """The scenario's name with any overrides, its description, its caveats and its sources."""
    scenario, years = result.scenario, result.shown_years
    warm_up = f" after a warm-up from {scenario.years[0]}" * (years[0] > scenario.years[0])
    page.heading(f"{scenario.display_name} ({scenario.model.title}, {years[0]}-{scenario.end}{warm_up})")
    if scenario.description:
        # A description may state the very years and amounts that were overridden.
        page.line(f"Before overrides: {scenario.description}" if scenario.overrides else scenario.description)
    for caveat in result.small_print:
        page.line(caveat, "italic")


def show_run(page: Page, result: Result, verdict: Verdict, requirements: Sequence[Requirement], output: str) -> None:
    _show_title(page, result)
    page.line()
    page.table(*result._tables())
    if result.scenario.steers:
        _show_adjustments(page, result)
    if result.events:
        page.line()
        _show_events(page, result)
    page.line()
    show_checks(page, verdict)
    page.line()
    for requirement in requirements:
        page.line(f"Requirement {'met' if requirement.met else 'NOT met'}: {requirement}", hang=2)
    page.line(f"Wrote {output}")


def _show_adjustments(page: Page, result: Result) -> None:
    """Show the adjustments that the steers needed. If a policy acts too, steering on observed data gets one line."""
    scenario = result.scenario
    adjustments = {name: steer for name, steer in scenario.program.adjustments.items() if not steer.observed}
    if not adjustments and not scenario.shocks:
        adjustments = scenario.program.adjustments
    elif observed := scenario.observed_in_words:
        page.line()
        page.line(f"Steered on observed {observed}.", hang=2)
    steered = [year for year in result.years if any(steer.active(year) for steer in adjustments.values())]
    if not steered:
        return
    years = steered if len(steered) <= 4 else key_years(steered)
    rows = []
    for name, steer in adjustments.items():
        unit = "%" if steer.by == "scale" else change_unit(result.unit(name))
        rows.append([name, steer.target, unit, *result.cells(name, years, signed=True)])
    page.line()
    page.table(Table(["Adjustment", "Steers", "Unit", *result.cells(None, years)], rows, words=3))


def _show_events(page: Page, result: Result) -> None:
    for title, years in result.events.items():
        held = [year for year in years if year <= result.meaningful_until]
        later = years[len(held) :]
        when = [spans(held)] * bool(held) + [spans(later) + PAST_MEANING] * bool(later)
        page.line(f"{title}: {', '.join(when) or 'never'}.", hang=2)
