"""The words and tables of the report. Its script fills in the charts."""

import math
from collections.abc import Iterator, Mapping, Sequence

from define_cli.analysis.consistency import Verdict
from define_cli.analysis.panels import Curve, Panel, change
from define_cli.errors import listed, spans
from define_cli.result.doubts import is_whole
from define_cli.result.result import Result
from define_cli.result.run import Run, key_years
from define_cli.version import VERSION
from define_cli.views.drawing import colour, dashes
from define_cli.views.numbers import change_unit, figures, shown_unit
from define_cli.views.web.markup import Markup, tag

_MOST_ITEMS = 12


def page(
    heading: str, runs: Sequence[Run], names: Sequence[str], panels: Sequence[Panel], verdicts: Mapping[int, Verdict]
) -> Markup:
    several = len(runs) > 1
    sections = {
        "Scenarios": [tag("div", *map(_scenario, range(len(runs)), runs, names), class_="cards")],
        "Indicators": _indicators(names),
        "Differences" if several else "Figures": _figures(runs, names, panels),
        "Flows": _flows(names),
        "Checks": [
            tag("div", *(_checks(run, names[n], verdicts.get(n)) for n, run in enumerate(runs)), class_="cards")
        ],
    }
    links = [tag("a", title, href=f"#{title.lower()}") for title in sections]
    credits = dict.fromkeys(f"{run.model.title}: {run.model.credit}." for run in runs if run.model and run.model.credit)
    made = f"Made by define {VERSION}, an independent implementation. These are scenarios of a model, not forecasts."
    return tag(
        "main",
        tag("header", tag("h1", heading), _status(runs, names, verdicts), tag("nav", *links)),
        *(tag("section", tag("h2", title), *parts, id=title.lower()) for title, parts in sections.items()),
        tag("footer", *(tag("p", text) for text in [*credits, made])),
    )


def _status(runs: Sequence[Run], names: Sequence[str], verdicts: Mapping[int, Verdict]) -> Markup:
    """What a reader must know before any number."""
    failed = [names[n] for n, verdict in verdicts.items() if not verdict.consistent]
    unchecked = [name for n, name in enumerate(names) if n not in verdicts or not verdicts[n].checks]
    warned = [name for name, run in zip(names, runs) if run.warnings]
    groups = {"Checks fail in": failed, "There are warnings about": warned, "Nothing could be checked in": unchecked}
    said = [f"{words} {listed(group)}." for words, group in groups.items() if group]
    if not said:
        return tag("p", "Every check passes in every year, and there are no warnings.", class_="status good")
    return tag(
        "p", " ".join(said), " ", tag("a", "Details", href="#checks"), class_=f"status {'bad' if failed else 'doubt'}"
    )


def _key(n: int, name: str) -> Markup:
    """A run's name, after a sample of its line."""
    pattern = " ".join(f"{2 * length:g}" for length in dashes(n))
    line = tag("path", d="M0 5H34", stroke=colour(n), stroke_width="2", stroke_dasharray=pattern)
    return tag("span", tag("svg", line, width="34", height="10", aria_hidden="true"), name, class_="key")


def _items(texts: Sequence[str], class_: str = "") -> Markup:
    shown, rest = ([tag("li", text) for text in part] for part in (texts[:_MOST_ITEMS], texts[_MOST_ITEMS:]))
    more = [tag("details", tag("summary", f"and {len(rest)} more"), tag("ul", *rest))] if rest else []
    return tag("div", tag("ul", *shown), *more, class_=class_) if texts else Markup()


def _scenario(n: int, run: Run, name: str) -> Markup:
    years = spans(run.years)
    if not isinstance(run, Result):
        return tag("article", tag("h3", _key(n, name)), tag("p", years, class_="aside"), _items(run.notes))
    scenario = run.scenario
    changes = [f'its own model files, in the folder "{layer.name}"' for layer in scenario.own_layers]
    changes += scenario.changes()
    inputs = [name for name, value in scenario.calibration.items() if value != run.model.quantities[name].value]
    targets = dict.fromkeys([*inputs, *(shock.target for shock in scenario.shocks)])
    glossary = [f"{target}: {run.meaning(target)[1]} ({run.unit(target)})" for target in targets]
    return tag(
        "article",
        tag("h3", _key(n, name)),
        tag("p", f"{run.label}; {scenario.model.title}, {years}; run by define {run.version}", class_="aside"),
        tag("p", scenario.description),
        tag("p", "It changes:" if changes else "It changes nothing in the model."),
        _items(changes, "changes"),
        _items(glossary, "aside glossary"),
        tag("details", tag("summary", "Scenario file"), tag("pre", run.toml)),
    )


