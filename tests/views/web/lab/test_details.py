"""Labels, searches and layout that could mislead or hinder a reader."""

import itertools
import re

import pytest

import define_cli
from define_cli.scenario.catalog import shipped_scenarios
from define_cli.scenario.resolve import of_model
from define_cli.views.web.lab.experiments import Experiment, Workbench
from tests.views.web.lab.hands import CURRENT, click, downloaded, headline, press, settled
from tests.views.web.support import chart, fits

BASELINES = [name for name in shipped_scenarios() if name.endswith("baseline")]


def boxes(page, selector):
    found = page.locator(selector).evaluate_all("all => all.map(one => one.getBoundingClientRect().toJSON())")
    return [box for box in found if box["width"]]


def overlap(a, b):
    return a["left"] < b["right"] and b["left"] < a["right"] and a["top"] < b["bottom"] and b["top"] < a["bottom"]


@pytest.mark.parametrize("name", BASELINES)
def test_every_lever_changes_a_chart_that_is_shown_at_first(name):
    bench = Workbench(of_model("pc"))
    levers = bench.origin(Experiment(name)).scenario.model.levers.values()
    nudged = {one.name: one.rest + 0.2 * max(one.high - one.rest, one.low - one.rest, key=abs) for one in levers}
    policies = {one.name for one in levers if one.shocks}
    everything = Experiment(name, positions=tuple(nudged.items()))
    for lever in levers:
        under = policies if lever.input else set()  # an assumption may matter only under a policy
        base, moved = (bench.run(everything.with_only(names)).result for names in (under, under | {lever.name}))
        count = min(base.meaningful_until, moved.meaningful_until) - base.years[0] + 1
        changed = [one for one in base.model.headlines if (moved.series(one)[:count] != base.series(one)[:count]).any()]
        assert changed, lever.name


def test_closing_supply_chains_shows_a_real_quantity_and_a_small_step_looks_small(visit):
    page = visit("scenario=eco-3io-pc/closing_supply_chains&view=percent")
    assert headline(page, "Real consumption").startswith("+")
    drawn = chart(visit("scenario=eco-3io-pc/product_lifetime_extension"), "Consumer prices")
    prices = drawn.line(CURRENT).values()
    assert 0 < max(prices) - min(prices) < 0.1 * (drawn.top - drawn.bottom)


def test_an_industry_that_grows_is_drawn_larger_and_an_open_table_stays_open(visit):
    page = visit("scenario=eco-3io-pc/baseline&tab=books&year=2023")
    radius = lambda: float(page.locator(".industry").last.get_attribute("r"))  # noqa: E731
    before = radius()
    page.click(".flows summary")
    page.locator("#year").fill("2090")
    output = define_cli.run("eco-3io-pc/baseline").frame.eval("p_services * x_services")
    settled(page)
    assert (radius() / before) ** 2 == pytest.approx(output[2090] / output[2023], rel=1e-3)
    assert press(page, "wages", "End").is_visible(".flows table")


def test_a_long_table_keeps_its_headings_and_its_place(visit):
    page = visit("tab=books")
    page.set_viewport_size({"width": 1366, "height": 640})
    page.get_by_role("group", name="Matrices").get_by_role("button", name="Transactions").click()
    page.locator("#books .scroll").evaluate("box => box.scrollTo(0, 60)")
    press(page, "tax", "End")
    assert page.locator("#books .scroll").evaluate("box => box.scrollTop") == 60
    assert boxes(page, ".matrix thead")[0]["top"] == pytest.approx(boxes(page, "#books .scroll")[0]["top"], abs=1)


def test_the_suggested_formula_works_a_wrong_one_is_explained_and_enter_takes_the_name(visit):
    page = click(visit(), "Variables…")
    suggested = page.get_attribute("#words", "placeholder").partition("such as ")[2]
    for text, shown in {suggested: suggested, "bailout": "BAILOUT"}.items():
        page.fill("#words", text)
        page.press("#words", "Enter")
        page.get_by_role("button", name=f"Remove {shown}", exact=True).wait_for()
    page.fill("#words", "BAILOT / Y")
    assert 'Did you mean "BAILOUT"' in page.inner_text("#matches .notice")


def test_the_limit_takes_a_decimal_comma_and_no_nonsense(visit):
    page = visit("bands=on&members=20")
    page.fill("#warming", "2,5")
    page.wait_for_url(re.compile(r"warming=2\.5"))
    page.fill("#warming", "2,5,1")
    assert page.inner_text("#probability") == "type a limit from 0 to 20"


def test_with_no_lever_moved_the_report_is_of_the_baseline_alone(visit):
    assert "<h1>Baseline</h1>" in downloaded(visit(), "Report")
    late = downloaded(visit("scenario=policy_mix_2027&start=2032"), "Report")
    assert "<h1>Policy mix from 2032 against Baseline with history</h1>" in late


@pytest.mark.parametrize(("width", "height"), [(800, 600), (1366, 640), (390, 800)])
def test_nothing_overprints_and_no_title_is_cut(visit, width, height):
    page = visit("history=on&set.tax=100&bands=on&members=20&pin=history%3Don")
    page.set_viewport_size({"width": width, "height": height})
    page.wait_for_selector(".band", state="attached")
    for selector in ".year", "#legend .key, #chance, #key label, #pinned, #charts figure":
        assert not any(overlap(*pair) for pair in itertools.combinations(boxes(page, selector), 2))
    cut = "all => all.filter(one => one.scrollWidth > one.clientWidth).length"
    assert page.locator("figcaption, figcaption > *").evaluate_all(cut) == 0 and fits(page)


def test_on_a_phone_tab_brings_each_chart_out_from_under_the_levers(visit):
    page = visit()
    page.set_viewport_size({"width": 390, "height": 700})
    page.focus("#headline-year")
    for _ in range(6):
        page.keyboard.press("Tab")
        (plot,) = boxes(page, ".plot:focus")
        assert plot["top"] >= 0 and plot["bottom"] <= boxes(page, "aside")[0]["top"]


def test_define_opens_with_the_ipcc_s_climate_and_an_address_without_it_keeps_its_numbers(visit):
    page, fair = visit(""), define_cli.run("ar6_climate").frame["TEMP"]
    assert page.input_value("#climate") == "ar6" and chart(page, "Warming").shows(CURRENT, fair)
    assert "same as baseline" in page.inner_text(".headline")
    press(press(page, "warming_scale", "End"), "tax", "ArrowRight").select_option("#climate", "")
    assert "This climate has no “Climate sensitivity”" in settled(page).inner_text("#notices")
    assert headline(press(page, "tax", "Home"), "Warming") == headline(visit("view=levels"), "Warming") == "3.19"
