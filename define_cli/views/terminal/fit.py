"""What `fit` shows."""

from typing import TYPE_CHECKING

from define_cli.errors import listed
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.fitting.fit import Fit

_MOST_PAIRS = 8


def show_fit(page: Page, found: "Fit") -> None:
    page.title(found._headline(), found)
    if found.estimates:
        page.line()
        page.table(found.estimate_table())
        page.line("Quote the standard error: unlike the classical one, it allows for misses that persist.")
        if pairs := [f"{a} and {b} ({value:+.3f})" for a, b, value in found.strong_correlations]:
            page.line(f"Strongly correlated: {listed(pairs, _MOST_PAIRS)}.", hang=2)
    page.line()
    page.table(found.score_table())
    if any(one.held_out and one.held_out.observations for one in found.series):
        page.heading(f"Held out: the years after {found.until}")
        page.line()
        page.table(found.score_table(held_out=True))
    page.line()
    page.line(
        "Bias is the mean of run minus data, and the typical miss its root mean square. No change is the typical miss "
        "of a forecast that the series stays at its last value before those years."
    )
    if spliced := [one.target for one in found.scenario.data if one.splice]:
        page.line(f"Spliced to the base year, so that only their change since counts: {listed(spliced)}.", hang=2)
