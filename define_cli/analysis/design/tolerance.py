"""Decides when the two sides of an equation count as equal, from the setting and its neighbours but not the range."""

import numpy as np

from define_cli.engine.language.operations import Array

NUDGE = 1e-3  # the share of its value by which a setting is moved, up and down, to see how the miss responds
ROUNDING = 1e-13  # of the size of the sides
_OF_GOAL, _OF_RESPONSE, _FINEST = 1e-9, 1e-6, 1e-14


def response(miss: Array, below: Array, above: Array) -> Array:
    """By how much the miss would change if the setting doubled, going by the misses a nudge below and above.

    The gentler side counts, so that a jump beside the setting is not taken for a slope.
    """
    with np.errstate(all="ignore"):
        found: Array = np.nan_to_num(np.fmin(np.abs(below - miss), np.abs(above - miss)) / NUDGE, posinf=0.0)
    return found


def allowed_miss(goal: Array, is_number: bool, responses: Array) -> Array:
    """The largest miss that meets a goal: a billionth of the goal's size.

    For a goal of zero, or a formula that may be near zero, the size is that of the outcome's response. If the outcome
    is a large constant plus a small response, less is allowed, or else every setting would pass.
    """
    goal = np.abs(goal)
    size = np.where(is_number & (goal > 0), goal, np.maximum(goal, responses))
    unavoidable = np.maximum(ROUNDING * goal, _FINEST * responses)
    allowed: Array = np.maximum(np.minimum(_OF_GOAL * size, _OF_RESPONSE * responses), unavoidable)
    return allowed
