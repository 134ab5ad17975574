import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
UNIFORM = "[uncertainty]\na = { uniform = [0, 1] }\n"
BOTH = {"extends": ["parameter_uncertainty", "monte_carlo"]}


def members(scenario, n, **options):
    ensemble = define_cli.ensemble(scenario, n, members="members.parquet", **{"jobs": 1, **options})
    return ensemble, pd.read_parquet("members.parquet")


@pytest.mark.parametrize(
    ("entry", "law"),
    [
        ("uniform = [2, 5]", stats.uniform(2, 3)),
        ("normal = [2, 0.5]", stats.norm(2, 0.5)),
        ("normal = { mean = 2, sd = 0.5 }", stats.norm(2, 0.5)),
        ("lognormal = [2, 0.5]", stats.lognorm(0.5, scale=2)),
        ("triangular = [1, 2, 5]", stats.triang(0.25, 1, 4)),
    ],
)
def test_draws_follow_their_distribution_and_each_member_is_calibrated_anew(toy, entry, law):
    scenario = toy(f"[uncertainty]\na = {{ {entry} }}", a=1.0, b={"rule": "2 * a"}, Y="b")
    _, table = members(scenario, 5000)
    assert stats.kstest(table.a, law.cdf).pvalue > 0.01
    assert np.array_equal(table["Y@2030"], 2 * table.a)


def test_noise_is_an_ar1_from_zero_added_to_its_target(toy):
    _, table = members(toy('[[noise]]\ntarget = "a"\npersistence = 0.9\nsd = 0.1', a=1.0, Y="a"), 20_000, keep="Y")
    assert (table["Y@2020"] == 1).all()
    assert table["Y@2021"].std() == pytest.approx(0.1, rel=0.02)
    assert table["Y@2030"].std() == pytest.approx(0.1 * math.sqrt((1 - 0.81**10) / 0.19), rel=0.02)
    assert np.polyfit(table["Y@2029"], table["Y@2030"], 1)[0] == pytest.approx(0.9, abs=0.01)
    assert np.allclose(table["Y@2030"] - 1, table["noise 1 on a@2030"], atol=1e-15)


def test_inputs_are_independent_and_a_member_does_not_depend_on_how_many_there_are(toy):
    scenario = toy(UNIFORM + "b = { uniform = [0, 1] }", a=1.0, b=1.0, Y="a + b")
    few, many, other = (members(scenario, n, seed=seed)[1] for n, seed in [(1500, 3), (9000, 3), (1500, 4)])
    assert few.equals(many[:1500])
    assert not (few.a == other.a).any()
    assert many.a.nunique() == 9000
    assert abs(many.a.corr(many.b)) < 0.03


@pytest.mark.parametrize("n", [1, 1000, 100_000])
def test_quantiles_are_within_the_error_that_is_stated(toy, n):
    scenario = toy("[uncertainty]\na = { lognormal = [1, 2] }", a=1.0, Y="a", step="where(a > 1.5, 7, min(a, 0.5))")
    ensemble, table = members(scenario, n, quantiles=[0, 0.01, 0.5, 0.7, 0.95, 1])
    error = ensemble.about["rank_error"]
    assert 0 < error < 0.002 if n > 20_000 else error == 0
    for name in "Y", "step":
        values = table[f"{name}@2030"]
        low, high = (np.quantile(values, np.clip(np.add(ensemble.quantiles, e), 0, 1)) for e in (-error, error))
        found = ensemble.frame[name].xs(2030, level="year").to_numpy()
        assert (low * (1 - 1e-12) <= found).all() and (found <= high * (1 + 1e-12)).all()
        assert ensemble.to_dict()["variables"][name]["mean"][-1] == pytest.approx(values.mean(), rel=1e-12)


def test_one_seed_gives_the_same_bytes_for_any_number_of_jobs(define, toy, folder):
    scenario = toy(UNIFORM + '[[noise]]\ntarget = "Y"\nsd = 1', a=1.0, Y="log(a - 0.01)")
    outputs = []
    for jobs in 1, 3:
        options = ["-n", 70_000, "--seed", 5, "--jobs", jobs, "--members", "m.parquet", "--prob", "Y@2030 > 0"]
        outcome = define("ensemble", scenario, *options, "--format", "json")
        outputs.append([outcome, *((folder / name).read_bytes() for name in ("m.parquet", "toy.ensemble.parquet"))])
    assert outputs[0] == outputs[1]
    assert outputs[0][0].json["members"] == 70_000


