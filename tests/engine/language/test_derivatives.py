import numpy as np
import pytest

from define_cli.engine.language.derivatives import gradient, jumps, magnitude
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import Ref
from tests.engine.support import parse, value

UNKNOWNS = {Ref("x"), Ref("y")}


def at(expr, **names):
    return evaluate(expr, lambda ref: np.float64(names[ref.name]))


@pytest.mark.parametrize("point", [{"x": 0.7, "y": 1.9}, {"x": 2.3, "y": 0.4}])
@pytest.mark.parametrize(
    "text",
    [
        "3 * x - y + x * x * y",
        "(x + y) / (x - 2 * y)",
        "x^y + 2^x + (-y)^3",
        "exp(-x * y) + log(x + y) + sqrt(x / y)",
        "abs(x - y)",
        "min(x, y^2) + 3 * max(x, y, 1)",
        "where(x > 1, x * y, -y) + (x < y)",
    ],
)
def test_derivatives_match_differences(text, point):
    slopes = gradient(parse(text), UNKNOWNS)
    for name in point:
        up, down = (value(text, **{**point, name: point[name] + step}) for step in (1e-6, -1e-6))
        assert at(slopes.get(Ref(name), 0.0), **point) == pytest.approx((up - down) / 2e-6, rel=1e-7, abs=1e-9)


def test_lags_and_other_names_are_constants():
    assert gradient(parse("x[-1] * a + 2 * y"), UNKNOWNS) == {Ref("y"): 2.0}


def test_jumps_are_tests_that_read_an_unknown():
    assert jumps(parse("1 + where(x, 1, 2)"), UNKNOWNS)
    assert jumps(parse("2 * (x + 1 > a)"), UNKNOWNS)
    assert not jumps(parse("where(x[-1] > a, x, y)"), UNKNOWNS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("x - y", 2e8), ("-3 * (x - y)", 6e8), ("x / y", 1), ("(x - y) * (x - y)", 4e8), ("min(x - y, 1e20)", 2e8)],
)
def test_magnitude_is_the_scale_of_rounding_error(text, expected):
    assert at(magnitude(parse(text)), x=1e8, y=1e8 + 1) == pytest.approx(expected)
