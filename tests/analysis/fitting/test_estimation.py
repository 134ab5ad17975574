import numpy as np
import pandas as pd
import pytest

import define_cli
from define_cli.analysis.fitting.persistence import Weighted, allow_for_persistence

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")

YEARS = np.arange(2021, 2051)
T = YEARS - 2020.0
NOISE = np.random.default_rng(0).standard_normal((2, len(T)))
LINE = {"Y": "a + b * (year - 2020)", "a": 1.0, "b": 1.0}
DESIGN = np.column_stack([T**0, T])


@pytest.fixture
def scenario(toy, write):
    """Writes a model for 2020-2050, and returns a scenario with these values as data for Y."""

    def call(values, model=LINE, sd=None, **more):
        toy(**model)
        write("toy/model.toml", "base_year = 2020\nend = 2050\n")
        series = {"target": "Y", "path": dict(zip(YEARS.tolist(), values))} | ({"sd": sd} if sd else {})
        return {"model": "toy", "data": [series], **more}

    return call


def codes(found):
    return {one.code for one in found.diagnostics if one.level != "note"}


def values(found, field="value"):
    return [getattr(one, field) for one in found.estimates.values()]


def test_a_scorecard_counts_the_years_with_data_and_compares_with_no_change(toy, define):
    data = '[[data]]\ntarget = "Y"\npath = { 2018 = 5, 2019 = 9, 2021 = 12, 2023 = 10, 2025 = 11, 2040 = 0 }'
    file = toy(data, Y={"equation": "Y[-1] + 1", "value": 10})
    found = define("fit", file, "--until", 2023, "--format", "json").json
    (series,) = found["series"]
    assert [series[key] for key in ("observations", "bias", "rmse", "no_change_rmse")] == pytest.approx(
        [2, 1, 5**0.5, 5**0.5]
    )
    assert series["held_out"] == {"observations": 1, "bias": 4, "rmse": 4, "no_change_rmse": 1}
    assert found["estimates"] == found["correlation"] == {}


@pytest.mark.parametrize("sd", [None, 0.7])
def test_a_line_has_the_estimates_and_errors_of_a_regression(scenario, sd):
    data = 3 + 0.5 * T + NOISE[0]
    found = define_cli.fit(scenario(data, sd=sd), ["a", "b"])
    expected, (squares,), *_ = np.linalg.lstsq(DESIGN, data, rcond=None)
    errors = np.sqrt(np.diag(np.linalg.inv(DESIGN.T @ DESIGN))) * (sd or np.sqrt(squares / 28))
    assert values(found) == pytest.approx(expected, rel=1e-8)
    assert values(found, "classical_error") == pytest.approx(errors, rel=1e-6)
    assert found.series[0].before.rmse == pytest.approx(np.sqrt(np.mean((1 + T - data) ** 2)))
    assert not codes(found)


def test_each_series_is_weighted_by_its_own_misses(scenario):
    given = scenario([0], {"Y": "a", "Z": "a", "a": 1.0})
    data = pd.DataFrame({"year": YEARS, "Y": 5 + 0.01 * NOISE[0], "Z": 5 + 10 * NOISE[1]})
    found = define_cli.fit(given, "a", data=data).estimates["a"]
    assert found.value == pytest.approx(data.Y.mean(), abs=1e-5)
    assert found.classical_error == pytest.approx(data.Y.sem(), rel=1e-3)


def test_a_far_start_and_inputs_of_unlike_size_do_not_matter(scenario):
    model = {"Y": "a * (1 - exp(-b * 1e6 * (year - 2020)))", "a": 1.0, "b": 1e-6}
    found = define_cli.fit(scenario(2e5 * (1 - np.exp(-0.1 * T)), model), ["a", "b"])
    assert values(found) == pytest.approx([2e5, 1e-7], rel=1e-9) and "not-converged" not in codes(found)