@pytest.mark.parametrize(
    "scenario",
    [
        BOTH,
        {"extends": "simple/degrowth", "uncertainty": {"g_Y": {"uniform": [0.02, 0.04]}}},
        {"extends": "eco-3io-pc/climate_fear", "uncertainty": {"a_services_services": {"uniform": [0.05, 0.15]}}},
    ],
)
def test_a_member_rerun_alone_agrees_with_the_ensemble(folder, scenario):
    names = list(define_cli.run(scenario).indicators)
    _, table = members(scenario, 1100, seed=2, keep=names)
    for number in 0, 7, 1099:
        alone = define_cli.member(scenario, number, seed=2)
        for name in names:
            stored = table.loc[number, [f"{name}@{year}" for year in alone.years]].to_numpy(float)
            assert np.abs(stored - alone.series(name)).max() <= 1e-9 * np.abs(stored).max()


def test_the_member_option_prints_a_scenario_that_runs(define, write):
    _, table = members("monte_carlo", 20, seed=1)
    write("member.toml", define("ensemble", "monte_carlo", "--seed", 1, "--member", 13).out)
    assert define("run", "member.toml", "-q").status == 0
    assert define_cli.read("member.parquet").frame.Y[2100] == pytest.approx(table["Y@2100"][13], rel=1e-9)


def test_members_are_flagged_as_single_runs_flag_them(folder):
    wide = {"sigma_1": {"uniform": [-0.004, 0.02]}, "theta_2050": {"uniform": [0.15, 0.3]}}
    scenario = {"uncertainty": wide, "noise": [{"target": "investment_shock", "persistence": 0.9, "sd": 0.6}]}
    _, table = members(scenario, 30)
    for number, broke, outside in table[["broke down in", "out of range"]].itertuples():
        try:
            found = (
                0,
                any(" is negative " in w or " is above " in w for w in define_cli.member(scenario, number).warnings),
            )
        except define_cli.BreakdownError as error:
            found = int(str(error).split("in ")[1][:4]), False
        assert found == (broke, outside)
    assert table["broke down in"].any() and table["out of range"].any()


def test_troubled_members_are_counted_and_reported(define, toy, write):
    scenario = toy(
        UNIFORM,
        a=0.5,
        Y="sqrt(where(year < 2025, 1, a - 0.2))",
        hidden="1 / (1 / where(year == 2027 and a > 0.9, 0, 1))",
        K={"equation": "a - 0.3 + 0 * hidden", "at_least": 0},
    )
    write("toy/matrices.toml", '[redundant]\nkind = "identity"\nleft = "a"\nright = "min(a, 0.8)"')
    options = ["-n", 5000, "--members", "m.parquet", "--prob", "Y@2030 > 0.5", "--prob", "Y@2024 > 0.5"]
    outcome = define("ensemble", scenario, *options, "--format", "json")
    a, troubles = pd.read_parquet("m.parquet").a, outcome.json["troubles"]
    assert outcome.status == 0
    assert troubles["broke_down_by_year"] == {"2025": (a < 0.2).sum()}
    assert troubles["out_of_range_by_name"] == {"K": a.between(0.2, 0.3).sum()}
    assert troubles["inconsistent"] == (a > 0.8).sum()
    assert f"member {(a < 0.2).idxmax()}, the run broke down in 2025: Y" in outcome.json["warnings"][0]
    assert any("left a meaningful range: K" in warning for warning in outcome.json["warnings"])
    assert (
        "from 2020 on. Most often, the figure for the K" in outcome.err and "failed a redundant equation" in outcome.err
    )
    late, early = outcome.json["probabilities"]
    known, share = (a >= 0.2).sum(), (a > 0.45).sum() / (a >= 0.2).sum()
    assert late["probability"] == pytest.approx(share)
    assert late["standard_error"] == pytest.approx(math.sqrt(share * (1 - share) / known))
    assert late["bounds"] == pytest.approx([(a > 0.45).mean(), 1 - a.between(0.2, 0.45).mean()])
    assert (early["probability"], early["unknown"]) == (1, 0)


def test_an_infinite_value_counts_as_a_breakdown_even_where_its_reader_is_finite(toy):
    ensemble, table = members(toy(UNIFORM, a=0.5, Y="1 / X", X="1 / where(a > 0.9, 0, 1)"), 500, variables="Y")
    assert ensemble.about["troubles"]["broke_down"] == (table.a > 0.9).sum() > 0


