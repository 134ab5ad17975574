"""A click on a chart answers "why" in the page's own words."""

import re
from urllib.parse import quote

import pytest

from tests.views.web.lab.hands import card, explained, shocked

TAX, INVEST = {"target": "carbon_tax", "add": 100}, {"target": "gov_IG", "scale": 4}


def signed(text, subject):
    verb, size = re.search(rf"{subject} (raises|lowers) it by ([\d.]+)", text).groups()
    return float(size) * (1 if verb == "raises" else -1)


def test_it_opens_with_what_each_lever_adds_and_folds_the_equations_away(visit):
    page = visit("set.tax=100&set.invest=4")
    opening = explained(page, "Default rate", 59 / 79, 0.5)
    base, tax, invest, both = (100 * shocked(*own).loc[2080, "def"] for own in ([], [TAX], [INVEST], [TAX, INVEST]))
    assert page.inner_text("#explanation-title") == "Default rate in 2080" and f"{both:.2f}%" in opening
    parts = [signed(opening, subject) for subject in ("“Extra carbon tax”", "“Green public investment”", "together")]
    assert parts == pytest.approx([tax - base, invest - base, both - tax - invest + base], abs=0.006)
    chain = page.locator(".chain li").all_inner_texts()
    assert "lever “" in chain[0] and chain[-1].startswith("Default rate")
    assert not re.search(r"illiq\[|\w_\w|\[-1\]", page.inner_text("#explained"))
    page.click("#explained summary")
    assert "illiq[-1]" in page.inner_text("#explained")


def test_every_click_compares_this_run_with_the_baseline(visit):
    page = visit("set.sufficiency=0.15")
    for down in 0.03, 0.1, 0.5, 0.97:
        assert "all because of “Sufficiency”" in explained(page, "Default rate", 0.95, down)
        page.keyboard.press("Escape")
    plot = card(page, "Warming").locator(".plot")
    for key in "End", "ArrowLeft", "Enter":
        plot.press(key)
    assert page.inner_text("#explained .opening").startswith("Warming in 2099")


def test_the_scenario_is_one_cause_and_a_formula_has_causes_too(visit):
    page = visit(f"scenario=green_qe&set.tax=100&var={quote('EMIS / Y')}")
    opening = explained(page, "EMIS / Y", 0.9, 0.5)
    assert "the scenario “Green QE”" in opening and "“Extra carbon tax” lowers it" in opening


def test_with_no_lever_moved_it_says_what_the_value_comes_from(visit):
    opening = explained(visit(), "Unemployment", 0.5, 0.5)
    assert "the same as in the baseline" in opening and "It is computed from" in opening
