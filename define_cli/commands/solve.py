from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.errors import InputError, listed, quoted
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("solve")
@options.run_argument("scenario")
@click.option("--vary", required=True, multiple=True, metavar="X=LOW:HIGH", help="What to vary, and within what.")
@click.option("--goal", "goals", required=True, multiple=True, metavar="NAME@YEAR=VALUE", help="The equation to meet.")
@click.option("-o", "--output", metavar="FILE", help="Write the solved scenario as TOML.")
@options.scenario_options
@options.format_option()
def command(
    scenario: str,
    vary: Sequence[str],
    goals: Sequence[str],
    output: str | None,
    overrides: Overrides,
    form: str,
) -> int:
    """Find the setting that meets a goal.

    X is a free input, or the id of a shock. The answer is verified by a run. If the goal is met more than once, the
    lowest setting is the answer; if it is out of reach or jumped over, the exit status is 1.

    \b
    Example:
      define solve cheapest_mix --vary tax=50:900 --goal TEMP@2100=2.2
    """
    from define_cli.analysis.batch.settings import load_to_vary
    from define_cli.analysis.design.goal import solve_goal
    from define_cli.views.terminal.page import Page
    from define_cli.views.terminal.solve import show_solution, verdict

    if len(vary) > 1:
        raise InputError("--vary: one goal fixes one setting. Vary one thing, or use `define optimize`.")
    if len(set(goals)) > 1:
        raise InputError(
            f"--goal is given {listed(map(quoted, goals))}, but one setting meets one goal. Solve for each in turn, "
            "or give them as limits to `define optimize`."
        )
    ((name, (low, high)),) = options.ranges(vary, "LOW:HIGH").items()
    path = None if output is None else options.output_file(output, [scenario])
    found = solve_goal(load_to_vary(scenario, overrides, [name]), name, low, high, goals[0])
    if path and found.solutions:
        found.save(path)
    if form == "json":
        streams.write_json(found.to_dict())
    else:
        with Page() as page:
            show_solution(page, found)
            if path:
                page.line(f"Wrote {path}" if found.solutions else f"Did not write {path}")
    streams.say_all("note", found.notes)
    streams.say_all("warning", found.brief_warnings)
    if found.status != "solved" and (form == "json" or not streams.is_terminal(False)):
        streams.say("warning" if found.solutions else "failed", verdict(found))
    if not found.consistent:
        streams.say("failed", "the accounts of that run do not balance. `define check-consistency` says where.")
    return int(not (found.solutions and found.consistent))
