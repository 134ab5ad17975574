"""Neither the ranges nor the scale of the objective may decide the answer."""

from statistics import NormalDist

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import define_cli

# For an optimum at a = {a} and b = {b}: an objective whose least value is zero, and the constraints.
SHAPES = [
    ("(a - {a})^2 + 3 * (b - {b})^2", []),
    ("max(abs(a - {a}), 2 * abs(b - {b}))", []),
    ("5 * abs(a - {a} - b + {b}) + abs(a - {a} + b - {b})", []),
    ("abs(a - {a}) + where(b >= {b}, b - {b}, 4 + {b} - b)", []),
    ("(a / {a})^2 + (b / {b})^2 - 2", ["a / {a} + b / {b} >= 2"]),
    ("(a / {a})^2 + (b / {b})^2 - 2", ["a / {a} + b / {b} == 2"]),
]
RISING = ["{}", "exp(min(3 * ({}), 700)) + ({})", "1e-150 * ({})", "1e150 * ({})", "(1 + ({}))^5", "log(3 + ({}))"]


@pytest.fixture
def scenario(toy):
    return toy("[uncertainty]\ne = { normal = [0, 1] }", a=0.5, b=0.5, e=0.0, Y="3 * a + 2 * b", Z="a + e", W="Z + b")


@settings(max_examples=12, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    shape=st.sampled_from(SHAPES),
    rising=st.sampled_from(RISING),
    best=st.fixed_dictionaries({"a": st.floats(0.5, 8), "b": st.floats(0.5, 8)}),
    decades=st.lists(st.integers(0, 12), min_size=4, max_size=4),
    seed=st.integers(0, 99),
)
def test_wider_ranges_and_a_rising_function_of_the_objective_leave_the_answer(
    scenario, shape, rising, best, decades, seed
):
    objective, constraints = shape[0].format(**best), [test.format(**best) for test in shape[1]]
    wide = {name: (1 - 10 ** decades[n], 10 ** (1 + decades[2 + n])) for n, name in enumerate(best)}
    found = define_cli.optimize(scenario, wide, rising.replace("{}", objective), subject_to=constraints, seed=seed)
    assert (found.status, found.settings) == ("found", pytest.approx(best, rel=1e-4))
    assert [lever.at_bound for lever in found.levers.values()] == [None, None]


@pytest.mark.parametrize(
    ("high", "objective", "best"),
    [
        (50, "exp((a - 1)^2 / 10) + exp((b - 1)^2 / 10)", [1, 1]),
        (1e6, "(a - 3)^2 + (b - 0.02)^2", [3, 0.02]),
        (1e9, "1 - exp(-(a - 3)^2 - (b - 2)^2)", [3, 2]),
        (1e300, "abs(a - 3) + abs(b - 2)", [3, 2]),
        (1e6, "1e10 * (a - 3)^2 + (b - 2)^2", [3, 2]),
        (1e6, "100 * (b - a^2)^2 + (1 - a)^2", [1, 1]),
    ],
)
def test_steep_objectives_and_wide_ranges(scenario, high, objective, best):
    found = define_cli.optimize(scenario, {"a": (0, high), "b": (0, high)}, objective)
    assert (list(found.settings.values()), found.warnings) == (pytest.approx(best, rel=1e-5), [])


def test_a_steep_cost_of_a_shipped_scenario():
    ranges, cost = {"tax": (50, 1000), "invest": (1, 8)}, "exp(tax / 20) + exp(invest)"
    found = define_cli.optimize("cheapest_mix", ranges, cost, subject_to="TEMP@2100 <= 2.2")
    assert (found.objectives[0].value, found.constraints[0].value) == pytest.approx((269.8048, 2.2), rel=1e-6)


@pytest.mark.parametrize("span", [(0, 1e6), (-1e9, 1e9)])
def test_a_wide_range_under_uncertainty(scenario, span):
    options = {"subject_to": "prob(W@2030 > 3) >= 0.9", "n": 300, "jobs": 1}
    narrow, wide = (
        define_cli.optimize(scenario, {"a": one, "b": one}, "a^2 + 2 * b^2", **options) for one in ((0, 9), span)
    )
    assert wide.objectives[0].value <= 1.02 * narrow.objectives[0].value
    assert (wide.constraints[0].binding, wide.warnings) == (True, [])


