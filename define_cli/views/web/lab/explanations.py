"""`explain`'s answer for a point that was clicked, as blocks for the page."""

from copy import copy
from typing import Any

from define_cli.analysis.explain.explanation import explain_value
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError, quoted
from define_cli.result.result import Result
from define_cli.table import Table
from define_cli.views.terminal.explain import show_explanation
from define_cli.views.terminal.page import Page
from define_cli.views.web.lab.answers import BASELINE, name_of, outcomes, result_at, results_of
from define_cli.views.web.lab.experiments import Workbench
from define_cli.views.web.lab.questions import read_question
from define_cli.views.web.markup import sentence


class _Blocks(Page):
    """Keeps what the command would print, so that the page and the terminal cannot come to differ."""

    def __init__(self) -> None:
        self.width = 1000
        self.blocks: list[dict[str, Any]] = []

    def line(self, text: str = "", style: str = "", indent: int = 0, hang: int = 0) -> None:
        if text:
            self.blocks.append({"text": text, "bold": style == "bold"})

    def table(self, table: Table) -> None:
        self.blocks.append({"header": table.header, "rows": table.rows, "words": table.words})


def explanation(bench: Workbench, fields: Fields) -> dict[str, Any]:
    """What went into a value, and if the baseline has another, why they differ."""
    shown, point = outcomes(bench, read_question(fields)), fields.table("point")
    name, year, place = point.text("name"), point.year("year"), int(point.number("run"))

    warnings: dict[str, None] = {}

    def named(place: int) -> Result:
        result = copy(result_at(shown, place))
        result.label = name_of(place, shown[place])
        return result

    def blocks(run: Result, base: Result | None) -> list[dict[str, Any]]:
        page, found = _Blocks(), explain_value(run, f"{name}@{year}", base)
        show_explanation(page, found)
        warnings.update(dict.fromkeys(map(sentence, found.warnings)))
        return page.blocks

    run, base = named(place), results_of(shown).get(BASELINE)
    if name not in run.model.quantities:
        raise InputError(f"{quoted(name)} is a formula. Chart one of the variables in it, and click on that.")
    inputs = blocks(run, None)
    n = year - run.years[0]
    differs = base and name in base and year in base.years and base.series(name)[n] != run.series(name)[n]
    difference = blocks(run, named(BASELINE)) if differs else None
    return {"inputs": inputs, "difference": difference, "warnings": list(warnings)}
