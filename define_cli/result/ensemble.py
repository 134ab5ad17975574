"""An ensemble's yearly quantiles, and their Parquet file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.model.fields import Fields
from define_cli.result.studies import Measure, Study, stored_measure

if TYPE_CHECKING:
    import pandas as pd

    from define_cli.result.formats.parquet import Stored


EFFECT = " effect"  # no name in a model has a space


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Study):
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


def read_ensemble(stored: "Stored", about: Fields, label: str) -> Ensemble:
    columns = dict(stored.columns)
    years, shares = columns.pop("year"), columns.pop("quantile level")
    quantiles, span = np.unique(shares), range(int(years.min()), int(years.max()) + 1)
    if len(span) * len(quantiles) != len(years) or (years != np.tile(span, len(quantiles))).any():
        raise ValueError
    measures = {name: stored_measure(stored, name, v.reshape(len(quantiles), len(span))) for name, v in columns.items()}
    levels = {name: measure for name, measure in measures.items() if not name.endswith(EFFECT)}
    effects = {name.removesuffix(EFFECT): measure for name, measure in measures.items() if name not in levels}
    members = int(about.number("members"))
    return Ensemble(label, about.text("base"), members, span, tuple(quantiles.tolist()), levels, effects, about.data)
