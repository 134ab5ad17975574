import csv
import json
import re

import numpy as np
import pytest

import define_cli


def test_the_carbon_tax_takes_warming_from_3_19_to_2_55(define):
    assert define("run", "baseline", "carbon_tax").status == 0
    outcome = define("diff", "baseline.parquet", "carbon_tax.parquet")
    assert (outcome.status, outcome.err.count("Warming still rose"), len(outcome.err.splitlines())) == (0, 2, 2)
    assert re.search(
        r"Warming +baseline .* 3\.19\n +TEMP +carbon_tax .* 2\.55\n +°C +difference .* -0\.64\n", outcome.out
    )
    assert "shock only in carbon_tax: carbon_tax = carbon_tax_ssp3_45 from 2024" in outcome.out


def test_tables_show_percent_and_data_the_models_units(define, toy):
    toy(r={"value": 0.02, "unit": "1/year"}, g={"equation": "r", "unit": "1/year"})
    other = toy("[calibration]\nr = 0.035", "other.toml")
    table = define("diff", "toy.toml", other, "--years", "2030").out
    assert re.search(r"toy +2\.00\n +g +other +3\.50\n +%/year +difference \(pp\) +\+1\.50\n", table)
    assert "calibration of r: 0.02 -> 0.035" in table
    found = define("diff", "toy.toml", other, "--years", "2030", "--format", "json").json
    assert found["variables"]["g"]["difference"] == [pytest.approx(0.015)]
    assert found["settings"] == [{"setting": "calibration of r", "base": 0.02, "other": 0.035}]
    rows = list(csv.DictReader(define("diff", "toy.toml", other, "--vars", "r", "--format", "csv").out.splitlines()))
    assert (len(rows), rows[0]["variable"], rows[0]["other"]) == (11, "r", "0.035")


@pytest.mark.parametrize(
    ("rest", "options", "status"),
    [
        ("", [], 0),
        ("[calibration]\na = 1.0000000001", [], 0),
        ("[calibration]\na = 1.00000001", [], 1),
        ("[calibration]\na = 1.00000001", ["--rtol", "1e-6"], 0),
        ("end = 2029", [], 1),
        ("end = 2029", ["--years", "2025"], 0),
        ('[[shock]]\ntarget = "b"\nvalue = 5', [], 1),
        ('[[shock]]\ntarget = "b"\nvalue = 5', ["--vars", "Y"], 0),
        ('[[shock]]\ntarget = "b"\nvalue = 5', ["--vars", "Y", "--of", "b@2030"], 1),
        ('[[shock]]\ntarget = "Z"\nadd = 1e-20\nfrom = 2027\nto = 2027', [], 1),
    ],
)
def test_check_fails_on_values_years_and_names(define, toy, rest, options, status):
    base = toy(a=1.0, b=1.0, Y="a", Z="0 * b")
    other = toy(rest, "other.toml")
    assert define("diff", base, other, "--check", *options).status == status
    assert define("diff", base, other, *options).status == 0


def test_what_is_left_out_is_said(define):
    outcome = define("diff", "baseline", "simple/baseline")
    assert "only baseline has these years: 2021-2022" in outcome.out
    assert "model: define -> simple" in outcome.out
    assert "TEMP" in define_cli.diff("baseline", "simple/baseline").to_dict()["left_out"]["base"]["names"]


def test_paths_that_differ_only_in_the_middle_are_listed():
    path = {str(year): 20 for year in range(2022, 2030)}
    runs = [{"model": "pc", "shock": [{"target": "g", "path": p}]} for p in (path, path | {"2026": 21})]
    assert [setting.setting for setting in define_cli.diff(*runs).settings] == ["shock"]


