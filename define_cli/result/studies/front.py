"""The trade-off between two objectives, and its Parquet file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from define_cli.engine.model.fields import Fields
from define_cli.numbers import significant, with_error
from define_cli.result.studies.study import Measure, StoredStudy, stored_fields, stored_measure
from define_cli.table import Table

if TYPE_CHECKING:
    from define_cli.result.formats.parquet import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Front(StoredStudy):
    """The Pareto front of two objectives: the settings from which one objective gains only if the other loses.

    Attributes
    ----------
    settings, objectives : dict
        For each lever and for each of the two formulas, its `title`, `unit` and `values`, one for each point. The
        points are in order of the first objective, best first.
    senses : tuple of str
        "minimize" or "maximize", for each objective.
    constraints : list of str
        The tests that every point meets.
    frame : pandas.DataFrame
        A row for each point.

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.optimize("flat_carbon_tax", {"tax": (50, 400)}, ["tax", "TEMP@2040"], end=2040)
    >>> list(found.front.frame)
    ['tax', 'TEMP@2040']
    """

    kind = "front"
    settings: Mapping[str, Measure]
    objectives: Mapping[str, Measure]

    @property
    def keys(self) -> list[str]:
        return list(self.settings)

    @property
    def senses(self) -> tuple[str, ...]:
        return tuple(self.about["objectives"].values())

    @property
    def constraints(self) -> list[str]:
        return list(self.about["constraints"])

    def points(self) -> list[dict[str, Any]]:
        """Each point's settings, and its objectives with their standard errors, which are 0 without uncertainty."""
        return [
            {
                "settings": {name: float(lever.values[n]) for name, lever in self.settings.items()},
                "objectives": [float(objective.values[n]) for objective in self.objectives.values()],
                "standard_errors": errors,
            }
            for n, errors in enumerate(self.about["standard_errors"])
        ]

    def _tables(self, starred: Mapping[str, float] | None = None) -> list[Table]:
        # An objective that is a lever has the lever's column.
        formulas = {name: n for n, name in enumerate(self.objectives) if name not in self.settings}
        units, rows = {name: one.unit for name, one in {**self.objectives, **self.settings}.items()}, []
        for point in self.points():
            cells = {name: (float(significant(value, 5)), 0.0) for name, value in point["settings"].items()}
            cells |= {name: (point["objectives"][n], point["standard_errors"][n]) for name, n in formulas.items()}
            rows.append(["*" * (point["settings"] == starred), *(with_error(*cells[key], units[key]) for key in cells)])
        return [Table(["", *self.settings, *formulas], rows)]

    def _figures(self) -> dict[str, Any]:
        return {**self._recorded(), "front": self.points()}

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        measures = {**self.settings, **self.objectives}  # an objective that is a lever has the lever's column
        return {name: m.values for name, m in measures.items()}, {n: (m.unit, m.title) for n, m in measures.items()}

    def _headline(self) -> str:
        points = len(next(iter(self.settings.values())).values)
        return f"{self.caption}: {points} points of {' against '.join(self.objectives)}"


def read(stored: "Stored", about: Fields, label: str) -> Front:
    settings, objectives = (
        {name: stored_measure(stored, name, stored.columns[name]) for name in about.table(key).data}
        for key in ("varied", "objectives")
    )
    points = len(stored.columns[next(iter(settings), "")])
    if len(objectives) != 2 or not 0 < points == len(about.data["standard_errors"]) or "constraints" not in about:
        raise ValueError
    return Front(settings, objectives, about=about.data, **stored_fields(about, label))
