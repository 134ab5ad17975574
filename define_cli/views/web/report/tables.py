"""The report's tables of levels, differences, quantiles and probabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from define_cli.analysis.panels import Panel
from define_cli.markup import Markup, as_html, joined, tag
from define_cli.numbers import PAST_MEANING, figures, not_meaningful, shown_unit
from define_cli.result.result import Result
from define_cli.result.studies.ensemble import chance_doubt, chance_figure
from define_cli.scenario.assumptions import assumptions
from define_cli.table import Table
from define_cli.views.web.readings import Reading, quantile_name, readings
from define_cli.views.web.report.contents import Contents, Spread

_MOST_SIDE_BY_SIDE = 4  # more runs would not fit a sheet of paper


def headline_table(contents: Contents) -> list[Markup]:
    """The headlines: of several runs side by side in the last year, or else in the landmark years."""
    year, count, tables = contents.table_years[-1], len(contents.runs), []
    if count == 1 or all(contents.has_collapsed(n, year) for n in range(count)):
        return yearly_table(contents, contents.headlines)
    each = [(panel, readings(panel, [year])) for panel in contents.headlines]
    for first in range(0, count, _MOST_SIDE_BY_SIDE):
        places = range(first, min(first + _MOST_SIDE_BY_SIDE, count))
        rows = [[_title(panel), *(_cell(contents, found, n, year) for n in places)] for panel, found in each]
        header = [f"In {year}", *(contents.names[n] for n in places)]
        tables.append(as_html(Table(header, rows), "headlines compared"))
    return [*tables, _footnote(contents)]


def yearly_table(contents: Contents, panels: Sequence[Panel]) -> list[Markup]:
    years, alone = contents.table_years, len(contents.runs) == 1

    rows: list[list[str]] = []
    blocks = []
    for panel in panels:
        found = readings(panel, years)
        blocks.append(len(rows))
        rows += [] if alone else [[_title(panel)]]
        for curve in panel.curves:
            title = _title(panel) if alone else contents.names[curve.run]
            rows.append([title, *(_cell(contents, found, curve.run, year) for year in years)])
    table = Table(["", *map(str, years)], rows, blocks=blocks)
    return [as_html(table, "headlines" if alone else "compared"), _footnote(contents)]


def _title(panel: Panel) -> Markup:
    name = tag("code", panel.name, class_="name") if panel.name != panel.title else ""
    return joined([panel.title, " ", tag("span", shown_unit(panel.unit), class_="aside"), " ", name])


def _cell(contents: Contents, found: Mapping[tuple[int, int], Reading], n: int, year: int) -> Markup:
    if contents.has_collapsed(n, year):
        return tag("span", tag("span", "no result", class_="level-of"), tag("span", class_="change"), class_="past")
    level, difference = found.get((n, year), (None, ""))
    change = tag("span", f"({_with_minus(difference)})" if difference else "", class_="change")
    return joined([tag("span", _with_minus(level or "n/a"), class_="level-of"), " ", change])


def _with_minus(figure: str) -> str:
    return "−" + figure[1:] if figure.startswith("-") else figure


def _footnote(contents: Contents) -> Markup:
    said = []
    if len(contents.runs) > 1:
        said.append(f"In brackets: the difference from {contents.names[0]}; pp stands for percentage points.")
    lost = [
        f"{name} collapses in {run.meaningful_until + 1}"
        for n, (name, run) in enumerate(zip(contents.names, contents.runs))
        if contents.has_collapsed(n, contents.table_years[-1])
    ]
    if lost:
        said.append(f"There is no result after a collapse: {'; '.join(lost)}.")
    return tag("p", " ".join(said), class_="aside") if said else Markup()


def assumption_table(contents: Contents) -> list[Markup]:
    """What the results rest on, with sources. A single run draws nothing, so only an ensemble's ranges are listed."""
    holders: dict[tuple[str, str], list[str]] = {}
    singles = [(name, run.scenario) for name, run in zip(contents.names, contents.runs) if isinstance(run, Result)]
    each = [(name, replace(scenario, uncertainty={})) for name, scenario in singles]
    each += [(spread.heading, spread.scenario) for spread in contents.spreads]
    for name, scenario in each:
        for one in assumptions(scenario):
            holders.setdefault((one.subject, one.source or "None is stated"), []).append(name)
    rows = [[*pair, "All" if len(names) == len(each) else ", ".join(names)] for pair, names in holders.items()]
    return [as_html(Table(["Assumption", "Source", "Runs"], rows, words=3), "assumptions")] if rows else []


def probability_table(spread: Spread) -> Markup:
    ensemble = spread.ensemble
    if not ensemble.probabilities:
        return Markup()

    def cell(found: dict[str, float]) -> Markup:
        error = f"± {100 * found['standard_error']:.1f}" if found["standard_error"] else ""
        return joined([tag("b", chance_figure(found)), " ", tag("span", chance_doubt(found) or error, class_="aside")])

    rows = [
        [found.get("words") or tag("code", found["test"]), *map(cell, filter(None, [found, found["base"]]))]
        for found in ensemble.probabilities
    ]
    header = ["Probability; ± is sampling error only", spread.name, *filter(None, [spread.fan.base_name])]
    return as_html(Table(header, rows), "probabilities")


def quantile_table(spread: Spread, years: Sequence[int]) -> Markup:
    """The outer and middle quantiles in the last year shown."""
    ensemble = spread.ensemble
    year = max((year for year in years if year in ensemble.years), default=ensemble.years[-1])
    count = len(ensemble.quantiles)
    shown = range(count) if count <= 5 else (0, count // 2, count - 1)
    marks = [PAST_MEANING * (year > spread.fan.holds_until(n)) for n in shown]
    rows = []
    for panel in spread.levels:
        values = ensemble.levels[panel.name].values[list(shown), ensemble.years.index(year)]
        rows.append(
            [_title(panel), *(_with_minus(text) + mark for text, mark in zip(figures(values, panel.unit), marks))]
        )
    header = [f"In {year}", *(quantile_name(ensemble.quantiles[n]) for n in shown)]
    note = not_meaningful(f"by {year}, {spread.fan.losses_in_words(year, 'the runs')}")
    return as_html(Table(header, rows, [note] * any(marks)))
