"""The laboratory in headless Chromium, against what `define run` gives."""

import io
import re

import pandas as pd
import pytest

import define_cli
from tests.views.web.lab.hands import (
    BASELINE,
    CURRENT,
    PINNED,
    click,
    downloaded,
    drag,
    headline,
    press,
    settled,
    shocked,
    slider,
)
from tests.views.web.support import chart, fits, flows, number

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
BATH = {
    "bath/model.toml": 'title = "<u>Bath</u>"\nbase_year = 2020\nend = 2040\nindicators = { W = "Water <img src=x>" }',
    "bath/water.toml": 'W = "0.9 * W[-1] + tap - leak"\ntap = 2\nleak = { value = 0.5, description = "A leak" }',
    "bath/calibration/inputs.toml": "W = 10",
    "bath/levers.toml": """
        start = 2025
        [more]
        label = "Open <u>the tap</u>"
        description = "More water."
        range = [0, 4]
        step = 0.5
        shock = [{ target = "tap", add = "lever" }]
    """,
}


def colours(page):
    """Of each line in the legends, by its name, and of the bands."""
    named = "all => all.map(path => [path.closest('.key').textContent, path.getAttribute('stroke')])"
    return dict(page.locator(".key path").evaluate_all(named), bands=page.get_attribute(".band", "fill"))


def test_levers_move_define_by_mouse_and_by_keyboard(visit):
    page, base = visit(), define_cli.run("baseline").frame
    assert chart(page, "Warming").shows(CURRENT, base["TEMP"])
    drag(page, "tax", 0, 0.4)
    press(page, "invest", *["ArrowRight"] * 4)
    press(page, "year of start", "PageUp", "ArrowLeft")
    expected = shocked({"target": "carbon_tax", "add": 200}, {"target": "gov_IG", "scale": 2}, start=2036)
    drawn = chart(page, "Warming")
    assert drawn.shows(CURRENT, expected["TEMP"]) and drawn.shows(BASELINE, base["TEMP"])
    assert drawn.starts == [2036]
    assert headline(page, "Warming") == f"{expected.loc[2100, 'TEMP']:.2f}"
    assert chart(click(page, "Differences"), "Unemployment").shows(CURRENT, 100 * (expected["ur"] - base["ur"]))
    assert chart(click(page, "Percent"), "Output").shows(CURRENT, 100 * (expected["Y"] / base["Y"] - 1))
    click(page, "Levels")
    assert chart(click(page, "Reset"), "Warming").shows(CURRENT, base["TEMP"])


def test_levers_move_the_teaching_model_and_its_network(visit, define, write):
    page = visit()
    page.select_option("#scenario", "eco-3io-pc/baseline")
    base = define_cli.run("eco-3io-pc/baseline")
    assert base.caveat in settled(page).inner_text("#caveat")
    first, second = list(base.model.levers)[:2]
    drag(page, first, 0.5, 0.9)
    press(page, second, "End")
    assert define("run", write("lab.toml", downloaded(page, "Scenario"))).status == 0
    result = define_cli.read("lab.parquet")
    assert not result.frame["Y"].equals(base.frame["Y"])
    assert chart(page, "Warming").shows(CURRENT, result.frame["temp"])
    data = pd.read_csv(io.StringIO(downloaded(page, "Data")), float_precision="round_trip")
    current = data[data["scenario"] == "This run"].pivot(index="year", columns="variable", values="value")
    assert current[list(result.frame)].equals(result.frame)
    click(page, "Books")
    page.locator("#year").fill("2070")
    sale = define_cli.matrix(result, "input_output", year=2070).frame.loc["Agriculture", "Services"]
    assert flows(settled(page).locator(".network"))["Agriculture", "Services"] == pytest.approx(sale, rel=6e-3)
    page.get_by_role("group", name="Matrices").get_by_role("button", name="Input-output").click()
    assert number(
        page.locator(".matrix tr", has_text=re.compile(r"^Agriculture[\d−]")).locator("td").nth(2).inner_text()
    ) == round(sale, 2)


def test_a_user_s_model_has_its_levers_and_any_input_and_its_text_stays_text(visit, write):
    for name, text in BATH.items():
        write(name, text)
    with define_cli.lab(write("mine.toml", 'model = "bath"\nname = "<u>Mine</u>"'), port=0, browser=False) as own:
        page = visit("", own)
        assert chart(drag(page, "more", 0, 0.5), "Water").shows(
            CURRENT, shocked({"target": "tap", "add": 2}, start=2025, model="bath")["W"]
        )
        click(page, "Add an input…")
        page.keyboard.type("leak")
        page.press("#words", "Enter")
        press(page, "leak", "End")
        expected = shocked({"target": "tap", "add": 2}, start=2025, model="bath", calibration={"leak": 0.75})
        assert chart(page, "Water").shows(CURRENT, expected["W"])
        assert "Open <u>the tap</u>" in page.inner_text("aside") and "<u>Bath</u>" in page.inner_text("h1")
        assert page.locator("u, img").count() == 0
        assert page.is_disabled("#bands") and page.is_hidden("#history")


