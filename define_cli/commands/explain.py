import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.scenario.overrides import Overrides


@click.command("explain")
@options.run_argument("run")
@click.argument("value", metavar="NAME@YEAR")
@click.option("--vs", "base", metavar="BASE", help="Explain the difference from BASE, and trace it to its origin.")
@options.scenario_options
@options.format_option()
def command(run: str, value: str, base: str | None, overrides: Overrides, form: str) -> None:
    """Show where a number came from, or why it moved.

    \b
    Example:
      define explain policy_mix_2027 def@2050 --vs history_2025
    """
    from define_cli.analysis.explain.explanation import explain_source
    from define_cli.views.terminal.explain import show_explanation

    options.read_once([run, base])
    found = explain_source(run, value, base, overrides)
    finish(form, [found], found.to_dict, lambda page: show_explanation(page, found))
