"""Many runs at once, as arrays with one entry for each member."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.checks.accounts import TOLERANCE, identities_of, identity_residual
from define_cli.engine.checks.ranges import SLACK, bounded
from define_cli.engine.compile.program import Program
from define_cli.engine.compile.shared_terms import hoist_constants, share_terms
from define_cli.engine.compile.system import System
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import YEAR, Expr, Op, Ref, op
from define_cli.engine.language.operations import Array, Mask, Value

# The operations whose result is never finite when an argument is not.
_CARRYING = ("add", "mul", "neg", "abs", "sqrt", "log")
_PARTIAL = ("div", "pow", "sqrt", "log", "exp")


class MemberStatus(NamedTuple):
    """What befell each member. One that broke down has no other flag."""

    broke: NDArray[np.int64]  # the year, or -1
    inconsistent: Mask
    outside: dict[str, Mask]  # by the name that left its range, for those that any member did


class _Probe(NamedTuple):
    """What is checked of one name. The bounds have their slack in them."""

    name: str
    finite: bool
    low: float
    high: float


class _Watch:
    """Collects the members' status. Most values are fine for all members, which one quick pass shows."""

    def __init__(self, probes: Sequence[_Probe], count: int, year: int) -> None:
        self.probes, self.year = probes, year
        self.broke = np.full(count, -1)
        self.inconsistent = np.zeros(count, dtype=bool)
        self.outside: defaultdict[str, Mask] = defaultdict(lambda: np.zeros(count, dtype=bool))

    def look(self, number: int, value: Value) -> None:
        name, finite, low, high = self.probes[number]
        values = value if value.ndim else value[None]
        # These are the quickest passes, and both find a NaN.
        least = values[values.argmin()] if finite or low > -math.inf else low
        most = values[values.argmax()] if finite or high < math.inf else high
        if finite and not (math.isfinite(least) and math.isfinite(most)):
            self.break_down(~np.isfinite(values))
        if low > -math.inf and not least >= low:
            self.outside[name] |= values < low
        if high < math.inf and not most <= high:
            self.outside[name] |= values > high

    def break_down(self, members: Mask) -> None:
        self.broke[members & (self.broke < 0)] = self.year

    def status(self) -> MemberStatus:
        whole = self.broke < 0
        outside = {name: left & whole for name, left in self.outside.items() if (left & whole).any()}
        return MemberStatus(self.broke, self.inconsistent & whole, outside)


