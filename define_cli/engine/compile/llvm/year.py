"""Writes one year of a batch as IR: the equations in order, and quick checks of their values.

The equations are cut into sections, each a function, since LLVM's time grows faster than a function's length. A loop is
a section of its own. The checks cost one instruction for each value, and only raise an alarm: which range a member left
is found out afterwards, in the few years in which one did.
"""

import math
from collections.abc import Iterable, Iterator

from define_cli.engine.compile.llvm.ir import ZERO, Module, reals
from define_cli.engine.compile.llvm.loops import write_periods
from define_cli.engine.compile.llvm.section import (
    IDENTITY_FAILED,
    LEFT_HARD_RANGE,
    LEFT_SOFT_RANGE,
    UNDEFINED,
    Layout,
    Section,
)
from define_cli.engine.compile.plan import Period
from define_cli.engine.compile.system import System
from define_cli.engine.language.expr import Expr, Op, Ref
from define_cli.engine.run.batch_plan import BatchPlan

_SECTION_SIZE = 200  # operations
_DEPTHS_TOGETHER = 4


class _Checks:
    """Folds a section's values into a few, as they are computed, and raises the alarms from those."""

    def __init__(self, section: Section) -> None:
        self.section = section
        self.ranges = {limits.name: limits for limits in section.plan.ranges}
        self.zero_if_finite = ZERO
        # For each comparison that fails a value, its bound and its alarm: the most extreme value so far.
        self.extremes: dict[tuple[str, float, int], str] = {}

    def add(self, name: str) -> None:
        f, plan = self.section.f, self.section.plan
        value = self.section.read(Ref(name))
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
    """Writes the sections, and gives the names of their functions in order."""
    system = plan.system
    sections = list(_sections(system))
    home = {name: n for n, (names, _) in enumerate(sections) for name in names}
    passing = [name for loop in system.loops for name in loop]
    for name, own in home.items():
        passing += [ref.name for ref in system.reads[name] if not ref.lag and home.get(ref.name, own) != own]
    for name in passing:
        if name not in layout.in_frame:
            layout.reserve(layout.passing, name)

    titles = [f"section{n}" for n in range(len(sections))]
    for title, (names, periods) in zip(titles, sections):
        section = Section(module, title, names, plan, layout)
        checks = _Checks(section)
        write_periods(section, periods)
        for name in names:
            if not periods:
                section.assign(name, section.formulas.write(system.equations[name]))
            checks.add(name)
        checks.finish()
        section.f.do("ret void")
    return titles


def _sections(system: System) -> Iterator[tuple[list[str], list[Period]]]:
    """The names of each section, and if it is a loop its periods."""
    looped = {loop[0] for loop in system.loops}
    names: list[str] = []
    size = 0
    for block, periods in _by_depth(system):
        if names and (block[0] in looped or size >= _SECTION_SIZE):
            yield names, []
            names, size = [], 0
        if block[0] in looped:
            yield block, periods
        else:
            names += block
            size += 1 + _operations([system.equations[block[0]]])
    if names:
        yield names, []


def _by_depth(system: System) -> list[tuple[list[str], list[Period]]]:
    """The blocks, by how many others lead up to each. Neighbours then seldom wait for each other's results.

    A few depths count as one, so that a value is often read while it is still in a register.
    """
    depths: dict[str, int] = {}
    for block in system.blocks:
        read = (depths.get(ref.name, 0) for name in block for ref in system.reads[name] if not ref.lag)
        depths.update(dict.fromkeys(block, 1 + max(read, default=0)))
    return sorted(system.plan, key=lambda planned: depths[planned[0][0]] // _DEPTHS_TOGETHER)


def _operations(exprs: Iterable[Expr]) -> int:
    operations = (expr for expr in exprs if isinstance(expr, Op) and expr.kind != "path")
    return sum(max(len(expr.args) - 1, 1) + _operations(expr.args) for expr in operations)
