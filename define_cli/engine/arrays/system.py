"""A system of equations as nodes over arrays: ordered, compiled, and stepped a year at a time."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial
from itertools import accumulate, repeat
from operator import methodcaller
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.arrays.chord import Chord
from define_cli.engine.arrays.frame import Constants, Frame, stacked
from define_cli.engine.arrays.loop import ArrayLoop, feedback_nodes
from define_cli.engine.arrays.nodes import Node, nodes_of
from define_cli.engine.arrays.terms import Compiler, Function, Term, once
from define_cli.engine.language.expr import BASE, Op, Ref
from define_cli.engine.language.indexed import Axes, NameGrid
from define_cli.engine.language.operations import Array, Mask, Value
from define_cli.engine.loops.order import components, is_loop
from define_cli.engine.model.equations import Equations
from define_cli.engine.model.steer import in_year, steered_years

Places = NDArray[np.intp]


class _Assignment(NamedTuple):
    node: int
    value: Function


class ArraySystem:
    """All the equations, ordered and compiled. A name without an equation is a constant.

    Each name has a slot, and a node's slots are consecutive. A `hidden` name may lack a value without a breakdown.
    """

    def __init__(self, equations: Equations, hidden: Collection[str] = ()) -> None:
        self.equations, self.nodes = equations, nodes_of(equations)
        self.names = [name for node in self.nodes for name in node.names]
        self.slots = {name: n for n, name in enumerate(self.names)}
        self.starts = [0, *accumulate(len(node.names) for node in self.nodes)]
        self.node_of = np.repeat(np.arange(len(self.nodes)), np.diff(self.starts))
        self.visible = np.ones(len(self.names), dtype=bool)
        self.visible[[self.slots[name] for name in hidden]] = False
        lags = (ref.lag for node in self.nodes for ref, _ in node.axes.references(node.tree))
        self.depth = max(1, max(lags, default=1))
        trees = {n: node.tree for n, node in enumerate(self.nodes) if isinstance(node.tree, Op)}
        self._steered = {n: years for n, tree in trees.items() if (years := steered_years(tree))}
        self._plans: dict[tuple[bool, ...], list[_Assignment | ArrayLoop]] = {}
        self._found: dict[Sequence[str], Places] = {}

    def place(self, name: str) -> tuple[int, int]:
        """A name's node, and its column there."""
        node = int(self.node_of[self.slots[name]])
        return node, self.slots[name] - self.starts[node]

    def steps_in(self, year: int) -> list[_Assignment | ArrayLoop]:
        """The steps of a year, in order. A steer closes a loop only while it acts, so the order depends on the year."""
        acting = tuple(first <= year <= last for first, last in self._steered.values())
        if acting not in self._plans:
            self._plans[acting] = list(self._plan(year))
        return self._plans[acting]

    def order(self, year: int) -> list[str]:
        steps = ([step.node] if isinstance(step, _Assignment) else step.nodes for step in self.steps_in(year))
        return [name for own in steps for node in own for name in self.nodes[node].names]

    def _plan(self, year: int) -> Iterator[_Assignment | ArrayLoop]:
        nodes = [
            node._replace(tree=in_year(node.tree, year)) if n in self._steered and isinstance(node.tree, Op) else node
            for n, node in enumerate(self.nodes)
        ]
        reads = {str(n): [str(other) for other in self._nodes_read(node)] for n, node in enumerate(nodes)}
        for block in components(reads, reads):
            own = {int(key): nodes[int(key)] for key in block}
            if is_loop(block, reads):
                inputs: list[Places] = []
                compiler = Compiler(partial(self._read, own.keys(), inputs))
                yield ArrayLoop(own, *feedback_nodes(own, reads), compiler, inputs, self.equations)
            else:
                ((n, node),) = own.items()
                yield _Assignment(n, once(Compiler(partial(self._read, (), [])).rows(node.tree, node.over, node.axes)))

    def _nodes_read(self, node: Node) -> list[int]:
        read = (self._owners(axes.grid(ref.name), axes) for ref, axes in node.axes.references(node.tree) if not ref.lag)
        return sorted({owner for owners in read for owner in owners})

    def _owners(self, grid: NameGrid, axes: Axes) -> list[int]:
        slots = self._slots_of(axes.needed(grid))
        return sorted(set(self.node_of[slots[slots >= 0]].tolist()))

    def _slots_of(self, names: Sequence[str]) -> Places:
        """The slot of each name, or -1 for a constant."""
        names = tuple(names)
        if names not in self._found:
            self._found[names] = np.fromiter(map(self.slots.get, names, repeat(-1)), np.intp, len(names))
        return self._found[names]

    def _read(
        self, loop: Collection[int], inputs: list[Places], compiler: Compiler, grid: NameGrid, axes: Axes, lag: int
    ) -> Term:
        """A term that gathers a grid's names from nodes and constants. The slots that a loop reads are added to
        `inputs`.
        """
        slots, shape = self._slots_of(grid.names), (len(grid.names),)
        pieces: dict[bool, list[tuple[Places, Term]]] = {False: [], True: []}
        for node in self._owners(grid, axes) if lag != BASE else ():
            places = np.flatnonzero((self.starts[node] <= slots) & (slots < self.starts[node + 1]))
            moving = node in loop and not lag
            piece = Term(
                _columns(node, slots[places] - self.starts[node], len(self.nodes[node].names), lag),
                (len(places),),
                moving,
            )
            if not (moving or lag):
                inputs.append(slots[places])
            if piece.shape == shape:
                return piece
            pieces[moving].append((places, piece))
        term = Term(methodcaller("rows", tuple(grid.names)), shape, constant=True)
        for some in filter(None, pieces.values()):
            term = compiler.apply(partial(_overlaid, [at for at, _ in some]), shape, term, *(part for _, part in some))
        return term


