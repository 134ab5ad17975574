import csv
import io
import socket
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import define_cli
from define_cli import export
from define_cli.errors import DefineNote, DefineWarning
from define_cli.result.formats.excel import workbook_bytes
from define_cli.result.loading import load_runs
from define_cli.result.run import Run

FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1+1", " =1+1"]


@pytest.fixture(scope="module")
def runs():
    return [define_cli.run("baseline"), define_cli.run("green_qe")]


def sheets(path):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(path)}


@pytest.mark.parametrize("long", [False, True])
def test_csv_is_read_back_to_the_last_digit(folder, runs, long):
    export(runs, "runs.csv", long=long)
    read = load_runs("runs.csv")
    assert [run.label for run in read] == ["baseline", "green_qe"]
    for before, after in zip(runs, read):
        assert list(after.years) == list(before.years)
        # The parameter that only one of them changes is there for both.
        assert set(after.columns) == set(runs[1].columns) > set(runs[0].columns)
        assert all(np.array_equal(after.series(name), before.series(name)) for name in after.columns)


def test_a_workbook_has_the_numbers_and_what_they_mean(folder, runs):
    base, qe = runs
    export(runs, "runs.xlsx", variables=["ur", "Y"])
    book = sheets("runs.xlsx")
    rows = [(run.label, *row) for run in runs for row in zip(run.years, run.series("ur"), run.series("Y"))]
    assert book["data"] == [("scenario", "year", "ur", "Y"), *rows]
    assert book["variables"][1] == ("ur", *base.meaning("ur"), "baseline, green_qe")
    parameters = {row[:2]: row[2:4] for row in book["parameters"][1:]}
    assert {name: value for (run, name), (value, _) in parameters.items() if run == "baseline"} == base.parameters
    assert (parameters["baseline", "s_G"][1], parameters["green_qe", "s_G"][1]) == ("no", "yes")
    Path("again.toml").write_text("\n".join(line or "" for run, _, line in book["scenarios"] if run == "green_qe"))
    assert define_cli.diff(qe, "again.toml").equal


def test_a_workbook_keeps_the_warnings_and_has_no_date(folder):
    with pytest.warns(DefineWarning, match="2049"):
        export("matter/baseline", "a.xlsx", long=True, variables="REV_M")
    book = sheets("a.xlsx")
    assert book["data"][1][:4] == ("matter/baseline", "REV_M", "Gt", 2023)
    assert any("2049" in text for _, text in book["warnings"])
    assert {entry.date_time[0] for entry in ZipFile("a.xlsx").infolist()} == {1980}
    assert openpyxl.load_workbook("a.xlsx").properties.modified.year == 1980


def test_text_never_becomes_a_formula(folder):
    runs = [Run(text, [2020], {text: np.array([-1.0])}, {text: (text, text + "\x07")}) for text in FORMULAS]
    for long in False, True:
        cells = {cell for row in csv.reader(io.StringIO(export(runs, long=long))) for cell in row}
        assert {cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))} == {"-1.0"}
        export(runs, "a.xlsx", long=long)
        cells = [cell for sheet in openpyxl.load_workbook("a.xlsx") for row in sheet for cell in row]
        assert {cell.data_type for cell in cells} == {"s", "n"}
        assert {cell.quotePrefix for cell in cells if cell.value == "=1+1"} == {True}


def test_a_column_with_two_units_is_warned_of():
    with pytest.warns(DefineWarning, match="different units to Y"):
        export(["simple/baseline", "pc/baseline"], variables=["Y"])


@pytest.mark.parametrize("row", [[0] * 16_385, ["x" * 32_768]])
def test_what_excel_would_cut_off_is_refused(row):
    with pytest.raises(define_cli.InputError, match="Excel's limit"):
        workbook_bytes({"data": [row]})


