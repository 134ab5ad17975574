"""The report, opened from its file in headless Chromium."""

import re
from pathlib import Path

import numpy as np
import pytest

import define_cli
from define_cli import InputError, report
from define_cli.errors import DefineNote, DefineWarning
from tests.views.web.support import chart, fits, flows, number

FROZEN = {"name": "Frozen", "shock": [{"target": "carbon_tax", "from": 2027, "expression": "carbon_tax[-1]"}]}


@pytest.fixture
def show(page, folder):
    """Opens a report, which must ask for nothing but itself."""
    address = (folder / "report.html").as_uri()
    page.context.set_offline(True)

    def call(*sources, **options):
        report(sources, "report.html", **options)
        page.goto(address)
        return page

    yield call
    assert set(page.requests) == {address}


def cells(page, title):
    return [
        " ".join(text.split()) for text in page.locator("#findings tr", has_text=title).locator("td").all_inner_texts()
    ]


def book(page, title, kind):
    return page.locator(f"#figures figure:has({kind})", has_text=title).first


def test_the_findings_come_first_and_are_those_of_the_runs(show):
    base, tax = define_cli.run("baseline"), define_cli.run("carbon_tax")
    page = show(base, tax)
    assert page.title() == "Carbon tax against Baseline"
    assert "The accounts balance in every year" in page.inner_text("header")
    assert "Carbon tax lowers warming by 0.64 °C (to 2.55)" in page.inner_text(".findings")
    assert cells(page, "Warming") == ["3.19", "2.55 (−0.64)"]
    points = 100 * (tax.frame["ur"] - base.frame["ur"])
    assert cells(page, "Unemployment")[1].endswith(f"(−{-points[2100]:.2f} pp)")
    assert page.locator(".charts").first.bounding_box()["y"] < 700
    assert page.locator(".plot").count() == len(base.indicators)
    drawn = chart(page, "Unemployment")
    assert drawn.shows(0, 100 * base.frame["ur"]) and drawn.shows(1, 100 * tax.frame["ur"])
    assert drawn.starts == [2024]
    page.get_by_role("button", name="Differences").first.click()
    assert chart(page, "Unemployment").shows(1, points)
    page.get_by_role("button", name="Percent").first.click()
    assert chart(page, "Output").shows(1, 100 * (tax.frame["Y"] / base.frame["Y"] - 1))


def test_policies_are_in_words_with_their_formulas_folded_away(show):
    page = show("baseline", "dirty_penalising_factor", variables=["Y"])
    assert "Risk weight of conventional loans" in page.inner_text("#policies")
    assert "min(dd_S1, 1)" not in page.inner_text("main")
    page.locator("#policies summary").last.click()
    assert "min(dd_S1, 1)" in page.inner_text("#policies")
    assert "None of these ever happens in this run: Labour limits output" in page.inner_text("#checks")


def test_observed_values_are_points(show):
    history = define_cli.run("history_2025")
    drawn = chart(show(history, variables=["ur"]), "Unemployment")
    assert drawn.points == pytest.approx({year: 100 * v for year, v in history.observed["ur"].items()}, abs=1e-3)


