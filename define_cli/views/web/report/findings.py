"""The sentences with which a report opens. They are computed from the runs' meaningful years only."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from define_cli.analysis.compare.scenario_changes import first_year_apart
from define_cli.analysis.panels import Curve, Panel, change
from define_cli.engine.checks.clock import REBOUND, STILL_RISING
from define_cli.errors import all_of, aside, noun, spans
from define_cli.markup import Markup, joined, tag
from define_cli.numbers import change_unit, figures, followed_by, shown_unit
from define_cli.result.result import Result
from define_cli.result.studies.ensemble import chance_doubt, chance_figure
from define_cli.views.web.readings import collapse_in_words, quantile_name, value_in
from define_cli.views.web.report.contents import Contents, Spread

_MOST_OUTCOMES = 3  # in one sentence
_MOST_COMPARED = 4  # runs that get a sentence each; the table has all
_MOST_DETOURS = 2
_YEARS_TO_ACT = 5  # a comparison sooner than this after a policy's start says little of the policy
_NOTABLE = 0.02  # a passing effect is told if it reaches this share of the base's level


def findings(contents: Contents) -> list[Markup]:
    said = [*_losses_of_meaning(contents)]
    for n in range(min(len(contents.runs), _MOST_COMPARED + 1)):
        comparable = n and _same_model(contents, n)
        said.append(_comparison(contents, n) if comparable else _course(contents, n))
    said += [*_unsettled(contents), *_events(contents)]
    said += [_range(spread, contents.years) for spread in contents.spreads]
    return [text for text in said if text]


def _losses_of_meaning(contents: Contents) -> Iterator[Markup]:
    """A sentence for each run that loses its meaning in the years shown, and each ensemble whose median does."""
    for n, collapse in contents.losses.items():
        run, year = contents.runs[n], contents.table_years[-1]
        missing = f". There is no result for {year}" * (year > run.meaningful_until)
        yield _lost(
            f"In {contents.names[n]}, {collapse_in_words(collapse, run.model)}", collapse.values["cause"] + missing
        )
    for spread in contents.spreads:
        fan = spread.fan
        year = min(fan.years[-1], max(contents.years or fan.years))
        if year in fan.years and fan.meaningful_until < year:
            lead = f"The median of {spread.name} is not meaningful from {fan.meaningful_until + 1}"
            yield _lost(lead, f"by {year}, {fan.losses_in_words(year, 'its runs')}")


def _lost(lead: str, why: str) -> Markup:
    return joined([tag("b", f"{lead}:", class_="lost"), f" {why}."])


def _same_model(contents: Contents, n: int) -> bool:
    """Whether run `n` has the first run's model. A difference between two models is no effect of a policy."""
    base, other = contents.runs[0].model, contents.runs[n].model
    return base is None or other is None or (base.title, base.base_year) == (other.title, other.base_year)


def _curves(panels: Sequence[Panel], n: int) -> list[tuple[Panel, Curve]]:
    return [(panel, curve) for panel in panels for curve in panel.curves if curve.run == n]


def _sound_years(curve: Curve, contents: Contents) -> list[int]:
    """The years in which a curve has a meaningful value, up to the last that the tables show."""
    last = min(curve.meaningful_until, contents.table_years[-1])
    return [year for year, value in zip(curve.years, curve.values.tolist()) if year <= last and math.isfinite(value)]


def _course(contents: Contents, n: int) -> Markup:
    """A sentence on one run's headline values in its last year, beside those of its first year."""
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
    when = f"{years[-1]}" + " (the last year before its collapse)" * _is_cut_short(years[-1], contents, [n])
    return joined([f"In {when}, ", tag("b", contents.names[n]), f" has {all_of(clauses)}."])


def _comparison(contents: Contents, n: int) -> Markup:
    """A sentence on how run `n` differs from the first run: in the last year, and on the way there."""
    pairs = [
        (panel, curve, change(panel.curves[0], curve))
        for panel, curve in _curves(contents.headlines, n)
        if panel.curves[0].run == 0
    ]
    years = _sound_years(pairs[0][2], contents) if pairs else []
    if not years:
        return _course(contents, n)
    name, base, year = tag("b", contents.names[n]), contents.names[0], years[-1]
    start = _policy_start(contents, n)
    is_early = start is not None and year < start + _YEARS_TO_ACT
    if is_early and _is_cut_short(year, contents, [0, n]):
        why = f"the comparison holds only until {year}, too soon to show a policy that starts in {start}"
        return joined([name, f" cannot be compared with {base}: {why}."])
    too_soon = f" That is too soon to show the effects of a policy that starts in {start}." * is_early
    if not any(np.nan_to_num(gap.within(years).values).any() for _, _, gap in pairs):
        if is_early:
            return joined([name, f" is compared with {base} only up to {year}.{too_soon}"])
        return joined([name, f" does not differ from {base} in the headline figures, up to {year}."])
    told = [pair for pair in pairs if not is_early or value_in(pair[2], year)] or pairs
    clauses = [_effect(panel, curve, value_in(gap, year), year) for panel, curve, gap in told[:_MOST_OUTCOMES]]
    detours = [text for panel, _, gap in pairs if (text := _detour(panel, gap.within(years)))][:_MOST_DETOURS]
    when = f"{year}" + " (the last year before a collapse)" * _is_cut_short(year, contents, [0, n])
    on_the_way = f" On the way it {all_of(detours)}." if detours else ""
    return joined([f"In {when}, compared with {base}, ", name, f" {all_of(clauses)}.{on_the_way}{too_soon}"])


def _policy_start(contents: Contents, n: int) -> int | None:
    """The first year in which a run's policy is not that of the first run; None if that is not known."""
    base, other = contents.runs[0], contents.runs[n]
    if isinstance(base, Result) and isinstance(other, Result):
        return first_year_apart(base.scenario, other.scenario)
    return other.policy_start


