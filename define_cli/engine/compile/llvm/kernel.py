"""Writes the kernel: IR that takes each group of `LANES` members through all the years before it starts the next.

The IR depends only on the equations' structure. Which inputs vary, the years, the paths and the cells to keep are
tables, so that a scenario with other numbers needs no new machine code. Two of the tables list copies, as pairs of an
offset in the workspace and the address of a row with a number for each member: `%incoming` what is copied in before
each year, and `%outgoing` what is copied out after it. `%schedule` has a row for each year, the base year first.
"""

import math
from typing import NamedTuple

from define_cli.engine.compile.llvm import section
from define_cli.engine.compile.llvm.ir import CACHE_LINE, LANES, WHOLES, ZERO, Function, Module, reals, wholes
from define_cli.engine.compile.llvm.section import MemoryLayout
from define_cli.engine.compile.llvm.year import write_year
from define_cli.engine.run import status
from define_cli.engine.run.batch_plan import BatchPlan

_ARGUMENTS = (
    "ptr %work",
    "ptr %schedule",
    "ptr %all_dated",
    "i64 %years",
    "ptr %incoming",
    "ptr %outgoing",
    "ptr %ranges",
    "ptr %notes",
    "i64 %notes_stride",
    "ptr %first_left",
    "i64 %first",
    "i64 %count",
)
# A row of the schedule: the year, where its copies start and stop in each list, and then the offsets of its frames.
_YEAR, _INCOMING, _OUTGOING, _FRAMES = 0, 8, 24, 40


class Kernel(NamedTuple):
    """The IR with its tables. A row of `ranges` has a frame offset, the range's number, row and bit, and its bounds."""

    source: str
    layout: MemoryLayout
    ranges: list[tuple[int, int, int, int, float, float]]


def write_kernel(plan: BatchPlan, fused: bool = True) -> Kernel:
    module, layout = Module(fused), MemoryLayout(plan)
    titles = write_year(module, plan, layout)
    checked = [(number, limits) for number, limits in enumerate(plan.ranges) if limits.name in layout.in_frame]
    checked.sort(key=lambda entry: entry[1].soft)
    hard = sum(not limits.soft for _, limits in checked)
    ranges = [(layout.in_frame[r.name], n, *status.place_of_range(n), r.low, r.high) for n, r in checked]

    f = module.function("main", _ARGUMENTS)
    with f.loop(0, "%count", LANES) as member:
        group = _Group(f, member)
        group.copy_in("%schedule")
        with f.loop(1, "%years") as step:
            row = f.item("%schedule", step, _FRAMES + 8 * len(layout.lags))
            this_year = f.in_every_lane(f.load(row, _YEAR, "i64"), "i64")
            with f.when(f.in_any_lane(group.running())):
                group.copy_in(row)
                for alarm in section.ALARMS:
                    f.store(ZERO, "%work", alarm)
                frames, dated = f.at(row, _FRAMES), f.item("%all_dated", step, 8 * len(layout.dated))
                for title in titles:
                    f.do(f"call void @{title}(ptr %work, ptr {frames}, ptr {dated})")
                frame = f.at("%work", f.load(frames, 0, "i64"))
                group.answer_alarms(this_year, frame, range(hard), range(hard, len(ranges)))
            group.copy_out(row)
    f.do("ret void")
    return Kernel(module.text(), layout, ranges)


