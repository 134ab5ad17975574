import math

import numpy as np
import pytest

import define_cli


def test_a_value_with_its_equation_number_and_inputs(define):
    found = define("explain", "carbon_tax", "def@2050", "--format", "json").json
    inputs = {entry["symbol"]: entry for entry in found["inputs"]}
    top, first, second, slope, illiquidity = (entry["value"] for entry in inputs.values())
    assert (found["number"], inputs["illiq[-1]"]["year"]) == ("119", 2049)
    assert found["value"] == pytest.approx(top / (1 + first * math.exp(second - slope * illiquidity)), rel=1e-14)
    assert "Eq. 119: def = def_max / (1 + def_0" in define("explain", "carbon_tax", "def@2050").out


def test_the_base_year_is_explained_by_the_calibration(define):
    assert "A free input" in define("explain", "baseline", "Y@2021").out
    found = define_cli.explain("baseline", "CO2_CUM@2021")
    assert {entry.symbol for entry in found.inputs} == {"TEMP", "f_nc", "TCRE"}


def test_a_shock_in_force_is_shown_with_its_inputs():
    before, during = (define_cli.explain("carbon_tax", f"carbon_tax@{year}") for year in (2023, 2024))
    assert (before.shocks, [entry.symbol for entry in before.inputs]) == ([], ["carbon_tax_ssp3_60"])
    assert [entry.symbol for entry in during.inputs] == ["carbon_tax_ssp3_45"]
    assert during.shocks == ["carbon_tax = carbon_tax_ssp3_45 from 2024"]


def test_a_difference_is_split_over_inputs_shock_and_remainder(toy):
    base = toy(a=1.0, b=1.0, c=1.0, Y="a * b * c")
    other = toy('[calibration]\na = 2\nb = 3\nc = 4\n[[shock]]\ntarget = "Y"\nadd = 10', "other.toml")
    split = define_cli.explain(other, "Y@2025", vs=base).split
    assert {share.symbol: share.contribution for share in split.shares} == {"a": 6.5, "b": 9, "c": 10.5}
    assert (split.difference, split.direct, split.remainder) == (33, 10, -3)


def test_the_trail_goes_back_through_a_stock_to_a_shock_that_has_ended(toy):
    base = toy(a=1.0, b=1.0, K={"equation": "0.9 * K[-1] + a + b", "value": 5}, Y="2 * K[-1]")
    shocks = '[[shock]]\ntarget = "a"\nadd = 5\nfrom = 2022\nto = 2023\n[[shock]]\ntarget = "b"\nadd = 0.1'
    found = define_cli.explain(toy(shocks, "other.toml"), "Y@2030", vs=base)
    assert [str(step.point) for step in found.trail] == ["Y@2030", "K@2029", "a@2023"]
    assert found.cause == "in other, the shock a plus 5 from 2022 to 2023"


def test_the_trail_gets_out_of_a_loop_and_through_the_calibration(toy):
    base = toy(a=1.0, g={"rule": "2 * a"}, Y="C + g", C="0.9 * Y")
    found = define_cli.explain(toy("[calibration]\na = 2", "other.toml"), "C@2030", vs=base)
    assert [step.point.name for step in found.trail] == ["C", "Y", "g", "a"]
    assert found.cause == "the calibration of a"


def test_inputs_that_cancel_are_not_taken_for_the_cause(toy):
    base = toy(t=1.0, tax="100 * t", refund="tax", cost="t", Y="refund - tax - cost")
    found = define_cli.explain(toy('[[shock]]\ntarget = "t"\nvalue = 2', "other.toml"), "Y@2030", vs=base)
    assert [step.point.name for step in found.trail] == ["Y", "cost", "t"]


def test_runs_that_agree_have_no_trail(define):
    assert "The runs agree" in define("explain", "carbon_tax", "Y@2023", "--vs", "baseline").out


