from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish, wrote
from define_cli.errors import InputError, quoted
from define_cli.scenario.overrides import Overrides


@click.command("fit")
@options.run_argument("scenario")
@click.option("--vary", multiple=True, metavar="X[=LOW:HIGH]", help="An input to estimate; may be repeated.")
@click.option("--until", type=int, metavar="YEAR", help="Fit the years up to this one, and score later ones apart.")
@click.option("-o", "--output", metavar="FILE", help="Write the fitted scenario as TOML, with joint draws.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the starts and the draws.")
@options.scenario_options
@options.format_option()
def command(
    scenario: str,
    vary: Sequence[str],
    until: int | None,
    output: str | None,
    seed: int,
    overrides: Overrides,
    form: str,
) -> int:
    """Score a run against its [[data]], or estimate inputs from them.

    X is a free input, or the id of a shock, and starts at the scenario's value. With a range, further starts within it
    are tried. Without --vary, the run is only scored.

    \b
    Example:
      define fit hindcast
    """
    from define_cli.analysis.fitting.estimation import fit_scenario, load_to_fit
    from define_cli.views.terminal.fit import show_fit

    ranges: dict[str, tuple[float, float] | None] = {}
    for text in (item for given in vary for item in options.split_list(given) or [given]):
        name, ends = options.ranges([text], "LOW:HIGH").popitem() if "=" in text else (text, None)
        if name in ranges:
            raise InputError(f"--vary: {quoted(name)} is named twice. Keep one.")
        ranges[name] = (ends[0], ends[1]) if ends else None
    if output is not None and not ranges:
        raise InputError("-o writes the fitted scenario, and nothing is estimated. Add --vary X, or leave out -o.")
    path = None if output is None else options.output_file(output, [scenario])
    found = fit_scenario(load_to_fit(scenario, overrides, ranges), ranges, until, seed)
    if path:
        found.save(path)
    return finish(form, [found], found.to_dict, wrote(lambda page: show_fit(page, found), path))
