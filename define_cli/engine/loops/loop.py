"""The equations of one loop, in the form that the solvers read."""

from collections.abc import Mapping
from functools import cached_property

from define_cli.engine.language.derivatives import gradient, jumps, magnitude
from define_cli.engine.language.expr import YEAR, Expr, Op, Ref, add, neg, op, refs, substitute


class Loop:
    """Equations that depend on each other within a year, numbered as `names` are.

    Most are explicit: the unknown equals its right side. One given as `meet(target, goal)` is implicit: its unknown,
    a steer's adjustment, takes the value at which the right side, goal - target, is zero. The right sides read the
    unknowns and the `inputs` by the names in `unknown_names` and `input_names`.
    """

    def __init__(self, equations: Mapping[str, Expr]) -> None:
        self.names = list(equations)
        self.unknown_names = [f"unknown {n}" for n in range(len(equations))]
        renamed = {Ref(name): Ref(new) for name, new in zip(self.names, self.unknown_names)}
        read = dict.fromkeys(ref for expr in equations.values() for ref in refs(expr))
        self.inputs = [ref for ref in read if ref not in renamed]
        self.input_names = [f"input {n}" for n in range(len(self.inputs))]
        renamed |= {ref: Ref(new) for ref, new in zip(self.inputs, self.input_names)}
        self._numbers = {Ref(name): n for n, name in enumerate(self.unknown_names)}
        self.right_sides: list[Expr] = []
        self.targets: dict[int, int] = {}  # the number of each implicit equation, and that of its target
        for n, expr in enumerate(substitute(expr, renamed.__getitem__) for expr in equations.values()):
            if isinstance(expr, Op) and expr.kind == "meet":
                target, goal = expr.args
                self.targets[n] = self._numbers[refs(target)[0]]
                expr = op("add", goal, neg(target))
            self.right_sides.append(expr)

    @cached_property
    def reads(self) -> list[list[int]]:
        """For each equation, the unknowns on its right side."""
        return [[self._numbers[ref] for ref in refs(expr) if ref in self._numbers] for expr in self.right_sides]

    @cached_property
    def slopes(self) -> list[dict[int, Expr]]:
        """For each equation, its right side's derivatives by the unknowns, where they are not plainly zero."""
        gradients = (gradient(expr, self._numbers) for expr in self.right_sides)
        return [{self._numbers[ref]: slope for ref, slope in slopes.items()} for slopes in gradients]

    @cached_property
    def linear(self) -> bool:
        curved = any(ref in self._numbers for row in self.slopes for slope in row.values() for ref in refs(slope))
        return not curved and not any(jumps(expr, self._numbers) for expr in self.right_sides)

    @cached_property
    def reads_year(self) -> bool:
        return any(_dated(expr) for expr in self.right_sides)

    def term_size(self, number: int) -> Expr:
        """The size of the terms on an equation's right side. A target is no more exact than its own equation."""
        sides = [number, self.targets[number]] if number in self.targets else [number]
        return add(magnitude(self.right_sides[n], self._numbers) for n in sides)


def _dated(expr: Expr) -> bool:
    if isinstance(expr, Op):
        return expr.kind in ("path", "during") or any(map(_dated, expr.args))
    return expr == YEAR
