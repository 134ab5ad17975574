from collections.abc import Sequence

import click

from define_cli.commands import options
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("sweep")
@options.run_argument("scenario")
@click.option("--vary", required=True, multiple=True, metavar="X=START:STOP:COUNT", help="An axis; may be repeated.")
@options.outcomes_option
@click.option("-o", "--output", metavar="FILE", help="A row for each run.  [default: NAME.sweep.parquet]")
@options.scenario_options
@options.jobs_options
@options.format_option("csv")
def command(
    scenario: str,
    vary: Sequence[str],
    of: Sequence[str],
    output: str | None,
    overrides: Overrides,
    jobs: int | None,
    scheduler: str | None,
    form: str,
) -> int:
    """Run a scenario over a grid of settings.

    X is a free input, or the id of a shock whose value, scale or add is then varied.

    \b
    Example:
      define sweep flat_carbon_tax --vary tax=0:400:5 --of TEMP@2100
    """
    from define_cli.analysis.batch.executors import Execution
    from define_cli.analysis.design.sweep import run_sweep
    from define_cli.result.formats.csv import as_csv
    from define_cli.result.loading import load_scenario
    from define_cli.views.terminal.page import Page
    from define_cli.views.terminal.progress import progress_bar
    from define_cli.views.terminal.sweep import show_sweep

    axes = {name: (a, b, count) for name, (a, b, count) in options.ranges(vary, "START:STOP:COUNT").items()}
    loaded = load_scenario(scenario, overrides)
    path = options.study_file(output, scenario, "sweep")
    with progress_bar() as progress:
        sweep = run_sweep(loaded, axes, of, Execution(jobs, scheduler, progress))
    sweep.save(path)
    if form == "json":
        streams.write_json({**sweep.to_dict(), "output": str(path)})
    elif form == "csv":
        header, rows = sweep.rows()
        streams.write_data(as_csv([header, *rows]))
    else:
        with Page() as page:
            show_sweep(page, sweep)
            page.line(f"Wrote {path}")
    streams.say_all("warning", sweep.warnings)
    return int(not sweep.consistent)
