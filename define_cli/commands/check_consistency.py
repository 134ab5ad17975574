from collections.abc import Sequence
from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("check-consistency")
@click.argument("runs", type=options.SOURCE, nargs=-1, metavar="[SCENARIO|RESULT]...")
@options.scenario_options
@options.tolerance_option
@options.format_option()
def command(runs: Sequence[str], tolerance: float | None, form: str, **changes: Any) -> int:
    """Check that the accounts balance in every year.

    With no argument, every shipped scenario is checked. For a result file, every equation and the base year are also
    recomputed, so an edited value is found. A row's or column's residual is its sum over the matrix's largest entry.

    \b
    Example:
      define check-consistency carbon_tax simple/degrowth
    """
    from define_cli.analysis.consistency import verify
    from define_cli.api import arguments
    from define_cli.result.assessed import merged_diagnostics
    from define_cli.result.loading import load_result, load_several, overridden
    from define_cli.scenario.sources import all_shipped
    from define_cli.views.terminal.check_consistency import show_verdicts

    overrides = arguments.overrides(changes)
    if (overrides.inputs or overrides.added) and not runs:
        raise click.UsageError("the shipped models have different inputs, so --set and --with need named scenarios.")
    results = [load_result(run) for run in load_several(overridden(runs or all_shipped(), overrides))]
    verdicts = [verify(result, tolerance) for result in results]
    document = {"tolerance": max(verdict.tolerance for verdict in verdicts), "runs": [v.to_dict() for v in verdicts]}
    # Of the shipped scenarios, only the failures are of interest.
    said = ((v.label, [one for one in v.diagnostics if runs or one.level == "error"]) for v in verdicts)
    found = merged_diagnostics(said, checking=True)
    return finish(form, verdicts, lambda: document, lambda page: show_verdicts(page, verdicts), diagnostics=found)
