"""What `ensemble` shows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from define_cli.numbers import PAST_MEANING, change_unit, figures, shown_unit
from define_cli.result.studies.ensemble import Ensemble, chance_doubt, chance_in_words
from define_cli.result.studies.study import Measure
from define_cli.table import Table
from define_cli.views.terminal.page import Page


def show_ensemble(page: Page, ensemble: Ensemble, years: Sequence[int]) -> None:
    about = ensemble.about
    counts = [(ensemble.caption, about["troubles"])]
    page.title(f"{ensemble.caption}: {ensemble.members:,} members, seed {about['seed']}", ensemble)
    for year in years:
        _show_quantiles(page, ensemble, ensemble.levels, year, counts)
    if ensemble.base:
        counts.append((ensemble.base_caption, about["base_troubles"]))
    if ensemble.effects:
        page.heading(f"Effect: {ensemble.caption} minus {ensemble.base_caption}, on the same draws")
        for year in years:
            _show_quantiles(page, ensemble, ensemble.effects, year, counts)
    for table in ensemble.outcome_table(), ensemble.outcome_table(effect=True):
        if table.cells:
            page.line()
            page.table(table)
    page.line()
    for answer in ensemble.probabilities:
        page.line(f"P({answer['test']}) = {chance_in_words(answer, 1)}", "bold", hang=2)
        if answer["base"]:
            page.line(f"in {ensemble.base_caption} = {chance_in_words(answer['base'], 1)}", indent=2, hang=2)
    if any(answer["standard_error"] and not chance_doubt(answer) for answer in ensemble.probabilities):
        page.line(
            "± is one standard error, from sampling alone. It does not say how right the model or its ranges are."
        )
    for caption, own in counts:
        page.line(f"Members{f' of {caption}' if ensemble.base else ''}: {troubles(own)}", hang=2)
    if any(own["broke_down"] for _, own in counts):
        page.line("A year's quantiles are those of the members still running then.")
    error = about["rank_error"]
    page.line(f"Quantiles are within {100 * error:.2g} percentiles of exact." if error else "Quantiles are exact.")


def troubles(counts: Mapping[str, Any]) -> str:
    """The counts of `FailureCounts.to_dict` in words."""
    outside = f"{counts['out_of_range']:,} left a meaningful range"
    if soft := counts["only_soft_ranges"]:
        outside += f" ({counts['lost_meaning']:,} lost their meaning, {soft:,} left only ranges that do not end it)"
    elif counts["lost_meaning"]:
        outside += " and lost their meaning"
    failed = f", {counts['inconsistent']:,} failed the redundant equation" * counts["has_identities"]
    unbalanced = " The accounts of a single run FAIL." * bool(counts["unbalanced"])
    return f"{counts['broke_down']:,} broke down, {outside}{failed}.{unbalanced}"


def _show_quantiles(
    page: Page,
    ensemble: Ensemble,
    measures: Mapping[str, Measure],
    year: int,
    counts: Sequence[tuple[str, Mapping[str, Any]]],
) -> None:
    """Show one year's table. `counts` has the caption and the failure counts of each scenario behind it."""
    effect, column = measures is ensemble.effects, ensemble.years.index(year)
    rows = []
    for name, measure in measures.items():
        unit = (change_unit if effect else shown_unit)(measure.unit)
        label = ", ".join(filter(None, [measure.title, unit]))
        cells = figures(measure.values[:, column], measure.unit, signed=effect)
        rows.append([label, name if name != measure.title else "", *cells])
    past = [
        f"{own['past_meaning'][column]:,} of the members" + f" of {caption}" * effect
        for caption, own in counts
        if own["past_meaning"][column]
    ]
    title = f"{'Effect' if effect else 'Quantiles'} in {year}{PAST_MEANING * bool(past)}"
    notes = [f"{PAST_MEANING} These include {' and '.join(past)} that had lost their meaning by {year}."] * bool(past)
    page.line()
    page.table(Table([title, "Name", *(f"{100 * level:g}%" for level in ensemble.quantiles)], rows, notes, words=2))


def ensemble_rows(ensemble: Ensemble) -> Iterator[list[object]]:
    yield ["variable", "measure", "unit", "year", *(f"q{level:g}" for level in ensemble.quantiles)]
    for kind, measures in ("level", ensemble.levels), ("effect", ensemble.effects):
        for name, measure in measures.items():
            for year, values in zip(ensemble.years, measure.values.T.tolist()):
                yield [name, kind, measure.unit, year, *values]
    for outcome in ensemble.outcomes:
        for kind, found in ("level", outcome), ("effect", outcome["effect"]):
            for key, suffix in {"quantiles": "", "mean_above": ", mean above"}.items() if found else ():
                yield [outcome["formula"], kind + suffix, outcome["unit"], "", *found[key].values()]
