"""Writes IR as text, which is many times as fast as building it with llvmlite's objects.

A value is the text that stands for it. Most are vectors with one lane for each of `LANES` members. The text holds only
numbered names, and numbers as their bits, so nothing that a user wrote reaches the compiler. LLVM may not reorder
a formula's arithmetic, so its digits are NumPy's, and do not depend on how hard the code is optimised.
"""

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

# Eight lanes are quicker where one register holds them, and slower elsewhere.
_EXTENSIONS = str(np.show_config(mode="dicts").get("SIMD Extensions", {}).get("found"))
LANES = 8 if "AVX512" in _EXTENSIONS or "X86_V4" in _EXTENSIONS else 4
REALS = f"<{LANES} x double>"
WHOLES = f"<{LANES} x i64>"
TRUTHS = f"<{LANES} x i1>"
SLOT = 8 * LANES  # the bytes of one vector
CACHE_LINE = 64  # bytes
ZERO = "zeroinitializer"
_MOST_VALUES = 400_000  # more would take over ten seconds to compile


class TooLargeError(Exception):
    """The equations are beyond what machine code is made for, so NumPy must serve."""


def reals(number: float) -> str:
    """A number in every lane."""
    return f"splat (double 0x{struct.pack('>d', number).hex()})"


def wholes(number: int) -> str:
    return f"splat (i64 {number})"


class Module:
    """Functions, and the declarations of those of LLVM's own that they call.

    `fused` says that the processor has an instruction for a b + c.
    """

    def __init__(self, fused: bool = True) -> None:
        self.fused = fused
        self.functions: dict[str, Function] = {}
        self.declarations: dict[str, None] = {}
        self.names_given = 0

    def function(self, name: str, arguments: Sequence[str], returns: str = "void") -> "Function":
        """Starts a function. Each argument is a type and a name, as in "ptr %out"."""
        self.functions[name] = Function(self, f"{returns} @{name}({', '.join(arguments)})", name == "main")
        return self.functions[name]

    def text(self) -> str:
        return "\n".join([*self.declarations, *(function.text() for function in self.functions.values())])


