"""Puts the report together: findings, uncertainty, policies, assumptions, further indicators, books and checks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from define_cli.analysis.consistency import Verdict
from define_cli.analysis.panels import Panel
from define_cli.diagnostics import Diagnostic
from define_cli.errors import all_of, spans
from define_cli.markup import Markup, as_html, tag
from define_cli.result.assessed import Assessed, caveats_of, merged_diagnostics
from define_cli.result.footnotes import footnotes
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.table import Table
from define_cli.version import VERSION
from define_cli.views.drawing import check_size, plain, run_names, shared_overrides
from define_cli.views.web import charts
from define_cli.views.web.books import books
from define_cli.views.web.markup import document
from define_cli.views.web.report import runs, tables
from define_cli.views.web.report.contents import Contents, Spread
from define_cli.views.web.report.findings import findings

_LONGEST_HEADING = 60  # letters
_MOST_ENTRIES = 100_000  # of matrices, over all runs and years: about 3 MB


@dataclass(frozen=True, repr=False)
class Report(Assessed):
    """A briefing as one web page, with the checks of its runs.

    Attributes
    ----------
    html : str
        The whole page, which needs no other file and no network.
    title : str
        Its heading.
    findings : list of str
        The sentences with which it opens, as plain text. A loss of meaning comes first.
    warnings : list of str
        What it says above them: failed checks, doubts about a comparison, and the model's caveat.
    consistent : bool
        Whether every check passes.
    verdicts : list of Verdict
        The checks of those of its runs that can be checked.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.report(["baseline", "carbon_tax"])
    <Report Carbon tax against Baseline>
    """

    html: str
    verdicts: list[Verdict]
    title: str = ""
    findings: Sequence[str] = ()
    notices: Sequence[str] = ()
    diagnostics: Sequence[Diagnostic] = ()
    caveats: Sequence[str] = ()

    @property
    def warnings(self) -> list[str]:
        return list(self.notices)

    def _headline(self) -> str:
        return self.title

    def _tables(self) -> list[Table]:
        return [Table(notes=[*self.findings, "The whole page is in .html."])]


def make_report(contents: Contents, title: str | None = None) -> Report:
    spreads = contents.spreads
    check_size(len(contents.runs) + len(spreads), max([len(contents.panels), *(len(s.levels) for s in spreads)]))
    heading, said, notices = title or _heading(contents), findings(contents), runs.notices(contents)
    sections = {
        "Findings": _findings(contents, said),
        "Uncertainty": [_uncertainty(spread, contents) for spread in spreads],
        "Policies": [tag("div", *runs.policy_cards(contents), class_="cards")],
        "Assumptions": tables.assumption_table(contents),
        "Indicators": _indicators(contents),
        "Books": _books(contents),
        "Checks": [tag("div", *runs.check_cards(contents), class_="cards")],
    }
    sections = {name: parts for name, parts in sections.items() if parts}
    body = tag(
        "main",
        tag(
            "header",
            tag("h1", heading),
            tag("p", _subtitle(contents), class_="subtitle"),
            *runs.introductions(contents),
            tag("nav", *(tag("a", name, href=f"#{name.lower()}") for name in sections)),
            tag("div", *notices, id="notices"),
        ),
        *(tag("section", tag("h2", name), *parts, id=name.lower()) for name, parts in sections.items()),
        _footer(contents),
    )
    parts = [(run.label, contents.verdicts.get(n, run)) for n, run in enumerate(contents.runs)]
    parts += [(spread.fan.label, spread.fan) for spread in spreads]
    return Report(
        html=document(heading, body, _data(contents), style="report/report.css", scripts=["report/report.js"]),
        verdicts=list(contents.verdicts.values()),
        title=heading,
        findings=[text.plain for text in said],
        notices=[notice.plain for notice in notices],
        diagnostics=[
            *merged_diagnostics(((label, one.diagnostics) for label, one in parts), checking=True),
            *contents.cautions,
        ],
        caveats=caveats_of(one for _, one in parts),
    )


def _heading(contents: Contents) -> str:
    """The report's heading: the names of the runs or ensembles, or their number if the names would not fit a line."""
    fans = [spread.fan for spread in contents.spreads]
    names, ending = shared_overrides(contents.runs or fans, contents.names or run_names(fans))
    subjects, against = (names[1:], f" against {names[0]}") if len(contents.runs) > 1 else (names, "")
    if len(subjects) > 1 and len(all_of(subjects) + against) > _LONGEST_HEADING:
        subjects = [f"{len(subjects)} {'scenarios' if contents.runs else 'ensembles'}"]
    return all_of(subjects) + against + ending


def _subtitle(contents: Contents) -> str:
    models = dict.fromkeys(model.title for model in contents.models)
    runs = [*contents.runs, *(spread.fan for spread in contents.spreads)]
    years = contents.window or sorted({year for run in runs for year in run.years})
    checked = [verdict for verdict in contents.verdicts.values() if verdict.checks]
    balanced = "The accounts balance in every year." * (
        0 < len(checked) == len(contents.runs) and not contents.failed and not contents.losses
    )
    return f"{', '.join([*filter(None, models), spans(years)])}. Scenarios of a model, not forecasts. {balanced}"


def _findings(contents: Contents, said: Sequence[Markup]) -> list[Markup]:
    parts = [tag("ul", *(tag("li", text) for text in said), class_="findings")] if said else []
    if contents.runs:
        parts += [*tables.headline_table(contents), _charts("headlines", len(contents.runs) > 1)]
        parts += [*_footnotes(contents.runs, contents.headlines), *runs.first_notes(contents)]
    return parts


