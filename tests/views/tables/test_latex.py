"""LaTeX itself judges whether the tables fit, where it is installed."""

import re
import shutil
import subprocess
from collections import Counter
from pathlib import Path

import pytest

import define_cli
from define_cli.scenario.catalog import model_names
from define_cli.table import Column, Table
from define_cli.views.tables.diff import comparison_tables
from define_cli.views.tables.latex import as_latex

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def complaints(*texts):
    """The errors and overfull boxes of an A4 article with no packages, and its number of pages."""
    body = "\\clearpage\n".join(texts)
    Path("a.tex").write_text(
        f"\\documentclass[a4paper]{{article}}\\begin{{document}}\n{body}\\end{{document}}", "utf-8"
    )
    log = subprocess.run(["pdflatex", "-interaction=nonstopmode", "a.tex"], capture_output=True, check=False).stdout
    return re.findall(rb"^(?:Overfull|!).*", log, re.M), int(re.search(rb"\((\d+) page", log)[1])


@needs_latex
@pytest.mark.parametrize("symbols", [False, True])
def test_every_shipped_matrix_fits(folder, symbols):
    texts = []
    for model in set(model_names()) - {"two-area"}:
        run = define_cli.run({"model": model})
        tables = [define_cli.matrix(run, matrix.name, year=run.years[-1]) for matrix in run.model.matrices]
        texts += [as_latex(table.table(symbols)) for table in tables]
    # Only the formulas of DEFINE's transactions take a second page, with either climate.
    assert complaints(*texts) == ([], len(texts) + 2 * symbols)


@needs_latex
def test_the_matrices_of_two_areas_fit_on_few_pages(folder):
    run = define_cli.run("two-area/baseline")
    tables = [define_cli.matrix(run, matrix.name).table() for matrix in run.model.matrices]
    overfull, pages = complaints(*map(as_latex, tables))
    assert (overfull, pages <= 5) == ([], True)


@needs_latex
def test_comparisons_fit_however_wide_or_long(folder):
    base = define_cli.run("baseline")
    others = [define_cli.run(name) for name in ("carbon_tax", "green_qe", "green_capital_requirements", "sufficiency")]
    asked = [
        {},
        {"variables": "sh_NLC_*", "relative": True, "of": "npv(Y@2027:2100, 0.03)"},
        {"variables": "Y", "years": range(2021, 2101)},
    ]
    tables = [
        table for n in (1, 4) for one in asked for table in comparison_tables(define_cli.diff(base, others[:n], **one))
    ]
    assert complaints(*map(as_latex, tables))[0] == []


@needs_latex
def test_users_text_is_typeset_as_text_and_the_judge_can_fail(folder):
    text = r"[a]*_$ 50% & #1 {x}^~ \end <°C> Δλ CO₂ " + "W" * 80
    table = Table([Column(text), Column(text, text)], [[text, "-1.0†"]] * 2, [text], title=text)
    assert complaints(as_latex(table)) == ([], 1)
    assert complaints(r"\begin{tabular}{l}" + "W" * 80 + r"\end{tabular}")[0]


def test_a_table_that_is_cut_keeps_every_entry_once():
    rows = [[f"row {r}", *(f"{r}.{c:04}" if (r + c) % 3 else "" for c in range(30))] for r in range(120)]
    text = as_latex(Table([Column(""), *(Column(f"column {c}") for c in range(30))], rows, title="Wide"))
    assert text.count(r"\noindent\begin{tabular}") > 4
    assert Counter(re.findall(r"\d+\.\d{4}", text)) == Counter(cell for row in rows for cell in row[1:] if cell)
