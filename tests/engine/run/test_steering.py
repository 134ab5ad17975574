"""A steered variable follows its path while every equation holds, or the run says which pair failed."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import tomli_w

import define_cli
from define_cli import BreakdownError, InputError
from define_cli.engine.compile.program import Program
from define_cli.engine.model.steer import Steer
from define_cli.engine.run.single import simulate
from define_cli.scenario.catalog import shipped_model

ECONOMY = {"G": 20.0, "c": 0.6, "Y": "C + G", "C": "c * Y"}


def steer(target, instrument, first=2022, last=2024, **keys):
    entry = {"target": target, "instrument": instrument, "from": first, "to": last, **keys}
    return "\n[[steer]]\n" + tomli_w.dumps({key: value for key, value in entry.items() if value is not None})


def exactly(*values):
    return pytest.approx(list(values), rel=1e-13, abs=0)


def test_through_a_loop_and_only_in_the_steered_years(toy):
    frame = define_cli.run(toy(steer("Y", "G", value=100), **ECONOMY)).frame
    assert frame.loc[2021:2025, "Y"].tolist() == exactly(50, 100, 100, 100, 50)
    assert frame.loc[2021:2025, "G_adjustment"].tolist() == exactly(0, 20, 20, 20, 0)


def test_a_scaling_comes_after_the_shocks_and_persists(toy):
    shock = '[[shock]]\ntarget = "G"\nadd = 5'
    result = define_cli.run(toy(shock + steer("Y", "G", value=100, by="scale", persistence=0.5), **ECONOMY))
    assert result.frame.loc[2024:2026, "G_adjustment"].tolist() == exactly(0.6, 0.3, 0.15)
    assert result.frame.loc[2024:2026, "G"].tolist() == exactly(40, 32.5, 28.75)
    assert result.meaning("G_adjustment") == ("share of G", "Relative change of G that steers Y")


def test_a_years_adjustments_are_solved_together(toy):
    steers = steer("sum", "a", value=7) + steer("product", "b", 2023, None, value=12)
    frame = define_cli.run(toy(steers, a=2.5, b=4.5, sum="a + b", product="a * b")).frame
    assert frame.loc[2022:2025, "a"].tolist() == exactly(2.5, 3, 3, 2.5)
    assert frame.loc[2022:2025, "b"].tolist() == exactly(4.5, 4, 4, 4.8)


def test_a_target_may_be_its_own_instrument_and_follow_a_formula(toy):
    scenario = toy(steer("K", "K", expression="2 * K[-1]"), K={"equation": "K[-1] + 1", "value": 4})
    assert define_cli.run(scenario).frame.loc[2021:2025, "K"].tolist() == exactly(5, 10, 20, 40, 41)


def test_one_instrument_may_serve_two_steers_in_turn(toy):
    steers = steer("Y", "G", value=100, persistence=1) + steer("C", "G", 2026, 2026, value=90)
    frame = define_cli.run(toy(steers, **ECONOMY)).frame
    assert frame.loc[2026, ["G_adjustment", "G_adjustment_2", "G"]].tolist() == exactly(20, 20, 60)


@pytest.mark.parametrize("unit", [1e-12, 1.0, 1e14])
@pytest.mark.parametrize("goal", [0.0, 0.03])
def test_the_units_of_target_and_instrument_do_not_matter(toy, unit, goal):
    scenario = toy(steer("g", "Y", value=goal), Y={"equation": "1.1 * Y[-1]", "value": unit}, g="Y / Y[-1] - 1")
    assert define_cli.run(scenario).frame.loc[2022:2024, "g"].tolist() == pytest.approx([goal] * 3, abs=1e-15)


def test_an_instrument_that_bites_only_past_a_threshold(toy):
    assert define_cli.run(toy(steer("Y", "G", value=3), G=1.0, Y="max(G - 50, 0)")).frame.loc[2022, "G"] == 53


def test_more_steers_in_one_loop_than_are_torn(toy):
    total = " + ".join(f"a{n}" for n in range(10))
    names = {f"a{n}": 1.0 for n in range(10)} | {f"y{n}": f"a{n}^2 + total / 9" for n in range(10)}
    steers = "".join(steer(f"y{n}", f"a{n}", value=5 + n) for n in range(10))
    frame = define_cli.run(toy(steers, total=total, **names)).frame
    assert frame.loc[2023, [f"y{n}" for n in range(10)]].tolist() == exactly(*range(5, 15))


@pytest.mark.parametrize(
    ("model", "target", "instrument"),
    [("pc", "Y", "g"), ("3io-pc", "Y", "g"), ("eco-3io-pc", "emis", "g"), ("define", "Y", "gov_C")],
)
def test_the_accounts_of_shipped_models_still_close(model, target, instrument):
    first = shipped_model(model).base_year + 3
    path = {str(year): 1.01 * value for year, value in define_cli.run({"model": model}).frame[target].items()}
    entry = {"target": target, "instrument": instrument, "from": first, "to": first + 4, "path": path}
    result = define_cli.run({"model": model, "steer": [entry]}, end=first + 9)
    assert result.consistent
    assert result.frame.loc[first + 4, target] == pytest.approx(path[str(first + 4)], rel=1e-13)


def test_adjusting_an_accounting_identity_is_reported(toy):
    scenario = toy(steer("Y", "Y", value=100), **ECONOMY | {"Y": {"equation": "C + G", "identity": True}})
    assert "Identity Y" in define_cli.check(scenario).failures()[0]


@pytest.mark.parametrize(
    ("equation", "keys", "reason"),
    [
        ("G[-1] + 1", {}, "within the year"),
        ("k * G + 1", {}, "in 2022: no adjustment has any effect"),
        ("G + 1", {"by": "scale"}, 'in 2022: it is 0, which by = "scale" cannot change'),
    ],
)
def test_an_instrument_that_does_not_move_its_target_is_bad_input(toy, define, equation, keys, reason):
    outcome = define("run", toy(steer("Y", "G", value=3, **keys), G=0.0, k=0.0, Y=equation))
    assert outcome.status == 2
    assert f"steer 1: the instrument G does not move the target Y {reason}" in outcome.err


@pytest.mark.parametrize("equation", ["min(G, 2)", "1 - G^2", "where(G > 1, 4, 1)", "-sqrt(G)"])
def test_a_path_out_of_reach_is_a_breakdown(toy, define, equation):
    outcome = define("run", toy(steer("Y", "G", value=3), G=1.0, Y=equation))
    assert outcome.status == 3
    assert "broke down in 2022: no adjustment was found that steers Y to 3 by G (toy.toml, steer 1" in outcome.err


def test_only_the_pair_at_fault_is_named(toy):
    scenario = toy(steer("X", "a", value=3) + steer("Y", "b", value=3), a=1.0, b=1.0, X="a + b", Y="min(a * b, 2)")
    with pytest.raises(BreakdownError, match=r"steers Y to 3 by b \([^)]*\)\. Check"):
        define_cli.run(scenario)


def test_paths_that_contradict_each_other(toy):
    scenario = toy(steer("X", "a", value=3) + steer("Y", "b", value=4), a=1.0, b=1.0, X="a + b", Y="X")
    with pytest.raises(BreakdownError, match=r"X to 3 by a .* and Y to 4 by b .* together"):
        define_cli.run(scenario)


def test_a_year_that_fails_anyway_is_not_blamed_on_the_steer(toy):
    with pytest.raises(BreakdownError, match=r"in 2023: Y divides by"):
        define_cli.run(toy(steer("Y", "G", value=3), G=1.0, Y="G / (year - 2023)"))


def test_a_formula_with_no_value_is_named(toy):
    with pytest.raises(BreakdownError, match=r"in 2022: the path of Y, steered by G .* has no value"):
        define_cli.run(toy(steer("Y", "G", expression="log(-c)"), **ECONOMY))


def test_a_program_is_refused_before_it_runs():
    with pytest.raises(InputError, match="here: the instrument TCRE does not move the target Y within the year"):
        Program(shipped_model("define"), (), [Steer("Y", "TCRE", 2025, 2026, "value", 100.0, 2021, where="here")])


def test_each_member_is_steered_on_its_own(toy):
    sweep = define_cli.sweep(toy(steer("Y", "G", value=100), **ECONOMY), {"c": (0.5, 1.0, 3)}, of=["G@2023", "Y@2023"])
    np.testing.assert_allclose(sweep.frame[["G@2023", "Y@2023"]], [[50, 100], [25, 100], [np.nan] * 2])


def test_a_splice_follows_each_calibration():
    scenario = define_cli.run("history_2025").scenario
    populations = [simulate(scenario.program, {"POP": size}, 2025).columns["POP"] for size in (7.0, 8.0)]
    np.testing.assert_allclose(populations[0] / 7, populations[1] / 8, rtol=1e-14)


def test_a_stored_result_runs_again_to_the_same_numbers(folder):
    first = define_cli.run("history_2025", end=2030)
    first.save("first.parquet")
    pd.testing.assert_frame_equal(define_cli.run("first.parquet").frame, first.frame, check_exact=True)
    assert define_cli.check("first.parquet").consistent


@pytest.mark.parametrize(
    ("factors", "year", "place"),
    [
        ({"G_adjustment": 1.001}, 2023, "equation of G"),
        ({"Y": 1.001}, 2023, "path of Y, steered by G"),
        ({"G_adjustment": 2, "G": 1.5, "Y": 1.5, "C": 1.5}, 2023, "path of Y, steered by G"),
        ({"G_adjustment": 2, "G": 1.5, "Y": 1.5, "C": 1.5}, 2030, "equation of G_adjustment"),
    ],
)
def test_an_edit_is_found_even_where_the_equations_still_hold(toy, factors, year, place):
    define_cli.run(toy(steer("Y", "G", value=100, persistence=1), **ECONOMY)).save("result.parquet")
    table = pq.read_table("result.parquet")
    for name, factor in factors.items():
        values = table[name].to_numpy().copy()
        values[year - 2020] *= factor
        table = table.set_column(table.column_names.index(name), table.field(name), pa.array(values))
    pq.write_table(table, "result.parquet")
    gaps = [gap for check in define_cli.check("result.parquet").checks for gap in check.gaps()]
    assert (place, year) in [(gap.place, gap.year) for gap in gaps]
