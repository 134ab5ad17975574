"""Compares two runs: their series, the outcomes that were asked for, and their settings."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from define_cli.analysis.compare.scenario_changes import Setting, brief_settings, changed_settings, changed_targets
from define_cli.analysis.query import Query, read_query
from define_cli.diagnostics import Code, Diagnostic, distinct
from define_cli.engine.checks import accounts
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import TOLERANCE
from define_cli.engine.model.steer import adjustment_names
from define_cli.errors import InputError, argument, listed, spans
from define_cli.numbers import change_unit, change_with_unit, figures, marked, with_unit
from define_cli.result.assessed import Assessed, caveats_of, merged_diagnostics
from define_cli.result.footnotes import doubt_notes, footnotes
from define_cli.result.formats.export import MIXED_UNITS
from define_cli.result.result import Result
from define_cli.result.run import Run, key_years
from define_cli.scenario.kinship import are_kin
from define_cli.scenario.sources import UNNAMED
from define_cli.table import Table

if TYPE_CHECKING:
    import pandas as pd

UNLIKE_HISTORIES = Code("unlike-histories", "warning", "Only one of two compared runs follows observed history.")
WEAK_BASE = Code("weak-base", "warning", "A percentage is taken of a base that is zero or changes sign.")
_MOST_HEADLINES = 12


class Departure(NamedTuple):
    """A series' largest difference between two runs: its year, and its size over the series' largest magnitude."""

    name: str
    year: int
    relative: float


class Outcome(NamedTuple):
    """A formula over given years, such as `npv(Y@2027:2100, 0.03)`, in both runs. `last_year` is the last it reads."""

    formula: str
    base: float
    other: float
    unit: str
    last_year: int

    @property
    def difference(self) -> float:
        return self.other - self.base

    @property
    def relative(self) -> float:
        return float(relative_change(np.array(self.difference), np.array(self.base)))


def relative_change(change: Array, base: Array) -> Array:
    """A change as a fraction of the base's size, so that it keeps its sign. It is NaN where the base is zero."""
    with np.errstate(all="ignore"):
        return np.where(base == 0, np.nan, change / np.abs(base))


def with_steered_series(runs: Sequence[Run]) -> list[Run]:
    """Return the runs, each with series for the adjustments and instruments that another run's steers move.

    A run without such a steer adjusts by zero, and keeps its instrument as it was, so the two can be compared.
    """
    found = list(runs)
    for steered in runs:
        if not (isinstance(steered, Result) and steered.scenario.steers):
            continue
        names = [*adjustment_names(steered.model), *(steer.instrument for steer in steered.scenario.steers)]
        for (n, run), name in product(enumerate(runs), names):
            alike = isinstance(run, Result) and run.model.name == steered.model.name and run.is_whole
            if alike and name in steered.columns and name not in found[n].columns:
                values = run.series(name) if name in run else np.zeros(len(run.years))
                found[n] = found[n].with_series(name, values, steered.unit(name))
    return found


