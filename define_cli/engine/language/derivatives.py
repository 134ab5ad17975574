"""What the solver needs to know of an expression: its derivatives, and the size of its terms."""

from collections.abc import Container

from define_cli.engine.language.expr import COMPARISONS, Expr, Op, Ref, add, neg, op, refs

# Beside a pole, rounding error could excuse any residual. Its growth through one operation is therefore capped.
_AMPLIFICATION = 1e6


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


def jumps(expr: Expr, unknowns: Container[Ref]) -> bool:
    """Whether a test reads an unknown. Derivatives do not show that."""
    if not isinstance(expr, Op):
        return False
    tests = expr.args if expr.kind in COMPARISONS else expr.args[:1] if expr.kind == "where" else ()
    return any(ref in unknowns for test in tests for ref in refs(test)) or any(jumps(a, unknowns) for a in expr.args)


def magnitude(expr: Expr) -> Expr:
    """The scale of an expression's rounding error, to first order: for a sum, its terms with none cancelling."""
    if not isinstance(expr, Op) or _plain(expr):
        return op("abs", expr)
    kind, args = expr
    match kind:
        case "add":
            return Op(kind, tuple(map(magnitude, args)))
        case "neg" | "abs":
            return magnitude(args[0])
        case "mul":
            return add(op("mul", magnitude(a), op("abs", b)) for a, b in (args, args[::-1]) if not _plain(a))
        case "div":
            return _times(op("div", magnitude(args[0]), op("abs", args[1])), _amplification(args[1]))
        case "where" | "during":
            return op(kind, *args[:-2], *map(magnitude, args[-2:]))
        case "min" | "max":
            return op("where", op("le" if kind == "min" else "ge", *args), *map(magnitude, args))
        case "log":
            return add([op("abs", expr), _amplification(args[0])])
        case "exp":
            return _times(expr, op("min", add([1.0, magnitude(args[0])]), _AMPLIFICATION))
        case "pow":
            growth = add([_times(op("abs", args[1]), _amplification(args[0])), _amplification(args[1])])
            return _times(op("abs", expr), op("min", growth, _AMPLIFICATION))
        case "sqrt":
            return _times(expr, _amplification(args[0]))
    return op("abs", expr)


def _amplification(expr: Expr) -> Expr:
    """An expression's relative rounding error, in units of a single number's."""
    if _plain(expr):
        return 1.0
    return op("min", op("div", magnitude(expr), op("max", op("abs", expr), 1e-300)), _AMPLIFICATION)


def _plain(expr: Expr) -> bool:
    """Products and quotients keep the relative precision of what goes into them."""
    return not isinstance(expr, Op) or (expr.kind in ("mul", "div", "neg", "abs") and all(map(_plain, expr.args)))
