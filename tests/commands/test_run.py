import re

import pytest

import define_cli

BREAKS = '[[shock]]\ntarget = "sigma_1"\nfrom = 2032\nvalue = -0.01'


def test_the_summary_has_indicators_regimes_and_residuals(define, folder):
    outcome = define("run", "baseline")
    assert outcome.status == 0
    assert outcome.err.startswith("note: baseline: Warming still rose by 0.021 °C a year in 2100.")
    assert re.search(r"Indicator +Name +2021 +2030 +2050 +2100", outcome.out)
    assert re.search(r"Warming, °C +TEMP +1\.21 +[\d.]+ +[\d.]+ +3\.19\n", outcome.out)
    assert re.search(r"Growth, %/year +g_Y +5\.80 +2\.39 ", outcome.out)
    assert re.search(r"bailouts: 20\d\d", outcome.out, re.IGNORECASE)
    assert len(re.findall(r"\d\.\de[-+]\d\d +ok", outcome.out)) == 5
    assert (folder / "baseline.parquet").exists()


@pytest.mark.parametrize(
    ("options", "path"),
    [([], "s.parquet"), (["-o", "x.pq"], "x.pq"), (["-o", "new/"], "new/s.parquet"), (["-o", "sub"], "sub/s.parquet")],
)
def test_where_the_result_goes(define, write, options, path):
    assert define("run", write("sub/s.toml", 'model = "pc"'), "-q", *options) == (0, "", "")
    assert define_cli.read(path).model.name == "pc"


def test_set_and_end_apply(define):
    found = define("run", "carbon_tax", "--set", "Y=98", "--set", "TCRE=5e-4", "--end", 2040, "--format", "json").json
    (run,) = found["runs"]
    assert run["indicators"]["Y"]["values"]["2021"] == 98
    assert list(run["indicators"]["Y"]["values"]) == ["2021", "2030", "2040"]
    assert run["consistent"] and define_cli.read(run["output"]).parameters["TCRE"] == 5e-4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["baseline", "simple/baseline"], "would both write baseline.parquet"),
        (["baseline", "green_qe", "-o", "x.parquet"], "would both write x.parquet"),
        (["baseline", "green_qe", "-o", "-"], "would both write standard output"),
        (["-"], "Add -o FILE"),
        (["mine"], 'Did you mean "mine.toml"'),
        (["mine.toml", "-o", "mine.toml"], "would mislead"),
        (["baseline", "--set", "Y"], "NAME=VALUE"),
        (["baseline", "--set", "Y=nan"], "not a finite number"),
        (["baseline", "--set", "s_F=1"], "is derived"),
        (["baseline", "--end", "2000"], "after the base year"),
        (["baseline", "--require", "TEMP < 2"], "TEMP@2100"),
        (["baseline", "--nonsense"], "define run --help"),
        (["x" * 5000], "neither a file"),
        ([], "Missing argument"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(define, write, folder, arguments, message):
    write("mine.toml", "")
    outcome = define("run", *arguments)
    assert (outcome.status, outcome.out, message in outcome.err) == (2, "", True), outcome.err
    assert [path.name for path in folder.iterdir()] == ["mine.toml"]


def test_a_breakdown_exits_3_and_leaves_every_earlier_file(define, write, folder):
    write("baseline.parquet", "earlier"), write("s.parquet", "earlier")
    outcome = define("run", "baseline", write("s.toml", BREAKS))
    assert outcome.status == 3
    assert "s: the run broke down in 2036: I_PRI_D (Eq. 54) needs ur[-1] > 0, and it was -0.0052" in outcome.err
    assert {path.read_text() for path in folder.glob("*.parquet")} == {"earlier"}


def test_overriding_an_identity_exits_1_and_still_writes(define, write):
    outcome = define("run", write("s.toml", '[[shock]]\ntarget = "D"\nfrom = 2030\nadd = 1'), "--end", 2035)
    assert outcome.status == 1
    assert re.search(r'failed: s: Transactions flow, column "Households, capital": off from 2030', outcome.err)
    assert "FAILS from 2030" in outcome.out
    assert not define_cli.read("s.parquet").consistent


def test_a_value_out_of_range_is_a_warning_with_its_first_year(define):
    outcome = define("run", "matter/baseline", "-q")
    assert outcome.status == 0
    assert re.search(r"warning: .* The run is meaningful only until 2048: REV_M .* is negative in 2049", outcome.err)


def test_require_is_a_gate(define, folder):
    met, unmet = "TEMP@2100 < 2.6 and Y@2100 > Y@2021", "TEMP@2100 < 2"
    assert define("run", "carbon_tax", "--require", met).status == 0
    outcome = define("run", "carbon_tax", "--require", met, "--require", unmet, "-o", "x.parquet", "--format", "json")
    assert outcome.status == 1
    assert [entry["met"] for entry in outcome.json["runs"][0]["requirements"]] == [True, False]
    assert "TEMP@2100 < 2 (TEMP@2100 = 2.545" in outcome.err
    assert (folder / "x.parquet").exists()
    assert not define_cli.holds("x.parquet", "log(-TEMP@2100) < 2")
