"""Solving for the feedback variables settles the easy cases alone, and answers as the full solver does."""

import numpy as np
import pytest

from define_cli.engine.loops import factorising, newton, tearing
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
    return [loop.names[n] for n in tearing.tear(loop).feedback]


def test_few_feedback_variables_are_chosen():
    assert feedback(**RING) == ["x0"]
    assert feedback(a="y / 4", b="y / 5", c="y / 6", y="a + b + c") == ["y"]
    assert feedback(a="a / 2 + y", y="a / 4 + b", b="b / 3 + y / 9") == ["a", "b"]


def test_a_ring_in_which_each_reads_the_next_two_has_two_feedback_variables():
    assert len(feedback(**{f"x{n}": f"0.3 * x{(n + 1) % 40} + 0.2 * x{(n + 2) % 40}" for n in range(40)})) == 2


def dense(size, seed, form="{}"):
    """Equations that each read all the others, with links too strong for plain iteration, and their weights."""
    weights = np.random.default_rng(seed).uniform(-0.9, 0.9, (size, size)).round(2) * (1 - np.eye(size))
    sides = (" + ".join(f"{w} * {form.format(f'x{j}')}" for j, w in enumerate(row) if w) for row in weights)
    return {f"x{n}": f"a + {side}" for n, side in enumerate(sides)}, weights


@pytest.mark.parametrize("size", [8, 12, 30])
def test_strong_links_are_not_taken_for_a_singular_loop(size, left_over):
    (equations, weights), a = dense(size, 0), np.array([1.0, 2.0])
    values = system(**equations).step_arrays(2000, [a], [np.ones(size)], {})
    np.testing.assert_allclose(values, np.linalg.solve(np.eye(size) - weights, np.tile(a, (size, 1))), rtol=1e-10)
    assert left_over == []


@pytest.mark.parametrize("size", [3, 10, 30])
@pytest.mark.parametrize("constant", [0.0, 1.0])
def test_a_singular_loop_of_any_size_has_no_solution(size, constant):
    shares = np.random.default_rng(size).dirichlet(np.ones(size), size).T  # all that is made is used up
    sides = (" + ".join(f"{share} * x{j}" for j, share in enumerate(row)) for row in shares)
    singular = {}
    values = system(**{f"x{n}": f"a + {side}" for n, side in enumerate(sides)}).step(
        2000, [constant], [[1.0] * size], singular
    )
    assert np.isnan(values).all() and list(singular.values()) == [True]


def test_members_are_factorised_in_batches_with_the_same_digits(monkeypatch):
    compiled, a = system(**dense(20, 1, "a * {}")[0]), np.linspace(0.9, 1.1, 7)
    together = compiled.step_arrays(2000, [a], [np.ones(20)], {})
    monkeypatch.setattr(factorising, "_VALUES", 3 * 2 * 20 * 20)
    np.testing.assert_array_equal(compiled.step_arrays(2000, [a], [np.ones(20)], {}), together)
    assert compiled.step(2000, [0.9], [[1.0] * 20], {}) == tuple(row[0] for row in together)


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
            patch.setattr(tearing, "CONDITION", 0)
            thorough = system(**equations).step_arrays(2000, [a], [start], {})
        np.testing.assert_allclose(quick, thorough, rtol=1e-10, atol=1e-12)
    assert by_tearing > 500
