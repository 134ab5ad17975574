"""Turns IR into functions that Python can call. Only this module imports llvmlite, and only when it is first needed."""

import ctypes
import os
import threading
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm.ir import CACHE_LINE
from define_cli.errors import InputError, quoted

# LLVM's state is shared by the whole process, so one thread compiles at a time.
_COMPILING = threading.Lock()


class Processor(NamedTuple):
    """What to compile for, in LLVM's names."""

    triple: str
    name: str
    features: str = ""

    @property
    def fused(self) -> bool:
        """Whether the processor has a fused multiply-add instruction, as all but older x86 processors do."""
        return not self.triple.startswith("x86") or "+fma" in self.features.split(",")


def available() -> bool:
    """Whether machine code is wanted, and can be made and run here."""
    wanted = os.environ.get("DEFINE_BACKEND") or "llvm"
    if wanted not in ("llvm", "numpy"):
        raise InputError(f'the environment variable DEFINE_BACKEND must be "llvm" or "numpy", not {quoted(wanted)}.')
    with _COMPILING:
        return wanted == "llvm" and host() is not None


@cache
def host() -> Processor | None:
    """This machine's processor; None if llvmlite is missing, or the system forbids code that is made at run time."""
    try:
        from llvmlite import binding

        binding.check_jit_execution()
    except (ImportError, OSError):
        return None
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    features = ""
    with suppress(RuntimeError):
        features = binding.get_host_cpu_features().flatten()
    # Without its features, the name could promise instructions that the operating system has switched off.
    return Processor(binding.get_process_triple(), binding.get_host_cpu_name() if features else "", features)


def target_machine(processor: Processor, optimised: bool) -> Any:
    from llvmlite import binding

    target = binding.Target.from_triple(processor.triple)
    return target.create_target_machine(processor.name, processor.features, opt=2 if optimised else 0, jit=True)


class NativeFunction:
    """The function `@main` of some IR. It takes arrays as pointers and whole numbers as i64, and returns nothing.

    A call releases the interpreter's lock, so threads can share one function.
    """

    def __init__(self, source: str, processor: Processor, optimised: bool) -> None:
        from llvmlite import binding

        # The global context outlives every engine. One of the module's own could be freed first, in a garbage cycle.
        module = binding.parse_assembly(source)
        module.triple = processor.triple
        self._engine = binding.create_mcjit_compiler(module, target_machine(processor, optimised))
        self._engine.finalize_object()
        self.address = self._engine.get_function_address("main")

    def __call__(self, *arguments: NDArray[Any] | int) -> None:
        function = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(arguments))(self.address)
        function(*[value.ctypes.data if isinstance(value, np.ndarray) else value for value in arguments])


def compiled(source: str, optimised: bool = True) -> NativeFunction:
    """Compile IR, or take it from the cache. Optimised code is slower to make and faster to run, with
    the same digits.
    """
    with _COMPILING:
        return _compiled(source, host(), optimised)


@lru_cache(maxsize=32)
def _compiled(source: str, processor: Processor, optimised: bool) -> NativeFunction:
    return NativeFunction(source, processor, optimised)


def aligned(rows: int, columns: int) -> NDArray[np.float64]:
    """An empty table that starts on a cache line, since a vector that straddles two is slower to read and write."""
    room = np.empty(rows * columns + CACHE_LINE // 8)
    start = -room.ctypes.data % CACHE_LINE // 8
    return room[start : start + rows * columns].reshape(rows, columns)
