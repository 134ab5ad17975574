"""The exponential, the logarithm and powers for all lanes at once, with the digits of the C library.

Single runs call the C library, which takes one number at a time and would cost as much as all the rest of a model. So
polynomials give each result as a sum of two numbers, with about six more bits than one holds. The library's functions
are at most 0.52 units in the last place from the truth, so they round as that sum does, unless it lies nearly halfway
between two numbers (Ziv's rounding test). The library is called for those lanes, about one in thirty, and for unusual
arguments: zeros, subnormals, infinities, negative bases and results near overflow.
"""

import math
import sys
from collections.abc import Callable, Sequence
from typing import NamedTuple

from define_cli.engine.compile.llvm.ir import LANES, REALS, SLOT, Carried, Function, reals, wholes

# log 2 in two parts. The first ends in 21 zero bits, so its product with any exponent is exact.
_LOG2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LOG2_LOW = 1.9082149292705877e-10
# Adding this rounds a number to a whole one, which then stands in the sum's last bits.
_ROUNDER = 1.5 * 2.0**52
_BITS_OF_ROUNDER = 0x4338000000000000
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD
_FRACTION_BITS = 52
_LARGEST_EXPONENT = 700.0  # exp stays a normal number up to here
_LARGEST_POWER = 64.0  # the library's error in a power grows with the power's logarithm
_TAIL_ERROR = 4 * 2.0**-53  # the rounding error of a series' tail, relative to the tail
# How much further than half a unit in the last place the libraries of GNU and musl can be from the truth.
_EXP_EXCESS, _LOG_EXCESS = 0.012, 0.02
TOGETHER = 64 // LANES  # calls whose lanes fit in the bits of one whole number
*_COLUMNS, _UNSURE = (n * TOGETHER * SLOT for n in (1, 2, 3))  # offsets in a table of calls
TABLE = _UNSURE + SLOT


class _Estimate(NamedTuple):
    """A value that is within `error` of `high` + `low`."""

    high: str
    low: str
    error: str


def estimate(caller: Function, name: str, calls: Sequence[Sequence[str]], table: str) -> None:
    """Starts up to `TOGETHER` calls of one of `ELEMENTARY`, each a list of arguments, in a table of `TABLE` bytes.

    The table has a column for the results and one for each argument, and then a bit for each lane that is unsure.
    Calls that are made together are much quicker: none waits for another, and they share one visit to the library.
    """
    module, columns = caller.module, _COLUMNS[: len(calls[0])]
    if f"estimate_{name}" not in module.functions:
        _write_estimate(module.function(f"estimate_{name}", ["ptr %table", "i64 %count"]), name, columns)
        _write_settle(module.function(f"settle_{name}", ["ptr %table"]), name, columns)
    for row, arguments in enumerate(calls):
        for column, value in zip(columns, arguments):
            caller.store(value, table, column + row * SLOT)
    caller.do(f"call void @estimate_{name}(ptr {table}, i64 {len(calls)})")


def settle(caller: Function, name: str, count: int, table: str) -> list[str]:
    """The results of the calls that `estimate` started. The processor stalls less if other work comes between."""
    caller.do(f"call void @settle_{name}(ptr {table})")
    return [caller.load(table, row * SLOT) for row in range(count)]


def _write_estimate(f: Function, name: str, columns: Sequence[int]) -> None:
    all_unsure = Carried("i64", "0")
    with f.loop(0, "%count", carried=[all_unsure]) as n:
        row, bits = f.item("%table", n, SLOT), str(2**LANES - 1)
        if f.module.fused:  # the extra bits come from fused multiplication and addition
            value, unsure = ELEMENTARY[name](f, *(f.load(row, column) for column in columns))
            f.store(value, row)
            bits = f.lane_bits(unsure)
        all_unsure.value = f.index("or", all_unsure.value, f.index("shl", bits, f.index("mul", n, LANES)))
    f.store(all_unsure.value, "%table", _UNSURE, "i64")
    f.do("ret void")


