from collections.abc import Sequence
from typing import Any

import click

from define_cli.commands.common import options
from define_cli.views import streams


@click.command("export")
@click.argument("runs", type=options.SOURCE, nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE|-", help="A .csv or .xlsx file; - prints CSV.")
@options.names_option("Names, patterns and formulas to write; with --iamc, IAMC names.  [default: all]")
@options.years_option("The years to write.  [default: all]")
@click.option("--long", is_flag=True, help="A row for each value, with its unit.  [default: a row for each year]")
@click.option("--iamc", is_flag=True, help="The format, names and units of climate scenario databases.")
@options.scenario_options
def command(runs: Sequence[str], output: str, **asked: Any) -> None:
    """Write results as CSV, Excel or IAMC tables.

    RUN is a scenario or a result. It may also be the file of an ensemble, of its members, of a sweep or of a front.
    Values are in the model's own units, so a rate of 3% is 0.03. With --iamc they are in that format's units.

    \b
    Example:
      define export history_2025 policy_mix_2027 -o runs.xlsx
    """
    from define_cli.api.exports import export

    streams.write_data(export(runs, None if output == "-" else options.output_file(output), **asked) or "")
