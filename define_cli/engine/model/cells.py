"""The entries of a matrix, of which those that run over sets stay one formula."""

from collections.abc import Iterator, Mapping, Sequence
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

    def __getitem__(self, place: Place) -> Formula:
        row, column = place
        for rows, columns, formula in self.blocks:
            if row in rows and column in columns and formula.over is not None:
                return formula.only([formula.over.numbers[rows.index(row) * len(columns) + columns.index(column)]])
        return self.singles[place]

    def __iter__(self) -> Iterator[Place]:
        within = [place for block in self.blocks for place in product(block.rows, block.columns)]
        return iter(sorted([*self.singles, *within]) if within else self.singles)

    def __len__(self) -> int:
        return len(self.singles) + sum(len(block.rows) * len(block.columns) for block in self.blocks)

    def names_read(self) -> set[str]:
        formulas = [*self.singles.values(), *(block.formula for block in self.blocks)]
        return {name for formula in formulas for name in formula.names_read()}
