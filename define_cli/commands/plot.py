from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.scenario.overrides import Overrides


@click.command("plot")
@options.run_argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
@options.names_option("Names, patterns (LC_*) or formulas (BAILOUT / Y).  [default: the key indicators]")
@options.years_option("A window such as 2021:2050, or single years.  [default: all]")
@click.option("--vs", metavar="BASE", shell_complete=options.complete_run, help="Draw each run minus this one.")
@click.option("--relative", is_flag=True, help="Draw the differences in percent of BASE.")
@click.option("--label", "labels", metavar="TEXT", multiple=True, help="A run's name in the legend; one for each.")
@click.option("--levels", is_flag=True, help="Draw an ensemble's levels, though it has effects.")
@click.option(
    "--contour", type=float, metavar="LEVEL", multiple=True, help="Mark this level on a sweep; may be repeated."
)
@click.option("--dpi", type=click.IntRange(50, 600), default=200, show_default=True, metavar="N", help="Dots an inch.")
@options.scenario_options
def command(
    runs: Sequence[str],
    output: str,
    names: list[str] | None,
    years: list[int] | None,
    vs: str | None,
    relative: bool,
    labels: Sequence[str],
    levels: bool,
    contour: Sequence[float],
    dpi: int,
    overrides: Overrides,
) -> None:
    """Draw runs, ensembles, a sweep or a front for a paper.

    RUN is a scenario, a result, a CSV file, or a file from `define ensemble`, `define sweep` or `define optimize`.

    \b
    Example:
      define plot history_2025 policy_mix_2027 --vars EMIS,TEMP,def -o mix.pdf
    """
    from define_cli.api.plots import plot

    options.read_once([*runs, vs])
    plot(
        runs,
        options.output_file(output, [*runs, vs]),
        variables=names,
        years=years,
        vs=vs,
        relative=relative,
        labels=labels,
        levels=levels,
        contour=contour,
        dpi=dpi,
        inputs=overrides.inputs,
        start=overrides.start,
        end=overrides.end,
        with_scenarios=overrides.added,
    )
