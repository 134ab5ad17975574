"""Shocks that run over a set."""

import re
import tomllib
from dataclasses import replace

import pytest

import define_cli
from define_cli.analysis.compare.scenario_changes import brief_settings
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario
from define_cli.result.result import run_scenario
from define_cli.scenario.in_words import in_words
from define_cli.scenario.resolve import merge
from define_cli.scenario.sources import stored_part

INDUSTRIES = "agriculture", "manufacturing", "services"
PAIRS = {"target": "a_i_j", "over": "i in industry, j in industry"}


def scenario(*shocks):
    return load_scenario({"model": "3io-pc", "end": 2030, "shock": [{"from": 2025, **shock} for shock in shocks]})


def each(**shock):
    return {"target": "pr_i", "over": "i in industry", **shock}


def read_back(own):
    part = stored_part("stored", own.to_toml())
    return merge([part], part)


@pytest.mark.parametrize(
    ("short", "long"),
    [
        (each(scale=1.1), [{"target": f"pr_{i}", "scale": 1.1} for i in INDUSTRIES]),
        (each(path={2025: 3, 2030: 4}), [{"target": f"pr_{i}", "path": {2025: 3, 2030: 4}} for i in INDUSTRIES]),
        (each(add={"services": 1}), [{"target": "pr_services", "add": 1}]),
        (
            each(over="i in industry if i != services", expression="pr_i + sum(B_c_j for j in industry if j == i)"),
            [{"target": f"pr_{i}", "expression": f"pr_{i} + B_c_{i}"} for i in INDUSTRIES[:2]],
        ),
        (
            PAIRS | {"value": {"services": {"agriculture": 0.1}, "services_services": 0.05}},
            [{"target": "a_services_agriculture", "value": 0.1}, {"target": "a_services_services", "value": 0.05}],
        ),
    ],
)
def test_one_table_does_what_one_for_each_member_does_and_stays_one(short, long):
    own = scenario(short)
    assert len(tomllib.loads(own.to_toml())["shock"]) == 1
    for run in own, read_back(own):
        assert run_scenario(run).frame.equals(run_scenario(scenario(*long)).frame)
    part = replace(own, shocks=own.shocks[-1:])
    assert run_scenario(read_back(part)).frame.equals(run_scenario(scenario(long[-1])).frame)


def test_numbers_come_from_a_file_which_a_result_may_not_name(tmp_path):
    (tmp_path / "a.csv").write_text("i,j,factor\nservices,agriculture,0.5\nagriculture,agriculture,0.9\n")
    text = 'model = "3io-pc"\n[[shock]]\ntarget = "a_i_j"\nover = "i in industry, j in industry"\n'
    text += 'scale = { file = "a.csv", column = "factor" }'
    (tmp_path / "own.toml").write_text(text)
    shocks = load_scenario(tmp_path / "own.toml").shocks
    assert {s.target: s.amount for s in shocks} == {"a_agriculture_agriculture": 0.9, "a_services_agriculture": 0.5}
    part = stored_part("stored", text)
    with pytest.raises(InputError, match="which a result never does"):
        merge([part], part)


@pytest.mark.parametrize(
    ("shock", "told"),
    [
        (each(scale={"servics": 2}), 'Did you mean "services"'),
        (each(scale={"services": 2, "agriculture": 3}, id="all"), 'an "id" stands for one number'),
        (each(scale=2, target="w"), '"target" must hold the index i'),
        (each(scale=2, target="prr_i"), '"prr_agriculture" is not a name'),
        (each(scale=2, over="i in industries"), 'Did you mean "industry"'),
        (each(expression="pr_k"), '"pr_k" is not a name'),
        ({"target": "w", "value": {"services": 2}}, 'add "over"'),
    ],
)
def test_a_wrong_table_is_refused(shock, told):
    with pytest.raises(InputError, match=re.escape(told)):
        scenario(shock)


def test_an_id_resizes_all_members():
    source = {"model": "3io-pc", "shock": [each(scale=1.1, id="gain")]}
    assert [shock.amount for shock in define_cli.run(source, inputs={"gain": 1.2}).scenario.shocks] == [1.2] * 3


def test_a_table_is_remarked_on_once_and_is_idle_only_as_a_whole():
    def codes(*shocks):
        return [found.code for found in run_scenario(scenario(*shocks)).diagnostics if found.code != "model-note"]

    assert codes(each(scale={"services": 1, "agriculture": 1.01})) == []
    assert codes(each(scale=1)) == ["idle-shock"]
    assert codes(each(scale=1.01), each(scale=1.01)) == ["stacked-shocks"]
    assert codes(each(scale=1.01, **{"from": 2040})) == ["idle-shock"]


def test_a_table_is_one_setting_in_words():
    own = scenario(each(scale=1.1))
    assert [one.text for one in in_words(own)] == [
        "Labour productivity (each industry): 1.1 times what it would be, from 2025."
    ]
    assert [one.other for one in brief_settings(scenario(), own)] == ["pr_i times 1.1 from 2025, for 3 members"]
    assert brief_settings(scenario(*({"target": f"pr_{i}", "scale": 1.1} for i in INDUSTRIES)), own) == []
