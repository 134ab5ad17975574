"""The distribution of an outcome, a formula that gives one number for each member."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from define_cli.engine.language.operations import Array


def distribution(values: Array, levels: Sequence[float]) -> dict[str, Any]:
    """The mean, and by level the quantile and the means of the tails, among the members that have a value."""
    ordered = np.sort(values[np.isfinite(values)])
    keys = [f"{level:g}" for level in levels]
    if not len(ordered):
        return {"mean": None} | {name: dict.fromkeys(keys) for name in ("quantiles", "mean_above", "mean_below")}
    return {
        "mean": float(ordered.mean()),
        "quantiles": dict(zip(keys, np.quantile(ordered, levels).tolist())),
        "mean_above": {key: _mean_of_first(ordered[::-1], 1 - level) for key, level in zip(keys, levels)},
        "mean_below": {key: _mean_of_first(ordered, level) for key, level in zip(keys, levels)},
    }


def _mean_of_first(ordered: Array, share: float) -> float:
    """The mean of the first `share` of the values. A share is used, not a threshold, since many values may tie."""
    count = max(share * len(ordered), 1.0)
    whole = min(int(count), len(ordered) - 1)
    return float((ordered[:whole].sum() + (count - whole) * ordered[whole]) / count)
