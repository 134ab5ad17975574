"""Writes the machine code that does what `loops.factorising.Stepper` does on NumPy, for a loop of any size.

It is one small function, compiled apart from the kernels that call it, and always optimised.
"""

from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm.ir import REALS, SLOT, TRUTHS, ZERO, Carried, Function, Module, reals
from define_cli.engine.loops.factorising import Pattern


class Places(NamedTuple):
    """Offsets in the workspace. The function reads `residuals` and `slopes`, and writes steps and pivots
    to `results`.
    """

    residuals: int
    slopes: int
    results: int
    own: int  # `own_size` bytes that are zero at first, and are left to the function


def _own_parts(pattern: Pattern) -> list[int]:
    """The offsets of a flag, the slopes that were last factorised, the work vector, the forms, their sizes, the end."""
    n, k = pattern[:2]
    counts = 1, len(pattern.direct) + len(pattern.chained), n, n * k, n * k
    return [count * SLOT for count in accumulate(counts, initial=0)]


def own_size(pattern: Pattern) -> int:
    return _own_parts(pattern)[-1]


def table(pattern: Pattern, places: Places) -> NDArray[np.int64]:
    """The function's second argument, after the workspace: five counts, eight offsets, and the pattern's tables."""
    counts = *pattern[:3], len(pattern.direct), len(pattern.chained)
    offsets = *places[:3], *(places.own + offset for offset in _own_parts(pattern)[:-1])
    return np.concatenate([counts, offsets, pattern.direct.ravel(), pattern.chained.ravel()], dtype=np.int64)


@cache
def write_steps() -> str:
    module = Module()
    _Writer(module.function("main", ["ptr %work", "ptr %table"])).write()
    return module.text()


