import click

from define_cli.commands import options
from define_cli.views import streams


@click.command("matrix")
@options.run_argument("run")
@click.argument("name", required=False)
@click.option("--year", type=int, metavar="Y", help="[default: the year after the base year]")
@click.option("--symbols", is_flag=True, help="Show formulas instead of numbers.")
@options.format_option("csv", "markdown", "latex")
def command(run: str, name: str | None, year: int | None, symbols: bool, form: str) -> None:
    """Show an accounting matrix with its sums.

    NAME is a matrix of the run's model, by default its first. The table ends with the names of the others.

    \b
    Example:
      define matrix carbon_tax balance_sheet --year 2050
    """
    from define_cli.analysis.tabulation import Tabulation
    from define_cli.result.formats.csv import as_csv
    from define_cli.result.loading import load_result
    from define_cli.views.terminal import matrix
    from define_cli.views.terminal.page import Page

    result = load_result(run)
    table = Tabulation(result, name, year)
    if form == "json":
        streams.write_json(table.to_dict())
    elif form == "csv":
        streams.write_data(as_csv(matrix.cells(table, symbols)))
    elif form == "table":
        with Page() as page:
            matrix.show_matrix(page, table, symbols)
    else:
        streams.write_data((matrix.as_latex if form == "latex" else matrix.as_markdown)(table, symbols))
    options.tell([result])