class Function:
    """The instructions of one function, in the order in which they are written."""

    def __init__(self, module: Module, signature: str, public: bool) -> None:
        self.module = module
        self._lines = [f"define {'' if public else 'internal '}{signature} nounwind {{", "b0:"]
        self._block = "b0"
        self._room = 0

    def text(self) -> str:
        room = [f"%room = alloca i8, i64 {self._room}, align {CACHE_LINE}"] if self._room else []
        return "\n".join([*self._lines[:2], *room, *self._lines[2:], "}"])

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def value(self, instruction: str) -> str:
        name = self._fresh("%v")
        self._lines.append(f"{name} = {instruction}")
        return name

    def _fresh(self, stem: str) -> str:
        self.module.names_given += 1
        if self.module.names_given > _MOST_VALUES:
            raise TooLargeError("the model has too many operations for machine code")
        return f"{stem}{self.module.names_given}"

    # Arithmetic. `kind` is an instruction's name, such as "fadd", or "fcmp olt" for a comparison.

    def real(self, kind: str, a: str, b: str) -> str:
        return self.value(f"{kind} {REALS} {a}, {b}")

    def whole(self, kind: str, a: str, b: str) -> str:
        return self.value(f"{kind} {WHOLES} {a}, {b}")

    def truth(self, kind: str, a: str, b: str) -> str:
        return self.value(f"{kind} {TRUTHS} {a}, {b}")

    def negation(self, test: str) -> str:
        return self.truth("xor", test, "splat (i1 true)")

    def index(self, kind: str, a: str | int, b: str | int) -> str:
        """Arithmetic on single whole numbers, such as counters and offsets."""
        return self.value(f"{kind} i64 {a}, {b}")

    def select(self, test: str, a: str, b: str, kind: str = REALS) -> str:
        return self.value(f"select {TRUTHS} {test}, {kind} {a}, {kind} {b}")

    def lesser(self, a: str, b: str) -> str:
        """The lesser number, or `b` if either is NaN. This is one instruction on most processors."""
        return self.select(self.real("fcmp olt", a, b), a, b)

    def greater(self, a: str, b: str) -> str:
        return self.select(self.real("fcmp ogt", a, b), a, b)

    def bits(self, value: str) -> str:
        return self.value(f"bitcast {REALS} {value} to {WHOLES}")

    def from_bits(self, value: str) -> str:
        return self.value(f"bitcast {WHOLES} {value} to {REALS}")

    def ones_where(self, test: str) -> str:
        """All bits set, which is -1, in the lanes where a test holds, and 0 in the others."""
        return self.value(f"sext {TRUTHS} {test} to {WHOLES}")

    def in_any_lane(self, test: str) -> str:
        return self.value(f"icmp ne i{LANES} {self.value(f'bitcast {TRUTHS} {test} to i{LANES}')}, 0")

    def lane_bits(self, test: str, lanes: int = LANES) -> str:
        """A whole number with a bit for each lane, set where a test holds."""
        return self.value(f"zext i{lanes} {self.value(f'bitcast <{lanes} x i1> {test} to i{lanes}')} to i64")

    def in_every_lane(self, single: str, kind: str = "double", lanes: int = LANES) -> str:
        vector = f"<{lanes} x {kind}>"
        first = self.value(f"insertelement {vector} undef, {kind} {single}, i32 0")
        return self.value(f"shufflevector {vector} {first}, {vector} undef, <{lanes} x i32> {ZERO}")

    def call(self, name: str, *arguments: str) -> str:
        """Calls a function of vectors of numbers."""
        return self.value(f"call {REALS} @{name}({', '.join(f'{REALS} {value}' for value in arguments)})")

    def intrinsic(self, name: str, *arguments: str) -> str:
        """Calls one of LLVM's own functions. Those that are no instruction go to the C library, a lane at a time."""
        name = f"llvm.{name}.v{LANES}f64"
        self.module.declarations[f"declare {REALS} @{name}({', '.join([REALS] * len(arguments))})"] = None
        return self.call(name, *arguments)

    def single_intrinsic(self, name: str, returns: str, *arguments: str) -> str:
        """Call one of LLVM's own functions on scalars. Each argument is a type and a value."""
        types = ", ".join(argument.split()[0] for argument in arguments)
        self.module.declarations[f"declare {returns} @llvm.{name}({types})"] = None
        return self.value(f"call {returns} @llvm.{name}({', '.join(arguments)})")

    # Memory. Offsets are in bytes.

    def room(self, size: int) -> str:
        """The address of scratch space on the stack. All callers within a function share it."""
        self._room = max(self._room, size)
        return "%room"

    def at(self, pointer: str, offset: str | int) -> str:
        return self.value(f"getelementptr i8, ptr {pointer}, i64 {offset}") if offset else pointer

    def item(self, pointer: str, number: str | int, size: str | int = 8) -> str:
        """The address of an item in an array of items of `size` bytes."""
        return self.at(pointer, self.index("mul", number, size))

    def load(self, pointer: str, offset: str | int = 0, kind: str = REALS) -> str:
        return self.value(f"load {kind}, ptr {self.at(pointer, offset)}, align 8")

    def store(self, value: str, pointer: str, offset: str | int = 0, kind: str = REALS) -> None:
        self.do(f"store {kind} {value}, ptr {self.at(pointer, offset)}, align 8")

    def prefetch(self, pointer: str) -> None:
        self.module.declarations["declare void @llvm.prefetch.p0(ptr, i32, i32, i32)"] = None
        self.do(f"call void @llvm.prefetch.p0(ptr {pointer}, i32 0, i32 3, i32 1)")

    # Control.

    def _start(self, block: str) -> None:
        self._block = block
        self.do(f"{block}:")

    @contextmanager
    def when(self, test: str) -> Iterator[None]:
        """What is written inside runs only if a single truth value holds."""
        inside, after = self._fresh("b"), self._fresh("b")
        self.do(f"br i1 {test}, label %{inside}, label %{after}")
        self._start(inside)
        yield
        self.do(f"br label %{after}")
        self._start(after)

    @contextmanager
    def loop(
        self, start: str | int, stop: "str | int | Carried", step: int = 1, carried: Sequence["Carried"] = ()
    ) -> Iterator[str]:
        """What is written inside runs for each number of `range(start, stop, step)`, which it is given."""
        before, head, inside, after = self._block, self._fresh("b"), self._fresh("b"), self._fresh("b")
        counter = Carried("i64", str(start))
        self.do(f"br label %{head}")
        self._start(head)
        entries = []
        for one in counter, *carried:
            first, one.value = one.value, self.value(f"phi {one.kind}")
            entries.append((one, one.value, first, len(self._lines) - 1))
        going_on = self.index("icmp slt", counter.value, stop.value if isinstance(stop, Carried) else stop)
        self.do(f"br i1 {going_on}, label %{inside}, label %{after}")
        self._start(inside)
        yield counter.value
        counter.value = self.index("add", counter.value, step)
        for one, name, first, line in entries:
            self._lines[line] += f" [{first}, %{before}], [{one.value}, %{self._block}]"
            one.value = name
        self.do(f"br label %{head}")
        self._start(after)


class Carried:
    """A variable that a loop hands from one pass to the next: assign to `value` inside, and read it afterwards."""

    def __init__(self, kind: str, value: str) -> None:
        self.kind, self.value = kind, value
