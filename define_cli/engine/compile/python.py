"""Writes expression trees as Python source, which runs on floats and on arrays.

The source holds only generated names, so nothing that a user wrote reaches the compiler. Even numbers are names: the
same code is bound once to floats and the `math` module, and once to NumPy's numbers and functions.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from types import CodeType
from typing import Any

import numpy as np

from define_cli.engine.language.expr import YEAR, Expr, Op, Ref, refs
from define_cli.engine.language.operations import OPERATIONS, Value
from define_cli.engine.loops.routine import Function, Routine

_LONGEST_SUM = 200  # Python's compiler recurses once for each term, so a longer sum is written as a call
# How tightly a piece of source holds together. It needs brackets where a tighter one is expected.
_CHOICE, _SUM, _PRODUCT, _ATOM = range(4)


class Printer:
    """Turns expressions into source. `place` gives the source for a name, and `numbers` and `paths` fill as it goes."""

    def __init__(self, place: Callable[[Ref], str]) -> None:
        self._place = place
        self.numbers: dict[str, str] = {}  # the name of each number, by its repr, which tells 0.0 from -0.0
        self.paths: list[tuple[Expr, ...]] = []

    def text(self, expr: Expr, expected: int = _CHOICE) -> str:
        if type(expr) is Ref:
            return "year" if expr == YEAR else self._place(expr)
        if type(expr) is not Op:
            return self.numbers.setdefault(repr(expr), f"c{len(self.numbers)}")
        text, binding = self._operation(*expr)
        return f"({text})" if binding < expected else text

    def _operation(self, kind: str, args: tuple[Expr, ...]) -> tuple[str, int]:
        if kind == "add" and len(args) <= _LONGEST_SUM:
            terms = [sign + self.text(term, _PRODUCT) for sign, term in map(_signed, args)]
            return "".join(terms).removeprefix("+"), _SUM
        if kind in ("mul", "div"):
            left, right = self.text(args[0], _PRODUCT), self.text(args[1], _ATOM)
            return f"{left}{'*' if kind == 'mul' else '/'}{right}", _PRODUCT
        if kind == "neg":
            return f"-{self.text(args[0], _ATOM)}", _ATOM
        if kind == "during":
            first, last, inside, outside = (self.text(arg, _SUM) for arg in args)
            return f"{inside} if {first}<=year<={last} else {outside}", _CHOICE
        if kind == "path":
            self.paths.append(args)
            return f"path{len(self.paths) - 1}(year)", _ATOM
        return f"{kind}({','.join([self.text(arg) for arg in args])})", _ATOM

    def in_place(self, local: str, expr: Expr) -> str:
        """An assignment such as `v=a*b;v+=c;v/=d`, which on arrays reuses its first result and spares the cache."""
        chain: list[tuple[str, Expr]] = []
        while type(expr) is Op and expr.kind in ("add", "mul", "div"):
            if expr.kind == "add":
                chain[:0] = map(_signed, expr.args[1:])
            else:
                chain.insert(0, ("*" if expr.kind == "mul" else "/", expr.args[1]))
            expr = expr.args[0]
        if not chain:
            return f"{local} = {self.text(expr)}"
        # The first operation makes a new array, so that no input is overwritten.
        (sign, second), *rest = chain
        first = f"{local} = {self.text(expr, _ATOM)}{sign}{self.text(second, _ATOM)}"
        return ";".join([first, *(f"{local}{sign}={self.text(term)}" for sign, term in rest)])


class StepSource:
    """The source of a function named `step`, with the printer that wrote it and any other functions that it calls."""

    def __init__(self, source: str, printer: Printer, calls: Mapping[str, Callable[..., Value]]) -> None:
        self.source, self._printer, self._calls = source, printer, calls

    @cached_property
    def on_floats(self) -> Any:
        return self._bind({kind: row.on_floats for kind, row in OPERATIONS.items()}, float)

    @cached_property
    def on_arrays(self) -> Any:
        return self._bind({kind: row.on_arrays for kind, row in OPERATIONS.items()}, np.float64)

    @cached_property
    def _compiled(self) -> CodeType:
        return compile(self.source, "<model>", "exec")

    def _bind(self, operations: Mapping[str, Callable[..., Value]], number: Callable[[float], Value]) -> Any:
        space: dict[str, Any] = {"__builtins__": {}, **operations, **self._calls}
        space.update({name: number(float(text)) for text, name in self._printer.numbers.items()})
        space.update({f"path{n}": _interpolator(points, number) for n, points in enumerate(self._printer.paths)})
        exec(self._compiled, space)
        return space["step"]


def compile_routine(routine: Routine) -> Function:
    """Compile a solver's routine. A local variable is reused after its last reading, which frees its array."""
    last_reader = {ref.name: name for name, expr in routine.equations.items() for ref in refs(expr)}
    last_reader |= {ref.name: "" for result in routine.results for ref in refs(result)}
    last_read: dict[str, list[str]] = {}
    for name, reader in last_reader.items():
        last_read.setdefault(reader, []).append(name)
    local = {name: f"v{n}" for n, name in enumerate(routine.arguments)}
    printer = Printer(lambda ref: local[ref.name])
    lines = [f"{as_tuple(list(local.values()))} = p"]
    free: list[str] = []
    for name, expr in routine.equations.items():
        free += [local[other] for other in last_read.get(name, ())]
        local[name] = free.pop() if free else f"v{len(local)}"
        lines.append(f"{local[name]} = {printer.text(expr)}")
    lines.append(f"return {as_tuple([printer.text(result) for result in routine.results])}")
    code = StepSource("def step(year, p):\n " + "\n ".join(lines), printer, {})

    def function(year: Value, arguments: Sequence[Value]) -> Any:
        return (code.on_floats if type(year) is float else code.on_arrays)(year, arguments)

    return function


def as_tuple(items: Sequence[str]) -> str:
    return f"({''.join([item + ',' for item in items])})"


def _signed(term: Expr) -> tuple[str, Expr]:
    return ("-", term.args[0]) if type(term) is Op and term.kind == "neg" else ("+", term)


@lru_cache(maxsize=256)
def _interpolator(points: tuple[Expr, ...], number: Callable[[float], Value]) -> Callable[[Value], Value]:
    years, values = np.array(points[::2]), np.array(points[1::2])
    return cache(lambda year: number(np.interp(year, years, values)))
