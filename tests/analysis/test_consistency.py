import json

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import define_cli


def edited(table, name, row, factor):
    values = table[name].to_pylist()
    values[row] = values[row] * factor if values[row] else factor - 1
    place = table.column_names.index(name)
    pq.write_table(table.set_column(place, table.field(place), pa.array(values)), "edited.parquet")
    return "edited.parquet"


@pytest.fixture
def table(folder):
    define_cli.run("policy_mix", end=2030).save("mix.parquet")
    return pq.read_table("mix.parquet")


def test_every_shipped_scenario_of_every_model_is_checked_and_balances(define):
    outcome = define("check-consistency", "--tolerance", "1e-12", "--format", "json")
    assert (outcome.status, outcome.json["consistent"]) == (0, True)
    shipped = define_cli.catalog()
    assert [run["scenario"] for run in outcome.json["runs"]] == [entry["name"] for entry in shipped["scenarios"]]
    assert len({run["model"] for run in outcome.json["runs"]}) == len(shipped["models"]) >= 8


@pytest.mark.parametrize("name", [entry["name"] for entry in define_cli.catalog()["scenarios"]])
def test_an_untouched_result_passes(folder, name):
    define_cli.run(name).save("result.parquet")
    verdict = define_cli.check("result.parquet", tolerance=1e-12)
    assert verdict.failures() == []
    assert [check.name for check in verdict.checks[-2:]] == ["equations", "calibration"]


@pytest.mark.parametrize("name", ["TEMP", "carbon_tax", "s_G", "BAILOUT", "public_debt_ratio", "D"])
@pytest.mark.parametrize(("row", "year"), [(0, 2021), (9, 2030)])
def test_an_edited_value_is_found_with_its_name_and_year(table, define, name, row, year):
    outcome = define("check-consistency", edited(table, name, row, 1.00001), "--format", "json")
    assert outcome.status == 1
    gaps = [gap for check in outcome.json["runs"][0]["checks"] for gap in check["failures"]]
    assert any(name in gap["place"].split() and gap["year"] == year for gap in gaps)


def test_an_edit_to_any_column_of_a_model_with_loops_is_found(folder):
    define_cli.run("eco-3io-pc/climate_fear", end=2026).save("eco.parquet")
    table = pq.read_table("eco.parquet")
    unnoticed = [name for name in table.column_names[1:] if define_cli.check(edited(table, name, 5, 1.0001)).consistent]
    assert unnoticed == []


def test_a_missing_value_fails(table, define):
    outcome = define("check-consistency", edited(table, "TEMP", 9, float("nan")), "--format", "json")
    assert (outcome.status, outcome.json["consistent"]) == (1, False)


def test_an_edited_parameter_is_found(table, define):
    about = json.loads(table.schema.metadata[b"define"])
    about["parameters"]["theta_2050"] += 0.01
    pq.write_table(table.replace_schema_metadata({"define": json.dumps(about)}), "edited.parquet")
    outcome = define("check-consistency", "edited.parquet")
    assert outcome.status == 1
    assert "value of theta_2050" in outcome.err


def test_the_tolerance_decides(table, define):
    file = edited(table, "D", 5, 1 + 1e-6)
    assert define("check-consistency", file).status == 1
    assert define("check-consistency", file, "--tolerance", "1e-2").status == 0
    assert [define("check-consistency", file, "--tolerance", bad).status for bad in ("nan", "inf", "-1")] == [2] * 3


def test_a_result_with_rows_or_columns_gone_does_not_pass(table, define):
    pq.write_table(table.drop(["D"]), "narrow.parquet")
    pq.write_table(table.slice(0, 5), "short.parquet")
    assert "lacks D" in define("check-consistency", "narrow.parquet").err
    assert "every year from 2021 to 2030" in define("check-consistency", "short.parquet").err
    assert define("diff", "narrow.parquet", "short.parquet").status == 0


def test_overrides_reach_the_scenarios_that_are_checked(define):
    outcome = define("check-consistency", "green_qe", "--set", "qe=0.5", "--start", "2030", "--end", "2040")
    assert (outcome.status, "green_qe (qe = 0.5, start moved to 2030" in outcome.out) == (0, True)
    assert define("check-consistency", "--set", "TCRE=0.0005").status == 2


