"""Every row of the table of operations, on every back end, with its derivative."""

import itertools
import math

import numpy as np
import pytest

from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.system import System
from define_cli.engine.language.derivatives import gradient, jumps, magnitude
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import Ref, op
from define_cli.engine.language.operations import OPERATIONS
from tests.engine.support import in_machine_code, parse

# A formula for each row, and its value at a = 4 and b = 3.
CASES = {
    "add": ("a + b + a", 11),
    "neg": ("-a", -4),
    "mul": ("a * b", 12),
    "div": ("b / a", 0.75),
    "pow": ("a^b", 64),
    "abs": ("abs(b - a)", 1),
    "exp": ("exp(a - b)", math.e),
    "log": ("log(a)", 1.3862943611198906),
    "sqrt": ("sqrt(a)", 2),
    "where": ("where(a > b, a * a, b)", 16),
    "min": ("min(a, b)", 3),
    "max": ("max(a, b)", 4),
    "lt": ("a < b", 0),
    "le": ("a <= b", 0),
    "gt": ("a > b", 1),
    "ge": ("a >= b", 1),
    "eq": ("a == b", 0),
    "ne": ("a != b", 1),
}
UNKNOWNS = [Ref("a"), Ref("b")]
AWKWARD = np.array(
    list(itertools.product([0, 1, -1, 0.3, -2.5, 800, 1e300, math.inf, -math.inf, math.nan], repeat=2))
).T


def walked(expr, a, b):
    return np.broadcast_to(evaluate(expr, lambda ref: {"a": a, "b": b}[ref.name]), a.shape)


def on_floats(expr, a, b):
    system = System({"x": expr}, ["x"])
    pairs = ({"a": float(x), "b": float(y)} for x, y in zip(a, b))
    return np.array([system.step(2000, [pair[name] for name in system.constants], [], {})[0] for pair in pairs])


def on_arrays(expr, a, b):
    system = System({"x": expr}, ["x"])
    [values] = system.step_arrays(2000, [{"a": a, "b": b}[name] for name in system.constants], [], {})
    return np.broadcast_to(values, a.shape)


BACK_ENDS = [walked, on_floats, on_arrays, *[in_machine_code] * native.available()]
every_row = pytest.mark.parametrize("kind", OPERATIONS)
every_back_end = pytest.mark.parametrize("back_end", BACK_ENDS)


@every_row
@every_back_end
def test_value(kind, back_end):
    text, expected = CASES[kind]
    expr = parse(text)
    assert expr.kind == kind
    assert back_end(expr, np.array([4.0]), np.array([3.0])) == pytest.approx([expected], rel=1e-15)
    np.testing.assert_array_equal(back_end(expr, *AWKWARD), on_floats(expr, *AWKWARD))


@every_row
@every_back_end
def test_derivative(kind, back_end):
    expr, point = parse(CASES[kind][0]), np.array([[4.0, 0.7], [3.0, 1.9]])
    for unknown, step in zip(UNKNOWNS, 1e-6 * np.eye(2)[:, :, None]):
        difference = (walked(expr, *point + step) - walked(expr, *point - step)) / 2e-6
        slope = back_end(gradient(expr, UNKNOWNS).get(unknown, 0.0), *point)
        np.testing.assert_allclose(slope, difference, rtol=1e-7, atol=1e-9)


@every_row
def test_magnitude_is_no_less_than_the_value(kind):
    expr, point = parse(CASES[kind][0].replace("a ", "(a + 9 - 9) ")), np.array([[4.0, 0.7], [3.0, 1.9]])
    assert (walked(magnitude(expr), *point) >= np.abs(walked(expr, *point))).all()


@every_row
def test_what_a_row_carries_is_finite_if_its_result_is(kind):
    expr = parse(CASES[kind][0])
    finite = np.isfinite(walked(expr, *AWKWARD))
    assert finite.any()
    for arg in expr.args[OPERATIONS[kind].carries]:
        assert np.isfinite(walked(arg, *AWKWARD)[finite]).all()


def test_an_operation_without_a_row_raises_everywhere():
    expr, ones = op("hypot", *UNKNOWNS), np.ones(1)
    uses = [lambda back_end=back_end: back_end(expr, ones, ones) for back_end in BACK_ENDS]
    for use in *uses, lambda: gradient(expr, UNKNOWNS), lambda: magnitude(expr), lambda: jumps(expr, UNKNOWNS):
        with pytest.raises((KeyError, NameError), match="hypot"):
            use()
