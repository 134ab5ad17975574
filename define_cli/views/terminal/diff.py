"""What `diff` shows."""

import math
from collections.abc import Iterator, Sequence

from rich.cells import cell_len

from define_cli.analysis.difference import Departure, Difference, Setting
from define_cli.errors import argument, listed, spans
from define_cli.result.run import key_years
from define_cli.views.numbers import change_unit, figures, shown_unit
from define_cli.views.terminal.page import Page

_MOST_SETTINGS = 20


def headline_names(difference: Difference) -> list[str]:
    indicators = {**difference.base.indicators, **difference.other.indicators}
    return [name for name in indicators if name in difference.names] or difference.names[:12]


def show_difference(page: Page, difference: Difference, all_names: bool, all_years: bool) -> None:
    base, other = difference.base, difference.other
    short = _short(base.label, other.label)
    named = [
        run.label if run.label.endswith(name) else f"{run.label} ({name})" for run, name in zip((base, other), short)
    ]
    page.heading(f"{named[1]} against {named[0]}")
    _show_settings(page, difference)
    years = difference.years if all_years else key_years(difference.years)
    places = [difference.years.index(year) for year in years]
    rows = []
    for name in difference.names if all_names else headline_names(difference):
        run = difference.describer(name)
        unit = run.unit(name)
        before, after = difference.levels(name)
        levels = figures([*before[places], *after[places]], unit)
        label = f"{name}: {run.title(name)}" if all_names and run.title(name) != name else run.title(name)
        change = "difference" + (" (pp)" if change_unit(unit) != unit else "")
        changes = figures(difference.change(name)[places], unit, 2, signed=True, like=levels[0])
        columns = zip(levels, levels[len(years) :], changes)
        runs = "\n".join([*short, change])
        rows.append([f"{label}\n  {shown_unit(unit)}", runs, *map("\n".join, columns)])
    page.line()
    page.table(["Indicator", "Run", *map(str, years)], rows, words=2)
    page.line()
    if any("(pp)" in row[1] for row in rows):
        page.line("pp: percentage points.")
    for sentence in [*left_out(difference), *verdict(difference)]:
        page.line(sentence, hang=2)


def _short(base: str, other: str) -> list[str]:
    """Labels short enough not to wrap, which would set one beside the other run's numbers."""
    folder = base[: base.rfind("/") + 1]
    labels = [label.removeprefix(folder) if other.startswith(folder) else label for label in (base, other)]
    short = [label if cell_len(label) <= 15 else role for label, role in zip(labels, ("base run", "other run"))]
    return short if short[0] != short[1] else ["base run", "other run"]


def _show_settings(page: Page, difference: Difference) -> None:
    settings = difference.settings
    if not settings:
        page.line("Settings: not known for both runs." if settings is None else "Settings: the same.")
        return
    page.line("Settings that differ:")
    for setting in settings[:_MOST_SETTINGS]:
        page.line(described(setting, difference), indent=2, hang=2)
    if len(settings) > _MOST_SETTINGS:
        page.line(f"and {len(settings) - _MOST_SETTINGS} more; {argument('format')} json lists them all.", indent=2)


def described(setting: Setting, difference: Difference) -> str:
    if setting.base is None:
        return f"{setting.setting} only in {difference.other.label}: {setting.other}"
    if setting.other is None:
        return f"{setting.setting} only in {difference.base.label}: {setting.base}"
    return f"{setting.setting}: {setting.base} -> {setting.other}"


def left_out(difference: Difference) -> Iterator[str]:
    runs = difference.base, difference.other
    for run, names, years in zip(runs, difference.names_left_out, difference.years_left_out):
        if names:
            yield f"Left out, as only {run.label} has them as series: {listed(names)}."
        if years:
            yield f"Left out, as only {run.label} has these years: {spans(years)}."


def verdict(difference: Difference) -> Iterator[str]:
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
    return f"{len(departures)} of {total} series differ {limit}; {name} {most} in {year}."


def difference_rows(difference: Difference) -> Iterator[list[object]]:
    yield ["variable", "unit", "year", "base", "other", "difference"]
    for name in difference.names:
        series = [*difference.levels(name), difference.change(name)]
        for values in zip(difference.years, *(part.tolist() for part in series)):
            yield [name, difference.describer(name).unit(name), *values]
