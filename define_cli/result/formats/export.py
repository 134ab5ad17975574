"""Runs as tables for other programs: CSV, an Excel workbook, or the IAMC format."""

from collections.abc import Iterable, Iterator, Sequence

from define_cli import files
from define_cli.errors import InputError, argument, listed, warn
from define_cli.result.doubts import objections, pass_on
from define_cli.result.formats.csv import as_csv, long_rows, wide_rows
from define_cli.result.formats.iamc import iamc_rows
from define_cli.result.loading import Source, load_several
from define_cli.result.outputs import as_list, known_names, target
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.scenario.sources import Name

Rows = Iterator[Sequence[object]]


def export(
    sources: Source | Sequence[Source],
    output: Name | None = None,
    *,
    variables: Sequence[str] | None = None,
    long: bool = False,
    iamc: bool = False,
) -> str | None:
    """Writes runs to a .csv or .xlsx file, in the model's own units. Without `output`, returns the CSV text.

    With `iamc`, names and units are that format's, and so are `variables`.
    """
    given = as_list(sources)
    path = None if output is None else target(output, (".csv", ".xlsx"), given)
    runs = load_several(given)
    pass_on(runs)
    rows: Iterable[Sequence[object]]
    if iamc:
        rows, more = iamc_rows(runs, as_list(variables) if variables else [], long), {}
    else:
        names = _names(runs, variables, long)
        rows = (long_rows if long else wide_rows)(runs, names)
        more = {
            "variables": _variables(runs, names),
            "parameters": _parameters(runs),
            "scenarios": _scenarios(runs),
            "warnings": _warnings(runs),
        }
    if path is None:
        return as_csv(rows)
    if path.suffix.lower() == ".csv":
        files.write_bytes(path, as_csv(rows).encode())
    else:
        from define_cli.result.formats.excel import workbook_bytes

        files.write_bytes(path, workbook_bytes({"data": rows, **more}))
    return None


def _names(runs: Sequence[Run], variables: Sequence[str] | None, long: bool) -> list[str]:
    asked = known_names(variables, runs)
    for run in runs:
        if lacking := [name for name in asked if name not in run]:
            if lacking == asked:
                raise InputError(f"{run.label} has none of {listed(asked)}. Leave it out, or name more variables.")
            warn(f"{run.label} has no {listed(lacking)}.")
    names = asked or list(dict.fromkeys(name for run in runs for name in run.columns))
    mixed = [name for name in names if len({run.unit(name) for run in runs if name in run} - {""}) > 1]
    if mixed and not long:
        warn(
            f"the runs give different units to {listed(mixed)}. With {argument('long')}, each value has its "
            f"unit beside it."
        )
    return names


def _variables(runs: Sequence[Run], names: Sequence[str]) -> Rows:
    yield ["variable", "unit", "description", "scenarios"]
    for name in names:
        holders: dict[tuple[str, str], list[str]] = {}
        for run in runs:
            if name in run:
                holders.setdefault(run.meaning(name), []).append(run.label)
        for meaning, labels in holders.items():
            yield [name, *meaning, ", ".join(labels)]


def _parameters(runs: Sequence[Run]) -> Rows:
    yield ["scenario", "parameter", "base-year value", "changes in the run", "unit", "description"]
    for run in runs:
        for name, value in run.parameters.items():
            yield [run.label, name, value, "yes" if name in run.columns else "no", *run.meaning(name)]


def _scenarios(runs: Sequence[Run]) -> Rows:
    yield ["scenario", "version of define", "line of the scenario file"]
    for run in runs:
        if isinstance(run, Result):
            yield from ([run.label, run.version, line] for line in run.toml.rstrip("\n").split("\n"))


def _warnings(runs: Sequence[Run]) -> Rows:
    yield ["scenario", "warning"]
    for run in runs:
        yield from ([run.label, text] for text in [*run.notes, *objections(run)])
