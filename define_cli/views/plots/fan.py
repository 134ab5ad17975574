"""An ensemble in the form of a run, so that the two can share panels."""

import math
from collections.abc import Sequence

from define_cli.engine.language.formula import NAME
from define_cli.errors import InputError, argument, quoted
from define_cli.result.ensemble import Ensemble
from define_cli.result.result import stored_part
from define_cli.result.run import Run
from define_cli.scenario.overrides import with_suffix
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
        self._scenario, base = (_stored_scenario(ensemble, key) for key in ("scenario", "base_scenario"))
        self.base = with_suffix(ensemble.base, base.overrides if base else ())

    @property
    def indicators(self) -> dict[str, str]:
        return {name: measure.title for name, measure in self.measures.items()}

    @property
    def caption(self) -> str:
        return with_suffix(self.label, self._scenario.overrides if self._scenario else ())

    @property
    def display_name(self) -> str:
        return self._scenario.display_name if self._scenario else self.label

    @property
    def caveat(self) -> str:
        return self._scenario.model.caveat if self._scenario else ""

    @property
    def policy_start(self) -> int | None:
        return self._scenario.policy_start if self._scenario else None

    def refuse_formulas(self, names: Sequence[str]) -> None:
        """A formula of quantiles is not a quantile of the formula."""
        if formulas := [name for name in names if name not in self and not NAME.fullmatch(name.replace(" ", "_"))]:
            raise InputError(
                f"{argument('variables')}: {self.label} holds quantiles, from which those of {quoted(formulas[0])} "
                "cannot be worked out. Choose among its names."
            )


def _stored_scenario(ensemble: Ensemble, key: str) -> Scenario | None:
    if not (text := ensemble.about.get(key)):
        return None
    part = stored_part(ensemble.label, str(text))
    return merge([part], part)
