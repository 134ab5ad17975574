"""A sweep's grid of outcomes, and its Parquet file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from textwrap import wrap
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Mask
from define_cli.engine.model.fields import Fields
from define_cli.errors import argument, aside, by_caller, glossed, listed
from define_cli.numbers import PAST_MEANING, figures, not_meaningful, shown_unit
from define_cli.result.studies.study import (
    FLAGS,
    Measure,
    StoredStudy,
    stored_fields,
    stored_measure,
    troubles_in_words,
)
from define_cli.table import Table

if TYPE_CHECKING:
    from define_cli.result.formats.parquet import Stored

_UNTIL = "meaningful until"
_MOST_POINTS, _TITLE_WIDTH = 50, 14


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(StoredStudy):
    """A scenario's outcomes at every point of a grid, in the model's own units.

    Attributes
    ----------
    frame : pandas.DataFrame
        A row for each point, with its settings, its outcomes and what befell its run. An outcome is NaN where the run
        broke down before it.
    axes, outcomes : dict
        The `title`, `unit` and `values` of each. An outcome's values have one dimension for each axis.
    meaningful_until : numpy.ndarray or None
        The last meaningful year of each run, in the same shape. None if the file is from a version without it.
    warnings : list of str

    Examples
    --------
    >>> import define_cli
    >>> grid = define_cli.sweep("flat_carbon_tax", {"tax": (100, 400, 4)}, "TEMP@2100")
    >>> grid.outcomes["TEMP@2100"].values.shape
    (4,)
    """

    kind = "sweep"
    axes: Mapping[str, Measure]
    outcomes: Mapping[str, Measure]
    flags: Mapping[str, NDArray[np.int64]]
    meaningful_until: NDArray[np.int64] | None = None

    def past_meaning(self, outcome: str) -> Mask:
        """A mask of the grid points whose outcome reads a year in which the run is no longer meaningful."""
        values = self.outcomes[outcome].values
        if self.meaningful_until is None:
            return np.zeros(values.shape, dtype=bool)
        return np.asarray((self.meaningful_until < self.about["last_years"].get(outcome, 0)) & ~np.isnan(values))

    @property
    def keys(self) -> list[str]:
        return list(self.axes)

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        grids = np.meshgrid(*(axis.values for axis in self.axes.values()), indexing="ij")
        arrays = {**dict(zip(self.axes, grids)), **{n: m.values for n, m in self.outcomes.items()}, **self.flags}
        meanings = {name: (m.unit, m.title) for name, m in {**self.axes, **self.outcomes}.items()}
        if self.meaningful_until is not None:
            arrays[_UNTIL] = self.meaningful_until
            meanings[_UNTIL] = "year", "The last year in which the run means anything"
        return {name: values.ravel() for name, values in arrays.items()}, meanings | FLAGS

    def _headline(self) -> str:
        axes = " by ".join(f"{len(axis.values):,} values of {name}" for name, axis in self.axes.items())
        return f"{self.caption}: {axes}; {listed(self.outcomes, 3)}"

    def _title(self) -> str:
        return f"{self.caption}: {self.flags['broke down in'].size:,} runs"

    def _csv_rows(self) -> list[Sequence[object]]:
        names, rows = self.rows()
        return [names, *rows]

    def _tables(self) -> list[Table]:
        broke, outside, inconsistent = (flags.ravel() for flags in self.flags.values())
        shown = np.unique(np.linspace(0, len(broke) - 1, _MOST_POINTS).round().astype(int))
        places = np.unravel_index(shown, [len(axis.values) for axis in self.axes.values()])
        columns = [[f"{x:.6g}" for x in axis.values[place]] for axis, place in zip(self.axes.values(), places)]
        marks = ["x" * bool(broke[n]) + "!" * bool(outside[n] or inconsistent[n]) for n in shown]
        columns[-1] = [f"{value} {mark}".strip() for value, mark in zip(columns[-1], marks)]
        titles, late = [], {text: self.past_meaning(text).ravel()[shown] for text in self.outcomes}
        for text, outcome in self.outcomes.items():
            texts = figures(outcome.values.ravel()[shown], outcome.unit)
            columns.append([figure + PAST_MEANING * bool(is_late) for figure, is_late in zip(texts, late[text])])
            words = wrap(outcome.title, max(len(text), _TITLE_WIDTH)) if outcome.title != text else []
            titles.append("\n".join(filter(None, [*words, aside(shown_unit(outcome.unit)).strip(), text])))
        troubles, whole = (
            self.about["troubles"],
            by_caller(f"The file and {argument('format')} csv have", "`.frame` has"),
        )
        notes = [f"{len(shown)} runs are shown. {whole} all."] * (len(shown) < len(broke))
        if any(marks):
            failed = ", or failed the redundant equation" * troubles.get("has_identities", True)
            notes.append(f"x: the run broke down. !: it left a meaningful range{failed}.")
        if any(own.any() for own in late.values()):
            notes.append(not_meaningful("the value comes from after its run's last meaningful year"))
        return [
            Table(notes=[glossed(name, axis.title) + aside(axis.unit) for name, axis in self.axes.items()]),
            Table([*self.axes, *titles], list(zip(*columns)), words=len(self.axes)),
            Table(notes=[*notes, f"Runs: {troubles_in_words(troubles)}"]),
        ]

    def _figures(self) -> dict[str, Any]:
        names, rows = self.rows()
        return {
            **self._recorded(),
            "units": {name: measure.unit for name, measure in {**self.axes, **self.outcomes}.items()},
            "points": [dict(zip(names, row)) for row in rows],
        }


def read(stored: "Stored", about: Fields, label: str) -> Sweep:
    counts = about.table("varied")
    shape = [int(counts.number(name)) for name in counts.data]
    if prod(shape) != len(stored.columns["broke down in"]):
        raise ValueError
    grids = {name: values.reshape(shape) for name, values in stored.columns.items()}
    axes = {
        name: stored_measure(stored, name, np.moveaxis(grids.pop(name), n, 0).reshape(shape[n], -1)[:, 0])
        for n, name in enumerate(counts.data)
    }
    flags = {name: grids.pop(name).astype(np.int64) for name in FLAGS}
    until = grids.pop(_UNTIL).astype(np.int64) if "last_years" in about else None
    outcomes = {name: stored_measure(stored, name, values) for name, values in grids.items()}
    return Sweep(axes, outcomes, flags, until, about=about.data, **stored_fields(about, label))
