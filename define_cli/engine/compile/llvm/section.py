"""Where the kernel keeps values, and one function of its year, which reads and writes them by name.

A group of members works in a few thousand bytes that stay in the first-level cache, its workspace. That holds a slot
for each alarm, constant and passing value, and then frames: one with the base year's values, and a ring of them for
this year and the earlier ones that lags reach. A frame has the values that a later year, a cell or a range needs.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm.formulas import FormulaWriter
from define_cli.engine.compile.llvm.ir import SLOT, WHOLES, ZERO, Module
from define_cli.engine.language.expr import BASE, Expr, Op, Ref
from define_cli.engine.run.batch_plan import BatchPlan

# The workspace's first slots, by their offsets. An alarm has all bits set in the lanes that raised it.
UNDEFINED, LEFT_HARD_RANGE, LEFT_SOFT_RANGE, IDENTITY_FAILED, LOOP_UNSOLVED = ALARMS = range(0, 5 * SLOT, SLOT)
SECTION_SIZE = 200  # operations


def operations_in(exprs: Iterable[Expr]) -> int:
    operations = (expr for expr in exprs if isinstance(expr, Op) and expr.kind != "path")
    return sum(max(len(expr.args) - 1, 1) + operations_in(expr.args) for expr in operations)


class MemoryLayout:
    """The offset of each name, in a frame or else in the workspace. Offsets are assigned as the IR is written.

    In each year, `%frames` points to the offset of the frame for each of `lags`, and `%dated` to the values of `dated`.
    """

    def __init__(self, plan: BatchPlan) -> None:
        system = plan.system
        with_range = [limits.name for limits in plan.ranges if limits.name in system.equations]
        self.in_frame = {name: n * SLOT for n, name in enumerate(dict.fromkeys([*system.outputs, *with_range]))}
        self.constants: dict[str, int] = {}
        self.passing: dict[str, int] = {}  # what one section hands to another
        self.lags = {0: 0}  # each with its number
        self.dated: dict[Expr, int] = {}
        # The table of each loop that `factorising` serves, by the offset of the addresses of that function and table.
        self.factorised: dict[int, NDArray[np.int64]] = {}
        self.size = len(ALARMS) * SLOT  # without the frames

    def reserve(self, places: dict[str, int], name: str) -> int:
        if name not in places:
            places[name] = self.room(SLOT)
        return places[name]

    def room(self, size: int) -> int:
        """The offset of a new stretch of the workspace. Its size is a multiple of `SLOT`."""
        self.size += size
        return self.size - size


class Section:
    """A function whose formulas read `reads`. A value stays in a register unless the layout has a place for it."""

    def __init__(self, module: Module, title: str, reads: Iterable[Ref], plan: BatchPlan, layout: MemoryLayout) -> None:
        self.f = f = module.function(title, ("ptr %work", "ptr %frames", "ptr %dated"))
        self.plan, self.layout = plan, layout
        self.formulas = FormulaWriter(f, self.read, self.dated)
        self._in_register: dict[str, str] = {}
        lags = (ref.lag for ref in reads if ref.name in layout.in_frame and ref.lag > 0)
        self._frames = {}
        for lag in sorted({0, *lags, *[1] * bool(plan.system.loops)}):
            number = layout.lags.setdefault(lag, len(layout.lags))
            self._frames[lag] = f.at("%work", f.load("%frames", 8 * number, "i64"))

    def read(self, ref: Ref) -> str:
        name, lag = ref
        layout = self.layout
        if lag == BASE or name not in self.plan.system.equations:
            return self.f.load("%work", layout.reserve(layout.constants, name))
        if not lag and name in self._in_register:
            return self._in_register[name]
        if name in layout.in_frame:
            return self.f.load(self._frames[lag], layout.in_frame[name])
        return self.f.load("%work", layout.passing[name])

    def assign(self, name: str, value: str) -> None:
        self._in_register[name] = value
        self.store(name, value)

    def store(self, name: str, value: str) -> None:
        """Write a value to memory only. Use it for `assign` inside a branch or a loop, which a register does not
        outlast.
        """
        if name in self.layout.in_frame:
            self.f.store(value, self._frames[0], self.layout.in_frame[name])
        elif name in self.layout.passing:
            self.f.store(value, "%work", self.layout.passing[name])

    def dated(self, expr: Expr) -> str:
        number = self.layout.dated.setdefault(expr, len(self.layout.dated))
        return self.f.in_every_lane(self.f.load("%dated", 8 * number, "double"))

    def raise_alarm(self, alarm: int, lanes: str) -> None:
        f = self.f
        f.store(f.whole("or", f.load("%work", alarm, WHOLES), f.ones_where(lanes)), "%work", alarm, WHOLES)

    def without_alarm(self, alarm: int) -> str:
        return self.f.whole("icmp eq", self.f.load("%work", alarm, WHOLES), ZERO)
