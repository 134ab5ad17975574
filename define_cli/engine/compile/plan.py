"""What is computed in a year, in order. Every back end compiles this plan.

A steer closes a loop only while it acts. So the years are cut into periods in which the same steers of a block act, and
the block is ordered anew for each. Outside the steered years no solver is called for it.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from define_cli.engine.language.expr import Expr, refs
from define_cli.engine.loops.order import components, is_loop
from define_cli.engine.model.steer import in_year, steered_years

if TYPE_CHECKING:
    from define_cli.engine.loops.loop import Loop

LOOPS_KEPT = 32


class Assignment(NamedTuple):
    name: str
    expr: Expr

    @property
    def names(self) -> list[str]:
        return [self.name]


class Period(NamedTuple):
    """The steps that compute a block from `first` to `last`, which may be infinite."""

    first: float
    last: float
    steps: "list[Assignment | Loop]"


def only_assignment(name: str, expr: Expr) -> list[Period]:
    return [Period(-math.inf, math.inf, [Assignment(name, expr)])]


def loop_periods(equations: Mapping[str, Expr]) -> list[Period]:
    """The periods of a block whose equations depend on each other. Each year lies in one of them."""
    spans = filter(None, map(steered_years, equations.values()))
    changes = sorted({-math.inf, math.inf, *(year for first, last in spans for year in (first, last + 1))})
    return [Period(first, after - 1, _steps(equations, first)) for first, after in pairwise(changes)]


def _steps(equations: Mapping[str, Expr], year: float) -> "list[Assignment | Loop]":
    equations = {name: in_year(expr, year) for name, expr in equations.items()}
    reads = {
        name: [ref.name for ref in refs(expr) if not ref.lag and ref.name in equations]
        for name, expr in equations.items()
    }
    return [
        shared_loop(tuple((name, equations[name]) for name in block))
        if is_loop(block, reads)
        else Assignment(block[0], equations[block[0]])
        for block in components(reads, equations)
    ]


@lru_cache(maxsize=LOOPS_KEPT)
def shared_loop(equations: tuple[tuple[str, Expr], ...]) -> "Loop":
    """One object for equal equations, so that scenarios which differ elsewhere compile the loop once."""
    from define_cli.engine.loops.loop import Loop  # a run without loops starts sooner without it

    return Loop(dict(equations))
