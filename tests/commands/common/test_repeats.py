import click
import pytest

from define_cli.commands.group import COMMANDS
from define_cli.commands.group import define as group

HOW_AND_WHERE = {"--format", "--jobs", "--scheduler", "--dpi", "--port", "--output"}
SINGLE = [
    (name, option.opts[-1])
    for name in COMMANDS
    for option in group.get_command(click.Context(group), name).params
    if isinstance(option, click.Option) and not (option.multiple or option.is_flag or HOW_AND_WHERE & {*option.opts})
]


@pytest.mark.parametrize(("command", "flag"), SINGLE)
def test_two_values_for_what_to_compute_are_refused(define, command, flag):
    outcome = define(command, "baseline", flag, "2030", flag, "2040")
    assert outcome.status == 2
    assert 'takes one value, and is given "2030", "2040"' in outcome.err


def test_one_value_twice_is_one_value(define):
    assert define("run", "baseline", "--end", 2030, "--end=2030", "--set", "Y=98", "--set", "Y=98.0").status == 0


def test_one_name_set_to_two_values_is_refused(define):
    outcome = define("run", "baseline", "--set", "Y=98", "--set", "Y=99")
    assert (outcome.status, "Y is set to both 98 and 99" in outcome.err) == (2, True)


def test_a_later_format_or_output_overrides_an_earlier_one(define, folder):
    outcome = define("run", "pc/baseline", "--format", "csv", "--format", "json", "-o", "a.parquet", "-o", "b.parquet")
    assert outcome.json["runs"][0]["output"] == "b.parquet"
    assert "only the last is written" in outcome.err
    assert [path.name for path in folder.iterdir()] == ["b.parquet"]