def _write_settle(f: Function, name: str, columns: Sequence[int]) -> None:
    left = Carried("i64", f.load("%table", _UNSURE, "i64"))
    with f.loop(0, f.single_intrinsic("ctpop.i64", "i64", f"i64 {left.value}"), carried=[left]):
        lane = f.item("%table", f.single_intrinsic("cttz.i64", "i64", f"i64 {left.value}", "i1 true"))
        arguments = [f.load(lane, column, "double") for column in columns]
        value = f.single_intrinsic(f"{name}.f64", "double", *(f"double {argument}" for argument in arguments))
        if name == "pow":  # a square is a product, and the estimate of one is sure only where the two agree
            x, y = arguments
            is_square, square = f.value(f"fcmp oeq double {y}, 2.0"), f.value(f"fmul double {x}, {x}")
            value = f.value(f"select i1 {is_square}, double {square}, double {value}")
        f.store(value, lane, 0, "double")
        left.value = f.index("and", left.value, f.index("sub", left.value, 1))
    f.do("ret void")


# Each of the next three gives its values, and the lanes in which they must not be used.


def _quick_exp(f: Function, x: str) -> tuple[str, str]:
    series, two_to_k = _exp(f, x)
    value, unsure = _rounded(f, series, _EXP_EXCESS)
    return f.real("fmul", value, two_to_k), f.truth("or", unsure, _beyond(f, x, _LARGEST_EXPONENT))


def _quick_log(f: Function, x: str) -> tuple[str, str]:
    value, unsure = _rounded(f, _log(f, x), _LOG_EXCESS)
    return value, f.truth("or", unsure, _outside(f, x, sys.float_info.min))


def _quick_pow(f: Function, x: str, y: str) -> tuple[str, str]:
    log = _log(f, x)
    exponent = f.real("fmul", y, log.high)
    series, two_to_k = _exp(f, exponent, _fused(f, y, log.low, _fused(f, y, log.high, _minus(f, exponent))))
    error = _fused(f, f.real("fmul", f.intrinsic("fabs", y), log.error), series.high, series.error)
    value, unsure = _rounded(f, series._replace(error=error), _EXP_EXCESS)
    unusual = f.truth("or", _outside(f, x, sys.float_info.min), _beyond(f, exponent, _LARGEST_POWER))
    return f.real("fmul", value, two_to_k), f.truth("or", unsure, unusual)


ELEMENTARY: dict[str, Callable[..., tuple[str, str]]] = {"exp": _quick_exp, "log": _quick_log, "pow": _quick_pow}


def _rounded(f: Function, exact: _Estimate, excess: float) -> tuple[str, str]:
    """The nearest number, and the lanes in which the library could give its neighbour."""
    high, low, error = exact
    value = f.real("fadd", high, low)
    power_of_two = f.from_bits(f.whole("and", f.bits(value), wholes(2047 << _FRACTION_BITS)))
    margin = _fused(f, power_of_two, reals(excess * 2.0**-_FRACTION_BITS), error)
    above, below = (f.real("fadd", high, f.real(side, low, margin)) for side in ("fadd", "fsub"))
    return value, f.real("fcmp one", above, below)


def _beyond(f: Function, x: str, limit: float) -> str:
    return f.real("fcmp ugt", f.intrinsic("fabs", x), reals(limit))


def _outside(f: Function, x: str, least: float) -> str:
    return f.truth("or", f.real("fcmp ult", x, reals(least)), f.real("fcmp oeq", x, reals(math.inf)))


