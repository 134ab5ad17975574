import re
from pathlib import Path

import pytest

import define_cli
from define_cli.scenario import catalog


def test_a_scenario_is_told_in_words_with_its_formulas_and_ids(define):
    text = " ".join(define("describe", "policy_mix").out.split())
    assert "central banks hold (green QE): 40%, from 2024. s_G" in text
    assert "w_C_S1 = 1 + 0.25 * min(dd_S1, 1)" in text
    assert "qe (s_G)" in text


def test_a_word_that_is_a_name_and_a_scenario_gives_both(define):
    entry = define("describe", "carbon_tax", "--format", "json").json
    assert (entry["unit"], entry["scenario"]["title"]) == ("US$/tCO2", "Carbon tax")
    assert "scenario" not in define("describe", "carbon_tax", "--search", "--format", "json").json


def test_a_file_and_another_models_scenario_are_described(define, write):
    write("own.toml", "[calibration]\nTCRE = 0.0005")
    assert "in place of 0.00044" in " ".join(define("describe", "own.toml").out.split())
    assert define("describe", "missing.toml").status == 2
    assert "Scenario simple/degrowth" in define("describe", "degrowth", "-m", "simple").out
    assert 'a scenario "policy_mix"' in define("describe", "policy_mixx").err


@pytest.mark.parametrize("name", catalog.model_names())
def test_the_levers_are_shown(define, name):
    out = define("describe", "levers", "-m", name).out
    assert all(lever.label.split()[0] in out for lever in catalog.shipped_model(name).levers.values())


def test_the_run_says_what_growth_and_damage_mean(define):
    text = " ".join(define("run", "baseline", "--end", "2030").out.split())
    assert "Growth in 2021 is an input" in text
    assert "Climate damage is the share by which" in text


@pytest.mark.parametrize("call", [define_cli.describe, define_cli.new])
def test_a_wrong_type_is_refused(call):
    with pytest.raises(define_cli.InputError, match="must be text"):
        call(5)


def test_a_folder_may_be_a_path(toy):
    toy(Y="1")
    assert 'model = "toy"' in define_cli.new(Path("toy"))


@pytest.mark.parametrize(
    "command",
    [
        "run s.toml",
        "describe Y --scenario s.toml",
        "explain s.toml Y@2025 --vs base.toml",
        "sweep s.toml --vary g=20:30:2 --of Y@2030",
        "solve s.toml --vary g=20:50 --goal Y@2030=60",
        "sensitivity s.toml -n 16 --of Y@2030",
    ],
)
def test_a_model_without_units_or_descriptions_leaves_no_empty_marks(define, write, command):
    write("bare/model.toml", "base_year = 2020\nend = 2030")
    write("bare/block.toml", 'Y = "k * G"\nk = 2\nG = 20\nZ = { equation = "-Y", at_least = 0, soft_range = true }')
    write("base.toml", 'model = "bare"')
    write("s.toml", 'model = "bare"\nshock = [{ id = "g", target = "G", value = 25 }]\nuncertainty.k.uniform = [1, 3]')
    outcome = define(*command.split())
    assert outcome.status == 0
    assert not re.search(r"\(\)|\b(Y|G|k|Y in 2025):( {2}|$)", outcome.out + outcome.err, re.M)
