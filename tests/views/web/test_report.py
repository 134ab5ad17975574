"""The report, opened from its file in headless Chromium."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

import define_cli
from define_cli.analysis.tabulation import Tabulation
from define_cli.errors import DefineNote, DefineWarning
from define_cli.views.web.report import report

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
FLAGS = "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
DRAWN = """plots => plots.map(({ data: [{ node, link }] }) =>
    link.value.map((value, n) => [node.label[link.source[n]], node.label[link.target[n]], value]))"""


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None and "CI" not in os.environ:
        pytest.skip("neither Chromium nor Chrome is on PATH")
    assert path, "CI must install Chromium"
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=FLAGS.split())
        yield launched
        launched.close()


@pytest.fixture
def show(browser, folder):
    """Opens a report. Afterwards, it must have asked for nothing but itself and logged no error."""
    context = browser.new_context(offline=True)
    page, requests, errors = context.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda message: errors.append(message.text) if message.type == "error" else None)
    address = (folder / "report.html").as_uri()

    def call(*sources, **options):
        report(sources, "report.html", **options)
        page.goto(address)
        return page

    yield call
    context.close()
    assert requests == [address]
    assert errors == []


def diagrams(page):
    """Each diagram's flows, by the titles of their ends."""
    return [
        {(source.rpartition(" · ")[0], target.rpartition(" · ")[0]): value for source, target, value in links}
        for links in page.eval_on_selector_all("#diagrams .drawing", DRAWN)
    ]


def curves(page, title):
    plot = page.locator("#charts figure", has_text=title).locator(".drawing")
    return plot.evaluate("plot => plot.data.map(trace => trace.y)")


def test_the_page_compares_runs(show):
    base, tax = define_cli.run("baseline"), define_cli.run("carbon_tax")
    page = show(base, tax)
    assert page.title() == "Carbon tax against Baseline"
    assert "Every check passes" in page.inner_text(".status")
    assert str(tax.scenario.shocks[0]) in page.inner_text("#scenarios")
    assert page.locator("#charts .scatterlayer .trace").count() == 2 * len(base.indicators)
    assert curves(page, "Unemployment") == [(100 * run.series("ur")).tolist() for run in (base, tax)]
    warming = page.locator("#differences tbody", has_text="Warming").locator("td:last-child").all_inner_texts()
    assert [text.split() for text in warming] == [["3.19"], ["2.55", "(-0.64)"]]
    points = 100 * (tax.series("ur") - base.series("ur"))
    assert f"({points[-1]:+.2f} pp)" in page.locator("#differences tbody", has_text="Unemployment").inner_text()
    for text in [*(check.title for check in base.checks), "Bank bailouts"]:
        assert text in page.inner_text("#checks")
    page.select_option("#view", "changes")
    assert curves(page, "Unemployment") == [pytest.approx(points)]
    assert "percentage points" in page.locator("#charts figure", has_text="Unemployment").inner_text()


def test_picking_a_year_or_a_run_draws_its_matrices(show):
    runs = [define_cli.run("baseline"), define_cli.run("carbon_tax")]
    page = show(*runs, variables=["Y"])
    seen = []
    for n, year in (0, 2022), (0, 2090), (1, 2090):
        page.select_option("#year", str(year))
        page.select_option("#run", str(n))
        payments, matter, energy = diagrams(page)
        entries = Tabulation(runs[n], "transactions", year).frame.stack().items()
        expected = {(row, column) if v > 0 else (column, row): abs(v) for (row, column), v in entries if abs(v) > 1e-9}
        assert payments == pytest.approx(expected)
        assert matter["Extracted matter", "Matter (Gt)"] == runs[n].frame.loc[year, "M"]
        assert energy["Fossil energy", "Energy (EJ)"] == runs[n].frame.loc[year, "E_F"]
        assert page.locator("#diagrams .sankey-link").count() >= len(payments) + len(matter) + len(energy)
        assert f"Transactions flow, {year}" in page.inner_text("#diagrams")
        seen.append(payments)
    assert [("Bailout", "Banks, capital") in payments for payments in seen] == [False, True, True]
    assert seen[1] != seen[2]
    page.locator("#slider").fill("2040")
    assert "Transactions flow, 2040" in page.inner_text("#diagrams")


def test_models_with_other_years_and_matrices_share_a_page(show):
    page = show("3io-pc/baseline", "simple/baseline", "matter-2020/baseline", variables=["Y"])
    sales = Tabulation(define_cli.run("3io-pc/baseline"), "input_output", 2022).frame
    assert diagrams(page)[1]["Agriculture", "Services"] == sales.loc["Agriculture", "Services"]
    page.select_option("#run", "1")
    assert (page.input_value("#year"), len(diagrams(page))) == ("2024", 1)
    page.select_option("#run", "2")
    assert page.inner_text("#diagrams") == "This model has no matrix of flows."


def test_users_text_stays_text(show, write):
    text = "</script><!--<script><b>&lt;%{x}$a$<img src=x onerror=document.title=1>"
    write("own/model.toml", f"extends = 'pc'\ntitle = '{text}'\ncredit = '{text}'\nindicators.Y = '{text}'")
    write("own/units.toml", f"Y = {{ replace = true, unit = '{text}' }}")
    matrix = f"""
        [t]
        kind = 'transactions'
        title = '{text}'
        unit = '{text}'
        columns.a = {{ title = '{text}', total = '-Y' }}
        columns.b = {{ title = 'B', total = 'Y' }}
        rows.'{text}' = {{ a = '-Y', b = 'Y' }}
    """
    write("own/matrices.toml", matrix)
    page = show({"model": "own", "name": text, "description": text}, {"model": "own"}, title=text, variables=["Y"])
    assert page.title() == page.inner_text("h1") == text
    assert text in page.inner_text("#charts figcaption")
    labels = page.locator("#diagrams .node-label").all_text_contents()
    assert sum(label.startswith(f"{text} · ") for label in labels) == 2
    page.locator("#diagrams .drawing").last.locator(".sankey-link").first.hover(position={"x": 200, "y": 20})
    assert text in page.locator("#diagrams .hovertext").text_content(timeout=10_000)
    page.locator("#charts .drawing").evaluate("plot => Plotly.Fx.hover(plot, { xval: 2050 })")
    assert text in page.locator("#charts .hoverlayer").text_content()
    assert page.locator("main b, main img, main script").count() == 0


def test_failures_and_warnings_come_first(show):
    leak = {"model": "pc", "name": "Leak", "shock": [{"target": "V", "from": 2030, "add": 5}]}
    with pytest.warns(DefineWarning):
        page = show(leak, "matter/baseline", variables=["Y"])
    assert "Checks fail in Leak. There are warnings about Baseline." in page.inner_text(".status")
    assert "FAILS from 2030" in page.inner_text("#checks")
    assert "negative in 2049" in page.inner_text("#checks")


def test_a_plain_table_is_drawn_but_not_said_to_be_checked(show, write):
    with pytest.warns(DefineNote, match="plain table"):
        page = show(write("mine.csv", "year,X\n2020,1\n2021,3\n"))
    assert curves(page, "X") == [[1, 3]]
    assert "Nothing could be checked in mine" in page.inner_text(".status")
    assert page.is_disabled("#year")


def test_the_page_fits_a_phone(show):
    page = show("baseline", "policy_mix", variables=["Y", "public_debt_ratio"])
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360", timeout=10_000)
    assert page.locator("#charts .drawing").first.bounding_box()["width"] > 300


def test_the_same_runs_give_the_same_page():
    assert report("pc/baseline").html == report("pc/baseline").html