def test_what_lies_past_a_run_s_meaning_is_faint_and_marked_and_sets_no_axis(show):
    with pytest.warns(DefineWarning, match="only until 2092"):
        frozen, page = define_cli.run(FROZEN), show("baseline", FROZEN, variables=["green_investment_ratio"])
    share, drawn = 100 * frozen.frame["green_investment_ratio"], chart(page, "Green investment")
    assert drawn.shows(1, share.loc[:2092])
    assert list(drawn.line(1, faint=True)) == list(range(2092, 2101))
    assert drawn.bottom > share[2100]
    assert cells(page, "Green investment")[1] == "no result" and number(cells(page, "Green investment")[0]) > 0
    assert page.inner_text(".findings").startswith("In Frozen, the economy collapses in 2093")
    assert page.inner_text("#notices") == ""
    assert "End it in 2092" in page.inner_text("#checks")
    assert "In 2092 (the last year before a collapse)" in page.inner_text(".findings")
    page.select_option("#year", "2095")
    assert "the run collapses in 2093" in book(page, "Transactions", ".sankey").inner_text()


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
def test_an_ensemble_is_a_fan_with_its_probabilities(show):
    spread = define_cli.ensemble("parameter_uncertainty", 200, variables=["TEMP"], prob=["TEMP@2100 < 3.2"], jobs=1)
    spread.save("spread.parquet")
    page, warming = show("spread.parquet"), spread.frame["TEMP"]
    drawn = chart(page, "Warming")
    assert drawn.shows(0, warming[0.5])
    last = min(year for year, count in spread.past_meaning.items() if count >= 10) - 1
    assert [len(ends) for ends in drawn.bands(0, last + 1)] == [0, 2]  # the outer band fades first
    assert f"warming in {last} " in page.inner_text(".findings")
    assert np.ravel(drawn.bands(0, 2060)) == pytest.approx(
        [warming[q, 2060] for q in (0.05, 0.95, 0.25, 0.75)], abs=1e-3
    )
    low, high = spread.probabilities[0]["range"]
    assert f"TEMP@2100 < 3.2 is {low:.0%} to {high:.0%}" in page.inner_text(".findings")


def test_years_patterns_formulas_and_overrides(define, page, folder):
    arguments = ["baseline", "carbon_tax", "--vars", "LC_S*,BAILOUT / Y", "--years", "2030:2034", "--start", 2031]
    assert define("report", *arguments, "--set", "TCRE=0.0005", "--end", 2060, "-o", "a.html").status == 0
    page.goto((folder / "a.html").as_uri())
    assert page.title() == "Carbon tax (TCRE = 0.0005, start moved to 2031) against Baseline (TCRE = 0.0005)"
    assert "TCRE = 0.0005" in page.inner_text(".legend")
    assert page.locator(".plot").count() == 5
    tax = define_cli.run("carbon_tax", inputs={"TCRE": 0.0005}, start=2031).frame
    assert chart(page, "LC_S2").shows(1, tax.loc[2030:2034, "LC_S2"])
    assert page.locator("#indicators thead").inner_text().split() == [str(year) for year in range(2030, 2035)]


def test_picking_a_year_or_a_run_draws_its_books(show):
    runs = [define_cli.run("baseline"), define_cli.run("carbon_tax")]
    page, bailouts = show(*runs, variables=["Y"]), []
    for n, year in (0, 2022), (0, 2090), (1, 2090):
        page.select_option("#run", str(n))
        page.select_option("#year", str(year))
        matrix = define_cli.matrix(runs[n], "transactions", year=year).frame
        entries = matrix.stack().items()
        expected = {(row, column) if v > 0 else (column, row): abs(v) for (row, column), v in entries if abs(v) > 1e-9}
        payments = flows(book(page, f"Transactions flow, {year}", ".sankey"))
        assert payments == pytest.approx(expected, rel=6e-3)
        wages = book(page, "Transactions", ".matrix").locator("tr", has_text="Wages").locator("td").first.inner_text()
        assert number(wages) == pytest.approx(matrix.loc["Wages"].iloc[0], abs=0.005)
        bailouts.append(("Bailout", "Banks, capital") in payments)
    assert bailouts == [False, True, True]
    page.locator("#slider").fill("18")
    assert "Balance sheet, 2040" in page.inner_text("#figures")


def test_the_network_has_areas_by_output_and_widths_by_flow(show):
    page, result = show("eco-3io-pc/baseline"), define_cli.run("eco-3io-pc/baseline")
    assert result.caveat in page.inner_text("#notices")
    table = define_cli.matrix(result, "input_output", year=2050).frame
    names, network = list(table.columns[:3]), book(page, "Network of industries, 2050", ".network")
    sales = {pair: value for pair, value in table.loc[names, names].stack().items() if value > 0}
    assert flows(network) == pytest.approx(sales, rel=6e-3)
    areas = np.square(network.locator(".industry").evaluate_all("all => all.map(circle => circle.r.baseVal.value)"))
    outputs = table.loc[names].sum(axis=1).to_numpy()
    assert areas / areas.max() == pytest.approx(outputs / outputs.max(), rel=1e-4)
    widths = np.array(network.locator(".arrow").evaluate_all("all => all.map(g => +g.getAttribute('stroke-width'))"))
    assert widths[:3] / widths[0] == pytest.approx(np.array(sorted(sales.values())[::-1][:3]) / max(sales.values()))


