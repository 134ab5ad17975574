"""Equations by name. An indexed entry stays one formula until a single member's equation is looked up."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.expr import Expr, Ref, refs
from define_cli.engine.language.indexed import Axes, Over, Tree, written_out


class Indexed:
    """A tree with the indices that it runs over. Members of one entry share this object, and are grouped by it."""

    def __init__(self, tree: Tree, over: Over) -> None:
        self.tree, self.over = tree, over


class Member(NamedTuple):
    of: Indexed
    number: int


Equation: TypeAlias = Expr | Member


class Group(NamedTuple):
    """The equations of `names`, which are in the order of the members of `over`."""

    names: list[str]
    tree: Tree
    over: Over


class _Hits(NamedTuple):
    """Where one reference of a group reads a wanted name: pairs of places in the group's names and in `names`."""

    group: Group
    names: Sequence[str]
    lag: int
    readers: NDArray[np.intp]
    read: NDArray[np.intp]


class Equations(Mapping[str, Expr]):
    """A mapping that writes an equation out when it is looked up. `given` has the equations as they are stored.

    `origin` has the equations that these were made from, so that what is known of the unchanged ones is used again.
    """

    def __init__(self, given: Mapping[str, Equation], origin: "Equations | None" = None) -> None:
        self.given, self._origin = given, origin
        self._written: dict[str, Expr] = {}

    def __getitem__(self, name: str) -> Expr:
        found = self.given[name]
        if not isinstance(found, Member):
            return found
        if name not in self._written:
            self._written[name] = written_out(found.of.tree, found.of.over.bindings(found.number))
        return self._written[name]

    def __contains__(self, name: object) -> bool:
        return name in self.given

    def __iter__(self) -> Iterator[str]:
        return iter(self.given)

    def __len__(self) -> int:
        return len(self.given)

    def only(self, names: Collection[str]) -> "Equations":
        return Equations({name: found for name, found in self.given.items() if name in names})

    @cached_property
    def singles(self) -> dict[str, Expr]:
        return {name: found for name, found in self.given.items() if not isinstance(found, Member)}

    @cached_property
    def _reads(self) -> dict[str, list[Ref]]:
        """What each of `singles` reads."""
        old, known = (self._origin.given, self._origin._reads) if self._origin else ({}, {})
        return {name: known[name] if old.get(name) is expr else refs(expr) for name, expr in self.singles.items()}

    @cached_property
    def groups(self) -> list[Group]:
        members: dict[Indexed, dict[int, str]] = {}
        for name, found in self.given.items():
            if isinstance(found, Member):
                members.setdefault(found.of, {})[found.number] = name
        return [
            Group([names[number] for number in sorted(names)], of.tree, of.over.only(sorted(names)))
            for of, names in members.items()
        ]

    def readings(self, names: Collection[str], *, lagged: bool = False) -> Iterator[tuple[str, Ref]]:
        """Each equation that reads one of `names`, with what it reads. A pair may come more than once.

        With `lagged`, only what is read in an earlier year or in the base year counts.
        """
        wanted = set(names)
        reads = self._reads.items() if wanted else ()
        yield from ((name, ref) for name, own in reads for ref in own if ref.name in wanted and (ref.lag or not lagged))
        for hits in self._hits(wanted, lagged):
            for reader, read in zip(hits.readers.tolist(), hits.read.tolist()):
                yield hits.group.names[reader], Ref(hits.names[read], hits.lag)

    def readers(self, names: Collection[str]) -> set[str]:
        """The equations that read any of `names`."""
        wanted = set(names)
        found = {name for name, own in self._reads.items() if any(ref.name in wanted for ref in own)}
        for hits in self._hits(wanted, lagged=False):
            found.update(hits.group.names[n] for n in np.flatnonzero(np.bincount(hits.readers)).tolist())
        return found

    def _hits(self, wanted: set[str], lagged: bool) -> Iterator[_Hits]:
        for group in self.groups if wanted else ():
            over = group.over
            for ref, axes in Axes.of(over, group.tree).references(group.tree):
                if (lagged and not ref.lag) or wanted.isdisjoint((grid := axes.grid(ref.name)).names):
                    continue
                hit = grid.arranger()(np.array([name in wanted for name in grid.names]))[0, ...]
                places = np.zeros(over.shape + (1,) * (axes.rank - len(over.shape)), dtype=np.intp)
                places.flat[list(over.numbers)] = range(len(group.names))
                readers, read, hit = np.broadcast_arrays(
                    places, grid.numbered(), hit if axes.mask is None else hit & axes.mask
                )
                yield _Hits(group, grid.names, ref.lag, readers[hit], read[hit])
