"""Runs side by side: the base's figure, then each other run's with its difference. Also the same as rows of CSV."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from define_cli.analysis.compare.comparison import Comparison
from define_cli.analysis.compare.difference import Difference, describer, relative_change
from define_cli.analysis.panels import short_titles
from define_cli.engine.language.operations import Array
from define_cli.errors import listed, spans
from define_cli.numbers import change_unit, figures, marked, shown_unit
from define_cli.result.footnotes import caveats, doubt_notes
from define_cli.table import Column, Table
from define_cli.views.drawing import run_names, shared_overrides


class Figures(NamedTuple):
    """One series or outcome as text, with an entry for each year shown.

    `levels` has a list for each run, the base first, and `changes` one for each of the others.
    """

    name: str
    title: str
    unit: str
    levels: list[list[str]]
    changes: list[list[str]]

    def across(self, place: int) -> list[str]:
        """One year's cells: the base's level, then each other run's level and difference."""
        base, *others = (levels[place] for levels in self.levels)
        return [base, *(cell for level, changes in zip(others, self.changes) for cell in (level, changes[place]))]


def shows_series(comparison: Comparison) -> bool:
    """Whether to show yearly series. Outcomes replace them, unless names or years were asked for too."""
    first = comparison.differences[0]
    return first.names_chosen or first.years_chosen or not first.outcomes


def series_figures(comparison: Comparison, years: Sequence[int]) -> list[Figures]:
    names, runs = comparison.headline_names, comparison.runs
    describers = [describer(runs, name) for name in names]
    titles = short_titles([run.title(name) for name, run in zip(names, describers)])
    found = []
    for name, title, knowing in zip(names, titles, describers):
        by_year = [dict(zip(run.years, run.series(name))) if name in run else {} for run in runs]
        values = np.array([[series.get(year, math.nan) for year in years] for series in by_year])
        found.append(_figures(comparison, name, title, knowing.unit(name), values, years, digits=3))
    return found


def outcome_figures(comparison: Comparison) -> list[Figures]:
    found = []
    for outcomes in zip(*(difference.outcomes for difference in comparison.differences)):
        first = outcomes[0]
        values = np.array([[first.base], *([outcome.other] for outcome in outcomes)])
        found.append(_figures(comparison, first.formula, first.formula, first.unit, values, [first.last_year], 4))
    return found


def _figures(
    comparison: Comparison, name: str, title: str, unit: str, values: Array, years: Sequence[int], digits: int
) -> Figures:
    """Format one series or outcome. `values` has a row for each run and a column for each year."""

    def by_run(texts: Sequence[str], limits: Sequence[int]) -> list[list[str]]:
        cells = iter(texts)
        return [[marked(next(cells), year, limit) for year in years] for limit in limits]

    levels = figures(values.ravel(), unit, digits)
    with np.errstate(all="ignore"):
        gaps = values[1:] - values[0]
    if comparison.differences[0].relative:
        percents = figures(relative_change(gaps, values[0]).ravel(), "share", 2, signed=True, like="0.0")
        changes = [text if text == "n/a" else f"{text}%" for text in percents]
    else:
        changes = figures(gaps.ravel(), unit, 2, signed=True, like=levels[0])
    # A run that merely ends sooner has no later figure to mark.
    limits = [run.meaningful_until if run.loss_of_meaning else max(years) for run in comparison.runs]
    both = [min(limits[0], limit) for limit in limits[1:]]
    return Figures(name, title, unit, by_run(levels, limits), by_run(changes, both))


def table_notes(comparison: Comparison, names: Sequence[str], shown: Sequence[Figures], last_year: int) -> list[str]:
    """The footnotes of a comparison: its units, lost meaning, failed accounts and caveats. `names` name the runs."""
    if comparison.differences[0].relative:
        units = [f"Differences are in percent of the figure for {names[0]}."]
    elif any(change_unit(one.unit) != one.unit for one in shown):
        units = ["Differences of rates and shares are in percentage points (pp)."]
    else:
        units = []
    runs = comparison.runs
    return [*units, *doubt_notes(runs, names, last_year), *caveats(runs, [one.name for one in shown])]


def last_outcome_year(comparison: Comparison) -> int:
    return max((outcome.last_year for outcome in comparison.differences[0].outcomes), default=0)


def comparison_tables(comparison: Comparison) -> Iterator[Table]:
    """A table of the outcomes, if there are any, and one of the series."""
    names, ending = shared_overrides(comparison.runs, run_names(comparison.runs))
    title = f"{', '.join(names[1:])} against {names[0]}{ending}"
    columns = [Column(names[0]), *(Column(part, name) for name in names[1:] for part in ("level", "difference"))]
    if outcomes := outcome_figures(comparison):
        rows = [[_label(one, False), *one.across(0)] for one in outcomes]
        notes = table_notes(comparison, names, outcomes, last_outcome_year(comparison))
        yield Table([Column("Outcome"), *columns], rows, notes, title=title)
    if shows_series(comparison):
        years, with_names = comparison.headline_years, comparison.differences[0].names_chosen
        series = series_figures(comparison, years)
        rows = [
            ["" if n else _label(one, with_names), str(year), *one.across(n)]
            for one in series
            for n, year in enumerate(years)
        ]
        notes = table_notes(comparison, names, series, max(years))
        blocks = range(0, len(rows), len(years)) if len(years) > 1 else ()
        yield Table([Column("Indicator"), Column("Year"), *columns], rows, notes, words=2, blocks=blocks, title=title)


def _label(one: Figures, with_name: bool) -> str:
    name = f", {one.name}" if with_name and one.name != one.title else ""
    return one.title + name + (f" ({shown_unit(one.unit)})" if one.unit else "")


def csv_rows(comparison: Comparison) -> Iterator[list[object]]:
    """A row for each name and year, and for each outcome. With more than two runs, the first column names the run."""
    several, relative = len(comparison.differences) > 1, comparison.differences[0].relative
    yield [*["run"] * several, "variable", "unit", "year", "base", "other", "difference", *["relative"] * relative]
    for difference in comparison.differences:
        run = [difference.other.label] * several
        for one in difference.outcomes:
            yield [*run, one.formula, one.unit, "", one.base, one.other, one.difference, *[one.relative] * relative]
        for name in difference.names if shows_series(comparison) else ():
            series = [*difference.levels(name), difference.change(name), *[difference.change(name, True)] * relative]
            for values in zip(difference.years, *(part.tolist() for part in series)):
                yield [*run, name, difference.describer(name).unit(name), *values]


def left_out(difference: Difference) -> Iterator[str]:
    runs = difference.base, difference.other
    for run, names, years in zip(runs, difference.names_left_out, difference.years_left_out):
        if alone := [name for name in difference.one_sided if name in run]:
            yield f"Only {run.label} has {listed(alone)}."
        if names := [name for name in names if name not in alone]:
            yield f"Left out, as only {run.label} has them as series: {listed(names)}."
        if years:
            yield f"Left out, as only {run.label} has these years: {spans(years)}."