@pytest.mark.parametrize("button", ["Add an input…", "Variables…"])
def test_a_search_box_takes_keys_and_escape_closes_it(visit, button):
    page = click(visit(), button)
    page.keyboard.type("interestt")
    page.keyboard.press("Backspace")
    assert page.input_value("#words") == "interest"
    page.evaluate("byId('words').oninput()")
    page.keyboard.press("Tab")
    page.evaluate("byId('words').oninput()")  # as an answer that comes late
    assert "interest" in page.inner_text("#matches button:focus").lower()
    page.keyboard.press("Shift+Tab")
    page.keyboard.press("Escape")
    assert page.is_hidden("#finder")


def test_a_fast_drag_ends_on_the_last_position_s_run(visit):
    page = drag(visit(), "tax", 0, 1, 0.1, 0.9, 0.2)
    assert chart(page, "Warming").shows(CURRENT, shocked({"target": "carbon_tax", "add": 100})["TEMP"])


def test_a_late_answer_is_not_shown_as_the_current_run(visit):
    page, held = visit(), []
    page.route("**/run", lambda route: held.append(route), times=1)
    slider(page, "tax").press("End")
    slider(page, "tax").press("PageDown")
    page.wait_for_function("() => getComputedStyle(document.getElementById('charts')).opacity < 0.5")
    held[0].continue_()
    assert chart(settled(page), "Warming").shows(CURRENT, shocked({"target": "carbon_tax", "add": 450})["TEMP"])


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ("scenario=../x.toml", "no scenario"),
        ("set.tax=1e9", "goes from 0 to 500"),
        ("set.nothing=1", "neither a lever"),
        ("var=GDP", "not a name"),
    ],
)
def test_a_bad_address_says_why_and_offers_a_way_back(visit, state, message):
    page = visit(state)
    assert message in page.inner_text(".notice.bad")
    page.get_by_text("Start afresh").click()
    page.wait_for_selector(".value")
    assert not settled(page).locator(".notice.bad").count()


def test_when_the_server_is_gone_the_old_run_goes_too(visit):
    with define_cli.lab("pc/baseline", port=0, browser=False) as brief:
        page = visit("", brief)
    press(page, "year of start", "ArrowRight")
    assert "does not answer" in page.inner_text(".notice.bad")
    assert page.locator(f'.line[data-run="{BASELINE}"]').count()
    assert not page.locator(f'.line[data-run="{CURRENT}"], .value').count()


def test_the_address_holds_history_a_pin_and_the_variables(visit):
    page = visit()
    page.select_option("#scenario", "policy_mix")
    settled(page).check("#history")
    click(settled(page), "Pin this run")
    press(page, "year of start", *["ArrowRight"] * 5)
    click(page, "Variables…")
    page.keyboard.type("BAILOUT / Y")
    page.press("#words", "Enter")
    page.wait_for_url(re.compile("var=BAILOUT"))
    page = visit(page.url.partition("#")[2])
    drawn, history = chart(page, "Warming"), define_cli.run("history_2025")
    assert drawn.shows(BASELINE, history.frame["TEMP"])
    assert drawn.shows(PINNED, define_cli.run("policy_mix_2027").frame["TEMP"])
    assert drawn.shows(CURRENT, define_cli.run("policy_mix_2027", start=2032).frame["TEMP"])
    assert chart(page, "BAILOUT / Y").shows(BASELINE, history.frame.eval("BAILOUT / Y"))
    assert list(chart(page, "Unemployment").points) == list(history.observed["ur"])


def test_bands_and_the_chance_are_those_of_an_ensemble(visit, write):
    page = click(visit("set.tax=150&set.TCRE=0.0005&members=200"), "Uncertainty")
    page.press("#warming", "ControlOrMeta+a")
    page.keyboard.type("2.4")
    page.wait_for_selector('body[aria-busy="false"] .band')
    scenario = write("lab.toml", downloaded(page, "Scenario"))
    spread = define_cli.ensemble(scenario, 200, variables=["TEMP"], prob=["max(TEMP@2021:2100) < 2.4"], jobs=1)
    assert "TCRE" not in define_cli.run(scenario).scenario.uncertainty
    (found,) = spread.probabilities
    warming, chance = spread.frame["TEMP"], (found["holds"] - found["holds_past_meaning"]) / 200
    assert 0.05 < chance < 0.95 and page.inner_text("#probability") == f"{chance:.0%}"
    assert chart(page, "Warming").bands(CURRENT, 2080)[0] == pytest.approx(
        [warming[0.05, 2080], warming[0.95, 2080]], abs=1e-3
    )
    page.route("**/bands", lambda route: None)  # bands that never come hold up nothing, and the old ones go
    press(page, "tax", "Home")
    assert (page.locator(".band").count(), page.inner_text("#probability")) == (0, "…")


def test_runs_that_collapse_make_the_chance_a_range(visit):
    page = visit("set.recycling=0&set.tax=500&bands=on&members=50")
    page.wait_for_selector("#draws.doubt")
    assert page.inner_text("#probability") == "0% to 100%"
    assert "100% of the runs collapse" in page.inner_text("#draws summary")
    assert "warming staying under 2 °C is 0% to 100% (" in downloaded(page, "Report")


