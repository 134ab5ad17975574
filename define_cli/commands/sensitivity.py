import click

from define_cli.commands import options
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("sensitivity")
@options.run_argument("scenario")
@click.option("--of", required=True, metavar="NAME@YEAR", help="The outcome, or a formula of several.")
@click.option("-n", "samples", type=int, default=4096, show_default=True, metavar="N", help="Samples; a power of two.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the draws.")
@options.scenario_options
@options.jobs_options
@options.format_option()
def command(
    scenario: str,
    of: str,
    samples: int,
    seed: int,
    overrides: Overrides,
    jobs: int | None,
    scheduler: str | None,
    form: str,
) -> int:
    """Find which uncertain inputs drive an outcome.

    Gives first-order and total Sobol' indices for the inputs under [uncertainty]. It takes N * (inputs + 2) runs.

    \b
    Example:
      define sensitivity parameter_uncertainty --of TEMP@2100 -n 256
    """
    from define_cli.analysis.batch.executors import Execution
    from define_cli.analysis.design.sensitivity import sobol_indices
    from define_cli.result.loading import load_scenario
    from define_cli.views.terminal.page import Page
    from define_cli.views.terminal.progress import progress_bar
    from define_cli.views.terminal.sensitivity import show_sensitivity

    loaded = load_scenario(scenario, overrides)
    with progress_bar() as progress:
        found = sobol_indices(loaded, of, samples, seed, Execution(jobs, scheduler, progress))
    if form == "json":
        streams.write_json(found.to_dict())
    else:
        with Page() as page:
            show_sensitivity(page, found)
    streams.say_all("warning", found.warnings)
    return int(not found.failures.consistent)