def test_runs_of_one_name_are_told_apart(define):
    define("run", "pc/baseline", "-o", "old/"), define("run", "pc/baseline", "-o", "new/")
    found = define("diff", "old/baseline.parquet", "new/baseline.parquet", "--format", "json").json
    assert (found["base"], found["other"]) == ("old/baseline.parquet", "new/baseline.parquet")


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--vars", "y"], 'Did you mean "Y"'), (["--years", "1999"], "2021-2100"), (["--rtol", "nan"], "finite")],
)
def test_bad_options_are_refused(define, options, message):
    outcome = define("diff", "pc/baseline", "pc/baseline", *options)
    assert (outcome.status, message in outcome.err) == (2, True)


def test_a_name_that_two_models_use_for_different_things_is_warned_of(define):
    assert "may mean different things by r (" in define("diff", "pc/baseline", "simple/baseline", "--vars", "r").err


def test_long_labels_stay_readable_and_a_relative_size_says_so(define):
    shown = define("diff", "eco-3io-pc/baseline", "eco-3io-pc/product_lifetime_extension").out
    assert shown.startswith("eco-3io-pc/product_lifetime_extension (other run) against eco-3io-pc/baseline")
    shown = " ".join(define("diff", "baseline", "carbon_tax", "--vars", "TEMP").out.split())
    assert "TEMP differs most, by 20.1% of that, in 2100" in shown


DELAYED = 'model = "pc"\nstart = {}\n[[shock]]\ntarget = "g"\nadd = 5\n[[shock]]\ntarget = "theta"\nvalue = 0.25'


def test_a_delay_is_one_setting_for_readers_and_each_shock_in_json(define, write):
    runs = write("now.toml", DELAYED.format(2027)), write("later.toml", DELAYED.format(2032))
    assert "differ:\n  start of the policy (g, theta): 2027 -> 2032\n\n" in define("diff", *runs).out
    settings = define("diff", *runs, "--format", "json").json["settings"]
    assert [setting["setting"] for setting in settings] == ["shock", "shock", "start"]
    assert settings[-1] == {"setting": "start", "base": 2027, "other": 2032}


def test_a_shock_that_also_changes_size_is_not_called_a_delay(define, write):
    runs = write("a.toml", DELAYED.format(2027)), write("b.toml", DELAYED.format(2032).replace("add = 5", "add = 6"))
    shown = define("diff", *runs).out
    assert "start of the policy (theta)" in shown
    assert "shock: g plus 5 from 2027 -> g plus 6 from 2032" in shown


def test_waiting_five_years_costs_what_the_sum_by_hand_says(define, write):
    runs = [write(f"{year}.toml", f'extends = "policy_mix"\nstart = {year}') for year in (2027, 2032)]
    formula = "npv(Y@2027:2100, 0.03)"
    (found,) = define("diff", *runs, "--of", formula, "--relative", "--format", "json").json["outcomes"]
    output = define_cli.run(runs[0]).frame.loc[2027:, "Y"]
    assert (found["formula"], found["meaningful"]) == (formula, True)
    assert found["base"] == pytest.approx(sum(output / 1.03 ** (output.index - 2027)))
    assert found["difference"] == found["other"] - found["base"] == pytest.approx(-213.908, abs=5e-4)
    assert found["relative"] == found["difference"] / found["base"]
    shown = define("diff", *runs, "--of", formula).out
    assert re.search(r"npv\(Y@2027:2100, 0\.03\) +US\$ trillion +8,257\.0 +8,043\.1 +-213\.9\n", shown)
    assert "Warming" not in shown


def test_a_relative_difference_keeps_its_sign_and_has_no_value_over_zero(define, toy):
    base = toy(a=2.0, up="a", down="-a", none="a - 2")
    other = toy("[calibration]\na = 3", "other.toml")
    options = base, other, "--relative", "--years", 2030
    outcome = define("diff", *options, "--format", "json")
    assert {name: one["relative"] for name, one in outcome.json["variables"].items()} == {
        "up": [0.5],
        "down": [-0.5],
        "none": [None],
    }
    assert "none is zero or changes sign in toy" in outcome.err
    assert "+50.0%" in define("diff", *options).out
    assert "up,units,2030,2.0,3.0,1.0,0.5\n" in define("diff", *options, "--format", "csv").out
    assert "relative" not in define("diff", base, other, "--format", "json").json["variables"]["up"]


