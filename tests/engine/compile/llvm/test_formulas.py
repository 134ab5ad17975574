"""Machine code must give NumPy's values, whatever the formula, the numbers, the processor and the optimisation."""

import itertools
import math
import platform
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from define_cli.engine.compile.llvm import native
from define_cli.engine.language.evaluate import evaluate
from tests.engine.support import in_machine_code, parse

pytestmark = pytest.mark.skipif(not native.available(), reason="there is no compiled back end here")

SMALLEST = sys.float_info.min
SIZES = [0, 5e-324, SMALLEST / 3, SMALLEST, 1e-200, 0.5, 1 - 2**-53, 1, 1 + 2**-52, 2, 2.5, 3, 40.5, 699.9, 709.7, 745]
SIZES += [1e200, sys.float_info.max, math.inf]
AWKWARD = [math.nan, *(sign * float(size) for size in SIZES for sign in (1, -1))]
PAIRS = np.array(list(itertools.product(AWKWARD, repeat=2))).T


def compiled(text, *numbers, **options):
    return in_machine_code(parse(text), *numbers, **options)


def on_numpy(text, a, b=1.0):
    return np.broadcast_to(evaluate(parse(text), lambda ref: np.asarray(a if ref.name == "a" else b)), len(a))


# Between 0 and -0, NumPy's min and max choose as the processor does, so 0 is added to them, which makes both 0.
EXACT = ["({} + {})", "({} - {})", "({} - {} + {})", "({} * {})", "({} / {})", "(-{})", "abs({})", "sqrt({})"]
EXACT += ["(min({}, {}) + 1e-9 * 0)", "(max({}, {}) + 1e-9 * 0)", "({} or {})", "({} and {})", "where({}, {}, {})"]
EXACT += [f"({{}} {sign} {{}})" for sign in ("<", "<=", ">", ">=", "==", "!=")] + ["where({} < a, {}, {})"]
EXACT += ["exp({})", "log({})", "({}^{})", "(a^{})", "({}^b)"]


def applied(forms, parts):
    return st.builds(str.format, st.sampled_from(forms), parts, parts, parts)


FORMULAS = st.recursive(
    st.sampled_from(["a", "b", "0", "2", "0.1"]), lambda parts: applied(EXACT, parts), max_leaves=12
)


@settings(max_examples=150)
@given(applied(EXACT, FORMULAS), st.booleans())
def test_arithmetic_has_numpys_digits(text, optimised):
    np.testing.assert_array_equal(compiled(text, *PAIRS, optimised), on_numpy(text, *PAIRS))


@pytest.mark.parametrize("text", ["exp(a)", "log(a)", "a^b", "a^2", "a^3", "a^-1", "2^b"])
def test_infinities_zeros_subnormals_and_negative_bases(text):
    found, wanted = compiled(text, *PAIRS), on_numpy(text, *PAIRS)
    np.testing.assert_array_equal(found, wanted)
    assert (np.signbit(found) == np.signbit(wanted))[~np.isnan(wanted)].all()


def ordinary_numbers():
    rng = np.random.default_rng(0)
    spread = np.concatenate([rng.uniform(-720, 709, 50_000), rng.normal(0, 2, 50_000), rng.normal(0, 1e-9, 1000)])
    return spread, np.exp(spread), rng.uniform(-50, 50, len(spread)) / np.maximum(np.abs(spread), 1)


@pytest.mark.parametrize("back_end", [compiled, on_numpy])
def test_every_digit_is_that_of_a_single_run(back_end):
    spread, positive, exponents = ordinary_numbers()
    assert back_end("exp(a)", spread).tolist() == list(map(math.exp, spread))
    assert back_end("log(a)", positive).tolist() == list(map(math.log, positive))
    assert back_end("a^b", positive, exponents).tolist() == list(map(math.pow, positive, exponents))
    assert (back_end("a^b", spread**4, np.full(len(spread), 2.0)) == spread**4 * spread**4).all()
    assert back_end("a^b", np.array([10.0]), np.array([-2.0])) == [0.01]


def test_powers_that_are_exact_stay_exact():
    bases, exponents = np.array(list(itertools.product(range(1, 28), range(6))), dtype=float).T
    assert (compiled("a^b", bases, exponents) == bases**exponents).all()
    assert (compiled("a^b", bases**2, 0.5) == bases).all()
    assert (compiled("a^b", bases / 7, 1.0) == bases / 7).all()


def test_a_digit_depends_neither_on_optimisation_nor_on_the_other_lanes():
    _, positive, exponents = ordinary_numbers()
    text = "exp(b) * log(a) + a^b"
    plain = compiled(text, positive, exponents)
    np.testing.assert_array_equal(compiled(text, positive, exponents, optimised=False), plain)
    positive[::3] = -1.0
    np.testing.assert_array_equal(compiled(text, positive, exponents)[1::3], plain[1::3])


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it needs an x86 processor")
@pytest.mark.parametrize("text", ["exp(a)", "log(a)", "a^b", "where(a < b, max(a, 1), a * b + 1)"])
def test_a_processor_with_two_lanes_and_no_fused_arithmetic(text):
    oldest = native.host()._replace(name="x86-64", features="")
    for numbers in PAIRS, ordinary_numbers()[1:]:
        found = compiled(text, *numbers, processor=oldest)
        np.testing.assert_array_equal(found, on_numpy(text, *numbers))
