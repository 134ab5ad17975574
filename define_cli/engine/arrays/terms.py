"""Turns a tree with indices into a function over arrays, in which a sum of products is a matrix product.

A value has an axis for each index, of length 1 where it does not depend on that index. Before those comes an axis for
the members of a batch, of length 1 while all members have the same value, so what they share is computed once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from operator import mul
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from define_cli.engine.language.expr import YEAR, Op, Ref
from define_cli.engine.language.indexed import Axes, NameGrid, Over, Reduction, Tree
from define_cli.engine.language.operations import OPERATIONS, Array, Value

Shape: TypeAlias = tuple[int, ...]
# A function of a frame, which has the `year`, the `fixed` values, and all that is read.
Function: TypeAlias = Callable[[Any], Value]
_REDUCTIONS = {"sum": (np.add, 0.0), "min": (np.minimum, math.inf), "max": (np.maximum, -math.inf)}


class Term(NamedTuple):
    """A compiled expression. `shape` leaves out the members' axis. A `moving` term reads an unknown of its loop.

    A `constant` term reads only numbers and constants, so a run computes it once.
    """

    value: Function
    shape: Shape
    moving: bool = False
    constant: bool = False


def once(term: Term) -> Function:
    """A term's function, which for a constant term looks its value up in the frame."""
    value = term.value
    return (lambda frame: frame.constants[value]) if term.constant else value


