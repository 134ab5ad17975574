"""The exponential, the logarithm and powers, for all lanes at once.

The C library takes one number at a time, which would cost as much as all the rest of a model. So ordinary arguments go
through polynomials, and only the lanes with others (zeros, subnormals, infinities, negative bases, results near
overflow) get the C library's answer. A lane's result never depends on its neighbours. The exponential and the logarithm
are right to two units in the last place, and a power to 2e-14.
"""

import math
import sys
from collections.abc import Callable, Sequence

from define_cli.engine.compile.llvm.ir import REALS, ZERO, Function, reals, wholes

# log 2 in two parts. The first ends in 21 zero bits, so its product with any exponent is exact.
_LOG2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG2_LOW = 1.9082149292705877e-10
# Adding this rounds a number to a whole one, which then stands in the sum's last bits.
_ROUNDER = 1.5 * 2.0**52
_BITS_OF_ROUNDER = 0x4338000000000000
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD
_FRACTION_BITS = 52
_LARGEST_EXPONENT = 700.0  # exp stays a normal number up to here
_LARGEST_POWER = 40.0  # the logarithm's rounding error grows with the logarithm of the power


def elementary(caller: Function, name: str, *arguments: str) -> str:
    """Calls "exp", "log" or "pow", which is written into the module on first use."""
    own = f"vector_{name}"
    if own not in caller.module.functions:
        parameters = ("%x", "%y")[: len(arguments)]
        f = caller.module.function(own, [f"{REALS} {parameter}" for parameter in parameters], REALS)
        quick, unusual = ELEMENTARY[name](f, *parameters)
        f.return_when(f.value(f"xor i1 {f.in_any_lane(unusual)}, true"), f"{REALS} {quick}")
        f.do(f"ret {REALS} {f.select(unusual, f.intrinsic(name, *parameters), quick)}")
    return caller.call(own, *arguments)


# Each of the next three gives its values, and the lanes in which they must not be used.


def _quick_exp(f: Function, x: str) -> tuple[str, str]:
    return _exp(f, x), f.real("fcmp ogt", f.intrinsic("fabs", x), reals(_LARGEST_EXPONENT))


def _quick_log(f: Function, x: str) -> tuple[str, str]:
    return _log(f, x), _not_positive_and_normal(f, x)


def _quick_pow(f: Function, x: str, y: str) -> tuple[str, str]:
    exponent = f.real("fmul", y, _log(f, x))
    power = _exp(f, exponent)
    unusual = f.truth(
        "or", _not_positive_and_normal(f, x), f.real("fcmp ugt", f.intrinsic("fabs", exponent), reals(_LARGEST_POWER))
    )
    # 2^3 must be 8, and x^1 must be x, or a comparison could come out otherwise than in a single run.
    # So the library also decides where the result's last 27 bits are within 256 units of being all zero.
    last_bits = f.whole("and", f.whole("add", f.bits(power), wholes(256)), wholes(2**27 - 512))
    exact = f.truth("or", f.whole("icmp eq", last_bits, ZERO), f.real("fcmp oeq", y, reals(1.0)))
    return power, f.truth("or", unusual, exact)


ELEMENTARY: dict[str, Callable[..., tuple[str, str]]] = {"exp": _quick_exp, "log": _quick_log, "pow": _quick_pow}


def _not_positive_and_normal(f: Function, x: str) -> str:
    return f.truth("or", f.real("fcmp ult", x, reals(sys.float_info.min)), f.real("fcmp oeq", x, reals(math.inf)))


def _exp(f: Function, x: str) -> str:
    """With x = k log 2 + r and |r| < 0.35, exp x is 2^k times Taylor's series of exp r."""
    rounded = _fused(f, x, reals(1 / math.log(2)), reals(_ROUNDER))
    k = f.real("fsub", rounded, reals(_ROUNDER))
    r = _fused(f, k, reals(-_LOG2_LOW), _fused(f, k, reals(-_LOG2_HIGH), x))
    tail = _polynomial(f, r, [1 / math.factorial(n) for n in range(2, 14)])
    series = f.real("fadd", reals(1.0), _fused(f, f.real("fmul", r, r), tail, r))
    two_to_k = f.whole("shl", f.whole("add", f.bits(rounded), wholes(1023)), wholes(_FRACTION_BITS))
    return f.real("fmul", series, f.from_bits(two_to_k))


def _log(f: Function, x: str) -> str:
    """With x = 2^k (1 + d), 0.7 < 1 + d < 1.42 and s = d / (2 + d), log x is k log 2 + 2 (s + s^3/3 + s^5/5 + ...).

    2 s is written as d - s d, so that the leading term is exact.
    """
    shifted = f.whole("add", f.bits(x), wholes((1023 << _FRACTION_BITS) - _BITS_OF_SQRT_HALF))
    biased = f.whole("or", f.whole("lshr", shifted, wholes(_FRACTION_BITS)), wholes(_BITS_OF_ROUNDER))
    k = f.real("fsub", f.from_bits(biased), reals(_ROUNDER + 1023))
    fraction = f.whole("add", f.whole("and", shifted, wholes(2**_FRACTION_BITS - 1)), wholes(_BITS_OF_SQRT_HALF))
    d = f.real("fsub", f.from_bits(fraction), reals(1.0))
    s = f.real("fdiv", d, f.real("fadd", d, reals(2.0)))
    square = f.real("fmul", s, s)
    tail_less_d = _fused(
        f, square, _polynomial(f, square, [2 / n for n in range(3, 23, 2)]), f.value(f"fneg {REALS} {d}")
    )
    small = _fused(f, s, tail_less_d, f.real("fmul", k, reals(_LOG2_LOW)))
    return _fused(f, k, reals(_LOG2_HIGH), f.real("fadd", d, small))


def _fused(f: Function, a: str, b: str, c: str) -> str:
    """a b + c, which is one instruction on processors that have it."""
    return f.intrinsic("fmuladd", a, b, c)


def _polynomial(f: Function, x: str, coefficients: Sequence[float]) -> str:
    """By Estrin's scheme, which pairs terms so that few operations wait for each other. The constant comes first."""
    terms = [reals(coefficient) for coefficient in coefficients]
    while True:
        pairs = [_fused(f, high, x, low) for low, high in zip(terms[::2], terms[1::2])]
        terms = pairs + terms[2 * len(pairs) :]
        if len(terms) == 1:
            return terms[0]
        x = f.real("fmul", x, x)