@pytest.mark.parametrize(
    ("tests", "binding"),
    [
        (["a + b == 7", "a <= 4"], [True, True]),
        (["a + b - 7 == 0 and a <= 4"], [True]),
        (["a + b <= 7", "a + b >= 7", "a <= 4"], [True, False, True]),
        (["7 >= a + b", "(a + b) / 2 - 3.5 >= 0", "a <= 4"], [True, False, True]),
        (["a^2 + b^2 == 25", "a - b == 1"], [True, True]),
        (["a == 1 or a == 4", "b <= 3"], [True, True]),
    ],
)
def test_equalities(scenario, tests, binding):
    found = define_cli.optimize(scenario, {"a": (0, 10), "b": (0, 10)}, maximize="Y@2030", subject_to=tests)
    assert (found.status, found.settings, found.warnings) == ("found", pytest.approx({"a": 4, "b": 3}, abs=1e-7), [])
    assert [test.binding for test in found.constraints] == binding


@pytest.mark.parametrize(
    "tests", [["a + b >= 0.7", "a <= 0.4", "b <= 0.3"], ["Y@2030 <= 1.8", "(3 * a + 2 * b)^2 >= 3.24", "a <= 0.4"]]
)
def test_limits_that_leave_no_room_are_met(scenario, tests):
    found = define_cli.optimize(scenario, {"a": (0, 10), "b": (0, 10)}, maximize="a", subject_to=tests)
    assert (found.status, found.settings) == ("found", pytest.approx({"a": 0.4, "b": 0.3}, abs=1e-6))


def test_a_setting_that_meets_two_opposed_limits_by_chance_is_not_the_answer(scenario):
    tests = ["exp(a + b) <= exp(3)", "a + b >= 3"]
    found = define_cli.optimize(scenario, {"a": (0, 1e4), "b": (0, 1e4)}, "a^2 + 2 * b^2", subject_to=tests)
    assert found.settings == pytest.approx({"a": 2, "b": 1}, rel=1e-5)


@pytest.mark.parametrize("test", ["a == -1e-6", "where(a < 3, 0, 1e9) == 5", "1e9 + a == 999999999.9", "a^9 + 1 == 0"])
def test_an_equality_that_cannot_hold_is_not_met(scenario, test):
    assert define_cli.optimize(scenario, {"a": (0, 1e6)}, "a", subject_to=test).status == "infeasible"


def test_an_equality_beside_a_probability(scenario):
    tests = ["prob(Z@2030 > 0) >= 0.9", "a + b == 7"]
    found = define_cli.optimize(scenario, {"a": (0, 9), "b": (0, 9)}, maximize="b", subject_to=tests, n=300, jobs=1)
    assert sum(found.settings.values()) == pytest.approx(7, rel=1e-12)
    assert 0.9 < NormalDist().cdf(found.settings["a"]) < 0.94


@pytest.mark.parametrize(
    "test", ["prob(Z@2030 > 0) >= 0.999", "100 * prob(Z@2030 < 0) <= 0.1", "quantile(Z@2030, 0.001) >= 0"]
)
def test_a_rare_event_gets_the_draws_that_it_needs(scenario, test):
    found = define_cli.optimize(scenario, {"a": (-1, 8)}, "a", subject_to=test, n=20, jobs=1)
    assert 0.999 < NormalDist().cdf(found.settings["a"]) < 0.99999
    assert (found.sampling.members, "raised to 1,000" in found.warnings[0]) == (1000, True)


@pytest.mark.parametrize("test", ["prob(Z@2030 > 0) >= 0.999 + 0 * a", "expected(where(Z@2030 < 0, 1, 0)) <= 0.001"])
def test_that_every_member_passes_is_not_taken_for_proof(scenario, test):
    found = define_cli.optimize(scenario, {"a": (-1, 8)}, "a", subject_to=test, n=20, jobs=1)
    assert "narrowly-met" in [one.code for one in found.diagnostics]


def test_no_number_of_draws_shows_certainty(scenario):
    found = define_cli.optimize(scenario, {"a": (0, 9)}, "a", subject_to="prob(Z@2030 > 0) >= 1", n=20, jobs=1)
    assert "about one in 100 may still fail" in found.warnings[0]
