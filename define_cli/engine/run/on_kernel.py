"""Steps a batch through the years in machine code: makes the tables that the kernel reads, and calls it."""

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.llvm.ir import LANES, SLOT
from define_cli.engine.compile.llvm.kernel import write_kernel
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.operations import Array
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

    def function(self, members: int) -> native.NativeFunction:
        self._members_run += members
        return native.compiled(self.source, optimised=self._members_run >= _WORTH_OPTIMISING)


class KernelRun:
    """The kernel set up for given members, whose number is a multiple of `LANES`. It fills one tile after another."""

    def __init__(
        self, batch: CompiledBatch, start: Start, tile: Array, notes: Notes, first_left: NDArray[np.int64]
    ) -> None:
        self._batch, self._tile, self._notes, self._first_left = batch, tile, notes, first_left
        self._function = batch.function(notes.shape[1])
        self._workspace = native.aligned(batch.workspace_size // SLOT, LANES)
        self._workspace[:] = 0
        self._rows: list[Array] = []  # the tables hold only addresses, so this keeps the arrays alive
        incoming = self._incoming(start)
        self._incoming_table = np.array([copy for year in incoming for copy in year], dtype=np.int64)
        self._outgoing_table = batch.kept * [1, tile.strides[0]] + [0, tile.ctypes.data]
        self._schedule = np.column_stack(
            [batch.plan.years, *_spans(list(map(len, incoming))), *_spans(batch.kept_counts), batch.frames]
        ).astype(np.int64, order="C")

    def _incoming(self, start: Start) -> list[list[tuple[int, int]]]:
        """The copies into the workspace for each year. What all members share is put there now."""
        layout, plan = self._batch.layout, self._batch.plan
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
        batch = self._batch
        self._function(
            self._workspace,
            self._schedule,
            batch.dated,
            len(batch.plan.years),
            self._incoming_table,
            self._outgoing_table,
            batch.ranges,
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
