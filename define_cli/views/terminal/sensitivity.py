"""What `sensitivity` shows."""

from typing import TYPE_CHECKING

from define_cli.views.terminal.ensemble import troubles
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.design.sensitivity import Sensitivity


def show_sensitivity(page: Page, found: "Sensitivity") -> None:
    page.heading(f"What drives {found.of} in {found.scenario.label}")
    page.line(f"Sobol' indices from {found.failures.members:,} runs, with 95% confidence intervals; seed {found.seed}.")
    rows = []
    for name, index in found.indices.items():
        first, first_low, first_high, total, total_low, total_high = (f"{value:z.3f}" for value in index)
        meaning = f"{name}: {found.scenario.model.quantities[name].description}"
        rows.append([meaning, first, f"{first_low} to {first_high}", total, f"{total_low} to {total_high}"])
    page.line()
    page.table(["Input", "First\norder", "Interval", "Total", "Interval"], rows)
    page.line()
    page.line("First order: the share of the variance owed to the input alone. Total: with its interactions too.")
    page.line(f"Runs: {troubles(found.failures.to_dict())}", hang=2)
