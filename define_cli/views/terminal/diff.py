"""What `diff` shows: two runs with the years across, or more with the runs across."""

import math
import re
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from define_cli.analysis.compare.comparison import Comparison
from define_cli.analysis.compare.difference import Departure, Difference
from define_cli.analysis.compare.scenario_changes import Setting
from define_cli.errors import argument
from define_cli.numbers import change_unit, marked, shown_unit
from define_cli.table import Table
from define_cli.views.drawing import shared_overrides
from define_cli.views.tables.diff import (
    Figures,
    last_outcome_year,
    left_out,
    outcome_figures,
    series_figures,
    shows_series,
    table_notes,
)
from define_cli.views.terminal.page import Page

_MOST_SETTINGS = 20
_LABEL_WIDTH, _TITLE_WIDTH = 15, 14


def show_comparison(page: Page, comparison: Comparison) -> None:
    differences, runs = comparison.differences, comparison.runs
    is_pair = len(differences) == 1
    labels = _without_folder([run.label for run in runs])
    short = _short(labels) if is_pair and shows_series(comparison) else labels
    captions, ending = shared_overrides(runs, [run.caption for run in runs])
    named = [caption if name in labels else f"{caption} ({name})" for caption, name in zip(captions, short)]
    page.heading(f"{', '.join(named[1:])} against {named[0]}{ending}")
    for difference in differences:
        _show_settings(page, difference, is_pair)
    shown, last_year = outcome_figures(comparison), last_outcome_year(comparison)
    if shown:
        page.line()
        _show_outcomes(page, shown, short)
    if shows_series(comparison):
        years = differences[0].headline_years if is_pair else comparison.headline_years
        series = series_figures(comparison, years)
        page.line()
        if is_pair:
            _show_years_across(page, series, short, years, differences[0].relative)
        else:
            _show_runs_across(page, series, short, years)
        shown, last_year = shown + series, max(last_year, *years)
    page.line()
    sentences = table_notes(comparison, [run.label for run in runs], shown, last_year)
    if shows_series(comparison):
        sentences += [sentence for difference in differences for sentence in left_out(difference)]
        sentences += verdict(differences[0]) if is_pair else ()
    for sentence in dict.fromkeys(sentences):
        page.line(sentence, hang=2)


def _without_folder(labels: Sequence[str]) -> list[str]:
    folder = labels[0][: labels[0].rfind("/") + 1]
    shared = all(label.startswith(folder) for label in labels)
    return [label.removeprefix(folder) if shared else label for label in labels]


def _short(labels: Sequence[str]) -> list[str]:
    """Two labels short enough not to wrap: a wrapped label would stand beside the other run's numbers."""
    roles = ["base run", "other run"]
    short = [label if cell_len(label) <= _LABEL_WIDTH else role for label, role in zip(labels, roles)]
    return short if short[0] != short[1] else roles


def _row_label(one: Figures) -> str:
    """The title, and below it the name to type and the unit."""
    below = filter(None, [one.name * (one.name != one.title), shown_unit(one.unit)])
    return "\n  ".join([one.title, *below])


def _show_years_across(
    page: Page, series: Sequence[Figures], labels: Sequence[str], years: Sequence[int], relative: bool
) -> None:
    rows = []
    for one in series:
        change = "difference (pp)" if change_unit(one.unit) != one.unit and not relative else "difference"
        cells = map("\n".join, zip(*one.levels, *one.changes))
        rows.append([_row_label(one), "\n".join([*labels, change]), *cells])
    page.table(Table(["Indicator", "Run", *map(str, years)], rows, words=2))


def _show_runs_across(page: Page, series: Sequence[Figures], labels: Sequence[str], years: Sequence[int]) -> None:
    titles, cells = [_column_title(label) for label in labels], _with_differences(series)
    if len(years) == 1:
        words = ([", ".join(filter(None, [one.title, shown_unit(one.unit)])), one.name] for one in series)
        page.table(Table([f"In {years[0]}", "Name", *titles], [a + b for a, b in zip(words, cells)], words=2))
    else:
        words = ([_row_label(one), "\n".join(map(str, years))] for one in series)
        page.table(Table(["Indicator", "Year", *titles], [a + b for a, b in zip(words, cells)], words=2))


