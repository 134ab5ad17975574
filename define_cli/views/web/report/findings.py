"""The sentences with which a report opens. Each is computed from the runs, and none reaches past their meaning."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from define_cli.analysis.panels import Curve, Panel, change
from define_cli.errors import spans
from define_cli.views.numbers import change_unit, figures, shown_unit
from define_cli.views.web.charts import chance, chance_doubts, quantile_name, value_in
from define_cli.views.web.markup import Markup, joined, tag
from define_cli.views.web.report.contents import Contents, Spread

_MOST_OUTCOMES = 3  # in one sentence
_MOST_COMPARED = 4  # runs that get a sentence each; the table has all
_MOST_DETOURS = 2
_NOTABLE = 0.02  # a passing effect is told if it reaches this share of the base's level


def findings(contents: Contents) -> list[Markup]:
    said: list[Markup] = []
    for n in range(min(len(contents.runs), _MOST_COMPARED + 1)):
        comparable = n and _same_model(contents, n)
        said.append(_comparison(contents, n) if comparable else _course(contents, n))
    said += _events(contents)
    said += [_range(spread, contents.years) for spread in contents.spreads]
    return [text for text in said if text]


def _same_model(contents: Contents, n: int) -> bool:
    """Between two models a difference is no effect of a policy, so it is not told as one."""
    base, other = contents.runs[0].model, contents.runs[n].model
    return base is None or other is None or (base.title, base.base_year) == (other.title, other.base_year)


def _curves(panels: Sequence[Panel], n: int) -> list[tuple[Panel, Curve]]:
    return [(panel, curve) for panel in panels for curve in panel.curves if curve.run == n]


def _sound_years(curve: Curve, contents: Contents) -> list[int]:
    """The years in which a curve has a meaningful value, up to the last that the tables show."""
    last = min(curve.meaningful_until, contents.table_years[-1])
    return [year for year, value in zip(curve.years, curve.values.tolist()) if year <= last and math.isfinite(value)]


def _course(contents: Contents, n: int) -> Markup:
    """Where one run goes, from its first year to its last."""
    shown = _curves(contents.headlines, n)[:_MOST_OUTCOMES]
    years = _sound_years(shown[0][1], contents) if shown else []
    if not years:
        return Markup()
    clauses = []
    for panel, curve in shown:
        start, end = figures([value_in(curve, years[0]), value_in(curve, years[-1])], panel.unit)
        course = _amount(end, panel.unit) + (
            "" if start == end or not value_in(curve, years[0]) else f" ({start} in {years[0]})"
        )
        clauses.append(f"{_noun(panel)} of {course}")
    when = _when(years[-1], contents, "its last meaningful year")
    return joined([f"In {when}, ", tag("b", contents.names[n]), f" has {_all_of(clauses)}."])


def _comparison(contents: Contents, n: int) -> Markup:
    """What a run changes from the first: at the end, and on the way."""
    pairs = [
        (panel, curve, change(panel.curves[0], curve))
        for panel, curve in _curves(contents.headlines, n)
        if panel.curves[0].run == 0
    ]
    years = _sound_years(pairs[0][2], contents) if pairs else []
    if not years:
        return _course(contents, n)
    name, base, year = tag("b", contents.names[n]), contents.names[0], years[-1]
    if not any(np.nan_to_num(gap.within(years).values).any() for _, _, gap in pairs):
        return joined([name, f" does not differ from {base} in the headline figures, up to {year}."])
    clauses = [_effect(panel, curve, value_in(gap, year), year) for panel, curve, gap in pairs[:_MOST_OUTCOMES]]
    detours = [text for panel, _, gap in pairs if (text := _detour(panel, gap.within(years)))][:_MOST_DETOURS]
    when = _when(year, contents, "the last year in which both are meaningful")
    on_the_way = f" On the way it {_all_of(detours)}." if detours else ""
    return joined([f"In {when}, compared with {base}, ", name, f" {_all_of(clauses)}.{on_the_way}"])


def _effect(panel: Panel, curve: Curve, gap: float, year: int) -> str:
    if not math.isfinite(gap):
        return f"cannot be compared on {_noun(panel)}"
    level = figures([value_in(curve, year)], panel.unit)[0]
    if not gap:
        return f"leaves {_noun(panel)} at {_amount(level, panel.unit)}"
    return f"{_verb(gap)} {_noun(panel)} by {_size(gap, panel.unit, level)} (to {level}{_percent_sign(panel.unit)})"


def _detour(panel: Panel, gap: Curve) -> str:
    """An effect that the last year hides: one of the other sign, or one that is more than twice as large."""
    values = np.nan_to_num(gap.values)
    hidden = np.where((values * values[-1] < 0) | (np.abs(values) > 2 * abs(values[-1])), values, 0.0)
    peak = int(np.abs(hidden).argmax())
    year, size = gap.years[peak], float(hidden[peak])
    if not size or abs(size) < _NOTABLE * abs(value_in(panel.curves[0], year)):
        return ""
    return f"{_verb(size)} {_noun(panel)} by up to {_size(size, panel.unit)} (in {year})"


def _events(contents: Contents) -> Iterator[Markup]:
    """Each of the model's events, such as a bailout, that happens in some run, with the runs that are spared it."""
    results = dict(list(contents.results.items())[: _MOST_COMPARED + 1])
    for title in dict.fromkeys(title for result in results.values() for title in result.events):
        clauses, happens = [], False
        for n, result in results.items():
            if title in result.events:
                seen = [
                    year
                    for year in contents.window or result.years
                    if result.years[0] < year <= result.meaningful_until
                ]
                years = [year for year in result.events[title] if year in seen]
                happens |= bool(years)
                never = "never" if len(seen) == len(result.years) - 1 else f"not in {spans(seen) or 'these years'}"
                clauses.append(f"{_years_in_words(years, seen[-1]) if years else never} in {contents.names[n]}")
        if happens:
            yield joined([tag("b", f"{title}:"), f" {'; '.join(clauses)}."])


