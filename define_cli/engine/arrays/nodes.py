"""Cuts a system of equations into nodes, each of which is one equation over arrays, and says what each node reads.

An indexed entry is a node as it stands. Of the other equations, those that differ only in their names are stacked into
one node where the order allows, so that a thousand shocks on the members of an entry cost as much as one.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from define_cli.engine.language.expr import Expr, Ref, refs, substitute
from define_cli.engine.language.indexed import Axes, Index, Over, Tree
from define_cli.engine.loops.order import components, is_loop
from define_cli.engine.model.equations import Equations
from define_cli.engine.model.steer import steered_years


class Node(NamedTuple):
    """The equations of `names`, which are in the order of the members of `over`."""

    names: Sequence[str]
    tree: Tree
    over: Over
    axes: Axes

    def reads(self) -> set[str]:
        """The names that the node reads within the year."""
        found: set[str] = set()
        for ref, axes in self.axes.references(self.tree):
            if not ref.lag:
                found.update(axes.needed(axes.grid(ref.name)))
        return found


def nodes_of(equations: Equations) -> list[Node]:
    entries = [Node(names, tree, over, Axes.of(over, tree)) for names, tree, over in equations.groups]
    # Each entry goes by its first name.
    owner = {name: node.names[0] for node in entries for name in node.names} | {n: n for n in equations.singles}
    read: dict[str, Collection[str]] = {node.names[0]: node.reads() for node in entries}
    read |= {name: [ref.name for ref in refs(expr) if not ref.lag] for name, expr in equations.singles.items()}
    reads = {name: sorted({owner[other] for other in owner.keys() & names}) for name, names in read.items()}
    stacks: dict[tuple[Expr, object], dict[str, list[str]]] = {}
    level: dict[str, int] = {}
    for block in components(reads, reads):
        own = 1 + max((level.get(other, 0) for name in block for other in reads[name]), default=0)
        level.update(dict.fromkeys(block, own))
        for name in filter(equations.singles.__contains__, block):
            form, names = _form(equations.singles[name])
            # Stacking adds no cycle if the equations are of one level, or in a loop if they read the same nodes.
            place = name if steered_years(form) else (block[0], *reads[name]) if is_loop(block, reads) else own
            stacks.setdefault((form, place), {})[name] = names
    return entries + [_stacked(form, stack) for (form, _), stack in stacks.items()]


def _form(expr: Expr) -> tuple[Expr, list[str]]:
    """An expression with numbers in place of its names, and those names."""
    numbers: dict[str, str] = {}
    form = substitute(expr, lambda ref: Ref(numbers.setdefault(ref.name, str(len(numbers))), ref.lag))
    return form, list(numbers)


def _stacked(form: Expr, stack: Mapping[str, Sequence[str]]) -> Node:
    over = Over((Index("", tuple(stack)),))
    columns = {str(n): column for n, column in enumerate(zip(*stack.values()))}
    return Node(list(stack), form, over, Axes(over.indices, 1, columns=columns))
