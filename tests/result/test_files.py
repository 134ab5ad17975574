import csv
import json
import tomllib
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import define_cli
from define_cli.result.formats.other_programs import read_csv

FORMAT_1 = Path(__file__).with_name("format-1.parquet")


@pytest.fixture
def stored(folder):
    define_cli.run("green_qe", end=2030).save("qe.parquet")
    return pq.read_table("qe.parquet")


def about(table):
    return json.loads(table.schema.metadata[b"define"])


def rewritten(table, **changes):
    pq.write_table(table.replace_schema_metadata({"define": json.dumps(about(table) | changes)}), "other.parquet")
    return "other.parquet"


def test_a_result_has_the_promised_shape(stored):
    assert stored.column_names[0] == "year"
    assert pa.types.is_integer(stored.schema.field("year").type)
    assert stored["year"].to_pylist() == list(range(2021, 2031))
    assert {field.type for field in list(stored.schema)[1:]} == {pa.float64()}
    assert all(field.metadata[b"unit"] and field.metadata[b"description"] for field in stored.schema)
    assert {"TEMP", "carbon_tax", "s_G", "LC_S1", "def", "lambda"} <= set(stored.column_names)
    assert "TCRE" not in stored.column_names
    found = about(stored)
    assert (found["format"], found["version"], found["model"]) == (1, define_cli.__version__, "define")
    assert found["parameters"]["s_G"] == stored["s_G"][0].as_py() != 0.4
    assert found["parameters"]["TCRE"] == 0.00044
    assert define_cli.run(tomllib.loads(found["scenario"])).frame.equals(define_cli.read("qe.parquet").frame)


def test_a_format_1_result_opens_whole(define):
    result = define_cli.read(FORMAT_1)
    assert list(result.frame.index) == list(range(2023, 2031))
    assert result.frame.shape[1] == pq.read_metadata(FORMAT_1).num_columns - 1
    assert result.frame.Y[2030] == pytest.approx(112.95, abs=0.05)
    assert result.unit("Y") == "US$ trillion"
    assert result.parameters["s_W"] > 0
    assert define("check-consistency", FORMAT_1).status == 0
    assert define("run", FORMAT_1, "-o", "again.parquet").status == 0
    assert define("diff", FORMAT_1, "again.parquet", "--check").status == 0


def test_a_result_that_went_through_pandas_is_compared_with_a_note(stored, define):
    frame = pd.read_parquet("qe.parquet")
    frame.set_index("year").iloc[::-1].to_parquet("indexed.parquet")
    frame.astype({"year": float}).to_parquet("plain.parquet")
    frame.to_csv("plain.csv")
    for name in "indexed.parquet", "plain.parquet", "plain.csv":
        outcome = define("diff", name, "qe.parquet", "--check")
        assert outcome.status == 0
        assert f"note: {name}" in outcome.err
        assert "Warming" in outcome.out
        refusal = define("check-consistency", name)
        assert refusal.status == 2
        assert "no scenario in it" in refusal.err


