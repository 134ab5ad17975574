"""Scores a scenario against its [[data]], and estimates inputs from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from define_cli.analysis.batch.settings import check_range, find_varied_input, with_values
from define_cli.analysis.fitting import doubts
from define_cli.analysis.fitting.distribution import JointNormal
from define_cli.analysis.fitting.fit import Estimate, Fit, SeriesScore
from define_cli.analysis.fitting.misses import FittedSeries, Misses, Unknown
from define_cli.analysis.fitting.scores import counted_years, score
from define_cli.analysis.fitting.search import search
from define_cli.analysis.query import READS_PAST_MEANING
from define_cli.diagnostics import Code, Diagnostic
from define_cli.errors import DefineError, InputError, argument, listed, spans
from define_cli.result.result import Result, run_until_breakdown
from define_cli.result.studies.study import study_fields
from define_cli.scenario.entries.data import DataSeries
from define_cli.scenario.entries.draws import DrawColumn, DrawTable, tables_of
from define_cli.scenario.scenario import Scenario

UNUSED_DATA = Code("unused-data", "warning", "A series of data has no value in the years to score, or to hold out.")
MOVED_START = Code("moved-start", "note", "An input's value is outside its range, so the search starts at the edge.")
LATE_BREAKDOWN = Code("late-breakdown", "warning", "The run breaks down after the years that were fitted or scored.")
_LARGEST = 1e60
Range = tuple[float, float] | None


class _Estimated(NamedTuple):
    """The estimates. `scenario` is set to them, but does not yet have the `draws` and `caveats`."""

    scenario: Scenario
    estimates: Mapping[str, Estimate] = {}
    correlation: Mapping[str, dict[str, float | None]] = {}
    persistence: Mapping[DataSeries, float] = {}
    draws: Mapping[str, tuple[float, ...]] = {}
    caveats: Sequence[str] = ()
    diagnostics: Sequence[Diagnostic] = ()


def fit_scenario(scenario: Scenario, vary: Mapping[str, Range], until: int | None, seed: int) -> Fit:
    if seed < 0:
        raise InputError(f"{argument('seed')} must be 0 or more, not {seed}.")
    whole, diagnostics = _samples(scenario, until)
    last = scenario.end if until is None else until
    samples = [FittedSeries(series, [year for year in years if year <= last]) for series, years in whole]
    fitted_years = sorted({year for one in samples for year in one.years})
    if not fitted_years:
        first = min(one.years[0] for one in whole)
        raise InputError(f"{argument('until')} {until} leaves no data to fit: they begin in {first}.")
    unknowns = [_unknown(scenario, name, bounds, diagnostics) for name, bounds in vary.items()]
    steering = list(doubts.of_steering(scenario, whole, bool(unknowns)))
    found, before = _Estimated(scenario), None
    if unknowns:
        started = with_values(scenario, [one.varied for one in unknowns], [one.start for one in unknowns])
        with np.errstate(all="ignore"):
            found = _estimate(started, unknowns, [one for one in samples if one.years], seed)
        before = _run_if_possible(replace(started, end=max(scenario.years[1], *(one.years[-1] for one in whole))))
    run, breakdown = run_until_breakdown(found.scenario)
    if breakdown and run.years[-1] < fitted_years[-1]:
        raise breakdown
    if unknowns and not found.estimates:
        raise InputError("the run is too far from the data for a search to begin. Start from other values.")
    against = [*steering, *found.diagnostics, *doubts.of_units(run, whole)]
    diagnostics += [*against, *run.diagnostics]
    if breakdown:
        diagnostics.append(LATE_BREAKDOWN(str(breakdown).splitlines()[0], year=run.years[-1] + 1))
    if run.collapses_by(last_scored := max(one.years[-1] for one in whole)):
        text = f"the data reach {last_scored}, but the run is meaningful only until {run.meaningful_until}."
        diagnostics.append(READS_PAST_MEANING(text, year=last_scored))
    base_year, scores = scenario.model.base_year, []
    for (series, years), (_, all_years) in zip(samples, whole):
        scores.append(
            SeriesScore(
                series.target,
                series.label,
                run.unit(series.target),
                *score(run, series, years, base_year),
                before=score(before, series, years, base_year) if before else None,
                held_out=None if until is None else score(run, series, all_years[len(years) :], until),
                persistence=found.persistence.get(series),
            )
        )
    fitted = _fitted(found, fitted_years, against) if unknowns else scenario
    credited = study_fields(scenario, diagnostics)
    credited["sources"] = [*dict.fromkeys([*credited["sources"], *(one.source for one, _ in whole if one.source)])]
    return Fit(
        **credited,
        scenario=fitted,
        run=run,
        years=fitted_years,
        until=until,
        seed=seed,
        series=scores,
        estimates=dict(found.estimates),
        correlation=dict(found.correlation),
    )


def _samples(scenario: Scenario, until: int | None) -> tuple[list[FittedSeries], list[Diagnostic]]:
    """The series that have data in the run's years, and warnings of those that have none."""
    if not scenario.data:
        raise InputError(
            f"{scenario.label} has no data to be held against. Add a [[data]] table with a target, and a file and a "
            'column or a path, as the shipped scenario "hindcast" has.'
        )
    for series in scenario.data:
        sizes = [max(abs(value) for _, value in series.points) or 1.0, series.sd or 1.0]
        if not all(1 / _LARGEST < size < _LARGEST for size in sizes):
            raise InputError(
                f'the data or the "sd" for {series.target} are too large or small to square. Rescale them.'
            )
    samples = [FittedSeries(series, counted_years(scenario, series)) for series in scenario.data]
    found = [
        UNUSED_DATA(
            f"the data for {series.target} are for {spans(year for year, _ in series.points)}, and none falls in the "
            f"years that the run computes, {spans(scenario.years[1:])}.",
            series.target,
        )
        for series, years in samples
        if not years
    ]
    if len(found) == len(samples):
        raise InputError(f"there is nothing to score: {found[0].message}")
    samples = [one for one in samples if one.years]
    if until is not None and all(one.years[-1] <= until for one in samples):
        found.append(UNUSED_DATA(f"{argument('until')} {until} holds nothing out: the run has no later data."))
    return samples, found


