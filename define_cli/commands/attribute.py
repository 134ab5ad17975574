from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("attribute")
@click.argument("base", type=options.SOURCE)
@click.argument("mix", type=options.SOURCE)
@options.outcomes_option
@options.scenario_options
@options.format_option()
def command(form: str, **asked: Any) -> int:
    """Share out a policy mix's effect among its policies.

    The policies are the scenarios that MIX extends, and whatever it changes itself. Gives the effect of each alone,
    their interaction, and Shapley shares that add up to the total.

    \b
    Example:
      define attribute history_2025 policy_mix_2027 --of TEMP@2100 --of def@2050
    """
    from define_cli.api.design import attribute

    found = attribute(**asked)
    return finish(form, [found], found.to_dict)
