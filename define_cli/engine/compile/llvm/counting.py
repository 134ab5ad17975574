"""Writes IR that counts rows of values against each row's sorted edges, for quantiles.

The edges stand in a few dense groups, one around each quantile, so most values fall in a gap between two groups. A
first pass counts those with vector comparisons, and marks the others. Only these are set aside, and placed among the
edges by binary search. All searches take each step together, so that none waits for its own last comparison, and no
branch depends on a value. `quantiles.count_sorted` defines what comes out.
"""

import math
from functools import lru_cache

from define_cli.engine.compile.llvm.ir import (
    LANES,
    REALS,
    WHOLES,
    ZERO,
    Carried,
    Function,
    Module,
    reals,
    wholes,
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
    "ptr %aside",  # room for a row of values, and one more
    "ptr %places",  # the same, which holds the marks first
)


@lru_cache(maxsize=8)
def write_counting(edges: int, groups: int) -> str:
    """For rows with this many edges in equally long groups. The function adds to `between`, `equal` and `totals`."""
    module = Module()
    f = module.function("main", _ARGUMENTS)
    with f.loop(0, "%rows") as row:
        own_edges = f.item("%edges", row, 8 * edges)
        between, equal = f.item("%between", row, 4 * edges), f.item("%equal", row, 4 * edges)
        _sift(f, row, own_edges, between, equal, range(0, edges, edges // groups))
        set_aside, weight = _one_for_all(f, row, _set_aside(f, row))
        _find_places(f, set_aside, own_edges, edges)
        with f.loop(0, set_aside) as n:
            value, place = f.load(f.item("%aside", n), 0, "double"), f.load(f.item("%places", n), 0, "i64")
            is_equal = f.value(f"fcmp oeq double {f.load(f.item(own_edges, place), 0, 'double')}, {value}")
            _add(f, f.item(between, place, 4), weight)
            _add(f, f.item(equal, place, 4), f.value(f"select i1 {is_equal}, i32 {weight}, i32 0"))
    f.do("ret void")
    return module.text()


def _sift(f: Function, row: str, edges: str, between: str, equal: str, starts: range) -> None:
    """Counts the values in the gap below each group, marks those within a group, and adds to the totals."""
    firsts = [f.in_every_lane(f.load(edges, 8 * start, "double")) for start in starts]
    lasts = [f.in_every_lane(f.load(edges, 8 * (start + starts.step - 1), "double")) for start in starts]
    values = f.item("%values", row, "%stride")
    in_gaps = [Carried(WHOLES, ZERO) for _ in starts]
    known, total = Carried(REALS, ZERO), Carried(REALS, ZERO)
    lowest, highest = Carried(REALS, reals(math.inf)), Carried(REALS, reals(-math.inf))
    with f.loop(0, "%count", LANES, [*in_gaps, known, total, lowest, highest]) as n:
        value = f.load(f.item(values, n))
        # The search will need the row's tables. A tile has about two values for each edge, which sets the pace.
        for table, pace in (edges, 4), (between, 2), (equal, 2):
            f.prefetch(f.item(table, n, pace))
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
        f.store(f.whole("lshr", f.ones_where(in_group), wholes(63)), f.item("%places", n), 0, WHOLES)

    for start, in_gap in zip(starts, in_gaps):
        for lane in range(LANES):
            count = f.value(f"extractelement {WHOLES} {in_gap.value}, i32 {lane}")
            _add(f, f.at(between, 4 * start), f.value(f"trunc i64 {count} to i32"))
    totals = f.item("%totals", row, 32)
    for place, (lanes_total, comparison) in enumerate([(known, ""), (total, ""), (lowest, "olt"), (highest, "ogt")]):
        _fold_into(f, f.at(totals, 8 * place), lanes_total.value, comparison)


def _set_aside(f: Function, row: str) -> str:
    """Gives the number of marked values. Every value is written, and the next overwrites it unless it was marked."""
    values, count = f.item("%values", row, "%stride"), Carried("i64", "0")
    with f.loop(0, "%count", LANES, [count]) as n:
        group, marks = f.item(values, n), f.item("%places", n)
        for lane in range(LANES):
            f.store(f.load(group, 8 * lane, "i64"), f.item("%aside", count.value), 0, "i64")
            count.value = f.index("add", count.value, f.load(marks, 8 * lane, "i64"))
    return count.value


def _one_for_all(f: Function, row: str, set_aside: str) -> tuple[str, str]:
    """How many values to place, and how many each stands for. Where all members agree, as on a policy, one will do."""
    totals = f.item("%totals", row, 32)
    alike = f.value(f"fcmp oeq double {f.load(totals, 16, 'double')}, {f.load(totals, 24, 'double')}")
    alike = f.value(f"and i1 {alike}, {f.index('icmp sgt', set_aside, 0)}")
    count, weight = (f.value(f"select i1 {alike}, i64 {a}, i64 {b}") for a, b in (("1", set_aside), (set_aside, "1")))
    return count, f.value(f"trunc i64 {weight} to i32")


def _find_places(f: Function, count: str, edges: str, candidates: int) -> None:
    """For each value that was set aside, the first edge that is not below it. The last edge is known not to be."""
    with f.loop(0, count, LANES) as n:
        f.store(ZERO, f.item("%places", n))
    while candidates > 1:
        half = candidates // 2
        middles = f.at(edges, 8 * (half - 1))
        with f.loop(0, count, LANES) as n:
            places, edge = f.item("%places", n), "undef"
            for lane in range(LANES):
                middle = f.load(f.item(middles, f.load(places, 8 * lane, "i64")), 0, "double")
                edge = f.value(f"insertelement {REALS} {edge}, double {middle}, i32 {lane}")
            below = f.real("fcmp olt", edge, f.load(f.item("%aside", n)))
            step = f.select(below, wholes(half), ZERO, WHOLES)
            f.store(f.whole("add", f.load(places, 0, WHOLES), step), places, 0, WHOLES)
        candidates -= half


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
