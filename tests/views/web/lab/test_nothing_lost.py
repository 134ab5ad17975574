"""Nothing on the page is lost, and nothing changes unsaid."""

import io
import re
from urllib.parse import quote

import pandas as pd
import pytest

import define_cli
from tests.views.web.lab.hands import back, card, click, downloaded, drag, headline, press, settled, shocked, slider
from tests.views.web.support import number


def position(page, name):
    return float(slider(page, name).input_value())


def test_back_undoes_a_reset_and_a_whole_drag(visit):
    page = drag(drag(visit(), "tax", 0, 0.2, 0.4), "invest", 0.125, 0.5)
    warming = headline(page, "Warming")
    assert headline(click(page, "Reset"), "Warming") != warming
    assert (position(back(page), "tax"), position(page, "invest"), headline(page, "Warming")) == (200, 4, warming)
    assert (position(back(page), "tax"), position(page, "invest")) == (200, 1)
    page.click("#undo")
    page.wait_for_selector("#undo:disabled")
    assert position(settled(page), "tax") == 0
    page.go_forward()
    page.wait_for_selector(".lever.moved")
    assert position(page, "tax") == 200


def test_an_arrow_key_on_the_scenarios_keeps_the_levers(visit):
    page = visit("set.tax=100")
    page.press("#scenario", "ArrowDown")
    assert page.input_value("#scenario") != "baseline" and position(settled(page), "tax") == 100
    assert "Your levers stay" in page.inner_text("#notices")
    page.select_option("#scenario", "pc/baseline")
    assert "This model has other levers" in settled(page).inner_text("#notices")
    page.select_option("#scenario", "baseline")
    assert position(settled(page), "tax") == 100


def test_an_assumption_that_is_no_longer_drawn_is_named_beside_the_chance(visit):
    page = visit("bands=on&members=20")
    page.wait_for_selector(".band", state="attached")
    assert page.is_hidden("#fixed")
    press(page, "TCRE", "ArrowLeft")
    page.wait_for_selector("#fixed")
    assert "“Climate sensitivity” is no longer drawn" in page.inner_text("#fixed")
    assert "“Climate sensitivity” is no longer drawn" in downloaded(page, "Report")


@pytest.mark.parametrize(
    ("scenario", "said"), [("policy_mix_2027", "still start in 2027"), ("baseline", "until you move a policy lever")]
)
def test_a_year_of_start_that_does_nothing_says_so(visit, scenario, said):
    page = visit(f"scenario={scenario}")
    assert said in press(page, "year of start", "ArrowLeft").inner_text("#notices")
    assert said not in press(page, "year of start", "ArrowRight").inner_text("#notices")


def test_an_assumption_that_changes_nothing_says_so(visit):
    assert "No indicator changes with “Adaptation”" in visit("scenario=no_damages&set.ad_K=0.6").inner_text("#notices")
    assert not visit("set.ad_K=0.6").inner_text("#notices")


def test_an_added_slider_works_from_end_to_end_and_can_be_removed(visit):
    page = click(visit(), "Add an input…")
    page.keyboard.type("eta_1")
    page.press("#words", "Enter")
    warmings = {headline(press(page, "eta_1", key), "Output") for key in ("Home", "End")}
    assert len(warmings) == 2 and not page.locator(".notice.bad").count()
    page.click(".lever .remove")
    assert headline(settled(page), "Warming") == "3.19" and not slider(page, "eta_1").count()
    assert "eta_1" not in page.url and position(back(page), "eta_1") > 0


def test_an_input_that_describes_no_economy_is_named(visit):
    page = visit("set.eta_1=-0.9&set.tax=50")
    page.wait_for_selector(".lever.blamed")
    assert "Most to blame: “Weight of warming in the damage function” at -0.9" in page.inner_text("#collapse")


def test_a_pinned_run_has_its_settings_its_difference_and_a_way_back(visit):
    page = press(click(visit("set.tax=100&start=2030"), "Pin this run"), "tax", "End")
    assert "Extra carbon tax: 100 US$/tCO2" in page.inner_text("#pinned") and "2030" in page.inner_text("#pinned")
    pinned, current = (shocked({"target": "carbon_tax", "add": tax}, start=2030)["TEMP"][2100] for tax in (100, 500))
    gap, level = re.fullmatch(
        r"(\S+) vs pinned \((\S+)\)", card(page, "Warming").locator(".pinned").inner_text()
    ).groups()
    assert (number(gap), number(level)) == pytest.approx((current - pinned, pinned), abs=0.006)
    assert position(click(page, "Go back to it"), "tax") == 100


def test_the_data_have_every_run_the_formulas_on_screen_and_units(visit, write):
    page = visit(f"set.tax=100&pin={quote('set.tax=50')}&var=TEMP&var={quote('BAILOUT / Y')}")
    text = downloaded(page, "Data")
    data = pd.read_csv(io.StringIO(text), float_precision="round_trip").set_index(["scenario", "variable", "year"])
    for name, tax in {"Baseline": 0, "Pinned run": 50, "This run": 100}.items():
        expected = shocked({"target": "carbon_tax", "add": tax}).loc[2100]
        assert data.loc[name, "TEMP", 2100].to_dict() == {"label": "Warming", "unit": "°C", "value": expected["TEMP"]}
        assert data.loc[(name, "BAILOUT / Y", 2100), "value"] == expected["BAILOUT"] / expected["Y"]
    assert "This run" in define_cli.export(write("lab.csv", text), variables=["TEMP"], years=[2100])
