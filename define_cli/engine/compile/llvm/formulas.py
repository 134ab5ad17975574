"""Writes an expression as IR, with the meaning that `operations` gives it."""

import math
from collections.abc import Callable

from define_cli.engine.compile.llvm.elementary import ELEMENTARY, TABLE, estimate, settle
from define_cli.engine.compile.llvm.ir import REALS, ZERO, Function, reals
from define_cli.engine.language.expr import COMPARISONS, YEAR, Expr, Op, Ref
from define_cli.engine.language.operations import OPERATIONS


class FormulaWriter:
    """Writes expressions. `read` writes a name's value, and `dated` that of an expression of the year alone.

    Paths and the years of shocks go through `dated`, so they are data: changing them needs no new machine code.
    With `share_terms`, an operation is written only once, so all that is written must run in a straight line.
    """

    def __init__(
        self, f: Function, read: Callable[[Ref], str], dated: Callable[[Expr], str], share_terms: bool = False
    ) -> None:
        self.f, self.read, self.dated = f, read, dated
        self._written: dict[Op, str] | None = {} if share_terms else None

    def write(self, expr: Expr) -> str:
        if isinstance(expr, Ref):
            return self.dated(expr) if expr == YEAR else self.read(expr)
        if not isinstance(expr, Op):
            return reals(expr)
        if self._written is None:
            return self._write_operation(expr)
        if expr not in self._written:
            self._written[expr] = self._write_operation(expr)
        return self._written[expr]

    def in_years(self, first: Expr, last: Expr) -> str:
        """A test that is true in all lanes from the year `first` to the year `last`, and false in other years."""
        return self.f.real("fcmp one", self.dated(Op("during", (first, last, 1.0, 0.0))), ZERO)

    def _write_operation(self, expr: Op) -> str:
        f = self.f
        match expr:
            case Op("path", _):
                return self.dated(expr)
            case Op("during", (first, last, inside, outside)):
                return f.select(self.in_years(first, last), self.write(inside), self.write(outside))
            case Op("add", terms):
                return self._sum(terms)
            case Op("where", (Op(kind, sides), yes, no)) if kind in COMPARISONS:
                return self._choice(OPERATIONS[kind].llvm, *map(self.write, (*sides, yes, no)))
            case Op("pow", (base, 2.0)):
                value = self.write(base)
                return f.real("fmul", value, value)
        return self._apply(OPERATIONS[expr.kind].llvm, *map(self.write, expr.args))

    def _sum(self, terms: tuple[Expr, ...]) -> str:
        total = self.write(terms[0])
        for term in terms[1:]:
            if isinstance(term, Op) and term.kind == "neg":
                total = self.f.real("fsub", total, self.write(term.args[0]))
            else:
                total = self.f.real("fadd", total, self.write(term))
        return total

    def _apply(self, llvm: str, *values: str) -> str:
        f = self.f
        match llvm, values:
            case "fneg", (a,):
                return f.value(f"fneg {REALS} {a}")
            case "fmul" | "fdiv", (a, b):
                return f.real(llvm, a, b)
            case "minimum" | "maximum", (a, b):  # LLVM's own take longer, to order 0 and -0
                return self._unknown_where(a, ZERO, (f.lesser if llvm == "minimum" else f.greater)(a, b))
            case "select", (test, yes, no):
                return self._choice("fcmp one", test, ZERO, yes, no)
            case _, (a, b) if llvm.startswith("fcmp"):
                return self._choice(llvm, a, b, reals(1.0), ZERO)
            case _ if llvm in ELEMENTARY:
                estimate(f, llvm, [values], f.room(TABLE))
                return settle(f, llvm, 1, f.room(TABLE))[0]
        return f.intrinsic(llvm, *values)

    def _choice(self, comparison: str, a: str, b: str, yes: str, no: str) -> str:
        chosen = self.f.select(self.f.real(comparison, a, b), yes, no)
        return self._unknown_where(a, b, chosen)

    def _unknown_where(self, a: str, b: str, value: str) -> str:
        """NaN where `a` or `b` is, and elsewhere the value."""
        return self.f.select(self.f.real("fcmp uno", a, b), reals(math.nan), value)
