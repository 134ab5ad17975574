"""What a briefing says of results that cannot be taken at face value."""

import pytest

import define_cli
from define_cli import plot, report
from tests.views.web.support import chart, number

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
STRESS = {
    "name": "Stress",
    "extends": "history_2025",
    "start": 2027,
    "shock": [{"target": "carbon_tax", "value": 900}, {"target": "SUB", "scale": 0.1}],
}


def texts(figure):
    return " ".join(" ".join(text.get_text().split()) for text in figure.texts)


def opened(page, folder, *sources, **options):
    report(sources, "report.html", **options)
    page.goto((folder / "report.html").as_uri())
    return page


def test_a_collapse_is_the_first_finding_and_is_not_told_as_no_effect():
    first, _, compared, *_ = report(["history_2025", STRESS]).findings
    assert first.startswith("In Stress, the economy collapses in 2028: firms can no longer service their debt.")
    assert compared.startswith("Stress cannot be compared with History to 2025: the comparison holds only until 2027")


@pytest.mark.parametrize(("end", "too_soon"), [(2026, True), (2027, True), (2031, True), (2032, False)])
def test_a_comparison_at_the_start_of_a_policy_is_called_too_soon(end, too_soon):
    compared = report(["history_2025", "policy_mix_2027"], end=end).findings[1]
    assert ("too soon" in compared) == too_soon
    assert "leaves" not in compared and "does not differ" not in compared


def test_a_probability_from_collapsed_runs_is_a_range_everywhere(define, toy):
    model = {"a": 0.5, "Y": "a", "S": {"equation": "2025 - year", "at_least": 0}, "Z": "log(1 - a * (year - 2020) / 7)"}
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }", **model)
    tests = ["--prob", "Y@2030 < 2", "--prob", "Y@2030 > 2", "--prob", "Y@2022 < 2"]
    shown = define("ensemble", scenario, "-n", 100, "--vars", "Y", *tests, "-o", "e.parquet").out
    assert all(text in shown for text in ("< 2) = 0% to 100%: 100% of", "> 2) = 0% to 100%", "P(Y@2022 < 2) = 100%"))
    spread = define_cli.read("e.parquet")
    broken = spread.to_dict()["troubles"]["broke_down"]
    assert spread._repr_html_().count("0% to 100%") == 2
    briefing = report([spread])
    assert "is not meaningful from 2026" in briefing.findings[0]
    assert briefing.findings[-1].count("is 0% to 100% (") == 2 and "is 100%." in briefing.findings[-1]
    assert briefing.html.count("<b>100%</b>") == 1
    assert f"no longer meaningful and {broken}% have broken down" in texts(plot([spread]))


@pytest.mark.parametrize(("name", "spliced"), [("EMIS_L", True), ("g_Y", False)])
def test_spliced_points_are_called_so(page, folder, name, spliced):
    run = define_cli.run("history_2025", end=2030)
    assert ("Spliced" in texts(plot([run], variables=[name]))) == spliced
    assert ("Spliced" in opened(page, folder, run, variables=[name]).inner_text("#findings .legend")) == spliced


def test_fans_have_the_observed_points_and_their_effects_have_none(page, folder):
    mix, base = (
        {"name": name, "extends": [name, "parameter_uncertainty"]} for name in ("policy_mix_2027", "history_2025")
    )
    spread = define_cli.ensemble(mix, 20, vs=base, variables=["ur"], end=2035, jobs=1)
    expected = {year: 100 * value for year, value in define_cli.run("history_2025").observed["ur"].items()}
    levels, effects = plot(spread, levels=True), plot(spread)
    (points,) = (line for line in levels.axes[0].lines if line.get_label() == "observed")
    assert dict(points.get_xydata().tolist()) == pytest.approx(expected) and "Spliced" in texts(levels)
    assert "observed" not in [line.get_label() for line in effects.axes[0].lines]
    assert effects.legends[0].get_title().get_text() == "Difference from history_2025 on the same draws"
    opened(page, folder, spread)
    assert chart(page, "Unemployment").points == pytest.approx(expected, abs=1e-3)
    assert "Spliced" in page.inner_text(".legend")
    assert chart(page, "Unemployment", "[data-group^=differences]").points == {}
    assert page.locator("[data-group^=differences] ~ .scroll").count() == 0  # levels would pass for effects there


def test_a_loss_of_meaning_after_the_years_shown_is_only_pointed_to():
    briefing = report([STRESS], years=range(2022, 2027))
    assert briefing.warnings == ["There are warnings about Stress. See the checks."]
    assert "meaningful" not in " ".join(briefing.findings)


def test_a_run_that_is_never_meaningful_is_still_in_its_chart(page, folder, toy):
    drawn = chart(opened(page, folder, toy(X={"equation": "year", "at_most": 0}), variables=["X"]), "X")
    assert drawn.bottom < 2020 < 2030 < drawn.top


def test_four_runs_fit_a_phone(page, folder):
    page.set_viewport_size({"width": 400, "height": 800})
    opened(page, folder, "history_2025", "policy_mix_2027", "disorderly_transition", STRESS)
    assert page.locator("#findings .scroll").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_where_all_runs_collapse_the_first_table_has_the_years_before(page, folder):
    first = opened(page, folder, "matter/baseline", "matter/green_capital").locator("#findings table")
    assert "†" not in page.inner_text("main") and "accounts balance" not in page.inner_text("header")
    *_, early, _, last = first.locator("tbody tr").nth(1).locator("td").all_inner_texts()
    assert number(early) == pytest.approx(define_cli.run("matter/baseline").frame.loc[2030, "Y"], abs=0.05)
    assert last == "no result"


def test_a_percent_is_not_called_a_share_of_the_base_and_a_name_does_not_keep_an_old_start(page, folder):
    opened(page, folder, "history_2025", define_cli.run("policy_mix_2027", start=2032))
    page.get_by_role("button", name="Percent").first.click()
    assert "% above or below the base" in page.inner_text(".charts")
    assert "Policy mix (start moved to 2032)" in page.title() and "from 2027" not in page.inner_text("main")


def test_the_findings_say_by_how_much_the_clock_hides_the_answer():
    run = define_cli.run({"name": "Tax", "shock": [{"target": "carbon_tax", "from": 2027, "add": 200}]})
    emissions, said = run.frame["EMIS"], " ".join(report(["baseline", run]).findings)
    assert f"from {emissions.min():.2f} in {emissions.idxmin()} to {emissions[2100]:.2f} GtCO2 in Tax" in said
    assert f"by {run.frame['TEMP'].diff()[2100]:.3f} °C a year in Tax" in said


def test_assumptions_have_their_sources_and_only_an_ensemble_has_ranges(page, folder):
    own = {"name": "Own", "extends": "damages_weitzman", "caveat": "Ours.", "end": 2030}
    own |= {"uncertainty": {"ad_K": {"uniform": [0.7, 0.9], "source": "A survey"}}}
    assert "A survey" not in opened(page, folder, own).inner_text("#assumptions")
    opened(page, folder, "baseline", own, define_cli.ensemble(own, 10, variables=["TEMP"], jobs=1))
    rows = {tuple(text.split("\t")[1:]) for text in page.locator("#assumptions tbody tr").all_inner_texts()}
    assert rows >= {("Weitzman (2012)", "Own, Own: 10 runs"), ("A survey", "Own: 10 runs")}
    assert "Ours." in page.inner_text("#notices")