def test_models_with_other_years_and_matrices_share_a_page(show):
    with pytest.warns(DefineWarning, match="different"):
        page = show("3io-pc/baseline", "simple/baseline", "matter-2020/baseline", variables=["Y"])
    assert "compared with" not in page.inner_text(".findings")
    page.select_option("#run", "0")
    page.select_option("#year", "2022")
    page.select_option("#run", "1")
    assert (page.input_value("#year"), page.locator(".sankey").count(), page.locator(".network").count()) == (
        "2024",
        1,
        0,
    )


def test_users_text_stays_text(show, write):
    text = "</script><!--<script><u>&lt;$a$<img src=x onerror=document.title=1>"
    write(
        "own/model.toml",
        f"extends = 'pc'\ntitle = '{text}'\ncredit = '{text}'\ncaveat = '{text}'\nindicators.Y = '{text}'",
    )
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
    page.locator(".plot").hover()
    for place in ".findings", ".charts figcaption", ".tip", ".legend", "#policies", "#figures figure:last-child":
        assert text in page.inner_text(place)
    assert sum(label.startswith(text) for label in page.locator(".node span").all_inner_texts()) == 2
    assert page.locator("main u, main img, main script").count() == 0


def test_failures_and_warnings_come_first(show):
    leak = {"model": "pc", "name": "Leak", "shock": [{"target": "V", "from": 2030, "add": 5}]}
    with pytest.warns(DefineWarning):
        page = show(leak, "matter/baseline", variables=["Y"])
    assert page.inner_text("#notices").startswith("Checks fail in Leak.")
    assert "The accounts balance" not in page.inner_text("header")
    assert "FAILS from 2030" in page.inner_text("#checks")
    assert "collapses in 2049: material reserves run out" in page.inner_text(".findings li:has(.lost)")


def test_a_plain_table_is_drawn_but_not_said_to_be_checked(show, write):
    with pytest.warns(DefineNote, match="plain table"):
        page = show(write("mine.csv", "year,X\n2020,1\n2021,3\n"))
    assert chart(page, "X").line(0) == pytest.approx({2020: 1, 2021: 3}, abs=1e-3)
    assert "Nothing could be checked in mine" in page.inner_text("#notices")
    assert not page.locator("#books").count()


OVERFLOWING = """width => [...document.querySelectorAll("table, .node span, .plot")]
    .map(element => element.getBoundingClientRect())
    .filter(box => box.width && (box.left < 0 || box.right > width + 1))"""


def test_the_page_fits_a_phone_and_a4(show):
    page = show("baseline", "policy_mix")
    page.set_viewport_size({"width": 400, "height": 700})
    assert fits(page)
    assert page.locator(".headlines").bounding_box()["width"] < 400
    assert page.locator(".node span").evaluate_all("all => all.every(one => one.getBoundingClientRect().right <= 400)")
    width, height = (round(millimetres / 25.4 * 96) for millimetres in (180, 265))  # within the margins
    page.emulate_media(media="print")
    page.set_viewport_size({"width": width, "height": height})
    assert page.evaluate(OVERFLOWING, width) == []
    assert max(page.locator("figure").evaluate_all("all => all.map(one => one.offsetHeight)")) < height
    assert re.search(rb"/MediaBox \[0 0 59[45]\S* 84[12]", page.pdf(prefer_css_page_size=True))


def test_on_paper_the_heading_of_the_books_stays_with_their_first_figure(show):
    page = show("baseline")
    page.emulate_media(media="print")
    # Columns break by the rules of pages, and can be measured. In a narrow one the lead is long enough to split.
    apart = """books => Array.from({ length: 60 }, (_, n) => 700 + 5 * n).filter(filled => {
        books.style = "columns: 300px; column-fill: auto; width: 300px; height: 1000px";
        const filler = document.createElement("div");
        filler.style.height = `${filled}px`;
        books.prepend(filler);
        const [heading, figure] = ["h2", "figure"].map(name => books.querySelector(name).getBoundingClientRect().left);
        filler.remove();
        return heading !== figure;
    })"""
    assert page.locator("#books").evaluate(apart) == []