def test_if_every_member_fails_so_does_the_command(define, toy, write, folder):
    outcome = define("ensemble", toy(UNIFORM, a=0.5, Y="log(a - 2)"), "--members", "m.parquet")
    assert (outcome.status, "all 1,000 members broke down" in outcome.err) == (3, True)
    assert sorted(path.name for path in folder.iterdir()) == ["toy", "toy.toml"]
    write("toy/matrices.toml", '[redundant]\nkind = "identity"\nleft = "Y"\nright = "2"')
    assert define("ensemble", toy(UNIFORM, a=0.5, Y="a")).status == 1


def test_the_effect_is_taken_member_by_member(define, toy):
    base = toy(a=1.0, b=0.0, Y="100 * a + b * a")
    policy = toy(UNIFORM + '[[noise]]\ntarget = "Y"\nsd = 50\n[[shock]]\ntarget = "b"\nvalue = 2', "policy.toml")
    ensemble, table = members(policy, 2000, vs=base, prob="Y@2030 > 50")
    effect = ensemble.frame["Y effect"].xs(2030, level="year")
    assert effect.tolist() == pytest.approx(np.quantile(2 * table.a, ensemble.quantiles))
    assert ensemble.probabilities[0]["base"]["holds"] == (table["Y@2030 (base)"] > 50).sum()
    ensemble.save("e.parquet")
    assert define_cli.read("e.parquet").frame.equals(ensemble.frame)
    assert "holds many runs" in define("diff", "e.parquet", base).err


@pytest.mark.parametrize(
    ("rest", "options", "message"),
    [
        ("", [], "no [uncertainty]"),
        (UNIFORM, ["-n", 0], "from 1"),
        (UNIFORM, ["--seed", -1], "seed"),
        (UNIFORM, ["--quantiles", "5,95"], "a fraction from 0 to 1"),
        (UNIFORM, ["--vars", "y"], 'Did you mean "Y"'),
        (UNIFORM, ["--vars", "Z*"], "no name matches"),
        (UNIFORM, ["--vars", "Y / y"], 'Did you mean "Y"'),
        (UNIFORM, ["--vars", "Y@2030"], "leave out @"),
        (UNIFORM, ["--prob", "Y@2030"], "not a comparison"),
        (UNIFORM, ["--prob", "Y < 2"], "as in Y@2030"),
        (UNIFORM, ["--prob", "Y@2100 < 2"], "outside the run"),
        (UNIFORM, ["--keep", "Y"], "--members"),
        (UNIFORM, ["--members", "toy.ensemble.parquet"], "toy.ensemble.parquet"),
        (UNIFORM, ["--vs", "other.toml"], "different distributions"),
        (UNIFORM, ["--vs", "fixed.toml"], "sets it to 3"),
    ],
)
def test_refusals(define, toy, rest, options, message):
    toy("[uncertainty]\na = { uniform = [0, 2] }", "other.toml", a=1.0, Y="a")
    toy("[calibration]\na = 3", "fixed.toml")
    outcome = define("ensemble", toy(rest), *options)
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize(
    "fragile", ["sqrt(a - (year - 2020) / 20)", {"equation": "a", "needs": "a > (year - 2020) / 20"}]
)
def test_breakdowns_do_not_depend_on_the_variables_asked_for(toy, fragile):
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }", a=0.9, Y="a", Z=fragile)
    few, every = (define_cli.ensemble(scenario, 500, variables=names) for names in (["Y"], ["Y", "Z"]))
    assert few.about["troubles"] == every.about["troubles"]
    assert 200 < few.about["troubles"]["broke_down"] < 300


def test_a_probability_says_how_many_of_its_members_are_out_of_range(toy, define):
    scenario = toy("[uncertainty]\na = { uniform = [-1, 1] }", a=0.5, Y={"equation": "a", "at_least": 0})
    ensemble, table = members(scenario, 200, prob="Y@2030 < 0.5")
    assert ensemble.probabilities[0]["holds_out_of_range"] == (table.a < 0).sum() > 0
    shown = " ".join(define("ensemble", scenario, "-n", 200, "--prob", "Y@2030 < 0.5").out.split())
    assert f"= {((table.a >= 0) & (table.a < 0.5)).mean():.1%} to {(table.a < 0.5).mean():.1%}: " in shown


