from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("check-consistency")
@options.run_argument("runs", nargs=-1, metavar="[SCENARIO|RESULT]...")
@options.scenario_options
@options.tolerance_option
@options.format_option()
def command(runs: Sequence[str], overrides: Overrides, tolerance: float | None, form: str) -> int:
    """Check that the accounts balance in every year.

    With no argument, every shipped scenario is checked. For a result file, every equation and the base year are also
    recomputed, so an edited value is found. A row's or column's residual is its sum over the matrix's largest entry.

    \b
    Example:
      define check-consistency carbon_tax simple/degrowth
    """
    from define_cli.analysis.consistency import verify
    from define_cli.result.loading import load_result, load_several, overridden
    from define_cli.scenario.sources import all_shipped

    if overrides.inputs and not runs:
        raise click.UsageError("the shipped models have different inputs, so --set needs the scenarios to be named.")
    options.read_once(runs)
    results = [load_result(run) for run in load_several(overridden(runs or all_shipped(), overrides))]
    verdicts = [verify(result, tolerance) for result in results]
    consistent = all(verdict.consistent for verdict in verdicts)
    if form == "json":
        widest = max(verdict.tolerance for verdict in verdicts)
        streams.write_json({"consistent": consistent, "tolerance": widest, "runs": [v.to_dict() for v in verdicts]})
    else:
        from define_cli.views.terminal.check_consistency import show_verdicts
        from define_cli.views.terminal.page import Page

        with Page() as page:
            show_verdicts(page, verdicts)
    options.tell(results if runs else [])
    for verdict in verdicts:
        streams.say_all("failed", verdict.failures(), verdict.label)
    return int(not consistent)
