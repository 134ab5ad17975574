import pytest

from define_cli.result.loading import load_result, load_scenario
from define_cli.scenario import catalog
from define_cli.scenario.in_words import in_words


def sentence(**shock):
    [setting] = in_words(load_scenario({"shock": [{"from": 2027} | shock]}))
    return setting.text


@pytest.mark.parametrize(
    ("shock", "text"),
    [
        ({"target": "carbon_tax", "value": 1250.4}, "Carbon tax: 1,250 US$/tCO2, from 2027."),
        ({"target": "carbon_tax", "scale": 2, "to": 2027}, "Carbon tax: 2 times what it would be, in 2027 only."),
        ({"target": "ur", "add": -0.01}, "Unemployment rate: 1 percentage point lower than it would be, from 2027."),
        ({"target": "ur", "value": 0.045, "to": 2030}, "Unemployment rate: 4.5%, from 2027 to 2030."),
        (
            {"target": "carbon_tax", "expression": "carbon_tax[-1]"},
            "Carbon tax: frozen at the level of 2026, from 2027.",
        ),
        (
            {"target": "carbon_tax", "expression": "99 * TEMP[-1]"},
            "Carbon tax: set by a rule that reads warming, from 2027.",
        ),
    ],
)
def test_each_kind_of_shock_is_a_sentence(shock, text):
    assert sentence(**shock) == text


def test_a_path_is_told_in_the_years_in_which_it_acts_with_its_peak():
    text = sentence(target="carbon_tax", path={"2025": 0, "2035": 100, "2050": 40})
    assert "(20 US$/tCO2 in 2027, 100 US$/tCO2 in 2035, 40 US$/tCO2 in 2050)" in text


def test_one_rule_for_each_sector_is_one_sentence_with_its_formulas_apart():
    result = load_result("dirty_penalising_factor")
    [setting] = in_words(result.scenario, result.series)
    assert setting.text.startswith(
        "Risk weight of conventional loans to each sector: set by a rule (1.04 to 1.25 in 2024"
    )
    assert setting.names == ("w_C_S1", "w_C_S2", "w_C_S3", "w_C_S4")
    assert setting.formulas[3] == "w_C_S4 = 1 + 0.25 * min(dd_S4, 1)"


def test_sectors_that_are_treated_differently_are_not_merged():
    shocks = [{"target": f"w_C_S{n}", "value": 1.5 if n < 4 else 1.1} for n in (1, 2, 3, 4)]
    assert len(in_words(load_scenario({"shock": shocks}))) == 4


def test_an_input_is_told_beside_the_models_own_value():
    [setting] = in_words(load_scenario("no_damages"))
    assert setting.text == "Whether climate damage reaches the economy: no, in place of yes."


@pytest.mark.parametrize("name", catalog.shipped_scenarios())
def test_no_symbol_gets_into_a_sentence(name):
    settings = in_words(load_scenario(name))
    assert bool(settings) != name.endswith(("baseline", "hindcast"))
    assert not [setting for setting in settings if "_" in setting.text or "=" in setting.text]
