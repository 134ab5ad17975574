"""A loop is solved, at any scale, or comes back with no value. Each kind of failure known from other tools is here."""

import math

import numpy as np
import pytest

from define_cli.engine.compile.plan import shared_loop
from define_cli.engine.loops import newton, tearing
from tests.engine.support import system

METHODS = {"written out": {}, "tabled": {"_FEW_FEEDBACK": 0}, "thorough": {"CONDITION": 0}}


@pytest.fixture(autouse=True, params=METHODS)
def _every_method(request, monkeypatch):
    for name, setting in METHODS[request.param].items():
        monkeypatch.setattr(tearing, name, setting)
    shared_loop.cache_clear()
    yield
    shared_loop.cache_clear()


def solve(guess=0.0, **equations):
    """The solution on floats, after checking that arrays give it too, and whether the loop was singular."""
    compiled, singular = system(**equations), {}
    found = compiled.step(2000, [], [[guess] * len(equations)], singular)
    many = compiled.step_arrays(2000, [], [np.full((len(equations), 2), guess)], {})
    np.testing.assert_allclose([np.ravel(values)[-1] for values in many], found, rtol=1e-9, atol=1e-15)
    return list(found), any(singular.values())


def exactly(*values):
    return pytest.approx(list(values), rel=1e-12, abs=0), False


@pytest.mark.parametrize("scale", [1e-10, -1e-10, 1.0, -1.0, 1e10, -1e10, 1e100])
@pytest.mark.parametrize("guess", [0.0, -7.0, 1e10])
def test_any_sign_and_scale(scale, guess):
    assert solve(guess, y=f"c + {scale}", c="0.8 * y") == exactly(5 * scale, 4 * scale)


@pytest.mark.parametrize("scale", [1e-10, -1.0, 1e10, -1e10])
def test_any_sign_and_scale_when_not_linear(scale):
    assert solve(scale / 3, x=f"10 * {scale} - x * (x / {scale})^2") == exactly(2 * scale)


def test_rates_beside_trillions():
    assert solve(0.0, debt="1e12 + rate * debt", rate="0.1 + 8e-14 * debt") == exactly(1.25e12, 0.2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("4 - 3 * x", 1),
        ("2 - x", 1),
        ("3 * x + 4e10", -2e10),
        ("0.9999 * x + 1e-4", 1),
        ("10 - x^3", 2),
        ("1 - 1e10 * (x - 1) / sqrt(1 + (x - 1)^2)", 1),
        ("80 / (1 + exp(50 * (x - 40)))", 40),
    ],
)
def test_where_plain_iteration_diverges_or_crawls(text, expected):
    assert solve(x=text) == exactly(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1e20 / x", 1e10), ("x - log(x / 1e-12)", 1e-12), ("sqrt(x) + 6", 9), ("sqrt(-x - 50) - 106", -99)],
)
def test_a_zero_guess_that_has_no_value_or_no_slope(text, expected):
    assert solve(0.0, x=text) == exactly(expected)


def test_ratios_of_unknowns_that_all_start_at_zero():
    assert solve(0.0, y="c + 20", c="share * y", share="0.5 + 5 / y") == exactly(50, 30, 0.6)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("min(x + 1, 1e10)", 1e10),
        ("max(x - 1, -5)", -5),
        ("3 - 2 * abs(x - 1) - 4 * x", 1 / 3),
        ("max(2 - x, 1)", 1),
        ("where(x < 3, 5, 0.5 * x + 2)", 4),
        ("min(max(1000 * (1 - x) + 1, -10), 10)", 1),
    ],
)
def test_kinks_and_jumps(text, expected):
    assert solve(x=text) == exactly(expected)


@pytest.mark.parametrize(("guess", "expected"), [(0.0, 2), (30.0, 22)])
def test_of_two_regimes_last_years_is_kept(guess, expected):
    assert solve(guess, x="0.5 * x + 1 + 10 * (x > 10)") == exactly(expected)


@pytest.mark.parametrize(("guess", "expected"), [(-5.0, -2), (5.0, 3)])
def test_of_two_roots_last_years_is_kept(guess, expected):
    assert solve(guess, x="x^2 - 6") == exactly(expected)


