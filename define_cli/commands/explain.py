from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("explain")
@click.argument("run", type=options.SOURCE)
@click.argument("value", metavar="NAME@YEAR")
@click.option(
    "--vs", type=options.SOURCE, metavar="BASE", help="Explain the difference from BASE, and trace it to its origin."
)
@options.scenario_options
@options.format_option()
def command(form: str, **asked: Any) -> None:
    """Show where a number came from, or why it moved.

    \b
    Example:
      define explain policy_mix_2027 def@2050 --vs history_2025
    """
    from define_cli.api.explanations import explain
    from define_cli.views.terminal.explain import show_explanation

    found = explain(**asked)
    finish(form, [found], found.to_dict, lambda page: show_explanation(page, found))
