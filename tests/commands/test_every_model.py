"""Every command on every model, in an 80-column terminal and as JSON."""

import re
import shlex

import pytest

import define_cli
from define_cli.commands.group import COMMANDS

MODELS = [model["name"] for model in define_cli.catalog()["models"]]


def uncommented(template):
    """The template with its examples switched on."""
    return re.sub(r"^# (?=\[|\w+ = )", "", template, flags=re.MULTILINE)


@pytest.mark.parametrize("model", MODELS)
def test_every_command_works(define, write, model):
    assert define("new", "base.toml", "--model", model).status == 0
    write("full.toml", uncommented(define("new", "-m", model).out))
    full = define_cli.run("full.toml").scenario
    assert full.shocks and full.calibration
    ((name, value),) = full.calibration.items()
    spread = f"[uncertainty]\n{name} = {{ uniform = [{0.99 * value}, {value}] }}"
    write("policy.toml", f'extends = "base.toml"\n[[shock]]\ntarget = "{name}"\nscale = 0.99\nid = "size"\n{spread}')
    write("mix.toml", 'extends = ["policy.toml"]')
    changed = define_cli.diff("base.toml", "policy.toml")
    point = f"{changed.departures[0].name}@{changed.years[-1]}"
    goal = f"{point}={float(changed.levels(changed.departures[0].name)[1][-1])!r}"
    target, path = goal.replace("=", " = ").split("@")
    write("data.toml", f'extends = "policy.toml"\n[[data]]\ntarget = "{target}"\npath = {{ {path} }}')
    for arguments in [
        ["run", "base.toml", "policy.toml"],
        ["check-consistency", "policy.parquet"],
        ["diff", "base.parquet", "policy.parquet"],
        ["describe", "--model", model],
        ["describe", name, "--scenario", "policy.toml"],
        ["ensemble", "policy.toml", "-n", 20, "--vs", "base.toml", "--prob", f"{point} > 0"],
        ["sensitivity", "policy.toml", "-n", 8, "--of", point],
        ["sweep", "policy.toml", "--vary", "size=0.98:1:3"],
        ["solve", "policy.toml", "--vary", "size=0.985:1", "--goal", goal],
        ["fit", "data.toml", "--vary", "size", "--set", "size=0.995"],
        ["attribute", "base.toml", "mix.toml"],
        ["explain", "policy.parquet", point],
        ["explain", "policy.parquet", point, "--vs", "base.parquet"],
        *(["matrix", "policy.parquet", matrix.name, "--year", changed.years[-20]] for matrix in full.model.matrices),
    ]:
        table = define(*arguments)
        assert table.status == 0, (arguments, table.err)
        assert 0 < max(map(len, table.out.splitlines())) <= 80 and "…" not in table.out
        assert define(*arguments, "--format", "json").json


def test_list_and_describe(define):
    listing = define("list").out
    assert all(entry["name"] in listing for entry in define_cli.catalog()["scenarios"])
    assert all(entry["description"] for entry in define("list", "--format", "json").json["scenarios"])
    entry = define("describe", "TEMP", "--format", "json").json
    assert (entry["unit"], entry["value"], entry["number"], entry["read_by"]) == ("°C", 1.21, "28", ["D_T"])
    assert "TEMP = TCRE * CO2_CUM / (1 - f_nc)" in define("describe", "TEMP").out
    assert "B_G" in [match["name"] for match in define_cli.describe("GREEN bonds")["matches"]]
    assert define_cli.describe("temp")["matches"][0]["name"] == "TEMP"
    assert 'Did you mean "carbon_tax"' in define("describe", "carbontax").err


def test_new_never_replaces_a_file_and_finds_a_users_model_from_elsewhere(define, toy, folder):
    scenario = toy(a=1.0, Y="a")
    assert define("new", scenario).status == 2
    assert (folder / scenario).read_text() == 'model = "toy"\n'
    assert define("new", "sub/mine", "-m", "toy").status == 0
    assert define("run", "sub/mine.toml").status == 0


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help_with_examples_that_run(define, command):
    text = define(command, "--help").out
    examples = re.findall(r"^ +define (.*)$", text.partition("Example")[2].replace("\\\n", ""), re.MULTILINE)
    assert any(example.startswith(command) for example in examples)
    assert max(map(len, text.splitlines())) <= 80
    if command != "lab":  # which serves until it is stopped, and has tests of its own
        assert [define(*shlex.split(example)).status for example in examples] == [0] * len(examples)


def test_a_misspelt_command_gets_the_right_one(define):
    assert 'Did you mean "ensemble"' in define("ensembel").err
    assert define("--version").out == f"define {define_cli.__version__}\n"
    assert define().status == 2
