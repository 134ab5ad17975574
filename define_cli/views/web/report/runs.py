"""What the report says of each run: its policies in plain words, its warnings and its checks."""

from collections.abc import Sequence
from dataclasses import replace

from define_cli.analysis.consistency import Verdict
from define_cli.diagnostics import sentences
from define_cli.engine.checks.clock import REBOUND, STILL_RISING
from define_cli.errors import listed, spans
from define_cli.markup import Markup, as_html, joined, tag
from define_cli.result.assessed import Assessed, caveats_of
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.scenario.in_words import Statement, in_words
from define_cli.scenario.overrides import without_old_start
from define_cli.scenario.scenario import Scenario
from define_cli.views.web.markup import sentence
from define_cli.views.web.report.contents import Contents, Spread
from define_cli.views.web.settings import plain_changes

_MOST_ITEMS = 12
_FIRST_NOTES = 2  # so many notes on a run stand under the main charts, and the rest among its checks


def introductions(contents: Contents) -> list[Markup]:
    named = zip(contents.names, contents.runs) if contents.introduces_runs else ()
    return [
        tag("p", tag("b", f"{name}:"), f" {run.scenario.description}", class_="introduction")
        for name, run in named
        if isinstance(run, Result) and run.scenario.description
    ]


def notices(contents: Contents) -> list[Markup]:
    """What a reader must know before any number: failed checks, warnings and the models' caveats.

    A loss of meaning in the years shown is left to the findings, which open with it.
    """
    runs, names, verdicts, spreads = contents.runs, contents.names, contents.verdicts, contents.spreads
    failed = contents.failed
    warned = [names[n] for n, run in enumerate(runs) if len(_warnings(run)) > (n in contents.losses)]
    warned += [f"the ensemble of {spread.name}" for spread in spreads if _warnings(spread.ensemble, "error")]
    unchecked = [name for n, name in enumerate(names) if n not in verdicts or not verdicts[n].checks]
    groups = {"Checks fail in": failed, "There are warnings about": warned, "Nothing could be checked in": unchecked}
    said = [tag("p", text, class_="notice doubt") for text in contents.remarks]
    if doubts := " ".join(f"{words} {listed(group)}." for words, group in groups.items() if group):
        link = tag("a", "See the checks.", href="#checks")
        said.append(tag("p", doubts, " ", link, class_=f"notice {'bad' if failed else 'doubt'}"))
    said += [tag("p", sentence(one.message), class_="notice doubt") for one in contents.cautions]
    caveats = caveats_of([*runs, *(spread.ensemble for spread in spreads)])
    return [*said, *(tag("p", caveat, class_="notice") for caveat in caveats)]


def first_notes(contents: Contents) -> list[Markup]:
    """What was assumed or converted for the runs, and what explains their odd turns."""
    about: dict[str, list[str]] = {}
    for name, run in zip(contents.names, contents.runs):
        for note in _notes(run)[:_FIRST_NOTES]:
            about.setdefault(note, []).append(name)
    return [tag("p", f"Note on {listed(names)}: {note}", class_="aside") for note, names in about.items()]


def policy_cards(contents: Contents) -> list[Markup]:
    cards = []
    for name, run in zip(contents.names, contents.runs):
        if isinstance(run, Result):
            settings = in_words(run.scenario, run.series if run.is_whole else None)
            cards.append(
                _policy_card(name, f"{run.label}, run by define {run.version}", run.scenario, run.toml, settings)
            )
        else:
            about = f"A table of {spans(run.years)} without its scenario, so its policies are not known."
            cards.append(tag("article", tag("h3", name), tag("p", about)))
    for spread in contents.spreads:
        ensemble = spread.ensemble
        source = f"{ensemble.label}, {ensemble.members:,} runs with seed {ensemble.about['seed']}"
        cards.append(
            _policy_card(spread.heading, source, spread.scenario, ensemble.about["scenario"], in_words(spread.scenario))
        )
    return cards


def _policy_card(name: str, source: str, scenario: Scenario, toml: str, settings: Sequence[Statement]) -> Markup:
    own = [f'It has its own model files, in the folder "{layer.name}".' for layer in scenario.own_layers]
    changes = [*own, *plain_changes(scenario, settings)]
    exact = [tag("code", text) for text in scenario.changes()]
    return tag(
        "article",
        tag("h3", name),
        tag("p", without_old_start(scenario.description, scenario.overrides)),
        _items(changes) or tag("p", "It changes nothing in the model."),
        tag("p", f"{scenario.model.title}, {spans(scenario.years)}; {source}", class_="aside"),
        tag("details", tag("summary", "Formulas and scenario file"), _items(exact), tag("pre", toml)),
    )


def check_cards(contents: Contents) -> list[Markup]:
    cards = [_checks(run, contents.names[n], contents.verdicts.get(n)) for n, run in enumerate(contents.runs)]
    return [*cards, *map(_ensemble_checks, contents.spreads)]


def _checks(run: Run, name: str, verdict: Verdict | None) -> Markup:
    parts = [_items(_warnings(run), "notice doubt")]
    if verdict is None or not verdict.checks:
        why = "The model has no matrix or identity" if verdict else "This is not a whole result, so there is nothing"
        parts.append(tag("p", f"{why} to check."))
    else:
        table = verdict.table
        rows = [
            [*row[:-1], tag("span", row[-1], class_="fails" * (n in table.failing))] for n, row in enumerate(table.rows)
        ]
        parts.append(as_html(replace(table, cells=rows)))
        parts.append(_items(verdict.failures(), "notice bad"))
    if isinstance(run, Result) and run.is_whole:
        for title, years in run.events.items():
            if years:
                late = f" (not meaningful after {run.meaningful_until})" * (years[-1] > run.meaningful_until)
                parts.append(tag("p", f"{title}: {spans(years)}{late}."))
        if absent := [title for title, years in run.events.items() if not years]:
            parts.append(tag("p", f"None of these ever happens in this run: {'; '.join(absent)}.", class_="aside"))
    parts.append(_items([f"Note: {note}" for note in _notes(run)[_FIRST_NOTES:]], "aside"))
    if rest := list(map(str, run.excursions)):
        parts.append(tag("details", tag("summary", "Each value that leaves its range"), _items(rest, "aside")))
    return tag("article", tag("h3", name), *parts)


def _ensemble_checks(spread: Spread) -> Markup:
    warnings = _items(_warnings(spread.ensemble, "error"), "notice doubt")
    notes = _items([f"Note: {note}" for note in spread.ensemble.notes], "aside")
    return tag("article", tag("h3", spread.heading), warnings or tag("p", "There is no warning about its runs."), notes)


def _notes(run: Run) -> list[str]:
    """A run's notes, without those on trends in the last year, which the findings already give."""
    return sentences((one for one in run.diagnostics if one.code not in (STILL_RISING.code, REBOUND.code)), "note")


def _warnings(result: Assessed, *also: str) -> list[str]:
    return [sentence(one.message) for one in result.diagnostics if one.level in ("warning", *also)]


def _items(texts: Sequence[str], class_: str = "") -> Markup:
    """A list, of which all but the start is folded away. Nothing if it is empty."""
    shown, rest = ([tag("li", text) for text in part] for part in (texts[:_MOST_ITEMS], texts[_MOST_ITEMS:]))
    more = tag("details", tag("summary", f"and {len(rest)} more"), tag("ul", *rest), class_="more") if rest else ""
    return tag("div", tag("ul", *shown), more, class_=class_) if texts else joined([])
