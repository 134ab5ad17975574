"""--with lays a scenario over those that a command is given."""

import inspect

import click
import pytest

import define_cli
from define_cli.commands.group import COMMANDS, define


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