class Compiler:
    """Compiles trees to terms. `read` returns the term for a grid's names at a lag, with a row for each member.

    The parts of a moving term that do not move are set aside in `fixed`. The caller computes them once for each
    solution of a loop, and hands their values on in the frame.
    """

    def __init__(self, read: Callable[["Compiler", NameGrid, Axes, int], Term]) -> None:
        self._read = read
        self.fixed: list[Function] = []

    def rows(self, tree: Tree, over: Over, axes: Axes) -> Term:
        """A tree's value for each member of `over`, in a row for each member of the batch."""
        size = math.prod(over.shape)
        whole = self._widened(self._term(tree, axes), over.shape + (1,) * (axes.rank - len(over.shape)))
        if over.chosen is None:
            return self.apply(lambda value: value.reshape(-1, size), (size,), whole)
        chosen = np.array(over.chosen)
        return self.apply(lambda value: value.reshape(-1, size).take(chosen, axis=1), (len(chosen),), whole)

    def apply(self, function: Callable[..., Value], shape: Shape, *terms: Term) -> Term:
        moving, constant = any(term.moving for term in terms), all(term.constant for term in terms)
        values = [self.moved(term) if moving else term.value if constant else once(term) for term in terms]
        if len(values) == 1:
            (only,) = values
            return Term(lambda frame: function(only(frame)), shape, moving, constant)
        if len(values) == 2:
            left, right = values
            return Term(lambda frame: function(left(frame), right(frame)), shape, moving, constant)
        return Term(lambda frame: function(*[value(frame) for value in values]), shape, moving, constant)

    def moved(self, term: Term) -> Function:
        """A term's function for a frame in which only the loop's unknowns and the fixed values may be read."""
        return term.value if term.moving else self._set_aside(term)

    def _set_aside(self, term: Term) -> Function:
        place = len(self.fixed)
        self.fixed.append(once(term))
        return lambda frame: frame.fixed[place]

    def _term(self, tree: Tree, axes: Axes) -> Term:
        single = (1,) * axes.rank
        if isinstance(tree, Reduction):
            return self._reduction(tree, axes)
        if isinstance(tree, Op):
            return self._operation(tree, axes)
        if tree == YEAR:
            return Term(lambda frame: frame.year.reshape(-1, *single), single)
        if isinstance(tree, Ref):
            grid = axes.grid(tree.name)
            return self.apply(grid.arranger(), grid.shape, self._read(self, grid, axes, tree.lag))
        number = np.full((1, *single), tree)
        return Term(lambda _: number, single, constant=True)

    def _operation(self, tree: Op, axes: Axes) -> Term:
        kind, args = tree
        if kind == "path":
            year = self._term(YEAR, axes)
            return self.apply(partial(np.interp, xp=np.array(args[::2]), fp=np.array(args[1::2])), year.shape, year)
        if kind == "during":
            return self._during(tree, axes)
        terms = [self._term(arg, axes) for arg in args]
        if kind == "add":
            # What does not move is added up once.
            still, moving = ([term for term in terms if term.moving is own] for own in (False, True))
            terms = [self._elementwise(kind, *still), *moving] if moving and len(still) > 1 else terms
        return self._elementwise(kind, *terms)

    def _elementwise(self, kind: str, *terms: Term) -> Term:
        function = np.add if kind == "add" and len(terms) == 2 else OPERATIONS[kind].on_arrays
        return self.apply(function, _common(*(term.shape for term in terms)), *terms)

    def _during(self, tree: Op, axes: Axes) -> Term:
        """Compile `during` so that only the branch in force is computed. The frame must hold a single year."""
        first, last = tree.args[:2]
        branches = [self._term(arg, axes) for arg in tree.args[2:]]
        shape, moving = _common(*(term.shape for term in branches)), any(term.moving for term in branches)
        terms = [Term(lambda frame: first <= frame.year <= last, ()), *(self._widened(t, shape) for t in branches)]
        holds, inside, outside = (self.moved(term) if moving else once(term) for term in terms)
        return Term(lambda frame: inside(frame) if holds(frame) else outside(frame), shape, moving)

    def _widened(self, term: Term, shape: Shape) -> Term:
        return term if term.shape == shape else self.apply(partial(mul, np.ones(shape)), shape, term)

    def _reduction(self, tree: Reduction, axes: Axes) -> Term:
        body: Tree = tree
        inner = axes
        while isinstance(body, Reduction) and body.kind == "sum" and not body.filters:
            inner, body = inner.within(body), body.body
        if body is not tree:
            summed = {axis: len(inner.indices[axis].members) for axis in range(len(axes.indices), len(inner.indices))}
            return self._sum_of_products([self._term(factor, inner) for factor in _factors(body)], summed)
        inner, axis = axes.within(tree), len(axes.indices)
        (function, neutral), passing = _REDUCTIONS[tree.kind], inner.passing(tree.filters)
        term = self._term(tree.body, inner)
        if passing is None:
            return self.apply(partial(function.reduce, axis=1 + axis, keepdims=True), _less(term.shape, [axis]), term)
        # A term that is filtered out may have no value, so it is replaced and not multiplied by zero.
        own = tuple(len(tree.over.members) if n == axis else 1 for n in range(axes.rank))
        mask = np.broadcast_to(passing, _common(passing.shape, own))[None]
        empty = ~mask.any(axis=1 + axis, keepdims=True) & (tree.kind != "sum")

        def filtered(value: Array) -> Value:
            found = function.reduce(np.where(mask, value, neutral), axis=1 + axis, keepdims=True)
            return found if tree.kind == "sum" else np.where(empty, np.nan, found)

        return self.apply(filtered, _less(_common(term.shape, mask.shape[1:]), [axis]), term)

    def _sum_of_products(self, factors: Sequence[Term], summed: dict[int, int]) -> Term:
        """Compile a sum of products as a matrix product. `summed` has the length of each axis that is summed over."""
        inside = [term for term in factors if any(term.shape[axis] > 1 for axis in summed)]
        outside = [term for term in factors if term not in inside]
        if repeats := [float(n) for axis, n in summed.items() if n > 1 and all(t.shape[axis] == 1 for t in inside)]:
            outside.append(self._term(math.prod(repeats), Axes((), len(factors[0].shape))))
        # One side is what a loop does not move, or else the largest factor.
        inside.sort(key=lambda term: (term.moving, -math.prod(term.shape)))
        cut = sum(not term.moving for term in inside) if inside and inside[-1].moving else 0
        sides = [self._product(side) for side in (inside[: cut or 1], inside[cut or 1 :]) if side]
        shared = [axis for axis in summed if len(sides) == 2 and all(side.shape[axis] > 1 for side in sides)]
        sides = [self._summed(side, [axis for axis in summed if axis not in shared]) for side in sides]
        return self._product([*outside, *([self._matrix_product(sides[0], sides[1], shared)] if shared else sides)])

    def _product(self, terms: Sequence[Term]) -> Term:
        return reduce(partial(self._elementwise, "mul"), sorted(terms, key=lambda term: term.moving))

    def _summed(self, term: Term, over: Sequence[int]) -> Term:
        own = tuple(1 + axis for axis in over if term.shape[axis] > 1)
        return (
            self.apply(partial(np.add.reduce, axis=own, keepdims=True), _less(term.shape, over), term) if own else term
        )

    def _matrix_product(self, left: Term, right: Term, summed: Sequence[int]) -> Term:
        shape = _less(_common(left.shape, right.shape), summed)
        kept = [axis for axis, length in enumerate(shape) if length > 1]
        both, rows, columns = (
            [axis for axis in kept if (left.shape[axis] > 1, right.shape[axis] > 1) == which]
            for which in ((True, True), (True, False), (False, True))
        )
        back = NameGrid((), (*both, *rows, *columns), shape).arranger()
        left, right = self._stacked(left, both, rows, summed), self._stacked(right, both, summed, columns)
        return self.apply(lambda a, b: back(_multiplied(a, b)), shape, left, right)

    def _stacked(self, term: Term, *groups: Sequence[int]) -> Term:
        """The term as a stack of matrices, in which each group of axes has become one."""
        named = [axis for group in groups for axis in group]
        order = (0, *(1 + axis for axis in (*named, *(axis for axis in range(len(term.shape)) if axis not in named))))
        shape = tuple(math.prod(term.shape[axis] for axis in group) for group in groups)
        return self.apply(lambda value: value.transpose(order).reshape(-1, *shape), shape, term)


def _multiplied(left: Array, right: Array) -> Value:
    if len(left) == 1 < len(right) and right.shape[3] == 1:
        # A matrix that all members share takes their vectors in one product.
        return (right[..., 0].swapaxes(0, 1) @ left[0].swapaxes(1, 2)).swapaxes(0, 1)
    return left @ right


def _factors(tree: Tree) -> Iterator[Tree]:
    if isinstance(tree, Op) and tree.kind == "mul":
        for arg in tree.args:
            yield from _factors(arg)
    else:
        yield tree


def _common(*shapes: Shape) -> Shape:
    return tuple(max(lengths) for lengths in zip(*shapes))


def _less(shape: Shape, axes: Sequence[int] | dict[int, int]) -> Shape:
    return tuple(1 if axis in axes else length for axis, length in enumerate(shape))
