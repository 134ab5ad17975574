"""Compares two runs: their values and their settings."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from define_cli.engine.checks.accounts import TOLERANCE, relative
from define_cli.engine.language.operations import Array
from define_cli.engine.model.shock import Shock
from define_cli.errors import InputError, listed, quoted, spans
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.scenario.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd


class Setting(NamedTuple):
    """Something that two scenarios set differently. None means that one does not have it."""

    setting: str
    base: object
    other: object


class Departure(NamedTuple):
    """A series' largest difference, over its largest magnitude."""

    name: str
    year: int
    relative: float


def relative_change(change: Array, base: Array) -> Array:
    """A change as a fraction of the base's size, so that it keeps its sign. It is NaN where the base is zero."""
    with np.errstate(all="ignore"):
        return np.where(base == 0, np.nan, change / np.abs(base))


class Difference:
    """Two runs over the names and years that both have, or over those that were asked for."""

    def __init__(
        self,
        base: Run,
        other: Run,
        names: Sequence[str] | None = None,
        years: Sequence[int] | None = None,
        rtol: float = TOLERANCE,
        *,
        relative: bool = False,
    ) -> None:
        if not 0 <= rtol < math.inf:
            raise InputError(f"rtol must be a finite number that is not negative, not {rtol}.")
        self.base, self.other, self.rtol, self.relative = base, other, rtol, relative
        self.names = list(dict.fromkeys(names or (name for name in base.columns if name in other.columns)))
        shared = sorted(set(base.years) & set(other.years))
        self.years = list(dict.fromkeys(years or shared))
        if not self.names or not shared:
            what, hint = ("year", "") if self.names else ("name", " Names are case-sensitive.")
            raise InputError(f"{base.label} and {other.label} have no {what} in common to compare.{hint}")
        if outside := [year for year in self.years if year not in shared]:
            raise InputError(f"{listed(outside)} is not among the years that both runs have: {spans(shared)}.")
        self._levels = [{name: run.series(name) for name in self.names} for run in (base, other)]
        self._rows = [[run.years.index(year) for year in self.years] for run in (base, other)]
        self.names_left_out = [
            [] if names else [name for name in run.columns if name not in self._levels[0]] for run in (base, other)
        ]
        self.years_left_out = [[] if years else sorted(set(run.years) - set(shared)) for run in (base, other)]

    def levels(self, name: str) -> tuple[Array, Array]:
        return self._levels[0][name][self._rows[0]], self._levels[1][name][self._rows[1]]

    def change(self, name: str) -> Array:
        base, other = self.levels(name)
        with np.errstate(all="ignore"):
            return other - base

    def describer(self, name: str) -> Run:
        """The run that knows what a name means."""
        return self.base if self.base.unit(name) else self.other

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """Other minus base, indexed by year."""
        return Run("", self.years, {name: self.change(name) for name in self.names}, {}).frame

    def _departures(self, allowance: float) -> list[Departure]:
        found = []
        for name in self.names:
            scale = max(np.fmax.reduce(np.abs(levels[name])) for levels in self._levels)
            ratios = relative(np.maximum(np.abs(self.change(name)) - allowance, 0), scale)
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
    def equal(self) -> bool:
        return not (self.departures or any(self.names_left_out) or any(self.years_left_out))

    @cached_property
    def settings(self) -> list[Setting] | None:
        """What differs in the scenarios; None if one of them is not known."""
        if not (isinstance(self.base, Result) and isinstance(self.other, Result)):
            return None
        found = _settings(self.base.scenario, self.other.scenario)
        versions = Setting("version of define", self.base.version, self.other.version)
        return found if versions.base == versions.other else [*found, versions]

    def cautions(self) -> list[str]:
        """Names that the runs share but may not mean alike."""
        units = {name: (self.base.unit(name), self.other.unit(name)) for name in self.names}
        unlike = [f"{name} ({a}; {b})" for name, (a, b) in units.items() if a and b and a != b]
        found = [f"the runs give different units to {listed(unlike)}."] if unlike else []
        models = self.base.model, self.other.model
        if models[0] and models[1] and models[0].name != models[1].name:
            texts = {name: (self.base.meaning(name)[1], self.other.meaning(name)[1]) for name in self.names}
            if others := [f"{name} ({a}; {b})" for name, (a, b) in texts.items() if a != b]:
                found.append(f"the two models may mean different things by {listed(others, 4)}.")
        return found

    def to_dict(self) -> dict[str, Any]:
        variables = {}
        for name in self.names:
            (base, other), (unit, description) = self.levels(name), self.describer(name).meaning(name)
            series = {"base": base.tolist(), "other": other.tolist(), "difference": self.change(name).tolist()}
            variables[name] = {"unit": unit, "description": description, **series}
        return {
            "base": self.base.label,
            "other": self.other.label,
            "equal": self.equal,
            "rtol": self.rtol,
            "settings": None if self.settings is None else [setting._asdict() for setting in self.settings],
            "left_out": {
                side: {"names": names, "years": years}
                for side, names, years in zip(("base", "other"), self.names_left_out, self.years_left_out)
            },
            "departures": [departure._asdict() for departure in self.departures],
            "years": self.years,
            "variables": variables,
        }


def _settings(base: Scenario, other: Scenario) -> list[Setting]:
    found = [
        Setting("model", base.model.name, other.model.name),
        Setting("end", base.end, other.end),
        Setting("industries", *(listed(s.industries, 200) or None for s in (base, other))),
    ]
    texts = [{name: text for layer in s.own_layers for name, text in layer.files} for s in (base, other)]
    if base.model.name == other.model.name:
        changed = [name for name in texts[0] | texts[1] if texts[0].get(name) != texts[1].get(name)]
        found += [Setting(f"model file {quoted(name)}", "one text", "another") for name in changed]
    found += [Setting(f"calibration of {name}", *values) for name, values in changed_inputs(base, other).items()]
    for target in changed_targets(base, other):
        shown = ["; then ".join(str(s._replace(id="")) for s in one.shocks_on(target)) or None for one in (base, other)]
        # A long path is shown cut short, so two that differ can read alike.
        found.append(Setting("shock", shown[0], shown[1] if shown[0] != shown[1] else f"{shown[1]} (other values)"))
    return [setting for setting in found if setting.base != setting.other]


def changed_inputs(base: Scenario, other: Scenario) -> dict[str, tuple[Any, Any]]:
    """The free inputs that two scenarios set differently, with both values; None where a model lacks one."""
    before, after = (one.program.inputs(one.calibration) for one in (base, other))
    pairs = {name: (before.get(name), after.get(name)) for name in {**base.calibration, **other.calibration}}
    return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}


def changed_targets(base: Scenario, other: Scenario) -> list[str]:
    """The names that two scenarios shock differently."""
    targets = {**base.program.shocks_on, **other.program.shocks_on}
    return [name for name in targets if actions(base.shocks_on(name)) != actions(other.shocks_on(name))]


def actions(shocks: Sequence[Shock]) -> list[dict[str, Any]]:
    """What shocks do, in a form that can be compared. An id does nothing."""
    return [shock._replace(id="").entry() for shock in shocks]
