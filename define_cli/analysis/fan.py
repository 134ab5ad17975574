"""An ensemble in the form of a run, so that the two can share panels."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from define_cli.engine.language.formula import NAME
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, quoted
from define_cli.result.result import stored_part
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble
from define_cli.scenario.resolve import merge
from define_cli.scenario.scenario import Scenario

_MOST_BANDS = 5  # more shades of one colour cannot be told apart


class Fan(Run):
    """Each series has a row for each quantile. `bands` are pairs of rows, widest first, and `middle` is the line's."""

    def __init__(self, ensemble: Ensemble, effects: bool) -> None:
        self.measures = dict(ensemble.effects if effects else ensemble.levels)
        columns = {name: measure.values for name, measure in self.measures.items()}
        meanings = {name: (measure.unit, measure.title) for name, measure in self.measures.items()}
        super().__init__(ensemble.label, ensemble.years, columns, meanings)
        self.members = ensemble.members
        self.quantiles = quantiles = ensemble.quantiles
        pairs = [(n, len(quantiles) - 1 - n) for n in range(len(quantiles) // 2)]
        self.bands = pairs[:: math.ceil(len(pairs) / _MOST_BANDS) or 1]
        odd = len(quantiles) // 2 if len(quantiles) % 2 else None
        self.middle = quantiles.index(0.5) if 0.5 in quantiles else odd
        self.base = ensemble.base_caption
        self._ensemble = ensemble
        # For each year, the shares of the members that are no longer meaningful, and that have broken down. For an
        # effect they are those of the worse side.
        sides = [self._losses(ensemble.about.get(key) or {}) for key in ["troubles", *["base_troubles"] * effects]]
        self._past_meaning, self._broken = np.where(sides[0].sum(axis=0) >= sides[-1].sum(axis=0), sides[0], sides[-1])
        self.lost = self._past_meaning + self._broken

    def _losses(self, troubles: Mapping[str, Any]) -> Array:
        by_year = troubles.get("broke_down_by_year", {})
        broken = [sum(count for broke, count in by_year.items() if int(broke) <= year) for year in self.years]
        return np.asarray(np.divide(np.broadcast_arrays(troubles.get("past_meaning", 0), broken), self.members))

    def losses_in_words(self, year: int, of: str) -> str:
        """What share `of` the members is lost by a year, and how; empty if none is."""
        column = self.years.index(year)
        clauses: list[str] = []
        for shares, fate in (self._past_meaning, "are no longer meaningful"), (self._broken, "have broken down"):
            if shares[column]:
                clauses.append(f"{100 * shares[column]:.3g}% {'' if clauses else f'of {of} '}{fate}")
        return " and ".join(clauses)

    def holds_until(self, row: int) -> int:
        """A quantile's last year before so many members are lost, in either way, that they could fill its tail."""
        tail = min(self.quantiles[row], 1 - self.quantiles[row])
        late = (year for year, share in zip(self.years, self.lost) if share and share >= tail)
        return next(late, self.years[-1] + 1) - 1

    @property
    def meaningful_until(self) -> int:
        """That of the middle line. The bands around it fade sooner."""
        return self.holds_until(len(self.quantiles) // 2 if self.middle is None else self.middle)

    @cached_property
    def scenario(self) -> Scenario | None:
        if not (text := self._ensemble.about.get("scenario")):
            return None
        part = stored_part(self.label, str(text))
        return merge([part], part)

    @property
    def indicators(self) -> dict[str, str]:
        return {name: measure.title for name, measure in self.measures.items()}

    @property
    def caption(self) -> str:
        return self._ensemble.caption

    @property
    def display_name(self) -> str:
        return self.scenario.display_name if self.scenario and self.scenario.name else self.caption

    @property
    def caveat(self) -> str:
        return self.scenario.model.caveat if self.scenario else ""

    @property
    def policy_start(self) -> int | None:
        return self.scenario.policy_start if self.scenario else None

    def footnotes(self, names: Iterable[str]) -> list[str]:
        return self.scenario.model.footnotes(names) if self.scenario else []

    def refuse_formulas(self, names: Sequence[str]) -> None:
        """A formula of quantiles is not a quantile of the formula."""
        if formulas := [name for name in names if name not in self and not NAME.fullmatch(name.replace(" ", "_"))]:
            raise InputError(
                f"{argument('variables')}: {self.label} holds quantiles, from which those of {quoted(formulas[0])} "
                "cannot be worked out. Choose among its names."
            )
