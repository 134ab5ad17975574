"""What is said of a value that leaves its range."""

import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")


@pytest.mark.parametrize(("last_sound", "advised"), [(2019, True), (2024, False)])
def test_advice_on_the_base_year_is_shown_only_for_the_base_year(toy, last_sound, advised):
    entry = {"equation": f"{last_sound} - year", "at_least": 0, "hint": "Too low.", "base_year_hint": "Start higher."}
    result = define_cli.run(toy(S=entry))
    assert "Too low." in result.loss_of_meaning
    assert ("Start higher." in result.loss_of_meaning) == advised
    assert ("Too low. Start higher." in define_cli.report([result]).html) == advised
    assert result.warnings[0].endswith("Too low. Start higher.")