def _years_in_words(years: Sequence[int], last: int) -> str:
    """What goes on until the last year that is seen is not said to end there."""
    if len(years) == last - years[0] + 1:
        return f"from {years[0]}"
    text = spans(years)
    return text if text.count(",") < 2 else f"{len(years)} of the years {years[0]}-{years[-1]}"


def _range(spread: Spread, years: Sequence[int]) -> Markup:
    """An ensemble's first variable at the end, and its probabilities."""
    ensemble, text = spread.ensemble, ""
    for panel in spread.levels[:1]:
        (curve,) = panel.curves
        last = min(spread.fan.holds_until(0), spread.fan.holds_until(-1), max(years or ensemble.years))
        if held := [year for year in curve.years if year <= last]:
            values = figures(curve.within(held[-1:]).values[:, 0], panel.unit)
            low, high = ensemble.quantiles[0], ensemble.quantiles[-1]
            early = " (many lose their meaning later)" * (last < min(ensemble.years[-1], max(years or ensemble.years)))
            text = f", {_noun(panel)} in {held[-1]}{early} "
            if len(values) == 1:
                text += f"has a {quantile_name(low).lower()} point of {_amount(values[0], panel.unit)}"
            else:
                text += (
                    f"lies between {values[0]} and {_amount(values[-1], panel.unit)} in {100 * (high - low):g}% of them"
                )
                text += f" (median {values[ensemble.quantiles.index(0.5)]})" if 0.5 in ensemble.quantiles else ""
    chances = [
        joined(
            [
                " The probability of ",
                tag("code", found["test"]),
                f" is {chance(found['probability'])}{_aside(chance_doubts(found))}.",
            ]
        )
        for found in ensemble.probabilities[:_MOST_OUTCOMES]
    ]
    return joined(
        [f"Over {ensemble.members:,} runs of ", tag("b", spread.name), f"{text}.", *chances] if text else chances
    )


def _aside(clauses: Sequence[str]) -> str:
    return f" ({'; '.join(clauses)})" if clauses else ""


def _when(year: int, contents: Contents, why: str) -> str:
    cut_short = any(
        run.meaningful_until == year < min(run.years[-1], contents.table_years[-1]) for run in contents.runs
    )
    return f"{year} ({why})" if cut_short else str(year)


def _noun(panel: Panel) -> str:
    """A title in the middle of a sentence. "CO2 emissions" and a formula keep their capitals."""
    is_word = panel.title != panel.name and panel.title[1:2].islower()
    return panel.title[0].lower() + panel.title[1:] if is_word else panel.title


def _verb(gap: float) -> str:
    return "raises" if gap > 0 else "lowers"


def _percent_sign(unit: str) -> str:
    return "%" * shown_unit(unit).startswith("%")


def _amount(figure: str, unit: str) -> str:
    return f"{figure}{'' if _percent_sign(unit) else ' '}{shown_unit(unit)}".strip()


def _size(gap: float, unit: str, like: str = "") -> str:
    named = "percentage points" if change_unit(unit) == "pp" else unit
    return f"{figures([abs(gap)], unit, 2, like=like)[0]} {named}".strip()


def _all_of(clauses: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(clauses[:-1]), clauses[-1]]))