class Batch:
    """Computes only what `cells` (names in years) and the checks need."""

    def __init__(self, program: Program, cells: Sequence[tuple[str, int]], end: int) -> None:
        model = program.model
        self.program, self.cells = program, cells
        self.years = range(model.base_year, end + 1)
        ranges = {q.name: (q.at_least - SLACK, q.at_most + SLACK) for q in bounded(model)}
        sides = [side for i in identities_of(program) for side in (i.left.expr, i.right.expr, i.scale)]
        identities = {f"side {n}": side for n, side in enumerate(sides)}
        tests = {f"condition {n}": op("where", c.holds.expr, 0.0, math.nan) for n, c in enumerate(model.conditions)}
        equations = {**program.equations, **identities, **tests}
        wanted = [*dict.fromkeys(name for name, _ in cells if name in equations), *identities]
        bound = [name for name in ranges if name in equations]
        # Whether a member breaks down must not depend on what is asked for.
        plain = System(
            equations, [*dict.fromkeys([*wanted, *tests, *bound, *_can_be_undefined(program)])], program.hidden
        )
        looped = {name for loop in plain.loops for name in loop}
        finite = _watched(plain, looped, {*program.hidden, *identities})
        probed = [name for name in plain.order if name in finite or name in ranges]
        self._probes = [_Probe(name, name in finite, *ranges.get(name, (-math.inf, math.inf))) for name in probed]
        self._base_probes = [_Probe(name, False, *bounds) for name, bounds in ranges.items()]

        equations, self._terms = hoist_constants({name: equations[name] for name in plain.order})
        equations = share_terms(equations, [name for name in plain.order if name not in looped])
        self.system = System(equations, wanted, program.hidden, probed)
        place = {name: n for n, name in enumerate(self.system.outputs)}
        self._sides = [place[name] for name in identities]
        self._kept: dict[int, list[tuple[int, int]]] = {}
        self._fixed = []
        for row, (name, year) in enumerate(cells):
            if name in place and year > model.base_year:
                self._kept.setdefault(year, []).append((row, place[name]))
            else:
                self._fixed.append((row, name))

    def run(self, inputs: Mapping[str, Value], out: Array, moving: Mapping[str, Array] | None = None) -> MemberStatus:
        """Fills `out`, which has a row for each cell and a column for each member, with NaN from a breakdown on.

        `inputs` are laid over the free inputs. Each of `moving` has a row for each year after the base year.
        """
        watch = _Watch(self._base_probes, out.shape[1], self.years[0])
        with np.errstate(all="ignore"):
            base = self.derive(inputs)
            self._check_base_year(base, watch)
            for row, name in self._fixed:
                out[row] = base[name]
            watch.probes = self._probes
            self._step(base, watch, out, moving or {})
        status = watch.status()
        if len(members := np.flatnonzero(status.broke >= 0)):
            late = np.array([year for _, year in self.cells])[:, None] >= status.broke[members]
            out[:, members] = np.where(late, np.nan, out[:, members])
        return status

    def derive(self, inputs: Mapping[str, Value]) -> dict[str, Value]:
        """Every base-year value, and every constant of the system."""
        system = self.program.base
        base = {name: np.asarray(value, dtype=np.float64)[()] for name, value in self.program.inputs(inputs).items()}
        guess = [np.float64(1)] * len(system.outputs)
        row = system.step_arrays(self.years[0], [base[name] for name in system.constants], [guess], {})
        base.update(zip(system.outputs, row))
        return base | {name: evaluate(term, lambda ref: base[ref.name]) for name, term in self._terms.items()}

    def _check_base_year(self, base: Mapping[str, Value], watch: _Watch) -> None:
        def lookup(ref: Ref) -> Value:
            return np.float64(self.years[0]) if ref == YEAR else base[ref.name]

        watch.break_down(~np.isfinite(sum(base[name] for name in self.program.model.quantities)))
        for condition in self.program.model.conditions:
            watch.break_down(evaluate(condition.holds.expr, lookup) == 0)
        for number, probe in enumerate(watch.probes):
            watch.look(number, base[probe.name])

    def _step(self, base: Mapping[str, Value], watch: _Watch, out: Array, moving: Mapping[str, Array]) -> None:
        system = self.system
        constants = [base[name] for name in system.constants]
        changing = [(system.constants.index(name), rows) for name, rows in moving.items() if name in system.constants]
        past = [tuple(base.get(name, np.float64(1)) for name in system.outputs)] * system.depth
        for n, year in enumerate(self.years[1:]):
            watch.year = year
            if (watch.broke >= 0).all():
                break
            for place, rows in changing:
                constants[place] = rows[n]
            values = system.step_arrays(year, constants, past, {}, watch.look)
            past = [*past[1:], values]
            for first in range(0, len(self._sides), 3):
                sides = (values[place] for place in self._sides[first : first + 3])
                watch.inconsistent |= identity_residual(*sides) > TOLERANCE
            for row, place in self._kept.get(year, ()):
                out[row] = values[place]


def _can_be_undefined(program: Program) -> Iterator[str]:
    """The names whose equation, shocks or loop can have no value although their inputs do."""

    def can_fail(expr: Expr) -> bool:
        if isinstance(expr, Op):
            return expr.kind in _PARTIAL or any(map(can_fail, expr.args))
        return isinstance(expr, float) and math.isnan(expr)

    for name in program.names:
        if any(can_fail(program.equations[part]) for part in (*program.stages.get(name, ()), name)):
            yield name
    yield from (name for loop in program.years.loops for name in loop if name not in program.hidden)


def _watched(system: System, looped: set[str], unchecked: set[str]) -> set[str]:
    """The fewest names whose being finite shows that all are."""
    names = [name for name in system.order if name not in unchecked]
    carried = {ref for name in names if name not in looped for ref in _carried(system.equations[name])}
    return {name for name in names if Ref(name) not in carried}


def _carried(expr: Expr) -> Iterator[Ref]:
    if isinstance(expr, Ref):
        yield expr
    elif isinstance(expr, Op):
        for arg in expr.args if expr.kind in _CARRYING else expr.args[:1] if expr.kind == "div" else ():
            yield from _carried(arg)
