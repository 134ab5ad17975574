from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("sweep")
@click.argument("scenario", type=options.SOURCE)
@options.vary_option("X=START:STOP:COUNT", "An axis; may be repeated.")
@options.outcomes_option
@click.option("-o", "--output", metavar="FILE", help="A row for each run.  [default: NAME.sweep.parquet]")
@options.scenario_options
@options.jobs_options
@options.format_option("csv")
def command(scenario: str, output: str | None, form: str, **asked: Any) -> int:
    """Run a scenario over a grid of settings.

    X is a free input, or the id of a shock whose value, scale or add is then varied. X=A,B,C gives the values
    themselves.

    \b
    Example:
      define sweep cheapest_mix --vary tax=100:400:4 --of TEMP@2100
    """
    from define_cli.api.design import sweep

    path = options.study_file(output, scenario, "sweep")
    found = sweep(scenario, **asked)
    found.save(path)
    return finish(form, [found], found.to_dict, csv=found._csv_rows, wrote=[path])
