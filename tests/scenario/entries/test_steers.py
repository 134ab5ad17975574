import tomllib

import pytest

import define_cli
from define_cli.result.loading import load_scenario
from define_cli.scenario.sources import stored_part

GROWTH = {"target": "g_Y", "instrument": "gov_C"}
PATH = {2023: 0.03, 2025: 0.02}


def steer(**keys):
    return load_scenario({"steer": [{**GROWTH, **keys}]}).steers[0]


def test_a_path_steers_from_its_first_year_to_its_last_and_a_value_to_the_end():
    assert (steer(path=PATH).first, steer(path=PATH).last) == (2023, 2025)
    assert (steer(value=0.02).first, steer(value=0.02).last) == (2022, None)
    assert steer(path=PATH, to=2030).last == 2030


def test_a_table_steers_until_its_last_value(write):
    write("data.csv", "year,growth,other\n2021,5,1\n2022,3,1\n2023,2,1\n2024,,1\n")
    read = steer(file="data.csv", column="growth", factor=0.01)
    assert (read.first, read.last, read.amount[-1]) == (2022, 2023, (2023, 0.02))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "exactly one of value, path, file, expression"),
        ({"scale": 2}, 'by = "scale"'),
        ({"value": 0.02, "by": "times"}, '"by" cannot be "times"'),
        ({"value": 0.02, "instrument": "govC"}, 'Did you mean "gov_C"'),
        ({"value": 0.02, "persistence": 1.5}, "from 0 to 1"),
        ({"value": 0.02, "observed": "yes"}, "true or false"),
        ({"value": 0.02, "splice": "ratio"}, '"splice" joins a "path" or a "file"'),
        ({"value": 0.02, "from": 2021}, "after the base year"),
        ({"path": PATH, "splice": "ratio"}, "Add a value for 2021"),
        ({"path": {2021: 0, 2022: 1}, "splice": "ratio"}, "no ratio can join it"),
        ({"path": {2019: 0.02, 2021: 0.03}}, "the path ends in 2021"),
        ({"expression": "g_Y + 0.01"}, r"Write g_Y\[-1\]"),
    ],
)
def test_a_wrong_steer_is_refused_with_its_place(keys, words):
    with pytest.raises(define_cli.InputError, match=f"steer 1.*{words}"):
        steer(**keys)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"instrument": "con_change"}, "g_Y is already steered in 2023"),
        ({"target": "Y"}, "gov_C cannot steer Y in 2023"),
    ],
)
def test_a_target_or_an_instrument_serves_one_steer_at_a_time(second, words):
    with pytest.raises(define_cli.InputError, match=f"{words}.*from = 2026"):
        load_scenario({"steer": [{**GROWTH, "path": PATH}, {**GROWTH, **second, "value": 0.02}]})


@pytest.mark.parametrize(("splice", "expected"), [("ratio", lambda base: base * 1.5), ("difference", lambda b: b + 5)])
def test_a_shock_is_spliced_to_the_calibrated_base_year(splice, expected):
    shock = {"target": "carbon_tax", "path": {2020: 9, 2022: 11, 2030: 15}, "splice": splice}
    tax = define_cli.run({"shock": [shock]}, end=2030).frame["carbon_tax"]
    assert tax[2030] == pytest.approx(expected(tax[2021]), rel=1e-14)


def test_a_result_holds_its_steers_without_their_table(folder):
    result = define_cli.run("history_2025")
    result.save("a.parquet")
    assert not any("file" in entry for entry in tomllib.loads(result.toml)["steer"])
    assert define_cli.run("a.parquet").frame.equals(result.frame)


def test_a_stored_steer_may_name_no_file():
    with pytest.raises(define_cli.InputError, match="names other files"):
        stored_part("a", '[[steer]]\ntarget = "Y"\ninstrument = "Y"\nfile = "secret.csv"\n')
