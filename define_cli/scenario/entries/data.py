"""A scenario's [[data]]: series that are shown beside a run and scored against it, and never steer it."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from define_cli import limits
from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.fields import Fields, as_path
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import amount_entry, spliced_points
from define_cli.scenario.entries.amounts import check_joint, check_keys
from define_cli.scenario.sources import Part
from define_cli.scenario.tables.keys import TABLE_KEYS

_KEYS = ("target", "path", "file", *TABLE_KEYS, "splice", "from", "to", "sd", "label", "source")
_ADVICE = {
    **dict.fromkeys(
        ("instrument", "persistence"), "Data never steer a run. To make the run follow them, use [[steer]]."
    ),
    **dict.fromkeys(("weight", "error", "sigma", "std"), 'The error of an observation is "sd".'),
    **dict.fromkeys(("value", "values"), "Give years and values, as in path = { 2022 = 37.5, 2023 = 38.1 }."),
    "scale": 'To multiply a file\'s values, write "factor".',
    "name": 'The name in a legend is "label".',
    "observed": 'Remove it. The name in a legend is "label".',
}


class DataSeries(NamedTuple):
    """Values of `target` by year, in the model's unit. `sd` is the error of one value, if it is known.

    A series with a `splice` is scaled ("ratio") or shifted ("difference") to meet each run in the base year.
    """

    target: str
    points: tuple[tuple[int, float], ...]
    base_year: int
    splice: str = ""
    sd: float | None = None
    label: str = "Observed"
    source: str = ""

    def joined_to(self, base_value: float) -> "DataSeries":
        """The series, spliced to a run whose target has `base_value` in the base year."""
        return self._replace(points=tuple(spliced_points(self.points, self.splice, self.base_year, base_value)))

    def within(self, years: Sequence[int]) -> "DataSeries":
        wanted = set(years)
        return self._replace(points=tuple(point for point in self.points if point[0] in wanted))

    def entry(self) -> dict[str, object]:
        """The series as a table of a scenario file."""
        entry = {
            "target": self.target,
            "path": amount_entry("path", self.points),
            "splice": self.splice,
            "sd": self.sd,
            "label": self.label,
            "source": self.source,
        }
        return {key: value for key, value in entry.items() if value}


def read_data(parts: Sequence[Part], model: Model, diagnostics: list[Diagnostic]) -> tuple[DataSeries, ...]:
    """Read the [[data]] of all files. A series that two files share is kept once, or a fit would count it twice."""
    tables = [(fields, part.folder) for part in parts for fields in part.fields.tables("data")]
    if len(tables) > limits.SHOCKS:
        raise tables[-1][0].error(f"the scenario is past the limit of {limits.SHOCKS:,} series of data.")
    return tuple(dict.fromkeys(read_series(fields, folder, model, diagnostics) for fields, folder in tables))


def read_series(fields: Fields, folder: Path, model: Model, diagnostics: list[Diagnostic]) -> DataSeries:
    check_keys(fields, _KEYS, model, _ADVICE)
    target = model.quantity(fields.text("target"), fields.where).name
    points = _points(fields, folder, model, target, diagnostics)
    first = fields.year("from") if "from" in fields else -math.inf
    last = fields.year("to") if "to" in fields else math.inf
    kept = {year: value for year, value in points if first <= year <= last}
    if not kept:
        raise fields.error(
            f'"from" and "to" leave none of its values, which are for {points[0][0]} to {points[-1][0]}.'
        )
    splice = fields.choice("splice", ("ratio", "difference")) if "splice" in fields else ""
    if splice:
        check_joint(fields, points, splice, model.base_year)
        if not min(kept) <= model.base_year <= max(kept):  # a splice needs the base year's value
            kept[model.base_year] = float(np.interp(model.base_year, *np.transpose(points)))
    sd = fields.number("sd") if "sd" in fields else None
    if sd is not None and sd <= 0:
        raise fields.error(f'"sd" is {sd:g}, and must be above 0. Without it, a fit estimates the error.')
    label = fields.text("label", "").strip() or "Observed"
    return DataSeries(
        target, tuple(sorted(kept.items())), model.base_year, splice, sd, label, fields.text("source", "")
    )


def _points(
    fields: Fields, folder: Path, model: Model, target: str, diagnostics: list[Diagnostic]
) -> tuple[tuple[int, float], ...]:
    if ("file" in fields) == ("path" in fields):
        raise fields.error('give either file = "NAME.csv", or years and values as in path = { 2022 = 37.5 }.')
    if "file" in fields:
        from define_cli.scenario.tables.paths import read_path

        return read_path(fields, folder, model, target, diagnostics, gaps_matter=False)
    if key := next((key for key in TABLE_KEYS if key in fields), None):
        raise fields.error(f'"{key}" goes with "file". Remove it, or name the file.')
    path = fields.data["path"]
    if isinstance(path, Mapping):
        path = {year: value for year, value in path.items() if not _is_gap(value)}
    return as_path(path, fields.where)


def _is_gap(value: object) -> bool:
    """Whether a value is missing, in any of the ways in which TOML, Python and pandas say so."""
    return (
        value is None
        or type(value).__name__ == "NAType"
        or (isinstance(value, float | np.floating) and math.isnan(value))
    )
