"""Every analysis reports every kind of trouble, to every audience."""

import json
import re
import warnings
from html import unescape
from typing import NamedTuple

import pyarrow.parquet as pq
import pytest

import define_cli

CAVEAT = "A toy, with invented numbers."
HEADER = f"""
base_year = 2020
end = 2030
caveat = "{CAVEAT}"
collapse = "the firm fails"
out_of_range = {{ cash = "its till is empty" }}
"""
ENTRIES = """
g = { value = 1.0 }
rate = { value = 0.02, unit = "1/year" }
leak = { value = 0.0 }
drain = { value = 0.0 }
Y = { equation = "Y[-1] * (1 + rate / 100) + g", value = 5 }
paid = { equation = "Y + leak" }
cash = { equation = "cash[-1] - drain", value = 10, at_least = 0 }
"""
MATRICES = """books = { kind = "identity", title = "Books", left = "paid", right = "Y" }"""
SCENARIO = """
extends = ["more.toml", "trouble.toml"]
[uncertainty]
g = { uniform = [0.5, 2] }
[[data]]
target = "Y"
path = { 2021 = 6.1, 2022 = 7, 2023 = 8.1, 2024 = 8.9, 2025 = 11, 2026 = 13.1, 2027 = 15, 2028 = 17.1, 2029 = 19 }
"""


class Trouble(NamedTuple):
    calibration: str
    code: str
    level: str
    words: str


TROUBLES = {
    "failing accounts": Trouble("leak = 1", "unbalanced", "error", "Books|do not balance"),
    "lost meaning": Trouble("drain = 3", "lost-meaning", "warning", "its till is empty"),
    "percentage slip": Trouble("rate = 3", "percentage", "warning", "means 300%"),
}
# The options of each command, and its Python call.
ANALYSES = {
    "run": ("s.toml -o out.parquet", lambda: define_cli.run("s.toml")),
    "ensemble": ("s.toml -n 40 -j 1 -o out.parquet", lambda: define_cli.ensemble("s.toml", 40, jobs=1)),
    "sweep": (
        "s.toml --vary g=1:2:3 --of Y@2022 -j 1 -o out.parquet",
        lambda: define_cli.sweep("s.toml", {"g": (1, 2, 3)}, "Y@2022", jobs=1),
    ),
    "sensitivity": ("s.toml --of Y@2022 -n 16 -j 1", lambda: define_cli.sensitivity("s.toml", "Y@2022", 16, jobs=1)),
    "solve": (
        "s.toml --vary g=0.5:2 --goal Y@2022=8",
        lambda: define_cli.solve("s.toml", "g", (0.5, 2), "Y@2022=8"),
    ),
    "optimize": (
        "s.toml --vary g=0.5:2 --minimize Y@2022",
        lambda: define_cli.optimize("s.toml", {"g": (0.5, 2)}, "Y@2022"),
    ),
    "fit": ("s.toml --vary g", lambda: define_cli.fit("s.toml", "g")),
    "attribute": ("base.toml s.toml --of Y@2022", lambda: define_cli.attribute("base.toml", "s.toml", "Y@2022")),
}
STORED = ["run", "ensemble", "sweep"]
# An optimum's run must keep its meaning to the end.
NO_ANSWER = {("optimize", "lost meaning")}

each_analysis = pytest.mark.parametrize("analysis", ANALYSES)
each_trouble = pytest.mark.parametrize("kind", TROUBLES)


@pytest.fixture
def study(write):
    def with_calibration(calibration=""):
        for name, text in {"model": HEADER, "entries": ENTRIES, "matrices": MATRICES}.items():
            write(f"m/{name}.toml", text)
        write("base.toml", 'model = "m"')
        write("more.toml", 'model = "m"\n[[shock]]\ntarget = "Y"\nfrom = 2025\nadd = 1')
        write("trouble.toml", f'model = "m"\n[calibration]\n{calibration}')
        write("s.toml", SCENARIO)

    return with_calibration


def told(text, trouble):
    return any(words in text for words in trouble.words.split("|"))


def has(diagnostics, trouble):
    return any((one.code, one.level) == trouble[1:3] and told(one.message, trouble) for one in diagnostics)


