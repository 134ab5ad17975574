"""The Python call for the report."""

from collections.abc import Iterable, Sequence
from typing import Unpack

from define_cli import files
from define_cli.analysis.fan import Fan
from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.errors import InputError
from define_cli.result.loading import Source, opened, overridden, told_apart
from define_cli.result.run import Run
from define_cli.result.selection import expand_patterns, select_variables, select_years, shown_years, warn_of_lacking
from define_cli.result.studies.ensemble import Ensemble
from define_cli.result.studies.loading import load_any
from define_cli.scenario.sources import Name
from define_cli.views.web.report.contents import Contents
from define_cli.views.web.report.page import Report, make_report


@takes(ScenarioOptions)
def report(
    sources: Source | Sequence[Source],
    output: Name | None = None,
    *,
    variables: Iterable[str] | None = None,
    years: Iterable[int] | None = None,
    title: str | None = None,
    **options: Unpack[ScenarioOptions],
) -> Report:
    """Makes a briefing about runs and ensembles, as one web page that works offline and prints to A4.

    Parameters
    ----------
    sources : run or ensemble, or a list of them
        Scenarios, results, ensembles, or their files. Differences are from the first run.
    output : str or path, optional
        An .html file to write.
    variables : list of str, optional
        Names, patterns such as "LC_*" and formulas such as "BAILOUT / Y". The first six are the headlines. By default
        the model's indicators.
    years : list of int, optional
        The years of the tables. The charts run from the first to the last of them.
    title : str, optional
        The heading. By default it names the runs.

    Returns
    -------
    Report
        The page, its findings and the checks of its runs.

    Raises
    ------
    InputError
        If a source, a name, a year or the file is refused.
    BreakdownError
        If a scenario's run breaks down.

    Examples
    --------
    >>> import define_cli
    >>> page = define_cli.report(["baseline", "carbon_tax"], "tax.html", variables=["TEMP"])
    >>> print(page.findings[1])
    In 2100, compared with Baseline, Carbon tax lowers warming by 0.64 °C (to 2.55).
    """
    given = arguments.runs(sources, "sources")
    path = arguments.output(output, (".html", ".htm"), given)
    asked, chosen = arguments.texts(variables, "variables"), sorted(set(arguments.years(years, "years")))
    heading = arguments.optional(arguments.text, title, "title")
    each = map(opened, overridden(given, arguments.overrides(options)))
    loaded = told_apart([(one, source) for source in each for one in load_any(source)])
    if others := [one.label for one in loaded if not isinstance(one, Run | Ensemble)]:
        raise InputError(f"{others[0]} is neither a run nor an ensemble, as a report needs. `define plot` draws it.")
    runs = [one for one in loaded if isinstance(one, Run)]
    ensembles = [one for one in loaded if isinstance(one, Ensemble)]
    fans = [Fan(ensemble, effects=False) for ensemble in ensembles]
    runs, names = _selected(runs, fans, asked)
    for run in [*runs, *fans] if select_years([*runs, *fans], chosen) else ():
        if not set(chosen) & set(run.years):
            select_years([run], chosen)  # raises, since this run has none of the years
    page = make_report(Contents(runs, ensembles, names, chosen or shown_years([*runs, *fans]) or []), heading)
    if path:
        files.write_bytes(path, page.html.encode())
    return page


def _selected(runs: list[Run], fans: Sequence[Fan], asked: list[str]) -> tuple[list[Run], list[str]]:
    """Return the runs with any formulas added as series, and the names to show. Warn if a run lacks a name."""
    if not runs:
        fans[0].refuse_formulas(expand_patterns(asked, (name for fan in fans for name in fan.columns)))
    with_formulas, names = select_variables(runs or fans, asked)
    runs = with_formulas if runs else []
    warn_of_lacking([*runs, *fans], names)
    return runs, names
