"""DEFINE-SIMPLE, both versions of DEFINE-MATTER, and the three PC models."""

import tomllib
from pathlib import Path

import pytest

import define_cli
from define_cli.scenario.catalog import shipped_model, shipped_scenarios

MODELS = ["simple", "matter", "matter-2020", "pc", "3io-pc", "eco-3io-pc"]
SCENARIOS = [name for name in shipped_scenarios() if name.split("/")[0] in MODELS]
REFERENCE = tomllib.loads(Path(__file__).with_name("small_reference.toml").read_text(encoding="utf-8"))

# As printed by Dafermos and Nikolaidi: Tables 3 and 4 of DEFINE-SIMPLE 1.1, Tables 2 and 3 of DEFINE-MATTER 1.1.
PRINTED = {
    "simple": """
beta=0.0643 BP=4.8326 CI=0.3537 CO=79.2425 D=99.4542 D_red=99.4542 DP=14.5298 EMIS_F=37.82 g_D=0.029 g_K=0.029
g_KC=0.029 g_KG=0.029 g_L=0.029 g_LC=0.029 g_LG=0.029 g_Y=0.029 g_YH=0.029 I=27.6975 I_C=25.9175 I_G=1.78 K=982.7823
K_C=919.623 K_G=63.1593 L=99.4542 L_C=93.0627 L_G=6.3915 lev=0.1012 r=0.0401 RP=24.8946 TP=39.4244 u=0.73 W=58.817
Y=106.94 Y_H=82.0454 Y_P=146.4932 alpha_0=0.025 alpha_1=0.1 beta_0=0.0643 beta_1=1 c_1=0.9454 c_2=0.04 c_CI=0.2261
CI_max=0.4244 CI_min=0.1768 int_C=0.09 int_D=0.04 int_G=0.09 k_CI=0.769 s_F=0.6315 s_W=0.55 v=0.1491""",
    "matter": """
mu=0.4948 rho=0.1031 C_COMB=10.31 C_MAT=0.5291 CARBON=494.6 CON_F=45.6811 CON_M=2.2534 dep_CF=0.007 dep_M=0.026
DISC=57.0353 EMIS_F=37.8068 g_CARBON=0.0213 g_RESCF=-0.015 g_RESM=-0.0015 g_REVCF=0.0225 g_REVM=-0.0247
g_SEMS=-0.0035 g_WASTE=0.029 K=320.82 K_C=304.779 K_G=16.041 M=46.5009 MY=52.91 REC=5.88 RES_CF=2999.7273
RES_CFred=2999.7273 RES_M=1500 REV_CF=1583.2849 REV_M=1744.2486 SEMS=1184.11 WASTE=1815.131 Y=106.94 delta=0.048
mu_max=0.5937 mu_min=0.2474 c_mat=0.01 c_mu=0.2057 car=3.667 con_F=0.015 con_M=0.0015 g_EMISF=0.029 g_KC=0.029
g_KG=0.039 g_Y=0.029 k_mu=0.6721 k_rho=-0.1148""",
}

CIRCULAR = {
    "model": "eco-3io-pc",
    "shock": [
        {"target": "rho_dis", "from": 2040, "value": 0.5},
        {"target": "z_dc_manufacturing", "from": 2040, "scale": 0.5},
        {"target": "a_agriculture_manufacturing", "from": 2040, "value": 0.08},
        {"target": "a_services_manufacturing", "from": 2040, "value": 0.21},
        {"target": "m_mat_manufacturing", "from": 2050, "value": 0.55},
        {"target": "w", "from": 2060, "value": 0.44},
    ],
}


def run(model, *shocks, **inputs):
    return define_cli.run({"model": model, "shock": list(shocks), "calibration": inputs})


def base_year(result):
    return {**result.parameters, **result.frame.iloc[0]}


@pytest.mark.parametrize("case", REFERENCE)
def test_the_authors_results(case):
    expected = dict(REFERENCE[case])
    years = expected.pop("year")
    frame = define_cli.run(CIRCULAR if case.endswith("circular") else case, end=years[-1]).frame
    for name, values in expected.items():
        assert frame.loc[years, name].tolist() == pytest.approx(values, rel=1e-9), name


@pytest.mark.parametrize("model", PRINTED)
def test_the_manuals_tables_are_derived_to_their_printed_digits(model):
    values = base_year(run(model))
    printed = dict(pair.split("=") for pair in PRINTED[model].split())
    # The tables round to four decimals and drop trailing zeros.
    assert {name: round(values[name], 4) for name in printed} == {name: float(text) for name, text in printed.items()}


def test_c_rho_differs_from_the_manual_only_by_the_rounding_of_k_rho():
    low, high = (run("matter", k_rho=k).parameters["c_rho"] for k in (-0.11485, -0.11475))
    assert low < 8.0912e6 < high


def test_pc_settles():
    assert run("pc").frame.loc[2100, "Y"] == pytest.approx(106.486, abs=5e-4)


@pytest.mark.parametrize("name", SCENARIOS)
def test_shipped_scenarios_close_and_warn_only_of_matter_running_out(name):
    result = define_cli.run(name)
    assert max(check.worst.residual for check in result.checks) < 1e-12
    ran_out = {"matter/baseline": 2049, "matter/green_capital": 2050}
    if name in ran_out:
        [warning] = result.warnings
        assert f"REV_M (Material reserves) is negative in {ran_out[name]}" in warning and "run out" in warning
    else:
        assert not result.warnings


