"""The tree that every formula becomes: numbers, references and operations."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

BASE = -1  # the lag that stands for base(X)


class Ref(NamedTuple):
    name: str
    lag: int = 0

    def __str__(self) -> str:
        return f"base({self.name})" if self.lag == BASE else f"{self.name}[-{self.lag}]" if self.lag else self.name


class Op(NamedTuple):
    """An operation on its arguments. The kinds are those of `operations`, where `add` takes any number of terms.

    Two more kinds depend on the year: `during(first, last, a, b)` is a in those years and b in others, and `path(year,
    value, year, value, ...)` interpolates.
    """

    kind: str
    args: tuple["Expr", ...]


Expr: TypeAlias = float | Ref | Op
YEAR = Ref("year")
COMPARISONS = {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}


def op(kind: str, *args: Expr) -> Op:
    return Op(kind, args)


def add(terms: Iterable[Expr]) -> Expr:
    kept = tuple(term for term in terms if term != 0.0)
    return 0.0 if not kept else kept[0] if len(kept) == 1 else Op("add", kept)


def neg(a: Expr) -> Expr:
    return -a if isinstance(a, float) else op("neg", a)


def times(a: Expr, b: Expr) -> Expr:
    return 0.0 if 0.0 in (a, b) else b if a == 1.0 else a if b == 1.0 else op("mul", a, b)


def fold(kind: str, args: Sequence[Expr]) -> Expr:
    """An operation of two values over many, as a balanced tree, so that many arguments make little depth."""
    if len(args) == 1:
        return args[0]
    half = len(args) // 2
    return op(kind, fold(kind, args[:half]), fold(kind, args[half:]))


def path(points: Iterable[tuple[int, float]]) -> Op:
    return Op("path", tuple(float(number) for point in points for number in point))


def refs(expr: Expr) -> list[Ref]:
    """What an expression reads, once each, in reading order. The year is left out."""
    found: dict[Ref, None] = {}
    stack = [expr]
    while stack:
        node = stack.pop()
        if type(node) is Op:
            stack += node.args[::-1]
        elif type(node) is Ref:
            found[node] = None
    found.pop(YEAR, None)
    return list(found)


def substitute(expr: Expr, replace: Callable[[Ref], Expr]) -> Expr:
    if type(expr) is Op:
        return Op(expr.kind, tuple([substitute(arg, replace) for arg in expr.args]))
    return replace(expr) if type(expr) is Ref and expr != YEAR else expr


def show(expr: Expr, within: int = 0) -> str:
    """An expression in the formula language. `within` is the precedence of its surroundings."""
    if not isinstance(expr, Op):
        text = str(expr) if isinstance(expr, Ref) else f"{expr:.15g}"
        return f"({text})" if text.startswith("-") and within > 2 else text
    kind, args = expr
    if kind == "add":
        terms = [show(arg, 2) for arg in args]
        text, rank = terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:]), 1
    elif kind == "neg":
        inner = show(args[0], 2)
        text, rank = f"-({inner})" if inner[0] == "-" else f"-{inner}", 2
    elif kind in ("mul", "div"):
        text, rank = f"{show(args[0], 2)} {'*' if kind == 'mul' else '/'} {show(args[1], 3)}", 2
    elif kind == "pow":
        text, rank = f"{show(args[0], 4)}^{show(args[1], 4)}", 3
    elif kind in COMPARISONS:
        text, rank = f"{show(args[0], 1)} {COMPARISONS[kind]} {show(args[1], 1)}", 0
    elif kind in ("at", "span"):
        return f"{show(args[0], 4)}@{':'.join(map(show, args[1:]))}"
    else:
        return f"{kind}({', '.join(show(arg) for arg in args)})"
    return f"({text})" if rank < within else text
