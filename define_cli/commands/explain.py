import click

from define_cli.commands import options
from define_cli.views import streams


@click.command("explain")
@options.run_argument("run")
@click.argument("value", metavar="NAME@YEAR")
@click.option("--vs", "base", metavar="BASE", help="Explain the difference from BASE, and trace it to its origin.")
@options.format_option()
def command(run: str, value: str, base: str | None, form: str) -> None:
    """Show where a number came from, or why it moved.

    \b
    Example:
      define explain carbon_tax def@2050 --vs baseline
    """
    from define_cli.analysis.explain.explanation import explain_value
    from define_cli.result.loading import load_pair, load_result
    from define_cli.views.terminal.explain import show_explanation
    from define_cli.views.terminal.page import Page

    options.read_once([run, base])
    results = [load_result(run)] if base is None else list(map(load_result, load_pair(run, base)))
    found = explain_value(results[0], value, *results[1:])
    if form == "json":
        streams.write_json(found.to_dict())
    else:
        with Page() as page:
            show_explanation(page, found)
    options.tell(results)
