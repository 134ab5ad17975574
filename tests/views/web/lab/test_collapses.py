"""A collapse looks like one: on the page, in a pinned run's figures, and in what is downloaded."""

import io
import tomllib
from urllib.parse import quote

import pandas as pd
import pytest

import define_cli
from define_cli.result.loading import load_scenario
from define_cli.result.result import run_until_breakdown
from define_cli.views.web.lab.blame import blamed
from define_cli.views.web.lab.experiments import Experiment, Workbench
from tests.views.web.lab.hands import BASELINE, CURRENT, card, click, downloaded, explained, headline, press, settled
from tests.views.web.support import chart, number

RUINOUS = "history=on&set.tax=500&set.recycling=0"


def run_on(page):
    return run_until_breakdown(load_scenario(tomllib.loads(downloaded(page, "Scenario"))))


def blame(page):
    page.wait_for_function("() => blame")
    return page.inner_text(".blame")


def test_it_stands_at_the_top_in_plain_words_with_the_levers_to_blame_and_no_figure(visit):
    page = visit(f"{RUINOUS}&set.qe=0.1")
    page.set_viewport_size({"width": 1366, "height": 640})
    result, _ = run_on(page)
    last = result.meaningful_until
    said = page.inner_text("#collapse")
    assert f"collapses in {last + 1}" in said and "no result for 2100" in said and "dsr" not in said
    assert page.locator("#collapse").bounding_box()["y"] < page.locator("#charts").bounding_box()["y"] < 320
    assert "“Extra carbon tax” at 500" in blame(page) and "“Revenue recycled” at 0" in blame(page)
    assert page.locator(".lever.blamed label").all_inner_texts() == ["Extra carbon tax", "Revenue recycled"]
    assert not page.locator(".value, #accounts.good").count()
    assert page.locator(".headline .none").all_inner_texts() == ["No result"] * 6
    drawn = chart(page, "Warming")
    assert drawn.shows(CURRENT, result.frame.loc[:last, "TEMP"]) and not drawn.line(CURRENT, faint=True)
    assert "collapses" in explained(page, "Warming", 0.9, 0.9) and not page.locator("#explained table").count()
    page.keyboard.press("Escape")

    click(page, f"Show {last}")
    assert headline(page, "Warming") == f"{result.frame.loc[last, 'TEMP']:.2f}"
    assert f"in\xa0{last}" in card(page, "Warming").inner_text() and "collapses" in page.inner_text("#collapse")
    press(page, "recycling", "End")
    assert not page.locator("#collapse .notice, .blamed").count()


def test_a_pinned_run_that_collapses_has_no_figure(visit):
    page = visit(f"history=on&pin={quote(RUINOUS)}")
    assert set(page.locator(".against.pinned").all_inner_texts()) == {"pinned: no result"}
    assert "The pinned run collapses in" in page.inner_text("#notices") and page.locator(".value").count() == 6


def test_the_data_and_the_report_stop_at_the_collapse(visit):
    page = visit(RUINOUS)
    last = run_on(page)[0].meaningful_until
    years = pd.read_csv(io.StringIO(downloaded(page, "Data"))).groupby("scenario")["year"].max()
    assert years.to_dict() == {"Baseline with history": 2100, f"This run (collapses in {last + 1})": last}
    report = downloaded(page, "Report")
    page.goto("about:blank")
    page.set_content(report)
    assert "“Extra carbon tax” at 500" in page.inner_text("header")
    assert set(page.locator("table.headlines td:last-child").all_inner_texts()) == {"no result"}


def test_a_breakdown_is_a_collapse_too(visit):
    page = visit()
    for name, key in {"invest": "Home", "TCRE": "End", "ad_K": "Home", "theta_2050": "Home"}.items():
        press(page, name, key)
    result, breakdown = run_on(page)
    assert breakdown and f"collapses in {result.meaningful_until + 1}" in page.inner_text("#collapse")
    drawn = chart(page, "Output")
    assert drawn.shows(CURRENT, result.frame.loc[: result.meaningful_until, "Y"]) and max(drawn.line(BASELINE)) == 2100
    assert "Most to blame" in blame(page) and not page.locator(".value").count()
    report = downloaded(page, "Report")
    assert "no result" in report and "collapses in" in report
    assert headline(click(page, "Reset"), "Warming") == "3.19"


def test_no_lever_is_blamed_for_a_scenario_that_collapses_by_itself(visit):
    assert blame(visit("scenario=matter/baseline")).startswith("No lever is to blame")


def test_there_is_no_difference_from_a_baseline_that_has_collapsed(visit):
    base, green = (define_cli.run(f"matter/{name}") for name in ("baseline", "green_capital"))
    year, before, after = base.meaningful_until, base.frame["REV_M"], green.frame["REV_M"]
    assert year < green.meaningful_until
    page = visit(f"scenario=matter/green_capital&var=REV_M&at={year + 1}")
    assert page.inner_text(".against") == "baseline: no result"
    assert f"The baseline collapses in {year + 1}" in page.inner_text("#notices")
    assert click(page, "Percent").inner_text(".none") == "No comparison"
    page.select_option("#headline-year", str(year))
    percent = number(settled(page).inner_text(".value").removesuffix("%"))
    assert percent == pytest.approx(100 * (after[year] / before[year] - 1), abs=0.5)


def test_bands_stop_where_the_line_does(visit):
    page = visit(f"{RUINOUS}&bands=on&members=20")
    page.wait_for_selector(".band", state="attached")
    drawn = chart(page, "Warming")
    last = max(drawn.line(CURRENT))
    assert all(drawn.bands(CURRENT, last)) and not drawn.line(CURRENT, faint=True)
    assert not page.locator('.band:not([opacity="1"])').count()


@pytest.mark.parametrize(
    ("drains", "levers", "said"),
    [
        ({"a": 2, "b": 0.1}, ["a"], "Putting it back avoids"),
        ({"a": 0.6, "b": 0.7}, ["a", "b"], "Putting either back avoids"),
        ({"a": 2, "b": 5, "c": 0.1}, ["b", "a"], "Each causes a collapse even by itself"),
        ({"a": 0.6, "b": 0.7, "c": 0.8}, ["c", "b", "a"], "Only together"),
    ],
)
def test_the_levers_to_blame_are_those_that_drain_a_stock(toy, drains, levers, said):
    inputs = {name: {"value": 0, "unit": "-"} for name in "abc"}
    stock = {"equation": "K[-1] - 5 * (a + b + c)", "value": 10, "at_least": 0}
    bench = Workbench(load_scenario(toy(K=stock, **inputs)))
    names, text = blamed(bench, Experiment("own", positions=tuple((name, size / 5) for name, size in drains.items())))
    assert set(names) == set(levers) and said in text
