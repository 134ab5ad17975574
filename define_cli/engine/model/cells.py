"""The entries of a matrix, of which those that run over sets stay one formula."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple, TypeAlias

from define_cli.engine.language.formula import Formula

Place: TypeAlias = tuple[int, int]


class Block(NamedTuple):
    """The entries of some rows in some columns. The formula has a member for each, row by row."""

    rows: Sequence[int]
    columns: Sequence[int]
    formula: Formula


class Cells(Mapping[Place, Formula]):
    """A formula for each place. `singles` are written out, and `blocks` only when a formula is looked up."""

    def __init__(self, singles: Mapping[Place, Formula], blocks: Sequence[Block]) -> None:
        self.singles, self.blocks = singles, blocks

    @cached_property
    def _all(self) -> Mapping[Place, Formula]:
        found = dict(self.singles)
        for block in self.blocks:
            found.update(zip(product(block.rows, block.columns), block.formula.members()))
        return dict(sorted(found.items())) if self.blocks else found

    def __getitem__(self, place: Place) -> Formula:
        return self._all[place]

    def __iter__(self) -> Iterator[Place]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self.singles) + sum(len(block.rows) * len(block.columns) for block in self.blocks)

    def names_read(self) -> set[str]:
        formulas = [*self.singles.values(), *(block.formula for block in self.blocks)]
        return {name for formula in formulas for name in formula.names_read()}