def test_patterns_formulas_and_spans_choose_what_is_compared(define):
    options = "--vars", "B_*,T / Y,max(c, g)", "--years", "2030:2032,2050", "--format", "json"
    found = define("diff", "pc/baseline", "pc/baseline", *options).json
    assert list(found["variables"]) == ["B_s", "B_cb", "B_h", "T / Y", "max(c, g)"]
    frame = define_cli.run("pc/baseline").frame.loc[[2030, 2031, 2032, 2050]]
    assert found["variables"]["T / Y"]["base"] == (frame["T"] / frame["Y"]).tolist()


def test_what_lies_past_a_runs_meaning_is_marked(define, toy):
    base = toy(a=0.0, L={"equation": "10 - a * (year - 2020)", "at_least": 0})
    other = toy("[calibration]\na = 1.5", "other.toml")
    outcome = define("diff", base, other, "--years", "2026,2027", "--of", "sum(L@2021:2027)", "--of", "L@2026")
    assert re.search(r"toy +10\.00 +10\.00\n.* other +1\.00 +-0\.50†\n.*difference +-9\.00 +-10\.50†\n", outcome.out)
    assert re.search(r"sum.* 70\.000 +28\.000† +-42\.000†\nL@2026[^†]*\n", outcome.out)
    assert "† Not meaningful: other holds only until 2026." in outcome.out
    assert "sum(L@2021:2027) reads 2027, but other is meaningful only until 2026" in outcome.err
    assert define("diff", other, base, "--format", "json").json["meaningful_until"] == 2026
    assert "†" not in define("diff", base, other, "--years", "2026").out


def test_overrides_change_scenarios_but_no_stored_run_and_are_in_the_heading(define):
    define("run", "pc/baseline", "-o", "kept.parquet")
    outcome = define("diff", "kept.parquet", "pc/baseline", "--set", "g=25", "--end", 2040)
    assert re.match(r"pc/baseline \(g = 25.*\) against kept\n", outcome.out)
    assert "calibration of g: 20.0 -> 25.0" in outcome.out
    assert "cannot change a stored run" in outcome.err
    assert "both with g = 25" in define("diff", "pc/baseline", "3io-pc/baseline", "--set", "g=25").out


def test_the_call_takes_numpy_and_pandas_values_and_shows_itself():
    frame = define_cli.run("pc/baseline").frame
    found = define_cli.diff(
        np.str_("pc/baseline"),
        {"model": "pc", "name": "<b>"},
        variables=frame.columns[:3],
        years=np.array([2030, 2040]),
        rtol=np.float32(0),
        end=np.int64(2040),
    )
    assert (found.frame.shape, found.equal) == ((2, 3), True)
    assert json.dumps(found.to_dict())
    assert len(repr(found)) < 160 and "<td" in found._repr_html_()


@pytest.mark.parametrize(
    "wrong",
    [
        {"variables": 3},
        {"years": 2030.5},
        {"rtol": "small"},
        {"of": 1},
        {"relative": "yes"},
        {"other": 5},
        {"other": []},
    ],
)
def test_a_wrong_type_is_an_input_error(wrong):
    with pytest.raises(define_cli.InputError):
        define_cli.diff(**{"base": "pc/baseline", "other": "pc/baseline"} | wrong)


STEER = '[[steer]]\ntarget = "Y"\ninstrument = "G"\nvalue = 30\nfrom = 2025\n'


def test_a_steer_is_a_setting_and_an_unsteered_run_adjusts_by_zero(define, toy):
    runs = toy(G=10.0, Y="2 * G"), toy(STEER, "steered.toml")
    found = define("diff", *runs, "--format", "json").json
    assert [(one["setting"], one["base"]) for one in found["settings"]] == [("steer", None)]
    assert found["left_out"]["other"]["names"] == []
    for name in "G", "G_adjustment":
        assert found["variables"][name]["difference"] == pytest.approx([0] * 5 + [5] * 6)
    assert "steers Y" in found["variables"]["G_adjustment"]["description"]
    assert re.search(r"The G +toy .*\n +G +steered .* 15\.00\n", define("diff", *runs).out)
    assert define("diff", runs[1], runs[1], "--check").status == 0


