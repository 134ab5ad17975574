import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("describe")
@click.argument("words", nargs=-1, metavar="[NAME|WORDS|SCENARIO]")
@options.model_option
@click.option("--scenario", metavar="SCENARIO", help="Use this scenario's model and calibration.")
@click.option("--search", is_flag=True, help="Only search, even for a name or a scenario.")
@options.format_option()
def command(words: tuple[str, ...], model: str | None, scenario: str | None, search: bool, form: str) -> None:
    """Describe a name or a scenario, or search for one.

    For a name: its unit, value and equation, and what reads it. For a scenario: what it does, in words. For "levers":
    the model's main choices. For other words: the names whose labels and descriptions have them. With none: every name,
    and the levers.

    \b
    Example:
      define describe green bonds
      define describe TEMP
      define describe policy_mix_2027
      define describe levers
    """
    from define_cli.analysis.glossary import look_up
    from define_cli.result.loading import load_scenario
    from define_cli.scenario.resolve import of_model
    from define_cli.views.terminal.describe import show_entry

    if model and scenario:
        raise click.UsageError("a scenario names its own model, so give --model or --scenario, not both.")
    loaded = load_scenario(scenario) if scenario else of_model(model)
    entry = look_up(loaded, " ".join(words), search)
    caveats = entry["scenario"]["caveats"] if "scenario" in entry else loaded.caveats
    # Nothing is run, so whether the accounts hold is not known.
    finish(form, [], lambda: {"consistent": None, "caveats": caveats, **entry}, lambda page: show_entry(page, entry))