def test_soft_ranges_are_counted_apart_from_those_that_end_the_meaning(toy, define):
    scenario = toy(
        UNIFORM,
        a=0.9,
        S={"equation": "a - 0.5", "at_least": 0, "soft_range": True},
        Y={"equation": "a - where(year < 2026, 0, 0.2)", "at_least": 0},
    )
    ensemble, table = members(scenario, 400, prob=["Y@2025 < 1", "min(Y@2021:2030) < 1"])
    lost, outside = (table.a < 0.2).sum(), (table.a < 0.5).sum()
    counts = ensemble.about["troubles"]
    assert (counts["out_of_range"], counts["only_soft_ranges"]) == (outside, outside - lost)
    assert counts["lost_meaning_by_year"] == {"2026": lost}
    assert table["meaningful until"].tolist() == np.where(table.a < 0.2, 2025, 2030).tolist()
    assert [ensemble.past_meaning[year] for year in (2025, 2026)] == [0, lost]
    assert [answer["holds_past_meaning"] for answer in ensemble.probabilities] == [0, lost]
    assert ensemble.warnings[0].startswith(f"{outside} of 400 members ({outside / 4:.3g}%) left a meaningful range: S")
    outcome = define("ensemble", scenario, "-n", 400, "--years", "2025:2026")
    assert "in 2025 " in outcome.out and "in 2026†" in outcome.out and f"include {lost} of the members" in outcome.out
    assert f"warning: {lost} of 400 members" in outcome.err and f"their meaning: S in {outside}." in outcome.err


def test_patterns_formulas_and_spans(toy):
    scenario = toy(UNIFORM, a=0.5, L_1="a * (year - 2019)", L_2="2 * a")
    asked = {"variables": ["L_*", "L_1 / L_2[-1]", "1 / (a > 0.5)"], "keep": ["sum(L_2@2021:2030)", "L_1@2029:2030"]}
    ensemble, table = members(scenario, 300, **asked)
    assert list(ensemble.levels) == ["L_1", "L_2", "L_1 / L_2[-1]", "1 / (a > 0.5)"]
    assert ensemble.levels["L_1 / L_2[-1]"].values == pytest.approx(np.tile(np.arange(1, 12) / 2, (5, 1)))
    assert table["sum(L_2@2021:2030)"].tolist() == pytest.approx(20 * table.a)
    assert table["L_1@2029"].tolist() == pytest.approx(10 * table.a)
    # A formula without a value is no breakdown.
    assert (ensemble.levels["1 / (a > 0.5)"].values == 1).all() and not table["broke down in"].any()
    assert ensemble.warnings[0].startswith("1 / (a > 0.5) has no finite value in some members in 2020-2030.")
    assert members(scenario, 5, variables="L_1 + L_2")[1]["(L_1 + L_2)@2030"].tolist() == pytest.approx(
        13 * table.a[:5]
    )


def test_overrides_and_the_caveat_are_in_the_headings(define, toy, write):
    base = toy(UNIFORM, a=0.5, b=0.0, Y="a + b")
    write("toy/model.toml", 'base_year = 2020\nend = 2030\ncaveat = "A toy."')
    policy = toy('[[shock]]\nid = "more"\ntarget = "b"\nvalue = 1', "policy.toml")
    options = ["--vs", base, "--set", "more=3", "--start", 2024, "--end", 2026, "--vars", "Y"]
    shown = " ".join(define("ensemble", policy, *options).out.split())
    stored = define_cli.read("policy.ensemble.parquet")
    assert "more = 3" in stored.caption and shown.startswith(f"{stored.caption}: 1,000 members, seed 0 A toy.")
    assert stored.effects["Y"].values[2] == pytest.approx([0, 0, 0, 0, 3, 3, 3])


def test_the_call_takes_numpy_values_and_refuses_wrong_types(toy):
    scenario = toy(UNIFORM, a=0.5, Y="a")
    given = {"seed": np.int64(1), "variables": pd.Index(["Y"]), "quantiles": np.array([0.1, 0.9]), "jobs": np.int8(1)}
    ensemble = define_cli.ensemble(scenario, np.int64(16), **given)
    ensemble.save("e.parquet")
    assert repr(define_cli.read("e.parquet")) == "<Ensemble e: 16 members, 2020-2030>"
    assert "90%" in ensemble._repr_html_()
    assert define_cli.member(scenario, np.int64(3), seed=np.int64(1)).years == ensemble.years
    for wrong in {"n": 2.5}, {"seed": "1"}, {"quantiles": "0.5"}, {"prob": 3}, {"members": 1}, {"jobs": "2"}:
        with pytest.raises(define_cli.InputError, match=next(iter(wrong))):
            define_cli.ensemble(scenario, **wrong)