def test_a_solution_of_zero_among_rounding_errors():
    assert solve(0.3, x="0.5 * log(1 + x)")[0] == pytest.approx([0], abs=1e-15)
    assert solve(0.3, gap="0.1 + 0.2 - 0.3 + 0.7 * echo", echo="0.3 * gap")[0] == pytest.approx([0, 0], abs=1e-15)


def test_large_terms_that_cancel_do_not_excuse_a_residual():
    [x, _], _ = solve(1e8, x="10 - (y - 1e8) * (y - 1e8) * (y - 1e8)", y="1e8 + x")
    assert x == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize(
    "text",
    ["x^2 + 1", "exp(x)", "x + exp(-x)", "x + 1 / (x - 0.3)", "abs(x) + 1", "sqrt(-1 - x * x)", "1e308 * x * x + 1"],
)
def test_no_solution_is_never_a_number(text):
    # The guess lies one rounding error from the pole at 0.3.
    assert math.isnan(solve(0.1 + 0.2, x=text)[0][0])


def test_a_jump_over_the_solution_is_not_one():
    [x], singular = solve(x="where(x > 0, -1e-20, 1e-20)")
    assert math.isnan(x) and not singular


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x"},
        {"x": "x + 1e-30"},
        {"y": "c + 20", "c": "y"},
        {"y": "c + 20", "c": "y - 20"},
        {"y": "c + 20", "c": "0.1 * y + 0.2 * y + 0.7 * y"},
        {"y": "1e10 * c / 3", "c": "3e-10 * y + 1"},
    ],
)
def test_singular_loops_are_called_so(equations):
    found, singular = solve(**equations)
    assert np.isnan(found).all() and singular


@pytest.mark.parametrize(
    ("form", "function"),
    [
        ("{}", lambda z: z),
        ("({0} + ({0})^3)", lambda z: z + z**3),
        ("min(max({}, -0.5), 0.7)", lambda z: z.clip(-0.5, 0.7)),
    ],
)
def test_random_systems_in_wildly_mixed_units(form, function):
    rng = np.random.default_rng(1)
    for size in [2, 3, 4, 5, 6] * 4:
        units = 10.0 ** rng.integers(-10, 11, size)
        answer = rng.normal(size=size) * (rng.random(size) < 0.7)
        root = rng.normal(size=(size, size))
        matrix = -root @ root.T  # makes the solution unique
        rest = answer - matrix @ function(answer)
        terms = [form.format(f"x{j} / {unit}") for j, unit in enumerate(units)]
        sums = [" + ".join(f"{a} * {term}" for a, term in zip(row, terms)) for row in matrix]
        compiled = system(**{f"x{i}": f"{units[i]} * ({sums[i]} + {rest[i]})" for i in range(size)})
        assert compiled.step(2000, [], [[0.0] * size], {}) / units == pytest.approx(answer, abs=1e-11)


@pytest.mark.parametrize("cells", [2_000_000, 12, 1])
@pytest.mark.parametrize("text", ["a * y + 1", "a * y + 1 / y"])
def test_members_are_solved_as_if_alone(monkeypatch, cells, text):
    monkeypatch.setattr(newton, "_JACOBIAN_CELLS", cells)
    compiled = system(x=text, y="x")
    members = [0.5, 1.0, -3.0, math.nan, 0.0, 0.9, -1e10]
    alone = [compiled.step(2000, [a], [[0.0, 0.0]], {}) for a in members]
    together = compiled.step_arrays(2000, [np.array(members)], [np.zeros(2)], {})
    np.testing.assert_allclose(np.transpose(together), alone, rtol=1e-12)
    assert np.isnan(together[0]).tolist() == [False, True, False, True, False, False, False]


def test_an_unused_input_may_have_no_value():
    compiled = system(x="where(1, 0.5 * x + 1, a)")
    assert compiled.step(2000, [math.nan], [[0.0]], {}) == (2.0,)
    assert compiled.step_arrays(2000, [np.array([math.nan, 1.0])], [np.zeros(1)], {})[0].tolist() == [2.0, 2.0]


def test_a_linear_loop_follows_its_inputs_and_the_year():
    plain, dated = system(x="x / 2 + a"), system(x="x / 2 + year")
    assert [plain.step(2000, [a], [[0.0]], {})[0] for a in (1.0, 1.0, 2.0)] == [2, 2, 4]
    assert [dated.step(year, [], [[0.0]], {})[0] for year in (2000, 2001)] == [4000, 4002]
