"""Evaluates a formula for all its members and all the years of a run at once."""

from types import SimpleNamespace

import numpy as np

from define_cli.engine.arrays.frame import Constants
from define_cli.engine.arrays.terms import Compiler, Term
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.expr import BASE
from define_cli.engine.language.indexed import Axes, NameGrid
from define_cli.engine.language.operations import Array
from define_cli.engine.model.cells import Block


def block_values(block: Block, history: History) -> Array:
    """The entries of a block of a matrix, by year, row and column."""
    tree, over, count = block.formula.tree, block.formula.over, len(history.years)
    assert over is not None

    def read(_compiler: Compiler, grid: NameGrid, _axes: Axes, lag: int) -> Term:
        rows = _rows(history, grid, lag)
        return Term(lambda _: rows, (len(grid.names),))

    with np.errstate(all="ignore"):
        frame = SimpleNamespace(year=np.array(history.years, dtype=np.float64), constants=Constants({}))
        values = Compiler(read).rows(tree, over, Axes.of(over, tree)).value(frame)
    return np.broadcast_to(values, (count, values.shape[1])).reshape(count, len(block.rows), len(block.columns))


def _rows(history: History, grid: NameGrid, lag: int) -> Array:
    """A row for each year, or one row for constants. A name that does not exist is one that a filter leaves out."""
    columns, count = history.columns, len(history.years)
    rows = np.array([[history.constants.get(name, 0.0) for name in grid.names]])
    if changing := [n for n, name in enumerate(grid.names) if name in columns]:
        rows = np.repeat(rows, count, axis=0)
        rows[:, changing] = np.array([columns[grid.names[n]] for n in changing]).T
        return rows[:1] if lag == BASE else rows[np.maximum(np.arange(count) - lag, 0)] if lag else rows
    return rows