def _show_outcomes(page: Page, outcomes: Sequence[Figures], labels: Sequence[str]) -> None:
    titles = [_column_title(label) for label in labels]
    if len(labels) == 2:
        rows = [[one.title, shown_unit(one.unit), *one.across(0)] for one in outcomes]
        page.table(Table(["Outcome", "Unit", *titles, "difference"], rows, words=2))
    else:
        rows = [[one.title, shown_unit(one.unit), *cells] for one, cells in zip(outcomes, _with_differences(outcomes))]
        page.table(Table(["Outcome", "Unit", *titles], rows, words=2))


def _with_differences(shown: Sequence[Figures]) -> Iterator[list[str]]:
    """A cell for each run, with a line for each year. Differences follow in brackets, so that the levels line up."""
    others = range(len(shown[0].changes))
    widths = [2 + max(len(text) for one in shown for text in one.changes[n]) for n in others]
    for one in shown:
        cells = [
            [f"{level} {f'({change})':>{widths[n]}}" for level, change in zip(one.levels[n + 1], one.changes[n])]
            for n in others
        ]
        yield ["\n".join(lines) for lines in [one.levels[0], *cells]]


def _column_title(label: str) -> str:
    """Break a long label into lines, after underscores and slashes."""
    lines = [""]
    for piece in re.split("(?<=[_/])", label):
        if lines[-1] and cell_len(lines[-1] + piece) > _TITLE_WIDTH:
            lines.append("")
        lines[-1] += piece
    return "\n".join(lines)


def _show_settings(page: Page, difference: Difference, is_pair: bool) -> None:
    heading = "Settings" if is_pair else f"Settings of {difference.other.label}"
    settings = difference.listed_settings(brief=True)
    if not settings:
        page.line(f"{heading}: {'not known for both runs' if settings is None else 'the same'}.")
        return
    page.line(f"{heading} that differ:")
    for setting in settings[:_MOST_SETTINGS]:
        page.line(_described(setting, difference, is_pair), indent=2, hang=2)
    if len(settings) > _MOST_SETTINGS:
        page.line(f"and {len(settings) - _MOST_SETTINGS} more; {argument('format')} json lists them all.", indent=2)


def _described(setting: Setting, difference: Difference, is_pair: bool) -> str:
    if setting.base is None and not is_pair:
        return f"{setting.setting}: {setting.other}"
    if setting.base is None:
        return f"{setting.setting} only in {difference.other.label}: {setting.other}"
    if setting.other is None:
        return f"{setting.setting} only in {difference.base.label}: {setting.base}"
    return f"{setting.setting}: {setting.base} -> {setting.other}"


def verdict(difference: Difference) -> Iterator[str]:
    """Sentences that say how many series differ, and which one differs most."""
    if difference.departures and (difference.base.rounding or difference.other.rounding):
        yield _count(difference, difference.beyond_rounding, " beyond the file's rounding")
        yield f"With no allowance for rounding, as in {argument('check')}, the count is {len(difference.departures)}."
    else:
        yield _count(difference, difference.departures, "")


def _count(difference: Difference, departures: Sequence[Departure], beyond: str) -> str:
    total, limit = len(difference.names), f"by more than {difference.rtol:g} of their largest value{beyond}"
    if not departures:
        return f"None of {total} series differs {limit}."
    name, year, size = departures[0]
    most = f"differs most, by {100 * size:.3g}% of that," if math.isfinite(size) else "lacks a finite value"
    when = marked(str(year), year, difference.meaningful_until)
    return f"{len(departures)} of {total} series differ {limit}; {name} {most} in {when}."
