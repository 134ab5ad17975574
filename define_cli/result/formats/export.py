"""Runs as tables for other programs: CSV, an Excel workbook, or the IAMC format.

What must be read with the numbers (overrides, the model's caveat, a loss of meaning) goes into a workbook's further
sheets. CSV has no room for it, so there it is said to the user instead.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from define_cli import files
from define_cli.diagnostics import Code
from define_cli.errors import InputError, argument, listed, warn
from define_cli.result.assessed import caveats_of, merged_diagnostics
from define_cli.result.formats.csv import as_csv, long_rows, wide_rows
from define_cli.result.formats.iamc import iamc_rows
from define_cli.result.formats.many_runs import StudyTable, chosen_measures, in_years, study_rows, study_table
from define_cli.result.loading import load_several, opened, overridden
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.result.selection import select_variables, select_years, warn_of_lacking
from define_cli.result.studies.ensemble import chance_doubt, chance_in_words
from define_cli.scenario.mistakes.models import placeholders
from define_cli.scenario.overrides import Overrides

NOT_IN_CSV = Code("not-in-csv", "note", "A caveat or an override that a CSV file has no room for.")
MIXED_UNITS = Code("mixed-units", "warning", "The runs give one name different units or meanings.")
Rows = Iterable[Sequence[object]]


class ExportRequest(NamedTuple):
    """What to export. Empty `variables` or `years` stand for all."""

    variables: Sequence[str]
    years: Sequence[int]
    long: bool
    iamc: bool


def write_tables(sources: Sequence[Any], path: Path | None, overrides: Overrides, request: ExportRequest) -> str | None:
    """Writes a .csv or .xlsx file. Without a path, returns the CSV text."""
    found: list[Any] = [opened(source) for source in overridden(sources, overrides)]
    studies = [table for table in map(study_table, found) if table]
    is_csv = path is None or path.suffix.lower() == ".csv"
    if not studies:
        sheets = _of_runs(load_several(found), request, is_csv)
    elif len(studies) == len(found) and len({table.holds for table in studies}) == 1:
        sheets = _of_studies(studies, request, is_csv)
    else:
        raise InputError(f"{studies[0].label} is one of several kinds of result here. Export each kind by itself.")
    if path is None:
        return as_csv(sheets["data"])
    if is_csv:
        files.write_bytes(path, as_csv(sheets["data"]).encode())
    else:
        from define_cli.result.formats.excel import workbook_bytes

        files.write_bytes(path, workbook_bytes(sheets))
    return None


def _of_runs(runs: Sequence[Run], request: ExportRequest, is_csv: bool) -> dict[str, Rows]:
    years = select_years(runs, request.years)
    _tell(runs, request, is_csv)
    if request.iamc:
        return {"data": iamc_rows(runs, request.variables, years, request.long), "meta": _standing(runs)}
    runs, asked = select_variables(runs, request.variables)
    names = _names(runs, asked, request.long)
    models = [run.model for run in runs if run.model and run.model.base_year in (years or run.years)]
    warn(*(found._replace(level="note") for model in models for found in placeholders(model, asked)))
    return {
        "data": (long_rows if request.long else wide_rows)(runs, names, set(years) if years else None),
        "variables": _variables(runs, names),
        "parameters": _parameters(runs),
        "scenarios": _scenarios((run.caption, run.version, run.toml) for run in runs if isinstance(run, Result)),
        "warnings": _warnings(runs),
        "runs": _standing(runs),
    }


def _of_studies(tables: Sequence[StudyTable], request: ExportRequest, is_csv: bool) -> dict[str, Rows]:
    if request.iamc:
        raise InputError(
            f"the IAMC format holds single runs, and {tables[0].label} has many. Leave out {argument('iamc')}."
        )
    captions = [table.caption for table in tables]
    tables = [
        replace(t, label=f"{t.label} ({n})") if captions.count(t.caption) > 1 else t for n, t in enumerate(tables, 1)
    ]
    tables = in_years(tables, request.years) if request.years else tables
    measures = chosen_measures(tables, request.variables)
    _tell(tables, request, is_csv)
    meanings = {
        name: table.meanings[name]
        for table in tables
        for name in (*table.keys, *measures, *table.flags)
        if name in table.columns
    }
    scenarios = [(table.caption, table.about.get("version"), table.about.get("scenario", "")) for table in tables]
    scenarios += [
        (f"{t.about.get('base')} (the base of {t.caption})", t.about.get("version"), t.about["base_scenario"])
        for t in tables
        if t.about.get("base_scenario")
    ]
    return {
        "data": study_rows(tables, measures, request.long),
        "variables": [["variable", "unit", "description"], *([name, *meaning] for name, meaning in meanings.items())],
        **({"probabilities": _probabilities(tables)} if any(t.about.get("probabilities") for t in tables) else {}),
        **({"outcomes": _outcomes(tables)} if any(t.about.get("outcomes") for t in tables) else {}),
        "scenarios": _scenarios(scenarios),
        "warnings": _warnings(tables),
    }


def _tell(results: Sequence[Run | StudyTable], request: ExportRequest, is_csv: bool) -> None:
    """Raise the results' diagnostics, and as notes the overrides and caveats that a CSV file has no room for."""
    warn(*merged_diagnostics((one.label, one.diagnostics) for one in results))
    first, is_named = results[0], request.long or request.iamc or len(results) > 1
    if is_csv and not is_named and first.caption != first.label:
        advice = f"A workbook does, as does {argument('long')}."
        warn(NOT_IN_CSV(f"this is {first.caption}, and the table does not say so. {advice}"))
    warn(*(NOT_IN_CSV(f"{one} CSV has no room to say so; a workbook has.") for one in caveats_of(results) if is_csv))


