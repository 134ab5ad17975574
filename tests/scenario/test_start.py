"""When a policy starts, and what is laid over a scenario."""

import re
from datetime import date

import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("error::define_cli.DefineWarning")
TAX = {"target": "carbon_tax", "path": {2024: 20, 2034: 120}, "to": 2040}


def first_years(scenario, **overrides):
    return [shock.first for shock in define_cli.run(scenario, **overrides).scenario.shocks]


def test_a_path_and_its_end_keep_their_dates():
    own = define_cli.run("baseline", end=2045).frame["carbon_tax"]
    tax = define_cli.run({"start": 2027, "shock": [TAX]}, end=2045).frame["carbon_tax"]
    assert tax.loc[[2026, 2027, 2040, 2041]].tolist() == pytest.approx([own[2026], 50, 120, own[2041]])


def test_a_start_brings_no_shock_forward():
    assert first_years({"start": 2022, "extends": "green_qe"}) == [2024]


def test_each_extended_policy_keeps_its_start_unless_one_further_out_overrides_it(write):
    write("a.toml", 'extends = "green_qe"\nstart = 2027\n')
    write("b.toml", 'extends = "carbon_tax"\nstart = 2032\n')
    both = {"extends": ["a.toml", "b.toml"]}
    assert first_years(both) == [2027, 2032]
    assert first_years({**both, "start": 2030}) == [2030, 2030]
    assert first_years({**both, "start": 2030}, start=2025) == [2025, 2025]


def test_a_shock_that_is_over_by_the_start_is_warned_of():
    with pytest.warns(define_cli.DefineWarning, match="carbon_tax ends in 2040, before the start in 2041"):
        late = define_cli.run({"start": 2041, "shock": [TAX]})
    assert late.frame.equals(define_cli.run("baseline").frame)


def test_a_start_does_not_move_a_steer():
    assert {steer.first for steer in define_cli.run("policy_mix_2027", start=2040).scenario.steers} == {2022}


def test_set_takes_an_id_that_only_one_of_the_scenarios_has(define):
    outcome = define("run", "baseline", "green_qe", "--set", "qe=0.5", "--start", 2030, "--format", "json")
    assert [run["overrides"] for run in outcome.json["runs"]] == [[], ["qe = 0.5", "start moved to 2030"]]
    assert (define_cli.read("green_qe.parquet").frame["s_G"] == 0.5).idxmax() == 2030


def test_a_misspelt_id_is_refused_with_the_right_one(define):
    outcome = define("run", "green_public_investment", "--set", "public_invest=2")
    assert (outcome.status, 'Did you mean the id "public_investment"?' in outcome.err) == (2, True)


def test_a_stored_result_is_not_overridden(define):
    define("run", "green_qe")
    outcome = define("diff", "green_qe.parquet", "green_qe", "--start", 2030, "--vars", "s_G", "--check")
    assert (outcome.status, "--start cannot change a stored run" in outcome.err) == (1, True)


def test_the_base_year_is_no_input(define, write):
    outcome = define("run", write("a.toml", "[calibration]\nbase_year = 2025\n"))
    assert (outcome.status, "history_2025" in outcome.err) == (2, True)


def test_the_template_starts_no_policy_in_the_past():
    years = re.findall(r"^#.*?(?:start|from) = (\d+)|path = { (\d+)", define_cli.new(), re.M)
    assert {int("".join(year)) for year in years} == {date.today().year + 1}


def test_a_start_is_labelled_by_the_year_that_holds():
    early = define_cli.run({"extends": "green_qe", "start": 2030}, start=2022)
    assert early.scenario.overrides == ("start moved to 2024",)


@pytest.mark.parametrize("scenario", ["disorderly_transition", "baseline"])
def test_a_start_that_moves_nothing_is_warned_of_and_not_labelled(scenario):
    with pytest.warns(define_cli.DefineWarning, match=f"`start` 2027 moves nothing in {scenario}"):
        assert define_cli.run(scenario, start=2027, end=2040).caption == scenario


def test_a_start_need_move_only_one_of_the_scenarios(define):
    assert "moves nothing" not in define("diff", "baseline", "green_qe", "--start", 2030).err


def test_a_stored_override_goes_when_it_no_longer_holds(write):
    first = define_cli.run("green_qe", inputs={"qe": 0.5, "TCRE": 0.0005}, start=2030, end=2040)
    again = define_cli.run(write("a.toml", first.toml), inputs={"qe": 0.3, "TCRE": 0.0005}, start=2035)
    assert again.scenario.overrides == ("TCRE = 0.0005", "qe = 0.3", "start moved to 2035")
    edited = define_cli.run(write("b.toml", first.toml.replace("value = 0.5", "value = 0.2")))
    assert edited.scenario.overrides == ("TCRE = 0.0005", "start moved to 2030")
