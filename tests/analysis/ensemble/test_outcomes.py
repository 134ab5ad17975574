"""An ensemble's outcomes and their tails, and a model beside its extension."""

import numpy as np
import pandas as pd
import pytest

import define_cli
from define_cli.analysis.ensemble.outcomes import distribution

DRAWN = "[uncertainty]\na = { uniform = [0, 1] }\n"


@pytest.fixture
def pair(toy, write):
    """The extension adds the input b and the variable Z, and removes the input c and the variable W."""
    base = toy(DRAWN + "c = { uniform = [1, 2] }", a=0.5, c=1.5, Y="a * (year - 2020)", W="c")
    write("more/model.toml", 'extends = "../toy"')
    entries = 'Y = { replace = true, equation = "(a + b) * (year - 2020)" }\nb = 0.5\nZ = "2 * b"\n'
    write("more/more.toml", entries + "W.remove = true\nc.remove = true")
    return base, write("more.toml", f'model = "more"\n{DRAWN}b = {{ uniform = [0, 1] }}')


def test_the_expected_shortfall_is_the_mean_of_a_share_of_members_even_where_they_tie():
    found = distribution(np.array([0.0] * 98 + [10, 30, np.nan]), [0, 0.5, 0.95, 0.985, 1])
    assert found["quantiles"]["0.95"] == 0 and found["mean"] == pytest.approx(0.4)
    assert list(found["mean_above"].values()) == pytest.approx([0.4, 0.8, 8, 35 / 1.5, 30])
    assert list(found["mean_below"].values()) == pytest.approx([0, 0, 0, 5 / 98.5, 0.4])


@pytest.mark.parametrize("count", [200, 70_000])
def test_outcomes_and_their_effects_are_those_of_the_members(pair, count):
    base, more = pair
    formula = "sum(Y@2021:2024)"
    spread = define_cli.ensemble(more, count, vs=base, of=formula, variables="Y", members="m.parquet", jobs=1)
    members, (outcome,) = pd.read_parquet("m.parquet"), spread.outcomes
    for found, values in (outcome, 10 * (members.a + members.b)), (outcome["effect"], 10 * members.b):
        assert found["mean"] == pytest.approx(values.mean())
        assert found["quantiles"]["0.25"] == pytest.approx(values.quantile(0.25))
        assert found["mean_above"]["0.95"] == pytest.approx(values.nlargest(count // 20).mean())
    spread.save("e.parquet")
    assert define_cli.read("e.parquet").outcomes == spread.to_dict()["outcomes"] == [outcome]


def test_members_that_break_down_are_counted_and_said_to_be_left_out(define, toy):
    scenario = toy(DRAWN, a=0.5, Y="log(0.8 - a * (year > 2025))")
    done = define("ensemble", scenario, "-n", 100, "--of", "Y@2030", "--of", "Y@2022", "--format", "json")
    late, early = done.json["outcomes"]
    assert late["unknown"] == done.json["troubles"]["broke_down"] > 0 == early["unknown"]
    assert "its tails may be understated" in done.err


def test_what_only_one_model_has_is_drawn_and_shown_for_that_one(define, pair):
    base, more = pair
    spread = define_cli.ensemble(more, 100, vs=base, variables=["Y", "Z", "W"], prob="Z@2030 > 1", of="Z@2030", jobs=1)
    for name, scenario in ("Z", more), ("W", base):
        alone = define_cli.ensemble(scenario, 100, variables=name, jobs=1)
        assert spread.frame[name].equals(alone.frame[name]) and spread.levels[name].title.endswith(" only)")
    assert list(spread.effects) == ["Y"]
    assert spread.probabilities[0]["base"] is spread.outcomes[0]["effect"] is None
    assert "c" not in define_cli.member(more, 3, vs=base).parameters
    assert "swap the two" in define("ensemble", more, "--vs", base, "--prob", "W@2030 > 1").err
    assert define("ensemble", more, "--vs", base, "--vars", "Q").status == 2


def test_diff_shows_a_variable_for_the_model_that_has_it(define, pair):
    found = define("diff", *pair, "--vars", "Y,Z,W", "--of", "Z@2030", "--years", 2030, "--format", "json").json
    levels = {name: (own["base"], own["other"]) for name, own in found["variables"].items()}
    assert levels == {"Y": ([5], [10]), "Z": ([None], [1]), "W": ([1.5], [None])}
    assert (found["outcomes"][0]["base"], found["outcomes"][0]["other"]) == (None, 1)
    assert "n/a" in define("diff", *pair, "--vars", "Z").out
    assert define("diff", *pair, "--vars", "Z", "--check").status == 1
    assert define("diff", *pair, "--of", "Q@2030").status == 2