def test_the_back_ends_agree_on_a_counted_ensemble(toy, monkeypatch):
    scenario = toy(UNIFORM + '[[noise]]\ntarget = "Y"\nsd = 1', a=1.0, Y="sqrt(a - 0.01)")
    policy = toy('[[shock]]\ntarget = "a"\nscale = 2', "policy.toml")
    compiled = define_cli.ensemble(policy, 70_001, vs=scenario, jobs=2)
    monkeypatch.setenv("DEFINE_BACKEND", "numpy")
    plain = define_cli.ensemble(policy, 70_001, vs=scenario, jobs=1)
    assert compiled.frame.equals(plain.frame) and compiled.about["troubles"] == plain.about["troubles"]


@pytest.mark.parametrize("n", [10, 5000])  # on NumPy, and compiled
def test_a_formula_reads_the_values_from_before_the_base_year(toy, n):
    scenario = toy(UNIFORM, a=0.5, X={"equation": "X[-1] + 10", "value": 100, "before": {"2018": 70, "2019": 85}})
    levels = define_cli.ensemble(scenario, n, variables=["X - X[-1]", "X[-3]"], quantiles=[0.5], jobs=1).levels
    assert levels["X - X[-1]"].values[0, :2].tolist() == [15, 10]
    assert levels["X[-3]"].values[0, :5].tolist() == [70, 70, 85, 100, 110]


def test_a_base_of_another_model_reads_formulas_by_its_own_sets_and_past(write):
    for name, sectors, earlier in ("two", '"p", "q"', 8), ("three", '"p", "q", "r"', 5):
        write(f"{name}/model.toml", f"base_year = 2020\nend = 2022\n[sets]\nsector = [{sectors}]")
        stock = f'X = {{ equation = "X[-1]", value = 10, before = {{ 2019 = {earlier} }} }}'
        write(f"{name}/block.toml", f'a = 0.5\nL_i = {{ over = "i in sector", equation = "1 + 0 * a" }}\n{stock}')
        write(f"{name}.toml", f'model = "{name}"\n{UNIFORM}')
    total, rise = "sum(L_i for i in sector)", "X - X[-1]"
    tests = [f"({total})@2022 > 2", f"({rise})@2020 > 2"]
    for one, base, sign in ("two.toml", "three.toml", -1), ("three.toml", "two.toml", 1):
        ensemble, table = members(one, 10, vs=base, variables=[total, rise], prob=tests)
        assert [ensemble.effects[name].values[0, 0] for name in (total, rise)] == [sign, 3 * sign]
        assert [p["probability"] - p["base"]["probability"] for p in ensemble.probabilities] == [sign, sign]
        assert (table[f"({total})@2022"] - table[f"({total})@2022 (base)"] == sign).all()


def test_members_that_only_the_base_leaves_out_of_an_effect_are_reported(toy):
    scenario = toy(UNIFORM, a=0.5, b=1.0, low=-1.0, high=2.0, Y="a + b", Z="sqrt((a - low) * (high - a) + 0 * year)")
    base = toy(f"{UNIFORM}[calibration]\nb = -0.5", "base.toml")
    (warning,) = define_cli.ensemble(scenario, 100, vs=base, variables="log(Y)", jobs=1).warnings
    assert warning.startswith("the effect on log(Y) has no finite value in some members in 2020-2030.")
    # Breakdowns have their own warning, also where they befall other members in each.
    shock = '[[shock]]\ntarget = "{}"\nfrom = 2025\nvalue = {}'
    one, other = (toy(UNIFORM + shock.format(*end), f"{end[0]}.toml") for end in [("low", 0.2), ("high", 0.8)])
    warnings = define_cli.ensemble(one, 100, vs=other, variables="log(Y)", jobs=1).warnings
    assert len(warnings) == 2 and all("broke down" in text for text in warnings)


def test_the_base_has_the_columns_of_the_scenario_whichever_shocks_a_parameter(toy):
    fixed, shocked = toy(UNIFORM, a=0.5, b=1.0, Y="a + b"), toy('[[shock]]\ntarget = "b"\nadd = 1', "shocked.toml")
    for one, base, years in (fixed, shocked, [2020]), (shocked, fixed, range(2020, 2031)):
        table = members(one, 5, vs=base, keep="b")[1]
        expected = [f"b@{year}{end}" for end in ("", " (base)") for year in years]
        assert [name for name in table if name.startswith("b@")] == expected
