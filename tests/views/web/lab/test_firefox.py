"""A slider and a restored address in Firefox, where it is installed."""

import shutil

import pytest

import define_cli
from tests.views.web.firefox import firefox

PROGRAM = shutil.which("firefox") or shutil.which("firefox-esr")
WARMING = "document.body.ariaBusy === 'false' && document.querySelector('#charts .value').textContent"


def warming(tax):
    shock = {"target": "carbon_tax", "add": tax, "from": 2027}
    return f"{define_cli.run({'shock': [shock]}).series('TEMP')[-1]:.2f}"


@pytest.mark.skipif(not PROGRAM, reason="Firefox is not on PATH")
def test_a_slider_moves_the_run_back_undoes_it_and_its_address_restores_it(tmp_path):
    with define_cli.lab(port=0, browser=False) as laboratory, firefox(PROGRAM, tmp_path) as browser:
        browser.send("Navigate", url=f"{laboratory.address}#set.tax=50")
        assert browser.wait_for(WARMING) == warming(50)

        box = browser.evaluate("document.getElementsByName('tax')[0].getBoundingClientRect().toJSON()")
        start, end = (
            (box["x"] + 7 + share * (box["width"] - 14), box["y"] + box["height"] / 2) for share in (0.1, 0.4)
        )
        browser.drag(start, end)
        address = browser.wait_for("location.hash.includes('set.tax=200') && location.href")
        assert browser.wait_for(WARMING) == warming(200)

        browser.send("Back")
        browser.wait_for("document.getElementsByName('tax')[0].value === '50'")
        assert browser.wait_for(WARMING) == warming(50)

        for url in "about:blank", address:
            browser.send("Navigate", url=url)
        assert browser.wait_for(WARMING) == warming(200)
        assert browser.evaluate("document.querySelector('.line').getBoundingClientRect().width") > 100
