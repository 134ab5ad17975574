"""The warnings about a fit's scores and estimates."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from define_cli.analysis.batch.settings import UNRESPONSIVE
from define_cli.analysis.fitting.distribution import JointNormal
from define_cli.analysis.fitting.misses import FittedSeries
from define_cli.analysis.fitting.search import Found
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.language.operations import Array, Mask
from define_cli.errors import listed, spans
from define_cli.numbers import percent
from define_cli.result.result import Result
from define_cli.scenario.mistakes.units import DOUBTFUL_SIZE, wrong_unit
from define_cli.scenario.scenario import Scenario

NOT_IDENTIFIED = Code("not-identified", "warning", "The data cannot tell some inputs apart, or say little about one.")
AT_BOUND = Code("at-bound", "warning", "An estimate is at an end of its range.")
STARTS_DISAGREE = Code("starts-disagree", "warning", "Searches from different starts end at different estimates.")
NOT_CONVERGED = Code("not-converged", "warning", "The search for the estimates stopped before it had settled.")
FEW_OBSERVATIONS = Code("few-observations", "warning", "There are too few observations for the inputs to estimate.")
STEERED_SERIES = Code("steered-series", "warning", "A steer or a shock holds the run in years that are scored.")
MISSES_EXCEED_SD = Code("misses-exceed-sd", "warning", 'A fitted series misses by much more than its "sd".')
CURVED_FIT = Code("curved-fit", "warning", "The fit is so far from linear that its errors and draws are rough.")
_INFLATED = 10  # the factor by which the other inputs must widen an error before they are said to hide its input
_FEWEST_SPARE = 6
_FEWEST_YEARS = 15  # in simulations, shorter series with persistent misses got intervals that were too narrow
_CHECKED_DRAWS = 200


def held_years(scenario: Scenario, sample: FittedSeries) -> list[int]:
    """The sample's years in which a steer, or a shock with a path, dictates its target."""
    steers = [steer for steer in scenario.steers if steer.target == sample.series.target]

    def is_held(year: int) -> bool:
        shocks = [shock for shock in scenario.shocks_on(sample.series.target) if shock.active(year)]
        is_on_path = bool(shocks) and shocks[-1].kind == "path" and not shocks[-1].is_relative
        return is_on_path or any(steer.active(year) for steer in steers)

    return list(filter(is_held, sample.years))


def of_steering(scenario: Scenario, samples: Sequence[FittedSeries], estimating: bool) -> Iterator[Diagnostic]:
    for sample in samples:
        if years := held_years(scenario, sample):
            name = sample.series.target
            holder = "a steer" if any(steer.target == name for steer in scenario.steers) else "a shock"
            so = " and tell nothing about the inputs" * estimating
            yield STEERED_SERIES(
                f"{holder} is holding {name} in {spans(years)}, so its misses there are no test of the model{so}. "
                f"Remove it to see how the model itself tracks {name}.",
                name,
                years[0],
            )
    scored, targets = {year for one in samples for year in one.years}, {one.series.target for one in samples}
    others = [steer for steer in scenario.steers if steer.target not in targets and any(map(steer.active, scored))]
    if others:
        names = listed(dict.fromkeys(steer.target for steer in others))
        yield STEERED_SERIES(
            f"the run is steered on {names} in years that are scored, so the score is not that of a forecast.",
            others[0].target,
        )


def of_units(run: Result, samples: Sequence[FittedSeries]) -> Iterator[Diagnostic]:
    """Warn of data that are probably in another unit than their target."""
    for series, years in samples:
        data, name = dict(series.points), series.target
        values = [data[year] for year in years if year in run.years]
        if series.splice or not values:
            continue
        own = float(np.abs(run.series(name)[np.subtract(years[: len(values)], run.years[0])]).mean())
        size = float(np.abs(values).mean())
        if own and size and not 1 / 30 < size / own < 30:
            yield from wrong_unit(run.model, name, values, "[[data]]") or [
                DOUBTFUL_SIZE(
                    f"[[data]]: the values for {name} are about {size:.3g}, and the run's about {own:.3g}. If they are "
                    'in another unit, give their file a "factor".',
                    name,
                )
            ]


def of_estimates(found: Found, spread: JointNormal) -> Iterator[Diagnostic]:
    yield from _of_sample_size(found)
    yield from _of_identification(found, spread)
    yield from _of_search(found, spread)
    best = found.best
    for (series, years), rows in zip(best.problem.samples, best.problem.rows):
        times = float(np.sqrt(np.mean(best.misses[rows] ** 2)))
        if series.sd and times > 1.5 + 2 / np.sqrt(len(years)):
            yield MISSES_EXCEED_SD(
                f'the misses of {series.target} are {times:.3g} times its "sd", so the model cannot follow it that '
                'closely. The classical errors rest on "sd", and are too small. Raise "sd", or leave it out.',
                series.target,
            )


def _names(found: Found, chosen: Mask) -> list[str]:
    return [one.varied.name for one, taken in zip(found.best.problem.unknowns, chosen) if taken]


