"""A scenario's [[data]] as points in a panel, with a shape for each label."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from define_cli.analysis.panels import Panel
from define_cli.numbers import factor
from define_cli.scenario.entries.data import DataSeries

_SHAPES = "Ds^vPX*"  # a circle is for the data that steer a run


class DataPoints:
    """The data of all the panels of one figure."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        self._panels = panels
        self._labels = list(dict.fromkeys(one.label for panel in panels for one in panel.data))

    def look(self, label: str) -> dict[str, Any]:
        n = self._labels.index(label)
        fill = "white" if n % 2 else "black"
        return {"marker": _SHAPES[n % len(_SHAPES)], "ms": 2.6, "mew": 0.6, "mec": "black", "mfc": fill, "ls": ""}

    def draw(self, axes: Axes, panel: Panel) -> None:
        for one in panel.data:
            self.draw_values(axes, one, np.array([value for _, value in one.points]) * factor(panel.unit))

    def draw_values(self, axes: Axes, series: DataSeries, values: np.ndarray) -> None:
        years = [year for year, _ in series.points]
        axes.plot(years, values, label=series.label, zorder=3, clip_on=False, **self.look(series.label))

    @property
    def entries(self) -> list[tuple[Artist, str]]:
        """The legend's entries: a marker for each label."""
        return [(Line2D([], [], **self.look(label)), label) for label in self._labels]

    @property
    def notes(self) -> list[str]:
        """Footnotes that credit each label's source, and name the panels whose data are spliced."""
        found = []
        for label in self._labels:
            own = (one for panel in self._panels for one in panel.data if one.label == label)
            if sources := dict.fromkeys(one.source.rstrip(".") for one in own if one.source):
                found.append(f"{label}: {'; '.join(sources)}.")
        if spliced := [panel.title for panel in self._panels if any(one.splice for one in panel.data)]:
            found.append(f"Spliced to the model's base year, so not the published levels: {'; '.join(spliced)}.")
        return found
