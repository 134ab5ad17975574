import math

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


def test_each_setting_is_also_tried_alone(toy, define):
    base = toy(a=1.0, b=1.0, Y="a * b")
    other = toy('[calibration]\na = 3\n[[shock]]\ntarget = "b"\nvalue = 0.5', "other.toml")
    assert define_cli.explain(other, "Y@2030", vs=base).alone == {"the calibration of a": 2, "the shock on b": -0.5}
    assert "Together they add -1.00" in " ".join(define("explain", other, "Y@2030", "--vs", base).out.split())


def test_two_inputs_whose_net_is_the_whole_difference_are_not_said_to_cancel(toy, define):
    base = toy(t=1.0, income="100 * t", costs="99 * t", Y="income - costs")
    other = toy("[calibration]\nt = 2", "other.toml")
    assert "cancel" not in define("explain", other, "Y@2030", "--vs", base).out
