"""What `optimize` shows."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from define_cli.analysis.optimization.optimize import INFEASIBLE
from define_cli.analysis.optimization.sample import Estimate
from define_cli.errors import aside, listed
from define_cli.numbers import factor, shown_unit, significant, with_error
from define_cli.result.studies.ensemble import chance_doubt, chance_figure
from define_cli.result.studies.front import Front
from define_cli.table import Table
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.optimization.optimum import Constraint, Objective, Optimum


def show_optimum(page: Page, found: "Optimum") -> None:
    what = "trade-off found" if found.front else "best setting found" if found.status == "found" else "nearest miss"
    page.title(f"{found.scenario.caption}: the {what}", found)
    page.line()
    for failure in INFEASIBLE.among(found.diagnostics):
        page.line(f"N{failure.message[1:]}", "bold")
        page.line()
    if found.front:
        _show_front(page, found.front, found.settings)
    rows = [
        [
            name,
            (title + aside(shown_unit(unit))).strip(),
            f"{low * factor(unit):g} to {high * factor(unit):g}",
            with_error(value, 0, unit),
        ]
        for name, (title, unit, low, high, value) in found.levers.items()
    ]
    page.table(Table(["Lever", "", "Range", "Value"], rows, words=2))
    page.line()
    _show_criteria(page, found)
    for line in filter(None, [*found.ranges_in_words, found.footnote]):
        page.line(line, hang=2)
    page.line()
    for line in _findings(found):
        page.line(line, hang=2)


def _show_front(page: Page, front: Front, compromise: dict[str, float]) -> None:
    # An objective that is a lever has the lever's column.
    formulas = {name: n for n, name in enumerate(front.objectives) if name not in front.settings}
    rows = [
        [
            "*" if point["settings"] == compromise else "",
            *(
                with_error(float(significant(value, 5)), 0, front.settings[name].unit)
                for name, value in point["settings"].items()
            ),
            *(
                with_error(point["objectives"][n], point["standard_errors"][n], front.objectives[name].unit)
                for name, n in formulas.items()
            ),
        ]
        for point in front.points()
    ]
    page.table(Table(["", *front.settings, *formulas], rows))
    page.line()
    page.line(
        "* The compromise: nearest to having both objectives at their best. What follows is about this point.", hang=2
    )
    page.line()


def _show_criteria(page: Page, found: "Optimum") -> None:
    labelled: list[tuple[str, Objective | Constraint]] = [
        (f"{objective.sense.capitalize()} {objective.formula}", objective) for objective in found.objectives
    ]
    for constraint in found.constraints:
        shown = f" (value of {constraint.value_of})" if constraint.value_of else ""
        labelled.append((f"{'Met' if constraint.met else 'NOT met'}: {constraint.test}{shown}", constraint))
    if found.sampling is None:
        page.table(Table(["", "Value"], [[label, with_error(one.value, 0, one.unit)] for label, one in labelled]))
        return
    rows = [
        [label, *(with_error(*(draws or Estimate(one.value, 0)), one.unit) for draws in (one.search, one.fresh))]
        for label, one in labelled
    ]
    ranges = {chance["test"]: chance for chance in filter(chance_doubt, found.probabilities)}
    for row, (_, one) in zip(rows, labelled):
        if one.statistic in ranges:
            row[1:] = row[1].partition(" ±")[0] + " at worst", chance_figure(ranges[one.statistic], 1)
    counts = found.sampling
    page.table(Table(["", f"Search,\n{counts.members:,} draws", f"Check, {counts.fresh_members:,}\nfresh draws"], rows))


def _findings(found: "Optimum") -> Iterator[str]:
    if found.status == "found" and found.constraints:
        binding = [constraint.test for constraint in found.constraints if constraint.binding]
        yield f"Binding: {'; '.join(binding)}." if binding else "No constraint binds."
    bounds = [f"{name} ({lever.at_bound})" for name, lever in found.levers.items() if lever.at_bound]
    yield f"At a bound: {listed(bounds, 20)}. A wider range may do better." if bounds else "No lever is at a bound."
    if found.sampling:
        yield "± is one standard error, from sampling alone. It does not say how right the model or its ranges are."
    yield (
        f"The search tried {found.candidates:,} settings in {found.runs:,} runs, with seed {found.seed}. "
        "It cannot prove that there is no better one."
    )