@pytest.fixture
def sim(write):
    """Model SIM, whose issued money opens at 80.0001 against the 80 that are held."""

    def call(header="", leak="0", right="H_s"):
        block = 'Y = "C + G"\nC = "0.48 * Y + 0.4 * H[-1]"\nG = 20\na = 0.8\nH = "H[-1] + a * Y - C"\n'
        write("sim/model.toml", f'base_year = 0\nend = 5\nstart.rest = "zero"\n{header}')
        write("sim/block.toml", f'{block}H_s = "H_s[-1] + G - (1 - a) * Y + {leak}"')
        write("sim/calibration/start.toml", "H = 80\nH_s = 80.0001")
        write("sim/matrices.toml", f'redundant = {{ kind = "identity", left = "H", right = "{right}" }}')
        return write("s.toml", 'model = "sim"\n[uncertainty]\na = { uniform = [0.79, 0.81] }')

    return call


def test_a_constant_opening_gap_is_told_from_a_leak(sim, define):
    constant = define("run", sim(), "-q")
    assert constant.status == 1
    assert "gap of 0.0001, which stays the same, so nothing leaks" in constant.err
    assert "tolerance = 1e-05" in constant.err
    leaking = define("run", sim(leak="0.01 * (year >= 3)"), "-q").err
    assert "which changes in 3" in leaking
    assert "nothing leaks" not in leaking


def test_a_constant_gap_between_flows_is_a_leak(toy, write, define):
    scenario = toy(paid="10", received="9")
    write("toy/matrices.toml", 'r = { kind = "identity", left = "paid", right = "received" }')
    assert define("run", scenario, "-q").err.endswith("off from 2021, by up to 0.1 (relative).\n")


@pytest.mark.parametrize(
    "command", ["run s.toml", "check-consistency s.toml", "ensemble s.toml -n 20 -j 1", "report s.toml -o r.html"]
)
def test_a_models_tolerance_holds_wherever_accounts_are_checked(sim, define, command):
    sim()
    assert define(*command.split()).status == 1
    sim("tolerance = 1e-5")
    assert define(*command.split()).status == 0


def test_a_given_tolerance_overrides_the_models(sim, define):
    assert define("run", sim(), "--tolerance", "1e-5").status == 0
    assert define("run", sim("tolerance = 1e-5"), "--tolerance", "1e-9").status == 1
    stored = define_cli.read("s.parquet")
    assert (stored.consistent, define_cli.check(stored).consistent) == (True, True)
    assert not define_cli.check(stored, tolerance=1e-9).consistent


def test_a_gap_that_closes_is_not_called_lasting(toy, write, define):
    scenario = toy(A="10", L={"equation": "A", "value": 10.01})
    columns = 'columns = { h = { title = "H", total = "A" }, b = { title = "B", total = "-L" } }'
    write("toy/matrices.toml", f'[bs]\nkind = "balance-sheet"\n{columns}\nrows.Deposits = {{ h = "A", b = "-L" }}')
    outcome = define("run", scenario)
    assert "FAILS in 2020 only" in outcome.out
    assert "off in 2020 only" in outcome.err
    assert "flows" not in outcome.err


def test_a_verdict_shows_its_failures_in_a_notebook(sim):
    verdict = define_cli.check(sim())
    assert repr(verdict) == "<Verdict s: NOT consistent, by 1 of 1 check at a tolerance of 1e-09>"
    assert "nothing leaks" in verdict._repr_html_()


def test_values_before_the_base_year_reach_shocks_formulas_members_and_stored_results(toy, define):
    shock = '[[shock]]\ntarget = "Z"\nexpression = "X[-2]"\n[uncertainty]\nk = { uniform = [0.4999, 0.5001] }'
    earlier = {"equation": "X[-1] + k * change(X[-1])", "value": 100, "before": {"2019": 90}}
    scenario = toy(shock, X=earlier, Z="0", W="Z", k=0.5)
    assert define("run", scenario, "--require", "(change(X))@2020 == 10").status == 0
    assert define("check-consistency", "toy.parquet").status == 0
    assert define_cli.read("toy.parquet").series("Z")[1:3].tolist() == [90, 100]
    assert define_cli.export(scenario, variables="change(X)", years=2020).split()[-1] == "2020,10.0"
    assert define_cli.ensemble(scenario, 20, variables=["X"]).frame.X[0.5, 2021] == pytest.approx(105, abs=0.01)
    inputs = define("explain", scenario, "X@2021", "--format", "json").json["inputs"]
    assert 90 in [entry["value"] for entry in inputs]
