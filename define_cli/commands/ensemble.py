from typing import Any

import click

from define_cli import files
from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.errors import InputError
from define_cli.views import streams


@click.command("ensemble")
@click.argument("scenario", type=options.SOURCE)
@click.option("-n", type=int, default=1000, show_default=True, metavar="N", help="The number of members.")
@click.option("--seed", type=int, default=0, show_default=True, metavar="S", help="Fixes the draws.")
@click.option("--vs", type=options.SOURCE, metavar="BASE", help="Also run BASE on the same draws, and give the effect.")
@click.option("--prob", metavar="TEST", multiple=True, help="Give its probability; may be repeated.")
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
def command(scenario: str, vs: str | None, output: str | None, member: int | None, form: str, **asked: Any) -> int:
    """Run a scenario many times on random draws.

    The scenario's [uncertainty] table gives distributions of free inputs, and each member is calibrated anew; its
    [[noise]] tables add AR(1) disturbances. Members that break down or stop making sense are counted and reported.

    \b
    Example:
      define ensemble parameter_uncertainty -n 1000 --prob "TEMP@2100 < 3"
    """
    from define_cli.analysis.ensemble.sampling import draws_for
    from define_cli.analysis.ensemble.summary import load_to_draw
    from define_cli.api import arguments
    from define_cli.api.ensembles import ensemble
    from define_cli.result.selection import check_years

    overrides = arguments.overrides({name: asked.pop(name) for name in ("inputs", "start", "end", "with_scenarios")})
    loaded, base = load_to_draw(scenario, vs, overrides, asked["n"] if member is None else None, asked["seed"])
    if member is not None:
        if output or asked["members"]:
            raise InputError("--member prints a scenario and writes no file. Redirect it, as in > member.toml.")
        streams.write_data(draws_for(loaded, base, asked["seed"]).of(loaded).member(loaded, member).to_toml())
        return 0
    years = set(asked.pop("years") or {2050, loaded.end} & set(loaded.years))
    check_years(years, loaded.years, "the run")
    path = options.study_file(output, scenario, "ensemble")
    if asked["members"] is not None:
        options.parquet_file(asked["members"], path)
    asked["quantiles"] = [options.number(level, "--quantiles") for level in asked["quantiles"].split(",")]
    asked["keep"] = [item for text in asked["keep"] for item in options.split_list(text)]
    with files.together():
        found = ensemble(loaded, vs=base, **asked)
        found.save(path)
    return finish(
        form,
        [found],
        found.to_dict,
        lambda page: page.show(found, found._tables(sorted(years))),
        found._csv_rows,
        wrote=[path, asked["members"]],
    )
