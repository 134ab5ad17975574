"""Quantiles of many series over any number of members, in fixed memory.

The first members are kept, and give exact quantiles if they are all. Otherwise their sorted values become edges, set
densely where each quantile must lie, and later members are only counted against these. A quantile is then interpolated
between two neighbouring edges, so its rank is off by less than the share of members between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.language.operations import Array

_EDGES = 500
_REACH = 6  # standard errors of the first members' quantile, within which that of all members is sought


class Counts(NamedTuple):
    """For each series: how many members have a value, their sum and extremes, and how many lie below each edge."""

    members: NDArray[np.int64]
    sums: Array
    lowest: Array
    highest: Array
    below: NDArray[np.int32]
    up_to: NDArray[np.int32]

    def plus(self, other: "Counts") -> "Counts":
        return Counts(
            self.members + other.members,
            self.sums + other.sums,
            np.fmin(self.lowest, other.lowest),
            np.fmax(self.highest, other.highest),
            self.below + other.below,
            self.up_to + other.up_to,
        )

    @property
    def means(self) -> Array:
        with np.errstate(all="ignore"):
            return self.sums / self.members


def _known(ordered: Array) -> NDArray[np.int64]:
    """How many values of each row are not NaN, which sorts last."""
    return np.array([row.searchsorted(np.inf, side="right") for row in ordered], dtype=np.int64)


def edges_from(ordered: Array, quantiles: Sequence[float]) -> Array:
    """`ordered` has a sorted row for each series."""
    known = _known(ordered)[:, None]
    steps = np.linspace(-1, 1, max(_EDGES // len(quantiles), 9))
    reach = [_REACH * np.sqrt(q * (1 - q) / np.maximum(known, 1)) for q in quantiles]
    shares = np.sort(np.hstack([q + steps * width for q, width in zip(quantiles, reach)]).clip(0, 1))
    return np.take_along_axis(ordered, np.rint(shares * np.maximum(known - 1, 0)).astype(np.intp), axis=1)


def count(ordered: Array, edges: Array) -> Counts:
    known = _known(ordered)
    below, up_to = np.empty(edges.shape, np.int32), np.empty(edges.shape, np.int32)
    sums = np.empty(len(ordered))
    with np.errstate(all="ignore"):
        for n, (row, size) in enumerate(zip(ordered, known)):
            below[n], up_to[n] = row[:size].searchsorted(edges[n]), row[:size].searchsorted(edges[n], side="right")
            sums[n] = row[:size].sum()
    return Counts(known, sums, ordered[:, 0].copy(), ordered[np.arange(len(ordered)), known - 1], below, up_to)


def exact(ordered: Array, quantiles: Sequence[float]) -> Array:
    """A row for each series and a column for each quantile, interpolated linearly as NumPy does by default."""
    values = np.full((len(ordered), len(quantiles)), np.nan)
    for n, (row, size) in enumerate(zip(ordered, _known(ordered))):
        if size:
            values[n] = np.interp(np.multiply(quantiles, size - 1), np.arange(size), row[:size])
    return values


def estimated(counts: Counts, edges: Array, quantiles: Sequence[float]) -> tuple[Array, float]:
    """As `exact`, and the most that any rank can be off by, as a share of members."""
    values, error = np.full((len(edges), len(quantiles)), np.nan), 0.0
    for n in np.flatnonzero(counts.members):
        size, hit = counts.members[n], counts.up_to[n] > counts.below[n]
        # Each edge is a member's value, so it is known to stand at these ranks.
        known = np.concatenate([[0, size - 1], counts.below[n, hit], counts.up_to[n, hit] - 1])
        ranks, first = np.unique(known, return_index=True)
        levels = np.concatenate([[counts.lowest[n], counts.highest[n]], edges[n, hit], edges[n, hit]])[first]
        wanted = np.multiply(quantiles, size - 1)
        values[n] = np.interp(wanted, ranks, levels)
        left, right = ranks.searchsorted(wanted, side="right") - 1, ranks.searchsorted(wanted)
        unsure = (levels[left] != levels[right]) & (ranks[right] - ranks[left] > 1)
        error = max(error, float(((ranks[right] - ranks[left]) * unsure).max() / size))
    return values, error
