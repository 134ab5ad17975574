"""A scenario's [[data]] beside its run, in the briefing and in the laboratory."""

import pytest

import define_cli
from tests.views.web.support import chart

SCENARIO = {
    "name": "Compared",
    "end": 2040,
    "uncertainty": {"ad_K": {"uniform": [0.7, 0.9]}},
    "data": [
        {"target": "ur", "path": {2022: 0.053, 2024: 0.02}, "source": "A labour office"},
        {"target": "ur", "path": {2035: 0.09}, "label": "Another model"},
        {"target": "E", "path": {2023: 620}, "source": "An energy agency"},
    ],
}


def check(page, within):
    drawn = chart(page, "Unemployment", within)
    assert drawn.data == pytest.approx({2022: 5.3, 2024: 2, 2035: 9}, abs=1e-2)
    assert drawn.bottom < 2 and drawn.top > 9
    legend = page.locator(f"{within} .legend").first
    assert "Observed (A labour office" in legend.text_content() and "Another model" in legend.text_content()
    assert len(set(legend.locator(".datum").evaluate_all("all => all.map(one => one.className)"))) == 2


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
def test_the_briefing_draws_them_on_lines_and_fans_and_tabulates_an_ensemble_s_outcomes(page, folder):
    spread = define_cli.ensemble(SCENARIO, 10, variables=["ur"], of=["TEMP@2040"], jobs=1)
    define_cli.report(["baseline", SCENARIO, spread], "report.html", end=2040)
    page.goto((folder / "report.html").as_uri())
    for section in "#findings", "#uncertainty":
        check(page, section)
    assert "An energy agency" in page.inner_text("#indicators .legend")
    assert f"{spread.outcomes[0]['mean']:.2f}" in page.inner_text("#uncertainty tr:has-text('in 2040') td")
    page.get_by_role("button", name="Differences").first.click()
    assert not chart(page, "Unemployment").data


def test_the_laboratory_keeps_them_when_a_lever_moves_and_charts_their_variables(page):
    with define_cli.lab(SCENARIO, port=0, browser=False) as laboratory:
        page.goto(f"{laboratory.address}#set.tax=50&history=on&climate=ar6")
        page.wait_for_selector('body[aria-busy="false"]')
    check(page, "main")
    assert page.locator("#charts figure").count() == 7 and "An energy agency" in page.text_content("#legend")
