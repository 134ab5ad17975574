"""The values that the compiled terms of a large model read."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from define_cli.engine.language.operations import Array, Value


def stacked(names: Sequence[str], values: Mapping[str, Value], otherwise: float) -> Array:
    """The names' values as a table with a row for each member, or one row if all members have the same values."""
    found = [values.get(name, otherwise) for name in names]
    wide = {n: value for n, value in enumerate(found) if type(value) is np.ndarray and value.ndim}
    if not wide:
        return np.array([found], dtype=np.float64)
    row = np.array([0.0 if n in wide else value for n, value in enumerate(found)])
    columns = np.array(list(wide.values()))
    rows = np.tile(row, (columns.shape[1], 1))
    rows[:, list(wide)] = columns.T
    return rows


class Constants(dict[Callable[["Constants"], Value], Value]):
    """The values of a run's constant terms by their functions, each computed when it is first read.

    Those functions read `base`, the values by name, and take this object for their frame.
    """

    def __init__(self, base: Mapping[str, Value]) -> None:
        super().__init__()
        self.base = dict(base)
        self._stacked: dict[tuple[str, ...], Array] = {}

    def __missing__(self, term: Callable[["Constants"], Value]) -> Value:
        self[term] = term(self)
        return self[term]

    def rows(self, names: tuple[str, ...]) -> Array:
        """The stacked values of these names. A name without a value, which a filter leaves out, gets 0."""
        if names not in self._stacked:
            self._stacked[names] = stacked(names, self.base, 0.0)
        return self._stacked[names]

    def change(self, values: Mapping[str, Value]) -> None:
        """Gives new values to the sizes of some shocks."""
        if values:
            self.base.update(values)
            self.clear()
            self._stacked = {names: rows for names, rows in self._stacked.items() if values.keys().isdisjoint(names)}


class Frame:
    """One year of a run. `now` has each node's rows, and `past` the same for the earlier years, latest last."""

    __slots__ = ("constants", "fixed", "now", "past", "year")

    def __init__(self, year: float, now: list[Array], past: Sequence[Sequence[Array]], constants: Constants) -> None:
        self.year, self.now, self.past, self.constants = np.float64(year), now, past, constants
        self.fixed: Sequence[Value] = ()
