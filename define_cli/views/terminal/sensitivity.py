"""What `sensitivity` shows."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from define_cli.errors import glossed
from define_cli.table import Table
from define_cli.views.terminal.ensemble import troubles
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.design.sensitivity import Sensitivity


def show_sensitivity(page: Page, outcomes: Sequence["Sensitivity"]) -> None:
    """Show the Sobol' indices of several outcomes, which were all computed from the same runs."""
    for found in outcomes:
        page.title(f"What drives {found.of} in {found.scenario.caption}", found)
        page.line()
        page.table(Table(["Input", "First\norder", "Interval", "Total", "Interval"], _rows(found)))
        if found.footnote:
            page.line(found.footnote, "bold" if found.not_valid else "", hang=2)
        if found.box:
            verdict, measured = found.box.sentences(found.of)
            page.line()
            page.line(verdict, "bold")
            page.line(measured)
    first = outcomes[0]
    page.line()
    page.line(
        "First order: the share of the variance owed to the input alone. Total: with its interactions too. "
        "The 95% intervals are conservative: another seed usually moves an index much less."
    )
    page.line(f"{first.failures.members:,} runs, seed {first.seed}: {troubles(first.failures.to_dict())}", hang=2)


def _rows(found: "Sensitivity") -> list[list[str]]:
    rows = []
    for name, index in found.indices.items():
        first, first_low, first_high, total, total_low, total_high = (f"{value:z.3f}" for value in index)
        quantity = found.scenario.model.quantities.get(name)
        meaning = glossed(name, quantity.description if quantity else found.label_of(name))
        first_order = first + found.mark, f"{first_low} to {first_high}"
        rows.append([meaning, *first_order, total + found.mark, f"{total_low} to {total_high}"])
    return rows
