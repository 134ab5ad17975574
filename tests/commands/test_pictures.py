"""`plot`, `report` and `export` on the command line."""

import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from PIL import Image

from define_cli import InputError, export
from define_cli.scenario import catalog

EACH_COMMAND = pytest.mark.parametrize(
    ("command", "output"), [("plot", "out.svg"), ("report", "out.html"), ("export", "out.xlsx")]
)
LEAK = 'model = "pc"\n[[shock]]\ntarget = "V"\nfrom = 2030\nadd = 5'


@EACH_COMMAND
@pytest.mark.parametrize("model", [name for name in catalog.model_names() if name != "define"])
def test_every_model_works(define, write, command, output, model):
    scenario = write("s.toml", f'model = "{model}"')
    outcome = define(command, scenario, "--vars", catalog.shipped_model(model).headlines[0], "-o", output)
    assert (outcome.status, outcome.out) == (0, "")
    assert Path(output).stat().st_size > 1000


@EACH_COMMAND
def test_warnings_and_notes_are_passed_on_once(define, command, output):
    assert define("export", "matter/baseline", "-o", "plain.csv").status == 0
    outcome = define(command, "matter/baseline", "plain.csv", "--vars", "Y", "-o", output)
    said = [line[:26] for line in outcome.err.splitlines()]
    assert outcome.status == 0
    assert said == [
        "note: plain.csv is a plain",
        "warning: matter/baseline: ",
        "warning: plain: the run lo",
    ]


@EACH_COMMAND
def test_accounts_that_fail_are_never_shown_in_silence(define, write, command, output):
    outcome = define(command, write("leak.toml", LEAK), "--vars", "Y", "-o", output)
    assert outcome.status == (1 if command == "report" else 0)
    assert "the accounts do not balance" in outcome.err
    assert Path(output).exists()


@EACH_COMMAND
@pytest.mark.parametrize("damage", ["metadata", "column"])
def test_a_result_that_lost_something_is_still_shown(define, command, output, damage):
    define("run", "pc/baseline")
    table = pq.read_table("baseline.parquet")
    pq.write_table(table.replace_schema_metadata() if damage == "metadata" else table.drop(["T"]), "cut.parquet")
    outcome = define(command, "cut.parquet", "--vars", "Y", "-o", output)
    assert outcome.status == 0
    assert ("no metadata" if damage == "metadata" else "not whole") in outcome.err


def test_a_report_finds_an_edited_result(define):
    define("run", "simple/baseline")
    table = pq.read_table("baseline.parquet")
    n = table.schema.get_field_index("EMIS_F")
    pq.write_table(table.set_column(n, table.field(n), pa.array(table[n].to_numpy() / 2)), "edited.parquet")
    outcome = define("report", "edited.parquet", "-o", "out.html")
    assert outcome.status == 1
    assert "equation of EMIS_F" in outcome.err
    assert "Checks fail in" in Path("out.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("plot pc/baseline -o out.jpg", "End it in .png, .svg, .pdf"),
        ("plot pc/baseline -o -", "cannot go to standard output"),
        ("plot pc/baseline --vars y -o out.png", 'Did you mean "Y" (currency units)?'),
        ("plot pc/baseline --label a --label b -o out.png", "number of labels"),
        ("plot pc/baseline --vs simple/baseline --vars Y -o out.png", "in one unit"),
        ("plot pc/baseline simple/baseline --vars B_s -o out.png", "simple/baseline has none of B_s"),
        ("plot - --vs - -o out.png", "only once"),
        ("report pc/baseline -o out.pdf", "End it in .html"),
        ("export pc/baseline -o out.xls", "End it in .csv, .xlsx"),
        ("export pc/baseline --vars y -o out.csv", 'Did you mean "Y" (currency units)?'),
        ("export pc/baseline --iamc -o out.csv", 'model "pc" gives no variable an IAMC name'),
        ("export simple/baseline --iamc --vars GDP -o out.csv", 'Did you mean "GDP|MER"?'),
    ],
)
def test_a_refusal_says_the_fix_and_writes_nothing(define, folder, arguments, message):
    outcome = define(*arguments.split())
    assert outcome.status == 2
    assert message in outcome.err
    assert not list(folder.iterdir())


def test_an_input_is_not_overwritten(define, write):
    name = write("mine.csv", "year,X\n2020,1\n")
    assert "also an input" in define("export", name, "--long", "-o", f"./{name}").err
    with pytest.raises(InputError, match="also an input"):
        export(Path(name), name, long=True)
    assert Path(name).read_text() == "year,X\n2020,1\n"


def test_without_the_extra_it_says_what_to_install(define, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    outcome = define("plot", "pc/baseline", "-o", "a.png")
    assert outcome.status == 2
    assert 'pip install ".[plot]"' in outcome.err


def test_export_prints_csv(define):
    outcome = define("export", "pc/baseline", "--vars", "g,theta", "-o", "-")
    assert outcome.out.splitlines()[:2] == ["year,g,theta", "2021,20.0,0.2"]


def test_ensemble_and_sweep_files_are_drawn(define, write):
    write("unsure.toml", 'model = "pc"\n[uncertainty]\ntheta = { uniform = [0.15, 0.25] }')
    assert define("ensemble", "unsure.toml", "-n", 20, "-j", 1, "--vars", "Y", "-o", "e.parquet").status == 0
    assert (
        define("sweep", "pc/baseline", "--vary", "g=10:30:3", "--of", "Y@2050", "-j", 1, "-o", "s.parquet").status == 0
    )
    for name, words in ("e", "median of 20 members"), ("s", "National income in 2050"):
        assert define("plot", f"{name}.parquet", "-o", "out.svg").status == 0
        assert words in Path("out.svg").read_text("utf-8")
    assert "drawn alone" in define("plot", "s.parquet", "pc/baseline", "-o", "out.svg").err
    assert 'Did you mean "Y@2050"?' in define("plot", "s.parquet", "--vars", "Y@2051", "-o", "out.svg").err


def test_dpi_sets_the_size(define):
    assert define("plot", "pc/baseline", "--vars", "Y,c", "--dpi", 100, "-o", "out.png").status == 0
    assert Image.open("out.png").width == 720
