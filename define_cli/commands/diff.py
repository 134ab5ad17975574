from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.diagnostics import Code
from define_cli.errors import warn
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams

DIFFERENT = Code("different", "error", "Two results that were to be equal differ.")
LEFT_OUT = Code("left-out", "note", "A comparison leaves out the names or years that only one side has.")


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

    Each is a scenario, a result, a CSV file from `define export`, or one from the DEFINE authors' R program. Two
    stored ensembles, sweeps or fronts are compared row by row.

    \b
    Example:
      define diff history_2025 policy_mix_2027 --vars TEMP,EMIS --years 2050,2100
    """
    from define_cli.analysis.compare.comparison import compare
    from define_cli.analysis.compare.studies import StudyDifference
    from define_cli.views.tables.diff import comparison_tables, csv_rows, left_out
    from define_cli.views.tables.writing import as_text
    from define_cli.views.terminal.diff import show_comparison, verdict

    options.read_once([base, *others])
    comparison = compare([base, *others], overrides, variables=names, years=years, of=of, relative=relative, rtol=rtol)
    if isinstance(comparison, StudyDifference):
        table = comparison._preview()
        if form in ("markdown", "latex"):
            streams.write_data(as_text([table], form))
        warn(*[DIFFERENT(f"the studies differ. {comparison.verdict}")] * (check and not comparison.equal))
        return finish(
            form,
            [comparison],
            comparison.to_dict,
            lambda page: page.show(comparison),
            lambda: [table.header, *table.cells],
        )
    differences = comparison.differences
    if form in ("markdown", "latex"):
        streams.write_data(as_text(comparison_tables(comparison), form))
    if form not in ("table", "json"):
        warn(*(LEFT_OUT(text) for one in differences for text in left_out(one)))
    for difference in (difference for difference in differences if check and not difference.equal):
        which = "the runs" if len(others) == 1 else f"{difference.base.label} and {difference.other.label}"
        reasons = [*left_out(difference), *(verdict(difference) if difference.departures else ())]
        reasons += [f"{formula} differs." for formula in difference.unequal_outcomes]
        warn(DIFFERENT(" ".join([f"{which} differ.", *reasons])))
    document = (comparison if len(others) > 1 else differences[0]).to_dict
    return finish(
        form, [comparison], document, lambda page: show_comparison(page, comparison), lambda: csv_rows(comparison)
    )
