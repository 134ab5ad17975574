from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("matrix")
@click.argument("run", type=options.SOURCE)
@click.argument("name", required=False)
@click.option("--year", type=int, metavar="Y", help="[default: the year after the base year]")
@click.option("--symbols", is_flag=True, help="Show formulas instead of numbers.")
@options.scenario_options
@options.format_option("csv", "markdown", "latex")
def command(symbols: bool, form: str, **asked: Any) -> None:
    """Show an accounting matrix with its sums.

    NAME is a matrix of the run's model, by default its first. The table ends with the names of the others.

    \b
    Example:
      define matrix policy_mix_2027 balance_sheet --year 2050
    """
    from define_cli.api.comparisons import matrix
    from define_cli.views.terminal.matrix import show_matrix

    found = matrix(**asked)
    rows_and_tables = lambda: found.cells(symbols), lambda: [found.table(symbols)]
    finish(form, [found], found.to_dict, lambda page: show_matrix(page, found, symbols), *rows_and_tables)
