"""Steps a batch through the years on NumPy arrays. This is the reference that the machine code must match."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.run.batch_plan import BatchPlan
from define_cli.engine.run.status import BROKE, INCONSISTENT, LOST_MEANING, NEVER, Notes, place_of_range


class Start(NamedTuple):
    """What members start from. A value is one number for all, or has one for each, in its last dimension.

    Each of `moving` replaces a constant, and has a row for each year after the base year. Members that go on after
    `step` years have in `past` the system's outputs in the last years, as far back as lags reach.
    """

    base: Mapping[str, Value]
    moving: Mapping[str, Array]
    step: int = 0
    past: Sequence[Sequence[Value]] = ()

    def only(self, members: slice | Value) -> "Start":
        return Start(
            {name: value[members] if value.ndim else value for name, value in self.base.items()},
            {name: rows[:, members] for name, rows in self.moving.items()},
            self.step,
            [[value[members] if value.ndim else value for value in year] for year in self.past],
        )


class Watch:
    """Checks one year's values, and notes what it finds. Most are fine for all members, as one quick pass shows."""

    def __init__(self, plan: BatchPlan, notes: Notes, first_left: NDArray[np.int64]) -> None:
        self.plan, self.notes, self.first_left, self.year = plan, notes, first_left, plan.years[0]
        self._numbers = {limits.name: number for number, limits in enumerate(plan.ranges)}

    def look(self, number: int, value: Value) -> None:
        """Checks the system's probed name with this number."""
        name = self.plan.system.probed[number]
        if name in self.plan.conditions:
            self.note_first(BROKE, value == 0)
        else:
            self.check(name, value, name in self.plan.finite)

    def check(self, name: str, value: Value, must_be_finite: bool) -> None:
        values = value if value.ndim else value[None]
        number = self._numbers.get(name)
        low, high = (-math.inf, math.inf) if number is None else self.plan.ranges[number][1:3]
        # These are the quickest passes, and both find a NaN.
        least = values[values.argmin()] if must_be_finite or low > -math.inf else low
        most = values[values.argmax()] if must_be_finite or high < math.inf else high
        if must_be_finite and not (math.isfinite(least) and math.isfinite(most)):
            self.note_first(BROKE, ~np.isfinite(values))
        if number is not None and not (least >= low and most <= high):
            outside = (values < low) | (values > high)
            self.first_left[number] = min(self.first_left[number], self.year)
            row, bit = place_of_range(number)
            self.notes[row] |= outside * bit
            if not self.plan.ranges[number].soft:
                self.note_first(LOST_MEANING, outside)

    def note_first(self, row: int, members: Mask) -> None:
        """Notes this year for the members that have no earlier one."""
        np.minimum(self.notes[row], self.year, out=self.notes[row], where=members)


def step_on_arrays(
    plan: BatchPlan,
    start: Start,
    out: Array,
    notes: Notes,
    first_left: NDArray[np.int64],
    last_step: int | None = None,
    hard_loops: dict[str, bool] | None = None,
) -> Start:
    """Fills the plan's kept cells, with NaN from a member's breakdown on, and adds to the notes.

    It gives what the members would go on from. `hard_loops` gets the first name of each loop that was hard to solve.
    """
    last_step = len(plan.years) - 1 if last_step is None else last_step
    system, watch = plan.system, Watch(plan, notes, first_left)
    place = {name: n for n, name in enumerate(system.outputs)}
    constants = [start.base[name] for name in system.constants]
    moving = [(n, start.moving[name]) for n, name in enumerate(system.constants) if name in start.moving]
    past = start.past or [tuple(start.base[name] for name in system.outputs)] * system.depth
    values = past[-1]
    for step in range(start.step, last_step):
        year = plan.years[step + 1]
        watch.year = year
        for n, rows in moving:
            constants[n] = rows[step]
        if (notes[BROKE] == NEVER).any():
            values = system.step_arrays(year, constants, past, {} if hard_loops is None else hard_loops, watch.look)
            past = [*past[1:], values]
            for name in plan.residuals:
                notes[INCONSISTENT] |= ~(values[place[name]] <= plan.tolerance)
        broken = np.flatnonzero(notes[BROKE] != NEVER)
        for row, name in plan.kept.get(year, ()):
            out[row] = values[place[name]]
            out[row, broken] = np.nan
    return start._replace(step=last_step, past=past)