def _unknown(scenario: Scenario, name: str, given: Range, diagnostics: list[Diagnostic]) -> Unknown:
    """An input to estimate. Without a `given` range, a free input is bounded by its meaningful range."""
    varied, low, high = find_varied_input(scenario, name), -math.inf, math.inf
    if varied.shocks:
        amounts = {scenario.shocks[n].amount for n in varied.shocks}
        value = float(np.mean(list(amounts)))
    else:
        quantity = scenario.model.quantities[name]
        value = scenario.calibration.get(name, quantity.value or 0.0)
        if not quantity.soft_range and quantity.at_least < quantity.at_most:
            low, high = quantity.at_least, quantity.at_most
    if given:
        low, high = given
        check_range(name, low, high)
        diagnostics += varied.warnings(scenario, given)
    if (start := min(max(value, low), high)) != value:
        diagnostics.append(MOVED_START(f"{name} = {value:g} is outside its range, so it starts at {start:g}.", name))
    return Unknown(varied, start, low, high, bool(given))


def _run_if_possible(scenario: Scenario) -> Result | None:
    try:
        return run_until_breakdown(scenario)[0]
    except DefineError:
        return None


def _estimate(
    scenario: Scenario, unknowns: Sequence[Unknown], samples: Sequence[FittedSeries], seed: int
) -> _Estimated:
    """Estimate the inputs. If the run breaks down at every start, the scenario is returned as it is."""
    # A held series would seem to have no error, and take all the weight. If all are held, no input moves any.
    free = [one._replace(years=sorted({*one.years} - {*doubts.held_years(scenario, one)})) for one in samples]
    problem = Misses(scenario, unknowns, [one for one in free if one.years] or samples)
    if (found := search(problem, seed)) is None:
        return _Estimated(scenario)
    best, spread, names = found.best, JointNormal.around(found.best), [one.varied.name for one in unknowns]
    has_error = best.identified & found.known
    estimates = {
        one.varied.name: Estimate(
            float(value),
            float(error) if is_known else None,
            float(classical) if is_known else None,
            one.start,
            one.varied.unit,
            one.varied.title,
        )
        for one, value, error, classical, is_known in zip(unknowns, best.x, spread.errors, spread.classical, has_error)
    }
    correlation = {
        name: {other: float(value) if a and b else None for other, value, b in zip(names, row, has_error)}
        for name, row, a in zip(names, spread.correlation, has_error)
    }
    diagnostics = list(doubts.of_estimates(found, spread))
    draws, is_shock = {}, np.array([bool(one.varied.shocks) for one in unknowns])
    if found.known and spread.errors[~is_shock].any():
        rows = spread.draws(is_shock, seed)
        draws = {name: tuple(column.tolist()) for name, column in zip(names, rows.T) if np.ptp(column) > 0}
        diagnostics += doubts.of_draws(spread, rows)
    caveats = []
    if unsure := [name for name, is_known in zip(names, has_error) if not is_known]:
        caveats.append(f"The data did not determine {listed(unsure)}, so any band leaves out the doubt about that.")
    if sizes := [name for name, held in zip(names, is_shock & has_error) if held]:
        caveats.append(f"The estimated size of {listed(sizes)} is not drawn, so any band leaves out its error.")
    persistence = {one.series: value for one, value in zip(problem.samples, spread.persistence)}
    at_estimates = with_values(scenario, [one.varied for one in unknowns], best.x.tolist())
    return _Estimated(at_estimates, estimates, correlation, persistence, draws, caveats, diagnostics)


def _fitted(found: _Estimated, years: Sequence[int], against: Sequence[Diagnostic]) -> Scenario:
    """The fitted scenario. A caveat names the codes of the warnings `against` the fit, since the file outlives them."""
    codes = listed(dict.fromkeys(one.code for one in against))
    warned = [f"The fit of {listed(found.estimates)} came with warnings ({codes})."] * bool(against)
    scenario = found.scenario
    targets = listed(dict.fromkeys(series.target for series in scenario.data if series in found.persistence))
    origin = f"Fitted to {targets} in {spans(range(years[0], years[-1] + 1))}"
    taken = {*scenario.model.quantities, *(table.name for table in tables_of(scenario.uncertainty))}
    name = next(name for n in range(1, len(taken) + 2) if (name := f"estimates {n}".removesuffix(" 1")) not in taken)
    table = DrawTable(name, origin, tuple(sorted(found.draws)))
    return replace(
        scenario,
        description=f"{scenario.label} with estimates of {listed(found.estimates)}. {origin}.",
        uncertainty={**scenario.uncertainty, **{key: DrawColumn(table, rows) for key, rows in found.draws.items()}},
        own_caveats=(*scenario.own_caveats, *found.caveats, *warned),
        fitted_until=years[-1],
    )