@each_analysis
@each_trouble
def test_a_command_says_it_on_standard_error_in_json_and_by_its_status(define, study, analysis, kind):
    trouble = TROUBLES[kind]
    study(trouble.calibration)
    options = ANALYSES[analysis][0].split()
    table, data = define(analysis, *options), define(analysis, *options, "--format", "json")
    document = json.loads(data.out)
    failed = trouble.level == "error" or (analysis, kind) in NO_ANSWER
    assert (table.status, data.status) == (failed, failed)
    assert told(table.err, trouble) and table.err == data.err
    assert CAVEAT in table.out and document["caveats"] == [CAVEAT]
    assert document["consistent"] == (trouble.code != "unbalanced")
    assert trouble[1:3] in [(one["code"], one["level"]) for one in document["diagnostics"]]
    said = [line.partition(": ")[2] for line in data.err.splitlines()]
    assert sorted(said) == sorted(one["message"] for one in document["diagnostics"])


@each_analysis
@each_trouble
def test_a_python_call_warns_of_it_keeps_it_and_shows_it_in_a_notebook(study, analysis, kind):
    trouble = TROUBLES[kind]
    study(trouble.calibration)
    with pytest.warns(define_cli.DefineWarning) as caught:
        found = ANALYSES[analysis][1]()
    assert has([one.message.diagnostic for one in caught], trouble) and has(found.diagnostics, trouble)
    assert found.consistent == (trouble.code != "unbalanced") and list(found.caveats) == [CAVEAT]
    notebook = unescape(found._repr_html_())
    assert told(notebook, trouble) and CAVEAT in notebook


@pytest.mark.parametrize("analysis", [name for name in ANALYSES if name != "run"])
def test_a_notebook_shows_every_word_and_figure_that_the_terminal_does(define, study, analysis):
    study("g = 1.2")
    options, call = ANALYSES[analysis]
    printed = define(analysis, *options.split()).out.partition("Wrote ")[0]
    notebook = unescape(re.sub("<[^>]*>", " ", call()._repr_html_()))
    assert len(printed.split()) > 20
    assert {word for word in printed.split() if word.strip("─")} <= set(notebook.split())


@each_analysis
def test_a_sound_scenario_has_only_its_caveat(define, study, analysis):
    study("g = 1.2")
    done = define(analysis, *ANALYSES[analysis][0].split(), "--format", "json")
    document = json.loads(done.out)
    assert (done.status, document["consistent"], document["caveats"]) == (0, True, [CAVEAT])
    # The toy's ten years are few for a fit.
    assert {one["code"] for one in document["diagnostics"]} <= {"ignored-draws", "not-drawn", "few-observations"}


@pytest.mark.parametrize("analysis", STORED)
@each_trouble
def test_a_reopened_file_still_says_it(define, study, analysis, kind):
    trouble = TROUBLES[kind]
    study(trouble.calibration)
    define(analysis, *ANALYSES[analysis][0].split())
    found = define_cli.read("out.parquet")
    assert has(found.diagnostics, trouble) and list(found.caveats) == [CAVEAT]
    assert found.consistent == (trouble.code != "unbalanced")
    assert [one.code for one in found.diagnostics] == [one.code for one in ANALYSES[analysis][1]().diagnostics]
    exported = define("export", "out.parquet", "-o", "out.csv")
    assert exported.status == 0 and told(exported.err, trouble) and CAVEAT in exported.err


def test_a_reopened_front_still_says_it(study):
    study("leak = 1")
    define_cli.optimize("s.toml", {"g": (0.5, 2)}, "g", maximize="Y@2030").save("front.parquet")
    found = define_cli.read("front.parquet")
    assert has(found.diagnostics, TROUBLES["failing accounts"]) and not found.consistent


@pytest.mark.parametrize("command", ["diff base.toml s.toml", "explain s.toml Y@2022", "check-consistency s.toml"])
@each_trouble
def test_a_command_that_reads_a_run_says_it_too(define, study, command, kind):
    trouble = TROUBLES[kind]
    study(trouble.calibration)
    done = define(*command.split(), "--format", "json")
    document = json.loads(done.out)
    assert told(done.err, trouble) and trouble.code in [one["code"] for one in document["diagnostics"]]
    assert (document["consistent"], document["caveats"]) == (trouble.code != "unbalanced", [CAVEAT])
    assert done.status == any(one["level"] == "error" for one in document["diagnostics"])


