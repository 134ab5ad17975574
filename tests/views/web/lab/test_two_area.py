"""A model with a warm-up and 108 industries, in the laboratory and in its report."""

import pytest

import define_cli
from tests.views.web.lab.hands import CURRENT, click, downloaded, slider
from tests.views.web.support import chart, number


def test_the_warm_up_is_not_shown_and_the_network_holds_all_output_in_twelve_nodes(visit):
    page, result = visit("scenario=two-area/less_matter"), define_cli.run("two-area/less_matter")
    assert chart(page, "Matter extracted, EU").shows(CURRENT, result.frame.loc[70:, "mat_eu"])
    assert slider(page, "year of start").get_attribute("min") == "70"
    assert "× 10 Mt in\xa0period\xa0100" in page.inner_text("#charts")

    click(page, "Books")
    assert page.get_attribute("#year", "min") == "70"
    colours = page.locator(".industry").evaluate_all("all => all.map(one => one.getAttribute('fill'))")
    assert colours == [colours[0]] * 6 + [colours[-1]] * 6 and colours[0] != colours[-1]
    outputs = [number(text) for text in page.locator(".network td:last-child").all_inner_texts()]
    last, industries = result.frame.loc[100], result.model.sets["industry"]
    assert sum(outputs[:6]) == pytest.approx(sum(last[f"p_eu_{i}"] * last[f"x_eu_{i}"] for i in industries), rel=1e-3)

    report = downloaded(page, "Report")
    page.goto("about:blank")
    page.set_content(report)
    assert chart(page, "Matter extracted, EU").shows(1, result.frame.loc[70:, "mat_eu"])
    assert page.locator("#year option").first.inner_text() == "70" and page.locator(".industry").count() == 12
