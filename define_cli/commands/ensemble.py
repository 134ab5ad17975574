from collections.abc import Sequence

import click

from define_cli import files
from define_cli.commands.common import options
from define_cli.commands.common.messages import finish, wrote
from define_cli.errors import InputError, spans
from define_cli.scenario.overrides import Overrides
from define_cli.views import streams


@click.command("ensemble")
@options.run_argument("scenario")
@click.option("-n", "count", type=int, default=1000, show_default=True, metavar="N", help="The number of members.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the draws.")
@click.option("--vs", "base", metavar="BASE", help="Also run BASE on the same draws, and give the effect.")
@click.option("--prob", "tests", metavar="TEST", multiple=True, help="Give its probability; may be repeated.")
@click.option("--of", metavar="FORMULA", multiple=True, help="Give its mean, quantiles and tails; may be repeated.")
@options.names_option("Names, patterns or formulas to summarise.  [default: the key indicators]")
@options.years_option("The years in the table. The file has all.  [default: 2050 and the last]")
@click.option("--quantiles", metavar="Q,Q", default="0.05,0.25,0.5,0.75,0.95", show_default=True, help="As fractions.")
@click.option("-o", "--output", metavar="FILE", help="The yearly quantiles.  [default: NAME.ensemble.parquet]")
@click.option("--members", metavar="FILE", help="Also write a row for each member: its draws and --keep.")
@click.option("--keep", metavar="NAME[@YEAR]", multiple=True, help="For --members.  [default: --vars at the end]")
@click.option("--member", type=click.IntRange(0), metavar="K", help="Only print member K, as a scenario to run alone.")
@options.scenario_options
@options.jobs_options
@options.format_option("csv")
def command(
    scenario: str,
    count: int,
    seed: int,
    base: str | None,
    tests: Sequence[str],
    of: Sequence[str],
    names: list[str] | None,
    years: list[int] | None,
    quantiles: str,
    output: str | None,
    members: str | None,
    keep: Sequence[str],
    member: int | None,
    overrides: Overrides,
    jobs: int | None,
    scheduler: str | None,
    form: str,
) -> int:
    """Run a scenario many times on random draws.

    The scenario's [uncertainty] table gives distributions of free inputs, and each member is calibrated anew; its
    [[noise]] tables add AR(1) disturbances. Members that break down or stop making sense are counted and reported.

    \b
    Example:
      define ensemble parameter_uncertainty -n 1000 --prob "TEMP@2100 < 3"
    """
    from define_cli.analysis.batch.executors import Execution
    from define_cli.analysis.ensemble.request import EnsembleRequest
    from define_cli.analysis.ensemble.sampling import draws_for
    from define_cli.analysis.ensemble.summary import load_to_draw, run_ensemble
    from define_cli.views.terminal.ensemble import ensemble_rows, show_ensemble
    from define_cli.views.terminal.progress import progress_bar

    options.read_once([scenario, base])
    loaded, other = load_to_draw(scenario, base, overrides, count if member is None else None, seed)
    if member is not None:
        if output or members:
            raise InputError("--member prints a scenario and writes no file. Redirect it, as in > member.toml.")
        streams.write_data(draws_for(loaded, other, seed).of(loaded).member(loaded, member).to_toml())
        return 0
    if outside := [year for year in years or () if year not in loaded.years]:
        raise InputError(
            f"--years: {spans(sorted(set(outside)))} is outside the run, {loaded.years[0]} to {loaded.end}."
        )
    path = options.study_file(output, scenario, "ensemble", base)
    request = EnsembleRequest(
        names,
        [options.number(level, "--quantiles") for level in quantiles.split(",")],
        tests,
        None if members is None else options.parquet_file(members, [scenario, base, str(path)]),
        [item for text in keep for item in options.split_list(text)],
        of,
    )
    with files.together(), progress_bar() as progress:
        ensemble = run_ensemble(loaded, other, count, seed, request, Execution(jobs, scheduler, progress))
        ensemble.save(path)
    show = wrote(
        lambda page: show_ensemble(page, ensemble, sorted(set(years or {2050, loaded.end}) & set(loaded.years))),
        path,
        members,
    )
    return finish(
        form, [ensemble], lambda: {**ensemble.to_dict(), "output": str(path)}, show, lambda: ensemble_rows(ensemble)
    )
