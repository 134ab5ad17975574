from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.errors import InputError


@click.command("fit")
@click.argument("scenario", type=options.SOURCE)
@options.vary_option("X[=LOW:HIGH]", "An input to estimate; may be repeated.")
@click.option("--until", type=int, metavar="YEAR", help="Fit the years up to this one, and score later ones apart.")
@click.option("-o", "--output", metavar="FILE", help="Write the fitted scenario as TOML, with joint draws.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the starts and the draws.")
@options.scenario_options
@options.format_option()
def command(output: str | None, form: str, **asked: Any) -> int:
    """Score a run against its [[data]], or estimate inputs from them.

    X is a free input, or the id of a shock, and starts at the scenario's value. With a range, further starts within it
    are tried. Without --vary, the run is only scored.

    \b
    Example:
      define fit hindcast
    """
    from define_cli.api.fits import fit

    if output is not None and not asked["vary"]:
        raise InputError("-o writes the fitted scenario, and nothing is estimated. Add --vary X, or leave out -o.")
    path = None if output is None else options.output_file(output)
    found = fit(**asked)
    if path:
        found.save(path)
    return finish(form, [found], found.to_dict, wrote=[path])