def _indicators(names: Sequence[str]) -> list[Markup]:
    bar = [_key(n, name) for n, name in enumerate(names)]
    if len(names) > 1:
        views = tag("option", "Levels", value="levels"), tag("option", f"Differences from {names[0]}", value="changes")
        bar.append(tag("label", "Show ", tag("select", *views, id="view")))
    script = tag("noscript", tag("p", "The charts and diagrams need JavaScript."))
    return [tag("div", *bar, class_="bar"), script, tag("div", id="charts")]


def _table(header: Sequence[str], *groups: str) -> Markup:
    head = tag("thead", tag("tr", *(tag("th", title, scope="col") for title in header)))
    return tag("div", tag("table", head, *groups), class_="scroll")


def _figures(runs: Sequence[Run], names: Sequence[str], panels: Sequence[Panel]) -> list[Markup]:
    shared = set(runs[0].years).intersection(*(run.years for run in runs))
    years = key_years(sorted(shared or {year for run in runs for year in run.years}))
    groups = [tag("tbody", *_panel_rows(panel, names, years)) for panel in panels]
    table = _table(["Indicator", *map(str, years)], *groups)
    if len(runs) == 1:
        return [table]
    words = f"Each level, and in brackets its difference from {names[0]}; pp stands for percentage points."
    return [tag("p", words, class_="aside"), table]


def _panel_rows(panel: Panel, names: Sequence[str], years: Sequence[int]) -> Iterator[Markup]:
    def at_years(curve: Curve) -> list[float]:
        values = dict(zip(curve.years, curve.values.tolist()))
        return [values.get(year, math.nan) for year in years]

    unit, first = panel.unit, panel.curves[0]
    levels = figures([value for curve in panel.curves for value in at_years(curve)], unit)
    title = [panel.title, " ", tag("span", ", ".join(filter(None, [panel.name, shown_unit(unit)])), class_="aside")]
    if len(names) == 1:
        yield tag("tr", tag("th", *title, scope="row"), *(tag("td", level) for level in levels))
        return
    yield tag("tr", tag("th", *title, scope="rowgroup", colspan=str(len(years) + 1)))
    for n, curve in enumerate(panel.curves):
        cells = [[level] for level in levels[n * len(years) : (n + 1) * len(years)]]
        if n and first.run == 0:
            points = " pp" if change_unit(unit) != unit else ""
            for cell, text in zip(cells, figures(at_years(change(first, curve)), unit, 2, True, like=levels[0])):
                cell.append("" if text == "n/a" else f"({text}{points})")
        shown = [tag("td", level, " ", tag("span", *gap, class_="change")) for level, *gap in cells]
        yield tag("tr", tag("th", names[curve.run], scope="row", class_="run"), *shown)


def _flows(names: Sequence[str]) -> list[Markup]:
    runs = tag("select", *(tag("option", name, value=str(n)) for n, name in enumerate(names)), id="run")
    slider = Markup('<input id="slider" type="range" aria-label="Year">')
    words = (
        "Each band is one entry of the model's matrices. An entry with the opposite sign, such as a loss or a net "
        "repayment, flows the other way, and one that is zero is left out. Each diagram has its own scale."
    )
    return [
        tag("p", words, class_="aside"),
        tag("div", tag("label", "Run ", runs), tag("label", "Year ", tag("select", id="year")), slider, class_="bar"),
        tag("div", id="diagrams"),
    ]


def _checks(run: Run, name: str, verdict: Verdict | None) -> Markup:
    parts = [_items([f"Warning: {text}" for text in run.warnings], "doubt")]
    if verdict is None or not verdict.checks:
        why = "The model has no matrix or identity" if verdict else "This is not a whole result, so there is nothing"
        parts.append(tag("p", f"{why} to check."))
    else:
        rows = []
        for check in verdict.checks:
            gaps = check.gaps(verdict.tolerance)
            status = tag("td", f"FAILS from {gaps[0].year}", class_="bad") if gaps else tag("td", "ok")
            rows.append(
                tag("tr", tag("th", check.title, scope="row"), tag("td", f"{check.worst.residual:.1e}"), status)
            )
        parts.append(_table(["Accounts", "Largest relative residual", "Status"], tag("tbody", *rows)))
        parts.append(_items(verdict.failures(), "bad"))
    if isinstance(run, Result) and is_whole(run):
        parts.append(_items([f"{title}: {spans(years)}." for title, years in run.events.items() if years]))
    return tag("article", tag("h3", name), *parts)
