"""Solving for the feedback variables settles the easy cases alone, and answers as the full solver does."""

import numpy as np
import pytest

from define_cli.engine.loops import newton, tearing
from tests.engine.support import system, value

RING = {f"x{n}": f"0.3 * x{(n + 1) % 50}^0.9 + a" for n in range(50)}


@pytest.fixture
def left_over(monkeypatch):
    """The number of members in each call of the full solver."""
    counts, solve = [], newton.solve

    def counted(loop, year, inputs, guess):
        counts.append(max(np.size(item) for item in (*inputs, *guess)))
        return solve(loop, year, inputs, guess)

    monkeypatch.setattr(newton, "solve", counted)
    return counts


def feedback(**equations):
    [loop] = system(**equations).steps_in(2000)
    torn = tearing.tear(loop)
    return torn and [loop.names[n] for n in torn.feedback]


def test_few_feedback_variables_are_chosen():
    assert feedback(**RING) == ["x0"]
    assert feedback(a="y / 4", b="y / 5", c="y / 6", y="a + b + c") == ["y"]
    assert feedback(a="a / 2 + y", y="a / 4 + b", b="b / 3 + y / 9") == ["a", "b"]


def test_a_dense_loop_is_not_torn():
    names = [f"x{n}" for n in range(tearing.MOST_FEEDBACK + 1)]
    assert feedback(**dict.fromkeys(names, f"0.01 * ({' + '.join(names)})")) is None


def test_a_long_ring_needs_no_jacobian(left_over):
    a = np.linspace(0.9, 1.1, 7)
    values = np.array(system(**RING).step_arrays(2000, [a], [np.ones(50)], {}))
    np.testing.assert_allclose(values, 0.3 * np.roll(values, -1, axis=0) ** 0.9 + a, rtol=1e-15)
    assert left_over == []


def test_only_the_hard_members_go_to_the_full_solver_and_none_depends_on_the_others(left_over):
    compiled, a = system(x="a - y^3", y="x"), np.array([2.0, 2.1, 1e6, np.nan, 1.9])
    x, _ = compiled.step_arrays(2000, [a], [np.ones(2)], {})
    assert left_over == [2]
    np.testing.assert_allclose(x + x**3, a, rtol=1e-14)
    alone = [compiled.step_arrays(2000, [np.full(2, one)], [np.ones(2)], {})[0][0] for one in a]
    np.testing.assert_array_equal(x, alone)


def test_a_guess_that_is_no_feedback_variable_still_chooses_the_branch():
    assert feedback(x="y^2 / 2", y="x") == ["x"]
    assert system(x="y^2 / 2", y="x").step(2000, [], [[0.0, 2.1]], {}) == pytest.approx((2, 2))


def test_a_value_that_nothing_feeds_back_must_be_finite_too():
    assert np.isnan(system(x="where(1, 2, y)", y="log(-1 - x * x)").step_arrays(2000, [], [np.ones(2)], {})).all()


FORMS = ["{}", "{}^2", "exp({} / 3)", "max({}, 0.8)", "1 / (1 + {}^2)", "abs({})"]


def test_both_methods_reach_the_same_root_of_random_loops(monkeypatch, left_over):
    rng = np.random.default_rng(2)
    by_tearing = 0
    for size in [2, 3, 5, 8] * 10:
        # `start` is a root at a = 1, as last year's values are of last year's equations.
        start, equations = rng.normal(size=size), {}
        for n in range(size):
            read = {(n + 1) % size, int(rng.integers(size))}
            terms = [f"{rng.normal(scale=0.4)} * ({rng.choice(FORMS).format(f'x{j}')})" for j in read]
            rest = start[n] - value(" + ".join(terms), **{f"x{j}": start[j] for j in read})
            equations[f"x{n}"] = " + ".join([*terms, f"{rest} * a"])
        a = rng.uniform(0.8, 1.2, 20)
        left_over.clear()
        quick = system(**equations).step_arrays(2000, [a], [start], {})
        by_tearing += len(a) - sum(left_over)
        with monkeypatch.context() as patch:
            patch.setattr(tearing, "MOST_FEEDBACK", 0)
            thorough = system(**equations).step_arrays(2000, [a], [start], {})
        np.testing.assert_allclose(quick, thorough, rtol=1e-10, atol=1e-12)
    assert by_tearing > 500