def _effect(panel: Panel, curve: Curve, gap: float, year: int) -> str:
    if not math.isfinite(gap):
        return f"cannot be compared on {_noun(panel)}"
    level = figures([value_in(curve, year)], panel.unit)[0]
    if not gap:
        return f"leaves {_noun(panel)} at {_amount(level, panel.unit)}"
    return f"{_verb(gap)} {_noun(panel)} by {_size(gap, panel.unit, level)} (to {level}{_percent_sign(panel.unit)})"


def _detour(panel: Panel, gap: Curve) -> str:
    """A clause on an effect that the last year hides, since it has the other sign or is over twice as large."""
    values = np.nan_to_num(gap.values)
    hidden = np.where((values * values[-1] < 0) | (np.abs(values) > 2 * abs(values[-1])), values, 0.0)
    peak = int(np.abs(hidden).argmax())
    year, size = gap.years[peak], float(hidden[peak])
    if not size or abs(size) < _NOTABLE * abs(value_in(panel.curves[0], year)):
        return ""
    return f"{_verb(size)} {_noun(panel)} by up to {_size(size, panel.unit)} (in {year})"


def _unsettled(contents: Contents) -> Iterator[Markup]:
    """What has not settled when the runs end, so that the last year's figures are not taken for the outcome."""
    clauses: dict[tuple[str, str, int | None], list[str]] = {}
    for name, run in list(zip(contents.names, contents.runs))[: _MOST_COMPARED + 1]:
        for note in () if run.collapse else run.diagnostics:
            unit, values = run.unit(note.name) if note.name in run else "", note.values
            if note.code == STILL_RISING.code:
                heading, clause = "still rising", f"by {_size(values['rate'], unit)} a year"
            elif note.code == REBOUND.code:
                low, last = figures([values["low"], values["last"]], unit)
                heading, clause = "up again", f"from {low} in {values['low_year']} to {_amount(last, unit)}"
            else:
                continue
            clauses.setdefault((run.title(note.name), heading, note.year), []).append(f"{clause} in {name}")
    for (title, heading, year), each in clauses.items():
        yield joined([tag("b", f"{title} {heading} in {year}, when the runs end:"), f" {'; '.join(each)}."])


def _events(contents: Contents) -> Iterator[Markup]:
    """Each of the model's events, such as a bailout, that happens in some run, with the runs that are spared it.

    Years before a window count too: what began earlier must not seem to begin with it.
    """
    results = dict(list(contents.results.items())[: _MOST_COMPARED + 1])
    end = max((result.years[-1] for result in results.values()), default=0)
    last = min(end, contents.window[-1]) if contents.window else end
    for title in dict.fromkeys(title for result in results.values() for title in result.events):
        clauses, happens = [], False
        for n, result in results.items():
            if title in result.events:
                until = min(result.meaningful_until, last)
                years = [year for year in result.events[title] if year <= until]
                happens |= bool(years)
                never = "never" if until == end else f"not by {until}" + " (later years are not known)" * (until < last)
                clauses.append(f"{_years_in_words(years, until) if years else never} in {contents.names[n]}")
        if happens:
            yield joined([tag("b", f"{title}:"), f" {'; '.join(clauses)}."])


def _years_in_words(years: Sequence[int], last: int) -> str:
    """Years in words. A stretch that lasts until the last year shown reads "from 2030", since it may go on."""
    if len(years) == last - years[0] + 1:
        return f"from {years[0]}"
    text = spans(years)
    return text if text.count(",") < 2 else f"{len(years)} of the years {years[0]}-{years[-1]}"


def _range(spread: Spread, years: Sequence[int]) -> Markup:
    """A sentence on the range of an ensemble's first variable in the last year, and on its probabilities."""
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
                point = "median" if low == 0.5 else f"{quantile_name(low)} quantile"
                text += f"has a {point} of {_amount(values[0], panel.unit)}"
            else:
                ends = f"{values[0]} and {_amount(values[-1], panel.unit)}"
                text += f"lies between {ends} in {100 * (high - low):g}% of them"
                text += f" (median {values[ensemble.quantiles.index(0.5)]})" if 0.5 in ensemble.quantiles else ""
    chances = [
        joined(
            [
                " The probability of ",
                found.get("words") or tag("code", found["test"]),
                f" is {chance_figure(found)}{aside(chance_doubt(found))}.",
            ]
        )
        for found in ensemble.probabilities[:_MOST_OUTCOMES]
    ]
    return joined(
        [f"Over {ensemble.members:,} runs of ", tag("b", spread.name), f"{text}.", *chances] if text else chances
    )


def _is_cut_short(year: int, contents: Contents, places: Sequence[int]) -> bool:
    """Whether one of these runs loses its meaning right after `year`, and before the last year shown."""
    last = contents.table_years[-1]
    return any(contents.runs[n].meaningful_until == year and contents.has_collapsed(n, last) for n in places)


def _noun(panel: Panel) -> str:
    """A title in the middle of a sentence. "CO2 emissions" and a formula keep their capitals."""
    return panel.title if panel.title == panel.name else noun(panel.title)


def _verb(gap: float) -> str:
    return "raises" if gap > 0 else "lowers"


def _percent_sign(unit: str) -> str:
    return "%" * shown_unit(unit).startswith("%")


def _amount(figure: str, unit: str) -> str:
    return followed_by(figure, shown_unit(unit))


def _size(gap: float, unit: str, like: str = "") -> str:
    named = "percentage points" if change_unit(unit) == "pp" else shown_unit(unit)
    return followed_by(figures([abs(gap)], unit, 2, like=like)[0], named)
