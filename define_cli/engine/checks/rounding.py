"""Tells a leak in the accounts from rounding error that has compounded.

A gap of 1e-16 between two stocks earns interest like any other sum, and passes the tolerance after some centuries. Such
a gap starts at the size of rounding, and each year's follows from the two before. A leak adds something of its own, so
the gap jolts in the year in which the leak starts. Single runs and batches go by the same expressions.
"""

import numpy as np

from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import Expr, Ref, add, neg, op
from define_cli.engine.language.operations import Array, Mask

YEARS_TO_COMPOUND = 100  # no gap is put down to rounding in a run's first years
LARGEST_ROUNDING = 1e-3  # a larger relative gap spoils the results, whatever its cause
_FRESH_ROUNDING = 1e-14  # what a year's arithmetic can add, relative to the accounts' scale
_FASTEST_GROWTH = 0.25  # a year
_LARGEST_TURN = 1e-11  # how far a change in the rate of interest may take a gap off its course, relative to the scale


def jolt(gap: str, scale: Expr) -> Expr:
    """1 in a year in which the signed gap with this name is not what compounding would make it, and otherwise 0."""
    now, before, earlier = (Ref(gap, lag) for lag in range(3))
    growth = op("min", op("max", op("div", before, earlier), 1 - _FASTEST_GROWTH), 1 + _FASTEST_GROWTH)
    surprise = add([now, neg(op("mul", before, op("where", earlier, growth, 1.0)))])
    turn = op("min", op("mul", _FASTEST_GROWTH, op("abs", before)), op("mul", _LARGEST_TURN, scale))
    return op("gt", op("abs", surprise), add([op("mul", _FRESH_ROUNDING, scale), turn]))


def compounded(gaps: Array, scale: Array, first: int) -> Mask | None:
    """Where gaps are rounding error, if they are anywhere. They have a row for each place and a column for each year.

    The first column is for the year that lies `first` years after the base year.
    """
    years = gaps.shape[1]
    if first + years <= YEARS_TO_COMPOUND + 1:
        return None
    padded = np.pad(gaps, ((0, 0), (2, 0)))
    jolts = evaluate(
        jolt("gap", Ref("scale")), lambda ref: padded[:, 2 - ref.lag :][:, :years] if ref.name == "gap" else scale
    )
    smooth: Mask = np.logical_and.accumulate(jolts == 0, axis=1) & (first + np.arange(years) > YEARS_TO_COMPOUND)
    return smooth
