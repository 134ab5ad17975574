import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("matrix")
@options.run_argument("run")
@click.argument("name", required=False)
@click.option("--year", type=int, metavar="Y", help="[default: the year after the base year]")
@click.option("--symbols", is_flag=True, help="Show formulas instead of numbers.")
@options.scenario_options
@options.format_option("csv", "markdown", "latex")
def command(run: str, name: str | None, year: int | None, symbols: bool, overrides: Overrides, form: str) -> None:
    """Show an accounting matrix with its sums.

    NAME is a matrix of the run's model, by default its first. The table ends with the names of the others.

    \b
    Example:
      define matrix policy_mix_2027 balance_sheet --year 2050
    """
    from define_cli.analysis.tabulation import tabulate
    from define_cli.views.tables.matrix import cells, matrix_table
    from define_cli.views.tables.writing import as_text
    from define_cli.views.terminal.matrix import show_matrix

    table = tabulate(run, overrides, name, year)
    if form in ("markdown", "latex"):
        streams.write_data(as_text([matrix_table(table, symbols)], form))
    finish(form, [table], table.to_dict, lambda page: show_matrix(page, table, symbols), lambda: cells(table, symbols))
