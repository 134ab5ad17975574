from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from define_cli import files
from define_cli.commands.common import options
from define_cli.commands.common.messages import finish, wrote
from define_cli.errors import InputError
from define_cli.scenario.overrides import Overrides

if TYPE_CHECKING:
    from define_cli.analysis.optimization.criteria import Role


@click.command("optimize")
@options.run_argument("scenario")
@click.option("--vary", required=True, multiple=True, metavar="X=LOW:HIGH", help="A lever; may be repeated.")
@click.option("--minimize", multiple=True, metavar="F", help="A formula to make small.")
@click.option("--maximize", multiple=True, metavar="F", help="A formula to make large.")
@click.option("--subject-to", "tests", multiple=True, metavar="TEST", help="A test to meet; may be repeated.")
@click.option(
    "-n", "members", type=int, default=2000, show_default=True, help="Members for each candidate.", metavar="MEMBERS"
)
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the search and the draws.")
@click.option("-o", "--output", metavar="FILE", help="Write the answer as a scenario, or a front as Parquet.")
@options.scenario_options
@options.jobs_options
@options.format_option()
def command(
    scenario: str,
    vary: Sequence[str],
    minimize: Sequence[str],
    maximize: Sequence[str],
    tests: Sequence[str],
    members: int,
    seed: int,
    output: str | None,
    overrides: Overrides,
    jobs: int | None,
    scheduler: str | None,
    form: str,
) -> int:
    """Find the best setting of several levers.

    X is a free input or the id of a shock, and is a name in F and TEST. Over the scenario's uncertainty these may use
    prob(TEST), expected(F) and quantile(F, 0.95). Two objectives give the trade-off between them. If no setting meets
    the tests, the nearest miss is shown and the exit status is 1.

    \b
    Example:
      define optimize cheapest_mix --vary tax=50:1000 --vary invest=1:8 \\
        --minimize "(tax/500)^2 + (invest/8)^2" --subject-to "TEMP@2100 <= 2"
    """
    from define_cli.analysis.batch.executors import Execution
    from define_cli.analysis.batch.settings import load_to_vary
    from define_cli.analysis.optimization.optimize import OptimizeRequest, run_optimization
    from define_cli.views.terminal.optimize import run_counter, show_optimum

    objectives: list[tuple[Role, str]] = [("minimize", text) for text in minimize]
    objectives += [("maximize", text) for text in maximize]
    # Click reads options in the order in which they were typed.
    objectives.sort(key=lambda objective: list(click.get_current_context().params).index(objective[0]))
    request = OptimizeRequest(options.ranges(vary, "LOW:HIGH"), objectives, tests, members, seed)
    loaded = load_to_vary(scenario, overrides, request.vary)
    path = None if output is None else _output_file(output, scenario, is_front=len(objectives) > 1)
    with run_counter() as on_runs:
        found = run_optimization(loaded, request, Execution(jobs, scheduler), on_runs)
    written = path if found.status == "found" else None
    if written:
        found.save(written)
    show = wrote(lambda page: show_optimum(page, found), path, done=bool(written))
    return finish(form, [found], lambda: {**found.to_dict(), "output": written and str(written)}, show)


def _output_file(output: str, scenario: str, is_front: bool) -> Path:
    """Return the file for the answer. Writing is tried now, so that a long search does not end in an error."""
    path = (options.parquet_file if is_front else options.output_file)(output, [scenario])
    if not is_front and path.suffix.lower() == ".parquet":
        raise InputError(f"with one objective the answer is a scenario, so {output} would mislead. Name a .toml file.")
    files.check_writable(path)
    return path