@pytest.mark.parametrize(
    ("name", "lower"),
    [
        ("matter/green_capital", ["M", "WASTE"]),
        ("eco-3io-pc/closing_supply_chains", ["mat", "wa", "x_agriculture"]),
        ("eco-3io-pc/resource_efficiency", ["mat", "emis"]),
        ("eco-3io-pc/residual_waste_management", ["mat", "wa"]),
        ("eco-3io-pc/product_lifetime_extension", ["dis", "wa", "x_manufacturing"]),
    ],
)
def test_our_own_scenarios_do_what_they_say_and_are_marked(name, lower):
    policy, base = define_cli.run(name), run(name.split("/")[0])
    assert (policy.frame.loc[2060, lower] < base.frame.loc[2060, lower]).all()
    assert "illustrative" in tomllib.loads(shipped_scenarios()[name].read_text(encoding="utf-8"))["description"]


def test_simple_is_on_a_balanced_path_whatever_its_inputs():
    result = run("simple", Y=80, g_Y=0.015, I_to_Y=0.22, L_to_Y=1.1, int_G=0.07, I_G=3, CI_ratio_2050=0.7)
    assert result.consistent
    assert result.frame.filter(regex="^g_").to_numpy() == pytest.approx(0.015, abs=1e-10)
    assert result.frame["CI"].to_numpy() == pytest.approx(37.82 / 80)
    base = base_year(result)
    ratio = base["K_G"] / base["K_C"] + 0.26
    later = run(
        "simple", {"target": "K_G", "expression": f"{ratio} * K_C"}, Y=80, I_to_Y=0.22, I_G=3, CI_ratio_2050=0.7
    )
    assert later.frame.loc[2030, "CI"] == pytest.approx(0.7 * base["CI"])


def test_matter_derives_its_base_year_again():
    result = run("matter", MY=60, REC=9, K_G=30, dep_M=0.01)
    base, next_year = base_year(result), result.frame.loc[2024]
    assert result.consistent
    assert base["REV_M"] == pytest.approx(50.4 / 0.01 + base["CON_M"] - 50.4)
    assert [next_year["mu"], next_year["rho"]] == pytest.approx([60 / 106.94, 9 / base["DISC"]])


def test_no_equation_is_repeated_in_a_larger_model():
    for smaller, larger in ("pc", "3io-pc"), ("3io-pc", "eco-3io-pc"):
        before, after = shipped_model(smaller).quantities, shipped_model(larger).quantities
        for name, quantity in before.items():
            assert after[name].file == quantity.file or after[name].equation.expr != quantity.equation.expr


# These stand in no table of their manual, and their model's tables do not read them.
OUTSIDE_THE_TABLES = {("matter", "K"), ("eco-3io-pc", "res_m"), ("eco-3io-pc", "res_e")}


def own_identities(model):
    quantities = shipped_model(model).quantities.values()
    return [(model, q.name) for q in quantities if q.identity and q.file.startswith(f"models/{model}/")]


@pytest.mark.parametrize(("model", "name"), [pair for model in MODELS for pair in own_identities(model)])
def test_a_broken_identity_fails_the_accounts_in_its_year(model, name):
    result = define_cli.run({"model": model, "end": 2027, "shock": [{"target": name, "from": 2026, "scale": 1.001}]})
    assert not result.consistent
    # A shocked identity gets a check of its own, which an error in the model's files would not.
    years = [gap.year for check in result.checks if check.name != f"identity_{name}" for gap in check.gaps()]
    assert min(years, default=None) == (None if (model, name) in OUTSIDE_THE_TABLES else 2026)


@pytest.mark.parametrize("model", MODELS)
def test_any_change_of_behaviour_keeps_the_accounts(model):
    quantities = shipped_model(model).quantities.values()
    names = [q.name for q in quantities if q.kind != "parameter" and not q.identity]
    shocks = [{"target": name, "from": 2026, "scale": 1 + n / 1000} for n, name in enumerate(names, 1)]
    assert define_cli.run({"model": model, "end": 2029, "shock": shocks}).consistent


@pytest.mark.parametrize(
    ("model", "inputs", "reason"),
    [
        ("simple", {"g_Y": 0}, "give g_Y a positive value"),
        ("simple", {"g_Y": -0.01}, "give g_Y a positive value"),
        ("simple", {"I_G": 0}, "I_G must be positive"),
        ("simple", {"CI_ratio_2050": 0.4}, "between its floor and its ceiling"),
        ("matter", {"K_G": 400}, "less than the capital stock"),
        ("matter", {"REC": 60}, "less than what is discarded"),
        ("matter", {"mu_max_ratio": 0.9}, "between its floor and its ceiling"),
        ("matter", {"g_WASTE": 0}, "positive values"),
        ("matter-2020", {"dep_M": 0}, "positive value"),
        ("3io-pc", {"B_c_services": 0.6}, "B_c, must add up to 1"),
        ("eco-3io-pc", {"B_g_services": 0.5}, "B_g, must add up to 1"),
        ("3io-pc", {"pr_services": 0}, "productivity must be positive"),
    ],
)
def test_inputs_that_describe_no_economy_are_refused(model, inputs, reason):
    with pytest.raises(define_cli.InputError, match=reason):
        run(model, **inputs)


def test_simple_has_no_carbon_intensity_once_green_capital_is_negative():
    with pytest.raises(define_cli.BreakdownError, match=r"in 2031: CI \(Eq. 23\) needs K_G\[-1\] >= 0"):
        run("simple", {"target": "K_G", "from": 2030, "value": -1})


@pytest.mark.parametrize("model", MODELS)
def test_indicators_fit_a_terminal_and_any_industries(model):
    built = shipped_model(model)
    assert max(map(len, built.indicators.values())) <= 22
    assert not [name for name in built.indicators if name.endswith(built.sets.get("industry", ()))]