def test_a_policy_is_not_credited_with_history_in_silence(define):
    outcome = define("diff", "baseline", "policy_mix_2027", "--end", 2030)
    assert "policy_mix_2027 follows observed history and baseline does not" in outcome.err
    assert "observed history only in policy_mix_2027: g_Y, POP" in outcome.out
    for pair in ("baseline", "history_2025"), ("history_2025", "policy_mix_2027"):
        assert "observed" not in define("diff", *pair, "--end", 2030).err


def test_a_footnote_comes_with_its_variable_alone(define):
    run = define_cli.run("baseline", end=2025)
    (footnote,) = run.footnotes(["D_T"])
    for name, expected in ("D_T", True), ("TEMP", False):
        shown = define("diff", "baseline", "green_qe", "--end", 2025, "--vars", name).out
        assert (footnote in " ".join(shown.split())) is expected


def test_each_observed_series_is_given_its_own_years_and_its_source(define, folder):
    said = "g_Y, POP, LF, ur in 2022-2025; EMIS_F, EMIS_L in 2022-2024"
    for command in ("run", "policy_mix_2027"), ("diff", "baseline", "history_2025"):
        assert said in " ".join(define(*command, "--end", 2030).out.split())
    page = define_cli.report("policy_mix_2027.parquet").html
    assert "followed in 2022-2024: Fossil" in page and "Global Climate Change (CC BY 4.0)" in page
    define("plot", "policy_mix_2027.parquet", "--vars", "g_Y,TEMP", "-o", "growth.svg")
    figure = (folder / "growth.svg").read_text(encoding="utf-8")
    assert "World Bank" in figure and "Global Climate" not in figure


def test_a_source_changes_no_setting_and_needs_observed_data():
    steer = {"target": "g_Y", "instrument": "gov_C", "to": 2023, "value": 0.03}
    runs = ({"end": 2024, "steer": [steer | {"observed": True, "source": source}]} for source in "ab")
    assert define_cli.diff(*runs).settings == []
    with pytest.raises(define_cli.InputError, match="Add observed = true"):
        define_cli.run({"steer": [steer | {"source": "a"}]})


def test_failed_accounts_go_with_every_table_and_figure(define, write, folder):
    leak = write("leak.toml", 'end = 2030\nshock = [{ target = "D", add = 1 }]')
    said = "The accounts do not balance in leak."
    for form in "table", "markdown", "latex":
        assert said in define("diff", "baseline", leak, "--format", form).out
        assert said in define("matrix", leak, "--format", form).out
    assert "balance" not in define("diff", "baseline", "carbon_tax", "--end", 2030).out
    assert "do not balance" in define("explain", leak, "TEMP@2030").err
    define("plot", leak, "--vars", "TEMP,Y", "-o", "leak.svg")
    assert said in (folder / "leak.svg").read_text(encoding="utf-8")


def test_two_tables_of_industries_differ_in_a_few_lines(define, write):
    for name, last, flow in ("one", "banks", 1), ("two", "ports", 2):
        codes = ["farms", "mills", "shops", last]
        rows = [f"{code}{f',{flow}' * 4},{n + 5},3" for n, code in enumerate(codes)]
        write(f"{name}.csv", "\n".join([f",{','.join(codes)},C,G", *rows, "W,5,6,7,8,,", "X,20,21,23,27,,"]))
        keys = f'table = "{name}.csv", output = "X", wages = "W", consumption = "C", government = "G"'
        write(f"{name}.toml", f'model = "3io-pc"\nend = 2023\nindustries = {{ {keys} }}')
    shown = define("diff", "one.toml", "two.toml").out
    assert "industries: 4, with banks -> 4, with ports" in shown and "a_farms" not in shown.split("Indicator")[0]
    assert "calibration of a_farms_mills" in define("diff", "one.toml", "two.toml", "--format", "json").out