@pytest.mark.parametrize("policy", ["carbon_tax", "carbon_tax_no_recycling"])
def test_why_a_carbon_tax_moves_defaults_fits_one_screen(define, policy):
    lines = define("explain", policy, "def@2050", "--vs", "baseline").out.splitlines()
    assert len(lines) <= 42 and max(map(len, lines)) <= 80
    assert any(line.startswith("Origin") and f"in {policy}, the shock" in line for line in lines)


def test_a_comparison_opens_in_plain_words_and_its_chain_comes_before_any_equation(define):
    shown = " ".join(define("explain", "sufficiency", "def@2050", "--vs", "baseline").out.split())
    found = define_cli.explain("sufficiency", "def@2050", vs="baseline")
    assert shown.startswith(found.summary) and found.summary.startswith("Default rate in 2050")
    cut = 100 * found.alone["the shock on con_change"]
    assert f"propensities to consume” raises it by {cut:.2f} points" in found.summary and "_" not in found.summary
    assert shown.index("chain of causes") < shown.index("Firms' illiquidity") < shown.index("Eq. 119")


def test_each_setting_is_also_tried_alone(toy, define):
    base = toy(a=1.0, b=1.0, Y="a * b")
    other = toy('[calibration]\na = 3\n[[shock]]\ntarget = "b"\nvalue = 0.5', "other.toml")
    assert define_cli.explain(other, "Y@2030", vs=base).alone == {"the calibration of a": 2, "the shock on b": -0.5}
    assert "Their acting together lowers it by 1.00" in " ".join(
        define("explain", other, "Y@2030", "--vs", base).out.split()
    )


def test_two_inputs_whose_net_is_the_whole_difference_are_not_said_to_cancel(toy, define):
    base = toy(t=1.0, income="100 * t", costs="99 * t", Y="income - costs")
    other = toy("[calibration]\nt = 2", "other.toml")
    assert "cancel" not in define("explain", other, "Y@2030", "--vs", base).out


STEER = '[[steer]]\ntarget = "Y"\ninstrument = "G"\nvalue = 100\nfrom = 2022\nto = 2024\npersistence = 0.5\n'
ECONOMY = {"G": 20.0, "I": 5.0, "c": 0.6, "Y": "C + I + G", "C": "c * Y"}


def test_a_steer_is_shown_at_its_target_its_instrument_and_its_adjustment(toy, define):
    steered = toy(STEER, **ECONOMY)
    for name in "Y", "G", "G_adjustment":
        assert "Steer: Y = 100 from 2022 to 2024" in define("explain", steered, f"{name}@2023").out
    inputs = define_cli.explain(steered, "G@2025").inputs
    assert {entry.symbol: entry.value for entry in inputs} == pytest.approx({"base(G)": 20, "G_adjustment": 7.5})
    assert define_cli.explain(steered, "G_adjustment@2025").formula == "0.5 * G_adjustment[-1]"
    assert define_cli.explain(steered, "G@2021").steers == define_cli.explain(steered, "Y@2025").steers == []


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("year", "names"), [(2023, ["C", "Y"]), (2026, ["C", "Y", "G", "G_adjustment"])])
def test_a_trail_ends_at_a_steer_that_only_one_run_has(toy, order, year, names):
    run, base = [toy(STEER, "steered.toml", **ECONOMY), toy()][::order]
    found = define_cli.explain(run, f"C@{year}", vs=base)
    assert [step.point.name for step in found.trail] == names
    assert found.cause.startswith("in steered, the steer Y = 100")
    split = define_cli.explain(run, f"G@{year}", vs=base).split
    assert ([share.symbol for share in split.shares], split.direct) == (["G_adjustment"], 0)


