"""DEFINE 1.1 against its authors' results, and in each of its regimes."""

import re
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

import define_cli
from define_cli.scenario.catalog import shipped_model, shipped_scenarios

REFERENCE = pd.read_csv(Path(__file__).with_name("define_reference.csv"), comment="#", index_col=["case", "year"])
SHIPPED = [name for name in shipped_scenarios() if "/" not in name]
UNSHIPPED = {
    "recalibrated": {
        "calibration": {"TCRE": 0.0005, "beta_1": 12, "c_2": 0.04, "D": 88, "rep": 0.12, "theta_2050": 0.27}
    },
    "stress_leverage": {"shock": [{"target": "lev_B_max", "from": 2030, "value": 11}]},
    "stress_matter": {"shock": [{"target": "con_M", "from": 2030, "value": 0.0002}]},
    "stress_spending": {"shock": [{"target": "gov_C", "from": 2030, "value": 0.2}]},
}

# Section 3 of the manual: the values of 2021 and 2050, then the mean and standard deviation between those years.
MANUAL_TABLE = {
    "growth": (lambda f: 100 * f["g_Y"], "5.80 2.41 2.60 0.62"),
    "unemployment": (lambda f: 100 * f["ur"], "6.20 6.61 6.45 0.16"),
    "population": (lambda f: f["POP"], "7.70 9.96 8.86 0.69"),
    "non-fossil share": (lambda f: 100 * f["theta"], "15.00 23.02 18.63 2.72"),
    "energy intensity": (lambda f: f["epsilon"] / f["epsilon"][2021], "1.00 0.71 0.86 0.10"),
    "material intensity": (lambda f: f["mu"] / f["mu"][2021], "1.00 0.90 0.96 0.04"),
    "emissions": (lambda f: f["EMIS"], "39.30 47.89 44.17 2.03"),
    "carbon tax": (lambda f: f["carbon_tax"], "2.37 38.67 23.09 11.27"),
    "green energy investment": (lambda f: 100 * f["IG_E"] / f["Y"], "0.58 0.92 0.80 0.10"),
    "default rate": (lambda f: 100 * f["def"], "2.60 2.86 2.77 0.10"),
    "conventional yield": (lambda f: 100 * f["yield_C"], "5.00 5.58 5.26 0.24"),
    "green yield": (lambda f: 100 * f["yield_G"], "5.00 4.84 4.72 0.15"),
}


@cache
def result_of(case):
    return define_cli.run(UNSHIPPED.get(case, case))


def shocked(target, end=2100, **shock):
    return define_cli.run({"end": end, "shock": [{"target": target, "from": 2030, **shock}]})


@pytest.mark.parametrize("case", REFERENCE.index.unique("case"))
def test_reproduces_the_authors_program(case):
    expected = REFERENCE.loc[case]
    for name, values in expected.items():
        got = result_of(case).frame.loc[expected.index, name]
        assert got.tolist() == pytest.approx(values.tolist(), rel=1e-7, abs=1e-12), name


@pytest.mark.parametrize("row", MANUAL_TABLE)
def test_reproduces_the_manuals_table_to_its_printed_digits(row):
    series_of, printed = MANUAL_TABLE[row]
    series = series_of(result_of("baseline").frame.loc[2021:2050])
    assert " ".join(f"{x:.2f}" for x in (series[2021], series[2050], series.mean(), series.std())) == printed


def test_has_every_equation_of_the_manual():
    numbers = {quantity.number for quantity in shipped_model("define").quantities.values() if quantity.number}
    assert numbers == {*map(str, range(1, 189)), "127n"}


@pytest.mark.parametrize("case", [*SHIPPED, *UNSHIPPED])
def test_accounts_close_to_rounding_error(case):
    residuals = {check.name: check.worst.residual for check in result_of(case).checks}
    assert list(residuals) == ["transactions", "balance_sheet", "physical_flow", "physical_stock_flow", "redundant"]
    assert max(residuals.values()) < 1e-12


@pytest.mark.parametrize("case", SHIPPED)
def test_shipped_scenarios_give_no_warning(case):
    warnings = result_of(case).warnings
    if case in ("monte_carlo", "parameter_uncertainty", "cheapest_mix", "two_degrees"):
        (notice,) = warnings
        assert "a single run ignores" in notice
    else:
        assert warnings == []


def test_banks_buy_securities_once_they_need_no_advances():
    result = result_of("baseline")
    frame = result.frame
    extra = frame["SEC_B"] - result.parameters["h_2"] * frame["D"]
    assert frame.index[frame["A"] == 0].tolist() == list(range(2065, 2101))
    assert extra.loc[:2064].abs().max() < 1e-12
    assert (extra.loc[2065:] > 0).all()


@pytest.mark.parametrize(("case", "first"), [("baseline", 2066), ("stress_leverage", 2032)])
def test_reports_the_years_of_bailouts(case, first):
    assert {title: years for title, years in result_of(case).events.items() if years} == {
        "Bank bailouts": list(range(first, 2101))
    }


@pytest.mark.parametrize(
    ("limit", "target", "scale"),
    [
        ("Labour", "Y_star_N_Exp", 0.9),
        ("Capital", "v", 0.7),
        ("Matter", "Y_star_M", 0.02),
        ("Energy", "Y_star_E", 0.01),
    ],
)
def test_each_supply_limit_cuts_consumption_and_is_reported(limit, target, scale):
    result = shocked(target, end=2030, scale=scale)
    year = result.frame.loc[2030]
    assert {title: years for title, years in result.events.items() if years} == {f"{limit} limits output": [2030]}
    assert year["CO_PRI"] < year["CO_PRI_N"]
    assert 0.99 * year["Y_star"] < year["Y"] < year["Y_star"]
    assert result.consistent


def test_caps_and_floors_hold_under_an_extreme_carbon_tax():
    frame = shocked("carbon_tax", end=2035, value=3000).frame
    assert frame["gov_SUB"].max() == 0.999
    assert frame["beta_S1"].max() == 1
    assert frame["NLC_gap_S1"].min() < 0
    assert frame["NLC_D_S1"].min() == 0


def test_renewable_energy_gets_no_cheaper_than_its_floor():
    cost = result_of("carbon_tax_high").frame["ucr"]
    assert cost.min() == cost[2100] == 0.4 * cost[2021]


def test_credit_rationing_is_zero_where_its_exponential_overflows():
    assert shocked("r_1", end=2030, value=1000).frame.loc[2030, "CR"] == 0


def test_a_run_that_stops_making_sense_says_when():
    result = result_of("stress_spending")
    for name in "LG", "CO_PRI":
        first = result.frame.index[result.frame[name] < 0][0]
        assert any(re.match(rf"{name} \(.*\) is negative in {first}", warning) for warning in result.warnings)


def test_full_employment_is_a_breakdown_that_names_its_cause():
    with pytest.raises(define_cli.BreakdownError) as error:
        define_cli.run({"shock": [{"target": "sigma_1", "from": 2032, "value": -0.01}]})
    for part in "in 2036", "Eq. 54", "ur[-1] > 0", "-0.0052", "Unemployment rate":
        assert part in str(error.value)


def test_the_reported_carbon_tax_follows_a_shock_in_the_models_own_units():
    assert shocked("tau_C", end=2030, value=0.2).frame.loc[2030, "carbon_tax_paid"] == pytest.approx(200)


def test_a_price_in_dollars_on_tau_c_points_to_carbon_tax():
    assert any("belongs on carbon_tax" in warning for warning in shocked("tau_C", end=2030, value=50).warnings)
