from collections.abc import Sequence
from typing import Any

import click

from define_cli.commands.common import options


@click.command("plot")
@click.argument("runs", type=options.SOURCE, nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
@options.names_option("Names, patterns (LC_*) or formulas (BAILOUT / Y).  [default: the key indicators]")
@options.years_option("A window such as 2021:2050, or single years.  [default: all]")
@click.option("--vs", metavar="BASE", type=options.SOURCE, help="Draw each run minus this one.")
@click.option("--relative", is_flag=True, help="Draw the differences in percent of BASE.")
@click.option("--label", "labels", metavar="TEXT", multiple=True, help="A run's name in the legend; one for each.")
@click.option("--levels", is_flag=True, help="Draw an ensemble's levels, though it has effects.")
@click.option(
    "--contour", type=float, metavar="LEVEL", multiple=True, help="Mark this level on a sweep; may be repeated."
)
@click.option("--dpi", type=click.IntRange(50, 600), default=200, show_default=True, metavar="N", help="Dots an inch.")
@options.scenario_options
def command(runs: Sequence[str], output: str, **asked: Any) -> None:
    """Draw runs, ensembles, a sweep or a front for a paper.

    RUN is a scenario, a result, a CSV file, or a file from `define ensemble`, `define sweep` or `define optimize`.

    \b
    Example:
      define plot history_2025 policy_mix_2027 --vars EMIS,TEMP,def -o mix.pdf
    """
    from define_cli.api.plots import plot

    plot(runs, options.output_file(output), **asked)
