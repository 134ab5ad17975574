"""--with lays a scenario over those that a command is given."""

import inspect
from pathlib import Path

import click
import pytest

import define_cli
from define_cli.commands.group import COMMANDS, define
from define_cli.result.loading import load_scenario


def test_it_runs_as_if_a_new_file_extended_both():
    both = ["damages_weitzman", {"calibration": {"TCRE": 0.0005}}]
    found = define_cli.run("policy_mix_2027", with_scenarios=both, end=2060)
    expected = {"extends": ["policy_mix_2027", "damages_weitzman"], "calibration": {"TCRE": 0.0005}, "end": 2060}
    assert found.frame.equals(define_cli.run(expected).frame)
    assert found.label == "policy_mix_2027" and "damages_weitzman added" in found.caption
    found.save(path := "kept.parquet")
    assert define_cli.read(path).caption.endswith("(damages_weitzman added, scenario added)")


@pytest.fixture(autouse=True)
def in_folder(folder):
    return folder


def test_it_goes_under_every_scenario_of_a_command():
    options = {"of": "Y@2060", "end": 2060, "with_scenarios": "no_damages"}
    (outcome,) = define_cli.diff("baseline", "policy_mix", **options).outcomes
    alone = [define_cli.run({"extends": [name, "no_damages"]}).frame.Y[2060] for name in ("baseline", "policy_mix")]
    split = define_cli.attribute("baseline", "policy_mix", **options)
    assert [outcome.base, outcome.other] == alone == [split.outcomes["Y@2060"].base, split.outcomes["Y@2060"].mix]
    assert "no_damages" not in split.policies


def test_a_policy_that_is_added_to_base_and_mix_has_no_share():
    split = define_cli.attribute("baseline", "policy_mix", "TEMP@2040", end=2040, with_scenarios="carbon_tax")
    assert "carbon_tax" not in split.policies
    assert split.outcomes["TEMP@2040"].base == define_cli.run("carbon_tax").frame.TEMP[2040]


def test_a_stored_run_that_is_only_read_stays_as_it_is_and_says_so():
    stored = define_cli.run("baseline", end=2030)
    with pytest.warns(define_cli.DefineWarning, match="`with_scenarios` cannot change a stored run"):
        assert define_cli.diff(stored, stored, with_scenarios="carbon_tax").equal


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_with_set_has_it(name):
    flags = [flag for option in define.get_command(click.Context(define), name).params for flag in option.opts]
    assert ("--with" in flags) == ("--set" in flags)


def test_every_call_with_inputs_has_it_and_refuses_other_keywords():
    calls = [call for name in define_cli.__all__ if inspect.isfunction(call := getattr(define_cli, name))]
    names = [inspect.signature(call).parameters for call in calls]
    assert [("with_scenarios" in own) for own in names] == [("inputs" in own) for own in names]
    with pytest.raises(TypeError, match="unexpected keyword argument 'input'"):
        define_cli.run("baseline", input={})


def test_adding_a_file_that_is_already_extended_is_said_to_change_nothing(define, toy, write):
    write("low.toml", "[calibration]\na = 1")
    scenario = toy('extends = "low.toml"\n[calibration]\na = 9', a=0, Y="a")
    assert "--with low changes nothing" in define("run", scenario, "--with", "low.toml").err
    assert not define("diff", scenario, toy(file="plain.toml"), "--with", "low.toml").err


def test_an_effect_that_is_zero_because_the_base_has_the_change_too_is_warned_of(define, toy, write):
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }", a=0, b=0, Y="a + b")
    write("more.toml", "[calibration]\nb = 1")
    found = define("ensemble", scenario, "--vs", scenario, "--with", "more.toml", "-n", 5, "-j", 1)
    assert "--with also applies to the base" in found.err


@pytest.mark.filterwarnings("ignore:a single run ignores")
def test_an_input_that_only_an_extension_has_is_set_for_that_one(define):
    asked = "diff", "baseline", "ar6_climate", "--end", 2060, "--of", "TEMP@2060", "--format", "json", "--set"
    found = define(*asked, "non_co2_cut=1").json
    cut = define_cli.run({"extends": "ar6_climate", "calibration": {"non_co2_cut": 1}}, end=2060)
    [outcome] = found["outcomes"]
    assert (outcome["base"], outcome["other"]) == (define_cli.run("baseline").frame.TEMP[2060], cut.frame.TEMP[2060])
    assert "one-sided-input" in [one["code"] for one in found["diagnostics"]]
    assert define(*asked, "nowhere=1").status == 2
    assert define("run", "baseline", "pc/baseline", "--set", "TCRE=0.0005").status == 2


def test_a_damage_function_that_later_ranges_draw_over_is_warned_of():
    def codes(*files):
        return [found.code for found in load_scenario({"extends": list(files)}).diagnostics]

    assert codes("damages_weitzman", "parameter_uncertainty") == ["drawn-over"]
    assert codes("damages_nordhaus", "parameter_uncertainty") == ["drawn-over"]
    assert codes("parameter_uncertainty", "damages_weitzman") == []


def test_describe_gives_a_scenarios_caveats_and_sources(define):
    shown = " ".join(define("describe", "two_degrees").out.split())
    assert "are illustrative" in shown and "Sources: Indicators" in shown
    assert define("describe", "two_degrees", "--format", "json").json["caveats"] == load_scenario("two_degrees").caveats


def test_what_was_noticed_before_a_failure_is_said_once(define, toy):
    scenario = toy("[calibration]\nr = 4", r={"value": 0.04, "unit": "1/year"}, Y="log(1 - r)")
    failed = define("run", scenario)
    assert failed.status and failed.err.count("400%") == 1


def test_a_scenario_that_is_laid_over_another_is_not_written_over(define, write):
    write("more.toml", "end = 2040")
    options = "--vary", "tax=50:900", "--goal", "TEMP@2040=1.65", "--with", "more.toml", "-o", "more.toml"
    done = define("solve", "flat_carbon_tax", *options)
    assert done.status == 2 and "more.toml is also an input" in done.err
    assert Path("more.toml").read_text() == "end = 2040"


def test_standard_input_cannot_be_laid_over_itself(define):
    done = define("run", "-", "--with", "-", "-o", "out.parquet")
    assert done.status == 2 and "can be read only once" in done.err
