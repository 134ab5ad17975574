import pytest

import define_cli
from define_cli.engine.checks.ranges import events, excursions
from define_cli.engine.compile.program import Program
from tests.engine.support import HEADER, entries, model, run, shock

STOCK = model(entries(X='equation = "X[-1] + k", value = 10', k="value = 1", old='equation = "X[-2] - base(X)"'))


def test_lags_before_the_base_year_are_its_values():
    history = run(STOCK)
    assert history.years == range(2000, 2006)
    assert history.columns["X"].tolist() == [10, 11, 12, 13, 14, 15]
    assert history.columns["old"].tolist() == [0, 0, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("shocks", "expected"),
    [
        ([shock("k", 2002, 2003, value=5.0)], [10, 11, 16, 21, 22, 23]),
        ([shock("k", 2002, add=1.0), shock("k", 2004, scale=3.0)], [10, 11, 13, 15, 21, 27]),
        ([shock("k", 2004, scale=3.0), shock("k", 2002, add=1.0)], [10, 11, 13, 15, 19, 23]),
        ([shock("X", 2002, 2003, scale=2.0)], [10, 11, 24, 50, 51, 52]),
        ([shock("k", 2002, path=((2002, 0.0), (2004, 4.0)))], [10, 11, 11, 13, 17, 21]),
        ([shock("k", 2003, expression="k + k[-1]")], [10, 11, 12, 14, 17, 21]),
        # These close a loop, which exists only while they last.
        ([shock("k", 2002, 2003, expression="X / 2")], [10, 11, 22, 44, 45, 46]),
        ([shock("k", 2004, 2004, expression="14 / X")], [10, 11, 12, 13, 14, 15]),
    ],
)
def test_shocks(shocks, expected):
    history = run(STOCK, *shocks)
    assert history.columns["X"] == pytest.approx(expected, rel=1e-14)
    program = Program(STOCK, shocks)
    for name in program.names:
        assert program.compute(name, history)[1:] == pytest.approx(history.columns[name][1:], rel=1e-14)


def test_a_shock_can_override_an_equation_that_has_no_value():
    built = model(entries(X='equation = "sqrt(2002 - year)"'))
    assert run(built, shock("X", 2003, value=7.0)).columns["X"].tolist()[2:] == [0, 7, 7, 7]


def test_the_base_year_is_derived_again_from_changed_inputs():
    built = model(
        entries(X='equation = "k * Z"', Z="exogenous = true, value = 4", k='rule = "goal / Z"', goal="value = 2")
    )
    assert run(built, Z=8.0, goal=6.0).constants["k"] == 0.75


def test_base_year_rules_may_form_a_loop():
    built = model(entries(X='equation = "X[-1]", rule = "k + 3"', k='rule = "X / 2"'))
    assert run(built).columns["X"][0] == 6


@pytest.mark.parametrize(
    ("start", "more", "expected"),
    [
        ("", "", 0),
        ('start = { growth = "1.25", growing_units = ["u"] }', "", 2),
        ('start = { growth = "1.25", growing_units = ["u"] }', ', previous = "X - 3"', 3),
    ],
)
def test_the_year_before_the_base_year(start, more, expected):
    built = model(entries(X='equation = "X[-1]", value = 10' + more, rise='equation = "change(X)"'), HEADER + start)
    assert run(built).columns["rise"][0] == expected


def test_a_model_can_start_from_rest():
    built = model(entries(X='equation = "X[-1] + Z"', Z='equation = "2"'), HEADER + 'start.rest = "zero"')
    assert run(built).columns["X"].tolist() == [0, 2, 4, 6, 8, 10]


def test_ranges_and_events_give_their_years():
    block = entries(
        X='equation = "X[-1] - 1", value = 2, at_least = 0, hint = "It ran out."',
        k="value = 3, at_most = 1",
        noise='equation = "0.3 - 0.2 - 0.1", at_least = 0',
    )
    built = model(block, HEADER + 'events.Low = "X < -1"')
    history = run(built)
    assert [str(found) for found in excursions(built, history)] == [
        "k (about k) is above 1 in 2000, at 3 (u).",
        "X (about X) is negative in 2003, at -1 (u). It ran out.",
    ]
    assert events(built, history) == {"Low": [2004, 2005]}


def test_a_number_in_a_shock_s_formula_moves_without_compiling_again():
    def with_rise(rise):
        return define_cli.run(
            {"shock": [{"target": "carbon_tax", "from": 2030, "expression": f"{rise} * (year - 2029)"}]}
        )

    slow, fast = with_rise(2), with_rise(3.5)
    assert slow.scenario.program.single_years[0] is fast.scenario.program.single_years[0]
    assert [run.frame.loc[2039, "carbon_tax"] for run in (slow, fast)] == [20, 35]
