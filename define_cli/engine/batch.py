"""Many runs at once, as arrays with one entry for each member."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.accounts import TOLERANCE, identities_of, identity_residual
from define_cli.engine.codegen import System
from define_cli.engine.evaluate import evaluate
from define_cli.engine.expr import YEAR, Expr, Op, Ref, op
from define_cli.engine.operations import Array, Mask, Value
from define_cli.engine.program import Program
from define_cli.engine.ranges import SLACK, bounded

# The operations whose result is never finite when an argument is not.
_CARRYING = ("add", "mul", "neg", "abs", "sqrt", "log")


class Fates(NamedTuple):
    """What befell each member. One that broke down has no other flag."""

    broke: NDArray[np.int64]  # the year, or -1
    inconsistent: Mask
    outside: dict[str, Mask]  # by the name that left its range, for those that any member did


class Batch:
    """Computes only what `cells` (names in years) and the checks need."""

    def __init__(self, program: Program, cells: Sequence[tuple[str, int]], end: int) -> None:
        model = program.model
        self.program, self.cells = program, cells
        self.years = range(model.base_year, end + 1)
        self._bounded = bounded(model)
        sides = [side for i in identities_of(program) for side in (i.left.expr, i.right.expr, i.scale)]
        identities = {f"side {n}": side for n, side in enumerate(sides)}
        conditions = {
            f"condition {n}": op("where", c.holds.expr, 0.0, math.nan) for n, c in enumerate(model.conditions)
        }
        equations = {**program.equations, **identities, **conditions}
        named = [*(name for name, _ in cells), *(quantity.name for quantity in self._bounded)]
        wanted = [*(name for name in dict.fromkeys(named) if name in equations), *identities, *conditions]
        watched = _watched(System(equations, wanted, program.hidden), {*program.hidden, *identities})
        self.system = System(equations, list(dict.fromkeys([*wanted, *watched])), program.hidden)
        place = {name: n for n, name in enumerate(self.system.outputs)}
        self._watched = [place[name] for name in watched]
        self._sides = [place[name] for name in identities]
        self._lows = [(q.name, place[q.name]) for q in self._bounded if q.name in place and q.at_least > -math.inf]
        self._highs = [(q.name, place[q.name]) for q in self._bounded if q.name in place and q.at_most < math.inf]
        self._kept: dict[int, list[tuple[int, int]]] = {}
        self._fixed = []
        for row, (name, year) in enumerate(cells):
            if name in place and year > model.base_year:
                self._kept.setdefault(year, []).append((row, place[name]))
            else:
                self._fixed.append((row, name))

    def run(self, inputs: Mapping[str, Value], out: Array, moving: Mapping[str, Array] | None = None) -> Fates:
        """Fills `out`, which has a row for each cell and a column for each member, with NaN from a breakdown on.

        `inputs` are laid over the free inputs. Each constant in `moving` has a row for each year after the base year.
        """
        with np.errstate(all="ignore"):
            base, broken = self._derive(inputs, out.shape[1])
            for row, name in self._fixed:
                out[row] = base[name]
            fates = self._step(base, broken, out, moving or {})
        if len(members := np.flatnonzero(fates.broke >= 0)):
            late = np.array([year for _, year in self.cells])[:, None] >= fates.broke[members]
            out[:, members] = np.where(late, np.nan, out[:, members])
        return fates

    def _derive(self, inputs: Mapping[str, Value], count: int) -> tuple[dict[str, Value], Mask]:
        program, system, year = self.program, self.program.base, self.years[0]
        base = {name: np.asarray(value, dtype=np.float64)[()] for name, value in program.inputs(inputs).items()}
        guess = [np.float64(1)] * len(system.outputs)
        row = system.step_arrays(year, [base[name] for name in system.constants], [guess], {})
        base.update(zip(system.outputs, row))
        total = np.zeros(count)
        for value in base.values():
            total += value
        broken = ~np.isfinite(total)
        for condition in program.model.conditions:
            broken |= (
                evaluate(condition.holds.expr, lambda ref: np.float64(year) if ref == YEAR else base[ref.name]) == 0
            )
        return base, broken

    def _step(self, base: Mapping[str, Value], broken: Mask, out: Array, moving: Mapping[str, Array]) -> Fates:
        system, count = self.system, out.shape[1]
        constants = [base[name] for name in system.constants]
        changing = [(system.constants.index(name), rows) for name, rows in moving.items() if name in system.constants]
        past = [tuple(base.get(name, np.float64(1)) for name in system.outputs)] * system.depth
        lowest = {name: np.full(count, base[name]) for name, _ in self._lows}
        highest = {name: np.full(count, base[name]) for name, _ in self._highs}
        broke = np.where(broken, self.years[0], -1)
        inconsistent, total = np.zeros(count, dtype=bool), np.zeros(count)
        for n, year in enumerate(self.years[1:]):
            if (broke >= 0).all():
                break
            for place, rows in changing:
                constants[place] = rows[n]
            values = system.step_arrays(year, constants, past, {})
            past = [*past[1:], values]
            total[:] = 0
            for place in self._watched:
                total += values[place]
            broke[(broke < 0) & ~np.isfinite(total)] = year
            for name, place in self._lows:
                np.minimum(lowest[name], values[place], out=lowest[name])
            for name, place in self._highs:
                np.maximum(highest[name], values[place], out=highest[name])
            for first in range(0, len(self._sides), 3):
                inconsistent |= identity_residual(*(values[p] for p in self._sides[first : first + 3])) > TOLERANCE
            for row, place in self._kept.get(year, ()):
                out[row] = values[place]
        whole = broke < 0
        outside = {}
        for q in self._bounded:
            low: Value = lowest.get(q.name, base[q.name])
            high: Value = highest.get(q.name, base[q.name])
            if (left := whole & ((low < q.at_least - SLACK) | (high > q.at_most + SLACK))).any():
                outside[q.name] = left
        return Fates(broke, inconsistent & whole, outside)


def _watched(system: System, unchecked: set[str]) -> list[str]:
    """The fewest names whose being finite shows that all are."""
    looped = {name for loop in system.loops for name in loop}
    names = [name for name in system.order if name not in unchecked]
    carried = {ref for name in names if name not in looped for ref in _carried(system.equations[name])}
    return [name for name in names if Ref(name) not in carried]


def _carried(expr: Expr) -> Iterator[Ref]:
    if isinstance(expr, Ref):
        yield expr
    elif isinstance(expr, Op):
        for arg in expr.args if expr.kind in _CARRYING else expr.args[:1] if expr.kind == "div" else ():
            yield from _carried(arg)
