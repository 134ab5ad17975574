import pytest

import define_cli


def warnings(**scenario):
    try:
        return define_cli.run({"end": 2030, **scenario}).warnings
    except define_cli.BreakdownError as error:
        return error.warnings


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"shock": [{"target": "s_G", "value": 40}]}, ["s_G = 40 means 4000%", "Did you mean 0.4?"]),
        ({"shock": [{"target": "s_G", "path": {"2024": 10, "2030": 40}}]}, ["Did you mean 0.4?"]),
        ({"shock": [{"target": "s_G", "expression": "40"}]}, ["Did you mean 0.4?"]),
        ({"shock": [{"target": "int_A", "add": 1}]}, ["Did you mean 0.01?"]),
        ({"calibration": {"g_baseline": 2.9}}, ["Did you mean 0.029?"]),
        ({"calibration": {"credit_to_Y": 99}}, ["120% of GDP is 1.2"]),
        ({"uncertainty": {"rep": {"uniform": [8, 12]}}}, ["Did you mean 0.12?"]),
        ({"shock": [{"target": "tau_C", "value": 100}]}, ["tau_C = 100", "carbon_tax"]),
        ({"shock": [{"target": "s_G", "value": 0.4, "from": 2040}]}, ["starts in 2040, after the run ends in 2030"]),
        ({"shock": [{"target": "carbon_tax", "path": {"24": 25, "50": 200}}]}, ["written in full"]),
        ({"shock": [{"target": "s_G", "scale": 1}]}, ["changes nothing: s_G has that value"]),
        ({"shock": [{"target": "s_G", "value": 0.2}, {"target": "s_G", "value": 0.4}]}, ["shock 1", "overrides it"]),
        (
            {"shock": [{"target": "carbon_tax_ssp3_45", "scale": 2}]},
            ["nothing else", 'expression = "carbon_tax_ssp3_45"'],
        ),
        ({"shock": [{"target": "public_debt_ratio", "value": 0.5}]}, ["nothing else", "computed from (SEC, Y)"]),
        ({"shock": [{"target": "ucr_floor", "scale": 0.5}]}, ["nothing else", "(ucr) does not respond"]),
        ({"shock": [{"target": "tau_C", "expression": "50 * 1.03^(year - 2030)"}]}, ["tau_C = 50", "carbon_tax"]),
        ({"shock": [{"target": "tau_C", "scale": 1000}]}, ["very large", "carbon_tax"]),
        ({"shock": [{"target": "s_G", "expression": "where(year < 2025, 20, 40)"}]}, ["Did you mean 0.4?"]),
        ({"shock": [{"target": "gov_IG", "value": 0.8}]}, ["Did you mean 0.008?"]),
        ({"shock": [{"target": "gov_IG", "value": 0.8}]}, ["CO_PRI", "negative in 2022"]),
        ({"shock": [{"target": "carbon_tax", "path": {"203": 100, "2050": 300}}]}, ["point in 203,"]),
        ({"shock": [{"target": "carbon_tax", "path": {"2025": 100, "3050": 300}}]}, ["point in 3050,"]),
        ({"end": 2110}, ["past 2100", "carbon_tax_ssp3_60", "stay flat"]),
        ({"extends": "monte_carlo"}, ["ignores [[noise]]"]),
        ({"extends": "parameter_uncertainty"}, ["ignores [uncertainty]"]),
    ],
)
def test_a_likely_mistake_gets_a_warning_that_says_what_was_meant(scenario, words):
    assert any(all(word in warning for word in words) for warning in warnings(**scenario))


@pytest.mark.parametrize(
    "scenario",
    [
        {"shock": [{"target": "s_G", "value": 0.5}]},
        {"shock": [{"target": "tau_C", "value": 0.1}]},
        {"shock": [{"target": "gov_IG", "scale": 4, "to": 2023}]},
        {"shock": [{"target": "tau_C", "expression": "0.05 * 1.03^(year - 2024)"}]},
        {"shock": [{"target": "carbon_tax", "path": {"1990": 0, "2300": 500}}]},
        {"calibration": {"credit_to_Y": 1.02}},
        {"model": "pc", "end": 2120},
    ],
)
def test_what_may_well_be_meant_gets_none(scenario):
    assert warnings(**scenario) == []


def test_the_likely_mistake_is_told_before_the_breakdown_that_it_causes(define, write):
    outcome = define("run", write("s.toml", '[[shock]]\ntarget = "sigma_1"\nvalue = -1'))
    assert outcome.status == 3
    assert outcome.err.index("warning: s.toml, shock 1: sigma_1 = -1") < outcome.err.index("error:")


def test_an_empty_file_is_not_taken_for_a_policy(write):
    write("saved.toml", "\n")
    (warning,) = warnings(extends="saved.toml")
    assert "saved.toml is empty" in warning


def test_a_traceback_shows_the_likely_mistake():
    with pytest.raises(define_cli.BreakdownError) as caught:
        define_cli.run({"shock": [{"target": "s_G", "value": 40}]})
    assert "Did you mean 0.4?" in caught.value.__notes__[0]


def test_a_file_that_a_shipped_name_passes_over_is_named(write):
    write("green_qe.toml", 'extends = "green_qe"\nend = 2030')
    assert define_cli.run("green_qe").warnings == [
        '"green_qe" is the shipped scenario. For your file, write green_qe.toml.'
    ]
    assert define_cli.run("green_qe.toml").warnings == []


@pytest.mark.parametrize("file", ["blocks/more.toml", "calibration/old/more.toml", "more.toml.txt"])
def test_a_model_file_that_is_not_read_is_named(toy, write, file):
    scenario = toy(a=1.0, Y="a")
    write("toy/scenarios/one.toml", 'model = ".."\n[calibration]\na = 2')
    write("toy/child/model.toml", 'extends = ".."'), write("toy/child/a.toml", "[a]\nreplace = true\nvalue = 2")
    assert define_cli.run(scenario).warnings == []
    write(f"toy/{file}", "[b]\nvalue = 2")
    assert f"does not read toy/{file}." in define_cli.run(scenario).warnings[0]
