"""What the solver needs to know of an expression: its derivatives, and the size of its terms."""

from collections.abc import Container

from define_cli.engine.expr import Expr, Op, Ref, add, neg, op


def gradient(expr: Expr, unknowns: Container[Ref]) -> dict[Ref, Expr]:
    """The derivatives that are not plainly zero. At a kink, that of the side in force."""
    if not isinstance(expr, Op):
        return {expr: 1.0} if isinstance(expr, Ref) and expr in unknowns else {}
    inner = [gradient(arg, unknowns) for arg in expr.args]
    if expr.kind == "add":
        terms: dict[Ref, list[Expr]] = {}
        for slopes in inner:
            for ref, slope in slopes.items():
                terms.setdefault(ref, []).append(slope)
        return {ref: add(parts) for ref, parts in terms.items()}
    read = dict.fromkeys(ref for slopes in inner for ref in slopes)
    chained = {ref: _chain(expr, [slopes.get(ref, 0.0) for slopes in inner]) for ref in read}
    return {ref: slope for ref, slope in chained.items() if slope != 0.0}


def _chain(expr: Op, d: list[Expr]) -> Expr:
    a = expr.args
    match expr.kind:
        case "neg":
            return neg(d[0])
        case "mul":
            return add([_times(d[0], a[1]), _times(a[0], d[1])])
        case "div":
            return op("div", add([d[0], neg(_times(expr, d[1]))]), a[1])
        case "pow":
            by_base = _times(_times(a[1], op("pow", a[0], add([a[1], -1.0]))), d[0])
            return add([by_base, _times(_times(expr, op("log", a[0])), d[1])])
        case "exp":
            return _times(expr, d[0])
        case "log":
            return op("div", d[0], a[0])
        case "sqrt":
            return op("div", d[0], _times(2.0, expr))
        case "abs":
            return _times(op("where", op("lt", a[0], 0.0), -1.0, 1.0), d[0])
        case "min" | "max":
            return op("where", op("le" if expr.kind == "min" else "ge", *a), *d)
        case "where" | "during":
            return d[-1] if d[-1] == d[-2] else op(expr.kind, *a[:-2], *d[-2:])
    return 0.0


def _times(a: Expr, b: Expr) -> Expr:
    return 0.0 if 0.0 in (a, b) else b if a == 1.0 else a if b == 1.0 else op("mul", a, b)


def magnitude(expr: Expr) -> Expr:
    """The expression with no term cancelling another, which is the scale of its rounding error."""
    if not isinstance(expr, Op) or not _has_sum(expr):
        return op("abs", expr)
    kind, args = expr
    if kind in ("add", "mul"):
        return Op(kind, tuple(map(magnitude, args)))
    if kind == "div":
        return op("div", magnitude(args[0]), op("abs", args[1]))
    if kind in ("where", "during"):
        return op(kind, *args[:-2], *map(magnitude, args[-2:]))
    if kind in ("min", "max"):
        return op("where", op("le" if kind == "min" else "ge", *args), *map(magnitude, args))
    return magnitude(args[0]) if kind in ("neg", "abs") else op("abs", expr)


def _has_sum(expr: Expr) -> bool:
    return isinstance(expr, Op) and (expr.kind == "add" or any(map(_has_sum, expr.args)))
