from collections.abc import Sequence

import click

from define_cli.commands import options


@click.command("plot")
@options.run_argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .png, .svg or .pdf file.")
@options.names_option("Draw these.  [default: the key indicators]")
@click.option("--vs", metavar="BASE", shell_complete=options.complete_run, help="Draw each run minus this one.")
@click.option("--label", "labels", metavar="TEXT", multiple=True, help="A run's name in the legend; one for each.")
@click.option("--levels", is_flag=True, help="Draw an ensemble's levels, though it has effects.")
@click.option("--dpi", type=click.IntRange(50, 600), default=200, show_default=True, metavar="N", help="Dots an inch.")
def command(
    runs: Sequence[str],
    output: str,
    names: list[str] | None,
    vs: str | None,
    labels: Sequence[str],
    levels: bool,
    dpi: int,
) -> None:
    """Draw runs, ensembles or a sweep as small multiples.

    RUN is a scenario, a result, a CSV file, or a file from `define ensemble` or `define sweep`.

    \b
    Example:
      define plot baseline carbon_tax --vars EMIS,TEMP,def -o tax.pdf
    """
    from define_cli.views.plots.plot import plot

    options.read_once([*runs, vs])
    path = options.output_file(output, [*runs, vs])
    plot(runs, path, variables=names, vs=vs, labels=labels, levels=levels, dpi=dpi)
