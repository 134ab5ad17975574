from collections.abc import Sequence

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish, wrote
from define_cli.scenario.overrides import Overrides


@click.command("sensitivity")
@options.run_argument("scenario")
@click.option("--of", required=True, multiple=True, metavar="F", help="An outcome or a test; may be repeated.")
@click.option("-n", "samples", type=int, default=4096, show_default=True, metavar="N", help="Samples; a power of two.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the draws.")
@click.option("-o", "--output", metavar="FILE", help="Draw the indices, as .png, .svg or .pdf.")
@options.scenario_options
@options.jobs_options
@options.format_option()
def command(
    scenario: str,
    of: Sequence[str],
    samples: int,
    seed: int,
    output: str | None,
    overrides: Overrides,
    jobs: int | None,
    scheduler: str | None,
    form: str,
) -> int:
    """Find which uncertain inputs drive an outcome.

    Gives first-order and total Sobol' indices for the inputs under [uncertainty], and for each table of [[draws]] as
    one input. It takes N * (inputs + 2) runs.
    Given a test such as "TEMP@2100 > 3.3", it also says under which inputs the test holds.

    \b
    Example:
      define sensitivity parameter_uncertainty --of TEMP@2100 -n 256
    """
    from define_cli.analysis.batch.executors import Execution
    from define_cli.analysis.design.sensitivity import analyse_sensitivity
    from define_cli.result.loading import load_scenario
    from define_cli.views.plots.plot import figure_file, save_sensitivity
    from define_cli.views.terminal.progress import progress_bar
    from define_cli.views.terminal.sensitivity import show_sensitivity

    loaded = load_scenario(scenario, overrides)
    path = None if output is None else figure_file(output, [scenario])
    with progress_bar() as progress:
        found = analyse_sensitivity(loaded, of, samples, seed, Execution(jobs, scheduler, progress))
    if path:
        save_sensitivity(found, path)
    document = found[0].to_dict if len(found) == 1 else lambda: {"sensitivities": [one.to_dict() for one in found]}
    return finish(form, found, document, wrote(lambda page: show_sensitivity(page, found), path))
