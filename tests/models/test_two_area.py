"""The two-area model against its authors' program, and what its size asks of the commands."""

import json
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import define_cli
from define_cli.analysis.flows import industry_networks
from define_cli.engine.model.model import Quantities
from define_cli.scenario.catalog import shipped_scenarios

REFERENCE = pd.read_csv(Path(__file__).with_name("two_area_reference.csv"), comment="#", index_col=["case", "year"])
SHIPPED = [name.removeprefix("two-area/") for name in shipped_scenarios() if name.startswith("two-area/")]
STRESS = [
    {"target": target, "value": value}
    for target, value in {
        **{"omega_eu": 0.1, "omega_row": 0.05, "delta_g_eu": 0.01, "g_G_row": 0.005, "lambda_B_eu_eu": 0.65},
        **{"r_eu": 0.03, "theta_w_row": 0.25, "vat_row_food": 0.05, "ce_row": 1, "nu0_row": 0.02},
    }.items()
] + [
    {"target": "tar_eu_i", "over": "i in industry", "value": 0.15},
    {"target": "w_eu_durables", "scale": 1.1},
    {"target": "pr_row_crops", "scale": 1.1},
    {"target": "m_z_metals_row_j", "over": "z in area, j in industry", "value": 0.9},
]
UNSHIPPED = {
    "stress": {"model": "two-area", "shock": [shock | {"from": 70} for shock in STRESS]},
    "as_published": {"extends": "two-area/lifetime", "calibration": {"as_published": 1}},
}


@cache
def result_of(case):
    return define_cli.run(UNSHIPPED.get(case, f"two-area/{case}"))


def percent(case, name, year=100):
    return 100 * (result_of(case).frame.loc[year, name] / result_of("baseline").frame.loc[year, name] - 1)


@pytest.mark.parametrize("case", REFERENCE.index.unique("case"))
def test_reproduces_the_authors_program(case):
    expected = REFERENCE.loc[case].dropna(axis=1)
    for name, values in expected.items():
        got = result_of(case).frame.loc[expected.index, name]
        assert got.tolist() == pytest.approx(values.tolist(), rel=1e-8, abs=1e-7), name


@pytest.mark.parametrize(
    ("case", "printed"),
    [("lifetime_demand", [-2.3, -1.1, -1.1, 0.1, -0.1]), ("public_spending", [6.9, 6.6, 0.5, 5.8, 1.0])],
)
def test_the_scenarios_without_a_reference_run_have_the_known_effects(case, printed):
    names = "VA_real_eu", "N_eu", "p_c_eu", "mat_eu", "mat_row"
    assert [percent(case, name) for name in names] == pytest.approx(printed, abs=0.05)


@pytest.mark.parametrize("case", SHIPPED)
def test_each_scenario_is_consistent_and_gives_no_cause_for_a_warning(case):
    result = result_of(case)
    assert len(SHIPPED) == 11
    assert (result.consistent, len(result.checks), result.diagnostics, result.meaningful_until) == (True, 5, [], 100)
    assert "not the authors' results" in result.caveats[0]


def test_the_first_correction_reverses_the_effect_on_output():
    assert (round(percent("lifetime", "GO_eu"), 1), round(percent("as_published", "GO_eu", 84)) < 0) == (4.9, True)


def test_a_result_stores_only_the_coefficients_that_change(tmp_path):
    result_of("lifetime").save(tmp_path / "lifetime.parquet")
    stored = define_cli.read(tmp_path / "lifetime.parquet")
    assert sum(name.startswith(("a_eu", "a_row")) for name in stored.columns) == 37 * 6
    assert set(stored.series("a_row_food_eu_food")) == {stored.parameters["a0_row_food_eu_food"]}
    assert stored.consistent
    assert stored.scenario.to_toml() == result_of("lifetime").toml
    assert len(stored.toml.splitlines()) < 100


def test_a_run_does_not_go_through_all_the_names(monkeypatch, tmp_path):
    made, make = [], Quantities._make
    monkeypatch.setattr(Quantities, "_make", lambda self, name, family: made.append(name) or make(self, name, family))
    (tmp_path / "model.toml").write_text('extends = "two-area"')
    result = define_cli.run({"extends": "two-area/lifetime", "model": str(tmp_path)})
    assert result.consistent
    assert len(made) < len(result.model.quantities) / 10
    assert "years" not in vars(result.scenario.program)


def test_the_warm_up_is_stored_and_not_shown(define):
    assert result_of("baseline").frame.loc[5, "L_f_eu"] < 0  # which no range objects to
    summary = json.loads(define("run", "two-area/baseline", "--format", "json").out)
    assert list(summary["runs"][0]["indicators"]["GO_eu"]["values"]) == ["70", "73", "80", "100"]
    assert define_cli.matrix(result_of("baseline")).year == 70


def test_iamc_has_a_region_for_each_area(tmp_path):
    define_cli.export(result_of("baseline"), tmp_path / "iamc.csv", iamc=True)
    table = pd.read_csv(tmp_path / "iamc.csv", index_col=["Variable", "Region"])
    assert list(table.columns[3:]) == [str(year) for year in range(70, 101)]
    employed = table.loc["Labor Force|Employed", "70"]
    assert employed.round().to_dict() == {"EU": 193, "rest of world": 2948}


def test_the_network_keeps_both_areas_and_all_their_output():
    result = result_of("baseline")
    (network,) = industry_networks(result)
    assert network.industries[5::6] == ["49 other industries, EU", "49 other industries, rest of world"]
    assert (len(network.industries), network.left_out, network.pooled) == (12, 0, 98)
    last = result.frame.loc[100]
    sold = sum(last[f"p_eu_{i}"] * last[f"x_eu_{i}"] for i in result.model.sets["industry"])
    assert sum(values[-1] for values in network.outputs[:6]) == pytest.approx(sold)


def test_a_page_pools_the_input_output_table_and_the_data_do_not():
    table = define_cli.matrix(result_of("baseline"), "input_output", year=80)
    assert (table.values.shape, table.brief.values.shape) == ((109, 109), (13, 13))
    assert table.brief.values.sum() == pytest.approx(table.values.sum())
    assert table.brief.row_sums == pytest.approx(table.brief.row_totals)


def test_a_search_shows_a_large_entry_in_one_line(define):
    out = " ".join(define("describe", "employment", "-m", "two-area").out.split())
    assert "108 names, such as n_eu_crops" in out
    assert "n_eu_metals" not in out


def test_a_misspelled_member_gets_a_hint(define):
    outcome = define("run", "two-area/baseline", "--set", "a0_eu_metal_row_food=0.1")
    assert 'Did you mean "a0_eu_metals_row_food"' in outcome.err