def _exp(f: Function, x: str, x_low: str | None = None) -> tuple[_Estimate, str]:
    """With x = k log 2 + r and |r| < 0.35, exp x is Taylor's series of exp r, times 2^k. Gives both factors."""
    rounded = _fused(f, x, reals(1 / math.log(2)), reals(_ROUNDER))
    k = f.real("fsub", rounded, reals(_ROUNDER))
    nearly_r = _fused(f, k, reals(-_LOG2_HIGH), x)
    r = _fused(f, k, reals(-_LOG2_LOW), nearly_r)
    r_low = _fused(f, k, reals(-_LOG2_LOW), f.real("fsub", nearly_r, r))
    r_low = f.real("fadd", r_low, x_low) if x_low else r_low
    # 1 + r + r^2 / 2, and what rounding takes from each of its two additions.
    linear, half = f.real("fadd", r, reals(1.0)), f.real("fmul", r, reals(0.5))
    high = _fused(f, half, r, linear)
    lost = f.real("fsub", r, f.real("fsub", linear, reals(1.0)))
    lost = f.real("fadd", lost, _fused(f, half, r, f.real("fsub", linear, high)))
    cube = f.real("fmul", f.real("fmul", r, r), r)
    tail_over_cube = _polynomial(f, r, [1 / math.factorial(n) for n in range(3, 15)])
    low = _fused(f, cube, tail_over_cube, _fused(f, r_low, _fused(f, cube, tail_over_cube, high), lost))
    error = f.real("fmul", f.intrinsic("fabs", cube), reals(_TAIL_ERROR / 6))
    two_to_k = f.whole("shl", f.whole("add", f.bits(rounded), wholes(1023)), wholes(_FRACTION_BITS))
    return _Estimate(high, low, error), f.from_bits(two_to_k)


def _log(f: Function, x: str) -> _Estimate:
    """With x = 2^k (1 + d), 0.7 < 1 + d < 1.42 and s = 2 d / (2 + d), log x is k log 2 + s + s^3/12 + s^5/80 + ..."""
    shifted = f.whole("add", f.bits(x), wholes((1023 << _FRACTION_BITS) - _BITS_OF_SQRT_HALF))
    biased = f.whole("or", f.whole("lshr", shifted, wholes(_FRACTION_BITS)), wholes(_BITS_OF_ROUNDER))
    k = f.real("fsub", f.from_bits(biased), reals(_ROUNDER + 1023))
    fraction = f.whole("add", f.whole("and", shifted, wholes(2**_FRACTION_BITS - 1)), wholes(_BITS_OF_SQRT_HALF))
    d = f.real("fsub", f.from_bits(fraction), reals(1.0))
    inverse = f.real("fdiv", reals(1.0), _fused(f, d, reals(0.5), reals(1.0)))
    s = f.real("fmul", d, inverse)
    s_low = f.real("fmul", _fused(f, s, f.real("fmul", d, reals(-0.5)), f.real("fsub", d, s)), inverse)
    square = f.real("fmul", s, s)
    cube = f.real("fmul", square, s)
    head = _fused(f, k, reals(_LOG2_HIGH), s)
    lost = f.real("fadd", _fused(f, k, reals(_LOG2_HIGH), _minus(f, head)), s)
    lost = _fused(f, k, reals(_LOG2_LOW), _fused(f, s_low, _fused(f, square, reals(0.25), reals(1.0)), lost))
    tail = _fused(f, cube, _polynomial(f, square, [2 / (n * 2**n) for n in range(3, 25, 2)]), lost)
    high = f.real("fadd", head, tail)
    error = f.real("fmul", f.intrinsic("fabs", cube), reals(_TAIL_ERROR / 12))
    return _Estimate(high, f.real("fsub", tail, f.real("fsub", high, head)), error)


def _minus(f: Function, x: str) -> str:
    return f.value(f"fneg {REALS} {x}")


def _fused(f: Function, a: str, b: str, c: str) -> str:
    """a b + c, rounded once."""
    return f.intrinsic("fma", a, b, c)


def _polynomial(f: Function, x: str, coefficients: Sequence[float]) -> str:
    """By Estrin's scheme, which pairs terms so that few operations wait for each other.

    The constant comes first among the coefficients. It is added last, so that it meets only one rounding.
    """
    constant, *terms = map(reals, coefficients)
    power = x
    while len(terms) > 1:
        pairs = [_fused(f, high, power, low) for low, high in zip(terms[::2], terms[1::2])]
        terms, power = pairs + terms[2 * len(pairs) :], f.real("fmul", power, power)
    return _fused(f, terms[0], x, constant)
