"""Yearly series by name, wherever they came from."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, quoted, suggest

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """Series that can be compared, drawn and exported. A table that is not one of our results gives no more."""

    def __init__(
        self,
        label: str,
        years: Sequence[int],
        columns: Mapping[str, Array],
        meanings: Mapping[str, tuple[str, str]],
        parameters: Mapping[str, float] | None = None,
        *,
        likely_model: Model | None = None,
        notes: Sequence[str] = (),
        rounding: float = 0.0,
    ) -> None:
        """`meanings` holds each column's unit and description. `rounding` is the most that its file can be off by."""
        self.label = label
        self.years = years
        self.columns = columns
        self.parameters = dict(parameters or {})
        self.notes = list(notes)
        self.rounding = rounding
        self._meanings = meanings
        self._likely_model = likely_model

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label}: {len(self.columns)} series, {self.years[0]}-{self.years[-1]}>"

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """Every series, indexed by year."""
        import pandas as pd

        return pd.DataFrame(dict(self.columns), index=pd.Index(list(self.years), name="year"), copy=True)

    @property
    def model(self) -> Model | None:
        return self._likely_model

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def indicators(self) -> dict[str, str]:
        """The names to show first, each with a label in plain words."""
        chosen = {name: label for name, label in self.model.indicators.items() if name in self} if self.model else {}
        return chosen or {name: self.title(name) for name in list(self.columns)[:12]}

    def __contains__(self, name: str) -> bool:
        return name in self.columns or name in self.parameters

    def series(self, name: str) -> Array:
        """A column, or a parameter that never changed."""
        if name not in self:
            advice = suggest(name, [*self.columns, *self.parameters])
            raise InputError(f"{quoted(name)} is not a name in {self.label}. {advice}")
        return self.columns[name] if name in self.columns else np.full(len(self.years), self.parameters[name])

    def meaning(self, name: str) -> tuple[str, str]:
        """A name's unit and description, empty where they are not known."""
        if name in self._meanings:
            return self._meanings[name]
        quantity = self.model.quantities.get(name) if self.model else None
        return (quantity.unit, quantity.description) if quantity else ("", "")

    def unit(self, name: str) -> str:
        return self.meaning(name)[0]

    def title(self, name: str) -> str:
        return (self.model.indicators.get(name) if self.model else None) or self.meaning(name)[1] or name


def key_years(years: Sequence[int]) -> list[int]:
    """The first and last years, and the landmarks between them."""
    marks = {years[0], years[-1]} | ({2030, 2050, 2100} & set(years))
    if len(marks) == 2:
        marks |= {years[len(years) // 10], years[len(years) // 3]}
    return sorted(marks)
