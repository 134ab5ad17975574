"""A loop of nodes, as a function from its feedback variables to their residuals.

`Chord` solves the easy case. Members that it cannot solve go to the solver of small models, with equations written out.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

from define_cli import limits
from define_cli.engine.arrays.chord import Chord, LoopProblem
from define_cli.engine.arrays.frame import Frame
from define_cli.engine.arrays.nodes import Node
from define_cli.engine.arrays.terms import Compiler, Function
from define_cli.engine.compile.system import System
from define_cli.engine.language.expr import Op, Ref, substitute
from define_cli.engine.language.indexed import Tree, span
from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.loops.order import components
from define_cli.engine.model.equations import Equations

# Past this many terms, a second search with the equations written out takes minutes, and has little more to find.
_WORTH_WRITING_OUT = 3_000


def _is_steered(tree: Tree) -> bool:
    return isinstance(tree, Op) and tree.kind == "meet"


def feedback_nodes(nodes: Mapping[int, Node], reads: Mapping[str, Sequence[str]]) -> tuple[list[int], list[int]]:
    """Choose nodes with few names that break every cycle, and order the other nodes to follow from them.

    `reads` is keyed by each node's number as text. In each remaining cycle, the node with the most paths through it for
    each of its names is chosen.
    """
    keys = {str(n): node for n, node in nodes.items()}
    feedback = [key for key, node in keys.items() if key in reads[key] or _is_steered(node.tree)]
    while True:
        rest = {key: [r for r in reads[key] if r in keys and r not in feedback] for key in keys if key not in feedback}
        blocks = components(rest, rest)
        if all(len(block) == 1 for block in blocks):
            return [int(key) for key in feedback], [int(key) for (key,) in blocks]
        for block in (block for block in blocks if len(block) > 1):
            paths = {k: sum(r in block for r in rest[k]) * sum(k in rest[other] for other in block) for k in block}
            feedback.append(max(block, key=lambda key: paths[key] / len(keys[key].names)))


class ArrayLoop:
    """A loop of nodes, compiled. `inputs` has the slots that it reads from other nodes; `compiler` fills them in."""

    def __init__(
        self,
        nodes: Mapping[int, Node],
        feedback: Sequence[int],
        rest: Sequence[int],
        compiler: Compiler,
        inputs: Sequence[NDArray[np.intp]],
        equations: Equations,
    ) -> None:
        self.nodes, self._equations, self.inputs = nodes, equations, inputs

        def compiled(number: int, tree: Tree) -> Function:
            return compiler.moved(compiler.rows(tree, nodes[number].over, nodes[number].axes))

        ends = [0, *accumulate(len(nodes[n].names) for n in feedback)]
        self._columns = {n: slice(*span) for n, span in zip(feedback, pairwise(ends))}
        self._rest = [(n, compiled(n, nodes[n].tree)) for n in rest]
        # A feedback variable must equal its right side. A steer's adjustment must bring its target to its goal.
        self._sides: list[tuple[slice, Function | None, Function]] = []
        self._explicit = np.ones(ends[-1])
        for n, columns in self._columns.items():
            tree = nodes[n].tree
            if isinstance(tree, Op) and _is_steered(tree):
                self._sides.append((columns, compiled(n, tree.args[0]), compiled(n, tree.args[1])))
                self._explicit[columns] = 0
            else:
                self._sides.append((columns, None, compiled(n, tree)))
        self._fixed = compiler.fixed
        self._terms = sum(len(node.names) * span(node.tree) for node in nodes.values())

    def solve(self, frame: Frame, chord: Chord, running: Mask | None) -> NDArray[np.intp]:
        """Puts the loop's values into the frame, and returns the running members that are left to `judge`."""
        fixed = [value(frame) for value in self._fixed]
        if chord.settled and all(a is b or np.array_equal(a, b) for a, b in zip(fixed, chord.settled[0])):
            for n, rows in zip(self.nodes, chord.settled[1]):
                frame.now[n] = rows
            return np.arange(0)
        last = [frame.now[n] for n in self._columns]
        width = max(len(value) for value in (*last, *fixed) if np.ndim(value))
        guess = np.empty((width, len(self._explicit)))
        for columns, rows in zip(self._columns.values(), last):
            guess[:, columns] = rows
        wanted = np.arange(width) if running is None or width == 1 else np.flatnonzero(running)
        if len(self._explicit) <= limits.LOOP_SIZE:
            unknowns = chord.solve(LoopProblem(partial(self._sweep, frame), fixed, self._explicit), guess, wanted)
        else:
            unknowns = np.full_like(guess, np.nan)
        unsolved = np.isnan(unknowns[:, 0])
        frame.fixed = fixed
        self._follow(frame, unknowns)
        chord.settled = None if unsolved.any() else (fixed, [frame.now[n] for n in self.nodes])
        for n in self.nodes if unsolved.any() else ():
            frame.now[n] = np.where(unsolved[:, None], np.nan, frame.now[n])
        if self._terms > _WORTH_WRITING_OUT:
            unsolved[chord.searched] = False
        return wanted[unsolved[wanted]]

    def _follow(self, frame: Frame, unknowns: Array) -> None:
        now = frame.now
        for n, columns in self._columns.items():
            now[n] = unknowns[:, columns]
        for n, value in self._rest:
            now[n] = value(frame)

    def _sweep(self, year: Frame, fixed: Sequence[Value], unknowns: Array) -> tuple[Array, Array]:
        frame = copy(year)
        frame.now, frame.fixed = list(year.now), fixed
        self._follow(frame, unknowns)
        left, right = unknowns.copy(), np.empty_like(unknowns)
        for columns, target, goal in self._sides:
            right[:, columns] = goal(frame)
            if target:
                left[:, columns] = target(frame)
        return left, right

    def judge(
        self, frame: Frame, members: NDArray[np.intp], value: Callable[[Ref], Value], singular: dict[str, bool]
    ) -> None:
        """Solve for some members with the full Newton solver. `value` gives the values read from outside the loop."""
        system, outside = self._written_out
        constants = [value(outside[name]) for name in system.constants]
        guess = [value(Ref(name, 1)) for name in system.outputs]
        blamed: dict[str, bool] = {}
        found = dict(zip(system.outputs, system.step_arrays(int(frame.year), constants, [guess], blamed)))
        singular.update({name: any(map(blamed.get, loop)) for loop in system.loops for name in loop})
        for n, node in self.nodes.items():
            for column, name in enumerate(node.names):
                frame.now[n][members, column] = found[name]

    @cached_property
    def _written_out(self) -> tuple[System, dict[str, Ref]]:
        """The loop as a scalar system that reads its inputs as constants, and the reference behind each constant."""
        own = dict.fromkeys(name for node in self.nodes.values() for name in node.names)
        outside: dict[Ref, Ref] = {}

        def renamed(ref: Ref) -> Ref:
            return ref if ref.name in own and not ref.lag else outside.setdefault(ref, Ref(f"input {len(outside)}"))

        system = System({name: substitute(self._equations[name], renamed) for name in own}, list(own))
        return system, {new.name: old for old, new in outside.items()}
