"""The model define-fair against FaIR itself, and the scenarios of other assumptions."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import define_cli
from define_cli.result.loading import load_scenario
from define_cli.scenario import catalog

# What FaIR 2.2.5 makes of these scenarios' emissions. tools/fair_reference.py writes it.
FAIR = pd.read_csv(Path(__file__).with_name("fair_reference.csv")).to_dict("records")
LEVELS, YEARS = (0.05, 0.5, 0.95), (2021, 2050, 2100)


@pytest.mark.parametrize("fair", FAIR, ids=lambda row: f"{row['scenario']}-{row['non_co2_cut']}")
def test_it_warms_as_fair_does(fair):
    scenario = {"extends": [fair["scenario"], "ar6_climate", "no_damages"]}
    inputs = {"non_co2_cut": fair["non_co2_cut"]}
    asked = {"variables": ["TEMP"], "quantiles": LEVELS, "prob": "TEMP@2100 < 2", "jobs": 1}
    spread = define_cli.ensemble(scenario, 4096, inputs=inputs, **asked).to_dict()
    found = np.array(list(spread["variables"]["TEMP"]["quantiles"].values()))[:, np.subtract(YEARS, 2021)]
    expected = np.array([[fair[f"{year}_{level}"] for year in YEARS] for level in LEVELS])
    assert found == pytest.approx(expected, abs=0.04)
    assert spread["probabilities"][0]["probability"] == pytest.approx(fair["under_2"], abs=0.02)
    single = define_cli.run(scenario, inputs=inputs)
    assert single.consistent
    assert single.frame.TEMP[list(YEARS)].tolist() == pytest.approx(expected[1], abs=0.04)


def test_it_combines_with_every_scenario_of_define():
    names = [name for name in catalog.shipped_scenarios() if "/" not in name]
    assert {load_scenario({"extends": [name, "ar6_climate"]}).model.name for name in names} == {"define-fair"}


def test_a_removed_input_is_not_drawn_and_cannot_be_set():
    scenario = load_scenario("two_degrees")
    assert [(found.code, found.name) for found in scenario.diagnostics] == [("removed-input", "TCRE")]
    assert "TCRE" not in scenario.uncertainty
    with pytest.raises(define_cli.InputError, match=r'has removed "TCRE".*warming_scale'):
        define_cli.run("ar6_climate", inputs={"TCRE": 0.0005})


def test_damage_follows_each_members_own_warming():
    members = [define_cli.member("ar6_climate", n, end=2060).frame.loc[2060] for n in range(3)]
    by_warming = sorted(members, key=lambda member: member.TEMP)
    assert by_warming[0].Y > by_warming[1].Y > by_warming[2].Y


def test_only_the_climate_sees_a_pulse():
    calm = {"extends": ["ar6_climate", "no_damages"]}
    pulse = {**calm, "shock": [{"target": "EMIS_pulse", "from": 2027, "to": 2027, "value": 100}]}
    moved = define_cli.run(pulse).frame - define_cli.run(calm).frame
    assert (moved.EMIS == 0).all()
    assert (moved.CO2_AIR + moved.CO2_SINK).loc[2027:].tolist() == pytest.approx([100] * 74)
    assert 0.027 < moved.TEMP[2100] < 0.063  # the IPCC's likely range


def test_a_more_sensitive_climate_keeps_todays_warming():
    plain, more = (
        define_cli.run("ar6_climate", inputs={"damages": 0, "warming_scale": k}).frame.TEMP for k in (1, 1.2)
    )
    assert more[2021] == plain[2021]
    assert (more[2100] - more[2021]) / (plain[2100] - plain[2021]) == pytest.approx(1.2, abs=0.02)


def test_sensitivity_takes_the_climate_as_one_input():
    found = define_cli.sensitivity("two_degrees", "TEMP@2050 > 1.7", 256, end=2050, jobs=1)
    assert (len(found.indices), found.frame.index[0]) == (8, "climate")
    assert found.indices["climate"].total > 0.8


def test_every_view_of_a_sensitivity_names_the_table(define):
    shown = define("sensitivity", "ar6_climate", "--end", 2025, "--of", "TEMP@2025", "-n", 16, "-o", "indices.svg")
    assert "26 inputs drawn together" in shown.out
    assert "FaIR" in Path("indices.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "warming", "lost"),
    [("damages_weitzman", 3.46, 0.14), ("damages_nordhaus", 3.44, 0.13), ("damages_howard_sterner", 3.33, 0.19)],
)
def test_other_damage_functions(name, warming, lost):
    last = define_cli.run({"extends": ["history_2025", name]}).frame.loc[2100]
    unharmed = define_cli.run("history_2025", inputs={"damages": 0}).frame.loc[2100]
    assert pytest.approx((warming, lost), abs=0.005) == (last.TEMP, 1 - last.Y / unharmed.Y)
