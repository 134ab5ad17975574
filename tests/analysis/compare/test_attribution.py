import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")


@pytest.fixture
def policies(toy):
    """Y = a * b + c goes from 1 to 3 * 5 + 7."""
    for name, value in ("a", 3), ("b", 5):
        toy(f'[[shock]]\ntarget = "{name}"\nscale = {value}', f"{name}.toml")
    toy("[calibration]\nc = 7", "c.toml")
    return toy(a=1.0, b=1.0, c=0.0, Y="a * b + c")


def test_alone_interaction_and_shapley_shares(define, toy, policies):
    mix = toy('extends = ["toy.toml", "a.toml", "b.toml", "c.toml"]', "mix.toml")
    found = define("attribute", policies, mix, "--format", "json").json["outcomes"]["Y@2030"]
    assert (found["base"], found["mix"], found["total"]) == (1, 22, 21)
    assert (found["alone"], found["interaction"]) == ({"a": 2, "b": 4, "c": 7}, 8)
    assert found["shapley"] == pytest.approx({"a": 6, "b": 8, "c": 7})


def test_the_mixs_own_settings_are_one_more_policy(toy, policies):
    mix = toy('extends = "a.toml"\n[[shock]]\ntarget = "Y"\nadd = 1', "mix.toml")
    assert define_cli.attribute(policies, mix).outcomes["Y@2030"].shapley == {"a": 2, "mix (own settings)": 1}


def test_what_the_base_has_is_no_policy_even_if_the_base_is_a_result(toy, policies):
    mix = toy('extends = ["a.toml", "b.toml", "c.toml"]', "mix.toml")
    define_cli.run("a.toml").save("base.parquet")
    for base in "a.toml", "base.parquet":
        found = define_cli.attribute(base, mix).outcomes["Y@2030"]
        assert (found.base, found.shapley) == (3, {"b": 12, "c": 7})


def test_the_shipped_mix_adds_up_to_its_difference_from_the_baseline():
    found = define_cli.attribute("baseline", "policy_mix")
    assert found.policies == ["carbon_tax", "green_public_investment", "green_capital_requirements", "green_qe"]
    difference = define_cli.diff("baseline", "policy_mix").frame.loc[2100]
    for text, shares in found.frame.iterrows():
        assert shares.sum() == pytest.approx(difference[text.removesuffix("@2100")], rel=1e-12)
    assert found.outcomes["TEMP@2100"].alone["carbon_tax"] == pytest.approx(2.55 - 3.19, abs=0.005)


def test_refusals(define, toy, policies):
    mix = toy('extends = ["a.toml", "b.toml"]', "mix.toml")
    assert "does not build on: c = 7" in define("attribute", "c.toml", mix).err
    assert "extends no policy" in define("attribute", policies, "a.toml").err
    assert "same model" in define("attribute", "baseline", mix).err
    toy(a=1.0, b=1.0, c=0.0, Y="sqrt(b + 1 - a)")
    outcome = define("attribute", policies, mix)
    assert (outcome.status, "with a alone, the run broke down in 2021" in outcome.err) == (3, True)


def test_a_file_that_two_policies_share_is_pointed_out(policies, toy):
    toy('extends = ["c.toml", "a.toml"]', "one.toml"), toy('extends = ["c.toml", "b.toml"]', "two.toml")
    mix = toy('extends = ["one.toml", "two.toml"]', "mix.toml")
    assert "c is part of one and of two" in define_cli.attribute(policies, mix, "Y@2030").warnings[0]
    assert not any("is part of" in text for text in define_cli.attribute("c.toml", mix, "Y@2030").warnings)


def test_overrides_are_laid_over_every_combination(define, toy, policies):
    toy('[[shock]]\nid = "k"\ntarget = "a"\nscale = 3', "a.toml")
    mix = toy('extends = ["a.toml", "b.toml"]', "mix.toml")
    options = ["--set", "k=2", "--set", "c=10", "--start", 2024, "--end", 2025, "--of", "sum(Y@2021:2025)"]
    found = define("attribute", policies, mix, *options, "--format", "json").json["outcomes"]["sum(Y@2021:2025)"]
    assert (found["base"], found["alone"], found["total"]) == (55, {"a": 2, "b": 8}, 18)
    assert "(c = 10, k = 2, start moved to 2024)" in define("attribute", policies, mix, *options).out


def test_a_steer_is_a_policy_unless_the_base_has_it(toy, policies):
    toy('[[steer]]\ntarget = "Y"\ninstrument = "c"\nto = 2022\nvalue = 4\npersistence = 1', "steer.toml")
    mix = toy('extends = ["steer.toml", "a.toml", "b.toml"]\nstart = 2025', "mix.toml")
    assert define_cli.attribute(policies, mix).outcomes["Y@2030"].alone == pytest.approx({"steer": 3, "a": 2, "b": 4})
    found = define_cli.attribute("steer.toml", mix).outcomes["Y@2030"]
    assert (found.base, found.alone) == (pytest.approx(4), pytest.approx({"a": 2, "b": 4}))


def test_a_combination_that_loses_its_meaning_is_said(define, toy, policies):
    toy(a=1.0, b=1.0, c=0.0, Y={"equation": "b - a + (2026 - year) / 2", "at_least": -2})
    mix = toy('extends = ["a.toml", "b.toml"]', "mix.toml")
    outcome = define("attribute", policies, mix, "--of", "Y@2026", "--of", "Y@2027", "--format", "json")
    assert [split["past_meaning"] for split in outcome.json["outcomes"].values()] == [False, True]
    assert "Y@2027 rest on runs that are meaningful only until 2026" in outcome.err


def test_the_last_years_trends_are_those_of_the_whole_mix():
    def trends(result):
        return [found.message for found in result.diagnostics if found.code in ("still-rising", "rebound")]

    split = define_cli.attribute("baseline", "policy_mix", "TEMP@2100")
    assert trends(split) == trends(define_cli.run("policy_mix")) != []