def test_the_base_year_is_derived_again_and_a_splice_follows_it(scenario):
    model = {"K": {"equation": "K[-1] * (1 + g)", "rule": "2 * k"}, "Y": "K + 1", "k": 1.0, "g": 0.01}
    given = scenario(1 + 6 * 1.03**T, model)
    given["data"].append({"target": "K", "path": {2020: 100, 2030: 100 * 1.03**10}, "splice": "ratio"})
    found = define_cli.fit(given, ["k", "g"])
    assert values(found) == pytest.approx([3, 0.03], rel=1e-8)
    assert (found.series[1].observations, found.series[1].rmse) == (1, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("vary", [{"a": None}, {"a": (-50, 50)}])
@pytest.mark.parametrize("start", [40.0, 0.0])
def test_a_breakdown_is_stepped_back_from(scenario, vary, start):
    given = scenario(np.log(0.01 * T), {"Y": "log(a * max(year - 2020, 1))", "a": start})
    assert values(define_cli.fit(given, vary)) == pytest.approx([0.01])


def test_a_run_that_always_breaks_down_says_why(scenario):
    with pytest.raises(define_cli.BreakdownError, match="2025"):
        define_cli.fit(scenario(T, {"Y": "a * log(2025 - year)", "a": 1.0}), "a")


def test_later_years_do_not_touch_the_estimates(scenario):
    data = 3 + 0.5 * T + NOISE[0] + 100 * (T > 20)
    found = define_cli.fit(scenario(data), ["a", "b"], until=2040)
    assert values(found) == pytest.approx(np.linalg.lstsq(DESIGN[:20], data[:20], rcond=None)[0])
    assert (found.series[0].held_out.observations, found.series[0].held_out.bias) == (10, pytest.approx(-100, abs=3))


@pytest.mark.parametrize("persistence", [0, 0.7])
def test_intervals_cover_the_truth_whether_or_not_misses_persist(persistence):
    rng, basis = np.random.default_rng(1), np.linalg.qr(DESIGN)[0]
    errors = np.linalg.cholesky(persistence ** np.abs(T[:, None] - T)) @ rng.standard_normal((30, 200))
    covered = []
    for own in errors.T:
        misses = own - basis @ basis.T @ own
        size = np.sqrt(misses @ misses / 28)
        covariance = allow_for_persistence([Weighted(YEARS.tolist(), misses / size, basis, False)]).covariance
        covered.append(np.abs(basis.T @ own) <= 1.645 * size * np.sqrt(np.diag(covariance)))
    assert 0.82 <= np.mean(covered) <= 0.96


def test_persistent_misses_widen_the_errors_that_are_shown_and_drawn(scenario):
    found = define_cli.fit(scenario(3 + 0.5 * T + np.sin(T / 3)), ["a", "b"])
    assert min(np.divide(values(found, "standard_error"), values(found, "classical_error"))) > 2
    draws = np.array([found.scenario.uncertainty[name].values for name in "ab"])
    assert draws.mean(axis=1) == pytest.approx(values(found))
    assert draws.std(axis=1) == pytest.approx(values(found, "standard_error"))
    assert np.corrcoef(draws)[0, 1] == pytest.approx(found.correlation["a"]["b"])


def test_inputs_that_cannot_be_told_apart_get_no_error(scenario):
    model = {"Y": "a * b * (year - 2020) + c", "a": 1.0, "b": 1.0, "c": 1.0, "idle": 1.0}
    found = define_cli.fit(scenario(3 + 0.5 * T + NOISE[0], model), ["a", "b", "c", "idle"])
    assert codes(found) >= {"not-identified", "unresponsive"} and "starts-disagree" not in codes(found)
    assert [error is None for error in values(found, "standard_error")] == [True, True, False, True]
    assert "did not determine a, b, idle" in found.scenario.caveats[0]


def test_an_estimate_at_a_bound_is_said_and_its_draws_stay_inside(scenario):
    found = define_cli.fit(scenario(3 + 0.5 * T + NOISE[0]), {"a": None, "b": (0.6, 2)})
    assert found.estimates["b"].value == 0.6 and codes(found) == {"at-bound"}
    draws = np.array(found.scenario.uncertainty["b"].values) - 0.6
    assert draws.min() >= 0
    assert draws.mean() == pytest.approx(found.estimates["b"].standard_error * np.sqrt(2 / np.pi), rel=0.1)


def test_the_models_own_range_bounds_an_input(scenario):
    found = define_cli.fit(scenario(3 + 0.5 * T, LINE | {"a": {"value": 1, "at_most": 2}}), ["a", "b"])
    assert found.estimates["a"].value == 2 and "at-bound" in codes(found)


def test_starts_find_the_best_optimum_and_say_that_there_are_others(scenario):
    given = scenario(4 * T + NOISE[0], {"Y": "a^2 * (year - 2020)", "a": 1.0})
    found = define_cli.fit(given, {"a": (-3, 3)})
    assert abs(values(found)[0]) == pytest.approx(2, abs=0.01) and "about as well" in found.warnings[0]
    bump = scenario(np.exp(-((T - 25) ** 2) / 4) + 0.01 * NOISE[0], {"Y": "exp(-((year - 2020 - a)^2) / 4)", "a": 5.0})
    assert values(define_cli.fit(bump, {"a": (0, 30)})) == pytest.approx([25], abs=0.05)


@pytest.mark.parametrize(("count", "has_error"), [(1, False), (2, False), (4, True)])
def test_too_few_observations_are_said(scenario, count, has_error):
    found = define_cli.fit(scenario((3 + 0.5 * T + NOISE[0])[:count]), ["a", "b"])
    assert "few-observations" in codes(found)
    assert (found.estimates["a"].standard_error is not None) == has_error == bool(found.scenario.uncertainty)


def test_misses_beyond_a_stated_error_are_said_and_widen_the_standard_error(scenario):
    found = define_cli.fit(scenario(3 + 0.5 * T + NOISE[0], sd=0.01), ["a", "b"])
    assert "misses-exceed-sd" in codes(found)
    assert found.estimates["a"].standard_error > 50 * found.estimates["a"].classical_error


def test_steered_years_are_said_and_not_fitted(scenario):
    data = 3 + 0.5 * T + NOISE[0]
    steer = {"target": "Y", "instrument": "Y", "path": dict(zip(YEARS[:10].tolist(), data))}
    found = define_cli.fit(scenario(data, steer=[steer]), ["a", "b"])
    assert codes(found) == {"steered-series"}
    assert values(found) == pytest.approx(np.linalg.lstsq(DESIGN[10:], data[10:], rcond=None)[0])
    held = define_cli.fit(scenario(data[:10], steer=[steer]), "a")
    assert codes(held) >= {"steered-series", "unresponsive"} and held.estimates["a"][:2] == (1, None)


def test_the_fitted_scenario_runs_alone_and_as_an_ensemble(scenario, define):
    found = define_cli.fit(scenario(3 + 0.5 * T + NOISE[0], uncertainty={"a": {"uniform": [0, 9]}}), ["a", "b"])
    found.save("fitted.toml")
    assert define_cli.run("fitted.toml").frame.equals(found.run.frame)
    assert define("ensemble", "fitted.toml", "--vars", "Y").status == 0
    again = define_cli.fit("fitted.toml", ["a", "b"], seed=1)
    assert values(again) == pytest.approx(values(found)) and not codes(again)


def test_data_may_be_a_series_with_dates_and_gaps(scenario):
    series = pd.Series(2 * T, pd.period_range("2021", periods=30, freq="Y"), name="Y", dtype="Float64")
    series.iloc[3] = pd.NA
    found = define_cli.fit(scenario([0]), ["a", "b"], data=series)
    assert [one.observations for one in found.series] == [29] and values(found) == pytest.approx([0, 2], abs=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("baseline", "has no data"),
        ("hindcast --until 2020", "leaves no data to fit"),
        ("hindcast -o f.toml", "nothing is estimated"),
        ("hindcast --vary TCRE --vary TCRE=0:1", "named twice"),
        ("hindcast --vary TCRE=2:1", "the lower one first"),
        ("hindcast --vary TCRE=2", "write X=LOW:HIGH"),
        ("hindcast --vary Y_H", "not a free input"),
    ],
)
def test_a_mistake_is_named(define, options, words):
    done = define("fit", *options.split())
    assert done.status == 2 and words in done.err


