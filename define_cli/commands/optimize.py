from pathlib import Path
from typing import Any

import click

from define_cli import files
from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.errors import InputError


@click.command("optimize")
@click.argument("scenario", type=options.SOURCE)
@options.vary_option("X=LOW:HIGH", "A lever; may be repeated.")
@click.option("--minimize", multiple=True, metavar="F", help="A formula to make small.")
@click.option("--maximize", multiple=True, metavar="F", help="A formula to make large.")
@click.option("--subject-to", multiple=True, metavar="TEST", help="A test to meet; may be repeated.")
@click.option("-n", type=int, default=2000, show_default=True, help="Members for each candidate.", metavar="MEMBERS")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the search and the draws.")
@click.option("-o", "--output", metavar="FILE", help="Write the answer as a scenario, or a front as Parquet.")
@options.scenario_options
@options.jobs_options
@options.format_option()
def command(scenario: str, vary: dict[str, tuple[float, float]], output: str | None, form: str, **asked: Any) -> int:
    """Find the best setting of several levers.

    X is a free input or the id of a shock, and is a name in F and TEST. Over the scenario's uncertainty these may use
    prob(TEST), expected(F) and quantile(F, 0.95). Two objectives give the trade-off between them. If no setting meets
    the tests, the nearest miss is shown and the exit status is 1.

    \b
    Example:
      define optimize cheapest_mix --vary tax=50:1000 --vary invest=1:8 \\
        --minimize "(tax/500)^2 + (invest/8)^2" --subject-to "TEMP@2100 <= 2"
    """
    from define_cli.analysis.batch.settings import load_to_vary
    from define_cli.analysis.optimization.optimize import OptimizeRequest, run_optimization
    from define_cli.api import arguments

    # Unlike the Python call, the command keeps the objectives in the order in which they were typed, as Click does.
    objectives: list[Any] = [(role, text) for role in asked if role in ("minimize", "maximize") for text in asked[role]]
    request = OptimizeRequest(vary, objectives, asked["subject_to"], asked["n"], asked["seed"])
    loaded = load_to_vary(scenario, arguments.overrides(asked), vary)
    path = None if output is None else _output_file(output, is_front=len(objectives) > 1)
    with arguments.execution(asked) as execution:
        found = run_optimization(loaded, request, execution)
    if (done := found.status == "found") and path:
        found.save(path)
    return finish(form, [found], lambda: {**found.to_dict(), "output": None}, wrote=[path], done=done)


def _output_file(output: str, is_front: bool) -> Path:
    """Return the file for the answer. Writing is tried now, so that a long search does not end in an error."""
    path = (options.parquet_file if is_front else options.output_file)(output)
    if not is_front and path.suffix.lower() == ".parquet":
        raise InputError(f"with one objective the answer is a scenario, so {output} would mislead. Name a .toml file.")
    files.check_writable(path)
    return path
