"""An ensemble in the form of a run, so that the two can share panels."""

import math
from collections.abc import Sequence

import numpy as np

from define_cli.engine.language.formula import NAME
from define_cli.errors import InputError, argument, quoted
from define_cli.result.ensemble import Ensemble
from define_cli.result.run import Run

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
        # For each year, the share of the members that are no longer meaningful; of the worse side, for an effect.
        self.lost = np.zeros(len(ensemble.years))
        for key in ["troubles", *["base_troubles"] * effects]:
            counts = (ensemble.about.get(key) or {}).get("past_meaning", 0)
            self.lost = np.maximum(self.lost, np.array(counts) / self.members)

    def holds_until(self, row: int) -> int:
        """A quantile's last year before so many members have lost their meaning that they could fill its tail."""
        tail = min(self.quantiles[row], 1 - self.quantiles[row])
        late = (year for year, share in zip(self.years, self.lost) if share and share >= tail)
        return next(late, self.years[-1] + 1) - 1

    @property
    def indicators(self) -> dict[str, str]:
        return {name: measure.title for name, measure in self.measures.items()}

    @property
    def caption(self) -> str:
        return self._ensemble.caption

    @property
    def display_name(self) -> str:
        return self._ensemble.caption

    @property
    def caveat(self) -> str:
        return self._ensemble.caveat

    @property
    def policy_start(self) -> int | None:
        return self._ensemble.policy_start

    def refuse_formulas(self, names: Sequence[str]) -> None:
        """A formula of quantiles is not a quantile of the formula."""
        if formulas := [name for name in names if name not in self and not NAME.fullmatch(name.replace(" ", "_"))]:
            raise InputError(
                f"{argument('variables')}: {self.label} holds quantiles, from which those of {quoted(formulas[0])} "
                "cannot be worked out. Choose among its names."
            )
