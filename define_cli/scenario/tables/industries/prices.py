"""The prices of an input-output model: each industry's unit wage cost, plus its inputs' cost marked up by mu."""

import math
from typing import NamedTuple

import numpy as np

from define_cli.engine.language.operations import Array


class Costs(NamedTuple):
    """`coefficients` has a row for each supplier. `wages` are per unit of output, and `shares` weigh consumption."""

    coefficients: Array
    wages: Array
    shares: Array

    def prices(self, markup: float) -> Array | None:
        """None where no positive prices exist, as the mark-up is too high for the technology."""
        system = np.eye(len(self.wages)) - (1 + markup) * self.coefficients.T
        try:
            with np.errstate(all="ignore"):
                prices: Array = np.linalg.solve(system, self.wages).astype(float)
        except np.linalg.LinAlgError:
            return None
        return prices if (prices >= 0).all() else None

    def consumer_price(self, markup: float) -> float:
        """Infinite where there are no prices."""
        prices = self.prices(markup)
        with np.errstate(all="ignore"):
            return math.inf if prices is None else float(self.shares @ prices)

    def markup_for(self, price: float) -> float | None:
        """The mark-up at which consumption costs `price`, if there is one. Prices rise with it, so it is bisected."""
        radius = float(np.abs(np.linalg.eigvals(self.coefficients)).max())
        low, high = -1.0, 1 / max(radius, 1e-6) - 1  # past which prices have no meaning
        for _ in range(70):
            middle = (low + high) / 2
            low, high = (middle, high) if self.consumer_price(middle) < price else (low, middle)
        return low if math.isclose(self.consumer_price(low), price, rel_tol=1e-9) else None
