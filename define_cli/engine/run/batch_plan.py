"""What a batch of runs computes and checks, whichever back end runs it.

A batch keeps only some cells (names in years), but computes every equation, as a single run does. The checks become
equations too: a residual for each identity, and each of the model's conditions. A member breaks down when any value is
not finite, but few values need watching for that, since most pass NaN and infinity on to a reader. Last, terms that are
the same in every year become constants, and repeated terms are shared.
"""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from define_cli.engine.checks import rounding
from define_cli.engine.checks.accounts import identities_of
from define_cli.engine.checks.ranges import SLACK, bounded
from define_cli.engine.compile.program import Program
from define_cli.engine.compile.shared_terms import hoist_constants, share_terms
from define_cli.engine.compile.system import System
from define_cli.engine.language.expr import YEAR, Expr, Op, Ref, neg, op
from define_cli.engine.language.operations import OPERATIONS


class Range(NamedTuple):
    """A name's meaningful range, with slack for rounding. Leaving a `soft` one does not end a run's meaning."""

    name: str
    low: float
    high: float
    soft: bool
    stands_for: str = ""  # the model's own name, if `name` is a copy that keeps within the range during a warm-up


class BatchPlan(NamedTuple):
    years: range
    system: System  # its `probed` names are those in `finite` and `conditions`, and those with a range
    constants: Mapping[str, Expr]  # terms and starting values that are computed once, from the base year's values
    kept: Mapping[int, list[tuple[int, str]]]  # for each year, the row of each cell that it fills, and its name
    fixed: Sequence[tuple[int, str]]  # the row and name of each cell that has its base-year value
    finite: Collection[str]  # a member breaks down when one of these is not finite
    conditions: Collection[str]  # a member also breaks down when one of these is 0, but not when it is NaN
    ranges: Sequence[Range]  # parameters' too, which only the base year can leave
    residuals: Sequence[str]  # a member is inconsistent when one of these is not within `tolerance`
    tolerance: float


def plan_batch(program: Program, cells: Sequence[tuple[str, int]], end: int, formulas: Mapping[str, Expr]) -> BatchPlan:
    """Plan a batch that keeps `cells`. A cell may name one of `formulas`, which can lack a value without
    a breakdown.
    """
    model = program.model
    ranges, copies, in_warm_up = _ranges(program)
    residuals, histories = residuals_of(program, end)
    conditions = {f"condition {n}": condition.holds.expr for n, condition in enumerate(model.conditions)}
    equations = {**program.equations, **formulas, **residuals, **histories, **conditions, **copies}

    outputs = [*dict.fromkeys(name for name, _ in cells if name in equations), *residuals]
    with_range = [limits.name for limits in ranges if limits.name in equations]
    # Any equation can overflow, so all are computed: whether a member breaks down must not depend on what is asked for.
    needed = dict.fromkeys([*outputs, *conditions, *with_range, *program.names])
    ordered = System(equations, list(needed), program.hidden)
    looped = {name for loop in ordered.loops for name in loop}
    finite = _to_watch(ordered, looped, unchecked={*program.hidden, *formulas, *residuals, *histories, *conditions})
    probed = finite.union(with_range, conditions)

    equations, constants = hoist_constants({name: equations[name] for name in ordered.order})
    equations = share_terms(equations, among=[name for name in ordered.order if name not in looped])
    system = System(equations, outputs, program.hidden, [name for name in ordered.order if name in probed])
    # Where the solver starts, and so which solution it finds, depends on the order of a loop's equations.
    in_single_run = {name: n for n, name in enumerate(program.years.order)}
    for loop in system.loops:
        loop.sort(key=lambda name: in_single_run.get(name, -1))

    kept: dict[int, list[tuple[int, str]]] = {}
    fixed = []
    for row, (name, year) in enumerate(cells):
        if name in equations and year > model.base_year:
            kept.setdefault(year, []).append((row, name))
        else:
            fixed.append((row, name))
    return BatchPlan(
        years=range(model.base_year, end + 1),
        system=system,
        constants=constants | dict.fromkeys(histories, 0.0) | in_warm_up,
        kept=kept,
        fixed=fixed,
        finite=finite,
        conditions=set(conditions),
        ranges=ranges,
        residuals=list(residuals),
        tolerance=model.tolerance,
    )


def _ranges(program: Program) -> tuple[list[Range], dict[str, Expr], dict[str, Expr]]:
    """The ranges; and the equations and base-year values of the copies that are checked if there is a warm-up."""
    model, ranges = program.model, []
    copies: dict[str, Expr] = {}
    in_warm_up: dict[str, Expr] = {}
    for q in bounded(model):
        limits = Range(q.name, q.at_least - SLACK, q.at_most + SLACK, q.soft_range)
        if model.warm_up is not None and q.name in program.equations:
            limits = limits._replace(name=f"{q.name} after the warm-up", stands_for=q.name)
            within = in_warm_up[limits.name] = min(max(0.0, q.at_least), q.at_most)
            copies[limits.name] = op("during", float(model.first_shown), math.inf, Ref(q.name), within)
        ranges.append(limits)
    return ranges, copies, in_warm_up


def residuals_of(program: Program, end: int) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """An equation for each identity's residual, and in a long run those that follow its gap from year to year.

    A residual is the gap between the sides over the largest of them and the scale. It is 0 where there is no gap, even
    at a scale of 0, and where the gap is only rounding error that has compounded.
    """
    residuals: dict[str, Expr] = {}
    histories: dict[str, Expr] = {}
    last_strict_year = program.model.base_year + rounding.YEARS_TO_COMPOUND
    for n, identity in enumerate(identities_of(program)):
        left, right = identity.left.expr, identity.right.expr
        gap = op("add", left, neg(right))
        scale = op("max", op("max", op("abs", left), op("abs", right)), op("abs", identity.scale))
        residual = op("where", gap, op("div", op("abs", gap), scale), 0.0)
        if end > last_strict_year:
            jolted = f"jolted {n}"
            histories |= {f"gap {n}": gap, jolted: op("max", Ref(jolted, 1), rounding.jolt(f"gap {n}", scale))}
            too_large, too_early = (
                op("gt", residual, rounding.LARGEST_ROUNDING),
                op("le", YEAR, float(last_strict_year)),
            )
            residual = op("where", op("add", Ref(jolted), too_large, too_early), residual, 0.0)
        residuals[f"residual {n}"] = residual
    return residuals, histories


def _to_watch(system: System, looped: set[str], unchecked: set[str]) -> set[str]:
    """The fewest names whose being finite shows that all are."""
    names = [name for name in system.order if name not in unchecked]
    carried = {ref for name in names if name not in looped for ref in _carried(system.equations[name])}
    return {name for name in names if Ref(name) not in carried}


def _carried(expr: Expr) -> Iterator[Ref]:
    """The names that are surely finite if the expression is."""
    if isinstance(expr, Ref):
        yield expr
    elif isinstance(expr, Op) and expr.kind in OPERATIONS:
        for arg in expr.args[OPERATIONS[expr.kind].carries]:
            yield from _carried(arg)
