from collections.abc import Sequence

import click

from define_cli.commands import options
from define_cli.views import streams


@click.command("report")
@options.run_argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option("-o", "--output", required=True, metavar="FILE.html", help="Where to write.")
@options.names_option("Chart and tabulate these.  [default: the key indicators]")
@click.option("--title", metavar="TEXT", help="The page's heading.  [default: the runs' names]")
def command(runs: Sequence[str], output: str, names: list[str] | None, title: str | None) -> int:
    """Write one web page about runs, which works offline.

    It has their settings, charts, differences from the first run, checks, and Sankey diagrams for any year.

    \b
    Example:
      define report baseline carbon_tax -o tax.html
    """
    from define_cli.views.web.report import report

    options.read_once(runs)
    path = options.output_file(output, runs)
    page = report(runs, path, variables=names, title=title)
    for verdict in page.verdicts:
        streams.say_all("failed", verdict.failures(), verdict.label)
    return int(not page.consistent)