def test_a_passing_effect_is_told_though_the_last_year_hides_it(toy):
    base = toy(X={"equation": "g", "description": "Spending"}, g=10.0)
    blip = toy("name = 'Blip'\n[[shock]]\ntarget = 'g'\nfrom = 2023\nto = 2023\nadd = 4", "blip.toml")
    assert (
        report([base, blip], variables=["X"])
        .findings[1]
        .endswith("Blip leaves spending at 10.00 units. On the way it raises spending by up to 4.0 units (in 2023).")
    )
    assert "does not differ" in report([base, base], variables=["X"]).findings[1]


def test_events_are_said_to_happen_only_where_they_do():
    said = report(["baseline", "policy_mix"]).findings
    first = define_cli.run("baseline").events["Bank bailouts"][0]
    assert [text for text in said if "bailouts" in text] == [
        f"Bank bailouts: from {first} in Baseline; never in Policy mix."
    ]


def test_an_event_is_not_dated_by_a_window_nor_denied_for_years_that_were_not_run():
    first = define_cli.run("baseline").events["Bank bailouts"][0]
    late = report(["baseline", "policy_mix"], years=range(first + 5, 2091)).findings[-1]
    assert late == f"Bank bailouts: from {first} in Baseline; not by 2090 in Policy mix."
    short = report(["baseline", define_cli.run("carbon_tax", end=2040)]).findings[-1]
    assert short.endswith("; not by 2040 (later years are not known) in Carbon tax.")


def test_a_dash_is_not_told_as_a_unit(toy):
    base, other = toy(X={"equation": "g", "unit": "-"}, g=1.0), toy("[calibration]\ng = 3", "other.toml")
    assert " by 2.00 (to 3.00)." in report([base, other], variables=["X"]).findings[1]


@pytest.mark.parametrize(
    ("names", "inputs", "title"),
    [
        (["A"], {}, "A"),
        (["A", "B", "C", "D"], {}, "B, C and D against A"),
        (["A", "B" * 30, "C" * 30], {}, "2 scenarios against A"),
        (["A", "B"], {"g": 2}, "B against A, both with g = 2"),
    ],
)
def test_the_title_names_few_runs_and_counts_many(toy, names, inputs, title):
    toy(X="g", g=1.0)
    assert report([toy(f"name = '{name}'", f"{name}.toml") for name in names], inputs=inputs).title == title


def test_a_policy_is_not_credited_with_history():
    with pytest.warns(DefineWarning, match="same history"):
        assert any("same history" in text for text in report(["baseline", "policy_mix_2027"], variables=["Y"]).warnings)


def test_the_call_takes_numpy_and_pandas_values_and_shows_itself():
    result = define_cli.run("pc/baseline")
    page = report(result, variables=result.frame.columns[:2], years=np.array([2030, 2040]), title=np.str_("<b>"))
    assert repr(page) == "<Report <b>>"
    assert "&lt;b&gt;" in page._repr_html_() and "In 2040" in page._repr_html_()
    assert page.html == report(result, variables=list(result.columns)[:2], years=[2030, 2040], title="<b>").html


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"title": 3}, "must be text"),
        ({"output": 3}, "must be a file's path"),
        ({"variables": [1]}, "must be text"),
        ({"years": [1999]}, "1999 is outside"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        report("pc/baseline", **options)


def test_a_sweep_is_refused(folder):
    sweep = define_cli.sweep("pc/baseline", {"g": (10, 30, 2)}, jobs=1)
    with pytest.raises(InputError, match="`define plot` draws it"):
        report(sweep, "a.html")
    assert not Path("a.html").exists()


def test_a_spike_is_explained_beside_the_charts(show):
    with pytest.warns(DefineNote):
        page = show("eco-3io-pc/closing_supply_chains")
    assert "for one period" in page.inner_text("#findings")
