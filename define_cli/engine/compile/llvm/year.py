"""Writes one year of a batch as IR: the equations in order, and quick checks of their values.

A group of members works in a few thousand bytes of memory that stay in the first-level cache, its workspace. That holds
a slot for each alarm, constant and passing value, and then frames: one with the base year's values, and a ring of them
for this year and the earlier ones that lags reach.

The equations are cut into sections, each a function, since LLVM's time grows faster than a function's length. A value
is stored only if another section, a later year, a cell or a check needs it.

The checks here cost one instruction for each value, and only raise an alarm. Which range was left is found afterwards.
"""

import math
from collections.abc import Iterable, Iterator

from define_cli.engine.batch.plan import BatchPlan
from define_cli.engine.compile.llvm.formulas import FormulaWriter
from define_cli.engine.compile.llvm.ir import SLOT, WHOLES, ZERO, Function, Module, reals
from define_cli.engine.language.expr import BASE, Expr, Op, Ref

# The workspace's first slots, by their offsets. An alarm has all bits set in the lanes that raised it.
UNDEFINED, LEFT_HARD_RANGE, LEFT_SOFT_RANGE, IDENTITY_FAILED, LOOP_UNSOLVED = ALARMS = range(0, 5 * SLOT, SLOT)
ARGUMENTS = ("ptr %work", "ptr %frames", "ptr %dated")
_SECTION_SIZE = 150  # operations


class Layout:
    """Where things are. Writing the IR gives out the places.

    In each year, `%frames` points to the offset of the frame for each of `lags`, and `%dated` to the values of `dated`.
    """

    def __init__(self, plan: BatchPlan) -> None:
        system = plan.system
        with_range = [limits.name for limits in plan.ranges if limits.name in system.equations]
        self.in_frame = {name: n * SLOT for n, name in enumerate(dict.fromkeys([*system.outputs, *with_range]))}
        self.constants: dict[str, int] = {}
        self.lags = [0]
        self.dated: dict[Expr, int] = {}
        self.size = len(ALARMS) * SLOT  # without the frames

    def reserve(self, slots: int = 1) -> int:
        self.size += slots * SLOT
        return self.size - slots * SLOT


class Section:
    """One function of the year, which reads and writes values by name."""

    def __init__(self, f: Function, plan: BatchPlan, layout: Layout, passed: dict[str, int], lags: set[int]) -> None:
        self.f, self.plan, self.layout = f, plan, layout
        self.formulas = FormulaWriter(f, self.read, self._dated)
        self._passed = passed
        self._known: dict[str, str] = {}
        layout.lags += sorted(lags.difference(layout.lags))
        self._frames = {
            lag: f.at("%work", f.load("%frames", 8 * layout.lags.index(lag), "i64")) for lag in sorted({0, *lags})
        }

    def read(self, ref: Ref) -> str:
        name, lag = ref
        if lag == BASE or name not in self.plan.system.equations:
            if name not in self.layout.constants:
                self.layout.constants[name] = self.layout.reserve()
            return self.f.load("%work", self.layout.constants[name])
        if not lag and name in self._known:
            return self._known[name]
        if name in self.layout.in_frame:
            return self.f.load(self._frames[lag], self.layout.in_frame[name])
        return self.f.load("%work", self._passed[name])

    def assign(self, name: str, value: str) -> None:
        self._known[name] = value
        if name in self.layout.in_frame:
            self.f.store(value, self._frames[0], self.layout.in_frame[name])
        elif name in self._passed:
            self.f.store(value, "%work", self._passed[name])

    def raise_alarm(self, alarm: int, lanes: str) -> None:
        f = self.f
        f.store(f.whole("or", f.load("%work", alarm, WHOLES), f.ones_where(lanes)), "%work", alarm, WHOLES)

    def _dated(self, expr: Expr) -> str:
        number = self.layout.dated.setdefault(expr, len(self.layout.dated))
        return self.f.in_every_lane(self.f.load("%dated", 8 * number, "double"))


class _Checks:
    """Folds a section's values into a few, as they are computed, and raises the alarms from those."""

    def __init__(self, section: Section) -> None:
        self.section = section
        self.ranges = {limits.name: limits for limits in section.plan.ranges}
        self.zero_if_finite = ZERO
        # For each comparison that fails a value, its bound and its alarm: the most extreme value so far.
        self.extremes: dict[tuple[str, float, int], str] = {}

    def add(self, name: str, value: str) -> None:
        f, plan = self.section.f, self.section.plan
        if name in plan.finite:
            product = f.real("fmul contract", value, ZERO)
            self.zero_if_finite = f.real("fadd contract", self.zero_if_finite, product)
        if limits := self.ranges.get(name):
            alarm = LEFT_SOFT_RANGE if limits.soft else LEFT_HARD_RANGE
            for fails, bound, extreme in ("olt", limits.low, f.lesser), ("ogt", limits.high, f.greater):
                if math.isfinite(bound):
                    key = fails, bound, alarm
                    self.extremes[key] = extreme(value, self.extremes[key]) if key in self.extremes else value
        if name in plan.residuals:
            self.section.raise_alarm(IDENTITY_FAILED, f.real("fcmp ugt", value, reals(plan.tolerance)))

    def finish(self) -> None:
        f = self.section.f
        self.section.raise_alarm(UNDEFINED, f.real("fcmp uno", self.zero_if_finite, ZERO))
        for (fails, bound, alarm), extreme in self.extremes.items():
            self.section.raise_alarm(alarm, f.real(f"fcmp {fails}", extreme, reals(bound)))


def write_year(module: Module, plan: BatchPlan, layout: Layout) -> list[str]:
    """Writes the sections, which take `ARGUMENTS`, and gives their names in order."""
    system = plan.system
    sections = list(_sections(plan))
    home = {name: n for n, blocks in enumerate(sections) for block in blocks for name in block}
    crossing = (
        ref.name
        for name in system.order
        for ref in system.reads[name]
        if home.get(ref.name, home[name]) != home[name] and not ref.lag
    )
    passed = {name: layout.reserve() for name in dict.fromkeys(crossing) if name not in layout.in_frame}
    for n, blocks in enumerate(sections):
        reads = [ref for block in blocks for name in block for ref in system.reads[name]]
        lags = {ref.lag for ref in reads if ref.lag > 0 and ref.name in home}
        section = Section(module.function(f"section{n}", ARGUMENTS), plan, layout, passed, lags)
        checks = _Checks(section)
        for (name,) in blocks:
            value = section.formulas.write(system.equations[name])
            section.assign(name, value)
            checks.add(name, value)
        checks.finish()
        section.f.do("ret void")
    return [f"section{n}" for n in range(len(sections))]


def _sections(plan: BatchPlan) -> Iterator[list[list[str]]]:
    blocks: list[list[str]] = []
    size = 0
    for block in plan.system.blocks:
        blocks.append(block)
        size += 1 + operations_in(plan.system.equations[name] for name in block)
        if size >= _SECTION_SIZE:
            yield blocks
            blocks, size = [], 0
    if blocks:
        yield blocks


def operations_in(exprs: Iterable[Expr]) -> int:
    return sum(
        max(len(expr.args) - 1, 1) + operations_in(expr.args)
        for expr in exprs
        if isinstance(expr, Op) and expr.kind != "path"
    )
