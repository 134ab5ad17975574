import math

import numpy as np
import pandas as pd
import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")

SHOCKS = '[[shock]]\nid = "k"\ntarget = "b"\nscale = 1\n[[shock]]\nid = "p"\ntarget = "Y"\nexpression = "Y"\n'


def test_a_grid_over_an_input_and_a_shock(define, toy):
    scenario = toy(SHOCKS, a=1.0, b={"rule": "10 * a"}, Y="b + 1")
    options = ["--vary", "a=0.1:0.3:3", "--vary", "k=2:1:2", "--of", "Y@2030", "--of", "Y@2030 - Y@2020"]
    points = define("sweep", scenario, *options, "--format", "json").json["points"]
    assert [(point["a"], point["k"]) for point in points] == [(a, k) for a in (0.1, 0.2, 0.3) for k in (2, 1)]
    assert [point["Y@2030"] for point in points] == pytest.approx([3, 2, 5, 3, 7, 4])
    assert [point["Y@2030 - Y@2020"] for point in points] == pytest.approx([1, 0, 2, 0, 3, 0])
    stored = define_cli.read("toy.sweep.parquet")
    assert stored.frame.to_dict("records") == points
    assert stored.axes["k"].values.tolist() == [2, 1]


def test_each_point_agrees_with_a_single_run():
    frame = define_cli.sweep("flat_carbon_tax", {"tax": (50, 300, 2), "TCRE": (4e-4, 5e-4, 2)}, "TEMP@2100").frame
    for tax, tcre, warming in frame[["tax", "TCRE", "TEMP@2100"]].itertuples(index=False):
        shock = {"target": "carbon_tax", "from": 2024, "value": tax}
        alone = define_cli.run({"shock": [shock]}, inputs={"TCRE": tcre})
        assert warming == pytest.approx(alone.frame.TEMP[2100], rel=1e-12)


def test_points_that_break_down_stay_in_the_grid(define, toy):
    scenario = toy(a=1.0, Y="sqrt(a - (year - 2020) / 10)")
    outcome = define("sweep", scenario, "--vary", "a=0.45:2:2", "--format", "json")
    assert [(p["Y@2030"], p["broke down in"]) for p in outcome.json["points"]] == [(None, 2025), (1, 0)]
    assert "1 of 2 runs (50%) broke down" in outcome.err
    assert "0.45 x" in define("sweep", scenario, "--vary", "a=0.45:2:2").out
    assert math.isnan(define_cli.read("toy.sweep.parquet").frame["Y@2030"][0])


def test_a_large_grid_is_the_same_on_several_workers(toy):
    scenario = toy(a=1.0, b=1.0, Y="a^b")
    one, two = (define_cli.sweep(scenario, {"a": (1, 2, 100), "b": (1, 2, 100)}, jobs=jobs).frame for jobs in (1, 2))
    assert one.equals(two)
    assert one["Y@2030"].tolist() == pytest.approx((one.a**one.b).tolist(), rel=1e-14)


def test_an_axis_that_moves_nothing_or_is_in_percent_is_reported(define, toy):
    outcome = define("sweep", toy(a={"value": 0.1, "unit": "share"}, Y="1"), "--vary", "a=0:40:3")
    assert "no outcome responds to a" in outcome.err
    assert "Did you mean 0.4?" in outcome.err


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ("a=1:2", "X=START:STOP:COUNT"),
        ("a=1:2:0", "count"),
        ("a=1:2:2.5", "whole count"),
        ("a=1:inf:2", "finite"),
        ("A=1:2:2", 'Did you mean "a"'),
        ("b=1:2:2", 'Did you mean the id "k"'),
        ("p=1:2:2", "they have: expression"),
    ],
)
def test_refusals(define, toy, vary, message):
    outcome = define("sweep", toy(SHOCKS, a=1.0, b={"rule": "10 * a"}, Y="b + 1"), "--vary", vary)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_an_axis_has_the_numbers_that_one_would_type(toy):
    axis = define_cli.sweep(toy(a=1.0, Y="a"), {"a": (-0.012, 0.03, 22)}).axes["a"]
    assert axis.values.tolist() == [n / 1000 for n in range(-12, 31, 2)]


@pytest.mark.parametrize("values", [np.array([50, 100, 200]), pd.Series([9.0, 1.0, 4.0]), range(3), [1, 2, 4, 8]])
def test_an_array_holds_the_values_themselves(define, toy, values):
    scenario = toy(a=1.0, Y="2 * a")
    assert define_cli.sweep(scenario, {"a": values}).frame["Y@2030"].tolist() == [2 * a for a in values]
    points = define("sweep", scenario, "--vary", f"a={','.join(map(str, values))}", "--format", "json").json["points"]
    assert [point["a"] for point in points] == list(values)


def test_a_list_of_three_is_start_stop_and_count_with_a_warning(toy):
    with pytest.warns(define_cli.DefineWarning, match="200 values from 50 to 100.*np.array"):
        grid = define_cli.sweep(toy(a=1.0, Y="a"), {"a": [50, 100, 200]})
    assert repr(grid) == "<Sweep toy: 200 values of a; Y@2030>"


@pytest.mark.parametrize("vary", [{"a": (1, 2)}, {"a": np.array([1, 1])}, {"a": []}, {"a": "1:2:3"}, [1, 2, 3]])
def test_a_wrong_axis_in_python(toy, vary):
    with pytest.raises(define_cli.InputError, match="vary"):
        define_cli.sweep(toy(a=1.0, Y="a"), vary)


def test_values_past_the_last_meaningful_year_are_marked(define, toy):
    scenario = toy(a=1.0, b=1.0, Y={"equation": "a - (year - 2020)", "at_least": 0})
    outcome = define(
        "sweep", scenario, "--vary", "a=5,20", "--of", "Y@2025", "--of", "min(Y@2021:2026)", "--set", "b=2"
    )
    assert "toy (b = 2): 2 runs" in outcome.out and "-1.00†" in outcome.out
    assert "in 1 of 2 runs, the last meaningful year comes too early for min(Y@2021:2026)." in outcome.err
    stored = define_cli.read("toy.sweep.parquet")
    assert stored.frame["meaningful until"].tolist() == [2025, 2030]
    assert [stored.past_meaning(name).tolist() for name in stored.outcomes] == [[False, False], [True, False]]
