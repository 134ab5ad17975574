"""The shipped scenarios that start from observed history, and what the manual says of them."""

import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import define_cli

ROOT = Path(__file__).parents[2]
PAGE = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("models.md", "trust.md"))
DATA = pd.read_csv(ROOT / "scenarios" / "observed.csv", index_col="year")
run = cache(define_cli.run)


def recycling(scenario, share):
    shocks = [{"target": "SUB", "from": 2027, "scale": share}] * (share < 1)
    return define_cli.run({"extends": scenario, "shock": shocks})


@pytest.mark.parametrize("name", ["history_2025", "policy_mix_2027", "orderly_transition", "disorderly_transition"])
def test_it_follows_the_data_closes_its_accounts_and_has_only_its_last_year_against_it(name):
    result = run(name)
    frame = result.frame
    assert result.consistent
    assert {found.code for found in result.diagnostics} <= {"still-rising", "rebound"}
    assert frame.g_Y.loc[2022:2025].tolist() == pytest.approx((DATA.gdp_growth.loc[2022:] / 100).tolist(), rel=1e-10)
    assert frame.ur[2025] - frame.ur[2021] == pytest.approx(DATA.unemployment_rate.diff(4)[2025] / 100, rel=1e-9)
    assert frame.EMIS_F[2024] / frame.EMIS_F[2021] == pytest.approx(DATA.co2_fossil[2024] / DATA.co2_fossil[2021])


def test_warming_with_history_and_with_the_mix_now_or_later():
    runs = run("history_2025"), run("policy_mix_2027"), run("policy_mix_2027", start=2032)
    assert [result.frame.TEMP[2100] for result in runs] == pytest.approx([3.1537, 2.0674, 2.1213], abs=5e-5)


def test_observed_points_are_in_the_models_units_and_only_where_there_is_data():
    result = run("history_2025")
    assert list(result.observed["EMIS_F"]) == [2021, 2022, 2023, 2024]
    for name, points in result.observed.items():
        later = {year: value for year, value in points.items() if year > 2021}
        assert later == pytest.approx(result.frame[name][list(later)].to_dict(), rel=1e-9)


def test_a_new_row_adds_a_year(write):
    write("observed.csv", (ROOT / "scenarios" / "observed.csv").read_text() + "2026,2.5,,,,,\n")
    result = define_cli.run(write("mine.toml", (ROOT / "scenarios" / "history_2025.toml").read_bytes()))
    assert (result.frame.g_Y[2026], result.warnings) == (pytest.approx(0.025), [])


def test_run_shows_the_adjustments(define):
    shown = define("run", "history_2025").out
    assert re.search(r"^epsilon_adjustment +EMIS_F +% +-1\.49 +-2\.03 +-2\.73 +-2\.73$", shown, re.M)
    assert max(map(len, shown.splitlines())) <= 80


def test_the_table_of_drift_is_true():
    rows = re.findall(r"^\| `(\w+)`, (.*?) \| (\d+) \| ([\d.]+) \| ([\d.]+) \|", PAGE, re.M)
    assert len(rows) == 7
    for name, words, year, *stated in rows:
        values = [run(scenario).frame[name][int(year)] for scenario in ("baseline", "history_2025")]
        assert [f"{value * (100 if '%' in words else 1):.2f}" for value in values] == stated, name


def test_the_table_of_transition_risk_is_true():
    rows = re.findall(r"^\| `(\w+)` \| (\d+)% \| ([\d.]+)% \| (\w+) \| ([\d.]+) °C", PAGE, re.M)
    assert len(rows) == 6
    for name, returned, *stated in rows:
        result = recycling(name, int(returned) / 100)
        bailout = next(iter(result.events["Bank bailouts"]), "none")
        highest = 100 * result.frame["def"].loc[2027:2050].max()
        assert [f"{highest:.1f}", str(bailout), f"{result.frame.TEMP[2100]:.2f}"] == stated
