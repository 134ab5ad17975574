"""Turns a system of equations into one straight-line Python function, which runs on floats and on arrays.

The source holds only generated names, so nothing that a user wrote reaches the compiler. Its `step(year, p, past)`
reads constants from `p` and earlier years' outputs from `past`, and returns this year's outputs.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, lru_cache
from types import CodeType
from typing import Any, TypeAlias

import numpy as np

from define_cli import limits
from define_cli.engine.language.expr import BASE, YEAR, Expr, Op, Ref, refs
from define_cli.engine.language.operations import ARRAYS, FLOATS, Operations, Value
from define_cli.engine.loops.order import components
from define_cli.errors import InputError, listed

_Cells: TypeAlias = tuple[list[int], list[int]]
_TERMS_PER_BRACKET = 200  # Python's compiler recurses once for each term of a sum


class System:
    """The equations that `wanted` needs, ordered and compiled. A name without an equation is a constant.

    A `probed` name is not returned. It is handed to the step's `look`, with its number, as soon as it has a value,
    and each value is dropped after its last use: that keeps arrays in the processor's cache.
    """

    def __init__(
        self,
        equations: Mapping[str, Expr],
        wanted: Sequence[str],
        hidden: Collection[str] = (),
        probed: Sequence[str] = (),
    ) -> None:
        self.equations = equations
        self.probed = probed
        self.reads = {name: refs(expr) for name, expr in equations.items()}
        now = {n: [r.name for r in read if not r.lag and r.name in equations] for n, read in self.reads.items()}
        needed = self._needed([*wanted, *probed])
        self.blocks = components(now, needed)
        self.loops = [block for block in self.blocks if len(block) > 1 or block[0] in now[block[0]]]
        for loop in self.loops:
            if len(loop) > limits.LOOP_SIZE:
                raise InputError(f"the loop of {listed(loop)} is past the limit of {limits.LOOP_SIZE:,} equations.")
        self.order = [name for block in self.blocks for name in block]
        lags = [ref for name in self.order for ref in self.reads[name] if ref.lag > 0 and ref.name in equations]
        self.depth = max((ref.lag for ref in lags), default=1)
        guessed = [name for loop in self.loops for name in loop if name not in hidden]
        self.outputs = list(dict.fromkeys([*wanted, *(ref.name for ref in lags), *guessed]))
        self._writer = _Writer(self)
        self.source = self._writer.write()
        self.constants = list(self._writer.constants)

    @cached_property
    def _code(self) -> CodeType:
        return compile(self.source, "<model>", "exec")

    def _needed(self, wanted: Sequence[str]) -> list[str]:
        needed = list(wanted)
        seen = set(needed)
        for name in needed:
            for ref in self.reads[name]:
                if ref.name not in seen and ref.lag != BASE and ref.name in self.equations:
                    seen.add(ref.name)
                    needed.append(ref.name)
        return needed

    def bind(self, operations: Operations, number: Callable[[float], Value]) -> dict[str, Any]:
        """The generated functions, given the meaning of operations and of numbers."""
        space: dict[str, Any] = {"__builtins__": {}, **operations}
        space.update({name: number(float(text)) for text, name in self._writer.numbers.items()})
        for n, points in enumerate(self._writer.paths):
            space[f"path{n}"] = _interpolator(np.array(points[::2]), np.array(points[1::2]), number)
        exec(self._code, space)
        for n, shape in enumerate(self._writer.shapes):
            space[f"solve{n}"] = _solver(n, space, *shape)
        return space

    @cached_property
    def _on_floats(self) -> Callable[..., tuple[float, ...]]:
        return self.bind(FLOATS, float)["step"]  # type: ignore[no-any-return]

    @cached_property
    def _on_arrays(self) -> Callable[..., tuple[Value, ...]]:
        return self.bind(ARRAYS, np.float64)["step"]  # type: ignore[no-any-return]

    def step(
        self, year: int, constants: Sequence[float], past: Sequence[Sequence[float]], singular: dict[int, bool]
    ) -> tuple[float, ...]:
        """One year on floats. `singular` learns, for each loop by number, whether its Jacobian was singular."""
        try:
            return self._on_floats(float(year), constants, past, singular)
        except (ArithmeticError, ValueError):
            # Python raises where IEEE arithmetic goes on, so NumPy decides what this year's values are.
            rows = [np.array(row) for row in past[-self.depth :]]
            return tuple(map(float, self.step_arrays(year, list(np.array(constants)), rows, singular)))

    def step_arrays(
        self,
        year: int,
        constants: Sequence[Value],
        past: Sequence[Value],
        singular: dict[int, bool],
        look: Callable[[int, Value], None] | None = None,
    ) -> tuple[Value, ...]:
        """One year on NumPy values, each a scalar or an array with one entry for each member."""
        with np.errstate(all="ignore"):
            return self._on_arrays(np.float64(year), constants, past, singular, look)


def _interpolator(years: Value, values: Value, number: Callable[[float], Value]) -> Callable[[Value], Value]:
    seen: dict[float, Value] = {}

    def at(year: Value) -> Value:
        if year not in seen:
            seen[year] = number(np.interp(year, years, values))
        return seen[year]

    return at


def _solver(n: int, space: dict[str, Any], cells: _Cells, linear: bool, dated: bool) -> Callable[..., Value]:
    from define_cli.engine.loops.newton import Loop, solve

    loop = Loop(space[f"values{n}"], space[f"magnitudes{n}"], space[f"slopes{n}"], cells, linear)

    # A linear loop's solution follows from its inputs alone, and these often stay the same for years.
    @lru_cache(maxsize=1)
    def recall(inputs: tuple[float, ...], size: int) -> tuple[list[Value], bool]:
        return solve(loop, 0.0, inputs, [0.0] * size)

    def run(year: Value, inputs: tuple[Value, ...], guess: Sequence[Value], singular: dict[int, bool]) -> Value:
        if linear and not dated and type(year) is float:
            solution, singular[n] = recall(inputs, len(guess))
        else:
            solution, singular[n] = solve(loop, year, inputs, guess)
        return solution

    return run


class _Writer:
    def __init__(self, system: System) -> None:
        self.system = system
        self.numbers: dict[str, str] = {}
        self.constants: dict[str, int] = {}
        self.paths: list[tuple[Expr, ...]] = []
        # For each loop: its Jacobian's cells, whether it is linear, and whether it reads the year.
        self.shapes: list[tuple[_Cells, bool, bool]] = []
        self._local = {name: f"v{n}" for n, name in enumerate(system.order)}
        self._output = {name: n for n, name in enumerate(system.outputs)}
        self._lags: set[int] = set()
        self._functions: list[str] = []

    def write(self) -> str:
        system = self.system
        loops = {loop[0] for loop in system.loops}
        body = [
            self._loop(block)
            if block[0] in loops
            else self._assignment(self._local[block[0]], system.equations[block[0]])
            for block in system.blocks
        ]
        if system.probed:
            body = [line for pair in zip(body, self._afterwards()) for line in pair if line]
        lines = [f"l{lag} = past[-{lag}]" for lag in sorted(self._lags)] + body
        lines.append(f"return {_tuple([self._local[name] for name in system.outputs])}")
        return "\n".join([*self._functions, "def step(year, p, past, singular, look=None):\n " + "\n ".join(lines)])

    def _assignment(self, local: str, expr: Expr) -> str:
        """On arrays, a chain of operations works in place on its first result, which spares the cache."""
        steps: list[tuple[str, Expr]] = []
        first = expr
        while self.system.probed and type(first) is Op and first.kind in ("add", "mul", "div"):
            if first.kind == "add":
                signed = list(map(_signed, first.args[1:]))
            else:
                signed = [("*" if first.kind == "mul" else "/", first.args[1])]
            steps, first = signed + steps, first.args[0]
        if not steps:
            return f"{local} = {self._text(first, self._place)}"
        texts = [(sign, self._text(term, self._place, 0 if n else 3)) for n, (sign, term) in enumerate(steps)]
        start = self._text(first, self._place, 3) + "".join(texts[0])
        return ";".join([f"{local} = {start}", *(f"{local}{sign}={text}" for sign, text in texts[1:])])

    def _afterwards(self) -> list[str]:
        """For each block, a line that probes its values and drops those that it was the last to read."""
        system = self.system
        last = {name: n for n, block in enumerate(system.blocks) for name in block}
        lines: list[list[str]] = [[] for _ in system.blocks]
        for number, name in enumerate(system.probed):
            lines[last[name]].append(f"look({number},{self._local[name]})")
        for n, block in enumerate(system.blocks):
            last.update({ref.name: n for name in block for ref in system.reads[name] if not ref.lag})
        for name in system.order:
            if name not in self._output:
                lines[last[name]].append(f"del {self._local[name]}")
        return [";".join(line) for line in lines]

    def _place(self, ref: Ref) -> str:
        name, lag = ref
        if lag == BASE or name not in self._local:
            return f"p[{self.constants.setdefault(name, len(self.constants))}]"
        if not lag:
            return self._local[name]
        self._lags.add(lag)
        return f"l{lag}[{self._output[name]}]"

    def _loop(self, names: list[str]) -> str:
        from define_cli.engine.language.derivatives import gradient, jumps, magnitude

        n = len(self.shapes)
        unknowns = {Ref(name): index for index, name in enumerate(names)}
        exprs = [self.system.equations[name] for name in names]
        slopes = {
            (row, unknowns[ref]): slope
            for row, expr in enumerate(exprs)
            for ref, slope in gradient(expr, unknowns).items()
        }
        linear = not any(ref in unknowns for slope in slopes.values() for ref in refs(slope))
        linear = linear and not any(jumps(expr, unknowns) for expr in exprs)
        inputs: dict[Ref, int] = {}

        def place(ref: Ref) -> str:
            return f"x[{unknowns[ref]}]" if ref in unknowns else f"k[{inputs.setdefault(ref, len(inputs))}]"

        dated = False
        for function, parts in ("values", exprs), ("magnitudes", map(magnitude, exprs)), ("slopes", slopes.values()):
            returned = _tuple([self._text(part, place) for part in parts])
            self._functions.append(f"def {function}{n}(year, x, k):\n return {returned}")
            dated = dated or "year" in returned
        self.shapes.append((([row for row, _ in slopes], [column for _, column in slopes]), linear, dated))
        guess = [self._place(Ref(name, 1)) if name in self._output else self._text(1.0, place) for name in names]
        solved = _tuple([self._local[name] for name in names])
        return f"{solved} = solve{n}(year, {_tuple([self._place(ref) for ref in inputs])}, {_tuple(guess)}, singular)"

    def _text(self, expr: Expr, place: Callable[[Ref], str], within: int = 0) -> str:
        if type(expr) is Ref:
            return "year" if expr == YEAR else place(expr)
        if type(expr) is not Op:
            return self.numbers.setdefault(repr(expr), f"c{len(self.numbers)}")
        kind, args = expr
        if kind == "add":
            terms = [sign + self._text(term, place, 2) for sign, term in map(_signed, args)]
            groups = range(0, len(terms), _TERMS_PER_BRACKET)
            sums = ["".join(terms[n : n + _TERMS_PER_BRACKET]).removeprefix("+") for n in groups]
            text, rank = sums[0] if len(sums) == 1 else "+".join(f"({part})" for part in sums), 1
        elif kind in ("mul", "div"):
            sign = "*" if kind == "mul" else "/"
            text, rank = f"{self._text(args[0], place, 2)}{sign}{self._text(args[1], place, 3)}", 2
        elif kind == "neg":
            text, rank = f"-{self._text(args[0], place, 3)}", 3
        elif kind == "during":
            first, last, inside, outside = (self._text(arg, place, 1) for arg in args)
            text, rank = f"{inside} if {first}<=year<={last} else {outside}", 0
        elif kind == "path":
            self.paths.append(args)
            return f"path{len(self.paths) - 1}(year)"
        else:
            return f"{kind}({','.join([self._text(arg, place) for arg in args])})"
        return f"({text})" if rank < within else text


def _signed(term: Expr) -> tuple[str, Expr]:
    return ("-", term.args[0]) if type(term) is Op and term.kind == "neg" else ("+", term)


def _tuple(items: Sequence[str]) -> str:
    return f"({''.join([item + ',' for item in items])})"
