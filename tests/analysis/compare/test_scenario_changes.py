"""How two scenarios' differences are put to a reader."""

from define_cli.analysis.compare.scenario_changes import brief_settings, changed_settings
from define_cli.result.loading import load_scenarios

STEER = {"target": "ur", "instrument": "gov_C", "from": 2027, "to": 2040, "value": 0.045}


def test_only_the_added_steer_is_shown():
    pair = load_scenarios(["history_2025", {"extends": "history_2025", "steer": [STEER]}])
    assert brief_settings(*pair) == [("steer", None, "ur = 0.045 from 2027 to 2040, by adding to gov_C")]
    assert "; then ur = 0.045" in changed_settings(*pair)[0].other


def test_numbers_are_rounded_unless_that_hides_the_difference():
    def shown(*values):
        shocks = ([{"target": "SUB", "add": 1}, {"target": "SUB", "scale": value}] for value in values)
        (setting,) = brief_settings(*load_scenarios([{"shock": own} for own in shocks]))
        return [text.split()[2] for text in setting[1:]]

    assert shown(1.23456789, 2) == ["1.23457", "2"]
    assert shown(1.23456789, 1.23456788) == ["1.23456789", "1.23456788"]
