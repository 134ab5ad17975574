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
    assert len({run["model"] for run in outcome.json["runs"]}) == len(shipped["models"]) == 7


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
