"""What `sweep` shows."""

from textwrap import wrap

import numpy as np

from define_cli.errors import argument, aside, glossed
from define_cli.numbers import PAST_MEANING, figures, not_meaningful, shown_unit
from define_cli.result.studies.sweep import Sweep
from define_cli.table import Table
from define_cli.views.terminal.ensemble import troubles
from define_cli.views.terminal.page import Page

_MOST_POINTS = 50
_TITLE_WIDTH = 14


def show_sweep(page: Page, sweep: Sweep) -> None:
    broke, outside, inconsistent = (flags.ravel() for flags in sweep.flags.values())
    shown = np.unique(np.linspace(0, len(broke) - 1, _MOST_POINTS).round().astype(int))
    page.title(f"{sweep.caption}: {len(broke):,} runs", sweep)
    for name, axis in sweep.axes.items():
        page.line(glossed(name, axis.title) + aside(axis.unit), hang=2)
    places = np.unravel_index(shown, [len(axis.values) for axis in sweep.axes.values()])
    columns = [[f"{x:.6g}" for x in axis.values[place]] for axis, place in zip(sweep.axes.values(), places)]
    marks = ["x" * bool(broke[n]) + "!" * bool(outside[n] or inconsistent[n]) for n in shown]
    columns[-1] = [f"{value} {mark}".strip() for value, mark in zip(columns[-1], marks)]
    titles, any_late = [], False
    for text, outcome in sweep.outcomes.items():
        late = sweep.past_meaning(text).ravel()[shown]
        any_late |= bool(late.any())
        texts = figures(outcome.values.ravel()[shown], outcome.unit)
        columns.append([figure + PAST_MEANING * bool(is_late) for figure, is_late in zip(texts, late)])
        words = wrap(outcome.title, max(len(text), _TITLE_WIDTH)) if outcome.title != text else []
        titles.append("\n".join(filter(None, [*words, aside(shown_unit(outcome.unit)).strip(), text])))
    page.line()
    page.table(Table([*sweep.axes, *titles], list(zip(*columns)), words=len(sweep.axes)))
    page.line()
    if len(shown) < len(broke):
        page.line(f"{len(shown)} runs are shown. The file and {argument('format')} csv have all.")
    if any(marks):
        failed = ", or failed the redundant equation" * sweep.about["troubles"]["has_identities"]
        page.line(f"x: the run broke down. !: it left a meaningful range{failed}.")
    if any_late:
        page.line(not_meaningful("the value comes from after its run's last meaningful year"), hang=2)
    page.line(f"Runs: {troubles(sweep.about['troubles'])}", hang=2)