def _names(runs: Sequence[Run], asked: list[str], long: bool) -> list[str]:
    for run in runs:
        if asked and not any(name in run for name in asked):
            raise InputError(f"{run.label} has none of {listed(asked)}. Leave it out, or name more variables.")
    warn_of_lacking(runs, asked)
    names = asked or list(dict.fromkeys(name for run in runs for name in run.columns))
    mixed = [name for name in names if len({run.unit(name) for run in runs if name in run} - {""}) > 1]
    if mixed and not long:
        warn(
            MIXED_UNITS(
                f"the runs give different units to {listed(mixed)}. "
                f"With {argument('long')}, each value has its unit beside it."
            )
        )
    return names


def _variables(runs: Sequence[Run], names: Sequence[str]) -> Rows:
    yield ["variable", "unit", "description", "scenarios"]
    for name in names:
        holders: dict[tuple[str, str], list[str]] = {}
        for run in runs:
            if name in run:
                holders.setdefault(run.meaning(name), []).append(run.caption)
        for meaning, labels in holders.items():
            yield [name, *meaning, ", ".join(labels)]


def _parameters(runs: Sequence[Run]) -> Rows:
    yield ["scenario", "parameter", "base-year value", "changes in the run", "unit", "description"]
    for run in runs:
        for name, value in run.parameters.items():
            yield [run.caption, name, value, "yes" if name in run.columns else "no", *run.meaning(name)]


def _standing(runs: Sequence[Run]) -> Iterator[Sequence[object]]:
    """The sheet with a row for each run. In an IAMC workbook it is "meta", keyed by the first two columns."""
    yield ["Model", "Scenario", "overrides", "meaningful until", "caveat"]
    for run in runs:
        yield [
            run.model.title if run.model else "",
            run.caption,
            ", ".join(run.overrides),
            run.meaningful_until,
            run.caveat,
        ]


def _probabilities(tables: Sequence[StudyTable]) -> Iterator[Sequence[object]]:
    yield ["scenario", "test", "probability", "standard error", "doubts"]
    for table in tables:
        for answer in table.about.get("probabilities", ()):
            doubts = chance_doubt(answer) and chance_in_words(answer, 1)
            yield [table.caption, answer["test"], answer["probability"], answer["standard_error"], doubts]


def _outcomes(tables: Sequence[StudyTable]) -> Iterator[Sequence[object]]:
    yield ["scenario", "outcome", "unit", "mean", "quantile level", "quantile", "mean above", "mean below"]
    for caption, one in ((table.caption, one) for table in tables for one in table.about.get("outcomes", ())):
        for name, own in (one["formula"], one), (f"{one['formula']} effect", one["effect"]):
            for level, value in own["quantiles"].items() if own else ():
                tails = own["mean_above"][level], own["mean_below"][level]
                yield [caption, name, one["unit"], own["mean"], float(level), value, *tails]


def _scenarios(scenarios: Iterable[tuple[str, object, str]]) -> Iterator[Sequence[object]]:
    yield ["scenario", "version of define", "line of the scenario file"]
    for caption, version, toml in scenarios:
        yield from ([caption, version, line] for line in toml.rstrip("\n").split("\n"))


def _warnings(results: Iterable[Run | StudyTable]) -> Iterator[Sequence[object]]:
    yield ["scenario", "warning"]
    for one in results:
        yield from ([one.caption, text] for text in [*one.caveats, *(found.message for found in one.diagnostics)])
