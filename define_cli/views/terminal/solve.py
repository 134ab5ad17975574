"""What `solve` shows."""

from typing import TYPE_CHECKING

from define_cli.errors import glossed, listed
from define_cli.numbers import with_unit
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    from define_cli.analysis.design.goal import Solution


def show_solution(page: Page, found: "Solution") -> None:
    page.title(f"{found.scenario.caption}: {found.goal}", found)
    page.line(glossed(found.varied.name, found.varied.title), hang=2)
    page.line()
    page.line(found.verdict, "bold")
    for jump in found.jumps:
        before, after = (with_unit(value, found.unit, 6) for value in (jump.before, jump.after))
        page.line(f"At {found.varied.name} = {jump.value:.8g}, {found.title} jumps from {before} to {after}.")
    if found.meaningful_until < found.scenario.end:
        reach = ", and the goal reads past that" if found.past_meaning else ""
        page.line(
            f"Take care: that run is meaningful only until {found.meaningful_until}{reach}. "
            f"It takes {listed(found.out_of_range, 5)} out of range.",
            "bold",
            hang=2,
        )
    if left_out := found.set_aside:
        span = (
            f"at {left_out.lowest:.6g}"
            if left_out.settings == 1
            else f"from {left_out.lowest:.6g} to {left_out.highest:.6g}"
        )
        names = listed(left_out.names, 5)
        page.line(
            f"Set aside: {left_out.settings} of the settings tried, {span}, for taking {names} out of range.", hang=2
        )
    if found.solutions:
        page.line(f"A single run with that value misses the goal by {abs(found.closest.miss):.1e}.")
