"""Yearly series by name, wherever they came from."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks.ranges import LOST_MEANING, Excursion, excursions_in, first_loss, range_diagnostics
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model
from define_cli.engine.model.search import Meaning, hint
from define_cli.errors import InputError, command, listed, quoted
from define_cli.numbers import figures, marked, not_meaningful, shown_unit
from define_cli.result.assessed import Assessed
from define_cli.scenario.assumptions import credit_lines, sources
from define_cli.scenario.entries.data import DataSeries
from define_cli.scenario.overrides import with_suffix
from define_cli.scenario.scenario import Scenario
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd

FOREIGN_TABLE = Code("foreign-table", "note", "What was assumed in reading a table that holds no scenario.")


class Run(Assessed):
    """Yearly series by name, which can be compared, drawn and exported.

    `read` gives a plain `Run` for a table that does not hold its scenario, such as a CSV file. A `Result` is a `Run`
    that knows its scenario.

    Attributes
    ----------
    frame : pandas.DataFrame
        Every series in the model's own units, indexed by year.
    label : str
        A short name, from the file or the scenario.
    meaningful_until : int
        The last year before a value leaves a range without which the model means nothing, or else the last year.
    diagnostics : list
        The errors, warnings and notes, each with a stable `code`, a `level` and a `message`.
    warnings, notes : list of str
        The same as sentences.

    Examples
    --------
    >>> import define_cli
    >>> _ = define_cli.export("simple/baseline", "simple.csv")
    >>> define_cli.read("simple.csv").frame.index.name
    'year'
    """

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
        """`meanings` holds each column's unit and description. `rounding` is the file's largest rounding error."""
        self.label = label
        self.years = years
        self.columns = columns
        self.parameters = dict(parameters or {})
        self._notes = list(notes)
        self.rounding = rounding
        self._meanings = meanings
        self._likely_model = likely_model

    def _headline(self) -> str:
        return f"{self.label}: {len(self.columns)} series, {self.years[0]}-{self.years[-1]}"

    def _tables(self) -> list[Table]:
        years = key_years(self.shown_years)
        rows = [
            [", ".join(filter(None, [label, shown_unit(self.unit(name))])), name, *self.cells(name, years)]
            for name, label in self.indicators.items()
        ]
        notes = [*filter(None, [self.meaning_footnote]), *self.footnotes(self.indicators)]
        return [Table(["Indicator", "Name", *self.cells(None, years)], rows, notes, words=2)]

    def cells(self, name: str | None, years: Sequence[int], signed: bool = False) -> list[str]:
        """A name's values in some years as a table shows them, or for None the years. A dagger marks lost meaning."""
        places = [self.years.index(year) for year in years]
        texts = map(str, years) if name is None else figures(self.series(name)[places], self.unit(name), signed=signed)
        return [marked(text, year, self.meaningful_until) for text, year in zip(texts, years)]

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """Every series, indexed by year."""
        import pandas as pd

        return pd.DataFrame(dict(self.columns), index=pd.Index(list(self.years), name="year"), copy=True)

    @property
    def model(self) -> Model | None:
        return self._likely_model

    @property
    def scenario(self) -> Scenario | None:
        """The scenario that the series come from; None for a plain table."""
        return None

    @cached_property
    def diagnostics(self) -> Sequence[Diagnostic]:
        return [*(FOREIGN_TABLE(note) for note in self._notes), *self._range_diagnostics]

    @cached_property
    def caveats(self) -> Sequence[str]:
        return [self.model.caveat] if self.model and self.model.caveat else []

    @property
    def sources(self) -> Sequence[str]:
        """The sources that the run's scenario credits for its inputs."""
        return sources(self.scenario) if self.scenario else []

    @property
    def small_print(self) -> list[str]:
        return [*self.caveats, *credit_lines(self.sources)]

    @property
    def shown_years(self) -> Sequence[int]:
        """The years that tables and pictures show unless others are asked for: all but those of a warm-up."""
        return self.model.shown(self.years) if self.model else self.years

    @property
    def overrides(self) -> tuple[str, ...]:
        return self.scenario.overrides if self.scenario else ()

    @property
    def caption(self) -> str:
        """The label with any overrides, for headings."""
        return self.scenario.caption_for(self.label) if self.scenario else self.label

    @property
    def display_name(self) -> str:
        """The scenario's name, or else the label, with any overrides, for headings and legends."""
        if self.scenario and self.scenario.name:
            return self.scenario.display_name
        return with_suffix(self.label, self.overrides)

    @property
    def policy_start(self) -> int | None:
        """The first year in which a shock acts; None if there is none, or the scenario is not known."""
        return self.scenario.policy_start if self.scenario else None

    @property
    def _beside_data(self) -> Mapping[str, Array]:
        """The series to which data are spliced. Data may also be about a parameter that never changed."""
        if not self.scenario:
            return {}
        steered = [steer.target for steer in self.scenario.steers if steer.target in self.columns]
        compared = [one.target for one in self.scenario.data if one.target in self]
        return {name: self.series(name) for name in (*steered, *compared)}

    @property
    def observed(self) -> dict[str, dict[int, float]]:
        """The data that the run was steered on, by name and year, in the model's units."""
        return self.scenario.observed(self.years, self._beside_data) if self.scenario else {}

    @property
    def data(self) -> list[DataSeries]:
        """The scenario's [[data]], in the model's units, and spliced to this run where they ask for that."""
        return self.scenario.data_beside(self.years, self._beside_data) if self.scenario else []

    @property
    def spliced(self) -> list[str]:
        """The names whose `observed` data were scaled or shifted to equal the model's value in the base year."""
        return self.scenario.spliced if self.scenario else []

    @cached_property
    def excursions(self) -> list[Excursion]:
        """The values that leave their ranges, earliest first."""
        return excursions_in(self.model, self.years, self.columns, self.parameters) if self.model else []

    @property
    def meaningful_until(self) -> int:
        """The last year before a value leaves a range without which the model means nothing, or else the last year."""
        loss = first_loss(self.excursions)
        return loss.year - 1 if loss else self.years[-1]

    @cached_property
    def _range_diagnostics(self) -> list[Diagnostic]:
        return range_diagnostics(self.model, self.excursions, self.years[0]) if self.model else []

    @property
    def collapse(self) -> Diagnostic | None:
        """The diagnostic that says when and why the run loses its meaning; None if it stays meaningful."""
        return next(iter(LOST_MEANING.among(self._range_diagnostics)), None)

    @property
    def loss_of_meaning(self) -> str | None:
        """The collapse as a sentence in the model's symbols."""
        return self.collapse.technical if self.collapse else None

    @property
    def meaning_footnote(self) -> str | None:
        """The footnote that explains the dagger on later values; None if the run stays meaningful."""
        return not_meaningful(self.loss_in_words("the run")) if self.collapses_by(self.years[-1]) else None

    def collapses_by(self, year: int) -> bool:
        """Whether the run has lost its meaning by `year`. A run that merely ends before that year has not."""
        return self.meaningful_until < min(year, self.years[-1])

    def loss_in_words(self, name: str) -> str:
        """Say when the run, called `name`, stops being meaningful, for a footnote."""
        if self.meaningful_until < self.years[0]:
            return f"{name} is out of range from its first year"
        return f"{name} holds only until {self.meaningful_until}"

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
            raise self.unknown(name)
        return self.columns[name] if name in self.columns else np.full(len(self.years), self.parameters[name])

    def footnotes(self, names: Iterable[str]) -> list[str]:
        """The model's footnotes for these names."""
        return self.model.footnotes(names) if self.model else []

    def unknown(self, name: str) -> InputError:
        """Return the error for a name that the run does not have, which suggests the nearest name."""
        names = [*self.columns, *self.parameters]
        known, all_known = (self.model.meanings_near(name), self.model.quantities) if self.model else ({}, ())
        likely = (own for own in names if own in known or own not in all_known)
        meanings = {own: known.get(own) or Meaning(*self.meaning(own)) for own in likely}
        searchable = self.model and len(names) > 20
        otherwise = (
            f"Search the names with {command('describe', 'WORD')}."
            if searchable
            else f"Choose from: {listed(names, 20)}."
        )
        advice = hint(name, meanings) or otherwise
        return InputError(f"{quoted(name)} is not a name in {self.label}. {advice}")

    def with_series(self, name: str, values: Array, unit: str) -> Self:
        """A copy with one more column."""
        run = copy(self)
        run.columns, run._meanings = {**self.columns, name: values}, {**self._meanings, name: (unit, "")}
        vars(run).pop("frame", None)
        return run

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
    """The years of a summary table: the first, the last, and 2030, 2050 and 2100 or else two others between."""
    marks = {years[0], years[-1]} | ({2030, 2050, 2100} & set(years))
    if len(marks) == 2:
        marks |= {years[len(years) // 10], years[len(years) // 3]}
    return sorted(marks)
