import click

from define_cli.commands import options
from define_cli.views import streams


@click.command("diff")
@options.run_argument("base")
@options.run_argument("other")
@options.names_option("Compare only these.  [default: all; the table shows the key indicators]")
@options.years_option("Compare only these.  [default: all; the table shows a few]")
@click.option("--check", is_flag=True, help="Exit 1 if years, names or values differ.")
@click.option(
    "--rtol",
    type=float,
    default=1e-9,
    show_default=True,
    metavar="X",
    help="Largest difference allowed, over its series' largest magnitude.",
)
@options.format_option("csv")
def command(
    base: str, other: str, names: list[str] | None, years: list[int] | None, check: bool, rtol: float, form: str
) -> int:
    """Compare two runs: levels, differences and settings.

    Each is a scenario, a result, a CSV file from `define export`, or one from the DEFINE authors' R program.

    \b
    Example:
      define diff baseline carbon_tax --vars TEMP,EMIS --years 2050,2100
    """
    from define_cli.analysis.difference import Difference
    from define_cli.result.formats.csv import as_csv
    from define_cli.result.loading import load_pair
    from define_cli.views.terminal import diff as comparison
    from define_cli.views.terminal.page import Page

    options.read_once([base, other])
    runs = load_pair(base, other)
    difference = Difference(*runs, names, years, rtol)
    if form == "json":
        streams.write_json({**difference.to_dict(), "warnings": {run.label: run.warnings for run in runs}})
    elif form == "csv":
        streams.write_data(as_csv(comparison.difference_rows(difference)))
        streams.say_all("note", list(comparison.left_out(difference)))
    else:
        with Page() as page:
            comparison.show_difference(page, difference, bool(names), bool(years))
    options.tell(runs)
    streams.say_all("warning", difference.cautions())
    if check and not difference.equal:
        reasons = [*comparison.left_out(difference), *(comparison.verdict(difference) if difference.departures else ())]
        streams.say("failed", " ".join(["the runs differ.", *reasons]))
        return 1
    return 0