def _columns(node: int, columns: Places, count: int, lag: int) -> Function:
    """Reads some of a node's `count` columns."""
    if np.array_equal(columns, np.arange(count)):
        return (lambda frame: frame.past[-lag][node]) if lag else lambda frame: frame.now[node]
    first = int(columns[0])
    chosen = slice(first, first + len(columns)) if (np.diff(columns) == 1).all() else columns
    return (lambda frame: frame.past[-lag][node][:, chosen]) if lag else lambda frame: frame.now[node][:, chosen]


def _overlaid(places: Sequence[Places], under: Array, *parts: Array) -> Array:
    rows = np.empty((max(len(under), *map(len, parts)), under.shape[1]))
    rows[:] = under
    for columns, part in zip(places, parts):
        rows[:, columns] = part
    return rows


class ArrayRun:
    """A system's values from one year to the next, for one run or for the members of a batch.

    Each value of `base` is a number, or has one for each member. `singular` records, for each name of a loop that was
    not solved, whether a singular Jacobian was the reason.
    """

    def __init__(self, system: ArraySystem, base: Mapping[str, Value]) -> None:
        self.system, self.constants = system, Constants(base)
        self.now = [stacked(node.names, base, 1.0) for node in system.nodes]
        self.singular: dict[str, bool] = {}
        self.judged: set[int] = set()  # the members for which the full solver was needed
        self._past = [self.now] * system.depth
        self._chords: dict[ArrayLoop, Chord] = {}

    def step(self, year: int, running: Mask | None = None) -> None:
        """Computes `now`. No loop is solved for a member that is not `running`."""
        self._past = [*self._past[1:], self.now]
        now = self.now = list(self.now)
        frame = Frame(year, now, self._past, self.constants)
        with np.errstate(all="ignore"):
            for step in self.system.steps_in(year):
                if isinstance(step, _Assignment):
                    now[step.node] = step.value(frame)
                else:
                    self._solve(step, frame, running)

    def _solve(self, loop: ArrayLoop, frame: Frame, running: Mask | None) -> None:
        left = loop.solve(frame, self._chords.setdefault(loop, Chord()), running)
        if len(left) and len(left := self._with_whole_inputs(loop, left)):
            self.judged.update(left.tolist())
            loop.judge(frame, left, partial(self._value, frame, left), self.singular)

    def _with_whole_inputs(self, loop: ArrayLoop, members: Places) -> Places:
        """The members whose inputs to the loop are finite. The others have already broken down this year."""
        system, whole = self.system, np.ones(len(members), dtype=bool)
        for slots in (slots[system.visible[slots]] for slots in loop.inputs):
            if len(slots):
                node = system.node_of[slots[0]]
                finite = np.isfinite(self.now[node][:, slots - system.starts[node]]).all(axis=1)
                whole &= finite[members] if len(finite) > 1 else finite
        return members[whole]

    def _value(self, frame: Frame, members: Places, ref: Ref) -> Value:
        """One name's value for some members. It is a single number if they share it."""
        if ref.lag == BASE or ref.name not in self.system.slots:
            values = np.atleast_1d(np.asarray(self.constants.base[ref.name], dtype=np.float64))
        else:
            node, column = self.system.place(ref.name)
            values = (frame.past[-ref.lag] if ref.lag else frame.now)[node][:, column]
        return values[0] if len(values) == 1 else values[members if len(members) > 1 else members[0]]

    def by_name(self) -> dict[str, Value]:
        """This year's values: each a number, or an array with one for each member."""
        found: dict[str, Value] = {}
        for node, rows in zip(self.system.nodes, self.now):
            found.update(zip(node.names, rows[0].tolist() if len(rows) == 1 else rows.T))
        return found
