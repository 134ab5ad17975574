"""The failures of a batch's members, as the back ends record them and as the analyses read them.

The back ends keep notes in one table of whole numbers, with a column for each member and the rows named below.
Beside it, `first_left` has for each range the first year in which any member left it, or NEVER.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Mask
from define_cli.engine.run.batch_plan import BatchPlan, Range

Notes: TypeAlias = NDArray[np.int64]

BROKE = 0  # the year in which the member broke down, or NEVER
LOST_MEANING = 1  # the first year in which it left a range that is not soft, or NEVER
INCONSISTENT = 2  # not 0 if an identity failed
UNSOLVED = 3  # the year in which machine code gave up on a loop, so that NumPy must help, or NEVER
OUTSIDE = 4  # this row and those after it have a bit for each range, set if the member left it
NEVER = 2**62
_BITS = 63


class MemberStatus(NamedTuple):
    """Each member's failures. A member that broke down has no other flag set.

    `meaningful_until` is the last year before a member broke down or left a range that is not soft, or else the end.
    """

    broke: NDArray[np.int64]  # the year, or -1
    inconsistent: Mask
    outside: dict[str, Mask]  # by the name that left its range, for those that any member did, earliest first
    out_of_range: Mask  # whether it left any range
    lost_meaning: Mask  # whether it left one that is not soft
    meaningful_until: NDArray[np.int64]
    slow: Mapping[str, int] = {}  # for each reason why members took a slow path, how many did


def blank_notes(ranges: Sequence[Range], count: int) -> Notes:
    notes = np.zeros((OUTSIDE + len(ranges) // _BITS + 1, count), dtype=np.int64)
    notes[[BROKE, LOST_MEANING, UNSOLVED]] = NEVER
    return notes


def place_of_range(number: int) -> tuple[int, int]:
    """The row of the notes, and the bit in it, that stand for the range with this number."""
    return OUTSIDE + number // _BITS, 1 << number % _BITS


def read_notes(notes: Notes, first_left: NDArray[np.int64], plan: BatchPlan) -> MemberStatus:
    whole = notes[BROKE] == NEVER
    in_any_member = np.bitwise_or.reduce(notes, axis=1, where=whole)
    outside = {}
    for number in _in_order_left(first_left, plan):
        row, bit = place_of_range(number)
        if in_any_member[row] & bit:
            limits = plan.ranges[number]
            outside[limits.stands_for or limits.name] = (notes[row] & bit != 0) & whole
    return MemberStatus(
        broke=np.where(whole, -1, notes[BROKE]),
        inconsistent=(notes[INCONSISTENT] != 0) & whole,
        outside=outside,
        out_of_range=notes[OUTSIDE:].any(axis=0) & whole,
        lost_meaning=(notes[LOST_MEANING] != NEVER) & whole,
        meaningful_until=np.minimum(np.minimum(notes[BROKE], notes[LOST_MEANING]) - 1, plan.years[-1]),
    )


def _in_order_left(first_left: NDArray[np.int64], plan: BatchPlan) -> list[int]:
    """The numbers of the ranges that were left: by year, and within a stepped year in the order of computing."""
    computed = {name: n for n, name in enumerate(plan.system.order)}

    def when(number: int) -> tuple[int, int]:
        year = first_left[number]
        return year, number if year == plan.years[0] else computed[plan.ranges[number].name]

    return sorted(np.flatnonzero(first_left != NEVER).tolist(), key=when)