class _Group:
    """Writes what is done for the members from number `member` on, apart from the equations."""

    def __init__(self, f: Function, member: str) -> None:
        self.f = f
        self.in_tile = f.index("mul", member, 8)
        self.in_batch = f.index("mul", f.index("add", "%first", member), 8)

    def running(self) -> str:
        """The lanes that have not broken down."""
        return self.f.whole("icmp eq", self.f.load(self._notes(status.BROKE), 0, WHOLES), wholes(status.NEVER))

    def copy_in(self, row: str) -> None:
        f = self.f
        with f.loop(f.load(row, _INCOMING, "i64"), f.load(row, _INCOMING + 8, "i64")) as n:
            slot, address = self._copy("%incoming", n, self.in_batch)
            f.store(f.load(address), slot)

    def copy_out(self, row: str) -> None:
        f = self.f
        running = self.running()
        with f.loop(f.load(row, _OUTGOING, "i64"), f.load(row, _OUTGOING + 8, "i64")) as n:
            slot, address = self._copy("%outgoing", n, self.in_tile)
            f.store(f.select(running, f.load(slot), reals(math.nan)), address)

    def _copy(self, table: str, n: str, column: str) -> tuple[str, str]:
        """A copy's two addresses. The row's next cache line is prefetched: a processor cannot predict so many rows."""
        f = self.f
        entry = f.item(table, n, 16)
        address = f.at(f.load(entry, 8, "ptr"), column)
        f.prefetch(f.at(address, CACHE_LINE))
        return f.at("%work", f.load(entry, 0, "i64")), address

    def answer_alarms(self, this_year: str, frame: str, hard: range, soft: range) -> None:
        f = self.f
        running = self.running()
        raised = {
            alarm: f.truth("and", running, f.whole("icmp ne", f.load("%work", alarm, WHOLES), ZERO))
            for alarm in section.ALARMS
        }
        self._note_bits(self._notes(status.INCONSISTENT), f.ones_where(raised[section.IDENTITY_FAILED]))
        with f.when(f.in_any_lane(raised[section.LOOP_UNSOLVED])):
            for row in status.UNSOLVED, status.BROKE:  # the second stops the member, until it is run again
                self._note_first(row, raised[section.LOOP_UNSOLVED], this_year)
        with f.when(f.in_any_lane(raised[section.LEFT_HARD_RANGE])):
            self._note_ranges(this_year, frame, hard)
            self._note_first(status.LOST_MEANING, raised[section.LEFT_HARD_RANGE], this_year)
        with f.when(f.in_any_lane(raised[section.LEFT_SOFT_RANGE])):
            self._note_ranges(this_year, frame, soft)
        self._note_first(status.BROKE, raised[section.UNDEFINED], this_year)

    def _note_ranges(self, this_year: str, frame: str, entries: range) -> None:
        f = self.f
        with f.loop(entries.start, entries.stop) as n:
            entry = f.item("%ranges", n, 48)
            offset, number, row, bit = (f.load(entry, 8 * column, "i64") for column in range(4))
            low, high = (f.in_every_lane(f.load(entry, 8 * column, "double")) for column in (4, 5))
            value = f.load(frame, offset)
            outside = f.truth("or", f.real("fcmp olt", value, low), f.real("fcmp ogt", value, high))
            with f.when(f.in_any_lane(outside)):
                self._note_bits(self._notes(row), f.select(outside, f.in_every_lane(bit, "i64"), ZERO, WHOLES))
                first_left, year = f.item("%first_left", number), f.value(f"extractelement {WHOLES} {this_year}, i32 0")
                with f.when(f.index("icmp slt", year, f.load(first_left, 0, "i64"))):
                    f.store(year, first_left, 0, "i64")

    def _note_bits(self, notes: str, bits: str) -> None:
        self.f.store(self.f.whole("or", self.f.load(notes, 0, WHOLES), bits), notes, 0, WHOLES)

    def _note_first(self, row: int, lanes: str, this_year: str) -> None:
        f = self.f
        notes = self._notes(row)
        noted = f.load(notes, 0, WHOLES)
        first = f.truth("and", lanes, f.whole("icmp eq", noted, wholes(status.NEVER)))
        f.store(f.select(first, this_year, noted, WHOLES), notes, 0, WHOLES)

    def _notes(self, row: str | int) -> str:
        return self.f.at(self.f.item("%notes", row, "%notes_stride"), self.in_batch)
