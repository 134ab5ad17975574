"""Writes IR that counts rows of values against each row's sorted edges, for quantiles.

The edges stand in a few dense groups, one around each quantile, so most values fall in a gap between two groups. A
first pass counts those with vector comparisons, and sets the others aside. Only these are then placed among the edges,
by a binary search without branches. `quantiles.count_sorted` defines what comes out.
"""

import math
from functools import lru_cache

from define_cli.engine.compile.llvm.ir import LANES, REALS, TRUTHS, WHOLES, ZERO, Carried, Function, Module, reals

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
)


@lru_cache(maxsize=8)
def write_counting(edges: int, groups: int) -> str:
    """For rows with this many edges in equally long groups. The function adds to `between`, `equal` and `totals`."""
    module = Module()
    f = module.function("main", _ARGUMENTS)
    with f.loop(0, "%rows") as row:
        own_edges = f.item("%edges", row, 8 * edges)
        between, equal = f.item("%between", row, 4 * edges), f.item("%equal", row, 4 * edges)
        set_aside = _sift(f, row, own_edges, between, range(0, edges, edges // groups))
        with f.loop(0, set_aside) as n:
            value = f.load(f.item("%aside", n), 0, "double")
            place = _first_edge_not_below(f, value, own_edges, edges)
            is_equal = f.value(f"fcmp oeq double {f.load(f.item(own_edges, place), 0, 'double')}, {value}")
            _add(f, f.item(between, place, 4), "1")
            _add(f, f.item(equal, place, 4), f.value(f"zext i1 {is_equal} to i32"))
    f.do("ret void")
    return module.text()


def _sift(f: Function, row: str, edges: str, between: str, starts: range) -> str:
    """Counts the values in the gap below each group, sets aside those within a group, and gives their number."""
    firsts = [f.in_every_lane(f.load(edges, 8 * start, "double")) for start in starts]
    lasts = [f.in_every_lane(f.load(edges, 8 * (start + starts.step - 1), "double")) for start in starts]
    values = f.item("%values", row, "%stride")
    in_gaps = [Carried(WHOLES, ZERO) for _ in starts]
    known, total = Carried(REALS, ZERO), Carried(REALS, ZERO)
    lowest, highest = Carried(REALS, reals(math.inf)), Carried(REALS, reals(-math.inf))
    set_aside = Carried("i64", "0")
    with f.loop(0, "%count", LANES, [*in_gaps, known, total, lowest, highest, set_aside]) as n:
        address = f.item(values, n)
        value = f.load(address)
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
        # Every value is written, and the next one overwrites it unless it counted.
        lanes = f.value(f"zext i{LANES} {f.value(f'bitcast {TRUTHS} {in_group} to i{LANES}')} to i64")
        for lane in range(LANES):
            f.store(f.load(address, 8 * lane, "i64"), f.item("%aside", set_aside.value), 0, "i64")
            set_aside.value = f.index("add", set_aside.value, f.index("and", f.index("lshr", lanes, lane), 1))

    for start, in_gap in zip(starts, in_gaps):
        for lane in range(LANES):
            count = f.value(f"extractelement {WHOLES} {in_gap.value}, i32 {lane}")
            _add(f, f.at(between, 4 * start), f.value(f"trunc i64 {count} to i32"))
    totals = f.item("%totals", row, 32)
    for place, (lanes_total, comparison) in enumerate([(known, ""), (total, ""), (lowest, "olt"), (highest, "ogt")]):
        _fold_into(f, f.at(totals, 8 * place), lanes_total.value, comparison)
    return set_aside.value


def _first_edge_not_below(f: Function, value: str, edges: str, count: int) -> str:
    """The last edge is known not to be below the value."""
    place = "0"
    while count > 1:
        half = count // 2
        below = f.value(f"fcmp olt double {f.load(f.item(edges, place), 8 * (half - 1), 'double')}, {value}")
        place = f.index("add", place, f.index("and", f.value(f"sext i1 {below} to i64"), half))
        count -= half
    return place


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