def test_a_steer_that_both_runs_have_is_traced_to_what_it_offsets(toy):
    base = toy(STEER, **ECONOMY)
    other = toy(STEER + '[[shock]]\ntarget = "I"\nadd = 3\n[calibration]\nc = 0.59', "other.toml")
    found = define_cli.explain(other, "G_adjustment@2023", vs=base)
    assert {share.symbol: share.contribution for share in found.split.shares} == pytest.approx({"I": -3, "c": 1})
    assert found.cause == "in other, the shock I plus 3 from 2021"
    trail = define_cli.explain(other, "G@2026", vs=base).trail
    assert [str(step.point) for step in trail] == ["G@2026", "G_adjustment@2026", "I@2024"]


def test_a_shock_inside_a_shared_steers_loop_is_named(toy):
    base = toy(STEER, **ECONOMY)
    found = define_cli.explain(toy(STEER + '[[shock]]\ntarget = "C"\nadd = 3', "other.toml"), "G@2023", vs=base)
    assert found.cause == "in other, the shock C plus 3 from 2021, which the steer offsets"


def test_each_steer_is_also_tried_alone(toy):
    base = toy(**ECONOMY)
    found = define_cli.explain(toy(STEER + "[calibration]\nI = 9", "other.toml"), "Y@2023", vs=base)
    assert found.alone == pytest.approx({"the steer of Y": 37.5, "the calibration of I": 10})


def test_overrides_reach_both_runs_and_are_shown(toy, define):
    base = toy(a=1.0, b=1.0, Y="a * b")
    other = toy('[[shock]]\ntarget = "b"\nvalue = 2', "other.toml")
    outcome = define("explain", other, "Y@2040", "--vs", base, "--set", "a=3", "--end", "2040")
    assert "3.000 units in toy (a = 3" in outcome.out and "6.000 units in other (a = 3" in " ".join(outcome.out.split())
    assert define_cli.explain(other, "Y@2024", start=np.int64(2025)).value == 1


def test_a_year_past_the_runs_meaning_is_warned_of(toy, define):
    scenario = toy(K={"equation": "K[-1] - 1", "value": 4.5, "at_least": 0})
    late = "K@2025 means nothing in toy, which is meaningful only until 2024."
    assert late in define("explain", scenario, "K@2025").err
    assert "means nothing" not in define("explain", scenario, "K@2024").err
    with pytest.warns(define_cli.DefineWarning) as caught:
        assert late in define_cli.explain(scenario, "K@2025")._repr_html_()
    assert late in [str(warning.message) for warning in caught]


def test_an_explanation_shows_itself_briefly():
    found = define_cli.explain("carbon_tax", "TEMP@2050", vs="baseline")
    assert repr(found).startswith("<Explanation TEMP@2050 = 1.") and len(repr(found)) < 100
    assert "CO2_CUM" in found._repr_html_() and "Origin: in carbon_tax" in found._repr_html_()
    with pytest.raises(define_cli.InputError, match="`value` must be text"):
        define_cli.explain("baseline", 2050)


def test_a_setting_that_alone_ends_the_meaning_of_the_run_is_marked(toy, define):
    base = toy(a=1.0, b=1.0, Y={"equation": "a + b", "at_least": 0})
    other = toy('[calibration]\na = 5\n[[shock]]\ntarget = "b"\nfrom = 2025\nvalue = -4', "other.toml")
    found = define("explain", other, "Y@2025", "--vs", base, "--format", "json").json
    assert (found["meaningful_until"], found["alone_past_meaning"]) == (2030, ["the shock on b"])
    shown = define("explain", other, "Y@2030", "--vs", base)
    said = "the value of “the a” raises it by 4.00 units; the change to “the b” makes the run collapse. So the diff"
    assert said in " ".join(shown.out.split())
    assert "with the shock on b alone" in shown.err
    assert not define_cli.explain(other, "Y@2024", vs=base).warnings


@pytest.mark.filterwarnings("ignore:.*a single run ignores")
def test_a_chain_does_not_go_through_an_input_that_a_replaced_equation_no_longer_reads():
    found = define_cli.explain("ar6_climate", "TEMP@2030", vs="baseline", end=2030)
    assert found.cause == "the equation of TEMP, which differs between the models"
