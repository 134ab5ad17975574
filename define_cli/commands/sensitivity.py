from collections.abc import Sequence
from typing import Any

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish


@click.command("sensitivity")
@click.argument("scenario", type=options.SOURCE)
@click.option("--of", required=True, multiple=True, metavar="F", help="An outcome or a test; may be repeated.")
@click.option("-n", type=int, default=4096, show_default=True, metavar="N", help="Samples; a power of two.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the draws.")
@click.option("-o", "--output", metavar="FILE", help="Draw the indices, as .png, .svg or .pdf.")
@options.scenario_options
@options.jobs_options
@options.format_option()
def command(scenario: str, of: Sequence[str], n: int, seed: int, output: str | None, form: str, **asked: Any) -> int:
    """Find which uncertain inputs drive an outcome.

    Gives first-order and total Sobol' indices for the inputs under [uncertainty], and for each table of [[draws]] as
    one input. It takes N * (inputs + 2) runs.
    Given a test such as "TEMP@2100 > 3.3", it also says under which inputs the test holds.

    \b
    Example:
      define sensitivity parameter_uncertainty --of TEMP@2100 -n 256
    """
    from define_cli.analysis.design.sensitivity import analyse_sensitivity
    from define_cli.api import arguments
    from define_cli.result.loading import load_scenario
    from define_cli.views.drawing import require
    from define_cli.views.plots.plot import DPI, ENDINGS, draw_alone
    from define_cli.views.plots.request import PlotRequest

    loaded = load_scenario(scenario, arguments.overrides(asked))
    if path := arguments.output(output, ENDINGS, [scenario]):
        require("matplotlib", "plot")  # now, so that the runs are not made in vain
    with arguments.execution(asked) as execution:
        found = analyse_sensitivity(loaded, of, n, seed, execution)
    if path:
        draw_alone(found, PlotRequest()).save(path, DPI)
    document = found[0].to_dict if len(found) == 1 else lambda: {"sensitivities": [one.to_dict() for one in found]}

    def show(page: Any) -> None:
        for one in found:
            page.show(one, one._tables(with_legend=one is found[-1]))

    return finish(form, found, document, show, wrote=[path])
