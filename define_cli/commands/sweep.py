from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from define_cli.commands.common import options
from define_cli.commands.common.messages import finish, wrote
from define_cli.errors import InputError, quoted
from define_cli.scenario.overrides import Overrides

if TYPE_CHECKING:
    from define_cli.analysis.design.sweep import Steps
    from define_cli.engine.language.operations import Array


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

    X is a free input, or the id of a shock whose value, scale or add is then varied. X=A,B,C gives the values
    themselves.

    \b
    Example:
      define sweep cheapest_mix --vary tax=100:400:4 --of TEMP@2100
    """
    from define_cli.analysis.batch.executors import Execution
    from define_cli.analysis.batch.settings import load_to_vary
    from define_cli.analysis.design.sweep import run_sweep
    from define_cli.views.terminal.progress import progress_bar
    from define_cli.views.terminal.sweep import show_sweep

    axes = _axes(vary)
    loaded = load_to_vary(scenario, overrides, axes)
    path = options.study_file(output, scenario, "sweep")
    with progress_bar() as progress:
        sweep = run_sweep(loaded, axes, of, Execution(jobs, scheduler, progress))
    sweep.save(path)
    show = wrote(lambda page: show_sweep(page, sweep), path)
    return finish(
        form,
        [sweep],
        lambda: {**sweep.to_dict(), "output": str(path)},
        show,
        lambda: [sweep.rows()[0], *sweep.rows()[1]],
    )


def _axes(texts: Sequence[str]) -> "dict[str, Steps | Array]":
    import numpy as np

    from define_cli.analysis.design.sweep import Steps

    axes: dict[str, Steps | Array] = {}
    for text in texts:
        name, _, numbers = (part.strip() for part in text.rpartition("="))
        if name in axes:
            raise InputError(f"--vary: {quoted(name)} is named twice. Keep one.")
        if name and "," in numbers and ":" not in numbers:
            axes[name] = np.array([options.number(item, f"--vary {name}") for item in numbers.split(",")])
        else:
            axes[name] = Steps(*options.ranges([text], "START:STOP:COUNT")[name])
    return axes
