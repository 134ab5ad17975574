"""Chooses what to show of runs: variables by name, pattern or formula, and a window of years."""

import re
from collections.abc import Collection, Iterable, Sequence
from fnmatch import fnmatchcase

import numpy as np

from define_cli.diagnostics import Code
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.expr import YEAR, Expr, Op, Ref, refs
from define_cli.engine.language.formula import NAME, Formula, Parser
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, listed, quoted, spans, suggest, warn
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import EFFECT

MISSING_SERIES = Code(
    "missing-series", "warning", "A run lacks a series or a year that was asked for, which is left out."
)
_PATTERN = re.compile(r"\w*[*?][\w*?]*")
_NUMBER = re.compile(r"[0-9]+(?:[eE][0-9]+)?")


def expand_patterns(texts: Iterable[str], names: Iterable[str]) -> list[str]:
    """Each pattern, such as `LC_*`, replaced by the names that match it. Names and formulas stay as they are.

    `a*b` is a product if both are names.
    """
    known = dict.fromkeys(names)
    found: list[str] = []
    for text in texts:
        factors = re.split(r"\*{1,2}", text)
        if not _PATTERN.fullmatch(text) or all(part in known or _is_literal(part) for part in factors):
            found.append(text if text in known else " ".join(text.split()))
        elif matches := [name for name in known if fnmatchcase(name, text)]:
            found += matches
        else:
            raise InputError(f"{argument('variables')}: no name matches {quoted(text)}. Names are case-sensitive.")
    return list(dict.fromkeys(found))


def _is_literal(text: str) -> bool:
    return text == YEAR.name or bool(_NUMBER.fullmatch(text))


def select_variables(runs: Sequence[Run], variables: Sequence[str] | None) -> tuple[list[Run], list[str]]:
    """Return the runs, with a series added for each formula in `variables`, and the names that were asked for.

    A name that no run has is refused. A run that lacks a formula's inputs does not get its series.
    """
    names = expand_patterns(variables or (), (name for run in runs for name in (*run.columns, *run.parameters)))
    runs = list(runs)
    for name in names:
        if any(name in run for run in runs):
            continue
        formula = read_series_formula(name, runs)
        runs = [
            run.with_series(name, series_of(run, with_past(formula, run)), unit_of(formula.expr, run))
            if all(ref.name in run for ref in refs(formula.expr))
            else run
            for run in runs
        ]
    return runs, names


def read_series_formula(text: str, runs: Sequence[Run]) -> Formula:
    """Parse a formula that is evaluated in every year. At least one run must have all of its names."""
    if all(map(NAME.fullmatch, text.split())):
        raise runs[0].unknown(text)
    if "@" in text:
        raise InputError(f"{argument('variables')}: {quoted(text)} is given for every year, so leave out @.")
    formula = Parser(next((run.model.sets for run in runs if run.model), None)).parse(text, argument("variables"))
    lacking = [[ref.name for ref in refs(formula.expr) if ref.name not in run] for run in runs]
    if all(lacking):
        raise runs[0].unknown(lacking[0][0])
    return formula


def with_past(formula: Formula, run: Run) -> Expr:
    """Return the formula's expression, in which a lag to before the base year reads the model's past values."""
    return (run.model.past.applied(formula) if run.model else formula).expr


def warn_of_lacking(runs: Iterable[Run], names: Sequence[str]) -> None:
    for run in runs:
        if lacking := [name for name in names if name not in run]:
            warn(MISSING_SERIES(f"{run.label} has no {listed(lacking)}.", lacking[0]))


def select_years(runs: Sequence[Run], years: Sequence[int] | None) -> list[int] | None:
    """Return the requested years in order, or None if none were requested. A year that no run has is refused."""
    check_years(years or (), {year for run in runs for year in run.years}, listed(run.label for run in runs))
    return sorted(set(years or ())) or None


def check_years(years: Iterable[int], held: Collection[int], holder: str) -> None:
    if outside := sorted(set(years) - set(held)):
        raise InputError(f"{argument('years')}: {spans(outside)} is outside {holder}, {spans(sorted(held))}.")


def select_columns(variables: Sequence[str], columns: Collection[str], holder: str) -> list[str]:
    """The columns of a study that names and patterns stand for, or else all. `TEMP` also stands for `TEMP@2100`."""
    chosen: list[str] = []
    for variable in variables:
        found = [name for name in columns if variable in (name, name.removesuffix(EFFECT), name.partition("@")[0])]
        found = found or [c for c in columns if fnmatchcase(c, variable) or fnmatchcase(c.partition("@")[0], variable)]
        if not found:
            raise InputError(
                f"{argument('variables')}: {quoted(variable)} is not in this {holder}, which holds only what "
                f"was asked for when it was run. {suggest(variable, columns)}"
            )
        chosen += found
    return list(dict.fromkeys(chosen or columns))


def shown_years(runs: Sequence[Run], years: Sequence[int] | None = None) -> list[int] | None:
    """Return the requested years, or else the years after the runs' warm-up. None stands for all years."""
    if years or all(len(run.shown_years) == len(run.years) for run in runs):
        return select_years(runs, years)
    return sorted({year for run in runs for year in run.shown_years})


def series_of(run: Run, expr: Expr) -> Array:
    """Evaluate an expression in each of a run's years. A lag to a year that the run lacks gives NaN."""
    first = min(run.model.base_year, run.years[0]) if run.model else run.years[0] - 1
    span = range(first, run.years[-1] + 1)
    places = np.array(run.years) - first
    columns = {ref.name: np.full(len(span), np.nan) for ref in refs(expr)}
    for name, column in columns.items():
        column[places] = run.series(name)
    values: Array = History(span, columns, {}).series(expr).take(places)
    return values


def unit_of(expr: Expr, run: Run) -> str:
    """The unit that all terms of a sum share. Any other formula has no unit, so it is never shown in percent."""
    if isinstance(expr, Ref):
        return run.unit(expr.name)
    if isinstance(expr, Op) and expr.kind in ("add", "neg", "abs", "min", "max"):
        units = {unit_of(arg, run) for arg in expr.args}
        return units.pop() if len(units) == 1 else ""
    return ""
