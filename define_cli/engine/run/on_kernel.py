"""Steps a batch through the years in machine code: makes the tables that the kernel reads, and calls it."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.llvm.factorising import write_steps
from define_cli.engine.compile.llvm.ir import LANES, SLOT
from define_cli.engine.compile.llvm.kernel import write_kernel
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.operations import Array, Value
from define_cli.engine.run.batch_plan import BatchPlan
from define_cli.engine.run.on_arrays import Start
from define_cli.engine.run.status import Notes

# From this many members on, optimised code saves more time than it takes to make.
_WORTH_OPTIMISING = 8_000


class CompiledBatch:
    """A plan's kernel, with the tables that are the same for all members. Threads can share it."""

    def __init__(self, plan: BatchPlan) -> None:
        self.plan = plan
        host = native.host()
        self.source, self.layout, ranges = write_kernel(plan, fused=host is not None and host.fused)
        self.ranges = np.array(ranges, dtype="i8, i8, i8, i8, f8, f8")
        years = np.array(plan.years, dtype=np.float64)
        self.dated = np.empty((len(years), len(self.layout.dated)))
        for expr, column in self.layout.dated.items():
            self.dated[:, column] = evaluate(expr, lambda _: years)

        # The base year's frame comes first, and serves for all years before it too. The ring follows.
        frame_size, ring = len(self.layout.in_frame) * SLOT, min(plan.system.depth + 1, len(years))
        steps = np.arange(len(years))[:, None] - list(self.layout.lags)
        self.frames = self.layout.size + np.where(steps > 0, 1 + steps % ring, 0) * frame_size
        self.workspace_size = self.layout.size + (1 + ring) * frame_size

        self.kept_counts = [len(plan.kept.get(year, ())) for year in plan.years]
        kept = [
            (frames[0] + self.layout.in_frame[name], row)
            for year, frames in zip(plan.years, self.frames.tolist())
            for row, name in plan.kept.get(year, ())
        ]
        self.kept = np.array(kept, dtype=np.int64).reshape(-1, 2)
        self._members_run = 0

    def start(self, start: Start, tile: Array, notes: Notes, first_left: NDArray[np.int64]) -> "KernelRun":
        return KernelRun(self, start, tile, notes, first_left)

    def advance(self, start: Start, out: Array, notes: Notes, first_left: NDArray[np.int64], last_step: int) -> Start:
        """Run the kernel up to `last_step`, and return what the members go on from, as `step_on_arrays` does."""
        system, count = self.plan.system, notes.shape[1]
        past = np.empty((system.depth, len(system.outputs), count))
        past[:] = [np.broadcast_to(start.base[name], count) for name in system.outputs]
        KernelRun(self, start, out, notes, first_left, last_step, past).step(slice(0, count))
        return start._replace(step=last_step, past=[list(year) for year in past])

    def in_ring(self, step: int, past: Iterable[Iterable[Value]]) -> Iterator[tuple[int, Value]]:
        """The offset of each output of the years up to `step`, with its value in `past`, but for the base year's."""
        system = self.plan.system
        offsets = np.array([self.layout.in_frame[name] for name in system.outputs])
        for earlier, values in enumerate(past, step + 1 - system.depth):
            if earlier > 0:
                yield from zip((self.frames[earlier, 0] + offsets).tolist(), values)

    def function(self, members: int) -> native.NativeFunction:
        self._members_run += members
        return native.compiled(self.source, optimised=self._members_run >= _WORTH_OPTIMISING)


class KernelRun:
    """The kernel set up for given members, whose number is a multiple of `LANES`. It fills one tile after another.

    A run that stops at `last_step` leaves in `past` what `Start.past` would need to go on.
    """

    def __init__(
        self,
        batch: CompiledBatch,
        start: Start,
        tile: Array,
        notes: Notes,
        first_left: NDArray[np.int64],
        last_step: int | None = None,
        past: Iterable[Array] = (),
    ) -> None:
        self._batch, self._notes, self._first_left = batch, notes, first_left
        self._tile = tile  # the tables hold only its address, so this keeps it alive
        self._function = batch.function(notes.shape[1])
        self._workspace = native.aligned(batch.workspace_size // SLOT, LANES)
        self._workspace[:] = 0
        if batch.layout.factorised:
            self._steps = native.compiled(write_steps())  # the workspace holds only its address
            for offset, table in batch.layout.factorised.items():
                self._workspace[offset // SLOT].view(np.uint64)[:2] = self._steps.address, table.ctypes.data
        self._rows: list[Array] = []  # the tables hold only addresses, so this keeps the arrays alive
        incoming = self._incoming(start)
        self._incoming_table = np.array([copy for year in incoming for copy in year], dtype=np.int64)
        last_step = len(batch.plan.years) - 1 if last_step is None else last_step
        outgoing_counts = batch.kept_counts[: last_step + 1]
        kept = batch.kept[: sum(outgoing_counts)] * [1, tile.strides[0]] + [0, tile.ctypes.data]
        handed_on = [(offset, row.ctypes.data) for offset, row in batch.in_ring(last_step, past)]
        outgoing_counts[-1] += len(handed_on)
        self._outgoing_table = np.vstack([kept, *handed_on])
        spans = *_spans(list(map(len, incoming))), *_spans(outgoing_counts)
        schedule = np.column_stack([column[: last_step + 1] for column in (batch.plan.years, *spans, batch.frames)])
        # Of the first row only the copies are read, which are the base year's even if the run starts later.
        self._schedule = schedule[[0, *range(start.step + 1, last_step + 1)]].astype(np.int64, order="C")
        self._dated = batch.dated[start.step :]

    def _incoming(self, start: Start) -> list[list[tuple[int, int]]]:
        """The copies into the workspace for each year. What all members share is put there now."""
        batch = self._batch
        layout, plan = batch.layout, batch.plan
        copies: list[list[tuple[int, int]]] = [[] for _ in plan.years]
        in_base_frame = [(name, layout.size + layout.in_frame[name]) for name in plan.system.outputs]
        for name, offset in *layout.constants.items(), *in_base_frame:
            if name in start.moving:
                first, stride = self._hold(start.moving[name])
                for step in range(len(start.moving[name])):
                    copies[1 + step].append((offset, first + step * stride))
            elif start.base[name].ndim:
                copies[0].append((offset, self._hold(start.base[name])[0]))
            else:
                self._workspace[offset // SLOT] = start.base[name]
        for offset, value in batch.in_ring(start.step, start.past):
            copies[0].append((offset, self._hold(np.broadcast_to(value, self._notes.shape[1]))[0]))
        return copies

    def _hold(self, values: Array) -> tuple[int, int]:
        """The address of an array's first row, and the distance to the next."""
        values = np.ascontiguousarray(values, dtype=np.float64)
        if values.shape[-1] != self._notes.shape[1]:
            raise ValueError("an input does not have a value for each member")
        self._rows.append(values)
        return values.ctypes.data, values.shape[-1] * values.itemsize

    def step(self, members: slice) -> None:
        """Fills the tile's first columns with these members' kept cells, and adds to their notes."""
        self._function(
            self._workspace,
            self._schedule,
            self._dated,
            len(self._schedule),
            self._incoming_table,
            self._outgoing_table,
            self._batch.ranges,
            self._notes,
            self._notes.strides[0],
            self._first_left,
            members.start,
            members.stop - members.start,
        )


def _spans(counts: list[int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each of some consecutive stretches starts and stops."""
    stops = np.cumsum(counts)
    return stops - counts, stops
