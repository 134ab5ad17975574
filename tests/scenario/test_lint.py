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
