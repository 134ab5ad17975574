"""Runs as one web page that needs no other file and no network."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib.resources import files as package_files

from define_cli import files
from define_cli.analysis.consistency import Verdict, verify
from define_cli.analysis.panels import key_names, level_panels
from define_cli.errors import listed, warn
from define_cli.result.doubts import is_whole, pass_on
from define_cli.result.loading import Source, load_several
from define_cli.result.outputs import as_list, known_names, target
from define_cli.result.result import Result
from define_cli.scenario.sources import Name
from define_cli.views.drawing import check_size, require, run_names
from define_cli.views.web import charts, report_text
from define_cli.views.web.markup import Markup, tag

# The browser itself then refuses every request.
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


@dataclass(frozen=True)
class Report:
    """The page, and the checks of those of its runs that can be checked."""

    html: str = field(repr=False)
    verdicts: list[Verdict] = field(repr=False)

    @property
    def consistent(self) -> bool:
        return all(verdict.consistent for verdict in self.verdicts)


def report(
    sources: Source | Sequence[Source],
    output: Name | None = None,
    *,
    variables: Sequence[str] | None = None,
    title: str | None = None,
) -> Report:
    """Makes the page, and writes it if `output` names an .html file. Differences are from the first run."""
    given = as_list(sources)
    path = None if output is None else target(output, (".html", ".htm"), given)
    require("plotly", "report")
    from plotly.offline import get_plotlyjs

    runs = load_several(given)
    asked = known_names(variables, runs)
    panels = level_panels(runs, asked or key_names(runs))
    check_size(len(runs), len(panels))
    pass_on(runs)
    for run in runs:
        if lacking := [name for name in asked if name not in run]:
            warn(f"{run.label} has no {listed(lacking)}.")
    names = run_names(runs)
    whole = {n: run for n, run in enumerate(runs) if isinstance(run, Result) and is_whole(run)}
    verdicts = {n: verify(result) for n, result in whole.items()}
    heading = title or (f"{listed(names[1:], 4)} against {names[0]}" if len(runs) > 1 else names[0])
    data = charts.data(names, panels, whole)
    head = [
        Markup('<meta charset="utf-8">'),
        Markup('<meta name="viewport" content="width=device-width, initial-scale=1">'),
        Markup(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        Markup('<link rel="icon" href="data:,">'),
        tag("title", heading),
        tag("style", _asset("report.css")),
    ]
    body = [
        report_text.page(heading, runs, names, panels, verdicts),
        # With no "<" in it, nothing in the data can end its element.
        tag("script", Markup(json.dumps(data).replace("<", "\\u003c")), type="application/json", id="data"),
        tag("script", Markup(get_plotlyjs())),
        tag("script", _asset("report.js")),
    ]
    html = f"<!DOCTYPE html>\n{tag('html', tag('head', *head), tag('body', *body), lang='en')}\n"
    if path:
        files.write_bytes(path, html.encode())
    return Report(html, list(verdicts.values()))


def _asset(name: str) -> Markup:
    return Markup(package_files("define_cli.views.web").joinpath(name).read_text("utf-8"))
