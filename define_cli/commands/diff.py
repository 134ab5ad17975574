from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("diff")
@options.run_argument("base")
@options.run_argument("others", nargs=-1, required=True, metavar="OTHER...")
@options.names_option("Names, patterns (LC_*) or formulas (BAILOUT / Y).  [default: all; tables show key indicators]")
@options.years_option("Years, or spans such as 2030:2035.  [default: all; tables show a few]")
@click.option("--of", metavar="FORMULA", multiple=True, help="An outcome, as sum(EMIS@2027:2100); may be repeated.")
@click.option("--relative", is_flag=True, help="Give differences in percent of the base.")
@click.option("--check", is_flag=True, help="Exit 1 if years, names or values differ.")
@click.option(
    "--rtol",
    type=float,
    default=1e-9,
    show_default=True,
    metavar="X",
    help="Largest difference allowed, over its series' largest magnitude.",
)
@options.scenario_options
@options.format_option("csv", "markdown", "latex")
def command(
    base: str,
    others: Sequence[str],
    names: list[str] | None,
    years: list[int] | None,
    of: Sequence[str],
    relative: bool,
    check: bool,
    rtol: float,
    overrides: Overrides,
    form: str,
) -> int:
    """Compare runs with a base, in levels and differences.

    Each is a scenario, a result, a CSV file from `define export`, or one from the DEFINE authors' R program.

    \b
    Example:
      define diff history_2025 policy_mix_2027 --vars TEMP,EMIS --years 2050,2100
    """
    from define_cli.analysis.compare.comparison import compare
    from define_cli.result.formats.csv import as_csv
    from define_cli.views.tables.diff import comparison_tables, csv_rows, left_out
    from define_cli.views.tables.writing import as_text
    from define_cli.views.terminal.diff import show_comparison, verdict
    from define_cli.views.terminal.page import Page

    options.read_once([base, *others])
    comparison = compare([base, *others], overrides, variables=names, years=years, of=of, relative=relative, rtol=rtol)
    differences = comparison.differences
    if form == "json":
        streams.write_json((comparison if len(others) > 1 else differences[0]).to_dict())
    elif form == "table":
        with Page() as page:
            show_comparison(page, comparison)
    else:
        streams.write_data(
            as_csv(csv_rows(comparison)) if form == "csv" else as_text(comparison_tables(comparison), form)
        )
        streams.say_all("note", list(dict.fromkeys(text for one in differences for text in left_out(one))))
    failed = [difference for difference in differences if check and not difference.equal]
    for difference in failed:
        which = "the runs" if len(others) == 1 else f"{difference.base.label} and {difference.other.label}"
        reasons = [*left_out(difference), *(verdict(difference) if difference.departures else ())]
        reasons += [f"{formula} differs." for formula in difference.unequal_outcomes]
        streams.say("failed", " ".join([f"{which} differ.", *reasons]))
    return int(bool(failed))
