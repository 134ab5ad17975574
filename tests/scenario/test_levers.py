import numpy as np
import pytest
import tomli_w

from define_cli.errors import InputError
from define_cli.result.loading import load_scenario
from define_cli.result.result import run_scenario
from define_cli.scenario import catalog
from define_cli.scenario.levers import find_lever, lever_entries, resting_position

LEVERS = [(name, lever) for name in catalog.model_names() for lever in catalog.shipped_model(name).levers]
OWN = '[spend]\nlabel = "Spending"\nrange = [-5, 5]\nshock = [{ target = "G", add = "lever" }]\n'


def moved(base, positions, start=None):
    base = {"model": base} if base in catalog.model_names() else {"extends": base}
    return run_scenario(load_scenario(base | lever_entries(load_scenario(base), positions, start)))


def distance(one, other):
    return max(
        np.abs(one.series(n) - values).max() / (np.abs(values).max() + 1e-3) for n, values in other.columns.items()
    )


@pytest.mark.parametrize("name", catalog.shipped_scenarios())
def test_levers_at_rest_add_nothing(name):
    scenario = load_scenario(name)
    levers = scenario.model.levers
    assert levers
    assert lever_entries(scenario, {key: resting_position(lever, scenario) for key, lever in levers.items()}) == {}


@pytest.mark.parametrize(("model", "name"), LEVERS)
def test_a_lever_leaves_its_rest_smoothly_and_runs_at_both_ends(model, name):
    lever, base = catalog.shipped_model(model).levers[name], moved(model, {})
    ends = [end for end in (lever.low, lever.high) if end != lever.rest]
    assert distance(moved(model, {name: lever.rest + 1e-10 * (ends[0] - lever.rest)}), base) < 1e-5
    for end in ends:
        result = moved(model, {name: end})
        assert result.consistent
        assert distance(result, base) > 1e-3


@pytest.mark.parametrize(
    ("scenario", "positions", "start"),
    [
        ("green_public_investment", {"invest": 4}, 2024),
        ("green_capital_requirements", {"green_weight": 0.25, "dirty_weight": 0.25}, 2024),
        ("sufficiency", {"sufficiency": 0.15}, 2024),
        ("no_damages", {"damages": 0}, None),
        ("3io-pc/spending", {"spending": 3}, 2070),
        ("eco-3io-pc/climate_fear", {"fear": 4}, 2070),
        ("eco-3io-pc/closing_supply_chains", {"closing_supply_chains": 1}, None),
        ("eco-3io-pc/resource_efficiency", {"resource_efficiency": 1}, None),
        ("eco-3io-pc/residual_waste_management", {"residual_waste_management": 1}, None),
        ("eco-3io-pc/product_lifetime_extension", {"product_lifetime_extension": 1}, None),
    ],
)
def test_levers_reach_the_shipped_scenarios(scenario, positions, start):
    shipped = run_scenario(load_scenario(scenario))
    assert distance(moved(shipped.model.name, positions, start), shipped) < 1e-9


def test_an_input_rests_where_the_scenario_has_it():
    scenario = load_scenario("no_damages")
    assert lever_entries(scenario, {"damages": 1}) == {"calibration": {"damages": 1}}


def test_any_free_input_has_a_lever_around_its_value():
    scenario = load_scenario("baseline")
    for name, q in scenario.model.quantities.items():
        if q.value is not None:
            lever = find_lever(scenario, name)
            assert q.at_least <= lever.low <= q.value <= lever.high <= q.at_most
            assert lever.step < lever.high - lever.low


@pytest.mark.parametrize(
    ("positions", "start", "words"),
    [
        ({"taxx": 1}, None, 'Did you mean "tax"'),
        ({"c_1": 1}, None, "neither a lever nor a free input"),
        ({"tax": 501}, None, "from 0 to 500"),
        ({"tax": "5"}, None, "finite number"),
        ({"tax": 5}, 2021, "from 2022 to 2100"),
    ],
)
def test_bad_positions_are_refused(positions, start, words):
    with pytest.raises(InputError, match=words):
        lever_entries(load_scenario("baseline"), positions, start)


def test_a_users_model_has_levers_and_its_result_keeps_them(toy, write):
    scenario = toy(G=20, Y="2 * G")
    write("toy/levers.toml", OWN)
    entries = lever_entries(load_scenario(scenario), {"spend": -2})
    assert entries == {"shock": [{"target": "G", "from": 2021, "add": -2}]}
    result = run_scenario(load_scenario(write("moved.toml", tomli_w.dumps({"extends": scenario} | entries))))
    assert result.series("Y")[-1] == 36
    result.save("moved.parquet")
    assert list(load_scenario("moved.parquet").model.levers) == ["spend"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"G"', '"GG"', 'Did you mean "G"'),
        ('"lever"', '"lever * Y"', 'Use "expression"'),
        ('"lever"', '"lever * year"', 'Use "expression"'),
        ("[-5, 5]", "[5, -5]", "lowest and the highest"),
        ("[-5, 5]", "[1, 5]", "outside its range"),
        ("shock = [", 'input = "G"\nshock = [', "either input"),
        ("[spend]", "start = 2020\n[spend]", "from 2021 to 2030"),
        ("[spend]", "[G]", "a name of its own"),
    ],
)
def test_a_faulty_lever_is_refused(toy, write, old, new, words):
    scenario = toy(G=20, Y="2 * G")
    write("toy/levers.toml", OWN.replace(old, new))
    with pytest.raises(InputError, match=words):
        load_scenario(scenario)


def test_a_block_may_still_be_called_levers(toy, write):
    scenario = toy(Y="2 * G")
    write("toy/levers.toml", 'G = { value = 20, unit = "u", description = "Spending" }')
    assert run_scenario(load_scenario(scenario)).series("Y")[-1] == 40


def test_an_extension_loses_only_the_levers_that_no_longer_fit(write):
    write("own/model.toml", 'extends = "matter"')
    write("own/calibration/rules.toml", 'con_M = { replace = true, rule = "0.002" }')
    levers = load_scenario({"model": "own"}).model.levers
    assert catalog.shipped_model("matter").levers.keys() - levers == {"con_M"}
