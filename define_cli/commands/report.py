from collections.abc import Sequence
from typing import Any

import click

from define_cli.commands.common import options


@click.command("report")
@click.argument("runs", type=options.SOURCE, nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE.html", help="Where to write.")
@options.names_option("Names, patterns or formulas to show.  [default: the key indicators]")
@options.years_option("The years of the tables; the charts span them.")
@click.option("--title", metavar="TEXT", help="The page's heading.  [default: the runs' names]")
@options.scenario_options
def command(runs: Sequence[str], output: str, **asked: Any) -> int:
    """Write a briefing about runs, as one web page.

    It opens with the findings, and goes on to the policies, the books and the checks. Differences are from the first
    run, and an ensemble's file adds fans and probabilities. It works offline and prints to A4.

    \b
    Example:
      define report history_2025 policy_mix_2027 -o briefing.html
    """
    from define_cli.api.reports import report

    return int(not report(runs, options.output_file(output), **asked).consistent)
