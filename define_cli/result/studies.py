"""What many runs leave behind: an ensemble's quantiles and a sweep's grid, and their Parquet files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli import files
from define_cli.engine.fields import Fields
from define_cli.engine.operations import Array
from define_cli.errors import InputError
from define_cli.result.loading import Source, load_runs, opened, stored_in, stored_run
from define_cli.result.parquet import Stored, as_table, table_bytes
from define_cli.result.run import Run
from define_cli.scenario.sources import Document, Name

if TYPE_CHECKING:
    import pandas as pd

EFFECT = " effect"  # no name in a model has a space
FLAGS = {
    "broke down in": ("year", "The year in which the run broke down, or 0"),
    "out of range": ("switch", "1 if a value left its meaningful range"),
    "inconsistent": ("switch", "1 if a redundant equation or an identity failed"),
}


class Measure(NamedTuple):
    """Values in the model's own unit, with what a chart needs to name them."""

    title: str
    unit: str
    values: Array


class _Study:
    """`about` goes into the file's metadata. It has the scenario, and `warnings`."""

    about: Mapping[str, Any]

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        raise NotImplementedError

    @property
    def warnings(self) -> list[str]:
        return list(self.about.get("warnings", ()))

    @property
    def consistent(self) -> bool:
        """False if the accounts fail in every run."""
        return bool(self.about["consistent"])

    def save(self, path: Name) -> None:
        """Writes Parquet."""
        files.write_bytes(Path(path), table_bytes(as_table(*self._columns(), self.about)))


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(_Study):
    """Each measure has a row for each of `quantiles` and a column for each year.

    `effects` holds the quantiles of the scenario minus `base` on the same draws, and is empty without one.
    """

    label: str
    base: str
    members: int
    years: range
    quantiles: tuple[float, ...]
    levels: Mapping[str, Measure]
    effects: Mapping[str, Measure]
    about: Mapping[str, Any]

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        measures = {**self.levels, **{name + EFFECT: effect for name, effect in self.effects.items()}}
        columns: dict[str, NDArray[Any]] = {
            "year": np.tile(self.years, len(self.quantiles)),
            "quantile level": np.repeat(self.quantiles, len(self.years)),
        }
        meanings = {"year": ("year", "Calendar year"), "quantile level": ("share", "Share of members below the value")}
        columns.update({name: measure.values.ravel() for name, measure in measures.items()})
        return columns, meanings | {name: (measure.unit, measure.title) for name, measure in measures.items()}

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """Indexed by quantile and year."""
        import pandas as pd

        return pd.DataFrame(self._columns()[0]).set_index(["quantile level", "year"])

    @property
    def probabilities(self) -> list[dict[str, Any]]:
        return list(self.about["probabilities"])

    def to_dict(self) -> dict[str, Any]:
        def listing(measures: Mapping[str, Measure], means: Mapping[str, Any]) -> dict[str, Any]:
            return {
                name: {
                    "label": measure.title,
                    "unit": measure.unit,
                    "quantiles": {f"{q:g}": row for q, row in zip(self.quantiles, measure.values.tolist())},
                    "mean": means[name],
                }
                for name, measure in measures.items()
            }

        means = self.about["means"]
        summary = {key: value for key, value in self.about.items() if key not in ("kind", "means", "base_scenario")}
        return {
            **summary,
            "scenario": self.label,
            "years": list(self.years),
            "variables": listing(self.levels, means),
            "effects": listing(self.effects, {name: means[name + EFFECT] for name in self.effects}),
        }


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(_Study):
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

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """A row for each point."""
        import pandas as pd

        return pd.DataFrame(self._columns()[0])

    def rows(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The names of the columns, and a row for each point."""
        columns = self._columns()[0]
        return list(columns), list(zip(*(values.tolist() for values in columns.values())))

    def to_dict(self) -> dict[str, Any]:
        names, rows = self.rows()
        return {
            **{key: value for key, value in self.about.items() if key != "kind"},
            "scenario": self.label,
            "units": {name: measure.unit for name, measure in {**self.axes, **self.outcomes}.items()},
            "points": [dict(zip(names, row)) for row in rows],
        }


def load_any(source: Source | Ensemble | Sweep) -> list[Run] | Ensemble | Sweep:
    """An ensemble or a sweep if the source is one, and otherwise its runs."""
    if isinstance(source, Ensemble | Sweep):
        return source
    found = opened(source)
    if not isinstance(found, Document) or not (stored := stored_in(found)):
        return load_runs(found)
    kind = stored.about.text("kind", "") if stored.about else ""
    if stored.about is None or kind not in ("ensemble", "sweep"):
        return [stored_run(stored, found)]
    try:
        read = _read_ensemble if kind == "ensemble" else _read_sweep
        return read(stored, stored.about, found.label.removesuffix(f".{kind}"))
    except (KeyError, ValueError, IndexError):
        raise InputError(f"{found.place} is not a whole {kind}: rows or columns were changed. Run it again.") from None


def _measure(stored: Stored, name: str, values: Array) -> Measure:
    unit, title = stored.meanings[name]
    return Measure(title, unit, values)


def _read_ensemble(stored: Stored, about: Fields, label: str) -> Ensemble:
    columns = dict(stored.columns)
    years, shares = columns.pop("year"), columns.pop("quantile level")
    quantiles, span = np.unique(shares), range(int(years.min()), int(years.max()) + 1)
    if len(span) * len(quantiles) != len(years) or (years != np.tile(span, len(quantiles))).any():
        raise ValueError
    measures = {name: _measure(stored, name, v.reshape(len(quantiles), len(span))) for name, v in columns.items()}
    levels = {name: measure for name, measure in measures.items() if not name.endswith(EFFECT)}
    effects = {name.removesuffix(EFFECT): measure for name, measure in measures.items() if name not in levels}
    members = int(about.number("members"))
    return Ensemble(label, about.text("base"), members, span, tuple(quantiles.tolist()), levels, effects, about.data)


def _read_sweep(stored: Stored, about: Fields, label: str) -> Sweep:
    counts = about.table("varied")
    shape = [int(counts.number(name)) for name in counts.data]
    if prod(shape) != len(stored.columns["broke down in"]):
        raise ValueError
    grids = {name: values.reshape(shape) for name, values in stored.columns.items()}
    axes = {
        name: _measure(stored, name, np.moveaxis(grids.pop(name), n, 0).reshape(shape[n], -1)[:, 0])
        for n, name in enumerate(counts.data)
    }
    flags = {name: grids.pop(name).astype(np.int64) for name in FLAGS}
    return Sweep(label, axes, {name: _measure(stored, name, v) for name, v in grids.items()}, flags, about.data)
