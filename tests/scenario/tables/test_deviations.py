"""Paths and tables that hold deviations from a baseline."""

import pytest

import define_cli
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario
from define_cli.scenario.in_words import in_words

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.errors.DefineNote")


def table(variable, unit):
    return f"Model,Scenario,Region,Variable,Unit,2022,2023,2024\nM,Fast,World,{variable},{unit},0,0.3,0.5\n"


def shocked(target, **keys):
    return {"end": 2024, "shock": [{"target": target, **keys}]}


@pytest.mark.parametrize(("by", "expected"), [("add", [4, 4, 4.5, 5, 5, 4]), ("scale", [4, 4, 6, 8, 8, 4])])
def test_a_path_moves_the_target_from_its_own_value(toy, by, expected):
    shock = f'[[shock]]\ntarget = "Y"\npath = {{ 2022 = 0.5, 2023 = 1 }}\nto = 2024\nby = "{by}"'
    result = define_cli.run(toy(shock, a=2.0, Y="2 * a"))
    assert result.frame.Y.tolist()[:6] == expected
    result.save("stored.parquet")
    assert define_cli.run("stored.parquet").frame.equals(result.frame)


@pytest.mark.parametrize(
    "text",
    [
        table("Policy rate ; %", "Abs. difference"),
        table("Policy rate", "pp deviation from baseline"),
        table("Policy rate (percentage points relative to baseline)", ""),
        "Absolute differences from the baseline\nyear,rate (%)\n2022,0\n2024,0.5\n",
    ],
)
def test_differences_are_added_and_never_taken_as_levels(write, text):
    file = write("t.csv", text)
    assert define_cli.run(shocked("int_D", file=file, by="add")).frame.int_D[2024] == pytest.approx(0.045)
    for keys in {}, {"factor": 0.01}, {"splice": "difference"}, {"by": "scale"}:
        with pytest.raises(InputError, match='write by = "add"'):
            load_scenario(shocked("int_D", file=file, **keys))


def test_differences_of_a_rate_in_no_stated_unit_need_a_factor(write):
    file = write("t.csv", table("Policy rate", "Abs. difference"))
    with pytest.raises(InputError, match="in percent or in fractions"):
        load_scenario(shocked("int_D", file=file, by="add"))
    assert load_scenario(shocked("int_D", file=file, by="add", factor=0.01)).shocks[0].amount[-1] == (2024, 0.005)


@pytest.mark.parametrize("unit", ["% difference", "% change from baseline", "Percent deviation from base"])
def test_relative_differences_scale(write, unit):
    file = write("t.csv", table("Deposit rate ; %", unit))
    assert define_cli.run(shocked("int_D", file=file, by="scale")).frame.int_D[2024] == pytest.approx(0.04 * 1.005)
    for keys in {}, {"by": "add"}:
        with pytest.raises(InputError, match='write by = "scale"'):
            load_scenario(shocked("int_D", file=file, **keys))


@pytest.mark.parametrize(
    ("target", "name"),
    [
        ("TEMP", "Warming (°C relative to baseline 1850-1900)"),
        ("carbon_tax", "Baseline"),
        ("carbon_tax", "standard deviation"),
        ("investment_shock", "difference from baseline"),
    ],
)
def test_levels_that_only_sound_like_deviations_are_read(write, target, name):
    scenario = load_scenario(shocked(target, file=write("t.csv", f"year,{name}\n2024,0.5\n")))
    assert (scenario.shocks[0].amount, scenario.warnings) == (((2024, 0.5),), ())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"value": 1, "by": "add"}, 'goes with a "path"'),
        ({"path": {"2021": 1}, "by": "add", "splice": "ratio"}, "Keep one"),
        ({"path": {"2022": 1}, "by": "times"}, "cannot be"),
        ({"path": {"2022": 1}, "range": "A1:B2"}, 'goes with "file"'),
    ],
)
def test_keys_that_do_not_go_together_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(shocked("int_D", **keys))


@pytest.mark.parametrize(("by", "words"), [("add", "0.5 percentage points in 2024"), ("scale", "0.5% in 2024")])
def test_deviations_are_worded_as_such(by, words):
    (setting,) = in_words(load_scenario(shocked("int_D", path={"2024": 0.005}, by=by)))
    assert "differs from what it would be" in setting.text and words in setting.text


@pytest.mark.parametrize(
    ("unit", "rate"),
    [("percentage point deviation", 0.045), ("bp above baseline", 0.04005), ("Δ pp", 0.045), ("delta, bp", 0.04005)],
)
def test_a_header_may_name_a_deviation_in_few_words(write, unit, rate):
    file = write("t.csv", f'year,"rate ({unit})"\n2022,0\n2024,0.5\n')
    with pytest.raises(InputError, match='by = "add"'):
        load_scenario(shocked("int_D", file=file))
    assert define_cli.run(shocked("int_D", file=file, by="add")).frame.int_D[2024] == pytest.approx(rate)


@pytest.mark.parametrize(
    ("target", "unit", "words"), [("Y", "% of baseline", "may give levels"), ("int_D", "percentage points", '"add"')]
)
def test_percentages_that_are_no_relative_changes_do_not_scale(write, target, unit, words):
    with pytest.raises(InputError, match=words):
        load_scenario(shocked(target, file=write("t.csv", table("V", unit)), by="scale"))
