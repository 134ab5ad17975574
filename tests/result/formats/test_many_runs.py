import io

import openpyxl
import pandas as pd
import pytest

import define_cli
from define_cli.result.studies.front import Front


@pytest.fixture
def scenario(toy):
    return toy("[uncertainty]\na = { uniform = [1, 2] }", a=1.0, Y="a * (year - 2020)", Z="2 * Y")


@pytest.fixture
def exported(define):
    def call(*arguments):
        outcome = define("export", *arguments, "-o", "-")
        assert outcome.status == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out), float_precision="round_trip")

    return call


def test_an_ensemble_has_a_row_for_each_quantile_and_year(define, exported, scenario):
    define("ensemble", scenario, "-n", 20, "--vars", "Y,Z", "--prob", "Y@2030 > 15", "-o", "e.parquet")
    frame = define_cli.read("e.parquet").frame
    pd.testing.assert_frame_equal(exported("e.parquet").set_index(["quantile level", "year"]), frame)
    long = exported("e.parquet", "--long", "--vars", "Z", "--years", "2030")
    assert list(long) == ["scenario", "variable", "unit", "quantile level", "year", "value"]
    assert long.value.tolist() == frame.xs(2030, level="year").Z.tolist()
    assert exported("e.parquet", "e.parquet").scenario.unique().tolist() == ["e (1)", "e (2)"]
    define("export", "e.parquet", "-o", "e.xlsx")
    assert list(openpyxl.load_workbook("e.xlsx")["probabilities"].values)[1][1] == "Y@2030 > 15"


def test_a_members_file_has_a_row_for_each_member(define, exported, scenario):
    define("ensemble", scenario, "-n", 20, "--members", "m.parquet", "--keep", "Y@2030,Z@2030")
    pd.testing.assert_frame_equal(exported("m.parquet"), pd.read_parquet("m.parquet"), check_like=True)
    columns = set(exported("m.parquet", "--vars", "Y"))
    assert {"Y@2030", "broke down in"} <= columns and "Z@2030" not in columns


def test_a_sweep_and_a_front_have_a_row_for_each_point(toy):
    scenario = toy(a=1.0, Y="a * (year - 2020)")
    sweep = define_cli.sweep(scenario, {"a": (1, 2, 3)}, ["Y@2030"])
    about = {
        "kind": "front",
        "scenario": "",
        "varied": {"a": [1, 2]},
        "objectives": {"a": "minimize", "Y@2030": "maximize"},
        "constraints": [],
        "standard_errors": [[0, 0]] * 3,
    }
    front = Front(sweep.axes, {**sweep.axes, **sweep.outcomes}, about=about, **sweep.study_fields())
    for study in sweep, front:
        study.save("s.parquet")
        for source in study, "s.parquet":
            read = pd.read_csv(io.StringIO(define_cli.export(source)), float_precision="round_trip")
            pd.testing.assert_frame_equal(read, study.frame)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["e.parquet", "toy.toml"], "each kind by itself"),
        (["e.parquet", "--iamc"], "single runs"),
        (["e.parquet", "--vars", "Y / Z"], "only what was asked for"),
        (["e.parquet", "--years", "2040"], "2040 is outside"),
        (["m.parquet", "--years", "2030"], "are not years"),
    ],
)
def test_what_such_a_table_cannot_give_is_refused(define, scenario, arguments, words):
    define("ensemble", scenario, "-n", 5, "--vars", "Y,Z", "--members", "m.parquet", "-o", "e.parquet")
    outcome = define("export", *arguments, "-o", "-")
    assert outcome.status == 2 and words in outcome.err
