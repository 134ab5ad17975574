"""What the solver needs to know of an expression: its derivatives, and the size of its terms."""

from collections.abc import Container

from define_cli.engine.language.expr import Expr, Op, Ref, op, refs
from define_cli.engine.language.operations import AMPLIFICATION, OPERATIONS, Operation


def _row(expr: Op) -> Operation:
    """An operation's row in `OPERATIONS`. `during` uses that of `where`, since both choose between two arguments."""
    return OPERATIONS["where" if expr.kind == "during" else expr.kind]


def gradient(expr: Expr, unknowns: Container[Ref]) -> dict[Ref, Expr]:
    """The derivatives that are not plainly zero."""
    if not isinstance(expr, Op):
        return {expr: 1.0} if isinstance(expr, Ref) and expr in unknowns else {}
    inner: dict[Ref, list[Expr]] = {}
    for n, arg in enumerate(expr.args):
        for ref, slope in gradient(arg, unknowns).items():
            inner.setdefault(ref, [0.0] * len(expr.args))[n] = slope
    chained = {ref: _row(expr).slope(expr, expr.args, slopes) for ref, slopes in inner.items()}
    return {ref: slope for ref, slope in chained.items() if slope != 0.0}


def jumps(expr: Expr, unknowns: Container[Ref]) -> bool:
    """Whether the expression has a test that reads an unknown, and so can jump in a way that no derivative shows."""
    if not isinstance(expr, Op) or expr.kind == "path":
        return False
    tested = (ref for test in expr.args[_row(expr).tests] for ref in refs(test))
    return any(ref in unknowns for ref in tested) or any(jumps(arg, unknowns) for arg in expr.args)


def magnitude(expr: Expr, varying: Container[Ref] | None = None) -> Expr:
    """The scale of an expression's rounding error, to first order: for a sum, its terms with none cancelling.

    With `varying`, a part that reads none of these counts as one number, since its error is always the same.
    """
    return _magnitude(expr, varying)[0]


def _magnitude(expr: Expr, varying: Container[Ref] | None) -> tuple[Expr, Expr, bool]:
    """The magnitude, the relative rounding error in units of a single number's, and whether the expression varies."""
    if not isinstance(expr, Op) or expr.kind == "path":
        return op("abs", expr), 1.0, varying is None or expr in varying
    sizes, relative, varies = zip(*(_magnitude(arg, varying) for arg in expr.args))
    # Products and quotients keep the relative precision of what goes into them.
    if not any(varies) or (expr.kind in ("mul", "div", "neg", "abs") and all(error == 1.0 for error in relative)):
        return op("abs", expr), 1.0, any(varies)
    size = _row(expr).magnitude(expr, expr.args, sizes, relative)
    return size, op("min", op("div", size, op("max", op("abs", expr), 1e-300)), AMPLIFICATION), True