def test_files_that_are_not_whole_results_are_refused(stored, define, write, folder):
    data = (folder / "qe.parquet").read_bytes()
    pq.write_table(pa.table({"a": [1, 2]}), "foreign.parquet")
    pq.write_table(pa.table({"year": [2025], "rainfall": [1.0]}), "weather.parquet")
    pq.write_table(pa.concat_tables([stored, stored]), "twice.parquet")
    for name, message in [
        (write("cut.parquet", data[: len(data) // 2]), "cut short"),
        (write("empty.parquet", b""), "is empty"),
        (write("text.parquet", "year,Y\n"), "not a Parquet file"),
        (write("flipped.parquet", data[:170] + bytes([data[170] ^ 1]) + data[171:]), "damaged"),
        ("foreign.parquet", 'needs a column "year"'),
        ("weather.parquet", "no name in common"),
        ("twice.parquet", "the year 2021 twice"),
        (rewritten(stored, format=2), "format 2, newer"),
    ]:
        outcome = define("diff", name, "qe.parquet")
        assert (outcome.status, message in outcome.err) == (2, True), outcome.err


@pytest.mark.parametrize("scenario", ['extends = "baseline"', 'model = "some/folder"', "[[shock]]\nfile = 'x.csv'"])
def test_a_result_never_makes_us_read_another_file(stored, define, scenario):
    outcome = define("check-consistency", rewritten(stored, scenario=scenario))
    assert outcome.status == 2
    assert "the scenario in other" in outcome.err


@settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_one_damaged_byte_never_gives_other_numbers_unnoticed(define, write, place, mask):
    data = bytearray(FORMAT_1.read_bytes())
    data[int(place * len(data))] ^= mask
    status = define("check-consistency", write("damaged.parquet", bytes(data))).status
    assert status in (1, 2) or define_cli.read("damaged.parquet").frame.equals(define_cli.read(FORMAT_1).frame)


@pytest.fixture
def authors_file(folder):
    """Our run, written as R writes a data frame: numbered rows, no years, six decimals."""
    frame = define_cli.run("carbon_tax").frame.round(6).reset_index(drop=True).assign(V_CB=0)
    frame.index = [str(n + 1) for n in frame.index]
    frame.to_csv("theirs.csv", quoting=csv.QUOTE_NONNUMERIC)
    return folder / "theirs.csv"


def test_the_authors_csv_is_compared_within_its_rounding(authors_file, define):
    outcome = define("diff", authors_file.name, "carbon_tax")
    text = " ".join(outcome.out.split())
    assert outcome.status == 0
    assert "2021 to 2100" in outcome.err
    assert "only theirs has them as series: V_CB" in text
    assert "differs by more than 1e-09 of their largest value beyond the file's rounding" in text
    assert define_cli.read(authors_file).frame.TEMP[2100] == pytest.approx(2.546, abs=5e-4)
    assert define_cli.diff(authors_file, "baseline").beyond_rounding


def test_a_csv_that_is_cut_short_or_foreign_is_refused(authors_file, define, write):
    cut = write("cut.csv", authors_file.read_bytes()[:20_000])
    assert "cut short" in define("diff", cut, "baseline").err
    assert 'no column "year"' in define("diff", write("r.csv", '"","a","b"\n"1",1,2\n'), "baseline").err


def test_the_csv_that_run_prints_reads_back_exactly(define, write):
    write("both.csv", define("run", "pc/baseline", "simple/degrowth", "--format", "csv").out)
    write("one.csv", define("run", "simple/degrowth", "--format", "csv").out)
    assert define("diff", "one.csv", "degrowth.parquet", "--check", "--rtol", 0).status == 0
    assert "holds 2 runs (pc/baseline, simple/degrowth)" in define("diff", "both.csv", "one.csv").err


@pytest.mark.parametrize("form", ["authors", "wide", "long", "several"])
def test_titles_and_notes_around_a_table_change_nothing(form, authors_file, write):
    runs = ["baseline", "carbon_tax"] if form == "several" else "carbon_tax"
    exported = define_cli.export(runs, variables=["Y", "TEMP"], long=form == "long")
    text = authors_file.read_text() if form == "authors" else exported
    clean = read_csv(text, "run", "a.csv")
    dressed = read_csv(f"My runs,,\nSaved,in May\n\n{text}\nSource: ours\n", "run", "a.csv")
    assert len(clean) == len(dressed) == 1 + (form == "several")
    assert all(one.frame.equals(other.frame) for one, other in zip(clean, dressed))
    assert dressed[-1].frame.TEMP[2100] == pytest.approx(2.546, abs=5e-4)


def test_a_long_table_cut_inside_a_name_is_refused(define, write):
    text = define_cli.export("carbon_tax", variables=["TEMP"], long=True)
    assert "cut short" in define("diff", write("cut.csv", text + "carbon_t"), "carbon_tax").err


def test_a_gap_in_a_long_table_is_a_difference(define, write):
    lines = define_cli.export("carbon_tax", variables=["TEMP", "Y"], long=True).splitlines(keepends=True)
    outcome = define(
        "diff", write("gap.csv", "".join(lines[:4] + lines[5:])), "carbon_tax", "--vars", "TEMP", "--check"
    )
    assert outcome.status == 1
    assert "TEMP lacks a finite value in 2024" in outcome.err


@pytest.mark.parametrize("step", [1, -1])
def test_years_that_pandas_keeps_as_a_range_index_are_read(define, folder, step):
    frame = define_cli.run("carbon_tax").frame
    frame.set_axis(pd.RangeIndex(2021, 2101, name="year")).iloc[::step].to_parquet("indexed.parquet")
    assert define("diff", "carbon_tax", "indexed.parquet", "--check", "--rtol", 0).status == 0