def _footnotes(runs: Sequence[Run], panels: Sequence[Panel]) -> list[Markup]:
    """What the models say must be read with these variables."""
    return [tag("p", note, class_="aside") for note in footnotes(runs, [panel.name for panel in panels])]


def _charts(group: str, with_views: bool = False) -> Markup:
    """The element in which the page's script draws one group of charts."""
    buttons = (tag("button", view.capitalize(), type="button", value=view) for view in charts.VIEWS)
    views = tag("div", *buttons, class_="switch screen-only", role="group", aria_label="Show") if with_views else ""
    script = tag("noscript", tag("p", "The charts need JavaScript."))
    bar = tag("div", tag("div", class_="legend"), views, class_="bar")
    return tag("div", bar, script, tag("div", class_="charts"), data_group=group)


def _uncertainty(spread: Spread, contents: Contents) -> Markup:
    parts = [
        tag("h3", spread.heading),
        tables.probability_table(spread),
        _charts(f"levels {spread.place}"),
        tables.quantile_table(spread, contents.years),
        as_html(spread.ensemble.outcome_table()),
    ]
    if spread.effects:
        title = f"Its difference from {spread.fan.base_name}, on the same draws"
        parts += [tag("h3", title), _charts(f"differences {spread.place}")]
        parts.append(as_html(spread.ensemble.outcome_table(effect=True)))
    return tag("div", *parts, *_footnotes([spread.fan], spread.levels), class_="spread")


def _indicators(contents: Contents) -> list[Markup]:
    """The charts that the findings have no room for, and a table of all."""
    rest, several = contents.panels[charts.MOST_HEADLINES :], len(contents.runs) > 1
    tabulated = contents.panels if several else rest
    parts = [_charts("others", several), *_footnotes(contents.runs, rest)] if rest else []
    return [*parts, *tables.yearly_table(contents, tabulated)] if tabulated else parts


def _books(contents: Contents) -> list[Markup]:
    if not (results := _with_books(contents)):
        return []
    choices = (tag("option", contents.names[n], value=str(n)) for n in results)
    controls = [
        tag("label", "Run ", tag("select", *choices, id="run")),
        tag("label", "Year ", tag("select", id="year")),
        tag("input", id="slider", type="range", aria_label="Year"),
    ]
    words = (
        "Each band is one entry of a matrix. An entry with the opposite sign, such as a loss or a net repayment, flows "
        "the other way. Each diagram has its own scale."
    )
    return [
        tag("div", *controls, class_="bar controls screen-only"),
        tag("p", tag("b", id="shown"), " ", words, class_="aside lead"),
        tag("div", id="figures"),
    ]


def _with_books(contents: Contents) -> dict[int, tuple[Result, list[int]]]:
    """The runs that have matrices, each with the years that can be picked. Large books keep only some years."""
    results = {n: result for n, result in contents.results.items() if result.model.matrices}
    years = {
        n: [y for y in result.years[1:] if y in (contents.window or result.years)] for n, result in results.items()
    }
    entries = sum(len(years[n]) * len(m.cells) for n, result in results.items() for m in result.model.matrices)
    step = next((step for step in (1, 2, 5, 10, 25, 50) if entries <= step * _MOST_ENTRIES), math.inf)
    return {
        n: (result, [y for y in years[n] if y % step == 0 or y == years[n][-1] or y in contents.table_years])
        for n, result in results.items()
        if years[n]
    }


def _footer(contents: Contents) -> Markup:
    credits = dict.fromkeys(f"{model.title}: {model.credit}." for model in contents.models if model.credit)
    return tag(
        "footer", *(tag("p", text) for text in [*credits, f"Made by define {VERSION}, an independent implementation."])
    )


def _data(contents: Contents) -> dict[str, Any]:
    views = charts.VIEWS if len(contents.runs) > 1 else charts.VIEWS[:1]

    def in_each_view(panels: Sequence[Panel]) -> dict[str, Any]:
        return {view: [charts.chart(panel, view) for panel in panels] for view in views}

    groups = {
        "headlines": in_each_view(contents.headlines),
        "others": in_each_view(contents.panels[charts.MOST_HEADLINES :]),
    }
    for spread in contents.spreads:
        for view, fan, panels in spread.views:
            # Unless variables were chosen, only the table has more than the headlines.
            shown = panels if contents.variables else panels[: charts.MOST_HEADLINES]
            groups[f"{view} {spread.place}"] = {"levels": [charts.fan_chart(one, fan, view) for one in shown]}
    all_books = {n: books(result, years) for n, (result, years) in _with_books(contents).items()}
    first_shown = contents.table_years[-2:][0] if contents.runs else None
    return {"runs": _styles(contents), "groups": groups, "books": all_books, "year": first_shown}


def _styles(contents: Contents) -> list[dict[str, Any]]:
    """For each run and then each ensemble: its name, the first year of its policy, and how it is drawn."""
    named = [*zip(contents.names, contents.runs), *((spread.name, spread.fan) for spread in contents.spreads)]
    solid = [charts.line_style(spread.place) | {"dash": ""} for spread in contents.spreads]
    styles = contents.styles or [*map(charts.line_style, range(len(contents.runs))), *solid]
    return [{"name": plain(name), "start": run.policy_start, **style} for (name, run), style in zip(named, styles)]
