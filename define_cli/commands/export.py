from collections.abc import Sequence

import click

from define_cli.commands import options
from define_cli.views import streams


@click.command("export")
@options.run_argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE|-", help="A .csv or .xlsx file; - prints CSV.")
@options.names_option("Write only these; with --iamc, IAMC names.  [default: all]")
@click.option("--long", is_flag=True, help="A row for each value, with its unit.  [default: a row for each year]")
@click.option("--iamc", is_flag=True, help="The format, names and units of climate scenario databases.")
def command(runs: Sequence[str], output: str, names: list[str] | None, long: bool, iamc: bool) -> None:
    """Write runs as CSV, Excel or IAMC tables.

    Values are in the model's own units, so a rate of 3% is 0.03. With --iamc they are in that format's units.

    \b
    Example:
      define export baseline carbon_tax -o runs.xlsx
    """
    from define_cli.result.formats.export import export

    options.read_once(runs)
    path = None if output == "-" else options.output_file(output, runs)
    text = export(runs, path, variables=names, long=long, iamc=iamc)
    if text is not None:
        streams.write_data(text)
