"""Writes IR that counts rows of values against each row's sorted edges, for quantiles.

The edges stand in a few dense groups, one around each quantile, so most values fall in a gap between two groups. A
first pass counts those with vector comparisons, and sets the others aside. Only these are placed among the edges, by a
search that compares a value with eight edges at a time. It has no branch, so many searches overlap.
`quantiles.count_sorted` defines what comes out.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

from define_cli.engine.compile.llvm.ir import (
    LANES,
    REALS,
    TRUTHS,
    WHOLES,
    ZERO,
    Carried,
    Function,
    Module,
    reals,
)

_ARGUMENTS = (
    "ptr %values",
    "i64 %stride",  # the bytes from one row of values to the next
    "i64 %rows",
    "i64 %count",  # the values in a row, a multiple of LANES
    "ptr %edges",
    "ptr %between",  # i32, like the edges: the values above the edge before, and at most this one
    "ptr %equal",  # i32: those of them that equal it
    "ptr %totals",  # four doubles for each row: the values that are not NaN, their sum, the lowest and the highest
    "ptr %aside",  # room for a row of values, and for LANES more
)
_READ_AHEAD = 2048  # bytes
_FAN = 8  # the keys that a search compares at a time
_KEYS = f"<{_FAN} x double>"


@lru_cache(maxsize=8)
def write_counting(edges: int, groups: int) -> str:
    """Write the function that adds to `between`, `equal` and `totals`. A row needs 8 edges or more, in equal groups."""
    module = Module()
    f = module.function("main", _ARGUMENTS)
    with f.loop(0, "%rows") as row:
        own_edges = f.item("%edges", row, 8 * edges)
        between, equal = f.item("%between", row, 4 * edges), f.item("%equal", row, 4 * edges)
        set_aside = _sift(f, row, own_edges, between, range(0, edges, edges // groups))
        set_aside, weight = _one_for_all(f, row, set_aside)
        index = _index(f, own_edges, edges)
        with f.loop(0, set_aside) as n:
            value = f.load(f.item("%aside", n), 0, "double")
            place = _place(f, value, index, own_edges, edges)
            is_equal = f.value(f"fcmp oeq double {f.load(f.item(own_edges, place), 0, 'double')}, {value}")
            _add(f, f.item(between, place, 4), weight)
            with f.when(is_equal):  # rare, but for rows with many ties
                _add(f, f.item(equal, place, 4), weight)
    f.do("ret void")
    return module.text()


def _sift(f: Function, row: str, edges: str, between: str, starts: range) -> str:
    """Counts the values in the gap below each group, and adds to the totals. Gives the number set aside."""
    firsts = [f.in_every_lane(f.load(edges, 8 * start, "double")) for start in starts]
    lasts = [f.in_every_lane(f.load(edges, 8 * (start + starts.step - 1), "double")) for start in starts]
    values = f.item("%values", row, "%stride")
    in_gaps = [Carried(WHOLES, ZERO) for _ in starts]
    known, total = Carried(REALS, ZERO), Carried(REALS, ZERO)
    lowest, highest = Carried(REALS, reals(math.inf)), Carried(REALS, reals(-math.inf))
    set_aside = Carried("i64", "0")
    with f.loop(0, "%count", LANES, [*in_gaps, known, total, lowest, highest, set_aside]) as n:
        value = f.load(f.item(values, n))
        # The search will need the row's tables. A tile has about two values for each edge, which sets the pace.
        for table, pace in (edges, 4), (between, 2):
            f.prefetch(f.item(table, n, pace))
        f.prefetch(f.at(f.item(values, n), _READ_AHEAD))
        is_known = f.real("fcmp ord", value, ZERO)
        known.value = f.real("fadd", known.value, f.select(is_known, reals(1.0), ZERO))
        total.value = f.real("fadd", total.value, f.select(is_known, value, ZERO))
        lowest.value, highest.value = f.lesser(value, lowest.value), f.greater(value, highest.value)
        in_group = f.real("fcmp ole", value, lasts[-1])
        for group, in_gap in enumerate(in_gaps):
            inside = f.real("fcmp olt", value, firsts[group])
            if group:
                inside = f.truth("and", inside, f.real("fcmp ogt", value, lasts[group - 1]))
            in_gap.value = f.whole("sub", in_gap.value, f.ones_where(inside))
            in_group = f.truth("xor", in_group, inside)
        set_aside.value = _set_aside(f, f.item(values, n), value, in_group, set_aside.value)

    for start, in_gap in zip(starts, in_gaps):
        for lane in range(LANES):
            count = f.value(f"extractelement {WHOLES} {in_gap.value}, i32 {lane}")
            _add(f, f.at(between, 4 * start), f.value(f"trunc i64 {count} to i32"))
    totals = f.item("%totals", row, 32)
    for place, (lanes_total, comparison) in enumerate([(known, ""), (total, ""), (lowest, "olt"), (highest, "ogt")]):
        _fold_into(f, f.at(totals, 8 * place), lanes_total.value, comparison)
    return set_aside.value


def _set_aside(f: Function, address: str, values: str, chosen: str, count: str) -> str:
    """Adds the chosen lanes of the vector at an address to the `count` values that are aside. Gives their count."""
    if LANES == 8:  # such a processor has an instruction for it
        compress = f"llvm.experimental.vector.compress.v{LANES}f64"
        f.module.declarations[f"declare {REALS} @{compress}({REALS}, {TRUTHS}, {REALS})"] = None
        packed = f.value(f"call {REALS} @{compress}({REALS} {values}, {TRUTHS} {chosen}, {REALS} undef)")
        f.store(packed, f.item("%aside", count))
        return f.index("add", count, _count_true(f, chosen, LANES))
    bits = f.lane_bits(chosen)
    for lane in range(LANES):  # every value is written, and the next overwrites it unless it was chosen
        f.store(f.load(address, 8 * lane, "i64"), f.item("%aside", count), 0, "i64")
        count = f.index("add", count, f.index("and", f.index("lshr", bits, lane), 1))
    return count


def _count_true(f: Function, test: str, lanes: int) -> str:
    return f.single_intrinsic("ctpop.i64", "i64", f"i64 {f.lane_bits(test, lanes)}")


def _one_for_all(f: Function, row: str, set_aside: str) -> tuple[str, str]:
    """How many values to place, and each one's weight. If all members agree, a single value stands for them all."""
    totals = f.item("%totals", row, 32)
    alike = f.value(f"fcmp oeq double {f.load(totals, 16, 'double')}, {f.load(totals, 24, 'double')}")
    alike = f.value(f"and i1 {alike}, {f.index('icmp sgt', set_aside, 0)}")
    count, weight = (f.value(f"select i1 {alike}, i64 {a}, i64 {b}") for a, b in (("1", set_aside), (set_aside, "1")))
    return count, f.value(f"trunc i64 {weight} to i32")


