"""Finds a box of inputs in which a test mostly holds, by the patient rule induction method of Friedman and Fisher.

The box starts around all points. Each step peels a thin slice off one side: that which leaves the greatest share of
hits, the points where the test holds. Of the ever smaller boxes, the one is kept that best tells hits from misses, by
the correlation between being inside and being a hit. Then each side in turn is moved to where that correlation is
highest, which pastes back what was peeled too early, and sides that add almost nothing are dropped.
"""

import numpy as np

from define_cli.engine.language.operations import Array, Mask, Value

_SLICE = 0.05  # of the points that are left
_FEWEST_POINTS = 10
_LEAST_GAIN = 0.02  # in correlation, for a side to be kept
_PASSES = 5


def find_box(points: Array, hits: Mask) -> tuple[Array, Array]:
    """Each input's low and high limit, infinite where it has none. `points` has a row for each input."""
    # A high limit is a low limit on the negative, so every side is a floor under one row.
    rows = np.vstack([points, -points])
    floors = _peeled(rows, hits)
    for _ in range(_PASSES):
        before = floors.copy()
        for side in range(len(rows)):
            floors[side] = _best_floor(rows, floors, side, hits)
        if (floors == before).all():
            break
    return floors[: len(points)], -floors[len(points) :]


def _peeled(rows: Array, hits: Mask) -> Array:
    floors = np.full(len(rows), -np.inf)
    best, best_floors = 0.0, floors.copy()
    left, left_hits = rows, hits
    while len(left_hits) > _FEWEST_POINTS and not left_hits.all():
        cuts = np.quantile(left, _SLICE, axis=1)
        kept = left > cuts[:, None]
        side = ((kept & left_hits).sum(axis=1) / np.maximum(kept.sum(axis=1), 1)).argmax()
        floors[side] = cuts[side]
        left, left_hits = left[:, kept[side]], left_hits[kept[side]]
        if (score := _correlation(len(left_hits), left_hits.sum(), hits)) > best:
            best, best_floors = score, floors.copy()
    return best_floors


def _best_floor(rows: Array, floors: Array, side: int, hits: Mask) -> float:
    """Where one side does best, with the others as they are."""
    within_others = np.delete(rows > floors[:, None], side, axis=0).all(axis=0)
    values = rows[side, within_others]
    order = np.argsort(-values)
    # The nth score is that of keeping the n highest points, so the last is that of having no limit.
    scores = _correlation(np.arange(1, len(order) + 1), hits[within_others][order].cumsum(), hits)
    if not len(scores) or scores.max() - scores[-1] < _LEAST_GAIN:
        return -np.inf
    last = scores.argmax()
    return float(values[order[last : last + 2]].mean())


def _correlation(inside: Value, hits_inside: Value, hits: Mask) -> Value:
    """The phi coefficient: 1 for a box that holds all hits and nothing else, and 0 for one that says nothing."""
    in_box, rate = inside / len(hits), hits.mean()
    spread = np.sqrt(in_box * (1 - in_box) * rate * (1 - rate))
    return (hits_inside / len(hits) - in_box * rate) / np.where(spread > 0, spread, np.inf)
