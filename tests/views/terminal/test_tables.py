import csv
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import define_cli
from define_cli.numbers import figures
from define_cli.table import Table
from define_cli.views.terminal.page import Page


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text("ab 碳", max_size=150), st.lists(st.floats(allow_nan=False), min_size=1, max_size=14))
def test_a_table_fits_80_columns_and_cuts_no_number(folder, capsys, label, values):
    texts = [figures([value], digits=6)[0] for value in values]
    with Page() as page:
        page.table(
            Table(
                ["Name", "Unit", *(f"a long title {n}" for n in range(len(texts)))], [[label, label, *texts]], words=2
            )
        )
    out = capsys.readouterr().out
    assert max(len(line) + line.count("碳") for line in out.splitlines()) <= 80
    assert set(texts) <= set(out.split())


@pytest.mark.parametrize(
    ("values", "unit", "expected"),
    [
        ([1.21, 3.1852], "°C", ["1.21", "3.19"]),
        ([0.029, -0.00001], "1/year", ["2.90", "0.00"]),
        ([96.1, 12345.6], "US$", ["96", "12,346"]),
        ([3e-7, 0], "ratio", ["3.00e-07", "0"]),
        ([2e12, float("nan")], "", ["2.00e+12", "n/a"]),
    ],
)
def test_figures(values, unit, expected):
    assert figures(values, unit) == expected


def test_a_matrix_has_the_runs_numbers_and_sums(define):
    year = define_cli.run("carbon_tax").frame.loc[2050]
    rows = {
        row[""]: row
        for row in csv.DictReader(define("matrix", "carbon_tax", "--year", 2050, "--format", "csv").out.splitlines())
    }
    assert float(rows["Wages"]["Households, current"]) == year.wage * year.N == -float(rows["Wages"]["Firms, current"])
    assert rows["Wages"]["Banks, current"] == ""
    assert len(rows["Sum"]) == 12 and max(abs(float(cell)) for cell in list(rows["Sum"].values())[1:-1]) < 1e-12
    assert define_cli.matrix("carbon_tax", "Balance sheet", year=2050).frame.Households["Deposits"] == year.D
    shown = define("matrix", "carbon_tax", "--year", 2050).out
    assert re.search(rf"Wages +{year.wage * year.N:.2f} +-{year.wage * year.N:.2f}\n", shown)


def test_a_broken_matrix_shows_its_gap(define, write):
    scenario = write("s.toml", 'model = "pc"\n[[shock]]\ntarget = "B_s"\nadd = 3\nfrom = 2030')
    found = define("matrix", scenario, "--year", 2030, "--format", "json").json
    assert dict(zip(found["columns"], found["column_sums"]))["Government"] == pytest.approx(3)


def test_markdown_latex_and_symbols(define):
    assert re.search(r"Interest +Households +r\[-1\] \* B_h\[-1\]", define("matrix", "pc/baseline", "--symbols").out)
    markdown = define("matrix", "pc/baseline", "--symbols", "--format", "markdown").out
    assert r"| Interest | r\[-1\] \* B\_h\[-1\] |" in markdown
    assert len({line.count("|") for line in markdown.splitlines()[2:]}) == 1
    latex = define("matrix", "pc/baseline", "--format", "latex").out
    assert r"\begin{tabular}{lrrrrr}" in latex and r"Government spending &  & 20.000 &  & $-$20.000 & 0.000 \\" in latex
    assert r"B\_h" in define("matrix", "pc/baseline", "--symbols", "--format", "latex").out


def test_matrix_refusals(define):
    assert 'Did you mean "balance_sheet"' in define("matrix", "baseline", "balanse_sheet").err
    assert "physical_stock_flow" in define("matrix", "baseline", "physical").err
    assert "need the year before" in define("matrix", "baseline", "--year", 2021).err
    assert define("matrix", "baseline", "balance_sheet", "--year", 2021).status == 0


@pytest.mark.parametrize("form", ["table", "markdown", "latex"])
def test_a_matrix_says_what_was_overridden_and_what_is_known_against_it(define, write, form):
    frozen = write("frozen.toml", '[[shock]]\ntarget = "carbon_tax"\nfrom = 2027\nexpression = "carbon_tax[-1]"')
    late, early = (define("matrix", frozen, "--year", year, "--format", form).out for year in (2093, 2092))
    assert "Not meaningful: frozen holds only until 2092." in late
    assert "Not meaningful" not in early
    shown = " ".join(define("matrix", "eco-3io-pc/baseline", "--set", "g=25", "--format", form).out.split())
    assert "(g = 25)" in shown
    assert define_cli.run("eco-3io-pc/baseline").caveat[:16] in shown
