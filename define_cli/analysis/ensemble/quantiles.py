"""Quantiles of many series over any number of members, in fixed memory.

The first members are kept, and give exact quantiles if they are all. Otherwise about 500 of their values become each
series' edges, set densely within six standard errors of each quantile, and later members are only counted against
these. A quantile is then interpolated between two neighbouring edges, so its rank is off by less than the share of
members between them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.llvm.counting import write_counting
from define_cli.engine.compile.llvm.ir import LANES
from define_cli.engine.language.operations import Array

_EDGES = 500
_REACH = 6  # standard errors of the first members' quantile, within which that of all members is sought
_MOST_GROUPS = 12  # with more quantiles, few values fall between their groups of edges


class Counts(NamedTuple):
    """For each series, totals over the members that have a value, and how those lie among its edges."""

    totals: Array  # a row of their number, their sum, the lowest and the highest
    between: NDArray[np.int32]  # for each edge, the members above the edge before and at most this one
    equal: NDArray[np.int32]  # those of them that equal it

    @classmethod
    def blank(cls, edges: Array) -> "Counts":
        totals = np.tile([0, 0, np.inf, -np.inf], (len(edges), 1))
        return cls(totals, np.zeros(edges.shape, np.int32), np.zeros(edges.shape, np.int32))

    def add(self, other: "Counts") -> None:
        with np.errstate(all="ignore"):
            self.totals[:, :2] += other.totals[:, :2]
        np.fmin(self.totals[:, 2], other.totals[:, 2], out=self.totals[:, 2])
        np.fmax(self.totals[:, 3], other.totals[:, 3], out=self.totals[:, 3])
        self.between[...] += other.between
        self.equal[...] += other.equal

    def rows(self, which: slice) -> "Counts":
        """Some of the series. Adding to them adds to these counts."""
        return Counts(self.totals[which], self.between[which], self.equal[which])

    @property
    def members(self) -> NDArray[np.int64]:
        return self.totals[:, 0].astype(np.int64)

    @property
    def means(self) -> Array:
        with np.errstate(all="ignore"):
            return self.totals[:, 1] / self.totals[:, 0]


def _known(ordered: Array) -> NDArray[np.int64]:
    """How many values of each row are not NaN, which sorts last."""
    known = np.full(len(ordered), ordered.shape[1])
    for n in np.flatnonzero(np.isnan(ordered[:, -1])):
        known[n] = ordered[n].searchsorted(np.inf, side="right")
    return known


def edges_from(ordered: Array, quantiles: Sequence[float]) -> Array:
    """`ordered` has a sorted row for each series. Each quantile gets as many edges."""
    known = _known(ordered)[:, None]
    steps = np.linspace(-1, 1, max(_EDGES // len(quantiles), 9))
    reach = [_REACH * np.sqrt(q * (1 - q) / np.maximum(known, 1)) for q in quantiles]
    levels = np.sort(np.hstack([q + steps * width for q, width in zip(quantiles, reach)]).clip(0, 1))
    edges = np.take_along_axis(ordered, np.rint(levels * np.maximum(known - 1, 0)).astype(np.intp), axis=1)
    return np.ascontiguousarray(np.where(known, edges, np.inf))


def count_sorted(ordered: Array, edges: Array) -> Counts:
    counts = Counts.blank(edges)
    with np.errstate(all="ignore"):
        for n, size in enumerate(_known(ordered)):
            if size:
                row = ordered[n, :size]
                below, up_to = row.searchsorted(edges[n]), row.searchsorted(edges[n], side="right")
                counts.totals[n] = size, row.sum(), row[0], row[-1]
                counts.between[n] = np.diff(up_to, prepend=0)
                counts.equal[n] = np.minimum(up_to - below, counts.between[n])
    return counts


def count_into(counts: Counts, values: Array, edges: Array, quantiles: int) -> None:
    """Adds members, a column each, to the counts. Their values may be reordered."""
    in_kernel = values.shape[1] // LANES * LANES if native.available() else 0
    if in_kernel:
        count = native.compiled(write_counting(edges.shape[1], quantiles if quantiles <= _MOST_GROUPS else 1))
        room = native.aligned(2, in_kernel + LANES)
        count(
            values, values.strides[0], len(values), in_kernel, edges, counts.between, counts.equal, counts.totals, *room
        )
    if (rest := values[:, in_kernel:]).size:
        rest.sort(axis=1)
        counts.add(count_sorted(rest, edges))


def known_and_means(ordered: Array) -> tuple[NDArray[np.int64], Array]:
    """How many values each sorted row has, and their mean."""
    known = _known(ordered)
    with np.errstate(all="ignore"):
        return known, np.array([row[:size].sum() for row, size in zip(ordered, known)]) / known


def exact(ordered: Array, quantiles: Sequence[float]) -> Array:
    """A row for each series and a column for each quantile, interpolated linearly as NumPy does by default."""
    ranks = np.multiply(quantiles, np.maximum(_known(ordered) - 1, 0)[:, None])
    below, above = (np.take_along_axis(ordered, side(ranks).astype(np.intp), axis=1) for side in (np.floor, np.ceil))
    with np.errstate(all="ignore"):
        return np.where(below == above, below, (above - below) * (ranks % 1) + below)


def estimated(counts: Counts, edges: Array, quantiles: Sequence[float]) -> tuple[Array, float]:
    """As `exact`, and the most that any rank can be off by, as a share of members."""
    values, error = np.full((len(edges), len(quantiles)), np.nan), 0.0
    members = counts.members
    for n in np.flatnonzero(members):
        size, hit = members[n], counts.equal[n] > 0
        # Each edge is a member's value, so it is known to stand at the ranks from `below` to `up_to` - 1.
        up_to = counts.between[n].cumsum()[hit]
        below = up_to - counts.equal[n, hit]
        ranks, first = np.unique(np.concatenate([[0, size - 1], below, up_to - 1]), return_index=True)
        levels = np.concatenate([counts.totals[n, 2:], edges[n, hit], edges[n, hit]])[first]
        wanted = np.multiply(quantiles, size - 1)
        values[n] = np.interp(wanted, ranks, levels)
        left, right = ranks.searchsorted(wanted, side="right") - 1, ranks.searchsorted(wanted)
        unsure = (levels[left] != levels[right]) & (ranks[right] - ranks[left] > 1)
        error = max(error, float(((ranks[right] - ranks[left]) * unsure).max() / size))
    return values, error
