"""Writes the routines of a loop's solver as IR: a short one in place, and a long one as functions of its own."""

from collections.abc import Iterator, Mapping, Sequence

from define_cli.engine.compile.llvm.formulas import FormulaWriter
from define_cli.engine.compile.llvm.ir import SLOT
from define_cli.engine.compile.llvm.section import SECTION_SIZE, Section, operations_in
from define_cli.engine.compile.shared_terms import without_repeats
from define_cli.engine.language.expr import Expr, Ref, refs
from define_cli.engine.loops.loop import Loop
from define_cli.engine.loops.routine import Routine

_LONGEST_IN_PLACE = 1500  # operations


def write_routine(section: Section, loop: Loop, routine: Routine, arguments: Sequence[str]) -> list[str]:
    """The routine's results. `arguments` are those that follow the loop's inputs."""
    if operations_in([*routine.equations.values(), *routine.results]) > _LONGEST_IN_PLACE:
        stored = StoredRoutine(section, loop, routine)
        stored.call(arguments)
        return stored.load(range(len(routine.results)))
    inputs = dict(zip(loop.input_names, loop.inputs))
    values = dict(zip(routine.arguments[len(inputs) :], arguments, strict=True))

    def read(ref: Ref) -> str:
        if ref.name not in values:
            values[ref.name] = section.read(inputs[ref.name])
        return values[ref.name]

    formulas = FormulaWriter(section.f, read, section.dated, share_terms=True)
    for name, expr in routine.equations.items():
        values[name] = formulas.write(expr)
    return [formulas.write(result) for result in routine.results]


class StoredRoutine:
    """A routine that is cut into sections. Its arguments and, from the offset `results` on, its results are slots."""

    def __init__(self, caller: Section, loop: Loop, routine: Routine) -> None:
        self._caller, layout = caller, caller.layout
        self._inputs = dict(zip(loop.input_names, loop.inputs))
        self._slots = {name: layout.room(SLOT) for name in routine.arguments if name not in self._inputs}
        self._arguments = list(self._slots.values())
        self.results = layout.room(len(routine.results) * SLOT)
        results = {f"result {n}": result for n, result in enumerate(routine.results)}
        self._slots |= {name: self.results + n * SLOT for n, name in enumerate(results)}
        # The equations come in the order in which the results need them.
        parts = list(_parts(without_repeats(routine._replace(equations={**results, **routine.equations})).equations))
        reads = [dict.fromkeys(ref.name for expr in part.values() for ref in refs(expr)) for part in parts]
        for part, read in zip(parts, reads):
            for name in read:
                if name not in part and name not in self._inputs:
                    layout.reserve(self._slots, name)
        self._titles = list(map(self._write_part, parts, reads))
        self._parts_needed = [n for n, part in enumerate(parts, 1) for name in part if name in results]

    def _write_part(self, equations: dict[str, Expr], reads: dict[str, None]) -> str:
        module, plan, layout = self._caller.f.module, self._caller.plan, self._caller.layout
        title = f"routine{len(module.functions)}"
        section = Section(module, title, [self._inputs[name] for name in reads if name in self._inputs], plan, layout)
        f, values = section.f, {}

        def read(ref: Ref) -> str:
            name = ref.name
            if name not in values:
                source = self._inputs.get(name)
                values[name] = section.read(source) if source else f.load("%work", self._slots[name])
            return values[name]

        formulas = FormulaWriter(f, read, section.dated)
        for name, expr in equations.items():
            values[name] = formulas.write(expr)
            if name in self._slots:
                f.store(values[name], "%work", self._slots[name])
        f.do("ret void")
        return title

    def call(self, arguments: Sequence[str], results: int = 0) -> None:
        """Computes all results, or at least the first few."""
        f = self._caller.f
        for value, slot in zip(arguments, self._arguments, strict=True):
            f.store(value, "%work", slot)
        for title in self._titles[: self._parts_needed[results - 1]]:
            f.do(f"call void @{title}(ptr %work, ptr %frames, ptr %dated)")

    def load(self, numbers: range) -> list[str]:
        return [self._caller.f.load("%work", self.results + n * SLOT) for n in numbers]


def _parts(equations: Mapping[str, Expr]) -> Iterator[dict[str, Expr]]:
    part: dict[str, Expr] = {}
    size = 0
    for name, expr in equations.items():
        if size >= SECTION_SIZE:
            yield part
            part, size = {}, 0
        part[name] = expr
        size += 1 + operations_in([expr])
    yield part
