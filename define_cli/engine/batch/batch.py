"""Runs a batch: derives each member's base year on NumPy, and has a back end step the years, a tile at a time.

A tile is the cells of a stretch of members, few enough to stay in the processor's cache while they are summarised.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from define_cli.engine.batch.on_arrays import Start, Watch, step_on_arrays
from define_cli.engine.batch.on_kernel import CompiledBatch, KernelRun
from define_cli.engine.batch.plan import plan_batch
from define_cli.engine.batch.status import BROKE, UNSOLVED, MemberStatus, blank_notes, read_notes
from define_cli.engine.compile.llvm.ir import LANES
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import YEAR, Expr, Ref
from define_cli.engine.language.operations import Array, Value

_TILE_VALUES = 1_100_000
# Rows whose length is a power of two would all compete for the same few places in the cache.
_ROW_PADDING = 8


class Batch:
    """A program, ready to run many members. It computes only what `cells` (names in years) and the checks need.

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
        self.compiled = CompiledBatch(self.plan) if compiled and not self.plan.system.loops else None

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
        # The last member is repeated to fill the kernel's last group.
        width = _whole_groups(count)
        inputs = {name: _widened(value, width) for name, value in inputs.items()}
        self._start = Start(
            batch.derive(inputs), {name: _widened(rows, width) for name, rows in (moving or {}).items()}
        )
        self._notes = blank_notes(batch.plan.ranges, width)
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
        batch, size = self._batch, _whole_groups(size)
        tile = np.empty((len(batch.cells), size + _ROW_PADDING))
        kernel = KernelRun(batch.compiled, self._start, tile, self._notes) if batch.compiled else None
        for first in range(0, self._count, size):
            members = slice(first, min(first + size, self._notes.shape[1]))
            values = tile[:, : members.stop - first]
            if kernel:
                self._step_in_kernel(kernel, members, values)
            else:
                step_on_arrays(batch.plan, self._start.only(members), values, self._notes[:, members])
            self._fill_fixed_cells(members, values)
            stop = min(members.stop, self._count)
            yield slice(first, stop), values[:, : stop - first]

    def status(self) -> MemberStatus:
        return read_notes(self._notes[:, : self._count], self._batch.plan)

    def _check_base_year(self) -> None:
        model, plan, base = self._batch.program.model, self._batch.plan, self._start.base
        watch = Watch(plan, self._notes)
        watch.note_first(BROKE, ~np.isfinite(sum(base[name] for name in model.quantities)))
        for condition in model.conditions:
            watch.note_first(BROKE, _in_base_year(condition.holds.expr, base, plan.years[0]) == 0)
        for limits in plan.ranges:
            watch.check(limits.name, base[limits.name], must_be_finite=False)

    def _step_in_kernel(self, kernel: KernelRun, members: slice, values: Array) -> None:
        """The members whose loops the kernel could not solve start again on NumPy, whose solver tries harder."""
        notes = self._notes[:, members]
        in_base_year = notes.copy()
        kernel.step(members)
        if len(unsolved := np.flatnonzero(notes[UNSOLVED])):
            again, their_notes = np.empty((len(values), len(unsolved))), in_base_year[:, unsolved]
            step_on_arrays(self._batch.plan, self._start.only(members.start + unsolved), again, their_notes)
            values[:, unsolved], notes[:, unsolved] = again, their_notes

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


def _widened(value: Value, width: int) -> Value:
    if not np.ndim(value) or np.shape(value)[-1] == width:
        return value
    return np.take(value, np.arange(width), axis=-1, mode="clip")
