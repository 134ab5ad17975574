from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.scenario.overrides import Overrides


@click.command("attribute")
@options.run_argument("base")
@options.run_argument("mix")
@options.outcomes_option
@options.scenario_options
@options.format_option()
def command(base: str, mix: str, of: Sequence[str], overrides: Overrides, form: str) -> int:
    """Share out a policy mix's effect among its policies.

    The policies are the scenarios that MIX extends, and whatever it changes itself. Gives the effect of each alone,
    their interaction, and Shapley shares that add up to the total.

    \b
    Example:
      define attribute history_2025 policy_mix_2027 --of TEMP@2100 --of def@2050
    """
    from define_cli.analysis.compare.attribution import attribute_mix
    from define_cli.result.loading import load_part
    from define_cli.views.terminal.attribute import show_attribution

    options.read_once([base, mix])
    found = attribute_mix(load_part(base), load_part(mix), of, overrides)
    return finish(form, [found], found.to_dict, lambda page: show_attribution(page, found))