class Difference(Assessed):
    """Two runs compared, over the names and years that both have or that were asked for. `diff` makes one.

    Attributes
    ----------
    frame : pandas.DataFrame
        Other minus base in the model's own units, with a row for each year and a column for each name. With
        `relative`, that as a fraction of the base's size.
    outcomes : list
        For each formula in `of`: `.formula`, `.base`, `.other`, `.difference` and `.relative`.
    settings : list or None
        What the scenarios set differently, each with `.setting`, `.base` and `.other`. None if one is not known.
    equal : bool
        Whether names and years are the same, and no series or outcome differs by over `rtol` of its largest magnitude.
    meaningful_until : int
        The last year in which both runs are meaningful.
    base, other : Run
        The runs.

    Examples
    --------
    >>> import define_cli
    >>> tax = define_cli.diff("baseline", "carbon_tax", of="TEMP@2100")
    >>> tax
    <Difference carbon_tax against baseline: 292 series, 2021-2100>
    >>> round(tax.outcomes[0].difference, 2), tax.equal
    (-0.64, False)
    """

    caveats: Sequence[str]

    def __init__(
        self,
        base: Run,
        other: Run,
        names: Sequence[str] | None = None,
        years: Sequence[int] | None = None,
        rtol: float = TOLERANCE,
        *,
        relative: bool = False,
        of: Sequence[str] = (),
    ) -> None:
        self.base, self.other, self.rtol, self.relative = base, other, rtol, relative
        self.names_chosen, self.years_chosen = bool(names), bool(years)
        self.are_kin = isinstance(base, Result) and isinstance(other, Result) and are_kin(base.scenario, other.scenario)
        in_both = dict.fromkeys(name for name in base.columns if name in other.columns)
        # A compact variable that never changes in one run has a value there all the same.
        for run, rival in (base, other), (other, base):
            compact = run.model.quantities.where(lambda q: q.compact) if run.model else ()
            in_both |= dict.fromkeys(name for name in compact if name in run.columns and name in rival)
        # Beside its extension, a model may lack a name, which then has no value in it.
        asked = names or [*base.columns, *other.columns]
        self.one_sided = [name for name in asked if self.are_kin and (name in base) != (name in other)]
        self.names = list(dict.fromkeys(names or [*in_both, *self.one_sided]))
        shared = sorted(set(base.years) & set(other.years))
        self.years = list(dict.fromkeys(years or shared))
        if not self.names or not shared:
            what, hint = ("year", "") if self.names else ("name", " Names are case-sensitive.")
            raise InputError(f"{base.label} and {other.label} have no {what} in common to compare.{hint}")
        if outside := [year for year in self.years if year not in shared]:
            raise InputError(
                f"{spans(outside)} is not among the years that both {base.label} and {other.label} have: "
                f"{spans(shared)}."
            )
        self._levels = [{name: self._series(run, name) for name in self.names} for run in (base, other)]
        self._rows = [[run.years.index(year) for year in self.years] for run in (base, other)]
        self.names_left_out = [
            [] if names else [name for name in run.columns if name not in in_both] for run in (base, other)
        ]
        self.years_left_out = [[] if years else sorted(set(run.years) - set(shared)) for run in (base, other)]
        queries = [self._read(formula) for formula in of]
        outcomes = (_outcome(found, base, other) for found in queries)
        self.outcomes = list({outcome.formula: outcome for outcome in outcomes}.values())
        self._doubts_of_outcomes = [
            one
            for found in queries
            for run, query in found
            for one in [
                *(query.warnings(run.model, argument("of")) if _knows(run, query) and run.model else ()),
                *query.past_meaning(run),
            ]
        ]
        self.caveats = caveats_of([base, other])

    def _series(self, run: Run, name: str) -> Array:
        return np.full(len(run.years), np.nan) if name not in run and name in self.one_sided else run.series(name)

    def _read(self, formula: str) -> list[tuple[Run, Query]]:
        """Parse an outcome for each run. A run is left out if it lacks a name that only the extended model has."""
        found, refusals = [], []
        for run in self.base, self.other:
            try:
                found.append((run, read_query(formula, run, argument("of"))))
            except InputError as error:
                refusals.append((run, error))
        for run, refusal in refusals:
            if not (self.are_kin and found) or all(point.name in run for point in found[0][1].points.values()):
                raise refusal
        return found

    def levels(self, name: str) -> tuple[Array, Array]:
        """A series in the base and in the other run, in the compared years."""
        return self._levels[0][name][self._rows[0]], self._levels[1][name][self._rows[1]]

    def change(self, name: str, relative: bool = False) -> Array:
        """Other minus base, or with `relative` that as a fraction of the base's size."""
        base, other = self.levels(name)
        with np.errstate(all="ignore"):
            return relative_change(other - base, base) if relative else other - base

    def describer(self, name: str) -> Run:
        """Whichever of the two runs has the more complete unit and description of a name."""
        return describer([self.base, self.other], name)

    @property
    def meaningful_until(self) -> int:
        return min(self.base.meaningful_until, self.other.meaningful_until)

    @property
    def headline_names(self) -> list[str]:
        """The names that a table shows: those asked for, or else the key indicators and a policy's instruments."""
        if self.names_chosen:
            return self.names
        indicators = {**self.base.indicators, **self.other.indicators}
        results = [run for run in (self.base, self.other) if isinstance(run, Result)]
        instruments = [steer.instrument for run in results for steer in run.scenario.steers if not steer.observed]
        return [name for name in dict.fromkeys([*indicators, *instruments]) if name in self.names] or self.names[
            :_MOST_HEADLINES
        ]

    @property
    def shown_years(self) -> list[int]:
        """The compared years, less those of a warm-up."""
        shown = set(self.base.shown_years).intersection(self.other.shown_years)
        return [year for year in self.years if year in shown] or self.years

    @property
    def headline_years(self) -> list[int]:
        """The years that a table shows: those asked for, or else a few."""
        return self.years if self.years_chosen else key_years(self.shown_years)

    @cached_property
    def frame(self) -> "pd.DataFrame":
        return Run("", self.years, {name: self.change(name, self.relative) for name in self.names}, {}).frame

    def _departures(self, allowance: float) -> list[Departure]:
        found = []
        for name in (name for name in self.names if name not in self.one_sided):
            scale = max(np.fmax.reduce(np.abs(levels[name])) for levels in self._levels)
            ratios = accounts.relative(np.maximum(np.abs(self.change(name)) - allowance, 0), scale)
            found.append(Departure(name, self.years[int(ratios.argmax())], float(ratios.max())))
        return sorted((d for d in found if d.relative > self.rtol), key=lambda d: -d.relative)

    @cached_property
    def departures(self) -> list[Departure]:
        """The series that differ by more than `rtol`, the farthest first."""
        return self._departures(0.0)

    @cached_property
    def beyond_rounding(self) -> list[Departure]:
        """The departures that the rounding of a file does not account for."""
        return self._departures(self.base.rounding + self.other.rounding)

    @property
    def unequal_outcomes(self) -> list[str]:
        """The formulas whose values differ by more than `rtol` of the larger."""
        return [one.formula for one in self.outcomes if not math.isclose(one.base, one.other, rel_tol=self.rtol)]

    @property
    def equal(self) -> bool:
        return not any(
            [self.departures, self.unequal_outcomes, self.one_sided, *self.names_left_out, *self.years_left_out]
        )

    @cached_property
    def settings(self) -> list[Setting] | None:
        return self.listed_settings(brief=False)

    def listed_settings(self, brief: bool) -> list[Setting] | None:
        """The settings that differ: in full, or with `brief` in fewer entries. None if a scenario is not known."""
        if not (isinstance(self.base, Result) and isinstance(self.other, Result)):
            return None
        found = (brief_settings if brief else changed_settings)(self.base.scenario, self.other.scenario)
        versions = Setting("version of define", self.base.version, self.other.version)
        return found if versions.base == versions.other else [*found, versions]

    @cached_property
    def diagnostics(self) -> Sequence[Diagnostic]:
        return [*merged_diagnostics((run.label, run.diagnostics) for run in (self.base, self.other)), *self.cautions()]

    def cautions(self) -> list[Diagnostic]:
        """Reasons why the differences may not mean what they seem to."""
        return distinct(
            [*self._unlike_names(), *self._unlike_histories(), *self._weak_bases(), *self._doubts_of_outcomes]
        )

    def _unlike_names(self) -> list[Diagnostic]:
        units = {name: (self.base.unit(name), self.other.unit(name)) for name in self.names}
        unlike = [f"{name} ({a}; {b})" for name, (a, b) in units.items() if a and b and a != b]
        found = [MIXED_UNITS(f"the runs give different units to {listed(unlike)}.")] if unlike else []
        models = self.base.model, self.other.model
        if models[0] and models[1] and models[0].name != models[1].name and not self.are_kin:
            texts = {name: (self.base.meaning(name)[1], self.other.meaning(name)[1]) for name in self.names}
            if others := [f"{name} ({a}; {b})" for name, (a, b) in texts.items() if a and b and a != b]:
                found.append(MIXED_UNITS(f"the two models may mean different things by {listed(others, 4)}."))
        return found

    def _unlike_histories(self) -> list[Diagnostic]:
        """Warn if only one run follows observed history: its policy would be credited with what actually happened."""
        base, other = self.base, self.other
        if not (isinstance(base, Result) and isinstance(other, Result)) or bool(base.observed) == bool(other.observed):
            return []
        if not changed_targets(base.scenario, other.scenario):
            return []
        steered, free = (base, other) if base.observed else (other, base)
        return [
            UNLIKE_HISTORIES(
                f"{steered.label} follows observed history and {free.label} does not, so their differences are not "
                "those of policy alone. Give both the same history."
            )
        ]

    def _weak_bases(self) -> list[Diagnostic]:
        """Warn of percentages of a base that is near zero, where any change is a huge percentage."""
        shown = np.isin(self.years, self.years if self.years_chosen else self.shown_years)
        bases = {name: self.levels(name)[0][shown] for name in (self.headline_names if self.relative else ())}
        if weak := [name for name, values in bases.items() if values.min() <= 0 <= values.max()]:
            return [
                WEAK_BASE(
                    f"{listed(weak)} is zero or changes sign in {self.base.label}, where a percent of it says little.",
                    weak[0],
                )
            ]
        return []

    def to_dict(self) -> dict[str, Any]:
        """The comparison as `define diff` prints it in JSON, in the model's own units."""
        variables = {}
        for name in self.names:
            (base, other), (unit, description) = self.levels(name), self.describer(name).meaning(name)
            series = {"base": base.tolist(), "other": other.tolist(), "difference": self.change(name).tolist()}
            series |= {"relative": self.change(name, relative=True).tolist()} if self.relative else {}
            variables[name] = {"unit": unit, "description": description, **series}
        sides = {"base": self.base, "other": self.other}
        return {
            "base": self.base.label,
            "other": self.other.label,
            "equal": self.equal,
            "rtol": self.rtol,
            "settings": None if self.settings is None else [setting._asdict() for setting in self.settings],
            "overrides": {side: list(run.overrides) for side, run in sides.items()},
            "meaningful_until": self.meaningful_until,
            "left_out": {
                side: {"names": names, "years": years}
                for side, names, years in zip(sides, self.names_left_out, self.years_left_out)
            },
            "departures": [departure._asdict() for departure in self.departures],
            **({"outcomes": [self._outcome_entry(outcome) for outcome in self.outcomes]} if self.outcomes else {}),
            "years": self.years,
            "variables": variables,
            "warnings": {run.label: run.warnings for run in sides.values()},
            **self.diagnostic_keys(),
        }

    def _outcome_entry(self, outcome: Outcome) -> dict[str, Any]:
        keys = ["formula", "unit", "base", "other", "difference", *["relative"] * self.relative]
        return {key: getattr(outcome, key) for key in keys} | {"meaningful": outcome.last_year <= self.meaningful_until}

    def _headline(self) -> str:
        years = spans(sorted(self.years))
        return f"{self.other.caption} against {self.base.caption}: {len(self.names)} series, {years}"

    def _tables(self) -> list[Table]:
        years, runs, rows = self.headline_years, (self.base, self.other), []
        places, until = [self.years.index(year) for year in years], self.meaningful_until
        for name in self.headline_names:
            unit = "share" if self.relative else self.describer(name).unit(name)
            texts = figures(self.change(name, self.relative)[places], unit, signed=True)
            cells = (marked(text, year, until) for text, year in zip(texts, years))
            rows.append([name, self.describer(name).title(name), "%" if self.relative else change_unit(unit), *cells])
        notes = [f"Each figure is {self.other.label} minus {self.base.label}."]
        for one in self.outcomes:
            change = marked(change_with_unit(one.difference, one.unit), one.last_year, until)
            before, after = with_unit(one.base, one.unit), with_unit(one.other, one.unit)
            notes.append(f"{one.formula}: {before} to {after}, by {change}.")
        for run in runs:
            if run.scenario and run.label.startswith(f"{UNNAMED} ("):  # a dict has no name to tell what it is
                what = run.scenario.name or listed(run.scenario.changes(), 3) or "no change to the model"
                notes.append(f"{run.label}: {what}.")
        last_year = max([*years, *(outcome.last_year for outcome in self.outcomes)])
        notes += [*doubt_notes(runs, [run.label for run in runs], last_year), *footnotes(runs, self.headline_names)]
        return [Table(["Name", "Indicator", "Unit", *map(str, years)], rows, notes, words=3)]


def _outcome(found: Sequence[tuple[Run, Query]], base: Run, other: Run) -> Outcome:
    values = [next((query.of(run) for own, query in found if own is run), math.nan) for run in (base, other)]
    first = found[0][1]
    return Outcome(first.text, values[0], values[1], first.unit or found[-1][1].unit, first.last_year)


def _knows(run: Run, query: Query) -> bool:
    return run.model is not None and all(point.name in run.model.quantities for point in query.points.values())


def describer(runs: Sequence[Run], name: str) -> Run:
    """The run whose unit and description of a name are the most complete."""
    return max(runs, key=lambda run: tuple(map(bool, run.meaning(name))))
