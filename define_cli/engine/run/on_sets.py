"""Runs a batch of a large model, whose indexed entries stay arrays. It has the same interface as `batch`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.arrays.frame import stacked
from define_cli.engine.arrays.system import ArrayRun, ArraySystem
from define_cli.engine.checks.ranges import Ranges, bounded_names
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import YEAR, Expr
from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.model.equations import Equations
from define_cli.engine.model.model import Model
from define_cli.engine.run.batch_plan import residuals_of
from define_cli.engine.run.status import NEVER, MemberStatus

_WIDE = 900  # repeats of one term, as in a sum over 30 industries for each of 30
_HARD_LOOP = "a loop was too far from linear, too near to singular or too large to be solved over arrays"


def suits_arrays(model: Model) -> bool:
    """Whether a batch is quicker on arrays than in machine code, which wins on small sums and on many plain entries."""
    families = [family for family in model.quantities.families if "equation" in family.keys]
    return model.is_large and max((f.breadth for f in families), default=0) >= max(_WIDE, 10 * len(families))


class _Picked(NamedTuple):
    """Some columns of a node."""

    node: int
    columns: list[int]
    names: list[str]


class ArrayBatch:
    """A program, ready to run many members. It keeps only the values of `cells`, which are names in years.

    A cell may name one of `formulas`, which can lack a value without a breakdown.
    """

    compiled = None

    def __init__(
        self, program: Program, cells: Sequence[tuple[str, int]], end: int, formulas: Mapping[str, Expr]
    ) -> None:
        model = program.model
        self.program, self.cells, self.formulas, self.years = program, cells, formulas, range(model.base_year, end + 1)
        residuals, self.histories = residuals_of(program, end)
        conditions = {f"condition {n}": condition.holds.expr for n, condition in enumerate(model.conditions)}
        added = {**formulas, **residuals, **self.histories, **conditions}
        self.system = system = ArraySystem(Equations({**program.equations.given, **added}), {*program.hidden, *added})
        self.residuals, self.conditions = self._by_node(list(residuals)), self._by_node(list(conditions))
        names = bounded_names(model)
        self.ranges = [(picked, Ranges.of(picked.names, model)) for picked in self._by_node(names)]
        self.in_base_year = Ranges.of([n for n in names if model.warm_up is None or n not in system.slots], model)
        masks = np.split(system.visible, system.starts[1:-1])
        self.watched = [(n, slice(None) if mask.all() else mask) for n, mask in enumerate(masks) if mask.any()]
        self.kept: dict[int, list[tuple[int, int, int]]] = {}  # for each year: a cell's row, its node and its column
        self.fixed = []
        for row, (name, year) in enumerate(cells):
            if name in system.slots and year > model.base_year:
                self.kept.setdefault(year, []).append((row, *system.place(name)))
            else:
                self.fixed.append((row, name))

    def _by_node(self, names: Sequence[str]) -> list[_Picked]:
        found: dict[int, _Picked] = {}
        for name in filter(self.system.slots.__contains__, names):
            node, column = self.system.place(name)
            picked = found.setdefault(node, _Picked(node, [], []))
            picked.columns.append(column)
            picked.names.append(name)
        return list(found.values())


class ArrayBatchRun:
    """`count` members of a batch, ready to run once. A cell is NaN from its member's breakdown on.

    `inputs` are laid over the free inputs. Each of `moving` has a row for each year after the base year.
    """

    def __init__(self, batch: ArrayBatch, inputs: Mapping[str, Value], count: int, moving: Mapping[str, Array]) -> None:
        self._batch, self._inputs, self._moving, self.tile_size = batch, inputs, moving, count
        self._broke, self._lost_meaning = np.full((2, count), NEVER, dtype=np.int64)
        self._inconsistent = np.zeros(count, dtype=bool)
        self._judged: set[int] = set()
        self._outside: dict[str, Mask] = {}

    def fill(self, out: Array) -> MemberStatus:
        """Runs all members into `out`, which has a row for each cell and a column for each member."""
        batch = self._batch
        with np.errstate(all="ignore"):
            base = self._base_year()
            for row, name in batch.fixed:
                out[row] = base[name]
            run = ArrayRun(batch.system, base)
            for step, year in enumerate(batch.years[1:]):
                if not (self._broke == NEVER).any():
                    break
                run.constants.change({name: rows[step] for name, rows in self._moving.items()})
                run.step(year, self._broke == NEVER)
                self._check(run.now, year)
                for row, node, column in batch.kept.get(year, ()):
                    out[row] = run.now[node][:, column]
        self._judged = run.judged
        years = np.array([year for _, year in batch.cells], dtype=np.int64)
        out[years[:, None] >= self._broke] = np.nan
        return self.status()

    def tiles(self, size: int) -> Iterator[tuple[slice, Array]]:
        """Each stretch of `size` members with its cells."""
        values = np.empty((len(self._batch.cells), self.tile_size))
        self.fill(values)
        for first in range(0, self.tile_size, size):
            yield slice(first, min(first + size, self.tile_size)), values[:, first : first + size]

    def status(self) -> MemberStatus:
        whole = self._broke == NEVER
        outside = {name: left & whole for name, left in self._outside.items() if (left & whole).any()}
        return MemberStatus(
            broke=np.where(whole, -1, self._broke),
            inconsistent=self._inconsistent & whole,
            outside=outside,
            out_of_range=np.any([np.zeros_like(whole), *outside.values()], axis=0),
            lost_meaning=(self._lost_meaning != NEVER) & whole,
            meaningful_until=np.minimum(np.minimum(self._broke, self._lost_meaning) - 1, self._batch.years[-1]),
            slow={_HARD_LOOP: count} if (count := int(whole[list(self._judged)].sum())) else {},
        )

    def _base_year(self) -> dict[str, Value]:
        batch, program, year = self._batch, self._batch.program, self._batch.years[0]
        run = ArrayRun(program.base_on_arrays, base := program.inputs(self._inputs))
        run.step(year)
        base |= run.by_name()
        for value in (value for value in self._inputs.values() if type(value) is not float):
            _note(self._broke, ~np.isfinite(value), year)
        for rows in run.now:
            _note(self._broke, ~np.isfinite(rows).all(axis=1), year)

        def in_base_year(expr: Expr) -> Value:
            return evaluate(expr, lambda ref: np.asarray(year if ref == YEAR else base[ref.name], np.float64)[()])

        for condition in program.model.conditions:
            _note(self._broke, in_base_year(condition.holds.expr) == 0, year)
        self._check_ranges(stacked(batch.in_base_year.names, base, 0.0), batch.in_base_year, year)
        formulas = {name: in_base_year(expr) for name, expr in batch.formulas.items()}
        return base | formulas | dict.fromkeys(batch.histories, 0.0)

    def _check(self, now: Sequence[Array], year: int) -> None:
        batch, model = self._batch, self._batch.program.model
        for node, columns in batch.watched:
            if not np.isfinite(now[node][:, columns]).all():
                _note(self._broke, ~np.isfinite(now[node][:, columns]).all(axis=1), year)
        for node, places, _ in batch.conditions:
            _note(self._broke, (now[node][:, places] == 0).any(axis=1), year)
        for node, places, _ in batch.residuals:
            self._inconsistent |= ~(now[node][:, places] <= model.tolerance).all(axis=1)
        for (node, places, _), ranges in batch.ranges if year >= model.first_shown else ():
            self._check_ranges(now[node][:, places], ranges, year)

    def _check_ranges(self, rows: Array, ranges: Ranges, year: int) -> None:
        outside = ranges.left_by(rows)
        if outside.any():
            for column in np.flatnonzero(outside.any(axis=0)).tolist():
                left = self._outside.setdefault(ranges.names[column], np.zeros(self.tile_size, dtype=bool))
                left |= outside[:, column]
            _note(self._lost_meaning, (outside & ranges.hard).any(axis=1), year)


def _note(years: NDArray[np.int64], members: Value, year: int) -> None:
    """Notes a year for those members that have no earlier one."""
    np.minimum(years, year, out=years, where=members)
