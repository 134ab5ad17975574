"""Runs in the IAMC format of climate scenario databases, through each model's [iamc] table."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from define_cli.engine.language.expr import refs
from define_cli.engine.model.model import Iamc, Model
from define_cli.errors import InputError, argument, listed, quoted, suggest, warn
from define_cli.result.formats.csv import marked
from define_cli.result.run import Run
from define_cli.result.selection import MISSING_SERIES, series_of

_INDEX = ("Model", "Scenario", "Region", "Variable", "Unit")


class _Series(NamedTuple):
    keys: tuple[str, ...]
    values: dict[int, float | None]


def iamc_rows(
    runs: Sequence[Run], variables: Sequence[str], years: Sequence[int] | None, long: bool
) -> list[Sequence[object]]:
    """Return the runs as IAMC rows. `variables` are IAMC names or patterns; if it is empty, all are written."""
    models = [_mapped_model(run) for run in runs]
    offered = list(dict.fromkeys(entry.variable for model in models for entry in model.iamc))
    asked = [name for variable in variables for name in _matches(variable, offered)] or offered
    found = [series for run, model in zip(runs, models) for series in _series(run, model, asked)]
    years = years or sorted({year for run, model in zip(runs, models) for year in model.shown(run.years)})
    if long:
        rows = ([*s.keys, year, s.values[year]] for s in found for year in years if s.values.get(year) is not None)
        return [[*_INDEX, "Year", "Value"], *rows]
    return [[*_INDEX, *years], *([*s.keys, *map(s.values.get, years)] for s in found)]


def _matches(variable: str, offered: Sequence[str]) -> list[str]:
    pattern = variable.replace("[", "[[]")  # a name may have brackets
    if matches := [name for name in offered if fnmatchcase(name, pattern)]:
        return matches
    raise InputError(f"{quoted(variable)} is not among the IAMC names. {suggest(variable, offered)}")


def _mapped_model(run: Run) -> Model:
    if run.model is None:
        raise InputError(f"the model of {run.label} is not known, so it has no IAMC names. Export its scenario.")
    if not run.model.iamc:
        raise InputError(
            f'model "{run.model.name}" gives no variable an IAMC name, so {run.label} cannot be written in that '
            f"format. Leave out {argument('iamc')}, or extend the model with an [iamc] table in its model.toml."
        )
    return run.model


def _series(run: Run, model: Model, variables: Sequence[str]) -> Iterator[_Series]:
    asked = [entry for entry in model.iamc if entry.variable in variables]
    entries = [entry for entry in asked if _computable(entry, run, model)]
    if not entries:
        raise InputError(f"{run.label} has the values for none of {listed(variables)}. Leave it out.")
    if lacking := list(dict.fromkeys(entry.variable for entry in asked if entry not in entries)):
        warn(MISSING_SERIES(f"{run.label} lacks the values for {listed(lacking)}, so the table leaves that out."))
    for entry in entries:
        values = dict(zip(run.years, marked(run, series_of(run, entry.formula.expr))))
        yield _Series((model.title, run.caption, entry.region, entry.variable, entry.unit), values)


def _computable(entry: Iamc, run: Run, model: Model) -> bool:
    """Whether the run has every value that the entry reads. A table that starts late lacks those of a lag."""
    from_start = run.years[0] == model.base_year
    return all(ref.name in run and (from_start or not ref.lag) for ref in refs(entry.formula.expr))
