"""Runs a batch: derives each member's base year on NumPy, and has a back end step the years, a tile at a time.

A tile is the cells of a stretch of members, few enough to stay in the processor's cache while they are summarised.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm.ir import LANES, TooLargeError
from define_cli.engine.compile.llvm.native import aligned
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import YEAR, Expr, Ref
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.run.batch_plan import plan_batch
from define_cli.engine.run.on_arrays import Start, Watch, step_on_arrays
from define_cli.engine.run.status import BROKE, NEVER, UNSOLVED, MemberStatus, Notes, blank_notes, read_notes
from define_cli.errors import listed

if TYPE_CHECKING:
    from define_cli.engine.run.on_kernel import CompiledBatch

_TILE_VALUES = 1_100_000
# Rows whose length is a power of two would all compete for the same few places in the cache.
_ROW_PADDING = 8
_SLOW_STRETCH = 8  # members that NumPy takes through this many years at once count as slow


class Batch:
    """A program, ready to run many members. It keeps only the values of `cells`, which are names in years.

    A cell may name one of `formulas`. `compiled` asks for machine code, which `native.available` must have promised.
    """

    def __init__(
        self,
        program: Program,
        cells: Sequence[tuple[str, int]],
        end: int,
        formulas: Mapping[str, Expr] | None = None,
        compiled: bool = False,
    ) -> None:
        self.program, self.cells, self.formulas = program, cells, formulas or {}
        self.plan = plan_batch(program, cells, end, self.formulas)
        self.compiled: CompiledBatch | None = None
        self.why_not_compiled = ""  # although machine code was asked for
        if compiled:
            from define_cli.engine.run import on_kernel  # a batch on NumPy starts sooner without it

            try:
                self.compiled = on_kernel.CompiledBatch(self.plan)
            except TooLargeError as error:
                self.why_not_compiled = str(error)

    def derive(self, inputs: Mapping[str, Value]) -> dict[str, Value]:
        """Every base-year value, every constant of the plan, and a first guess at what has no base-year value."""
        system, year = self.program.base, self.plan.years[0]
        base = {name: np.asarray(value, dtype=np.float64)[()] for name, value in self.program.inputs(inputs).items()}
        guess = [np.float64(1)] * len(system.outputs)
        base.update(
            zip(system.outputs, system.step_arrays(year, [base[name] for name in system.constants], [guess], {}))
        )
        for name, expr in *self.plan.constants.items(), *self.formulas.items():
            base[name] = _in_base_year(expr, base, year)
        return dict.fromkeys(self.plan.system.outputs, np.float64(1)) | base


class BatchRun:
    """`count` members of a batch, calibrated and ready to run once. A cell is NaN from its member's breakdown on.

    `inputs` are laid over the free inputs. Each of `moving` has a row for each year after the base year.
    """

    def __init__(
        self, batch: Batch, inputs: Mapping[str, Value], count: int, moving: Mapping[str, Array] | None = None
    ) -> None:
        self._batch, self._count = batch, count
        inputs = {name: _widened(value, count) for name, value in inputs.items()}
        self._start = Start(
            batch.derive(inputs), {name: _widened(rows, count) for name, rows in (moving or {}).items()}
        )
        self._notes = blank_notes(batch.plan.ranges, _whole_groups(count))
        self._first_left = np.full(len(batch.plan.ranges), NEVER, dtype=np.int64)
        self._slow = {batch.why_not_compiled: count} if batch.why_not_compiled else {}
        with np.errstate(all="ignore"):
            self._check_base_year()

    @property
    def tile_size(self) -> int:
        """The members that a tile should have. NumPy is the faster the more it takes at once."""
        if not self._batch.compiled:
            return self._count
        fitting = _TILE_VALUES // max(len(self._batch.cells), 1)
        return min(self._count, 1 << max(fitting.bit_length() - 1, 6))

    def fill(self, out: Array) -> MemberStatus:
        """Runs all members into `out`, which has a row for each cell and a column for each member."""
        for members, values in self.tiles(self.tile_size):
            out[:, members] = values
        return self.status()

    def tiles(self, size: int) -> Iterator[tuple[slice, Array]]:
        """Each stretch of `size` members with its cells, which the caller may change and the next tile overwrites."""
        size, width = _whole_groups(size), self._notes.shape[1]
        stretches = [slice(first, min(first + size, width)) for first in range(0, width, size)]
        for members, values in zip(stretches, self._stepped(stretches)):
            self._fill_fixed_cells(members, values)
            stop = min(members.stop, self._count)
            yield slice(members.start, stop), values[:, : stop - members.start]

    def status(self) -> MemberStatus:
        return read_notes(self._notes[:, : self._count], self._first_left, self._batch.plan)._replace(slow=self._slow)

    def _check_base_year(self) -> None:
        model, plan, base = self._batch.program.model, self._batch.plan, self._start.base
        watch = Watch(plan, self._notes, self._first_left)
        # What all members share is added up first, so that each of those costs one addition.
        values = sorted((base[name] for name in model.quantities), key=np.ndim)
        if not np.isfinite(sum(values)).all():
            watch.note_first(BROKE, np.isnan(sum(0 * value for value in values)))  # the sum itself may have overflowed
        for condition in model.conditions:
            watch.note_first(BROKE, _in_base_year(condition.holds.expr, base, plan.years[0]) == 0)
        for limits in plan.ranges:
            watch.check(limits.name, base[limits.name], must_be_finite=False)

    def _stepped(self, stretches: list[slice]) -> Iterator[Array]:
        """The kept cells of each stretch of members."""
        compiled, in_base_year = self._batch.compiled, self._notes.copy()
        done = 0
        if compiled:
            tile = self._new_tile(stretches[0].stop)
            kernel = compiled.start(self._start, tile, self._notes, self._first_left)
            for members in stretches:
                kernel.step(members)
                if (self._notes[UNSOLVED, members] != NEVER).any():
                    break
                yield tile[:, : members.stop - members.start]
                done += 1
        if done < len(stretches):
            # A pass of NumPy costs nearly as much for one member as for a thousand, so one pass serves all the rest.
            first = stretches[done].start
            self._notes[:, first:] = in_base_year[:, first:]
            values = self._with_numpy(slice(first, stretches[-1].stop), in_base_year)
            yield from (values[:, members.start - first : members.stop - first] for members in stretches[done:])

    def _with_numpy(self, members: slice, in_base_year: Notes) -> Array:
        """NumPy runs all these members, or only the years whose loops the kernel cannot solve."""
        batch, count = self._batch, members.stop - members.start
        values = self._new_tile(count)[:, :count]
        if not batch.compiled:
            step_on_arrays(batch.plan, self._start.only(members), values, self._notes[:, members], self._first_left)
            return values
        batch.compiled.start(self._start, values, self._notes, self._first_left).step(members)
        self._take_turns(batch.compiled, values, members.start, in_base_year)
        return values

    def _take_turns(self, kernel: "CompiledBatch", values: Array, first: int, in_base_year: Notes) -> None:
        """Alternate between the kernel, up to a year whose loop it cannot solve, and NumPy, which gets past that year.

        NumPy takes twice as many years at each turn, so a loop that is always hard costs few turns. `values` has a
        column for each member from number `first` on.
        """
        plan, first_left = self._batch.plan, self._first_left
        end, stretch = len(plan.years) - 1, 1
        start, notes, members = self._start, in_base_year, np.arange(self._notes.shape[1])
        hard_loops: dict[str, bool] = {}
        while len(stuck := np.flatnonzero(self._notes[UNSOLVED, members] != NEVER)):
            stuck = np.asarray(_widened(stuck, len(stuck)))
            start, notes, members = start.only(stuck), notes.take(stuck, axis=1), members[stuck]
            out = values.take(members - first, axis=1)
            solved_until = int(self._notes[UNSOLVED, members].min()) - plan.years[1]
            if solved_until > start.step:
                start = kernel.advance(start, out, notes, first_left, solved_until)
            start = step_on_arrays(plan, start, out, notes, first_left, min(start.step + stretch, end), hard_loops)
            ahead = notes.copy()
            kernel.start(start, out, ahead, first_left).step(slice(0, len(members)))
            values[:, members - first], self._notes[:, members] = out, ahead
            if stretch == _SLOW_STRETCH:
                self._note_slow(members, hard_loops)
            stretch *= 2

    def _note_slow(self, members: NDArray[np.intp], hard_loops: Container[str]) -> None:
        loops = (loop for loop in self._batch.plan.system.loops if any(name in hard_loops for name in loop))
        names = [name for loop in loops for name in loop if name in self._batch.program.model.quantities]
        reason = f"plain Newton steps often do not solve the loop of {listed(names, 5)}"
        self._slow[reason] = len(np.unique(members[members < self._count]))

    def _new_tile(self, count: int) -> Array:
        return aligned(len(self._batch.cells), count + _ROW_PADDING)

    def _fill_fixed_cells(self, members: slice, values: Array) -> None:
        broke = self._notes[BROKE, members]
        earliest = broke.min()
        for row, name in self._batch.plan.fixed:
            value, year = self._start.base[name], self._batch.cells[row][1]
            values[row] = value[members] if value.ndim else value
            if earliest <= year:
                values[row, broke <= year] = np.nan


def _in_base_year(expr: Expr, base: Mapping[str, Value], year: int) -> Value:
    def lookup(ref: Ref) -> Value:
        return np.float64(year) if ref == YEAR else base[ref.name]

    return evaluate(expr, lookup)


def _whole_groups(count: int) -> int:
    return count + -count % LANES


def _widened(value: Value, count: int) -> Value:
    """Repeats the last of `count` members until the kernel's last group is full."""
    if not np.ndim(value):
        return value
    values = np.broadcast_to(value, (*np.shape(value)[:-1], count))
    return np.take(values, np.arange(_whole_groups(count)), axis=-1, mode="clip") if count % LANES else values
