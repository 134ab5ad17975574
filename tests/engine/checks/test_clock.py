"""A run says when its last year hides what comes after."""

import pytest

import define_cli

CODES = ("still-rising", "rebound")


def said(result):
    return {found.code: found for found in result.diagnostics if found.code in CODES}


@pytest.fixture
def trends_of(toy, write):
    def call(path, rule):
        scenario = toy(X={"path": path})
        write("toy/model.toml", f"base_year = 2020\nend = 2030\n[unsettled]\nX = {{ {rule} }}")
        return {code: dict(found.values) for code, found in said(define_cli.run(scenario)).items()}

    return call


def test_a_rise_is_the_mean_of_the_last_years(trends_of):
    dip = {"2020": 0, "2029": 9, "2030": 8}
    assert trends_of(dip, "rises = 0.1") == {}
    assert trends_of(dip, "rises = 0.1, years = 5")["still-rising"]["rate"] == pytest.approx(0.6)
    assert trends_of(dip, "rises = 0.7, years = 5") == {}


def test_a_rebound_needs_a_fall_before_it(trends_of):
    assert trends_of({"2020": 1, "2030": 9}, "rebounds = 1") == {}
    assert trends_of({"2020": 9, "2025": 2, "2030": 2.5}, "rebounds = 1") == {}
    found = trends_of({"2020": 1, "2022": 9, "2025": 2, "2030": 6}, "rebounds = 1")["rebound"]
    assert (found["low"], found["low_year"], found["last"]) == (2, 2025, 6)


@pytest.mark.parametrize("rule", ["", "rises = 0", "rises = 1, years = 0.5", "falls = 1"])
def test_a_faulty_rule_is_refused(trends_of, rule):
    with pytest.raises(define_cli.InputError, match="unsettled"):
        trends_of({"2020": 1}, rule)


def test_a_flat_tax_passes_only_because_the_clock_stops(define):
    found = said(define_cli.run("cheapest_mix", inputs={"tax": 279}))
    assert "rebounded from 11 GtCO2 in 2053 to 25.8 in 2100" in found["rebound"].message
    assert "still rose by 0.013 °C a year in 2100" in found["still-rising"].message
    search = "--vary", "tax=200:400", "--minimize", "tax", "--subject-to", "TEMP@2100 <= 2", "--format", "json"
    answer = define("optimize", "flat_carbon_tax", *search)
    assert set(CODES) <= {found["code"] for found in answer.json["diagnostics"]}


def test_a_run_that_has_settled_says_nothing():
    assert said(define_cli.run("two_degrees", inputs={"non_co2_cut": 1, "tax": 300})) == {}
