import csv
import re

import pytest

import define_cli
from define_cli import limits


@pytest.fixture
def runs(toy):
    base = toy(a=1.0, Y="a * (year - 2020)")
    return [base, toy("[calibration]\na = 2", "double.toml"), toy("end = 2028\n[calibration]\na = 3", "short.toml")]


def test_several_runs_give_one_document_each(define, runs):
    options = "--of", "sum(Y@2021:2022)", "--format", "json"
    found = define("diff", *runs, *options).json
    assert found["comparisons"] == [define("diff", runs[0], other, *options).json for other in runs[1:]]
    assert [one["outcomes"][0]["difference"] for one in found["comparisons"]] == [3, 6]


def test_runs_stand_side_by_side_and_a_missing_year_is_not_made_up(define, runs):
    shown = define("diff", *runs).out
    assert re.search(r"Year +toy +double +short\n", shown)
    assert re.search(r"2030 +10\.00 +20\.00 \(\+10\.00\) +n/a +\(n/a\)\n", shown)
    assert "Left out, as only toy has these years: 2029-2030." in shown
    assert re.search(
        r"In 2025 .*\n.*\nThe Y, units +Y +5\.00 +10\.00 \(\+5", define("diff", *runs, "--years", 2025).out
    )
    markdown = define("diff", *runs, "--years", 2025, "--format", "markdown").out
    assert "| The Y (units) | 2025 | 5.00 | 10.00 | +5.00 | 15.00 | +10.00 |" in markdown


def test_csv_says_whose_each_row_is(define, runs):
    text = define("diff", *runs, "--years", 2025, "--of", "Y@2022", "--format", "csv").out
    rows = [(row["run"], row["variable"], row["year"], row["difference"]) for row in csv.DictReader(text.splitlines())]
    assert rows[2:] == [("short", "Y@2022", "", "4.0"), ("short", "Y", "2025", "10.0")]


def test_check_names_each_run_that_differs(define, runs, toy):
    outcome = define("diff", runs[0], toy("", "same.toml"), runs[1], "--check")
    assert (outcome.status, outcome.err.count("failed")) == (1, 1)
    assert "toy and double differ" in outcome.err


def test_a_list_gives_a_comparison_whatever_its_length(runs, folder):
    found = define_cli.diff(runs[0], runs[1:], output="table.md")
    assert found.frame["Y"].loc[2025].to_dict() == {"double": 5, "short": 10}
    assert not found.equal
    assert "double" in found._repr_html_()
    assert (folder / "table.md").read_text().startswith("**double, short against toy**")
    assert isinstance(define_cli.diff(runs[0], runs[1:2]), define_cli.Comparison)


def test_too_many_runs_are_refused_before_any_is_read():
    with pytest.raises(define_cli.InputError, match=f"limit of {limits.COMPARED_RUNS}"):
        define_cli.diff("pc/baseline", ["missing"] * limits.COMPARED_RUNS)
