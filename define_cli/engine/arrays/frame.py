"""The values that the compiled terms of a large model read."""

from collections.abc import Mapping, Sequence

import numpy as np

from define_cli.engine.language.operations import Array, Value


def stacked(names: Sequence[str], values: Mapping[str, Value], otherwise: float) -> Array:
    """A row for each member of a batch, or one row if they all have the same values."""
    found = [values.get(name, otherwise) for name in names]
    wide = {n: value for n, value in enumerate(found) if type(value) is np.ndarray and value.ndim}
    if not wide:
        return np.array([found], dtype=np.float64)
    row = np.array([0.0 if n in wide else value for n, value in enumerate(found)])
    columns = np.array(list(wide.values()))
    rows = np.tile(row, (columns.shape[1], 1))
    rows[:, list(wide)] = columns.T
    return rows


class Constants:
    """Names that a term reads from the base year. It is known by its identity, which is quick to look up."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = names


class BaseValues(dict[Constants, Array]):
    """Stacks each set of constants when it is first read. A name without a value is one that a filter leaves out."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        super().__init__()
        self.by_name = dict(values)
        self._changing: set[str] = set()
        self._stale: list[Constants] = []

    def __missing__(self, constants: Constants) -> Array:
        if not self._changing.isdisjoint(constants.names):
            self._stale.append(constants)
        self[constants] = stacked(constants.names, self.by_name, 0.0)
        return self[constants]

    def change(self, values: Mapping[str, Value]) -> None:
        """Gives new values to some names, which must be the same ones each time, before anything is read."""
        self._changing.update(values)
        self.by_name.update(values)
        while self._stale:
            del self[self._stale.pop()]


class Frame:
    """One year of a run. `now` has each node's rows, and `past` the same for the earlier years, latest last."""

    __slots__ = ("base", "fixed", "now", "past", "year")

    def __init__(self, year: float, now: list[Array], past: Sequence[Sequence[Array]], base: BaseValues) -> None:
        self.year, self.now, self.past, self.base = np.float64(year), now, past, base
        self.fixed: Sequence[Value] = ()
