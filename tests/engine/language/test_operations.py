"""One run on floats, many on arrays, and the checks' own evaluator must give the same numbers."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from define_cli.engine.language.expr import show
from tests.engine.support import parse, system, value


def three_ways(text, **names):
    compiled = system(x=text)
    constants = [float(names[name]) for name in compiled.constants]
    [on_floats] = compiled.step(2000, constants, [], {})
    [on_arrays] = compiled.step_arrays(2000, [np.array([c, 1.0]) for c in constants], [], {})
    assert type(on_floats) is float
    return [on_floats, np.ravel(on_arrays)[0], value(text, **names)]


@pytest.mark.parametrize(
    ("text", "a", "expected"),
    [
        ("1 / (1 + exp(a))", 1000, 0),
        ("exp(a)", 1000, math.inf),
        ("a^a", 1000, math.inf),
        ("a * a", 1e200, math.inf),
        ("1 / a", 0, math.inf),
        ("a / a", 0, math.nan),
        ("a^-1", 0, math.inf),
        ("a^0.5", -1, math.nan),
        ("log(a)", 0, -math.inf),
        ("log(a)", -1, math.nan),
        ("sqrt(a)", -1, math.nan),
        ("min(1 / a, 5)", 0, 5),
        ("where(a > 0, log(a), 7)", -1, 7),
        ("where(a == 0, 7, 1 / a)", 0, 7),
        # No operation may turn a missing value into a number.
        ("min(sqrt(a), 5)", -1, math.nan),
        ("max(5, sqrt(a))", -1, math.nan),
        ("sqrt(a) > 0", -1, math.nan),
        ("sqrt(a) != 0", -1, math.nan),
        ("where(sqrt(a), 1, 2)", -1, math.nan),
        ("where(a * a - a * a > 0, 1, 2)", 1e200, math.nan),
        ("max(a * a - a * a, 5)", 1e200, math.nan),
    ],
)
def test_edge_cases(text, a, expected):
    np.testing.assert_array_equal(three_ways(text, a=a), [expected] * 3)


EXACT = ["({} + {})", "({} - {})", "({} * {})", "({} / {})", "(-{})", "abs({})", "sqrt({})", "min({}, {})"]
EXACT += ["max({}, {})", "({} < {})", "({} == {})", "({} or {})", "where({}, {}, {})", "exp({})", "log({})"]
NUMBERS = st.sampled_from([0.0, 1.0, -1.0, 0.5, -2.5, 3.0, 1000.0, -1000.0, 1e200, -1e200, 1e-200])


def applied(forms, parts):
    return st.builds(str.format, st.sampled_from(forms), parts, parts, parts)


FORMULAS = st.recursive(st.sampled_from(["a", "b", "0", "2"]), lambda parts: applied(EXACT, parts), max_leaves=12)


@settings(max_examples=300)
@given(applied(["{}", "exp({})", "log({})", "abs({})^{}", "a^{}"], FORMULAS), NUMBERS, NUMBERS)
def test_any_formula(text, a, b):
    first, *others = three_ways(text, a=a, b=b)
    np.testing.assert_array_equal([*others, value(show(parse(text)), a=a, b=b)], [first] * 3)
