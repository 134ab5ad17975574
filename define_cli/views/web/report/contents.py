"""What a report is about: its runs and ensembles, and the variables and years that it shows of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from define_cli.analysis.compare.difference import Difference
from define_cli.analysis.consistency import Verdict, verify
from define_cli.analysis.fan import Fan
from define_cli.analysis.panels import Panel, key_names, level_panels
from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.model import Model
from define_cli.errors import InputError
from define_cli.result.result import Result
from define_cli.result.run import Run, key_years
from define_cli.result.studies.ensemble import Ensemble
from define_cli.views.drawing import run_names
from define_cli.views.web.charts import MOST_HEADLINES, at_places, headline_names

_MOST_LISTED_YEARS = 6


class Spread:
    """An ensemble with the panels that are shown of it. `place` follows those of the runs, and sets its colour."""

    def __init__(self, fan: Fan, name: str, place: int, variables: Sequence[str], window: range | None) -> None:
        if fan.scenario is None:
            raise InputError(f"{fan.label} has lost its scenario. Run the ensemble again.")
        ensemble = fan.ensemble
        self.fan, self.ensemble, self.scenario, self.name, self.place = fan, ensemble, fan.scenario, name, place
        self.heading = f"{name}: {ensemble.members:,} runs"  # a single run may have the same name
        names = variables or list(dict.fromkeys([*self.scenario.model.headlines, *ensemble.levels]))
        effects = Fan(ensemble, effects=True)
        self.levels, self.effects = (at_places(level_panels([one], names, window), [place]) for one in (fan, effects))
        self.views = [("levels", fan, self.levels), ("differences", effects, self.effects)]


@dataclass(frozen=True)
class Contents:
    """Differences are from the first run. Without `variables` the indicators are shown, and without `years` all.

    With `introduces_runs` the first page has the runs' descriptions, for names that do not speak for themselves.
    `styles` says how each run and then each ensemble is drawn, in place of the usual colours and dashes.
    `last_year` ends the tables without cutting the charts. `remarks` stand among the notices at the top.
    """

    runs: Sequence[Run]
    ensembles: Sequence[Ensemble] = ()
    variables: Sequence[str] = ()
    years: Sequence[int] = ()
    last_year: int | None = None
    introduces_runs: bool = False
    remarks: Sequence[str] = ()
    styles: Sequence[Mapping[str, Any]] = ()

    @cached_property
    def names(self) -> list[str]:
        return run_names(self.runs)

    @cached_property
    def window(self) -> range | None:
        """The years that are charted. A single year makes no chart, so it narrows only the tables."""
        return range(self.years[0], self.years[-1] + 1) if len(self.years) > 1 else None

    @cached_property
    def panels(self) -> list[Panel]:
        """A panel for each variable, the headlines first."""
        names = self.variables or list(dict.fromkeys([*headline_names(self.runs), *key_names(self.runs)]))
        return level_panels(self.runs, names, self.window)

    @property
    def headlines(self) -> list[Panel]:
        return self.panels[:MOST_HEADLINES]

    @cached_property
    def table_years(self) -> list[int]:
        """The years that were listed, or else the landmarks of the window or of the years that all runs have."""
        if self.last_year is not None:
            return key_years(range((self.years or self.runs[0].years)[0], self.last_year + 1))
        if self.years:
            is_long_span = len(self.years) > _MOST_LISTED_YEARS and list(self.years) == list(self.window or ())
            return key_years(self.years) if is_long_span else list(self.years)
        shared = set(self.runs[0].years).intersection(*(run.years for run in self.runs))
        return key_years(sorted(shared or {year for run in self.runs for year in run.years}))

    @cached_property
    def results(self) -> dict[int, Result]:
        """The runs that are whole, and so have accounts, by their place."""
        return {n: run for n, run in enumerate(self.runs) if isinstance(run, Result) and run.is_whole}

    @cached_property
    def losses(self) -> dict[int, Diagnostic]:
        """The collapse of each run that loses its meaning by the last year that is charted, by the run's place."""
        last = self.window[-1] if self.window else math.inf
        return {n: run.collapse for n, run in enumerate(self.runs) if run.collapse and run.meaningful_until < last}

    def has_collapsed(self, n: int, year: int) -> bool:
        return bool(self.runs[n].collapse) and year > self.runs[n].meaningful_until

    @cached_property
    def verdicts(self) -> dict[int, Verdict]:
        return {n: verify(result) for n, result in self.results.items()}

    @property
    def failed(self) -> list[str]:
        """The runs and ensembles in which a check fails."""
        runs = [self.names[n] for n, verdict in self.verdicts.items() if not verdict.consistent]
        return runs + [f"the ensemble of {spread.name}" for spread in self.spreads if not spread.ensemble.consistent]

    @property
    def models(self) -> list[Model]:
        return [*(run.model for run in self.runs if run.model), *(spread.scenario.model for spread in self.spreads)]

    @cached_property
    def spreads(self) -> list[Spread]:
        fans = [Fan(ensemble, effects=False) for ensemble in self.ensembles]
        named = enumerate(zip(fans, run_names(fans)), len(self.runs))
        return [Spread(fan, name, place, self.variables, self.window) for place, (fan, name) in named]

    @cached_property
    def cautions(self) -> list[Diagnostic]:
        """Reasons why the differences from the first run may not mean what they seem to."""
        found: list[Diagnostic] = []
        for run in self.runs[1:]:
            base = self.runs[0]
            names = [panel.name for panel in self.panels if panel.name in base and panel.name in run]
            if names and set(base.years) & set(run.years):
                found += Difference(base, run, list(dict.fromkeys(names))).cautions()
        return list(dict.fromkeys(found))
