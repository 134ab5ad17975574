import click

from define_cli.commands.common import options
from define_cli.views import streams


@click.command("list")
@options.format_option()
def command(form: str) -> None:
    """List the shipped models and scenarios.

    \b
    Example:
      define list
    """
    from define_cli.analysis.glossary import shipped
    from define_cli.views.terminal.describe import show_shipped
    from define_cli.views.terminal.page import Page

    if form == "json":
        streams.write_json(shipped())
    else:
        with Page() as page:
            show_shipped(page, shipped())
