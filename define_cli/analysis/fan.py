"""An ensemble in the form of a run, so that the two can share panels."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from define_cli.analysis.panels import Curve
from define_cli.engine.language.formula import NAME
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, quoted
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble
from define_cli.scenario.resolve import stored_scenario
from define_cli.scenario.scenario import Scenario

_MOST_BANDS = 5  # more shades of one colour cannot be told apart


class Fan(Run):
    """An ensemble's levels, or its effects. Each series has a row for each quantile.

    `bands` are pairs of rows, widest first, and `middle` is the row of the line.
    """

    def __init__(self, ensemble: Ensemble, effects: bool) -> None:
        measures = ensemble.effects if effects else ensemble.levels
        columns = {name: measure.values for name, measure in measures.items()}
        meanings = {name: (measure.unit, measure.title) for name, measure in measures.items()}
        super().__init__(ensemble.label, ensemble.years, columns, meanings)
        self.ensemble, self.effects = ensemble, effects
        self.members, self.diagnostics, self.caveats = ensemble.members, ensemble.diagnostics, ensemble.caveats
        self.quantiles = quantiles = ensemble.quantiles
        pairs = [(n, len(quantiles) - 1 - n) for n in range(len(quantiles) // 2)]
        self.bands = pairs[:: math.ceil(len(pairs) / _MOST_BANDS) or 1]
        odd = len(quantiles) // 2 if len(quantiles) % 2 else None
        self.middle = quantiles.index(0.5) if 0.5 in quantiles else odd
        # For each year, the shares of the members that are no longer meaningful, and that have broken down. For an
        # effect, the shares are the scenario's or the base's, whichever has lost more members.
        sides = [self._losses(ensemble.about.get(key) or {}) for key in ["troubles", *["base_troubles"] * effects]]
        self._past_meaning, self._broken = np.where(sides[0].sum(axis=0) >= sides[-1].sum(axis=0), sides[0], sides[-1])

    def _losses(self, troubles: Mapping[str, Any]) -> Array:
        by_year = troubles.get("broke_down_by_year", {})
        broken = [sum(count for broke, count in by_year.items() if int(broke) <= year) for year in self.years]
        return np.asarray(np.divide(np.broadcast_arrays(troubles.get("past_meaning", 0), broken), self.members))

    def losses_in_words(self, year: int, of: str) -> str:
        """Say what share of the members is lost by `year`, and how; empty if none is. `of` names the members."""
        column = self.years.index(year)
        whose = f"of {of}{', or of its base,' * self.effects} "
        clauses: list[str] = []
        for shares, fate in (self._past_meaning, "are no longer meaningful"), (self._broken, "have broken down"):
            if shares[column]:
                clauses.append(f"{100 * shares[column]:.3g}% {'' if clauses else whose}{fate}")
        return " and ".join(clauses)

    def holds_until(self, row: int) -> int:
        """The last year in which a quantile is meaningful: after it, the lost members could fill its tail."""
        tail = min(self.quantiles[row], 1 - self.quantiles[row])
        late = (year for year, share in zip(self.years, self._past_meaning + self._broken) if share and share >= tail)
        return next(late, self.years[-1] + 1) - 1

    def rows(self, curve: Curve) -> list[Curve]:
        """Split one of the fan's curves into a curve for each quantile."""
        return [curve._replace(values=row, meaningful_until=self.holds_until(n)) for n, row in enumerate(curve.values)]

    @property
    def meaningful_until(self) -> int:
        """The last year in which the median is meaningful. The bands around it lose their meaning sooner."""
        return self.holds_until(len(self.quantiles) // 2 if self.middle is None else self.middle)

    @property
    def shown_years(self) -> Sequence[int]:
        return self.scenario.model.shown(self.years) if self.scenario else self.years

    @cached_property
    def scenario(self) -> Scenario | None:
        return self._stored("scenario", self.label)

    @cached_property
    def base_name(self) -> str:
        """The name of the scenario that the effects are measured from, for legends; empty without a base."""
        base = self._stored("base_scenario", self.ensemble.base)
        is_telling = base and base.name and base.display_name != self.display_name
        return base.display_name if base and is_telling else self.ensemble.base_caption

    def _stored(self, key: str, label: str) -> Scenario | None:
        if not (text := self.ensemble.about.get(key)):
            return None
        return stored_scenario(label, str(text))

    @property
    def indicators(self) -> dict[str, str]:
        return {name: self.title(name) for name in self.columns}

    @property
    def sources(self) -> Sequence[str]:
        return self.ensemble.sources

    @property
    def caption(self) -> str:
        return self.ensemble.caption

    @property
    def _beside_data(self) -> dict[str, Array]:
        """The median series. Each member splices data to its own base year, so a figure splices them to the median."""
        return {
            name: np.median(rows, axis=0) if self.middle is None else rows[self.middle]
            for name, rows in self.columns.items()
            if not self.effects
        }

    def footnotes(self, names: Iterable[str]) -> list[str]:
        return self.scenario.model.footnotes(names) if self.scenario else []

    def refuse_formulas(self, names: Sequence[str]) -> None:
        """Refuse any formula among the names: a formula of quantiles is not the quantile of that formula."""
        if formulas := [name for name in names if name not in self and not NAME.fullmatch(name.replace(" ", "_"))]:
            raise InputError(
                f"{argument('variables')}: {self.label} holds quantiles, from which those of {quoted(formulas[0])} "
                "cannot be worked out. Choose among its names."
            )
