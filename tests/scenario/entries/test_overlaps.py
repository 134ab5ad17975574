import pytest

from define_cli.diagnostics import sentences
from define_cli.result.loading import load_scenario
from define_cli.scenario.mistakes.settings import before_run


def remarks(**scenario):
    loaded = load_scenario(scenario)
    return sentences(before_run(loaded), "warning"), list(loaded.notes)


def test_restating_a_scale_to_delay_it_is_warned_of():
    (warning,), notes = remarks(extends="policy_mix", shock=[{"target": "gov_IG", "scale": 4, "from": 2029}])
    assert "gov_IG" in warning and "16 times" in warning and '"start = 2029"' in warning and not notes


@pytest.mark.parametrize(
    ("shock", "words"),
    [
        ({"target": "gov_IG", "add": 0.01, "from": 2029}, "stacks on"),
        ({"target": "gov_IG", "expression": "4 * gov_IG", "from": 2029}, "stacks on"),
        ({"target": "gov_IG", "scale": 2, "from": 2024}, 'set its id, "public_investment"'),
        ({"target": "s_G", "value": 0.4, "from": 2029}, "still acts from 2024"),
        ({"target": "carbon_tax", "expression": "carbon_tax_ssp3_45", "from": 2029}, "still acts from 2024"),
    ],
)
def test_other_ways_to_stack_or_restate_are_too(shock, words):
    (warning,), _ = remarks(extends="policy_mix", shock=[shock])
    assert words in warning and "start" in warning


@pytest.mark.parametrize(
    "shock",
    [
        {"target": "carbon_tax", "scale": 2, "from": 2030},
        {"target": "s_G", "value": 0.6, "from": 2030},
        {"target": "gov_IG", "value": 0.01, "from": 2030},
        {"target": "gov_IG", "scale": 2, "from": 2022, "to": 2023},
    ],
)
def test_a_shock_that_builds_on_a_level_or_replaces_one_is_not(shock):
    assert remarks(extends="policy_mix", shock=[shock]) == ([], [])


def test_stacking_within_one_file_is_a_note():
    steps = [{"target": "gov_IG", "scale": 2, "from": 2030}, {"target": "gov_IG", "scale": 3, "from": 2040}]
    warnings, (note,) = remarks(shock=steps)
    assert not warnings and "from 2040" in note and "6 times" in note


def test_shocks_in_observed_years_make_one_warning():
    (warning,), _ = remarks(extends=["history_2025", "policy_mix"])
    assert "carbon_tax, gov_IG" in warning and "in 2024" in warning and '"start = 2026"' in warning
    assert remarks(extends=["history_2025", "policy_mix"], start=2026) == ([], [])


def test_a_steer_that_is_no_data_leaves_shocks_in_peace():
    steer = {"target": "g_Y", "instrument": "gov_C", "value": 0.02}
    assert remarks(extends="green_qe", steer=[steer]) == ([], [])
