"""Rewrites equations so that no term is computed twice. On arrays each operation counts; the values stay the same."""

from collections import Counter
from collections.abc import Collection, Mapping

from define_cli.engine.language.expr import BASE, YEAR, Expr, Op, Ref, refs
from define_cli.engine.language.operations import is_costly
from define_cli.engine.loops.order import components
from define_cli.engine.loops.routine import Routine

_DATED = ("path", "during")


def hoist_constants(equations: Mapping[str, Expr]) -> tuple[dict[str, Expr], dict[str, Expr]]:
    """The equations with a new constant for each term that is the same in every year, and those terms by name."""
    names: dict[Expr, str] = {}

    def named(expr: Expr, fixed: bool) -> Expr:
        return Ref(names.setdefault(expr, f"constant {len(names)}")) if fixed and isinstance(expr, Op) else expr

    def visit(expr: Expr) -> tuple[Expr, bool]:
        if not isinstance(expr, Op):
            return expr, not isinstance(expr, Ref) or expr.lag == BASE or (expr != YEAR and expr.name not in equations)
        parts = [visit(arg) for arg in expr.args]
        if expr.kind not in _DATED and all(fixed for _, fixed in parts):
            return expr, True
        return Op(expr.kind, tuple(named(*part) for part in parts)), False

    rewritten = {name: named(*visit(expr)) for name, expr in equations.items()}
    return rewritten, {name: expr for expr, name in names.items()}


def share_terms(equations: Mapping[str, Expr], among: Collection[str]) -> dict[str, Expr]:
    """Give an equation of its own to each term that the equations in `among` repeat, and to each costly term.

    The kernel computes costly terms side by side, for which each must be an equation of its own.
    """
    counts: Counter[Expr] = Counter()

    def count(expr: Expr) -> None:
        if isinstance(expr, Op):
            counts[expr] += 1
            # A minus sign costs nothing within a sum, so it is no term of its own.
            if counts[expr] == 1 or expr.kind == "neg":
                for arg in expr.args:
                    count(arg)

    for name in among:
        count(equations[name])
    names: dict[Expr, Ref] = {}
    added: dict[str, Expr] = {}

    def visit(expr: Expr) -> Expr:
        if not isinstance(expr, Op) or expr in names:
            return names.get(expr, expr)
        inner = Op(expr.kind, tuple(map(visit, expr.args)))
        if (counts[expr] == 1 and not is_costly(expr)) or expr.kind == "neg":
            return inner
        names[expr] = Ref(f"term {len(names)}")
        added[names[expr].name] = inner
        return names[expr]

    return {**equations, **{name: visit(equations[name]) for name in among}, **added}


def without_repeats(routine: Routine) -> Routine:
    """Apply `share_terms` to a solver's routine, in which values and their derivatives have many terms in common."""
    equations = share_terms(routine.equations, routine.equations)
    reads = {name: [ref.name for ref in refs(expr) if ref.name in equations] for name, expr in equations.items()}
    return routine._replace(equations={name: equations[name] for (name,) in components(reads, routine.equations)})
