"""The front of two objectives, by the epsilon-constraint method.

Each end of the front is the best setting for one objective, and among equals the best for the other. Then the widest
gap between neighbours is halved, again and again: one objective is held to the middle of the gap, and the other made as
good as it can be. Unlike a weighted sum, this also reaches the parts of a front that bend away from the ideal.
"""

import numpy as np

from define_cli.analysis.optimization.answers import Answer, find_answer
from define_cli.analysis.optimization.record import Aim
from define_cli.analysis.optimization.search import Search
from define_cli.engine.language.operations import Array

_SAME = 1e-4  # points closer than this share of the front's extent count as the same


def trace_front(search: Search, aim: Aim) -> list[Answer]:
    """The points in order of the first objective. If no setting is feasible, the nearest miss alone."""
    count, tolerance = (21, 1e-3) if search.problem.draws is None else (11, 2e-2)

    def best(objective: int, other_at_most: float) -> Answer:
        ceilings = aim.ceilings.copy()
        ceilings[1 - objective] = other_at_most
        return find_answer(search, Aim(objective, ceilings), tolerance)

    ends: list[Answer] = []
    for objective in 0, 1:
        search.explore(aim._replace(objective=objective))
        end = best(objective, np.inf)
        if not end.is_feasible:
            return ends or [end]
        among_equals = best(1 - objective, _searched(end)[objective])
        ends.append(among_equals if among_equals.is_feasible else end)

    points = list(ends)
    extent = np.abs(_searched(ends[0]) - _searched(ends[1]))
    # A gap is a pair of corners: the one that is better in the first objective, then the other.
    gaps = [np.array([_searched(end) for end in ends])] if extent.all() else []
    for _ in range(3 * count):
        widths = [np.abs(gap[0] - gap[1]) / extent for gap in gaps]
        open_gaps = [n for n, width in enumerate(widths) if width.min() > _SAME**2 and width.max() > 0.2 / count]
        if len(points) >= count or not open_gaps:
            break
        widest = max(open_gaps, key=lambda n: float(np.hypot(*widths[n])))
        gap, held = gaps.pop(widest), int(widths[widest].argmax())
        middle = gap[:, held].mean()
        found = best(1 - held, middle)
        point = _searched(found) if found.is_feasible else gap[held]
        if all(np.abs((point - _searched(other)) / extent).max() > _SAME for other in points) and found.is_feasible:
            points.append(found)
        # Between the point and the middle there is nothing better, so that stretch needs no further look.
        before, after = gap.copy(), gap.copy()
        before[1 - held] = point
        after[held, held], after[held, 1 - held] = middle, point[1 - held]
        gaps += [before, after]
    return _undominated(points)


def compromise(points: list[Answer]) -> Answer:
    """The point nearest to having both objectives at their best, each measured as a share of the front's extent."""
    scores = np.array([_checked(point) for point in points])
    shares = (scores - scores.min(axis=0)) / np.maximum(np.ptp(scores, axis=0), np.finfo(float).tiny)
    return points[int(np.linalg.norm(shares, axis=1).argmin())]


def _searched(answer: Answer) -> Array:
    """The two scores on the search's draws."""
    scores: Array = answer.trial.scores[0, :2]
    return scores


def _checked(answer: Answer) -> list[float]:
    """The two scores as they are reported."""
    return [one.value if one.sense == "minimize" else -one.value for one in answer.objectives]


def _undominated(points: list[Answer]) -> list[Answer]:
    kept: list[Answer] = []
    for point in sorted(points, key=_checked):
        if not kept or _checked(point)[1] < _checked(kept[-1])[1]:
            kept.append(point)
    return kept
