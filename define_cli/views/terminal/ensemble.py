"""What `ensemble` shows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from define_cli.result.ensemble import Ensemble
from define_cli.result.studies import Measure
from define_cli.views.numbers import change_unit, figures, shown_unit
from define_cli.views.terminal.page import Page

if TYPE_CHECKING:
    pass


def show_ensemble(page: Page, ensemble: Ensemble, years: Sequence[int]) -> None:
    about = ensemble.about
    page.heading(f"{ensemble.label}: {ensemble.members:,} members, seed {about['seed']}")
    for year in years:
        page.line()
        _show_quantiles(page, ensemble, ensemble.levels, year, f"Quantiles in {year}")
    if ensemble.effects:
        page.heading(f"Effect: {ensemble.label} minus {ensemble.base}, on the same draws")
        for year in years:
            page.line()
            _show_quantiles(page, ensemble, ensemble.effects, year, f"Effect in {year}")
    page.line()
    for answer in ensemble.probabilities:
        page.line(f"P({answer['test']}) {_probability(answer)}", "bold", hang=2)
        if answer["base"]:
            page.line(f"in {ensemble.base} {_probability(answer['base'])}", indent=2, hang=2)
    for label, counts in (ensemble.label, about["troubles"]), (ensemble.base, about["base_troubles"]):
        if counts:
            page.line(f"Members{f' of {label}' if ensemble.base else ''}: {troubles(counts)}", hang=2)
    if about["troubles"]["broke_down"] or (about["base_troubles"] or {}).get("broke_down"):
        page.line("A year's quantiles are those of the members still running then.")
    error = about["rank_error"]
    page.line(f"Quantiles are within {100 * error:.2g} percentiles of exact." if error else "Quantiles are exact.")


def troubles(counts: Mapping[str, Any]) -> str:
    return (
        f"{counts['broke_down']:,} broke down, {counts['out_of_range']:,} left a meaningful range, "
        f"{counts['inconsistent']:,} failed the redundant equation."
    )


def _show_quantiles(page: Page, ensemble: Ensemble, measures: Mapping[str, Measure], year: int, title: str) -> None:
    effect = measures is ensemble.effects
    rows = [
        [
            measure.title,
            (change_unit if effect else shown_unit)(measure.unit),
            *figures(measure.values[:, ensemble.years.index(year)], measure.unit, signed=effect),
        ]
        for measure in measures.values()
    ]
    page.table([title, "Unit", *(f"{100 * share:g}%" for share in ensemble.quantiles)], rows, words=2)


def _probability(answer: Mapping[str, Any]) -> str:
    if answer["probability"] is None:
        return "is not known: no member has the values."
    text = f"= {answer['probability']:.4g}, standard error {answer['standard_error']:.2g}"
    if answer["probability"] in (0, 1):
        text += f" (it holds in {'every' if answer['holds'] else 'no'} member)"
    if answer["unknown"]:
        low, high = answer["bounds"]
        text += f"; {low:.4g} to {high:.4g} with the {answer['unknown']:,} members that have no value"
    if outside := answer["holds_out_of_range"]:
        text += f"; {outside:,} of the {answer['holds']:,} members in which it holds left a meaningful range"
    return text + "."


def ensemble_rows(ensemble: Ensemble) -> Iterator[list[object]]:
    yield ["variable", "measure", "unit", "year", *(f"q{share:g}" for share in ensemble.quantiles)]
    for kind, measures in ("level", ensemble.levels), ("effect", ensemble.effects):
        for name, measure in measures.items():
            for year, values in zip(ensemble.years, measure.values.T.tolist()):
                yield [name, kind, measure.unit, year, *values]
