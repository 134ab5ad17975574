"""Trees that keep their indices, so that one tree stands for the formulas of all the members of an entry.

In such a tree a name may hold indices, as `a_i_j` does, and a sum over a set is one `Reduction`. `written_out` gives
one member's plain expression. `Axes` gives each index an axis, and so says what all the members read.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product, starmap
from operator import methodcaller
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.expr import YEAR, Expr, Op, Ref, fold
from define_cli.engine.language.operations import Mask

Bindings: TypeAlias = Mapping[str, str]
Sets: TypeAlias = Mapping[str, Sequence[str]]


class Index(NamedTuple):
    """An index with its members, as in `i in industry`. `set_name` is empty if the members were listed in place."""

    name: str
    members: tuple[str, ...]
    set_name: str = ""


class Filter(NamedTuple):
    """A test of the index `left`: whether it equals the index `other`, or if that is empty, is among `members`."""

    left: str
    other: str
    members: tuple[str, ...]
    wanted: bool

    def holds(self, bindings: Bindings) -> bool:
        return (bindings[self.left] in ((bindings[self.other],) if self.other else self.members)) == self.wanted


class Reduction(NamedTuple):
    """The "sum", "min" or "max" of `body` over the members that pass all `filters`. An empty sum is 0;
    others are NaN.
    """

    kind: str
    over: Index
    filters: tuple[Filter, ...]
    body: "Tree"


Tree: TypeAlias = Expr | Reduction


class Over(NamedTuple):
    """The members that an entry stands for. All combinations are numbered, with the last index running fastest.

    `chosen` has the numbers of the combinations that pass the entry's filter, and is None if all do.
    """

    indices: tuple[Index, ...] = ()
    chosen: tuple[int, ...] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(index.members) for index in self.indices)

    @property
    def numbers(self) -> Sequence[int]:
        return range(math.prod(self.shape)) if self.chosen is None else self.chosen

    def only(self, numbers: Sequence[int]) -> "Over":
        every = math.prod(self.shape)
        return Over(self.indices, None if len(numbers) == every and [*numbers] == [*range(every)] else tuple(numbers))

    def bindings(self, number: int) -> dict[str, str]:
        members = []
        for index in reversed(self.indices):
            number, place = divmod(number, len(index.members))
            members.append((index.name, index.members[place]))
        return dict(reversed(members))

    def members(self) -> Iterator[dict[str, str]]:
        return map(self.bindings, self.numbers)

    def names(self, pattern: str) -> Sequence[str]:
        """What a name that holds every index becomes for each member."""
        every = _names(_blanked(pattern, [index.name for index in self.indices]), *(i.members for i in self.indices))
        return every if self.chosen is None else [every[number] for number in self.chosen]


ONCE = Over()


def bind(name: str, bindings: Bindings) -> str:
    """`X_i` with i bound to north is `X_north`."""
    if not bindings or "_" not in name:
        return name
    first, *rest = name.split("_")
    return "_".join([first, *[bindings.get(part, part) for part in rest]])


def _blanked(pattern: str, indices: Sequence[str]) -> str:
    return bind(pattern, {index: f"{{{n}}}" for n, index in enumerate(indices)})


@lru_cache(maxsize=256)
def _names(blanked: str, *sets: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(starmap(blanked.format, product(*sets)))


def written_out(tree: Tree, bindings: Bindings) -> Expr:
    """One member's expression, with a term for each member of a sum."""
    if isinstance(tree, Ref):
        return Ref(bind(tree.name, bindings), tree.lag)
    if isinstance(tree, Op):
        return Op(tree.kind, tuple([written_out(arg, bindings) for arg in tree.args]))
    if not isinstance(tree, Reduction):
        return tree
    inner = ({**bindings, tree.over.name: member} for member in tree.over.members)
    terms = [written_out(tree.body, each) for each in inner if all(test.holds(each) for test in tree.filters)]
    if not terms:
        return 0.0 if tree.kind == "sum" else math.nan
    return Op("add", tuple(terms)) if tree.kind == "sum" and len(terms) > 1 else fold(tree.kind, terms)


def depth(tree: Tree) -> int:
    """How many sums lie within each other."""
    if isinstance(tree, Reduction):
        return 1 + depth(tree.body)
    return max(map(depth, tree.args)) if isinstance(tree, Op) else 0


def span(tree: Tree) -> int:
    """How often the innermost term of the longest sum is repeated."""
    if isinstance(tree, Reduction):
        return len(tree.over.members) * span(tree.body)
    return max(map(span, tree.args)) if isinstance(tree, Op) else 1