@pytest.fixture
def pyam(folder, monkeypatch):
    monkeypatch.setenv("IXMP4_STORAGE_DIRECTORY", str(folder / "ixmp4"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_, **__: pytest.fail("pyam went online"))
    import pyam

    return pyam


@pytest.mark.parametrize(("name", "long"), [("a.csv", False), ("a.csv", True), ("a.xlsx", False)])
def test_pyam_loads_the_iamc_format(pyam, runs, name, long):
    simple = define_cli.run("simple/baseline")
    export([*runs, simple], name, iamc=True, long=long)
    loaded = pyam.IamDataFrame(name)
    assert (loaded.model, loaded.region) == (["DEFINE 1.1", "DEFINE-SIMPLE 1.1"], ["World"])
    assert loaded.scenario == ["baseline", "green_qe", "simple/baseline"]
    assert loaded.filter(scenario="simple/baseline").year == list(simple.years)
    qe = loaded.filter(scenario="green_qe")
    assert qe.unit_mapping["Emissions|CO2"] == "Mt CO2/yr"
    for variable, expected in {
        "Emissions|CO2": 1000 * runs[1].series("EMIS"),
        "Unemployment|Rate": 100 * runs[1].series("ur"),
    }.items():
        assert qe.filter(variable=variable).timeseries().iloc[0].to_numpy() == pytest.approx(expected, rel=1e-14)
    assert qe.check_aggregate("Emissions|CO2") is None


def test_iamc_from_a_table_leaves_out_what_it_cannot_compute(runs):
    base = runs[0]
    part = Run("part", [2030, 2050], {"TEMP": np.array([1.5, 2.0])}, {}, likely_model=base.model)
    with pytest.warns(DefineWarning, match="lacks the values for Population"):
        frame = pd.read_csv(io.StringIO(export(part, iamc=True)))
    assert frame[["Unit", "2030", "2050"]].to_numpy().tolist() == [["°C", 1.5, 2.0]]


def test_a_users_model_can_give_iamc_names(write):
    write("own/model.toml", 'extends = "pc"\niamc."Saving" = { unit = "=1+1", formula = "change(V)" }')
    result = define_cli.run({"model": "own"}, end=2023)
    _, row = csv.reader(io.StringIO(export(result, iamc=True, variables=["Saving"])))
    assert row[3:5] == ["Saving", "'=1+1"]
    assert [float(cell) for cell in row[6:]] == np.diff(result.series("V")).tolist()


@pytest.mark.parametrize(
    "names",
    [
        ["Labor Force|Employed", "Employment"],
        ["Labor Force|Unemployment [Rate]", "Unemployment|Rate"],
        ["Carbon Capture|Geological Storage", "Carbon Sequestration|CCS"],
    ],
)
def test_a_legacy_iamc_name_has_the_values_of_the_current_one(runs, names):
    _, current, legacy = csv.reader(io.StringIO(export(runs[0], iamc=True, variables=names)))
    assert [current[3], legacy[3]] == names and current[4:] == legacy[4:]


def table(text):
    return list(csv.reader(io.StringIO(text)))


def test_years_patterns_and_formulas_choose_the_cells(define, runs):
    printed = define("export", "baseline", "--vars", "LC_S?,max(Y, 1) / POP", "--years", "2030:2031,2050", "-o", "-")
    header, *rows = table(printed.out)
    assert header == ["year", "LC_S1", "LC_S2", "LC_S3", "LC_S4", "max(Y, 1) / POP"]
    assert [row[0] for row in rows] == ["2030", "2031", "2050"]
    assert float(rows[2][-1]) == runs[0].frame.Y[2050] / runs[0].frame.POP[2050]
    assert "2200 is outside" in define("export", "baseline", "--years", "2200", "-o", "-").err


def test_iamc_takes_years_and_patterns(runs):
    header, *rows = table(export(runs[0], iamc=True, variables="Labor Force|*", years=np.array([2030])))
    assert header[5:] == ["2030"] and len(rows) == 2


def test_a_formula_without_a_value_is_an_empty_cell_and_reads_back(toy):
    export(toy(Y="year - 2022"), "a.csv", variables=["Y", "1 / Y"])
    assert np.isnan(define_cli.read("a.csv").frame["1 / Y"][2022])


def test_overrides_are_named_in_the_table_or_else_told(define):
    options = ["baseline", "--set", "TCRE=0.0005", "--end", "2022", "--vars", "TEMP", "-o", "-"]
    assert table(define("export", *options, "--long").out)[-1][:4] == ["baseline (TCRE = 0.0005)", "TEMP", "°C", "2022"]
    assert "baseline (TCRE = 0.0005)" in define("export", *options).err


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
def test_a_workbook_has_the_caveat_and_shows_faint_what_has_no_meaning(toy, write):
    scenario = toy(a=1.0, Y={"equation": "2025 - a * year", "at_least": 0})
    write("toy/model.toml", 'base_year = 2020\nend = 2030\ncaveat = "It is a toy."')
    export(scenario, "a.xlsx", variables="Y", inputs={"a": 1})
    assert sheets("a.xlsx")["runs"][1][1:] == ("toy (a = 1)", "a = 1", 2025, "It is a toy.")
    faint = [year.value for year, cell in openpyxl.load_workbook("a.xlsx")["data"].rows if cell.font.italic]
    assert faint == list(range(2026, 2031))
    with pytest.warns(DefineNote, match="It is a toy"):
        export(scenario)


@pytest.mark.parametrize("long", [False, True])
@pytest.mark.parametrize("count", [1, 2])
def test_variables_named_as_the_tables_own_columns_read_back(toy, count, long):
    run = define_cli.run(toy(scenario="year - 2020", variable="2 * scenario", value="3 * scenario"))
    export([run] * count, "a.csv", long=long)
    header = table(Path("a.csv").read_text())[0]
    assert len(set(header)) == len(header)
    assert [read.frame.equals(run.frame) for read in load_runs("a.csv")] == [True] * count


@pytest.mark.parametrize(
    "wrong", [{"sources": 3}, {"output": 3}, {"variables": [1]}, {"years": "soon"}, {"long": "no"}]
)
def test_an_argument_of_the_wrong_type_is_bad_input(runs, wrong):
    with pytest.raises(define_cli.InputError):
        export(**{"sources": runs, **wrong})