def _of_sample_size(found: Found) -> Iterator[Diagnostic]:
    problem = found.best.problem
    inputs, longest = len(problem.unknowns), max(len(one.years) for one in problem.samples)
    few = f"there are too few observations: {problem.count} for {inputs} input{'s' * (inputs > 1)}"
    if not found.known:
        yield FEW_OBSERVATIONS(f"{few}. The run can be made to meet them, so no error can be given. Vary fewer.")
    elif problem.count - inputs < max(_FEWEST_SPARE, inputs):
        yield FEW_OBSERVATIONS(f"{few}. The fit may follow their noise, and the errors are rough. Vary fewer.")
    elif longest < _FEWEST_YEARS:
        yield FEW_OBSERVATIONS(
            f"there are too few observations to tell how long misses persist: no series has more than {longest}. "
            "The errors may be too small."
        )
    if found.known and len(problem.samples) > 1 and found.pooled.sum() > 1:
        names = [one.series.target for one, pooled in zip(problem.samples, found.pooled) if pooled]
        yield FEW_OBSERVATIONS(
            f"{listed(names)} each have too few observations for an error of their own, so they are weighted by how "
            'much their data move. To choose the weights, give each an "sd".',
            names[0],
        )


def _of_identification(found: Found, spread: JointNormal) -> Iterator[Diagnostic]:
    best, problem = found.best, found.best.problem
    idle = np.count_nonzero(best.jacobian, axis=0) == 0
    for one, value in zip(compress(problem.unknowns, idle), best.x[idle]):
        name = one.varied.name
        if abs(value - one.start) > 1e-6 * one.size:
            text = f"{name} ran off to {value:.4g}, where no fitted series responds to it. That is no estimate."
            advice = "Narrow its range." if one.has_range else "Give it a range."
        else:
            text = f"no fitted series responds to {name}, so the data say nothing about it."
            advice = "Is it overridden by a shock or a steer, or too late to matter?"
        yield UNRESPONSIVE(f"{text} {advice}", name)
    if names := _names(found, ~best.identified & ~idle):
        yield NOT_IDENTIFIED(
            f"the data cannot tell {listed(names)} apart: other values fit just as well, so these are arbitrary and "
            "have no error. Fix one of them, or add a series that they move differently.",
            names[0],
        )
    if not found.known:
        return
    room = np.minimum(np.maximum(np.abs(best.x), problem.sizes), problem.high - problem.low)
    vague, inflation = spread.errors > room / 2, spread.classical * best.norms
    hidden = best.identified & (inflation > _INFLATED)
    if (hidden & vague).any() and len(names := _names(found, hidden)) > 1:
        yield NOT_IDENTIFIED(
            f"the data can hardly tell {listed(names)} apart: a change in one is nearly undone by the others. Rely on "
            "no single estimate among them. Fix one, or add a series that they move differently.",
            names[0],
        )
    ranged = np.array([one.has_range for one in problem.unknowns])
    if names := _names(found, best.identified & ~hidden & ranged & (spread.errors > (problem.high - problem.low) / 2)):
        yield NOT_IDENTIFIED(f"the data say less about {listed(names)} than the range that was given does.", names[0])


def _of_search(found: Found, spread: JointNormal) -> Iterator[Diagnostic]:
    best = found.best
    for one, value, error in zip(best.problem.unknowns, best.x, spread.classical):
        for side, bound in ("lower", one.low), ("upper", one.high):
            if error and abs(value - bound) <= min(1e-3 * error, 1e-6 * one.size):
                name = one.varied.name
                advice = (
                    "Widen the range, or fix the input" if one.has_range else "The model allows no other: set it there"
                )
                yield AT_BOUND(
                    f"{name} is at its {side} bound, {bound:g}. The data may want a value beyond it, and its error "
                    f"does not hold there. {advice}.",
                    name,
                )
    if not best.converged:
        yield NOT_CONVERGED(
            "the search stopped before it had settled, so these may not be the best estimates. It may be up against a "
            "breakdown, a collapse, a jump or a long ridge. Start from other values, or give the inputs ranges."
        )
    tolerance = np.maximum(spread.classical, 1e-4 * best.problem.sizes)
    apart = [(rival, best.identified & (np.abs(rival.x - best.x) > tolerance)) for rival in found.rivals]
    if elsewhere := [(rival, differs) for rival, differs in apart if differs.any()]:
        rival, differs = min(elsewhere, key=lambda pair: pair[0].cost)
        values = listed((f"{name} = {value:.4g}" for name, value in zip(_names(found, differs), rival.x[differs])), 4)
        widening = np.max(spread.errors[differs] / spread.classical[differs]) ** 2
        verdict = (
            "which fits about as well. The errors and the draws leave that out: narrow the ranges to choose"
            if rival.cost - best.cost < 6 * widening or rival.is_exact
            else "which fits worse. The best is shown, but a still better fit may exist: try another seed"
        )
        yield STARTS_DISAGREE(
            f"the starts disagree: {len(elsewhere)} of {len(found.rivals)} ended elsewhere, as at {values}, {verdict}."
        )


def of_draws(spread: JointNormal, draws: Array) -> Iterator[Diagnostic]:
    """Runs some draws, to see whether they fit the data as the linear approximation behind them says."""
    best, some = spread.best, draws[:_CHECKED_DRAWS]
    expected = best.jacobian @ (some - best.x).T
    actual = best.problem.at_each(some) * best.weights[:, None] - best.misses[:, None]
    allowed = np.sum(expected**2, axis=0) + best.basis.shape[1]
    astray = float(np.mean(~(np.sum((actual - expected) ** 2, axis=0) <= allowed)))
    if astray > 0.25 and not best.is_exact:
        yield CURVED_FIT(
            f"the model is far from linear within the estimates' errors: {percent(astray)} of the draws break down or "
            "miss the data by much more than they should. The errors are rough, and a band from the draws may mislead."
        )