class _Writer:
    def __init__(self, f: Function) -> None:
        self.f = f
        head = [f.load("%table", 8 * n, "i64") for n in range(13)]
        self.n, self.k, self.explicit, self.direct, self.chained = head[:5]
        self.residuals, self.slopes, self.results, self.flag, self.last, self.x, self.forms, self.form_sizes = (
            f.at("%work", offset) for offset in head[5:]
        )
        self.entries, self.all_slopes = f.at("%table", 8 * len(head)), f.index("add", self.direct, self.chained)
        self.rest, self.row_size = f.index("sub", self.n, self.k), f.index("mul", self.k, SLOT)
        self.lu, self.sizes = self.row(self.forms, self.rest), self.row(self.form_sizes, self.rest)

    def write(self) -> None:
        f = self.f
        changed = Carried(TRUTHS, f.real("fcmp oeq", f.load(self.flag), ZERO))
        with f.loop(0, self.all_slopes, carried=[changed]) as n:
            slope = self.get(self.slopes, n)
            changed.value = f.truth("or", changed.value, f.real("fcmp une", slope, self.get(self.last, n)))
            self.put(slope, self.last, n)
        with f.when(f.in_any_lane(changed.value)):
            f.store(reals(1.0), self.flag)
            self.chain()
            self.factorise()
        self.solve()
        f.do("ret void")

    def chain(self) -> None:
        f = self.f
        with f.loop(0, f.index("mul", self.n, self.k)) as n:
            self.put(ZERO, self.forms, n)
            self.put(ZERO, self.form_sizes, n)
        with f.loop(0, self.direct) as n:
            slope, row, column = self.entry(n)
            self.put(slope, self.row(self.forms, row), column)
            self.put(self.abs(slope), self.row(self.form_sizes, row), column)
        with f.loop(self.direct, self.all_slopes) as n:
            slope, row, column = self.entry(n)
            weights = (self.forms, slope), (self.form_sizes, self.abs(slope))
            updates = [(self.row(matrix, row), weight, self.row(matrix, column)) for matrix, weight in weights]
            with f.loop(0, self.k) as j:
                for target, weight, source in updates:
                    self.update("fadd", target, j, weight, self.get(source, j))
        with f.loop(0, self.explicit) as n:
            self.update("fsub", self.row(self.lu, n), n, reals(1.0), reals(1.0))
            self.update("fadd", self.row(self.sizes, n), n, reals(1.0), reals(1.0))

    def factorise(self) -> None:
        f, k = self.f, self.k
        with f.loop(0, k) as p:
            upper, upper_sizes, after = self.row(self.lu, p), self.row(self.sizes, p), f.index("add", p, 1)
            pivot = self.get(upper, p)
            self.put(pivot, self.results, f.index("add", k, p))
            self.put(self.get(upper_sizes, p), self.results, f.index("add", f.index("add", k, k), p))
            with f.loop(after, k) as i:
                row, sizes = self.row(self.lu, i), self.row(self.sizes, i)
                lower = f.real("fdiv", self.get(row, p), pivot)
                self.put(lower, row, p)
                with f.when(f.in_any_lane(f.real("fcmp une", lower, ZERO))), f.loop(after, k) as j:
                    self.update("fsub", row, j, lower, self.get(upper, j))
                # Sizes are kept only on the diagonal, and in the rows and columns of steers.
                steered = f.index("icmp sge", i, self.explicit)
                if_steered = f.real("fdiv", self.get(sizes, p), self.abs(pivot))
                weight = f.value(f"select i1 {steered}, {REALS} {if_steered}, {REALS} {self.abs(lower)}")
                first, stop = self.either(steered, after, i), self.either(steered, self.explicit, f.index("add", i, 1))
                with f.loop(first, stop) as j:
                    self.update("fadd", sizes, j, weight, self.abs(self.get(upper, j)))
                with f.loop(self.either(f.index("icmp sgt", after, self.explicit), after, self.explicit), k) as j:
                    self.update("fadd", sizes, j, weight, self.get(upper_sizes, j))

    def solve(self) -> None:
        f, k = self.f, self.k
        with f.loop(0, self.n) as n:
            self.put(self.get(self.residuals, n), self.x, n)
        with f.loop(self.direct, self.all_slopes) as n:
            slope, row, column = self.entry(n)
            self.update("fadd", self.x, row, slope, self.get(self.x, column))
        x = f.item(self.x, self.rest, SLOT)
        with f.loop(0, k) as p:
            known = self.get(x, p)
            with f.loop(f.index("add", p, 1), k) as i:
                self.update("fsub", x, i, self.get(self.row(self.lu, i), p), known)
        with f.loop(0, k) as from_the_end:
            p = f.index("sub", f.index("sub", k, 1), from_the_end)
            known = f.real("fdiv", self.get(x, p), self.get(self.row(self.lu, p), p))
            self.put(f.value(f"fneg {REALS} {known}"), self.results, p)
            with f.loop(0, p) as i:
                self.update("fsub", x, i, self.get(self.row(self.lu, i), p), known)

    def entry(self, number: str) -> tuple[str, str, str]:
        """A slope's value, row and column."""
        entry = self.f.item(self.entries, number, 24)
        slope, row, column = (self.f.load(entry, offset, "i64") for offset in (0, 8, 16))
        return self.get(self.slopes, slope), row, column

    def row(self, matrix: str, number: str) -> str:
        return self.f.item(matrix, number, self.row_size)

    def get(self, vector: str, number: str) -> str:
        return self.f.load(self.f.item(vector, number, SLOT))

    def put(self, value: str, vector: str, number: str) -> None:
        self.f.store(value, self.f.item(vector, number, SLOT))

    def update(self, sign: str, vector: str, number: str, a: str, b: str) -> None:
        """Adds the product of `a` and `b` to an item of a vector, or subtracts it."""
        self.put(self.f.real(sign, self.get(vector, number), self.f.real("fmul", a, b)), vector, number)

    def abs(self, value: str) -> str:
        return self.f.intrinsic("fabs", value)

    def either(self, test: str, yes: str, no: str) -> str:
        return self.f.value(f"select i1 {test}, i64 {yes}, i64 {no}")
