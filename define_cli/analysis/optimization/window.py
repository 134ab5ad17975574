"""The part of the levers' ranges that a search works in, and the scans that cover it."""

from typing import NamedTuple

import numpy as np

from define_cli.engine.language.operations import Array, Mask

OVERHANG = 0.05  # a search reaches this far past each bound and is clipped there, so that it can land on one


class Window(NamedTuple):
    """A box of settings. A position in it has a coordinate for each lever, which is 0 at `low` and 1 at `high`."""

    low: Array
    high: Array

    @property
    def widths(self) -> Array:
        return self.high - self.low

    def settings(self, positions: Array) -> Array:
        inside = np.clip(self.low + np.clip(positions, 0, 1) * self.widths, self.low, self.high)
        return np.where(positions >= 1, self.high, inside)

    def positions(self, settings: Array) -> Array:
        return (settings - self.low) / self.widths

    def holds(self, settings: Array) -> Mask:
        inside: Mask = np.all((self.low <= settings) & (settings <= self.high), axis=-1)
        return inside

    def clip(self, settings: Array) -> Array:
        return np.clip(settings, self.low, self.high)

    def sizes(self, setting: Array) -> Array:
        """How large each lever is here. A value near zero says little, so a thousandth of the width is the least."""
        return np.clip(np.abs(setting), self.widths / 1000, self.widths)

    def scan(self, count: int, rng: np.random.Generator) -> Array:
        """Positions that cover the window evenly."""
        return _hypercube(count, len(self.low), rng) * (1 + 2 * OVERHANG) - OVERHANG

    def scan_of_magnitudes(self, count: int, rng: np.random.Generator) -> Array:
        """Settings that cover every power of ten alike. An even scan of 0 to a million has none between 1 and 10.

        In half of them all levers are of about one magnitude, relative to their ranges.
        """
        smallest = self.clip(np.zeros_like(self.low))
        depths = _hypercube(count, len(self.low), rng)
        depths[::2] = depths[::2, :1] + rng.uniform(-0.03, 0.03, depths[::2].shape)
        decades = 9 + np.log10(np.maximum(self.widths, 1))
        sides = np.where(rng.random(depths.shape) < 0.5, self.low, self.high)
        ends = np.where(sides == smallest, np.where(sides == self.low, self.high, self.low), sides)
        return self.clip(smallest + (ends - smallest) * 10 ** (-decades * depths))


def _hypercube(count: int, levers: int, rng: np.random.Generator) -> Array:
    cells = rng.random((count, levers)).argsort(axis=0)
    return (cells + rng.random(cells.shape)) / count