def test_a_slip_in_an_outcome_is_in_the_json_of_a_sweep(define):
    done = define("sweep", "flat_carbon_tax", "--vary", "tax=50:100:2", "--of", "ur@2050>8", "--format", "json")
    assert ("percentage", "ur") in [(one["code"], one.get("name")) for one in json.loads(done.out)["diagnostics"]]


def test_a_collapse_is_told_in_the_models_words_before_any_symbol(study):
    study("drain = 3")
    found = define_cli.run("s.toml").collapse
    assert (found.name, found.year) == ("cash", 2024)
    assert found.message.startswith("the firm fails in 2024: its till is empty. The run is meaningful only until 2023")


@pytest.mark.parametrize("calibration", ["drain = 3", "leak = 1", "rate = 3"])
def test_the_sentences_of_a_file_without_codes_load(study, calibration):
    study(calibration)
    made = define_cli.ensemble("s.toml", 40, prob="Y@2030 > 15", jobs=1)
    made.save("new.parquet")
    table = pq.read_table("new.parquet")
    about = json.loads(table.schema.metadata[b"define"])
    del about["diagnostics"], about["caveats"], about["probabilities"][0]["range"]
    pq.write_table(table.replace_schema_metadata({"define": json.dumps(about)}), "old.parquet")
    old = define_cli.read("old.parquet")
    assert made.warnings and (old.warnings, old.notes, old.consistent) == (made.warnings, made.notes, made.consistent)
    assert (old.probabilities, old.caveats) == (made.probabilities, [CAVEAT])


@pytest.mark.parametrize("analysis", ["ensemble", "sweep"])
def test_a_notebook_shows_a_file_that_has_only_the_first_counts_of_failures(study, analysis):
    study("drain = 3")
    made = ANALYSES[analysis][1]()
    made.save("new.parquet")
    table = pq.read_table("new.parquet")
    about = json.loads(table.schema.metadata[b"define"])
    about["troubles"] = {key: about["troubles"][key] for key in ("broke_down", "out_of_range", "inconsistent")}
    pq.write_table(table.replace_schema_metadata({"define": json.dumps(about)}), "old.parquet")
    count = {"ensemble": 40, "sweep": 3}[analysis]
    assert f"0 broke down, {count} left a meaningful range, 0 failed" in define_cli.read("old.parquet")._repr_html_()


def test_lost_members_make_a_chance_a_range_and_the_warning_names_a_command_that_works(define, study, write):
    study()
    write("s.toml", 'model = "m"\n[uncertainty]\ng = { uniform = [0.5, 2] }\ndrain = { uniform = [0, 1.25] }')
    members = [define_cli.member("s.toml", n, seed=4, inputs={"rate": 0.03}) for n in range(50)]
    sure = sum(one.meaningful_until == 2030 and one.frame.Y[2030] > 15 for one in members)
    lost = sum(one.meaningful_until < 2030 for one in members)
    options = ["s.toml", "-n", "50", "--seed", "4", "--set", "rate=0.03", "--prob", "Y@2030>15", "--prob", "Y@2022>7"]
    late, early = json.loads(define("ensemble", *options, "--format", "json").out)["probabilities"]
    assert lost and late["range"] == pytest.approx([sure / 50, (sure + lost) / 50])
    assert early["range"] == [early["probability"]] * 2
    done = define("ensemble", *options)
    assert f"= {2 * sure}.0% to {2 * (sure + lost)}.0%: {2 * lost}% of the runs collapse" in done.out
    shown, _, then = done.err.split("`")[1].partition(" | ")
    assert then.startswith("define run -")
    write("member.toml", define(*shown.split()[1:]).out)
    alone = define_cli.run("member.toml")
    assert alone.frame.equals(next(one for one in members if one.collapse).frame)


def test_a_breakdown_among_members_is_told_without_the_values_behind_it(study, write):
    study()
    write("m/more.toml", 'root = "sqrt(25 - Y * g)"')
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = define_cli.ensemble("s.toml", 40, jobs=1)
    (message,) = [str(one.message) for one in caught if one.message.diagnostic.code == "broke-down"]
    assert "of 40 members" in message and "define_cli.member(" in message and "g = " not in message
    assert any("sqrt(25 - Y * g)" in text for text in found.warnings)
