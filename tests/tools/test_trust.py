"""The figures of docs/trust.md, and those that the README and the worked study quote."""

import pytest

import define_cli
from tools import trust

PAGE = trust.PAGE.read_text(encoding="utf-8")
UNDER_2 = "max(TEMP@2027:2100) < 2"


@pytest.mark.parametrize("name", ["hindcast", "damages", "tonne"])
def test_the_tables_of_single_runs_are_current(name):
    assert trust.filled(PAGE, [name]) == PAGE


def test_the_mix_raises_output_even_with_damages_off():
    calm, mix = (
        define_cli.run(name, inputs={"damages": 0}).frame.Y[2100] for name in ("history_2025", "policy_mix_2027")
    )
    assert f"2100 by {mix / calm - 1:.0%}." in PAGE


@pytest.mark.parametrize(
    ("non_co2_cut", "tax", "invest", "chance"), [(1, 290, 4.8, 0.67), (0, 290, 4.8, 0.53), (0, 1000, 8, 0.62)]
)
def test_the_chances_of_the_worked_study(non_co2_cut, tax, invest, chance):
    inputs = {"non_co2_cut": non_co2_cut, "tax": tax, "invest": invest}
    spread = define_cli.ensemble("two_degrees", 4096, inputs=inputs, variables=["TEMP"], prob=UNDER_2, jobs=1)
    assert spread.to_dict()["probabilities"][0]["probability"] == pytest.approx(chance, abs=0.015)
