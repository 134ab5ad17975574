"""A sweep's grid of outcomes, and its Parquet file."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.model.fields import Fields
from define_cli.errors import listed
from define_cli.result.studies import FLAGS, Measure, SettingsTable, stored_measure

if TYPE_CHECKING:
    from define_cli.result.formats.parquet import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(SettingsTable):
    """Each axis has the values of one varied input. Outcomes and flags have one dimension for each axis.

    An outcome is NaN where the run broke down before it.
    """

    label: str
    axes: Mapping[str, Measure]
    outcomes: Mapping[str, Measure]
    flags: Mapping[str, NDArray[np.int64]]
    about: Mapping[str, Any]

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        grids = np.meshgrid(*(axis.values for axis in self.axes.values()), indexing="ij")
        arrays = {**dict(zip(self.axes, grids)), **{n: m.values for n, m in self.outcomes.items()}, **self.flags}
        meanings = {name: (m.unit, m.title) for name, m in {**self.axes, **self.outcomes}.items()}
        return {name: values.ravel() for name, values in arrays.items()}, meanings | FLAGS

    def _headline(self) -> str:
        axes = " by ".join(f"{len(axis.values):,} values of {name}" for name, axis in self.axes.items())
        return f"{self.caption}: {axes}; {listed(self.outcomes, 3)}"

    def to_dict(self) -> dict[str, Any]:
        names, rows = self.rows()
        return {
            **{key: value for key, value in self.about.items() if key != "kind"},
            "scenario": self.label,
            "units": {name: measure.unit for name, measure in {**self.axes, **self.outcomes}.items()},
            "points": [dict(zip(names, row)) for row in rows],
        }


def read_sweep(stored: "Stored", about: Fields, label: str) -> Sweep:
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
    return Sweep(label, axes, {name: stored_measure(stored, name, v) for name, v in grids.items()}, flags, about.data)
