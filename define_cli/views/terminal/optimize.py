"""What `optimize` shows."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from define_cli.errors import aside, listed
from define_cli.result.studies.front import Front
from define_cli.views import streams
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.optimization.optimum import Constraint, Objective, Optimum


@contextmanager
def run_counter() -> Iterator[Callable[[int], None]]:
    """Progress on a terminal. A search cannot know its length, so this counts runs and time."""
    if not streams.is_terminal(True):
        yield lambda runs: None
        return
    from rich import progress
    from rich.console import Console

    text = progress.TextColumn("Searching: {task.completed:,.0f} runs")
    console = Console(stderr=True, no_color=not streams.in_colour(True))
    columns = progress.SpinnerColumn("line"), text, progress.TimeElapsedColumn()
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda runs: bar.update(task, completed=runs)


def verdict(found: "Optimum") -> str:
    """Why there is no answer."""
    if missed := [constraint.test for constraint in found.constraints if not constraint.met]:
        return f"no setting was found that meets the constraints. The nearest miss fails {listed(missed)}."
    return "no setting was found whose run keeps its meaning and gives every formula a value."


def show_optimum(page: Page, found: "Optimum") -> None:
    what = "trade-off found" if found.front else "best setting found" if found.status == "found" else "nearest miss"
    page.heading(f"{found.scenario.caption}: the {what}")
    if found.scenario.model.caveat:
        page.line(found.scenario.model.caveat)
    page.line()
    if found.status != "found":
        page.line(f"N{verdict(found)[1:]}", "bold")
        page.line()
    if found.front:
        _show_front(page, found.front, found.settings)
    rows = [
        [name, (lever.title + aside(lever.unit)).strip(), f"{lever.low:g} to {lever.high:g}", _number(lever.value)]
        for name, lever in found.levers.items()
    ]
    page.table(["Lever", "", "Range", "Value"], rows, words=2)
    page.line()
    _show_criteria(page, found)
    if found.footnote:
        page.line(found.footnote, hang=2)
    page.line()
    for line in _findings(found):
        page.line(line, hang=2)


def _show_front(page: Page, front: Front, compromise: dict[str, float]) -> None:
    # An objective that is a lever has the lever's column.
    formulas = {name: n for n, name in enumerate(front.objectives) if name not in front.settings}
    rows = [
        [
            "*" if point["settings"] == compromise else "",
            *(_number(value, 5) for value in point["settings"].values()),
            *(_estimate(point["objectives"][n], point["standard_errors"][n]) for n in formulas.values()),
        ]
        for point in front.points()
    ]
    page.table(["", *front.settings, *formulas], rows)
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
        page.table(["", "Value"], [[label, _number(one.value)] for label, one in labelled])
        return
    rows = [
        [label, *(_estimate(*draws) if draws else _number(one.value) for draws in (one.search, one.fresh))]
        for label, one in labelled
    ]
    counts = found.sampling
    page.table(["", f"Search,\n{counts.members:,} draws", f"Check, {counts.fresh_members:,}\nfresh draws"], rows)


def _findings(found: "Optimum") -> Iterator[str]:
    if found.status == "found" and found.constraints:
        binding = [constraint.test for constraint in found.constraints if constraint.binding]
        yield f"Binding: {'; '.join(binding)}." if binding else "No constraint binds."
    bounds = [f"{name} ({lever.at_bound})" for name, lever in found.levers.items() if lever.at_bound]
    yield f"At a bound: {listed(bounds, 20)}. A wider range may do better." if bounds else "No lever is at a bound."
    errors = " +/- is one standard error." if found.sampling else ""
    yield f"Values are in the model's own units, so 0.4 is 40%.{errors}"
    yield (
        f"The search tried {found.candidates:,} settings in {found.runs:,} runs, with seed {found.seed}. "
        "It cannot prove that there is no better one."
    )


def _number(value: float, digits: int = 6) -> str:
    return f"{value:z.{digits}g}" if math.isfinite(value) else "n/a"


def _estimate(value: float, error: float) -> str:
    """To the second digit of the standard error."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return _number(value)
    decimals = 1 - math.floor(math.log10(error))
    if not 0 <= decimals <= 8:
        return f"{value:.6g} +/- {error:.2g}"
    return f"{value:z.{decimals}f} +/- {error:.{decimals}f}"
