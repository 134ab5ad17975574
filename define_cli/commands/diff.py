from collections.abc import Sequence
from functools import partial
from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.diagnostics import Code
from define_cli.errors import warn

DIFFERENT = Code("different", "error", "Two results that were to be equal differ.")
LEFT_OUT = Code("left-out", "note", "A comparison leaves out the names or years that only one side has.")


@click.command("diff")
@click.argument("base", type=options.SOURCE)
@click.argument("others", type=options.SOURCE, nargs=-1, required=True, metavar="OTHER...")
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
def command(base: str, others: Sequence[str], check: bool, form: str, **asked: Any) -> int:
    """Compare runs with a base, in levels and differences.

    Each is a scenario, a result, a CSV file from `define export`, or one from the DEFINE authors' R program. Two
    stored ensembles, sweeps or fronts are compared row by row.

    \b
    Example:
      define diff history_2025 policy_mix_2027 --vars TEMP,EMIS --years 2050,2100
    """
    from define_cli.analysis.compare.studies import StudyDifference
    from define_cli.api.comparisons import diff
    from define_cli.views.tables.diff import comparison_tables, csv_rows, left_out
    from define_cli.views.terminal.diff import show_comparison, verdict

    found = diff(base, list(others), **asked)
    if isinstance(found, StudyDifference):
        (table,) = found._tables()
        warn(*[DIFFERENT(f"the studies differ. {found.verdict}")] * (check and not found.equal))
        return finish(form, [found], found.to_dict, None, lambda: [table.header, *table.cells], found._tables)
    if form not in ("table", "json"):
        warn(*(LEFT_OUT(text) for one in found.differences for text in left_out(one)))
    for difference in (difference for difference in found.differences if check and not difference.equal):
        which = "the runs" if len(others) == 1 else f"{difference.base.label} and {difference.other.label}"
        reasons = [*left_out(difference), *(verdict(difference) if difference.departures else ())]
        reasons += [f"{formula} differs." for formula in difference.unequal_outcomes]
        warn(DIFFERENT(" ".join([f"{which} differ.", *reasons])))
    document = (found if len(others) > 1 else found.differences[0]).to_dict
    rows_and_tables = partial(csv_rows, found), partial(comparison_tables, found)
    return finish(form, [found], document, lambda page: show_comparison(page, found), *rows_and_tables)