def test_a_pin_on_another_past_says_so(visit):
    assert "The pinned run has another past" in visit("pin=history%3Don").inner_text("#notices")


@pytest.mark.parametrize(
    ("scenario", "name", "said"),
    [
        ("carbon_tax_no_recycling", "recycling", "frozen at the level of 2024"),
        ("eco-3io-pc/climate_fear", "fear", "from 2070"),
        ("eco-3io-pc/closing_supply_chains", "closing_supply_chains", "40%"),
    ],
)
def test_a_lever_says_that_the_scenario_already_changes_its_target(visit, scenario, name, said):
    page = visit(f"scenario={scenario}")
    row = page.locator(".lever", has=slider(page, name))
    assert (row.locator("output").inner_text(), row.locator(".overlap").inner_text()) == (
        "as in scenario",
        "on top of scenario",
    )
    press(page, name, "ArrowLeft", "ArrowLeft", "ArrowRight")
    assert re.match(r"\d", row.locator("output").inner_text())
    assert said in page.inner_text("#help") and "on top of what the scenario" in page.text_content("#notices")
    assert not visit("history=on").locator(".overlap").count()


@pytest.mark.parametrize(
    ("state", "said"),
    [
        ("scenario=eco-3io-pc/product_lifetime_extension&set.product_lifetime_extension=2", "“Product lifetime"),
        ("scenario=policy_mix&set.invest=4", "“Green public investment” comes on top"),
        ("scenario=policy_mix&set.invest=0&set.damages=0.001", "“Green public investment” comes on top"),
        ("history=on&start=2022&set.tax=200&bands=on&members=20", "Move “Year of start” to 2026 or later"),
    ],
)
def test_warnings_speak_of_levers_and_leave_the_charts_their_room(visit, state, said):
    page = visit(state)
    page.wait_for_selector(".band" if "bands" in state else ".line", state="attached")
    assert said in page.inner_text("#notices") and page.locator("#notices").bounding_box()["height"] < 60
    for text in page.text_content("main"), downloaded(page, "Report"):
        assert not re.search(r"top of the file|, shock \d|\[calibration\]:", text, re.IGNORECASE)


def test_the_report_is_about_the_current_run_and_says_what_each_run_is(visit):
    pin = "scenario%3Dgreen_qe%26history%3Don"
    page = visit(f"history=on&set.tax=100&set.green_weight=0.25&pin={pin}&bands=on&members=20")
    page.wait_for_selector(".band", state="attached")
    report, on_screen = downloaded(page, "Report"), colours(page)
    page.goto("about:blank")
    page.set_content(report)
    assert colours(page).items() >= on_screen.items() and len(set(on_screen.values())) == 3
    title = "Lower green risk weight + Extra carbon tax against Baseline with history and a pinned run"
    assert page.inner_text("h1") == title
    current, pinned = page.locator(".introduction").all_inner_texts()
    assert current.startswith("This run:") and "100 US$/tCO2" in current and "25 percentage points" in current
    assert pinned.startswith("Pinned run: Green QE")
    assert page.inner_text("#shown").startswith("This run in")
    for section in "#policies", "#checks":
        assert len(set(page.locator(f"{section} h3").all_inner_texts())) == 4
    assert "TEMP@" not in page.inner_text("main")


def test_a_run_without_a_policy_has_no_start_in_the_year_0(visit, write):
    for name, text in BATH.items():
        write(name, text.replace("2020", "0").replace("2040", "40").replace("2025", "10"))
    with define_cli.lab(write("mine.toml", 'model = "bath"'), port=0, browser=False) as own:
        page = visit("", own)
        assert "Policy starts" not in page.inner_text("#legend") and chart(page, "Water").starts == []
        press(page, "more", "ArrowRight")
        assert "Policy starts (10)" in page.inner_text("#legend") and chart(page, "Water").starts == [10]


def test_on_a_small_laptop_no_help_and_no_name_is_cut(visit):
    page = visit("scenario=policy_mix&var=LC_*")
    page.set_viewport_size({"width": 1280, "height": 720})
    cut = "all => all.filter(one => one.scrollHeight > one.clientHeight + 1 || one.scrollWidth > one.clientWidth)"
    slider(page, "year of start").focus()
    for _ in range(12):
        page.keyboard.press("Tab")
        assert page.locator("#help, #charts figcaption, #charts .name").evaluate_all(cut + ".length") == 0
    assert page.inner_text("#help").startswith("Non-fossil energy")


def test_it_needs_no_scrolling_on_a_laptop_and_fits_a_phone(visit):
    page = visit("set.tax=100")
    for width, height in (1440, 760), (1366, 660):
        page.set_viewport_size({"width": width, "height": height})
        scrolling = "all => all.filter(one => one.scrollHeight > one.clientHeight + 1).map(one => one.tagName)"
        assert page.locator("html, main, #panel").evaluate_all(scrolling) == []
    page.set_viewport_size({"width": 400, "height": 800})
    assert fits(page) and fits(click(page, "Books"))
    assert slider(page, "tax").bounding_box()["y"] < 780
