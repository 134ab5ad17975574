import csv
import re

import pytest

import define_cli


def test_the_carbon_tax_takes_warming_from_3_19_to_2_55(define):
    assert define("run", "baseline", "carbon_tax").status == 0
    outcome = define("diff", "baseline.parquet", "carbon_tax.parquet")
    assert (outcome.status, outcome.err) == (0, "")
    assert re.search(r"Warming +baseline .* 3\.19\n +°C +carbon_tax .* 2\.55\n +difference .* -0\.64\n", outcome.out)
    assert "shock only in carbon_tax: carbon_tax = carbon_tax_ssp3_45 from 2024" in outcome.out


def test_tables_show_percent_and_data_the_models_units(define, toy):
    toy(r={"value": 0.02, "unit": "1/year"}, g={"equation": "r", "unit": "1/year"})
    other = toy("[calibration]\nr = 0.035", "other.toml")
    table = define("diff", "toy.toml", other, "--years", "2030").out
    assert re.search(r"toy +2\.00\n +%/year +other +3\.50\n +difference \(pp\) +\+1\.50\n", table)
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