def _index(f: Function, edges: str, count: int) -> list[str]:
    """The levels of a search tree above the edges, from the root down. Each has every eighth key of the one below."""
    levels, used, spacing = [], 0, _FAN
    while spacing < count:
        keys = _FAN * math.ceil(count / spacing / _FAN)
        level = f.at(f.room(8 * (used + keys)), 8 * used)
        with f.loop(0, keys) as n:
            last = f.index("add", f.index("mul", n, spacing), spacing - 1)
            f.store(f.load(f.item(edges, _at_most(f, last, count - 1)), 0, "i64"), f.item(level, n), 0, "i64")
        levels.append(level)
        used, spacing = used + keys, spacing * _FAN
    return levels[::-1]


def _place(f: Function, value: str, index: Sequence[str], edges: str, count: int) -> str:
    """The first edge that is not below a value. The last edge is known not to be."""
    everywhere, place = f.in_every_lane(value, lanes=_FAN), "0"
    for level in *index, edges:
        first = f.index("mul", place, _FAN)
        first = _at_most(f, first, count - _FAN) if level == edges else first
        below = f.value(f"fcmp olt {_KEYS} {f.load(f.item(level, first), 0, _KEYS)}, {everywhere}")
        place = f.index("add", first, _count_true(f, below, _FAN))
    return place


def _at_most(f: Function, number: str, limit: int) -> str:
    return f.single_intrinsic("smin.i64", "i64", f"i64 {number}", f"i64 {limit}")


def _add(f: Function, address: str, amount: str) -> None:
    f.store(f.value(f"add i32 {f.load(address, 0, 'i32')}, {amount}"), address, 0, "i32")


def _fold_into(f: Function, address: str, vector: str, comparison: str) -> None:
    """Adds the lanes to the number at an address, or with a comparison keeps the one that wins it."""
    held = f.load(address, 0, "double")
    for lane in range(LANES):
        value = f.value(f"extractelement {REALS} {vector}, i32 {lane}")
        if comparison:
            wins = f.value(f"fcmp {comparison} double {value}, {held}")
            held = f.value(f"select i1 {wins}, double {value}, double {held}")
        else:
            held = f.value(f"fadd double {held}, {value}")
    f.store(held, address, 0, "double")
