from collections.abc import Sequence
from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.errors import InputError, listed, quoted


@click.command("solve")
@click.argument("scenario", type=options.SOURCE)
@options.vary_option("X=LOW:HIGH", "What to vary, and within what.")
@click.option("--goal", "goals", required=True, multiple=True, metavar="NAME@YEAR=VALUE", help="The equation to meet.")
@click.option("-o", "--output", metavar="FILE", help="Write the solved scenario as TOML.")
@options.scenario_options
@options.format_option()
def command(
    vary: dict[str, tuple[float, float]], goals: Sequence[str], output: str | None, form: str, **asked: Any
) -> int:
    """Find the setting that meets a goal.

    X is a free input, or the id of a shock. The answer is verified by a run. If the goal is met more than once, the
    lowest setting is the answer; if it is out of reach or jumped over, the exit status is 1.

    \b
    Example:
      define solve cheapest_mix --vary tax=50:900 --goal TEMP@2100=2.2
    """
    from define_cli.api.design import solve

    if len(vary) > 1:
        raise InputError("--vary: one goal fixes one setting. Vary one thing, or use `define optimize`.")
    if len(set(goals)) > 1:
        raise InputError(
            f"--goal is given {listed(map(quoted, goals))}, but one setting meets one goal. Solve for each in turn, "
            "or give them as limits to `define optimize`."
        )
    ((name, between),) = vary.items()
    path = None if output is None else options.output_file(output)
    found = solve(vary=name, between=between, goal=goals[0], **asked)
    if path and found.solutions:
        found.save(path)
    return finish(form, [found], found.to_dict, wrote=[path], done=bool(found.solutions))