def test_a_search_does_not_wander_where_nothing_changes(scenario):
    model = {"Y": "exp((a + b) * (year - 2020) / 30)", "a": 1.0, "b": 1.0, "idle": 7.0}
    found = define_cli.fit(scenario(np.exp(T / 10) + 0.1 * NOISE[0], model), ["a", "b", "idle"])
    assert values(found) == pytest.approx([1.5, 1.5, 7], abs=0.01)


def test_the_size_of_a_shock_is_estimated_and_said_not_to_be_drawn(scenario):
    shock = {"target": "Y", "from": 2035, "add": 1, "id": "jump"}
    found = define_cli.fit(scenario(1 + T + 4 * (YEARS >= 2035) + 0.01 * NOISE[0], shock=[shock]), ["jump", "b"])
    assert found.scenario.shocks[0].amount == pytest.approx(4, abs=0.02) and list(found.scenario.uncertainty) == ["b"]
    with pytest.warns(define_cli.DefineWarning, match="no draws of jump"):
        found.save("fitted.toml")


def test_a_run_that_collapses_is_no_fit(scenario):
    model = LINE | {"cash": {"equation": "2 - b", "at_least": 0}}
    found = define_cli.fit(scenario(1 + 3 * T + NOISE[0], model), "b")
    assert values(found) == pytest.approx([2]) and codes(found) >= {"not-converged"} and not found.run.collapse
