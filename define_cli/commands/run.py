from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from define_cli import files
from define_cli.commands.common import options
from define_cli.commands.common.messages import finish
from define_cli.errors import DefineError, InputError, warn
from define_cli.views import streams

if TYPE_CHECKING:
    from define_cli.result.result import Result
    from define_cli.views.terminal.page import Page


@click.command("run")
@click.argument("scenarios", type=options.SOURCE, nargs=-1, required=True, metavar="SCENARIO...")
@click.option("-o", "--output", metavar="FILE|DIR/|-", help="Where to write.  [default: NAME.parquet, here]")
@options.scenario_options
@click.option("--require", "tests", metavar="TEST", multiple=True, help="Exit 1 unless it holds; may be repeated.")
@options.tolerance_option
@options.format_option("csv")
@click.option("-q", "--quiet", is_flag=True, help="Print no tables. Warnings still appear.")
def command(
    scenarios: Sequence[str], output: str | None, tests: Sequence[str], form: str, quiet: bool, **asked: Any
) -> int:
    """Run scenarios, check their accounts and save them.

    SCENARIO is a TOML file, the name of a shipped scenario, or - for standard input.

    \b
    Example:
      define run policy_mix_2027 --set TCRE=0.0005 --require "TEMP@2100 < 2.5"
    """
    from define_cli.analysis.consistency import accounts_of
    from define_cli.analysis.query import REQUIREMENT_NOT_MET, read_test, require
    from define_cli.api import arguments
    from define_cli.result.assessed import merged_diagnostics
    from define_cli.result.loading import load_scenarios
    from define_cli.result.result import run_scenario

    targets = _targets(scenarios, output)
    loaded = load_scenarios(scenarios, arguments.overrides(asked))
    queries = [[read_test(test, scenario, "--require") for test in tests] for scenario in loaded]
    warn(
        *(one for each, own in zip(loaded, queries) for query in own for one in query.warnings(each.model, "--require"))
    )
    results = []
    for scenario in loaded:
        try:
            results.append(run_scenario(scenario))
        except DefineError as error:
            error.args = (f"{scenario.label}: {error}",) if len(loaded) > 1 else error.args
            raise
    verdicts = [accounts_of(result, asked["tolerance"]) for result in results]
    required = [[require(query, result) for query in own] for result, own in zip(results, queries)]
    _write(results, targets)

    rows = list(zip(results, verdicts, required, (str(target or "standard output") for target in targets)))
    said = [
        [
            *(one for query in own for one in query.past_meaning(result)),
            *(REQUIREMENT_NOT_MET(f"the requirement {test} is not met.") for test in tested if not test.met),
            *verdict.diagnostics,
        ]
        for own, (result, verdict, tested, _) in zip(queries, rows)
    ]

    def document() -> dict[str, Any]:
        runs = [
            {**verdict.to_dict(), "output": place, **_summary(result), "requirements": [r._asdict() for r in tested]}
            for result, verdict, tested, place in rows
        ]
        return {"runs": [run | {"diagnostics": [one.to_json() for one in own]} for run, own in zip(runs, said)]}

    def show(page: "Page") -> None:
        from define_cli.views.terminal.run import show_run

        for row in rows:
            show_run(page, *row)

    def csv() -> Iterable[Sequence[object]]:
        from define_cli.result.formats.csv import wide_rows

        return wide_rows(results)

    form = "" if quiet and form == "table" else form
    diagnostics = merged_diagnostics(zip((result.label for result in results), said), checking=True)
    return finish(form, verdicts, document, show, csv, diagnostics=diagnostics, err=output == "-")


def _targets(scenarios: Sequence[str], output: str | None) -> list[Path | None]:
    """The file for each scenario; None is standard output."""
    if output is None and "-" in scenarios:
        raise InputError("a scenario on standard input has no name to give its result. Add -o FILE.")
    in_folder = output is None or options.is_folder(output)
    stems = ["stdin" if source == "-" else Path(source).stem for source in scenarios]
    names = [str(Path(output or "", f"{stem}.parquet")) if in_folder else str(output) for stem in stems]
    for n, name in enumerate(names):
        if name in names[:n]:
            advice = "Run them apart, or rename one." if in_folder else "Name a folder, as in -o results/."
            place = "standard output" if name == "-" else name
            raise InputError(f"{scenarios[names.index(name)]} and {scenarios[n]} would both write {place}. {advice}")
    if output == "-" and streams.is_terminal(False):
        raise InputError("Parquet is not for a terminal. Redirect standard output, or use --format csv.")
    return [None if name == "-" else options.parquet_file(name) for name in names]


def _write(results: Sequence["Result"], targets: Sequence[Path | None]) -> None:
    """Write the results. No file is replaced until all are complete."""
    from define_cli.result.replacing import noticing_replacement

    with files.together():
        for result, target in zip(results, targets):
            if target is None:
                streams.write_bytes(result.to_parquet())
            else:
                with noticing_replacement(target, result.toml):
                    files.write_bytes(target, result.to_parquet())


def _summary(result: "Result") -> dict[str, Any]:
    from define_cli.result.run import key_years

    years = key_years(result.shown_years)
    indicators = {
        name: {
            "label": label,
            "unit": result.unit(name),
            "values": {str(year): float(result.series(name)[result.years.index(year)]) for year in years},
        }
        for name, label in result.indicators.items()
    }
    return {
        "name": result.scenario.name,
        "indicators": indicators,
        "events": result.events,
        "warnings": result.warnings,
        "notes": result.notes,
        "overrides": result.scenario.overrides,
        "caveat": result.model.caveat or None,
        "sources": result.sources,
        "meaningful_until": result.meaningful_until,
        "loss_of_meaning": result.loss_of_meaning,
    }
