"""What `attribute` shows."""

from typing import TYPE_CHECKING

from define_cli.numbers import PAST_MEANING, change_unit, figures, not_meaningful
from define_cli.table import Table
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.compare.attribution import Attribution


def show_attribution(page: Page, found: "Attribution") -> None:
    page.title(f"{found.caption}, by policy", found)
    keys = [f"({n})" for n in range(1, len(found.policies) + 1)]
    for key, policy in zip(keys, found.policies):
        page.line(f"{key} {policy}", indent=2)
    alone, shapley = [], []
    for text, split in found.outcomes.items():
        label = text if split.title == text else f"{text}: {split.title}"
        label += f" ({change_unit(split.unit)})" * bool(split.unit) + f" {PAST_MEANING}" * split.past_meaning
        values = [*split.alone.values(), split.interaction, split.total, *split.shapley.values()]
        texts = figures(values, split.unit, signed=True)
        alone.append([label, *texts[: len(keys) + 2]])
        shapley.append([label, *texts[len(keys) + 2 :], texts[len(keys) + 1]])
    page.line()
    page.table(Table(["Each policy alone", *keys, "Inter-\naction", "Total"], alone))
    page.line()
    page.table(Table(["Shapley shares", *keys, "Total"], shapley))
    page.line()
    page.line("A Shapley share is what a policy adds, averaged over every order of adding them.")
    if any(split.past_meaning for split in found.outcomes.values()):
        page.line(not_meaningful("the run of some combination has lost its meaning by then"), hang=2)
