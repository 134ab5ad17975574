"""Writes one year of a batch as IR: the equations in order, and quick checks of their values.

The equations are cut into sections, each a function, since LLVM's time grows faster than a function's length. A loop is
a section of its own. The checks cost one instruction for each value, and only raise an alarm: which range a member left
is found out afterwards, in the few years in which one did.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias, cast

from define_cli.engine.compile.llvm.elementary import TABLE, TOGETHER, estimate, settle
from define_cli.engine.compile.llvm.ir import ZERO, Module, reals
from define_cli.engine.compile.llvm.loops import write_periods
from define_cli.engine.compile.llvm.section import (
    IDENTITY_FAILED,
    LEFT_HARD_RANGE,
    LEFT_SOFT_RANGE,
    SECTION_SIZE,
    UNDEFINED,
    MemoryLayout,
    Section,
    operations_in,
)
from define_cli.engine.compile.plan import Period
from define_cli.engine.compile.system import System
from define_cli.engine.language.expr import Op, Ref
from define_cli.engine.language.operations import OPERATIONS, is_costly
from define_cli.engine.run.batch_plan import BatchPlan

_DEPTHS_TOGETHER = 4
_Planned: TypeAlias = tuple[list[str], list[Period]]  # a block, with its periods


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
        if name in plan.conditions:
            self.section.raise_alarm(UNDEFINED, f.real("fcmp oeq", value, ZERO))
        if name in plan.residuals:
            self.section.raise_alarm(IDENTITY_FAILED, f.real("fcmp ugt", value, reals(plan.tolerance)))

    def finish(self) -> None:
        f = self.section.f
        self.section.raise_alarm(UNDEFINED, f.real("fcmp uno", self.zero_if_finite, ZERO))
        for (fails, bound, alarm), extreme in self.extremes.items():
            self.section.raise_alarm(alarm, f.real(f"fcmp {fails}", extreme, reals(bound)))


class _Calls(NamedTuple):
    """Costly equations of one kind, which are started together in one section and settled in a later one."""

    function: str
    names: list[str]
    table: int  # an offset in the workspace


class _Part(NamedTuple):
    """One section's work, in the order of the fields. If the section is a loop, `periods` compute its `names`."""

    settles: Sequence[_Calls] = ()
    names: Sequence[str] = ()
    periods: Sequence[Period] = ()
    starts: Sequence[_Calls] = ()

    @property
    def computed(self) -> list[str]:
        return [*(name for calls in self.settles for name in calls.names), *self.names]

    @property
    def written(self) -> list[str]:
        """The names whose equations this section reads the inputs of."""
        return [*self.names, *(name for calls in self.starts for name in calls.names)]


def write_year(module: Module, plan: BatchPlan, layout: MemoryLayout) -> list[str]:
    """Writes the sections, and gives the names of their functions in order."""
    system = plan.system
    parts = list(_parts(system, layout))
    home = {name: n for n, part in enumerate(parts) for name in part.computed}
    passing = [name for loop in system.loops for name in loop]
    for own, part in enumerate(parts):
        read = (ref for name in part.written for ref in system.reads[name])
        passing += [ref.name for ref in read if not ref.lag and home.get(ref.name, own) != own]
    for name in passing:
        if name not in layout.in_frame:
            layout.reserve(layout.passing, name)

    titles = [f"section{n}" for n in range(len(parts))]
    for title, part in zip(titles, parts):
        reads = (ref for name in part.written for ref in system.reads[name])
        _write_part(Section(module, title, reads, plan, layout), part)
    return titles


def _write_part(section: Section, part: _Part) -> None:
    f, equations, checks = section.f, section.plan.system.equations, _Checks(section)
    for function, names, table in part.settles:
        for name, value in zip(names, settle(f, function, len(names), f.at("%work", table))):
            section.assign(name, value)
            checks.add(name)
    write_periods(section, part.periods)
    for name in part.names:
        if not part.periods:
            section.assign(name, section.formulas.write(equations[name]))
        checks.add(name)
    checks.finish()
    for function, names, table in part.starts:
        calls = [[section.formulas.write(arg) for arg in cast(Op, equations[name]).args] for name in names]
        estimate(f, function, calls, f.at("%work", table))
    f.do("ret void")


def _parts(system: System, layout: MemoryLayout) -> Iterator[_Part]:
    """Cut the year into sections. A stage first computes the next costly equations' inputs, and starts those calls."""
    stages = _stages(system)
    started: list[_Calls] = []
    for (_, blocks), (costly, _) in pairwise([*stages, ([], [])]):
        needed = {ref.name for name in costly for ref in system.reads[name] if not ref.lag}
        for block, _ in reversed(blocks):
            if not needed.isdisjoint(block):
                needed.update(ref.name for name in block for ref in system.reads[name] if not ref.lag)
        first = _cut(system, [planned for planned in blocks if not needed.isdisjoint(planned[0])]) or [_Part()]
        first[0] = first[0]._replace(settles=started)
        started = _calls(system, costly, layout)
        first[-1] = first[-1]._replace(starts=started)
        yield from first
        yield from _cut(system, [planned for planned in blocks if needed.isdisjoint(planned[0])])


def _calls(system: System, names: Iterable[str], layout: MemoryLayout) -> list[_Calls]:
    alike: dict[str, list[str]] = {}
    for name in names:
        alike.setdefault(OPERATIONS[cast(Op, system.equations[name]).kind].llvm, []).append(name)
    return [
        _Calls(function, names[first : first + TOGETHER], layout.room(TABLE))
        for function, names in alike.items()
        for first in range(0, len(names), TOGETHER)
    ]


def _cut(system: System, blocks: Iterable[_Planned]) -> list[_Part]:
    """Sections of a bounded size, and one for each loop."""
    looped = {loop[0] for loop in system.loops}
    parts: list[_Part] = []
    size = SECTION_SIZE
    for block, periods in blocks:
        if block[0] in looped:
            parts.append(_Part(names=block, periods=periods))
            size = SECTION_SIZE
            continue
        if size >= SECTION_SIZE:
            names: list[str] = []
            parts.append(_Part(names=names))
            size = 0
        names += block
        size += 1 + operations_in([system.equations[block[0]]])
    return parts


def _stages(system: System) -> list[tuple[list[str], list[_Planned]]]:
    """Each stage's costly equations and its other blocks. A stage's number counts the costly ones that lead up to it.

    The other blocks go by how many blocks lead up to each, so that neighbours seldom wait for each other's results. A
    few depths count as one, so that a value is often read while it is still in a register.
    """
    looped = {loop[0] for loop in system.loops}
    stages: list[tuple[list[str], list[_Planned]]] = [([], [])]
    numbers: dict[str, int] = {}
    depths: dict[str, int] = {}
    for block, periods in system.plan:
        read = [ref.name for name in block for ref in system.reads[name] if not ref.lag and ref.name in numbers]
        costly = block[0] not in looped and is_costly(system.equations[block[0]])
        number = costly + max((numbers[name] for name in read), default=0)
        depths.update(dict.fromkeys(block, 1 + max((depths[name] for name in read), default=0)))
        numbers.update(dict.fromkeys(block, number))
        if number == len(stages):
            stages.append(([], []))
        if costly:
            stages[number][0].append(block[0])
        else:
            stages[number][1].append((block, periods))
    for _, blocks in stages:
        blocks.sort(key=lambda planned: depths[planned[0][0]] // _DEPTHS_TOGETHER)
    return stages