def without_lags(tree: Tree) -> Any:
    if isinstance(tree, Reduction):
        return tree._replace(body=without_lags(tree.body))
    if isinstance(tree, Op):
        return Op(tree.kind, tuple(map(without_lags, tree.args)))
    return Ref(tree.name) if isinstance(tree, Ref) else tree


class NameGrid(NamedTuple):
    """The names that one reference stands for, in the order of its own indices, which lie on `axes` of `shape`."""

    names: Sequence[str]
    axes: tuple[int, ...]
    shape: tuple[int, ...]

    def arranger(self) -> Callable[[NDArray[Any]], NDArray[Any]]:
        """A function that takes rows with a value for each name, and gives a view in which each row has `shape`."""
        shape = (-1, *self.shape)
        if list(self.axes) == sorted(self.axes):
            return methodcaller("reshape", shape)
        own = (-1, *(self.shape[axis] for axis in self.axes))
        order = (0, *(1 + self.axes.index(axis) for axis in sorted(self.axes)))
        return lambda rows: rows.reshape(own).transpose(order).reshape(shape)

    def numbered(self) -> NDArray[np.intp]:
        """Each name's place in `names`, in an array of `shape`."""
        places: NDArray[np.intp] = self.arranger()(np.arange(len(self.names)))[0, ...]
        return places


class Axes(NamedTuple):
    """The indices that are bound at one place of a tree. The first has axis 0, of `rank` axes in all.

    `mask` marks the combinations that count, and is None if all do. An expression that many equations share has one
    axis, and `columns` holds the names that each of its references stands for.
    """

    indices: tuple[Index, ...]
    rank: int
    mask: Mask | None = None
    columns: Mapping[str, Sequence[str]] | None = None

    @classmethod
    def of(cls, over: Over, tree: Tree) -> "Axes":
        inner = depth(tree)
        if over.chosen is None:
            return cls(over.indices, len(over.indices) + inner)
        mask = np.zeros(math.prod(over.shape), dtype=bool)
        mask[list(over.chosen)] = True
        return cls(over.indices, len(over.indices) + inner, mask.reshape(over.shape + (1,) * inner))

    def within(self, reduction: Reduction) -> "Axes":
        inner = self._replace(indices=(*self.indices, reduction.over))
        passing = inner.passing(reduction.filters)
        if passing is None:
            return inner
        return inner._replace(mask=passing if self.mask is None else passing & self.mask)

    def passing(self, filters: Sequence[Filter]) -> Mask | None:
        found = None
        for test in filters:
            left = self._members(test.left)
            holds = (left == self._members(test.other) if test.other else np.isin(left, test.members)) == test.wanted
            found = holds if found is None else found & holds
        return found

    def grid(self, name: str) -> NameGrid:
        if self.columns is not None:
            return NameGrid(self.columns[name], (0,), (len(self.columns[name]),))
        axis_of = self._axis_of()
        own = list(dict.fromkeys(part for part in name.split("_")[1:] if part in axis_of))
        axes = tuple(axis_of[index] for index in own)
        names = _names(_blanked(name, own), *(self.indices[axis].members for axis in axes)) if own else (name,)
        return NameGrid(names, axes, self._shape(axes))

    def needed(self, grid: NameGrid) -> Sequence[str]:
        """The grid's names, without those that only filtered-out combinations would read."""
        if self.mask is None:
            return grid.names
        places, mask = np.broadcast_arrays(grid.numbered(), self.mask)
        return [grid.names[n] for n in np.flatnonzero(np.bincount(places[mask])).tolist()]

    def references(self, tree: Tree) -> Iterator[tuple[Ref, "Axes"]]:
        """All that a tree reads but the year, in reading order, with the indices that are bound there."""
        if isinstance(tree, Reduction):
            yield from self.within(tree).references(tree.body)
        elif isinstance(tree, Op):
            for arg in tree.args:
                yield from self.references(arg)
        elif isinstance(tree, Ref) and tree != YEAR:
            yield tree, self

    def _axis_of(self) -> dict[str, int]:
        return {index.name: axis for axis, index in enumerate(self.indices)}

    def _shape(self, axes: Sequence[int]) -> tuple[int, ...]:
        return tuple(len(self.indices[axis].members) if axis in axes else 1 for axis in range(self.rank))

    def _members(self, index: str) -> NDArray[np.str_]:
        axis = self._axis_of()[index]
        return np.array(self.indices[axis].members).reshape(self._shape([axis]))


def names_read(tree: Tree, over: Over, *, lagged: bool = False) -> set[str]:
    """The names that any member reads; with `lagged`, only those read in an earlier year or in the base year."""
    found: set[str] = set()
    for ref, axes in Axes.of(over, tree).references(tree):
        if ref.lag or not lagged:
            found.update(axes.needed(axes.grid(ref.name)))
    return found
