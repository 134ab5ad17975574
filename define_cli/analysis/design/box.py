"""Finds the limits on the inputs within which a test mostly holds (a box), and measures it on fresh draws."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from define_cli.analysis.design.prim import find_box
from define_cli.engine.language.operations import Array, Mask
from define_cli.errors import all_of
from define_cli.scenario.entries.uncertainty import Uncertain

_MOST_POINTS = 32_768  # more would move no limit by a digit that is shown


class Box(NamedTuple):
    """Limits on the inputs that matter. A side without a limit holds the end of the input's range, or of its draws.

    Of the `runs` on fresh draws, the test holds in the share `rate`. `coverage` is the share of those that lie inside
    the box, and `density` the share of the runs inside in which it holds.
    """

    limits: dict[str, tuple[float, float]]
    words: str
    coverage: float
    density: float
    rate: float
    runs: int

    def to_dict(self) -> dict[str, Any]:
        return {**self._asdict(), "limits": {name: list(ends) for name, ends in self.limits.items()}}

    def sentences(self, test: str) -> list[str]:
        overall = f"{test} holds in {self.rate:.1%} of {self.runs:,} runs on fresh draws."
        if not self.limits or math.isnan(self.coverage + self.density):
            return [overall, "No limits on the inputs were found that tell when it holds."]
        return [
            f"{test} holds {'mostly' if self.density > 0.5 else 'most often'} when {self.words}.",
            f"{overall} Within these limits it holds in {self.density:.1%} (density), and they take in "
            f"{self.coverage:.1%} of the runs in which it holds (coverage).",
        ]


class Tested(NamedTuple):
    """Draws, with a row for each uncertain input, and whether the test holds at each."""

    inputs: Array
    holds: Mask


def describe_box(uncertainty: Mapping[str, Uncertain], sample: Tested, fresh: Tested) -> Box:
    lows, highs = find_box(sample.inputs[:, :_MOST_POINTS], sample.holds[:_MOST_POINTS])
    inside = np.ones(len(fresh.holds), dtype=bool)
    found = []
    for (name, spread), values, exact_low, exact_high in zip(uncertainty.items(), fresh.inputs, lows, highs):
        if exact_low == -math.inf and exact_high == math.inf:
            continue
        # Round first, so that the limits that are measured are the ones that are printed.
        decimals = 2 - math.floor(math.log10(min(values.std(), exact_high - exact_low)))
        low, high = round(float(exact_low), decimals), round(float(exact_high), decimals)
        within = (low <= values) & (values <= high)
        inside &= within
        is_bounded = all(map(math.isfinite, spread.ends))
        bottom, top = spread.ends if is_bounded else (values.min(), values.max())
        ends = (low if low > -math.inf else float(bottom), high if high < math.inf else float(top))
        found.append((within.mean(), name, ends, _in_words(name, low, high)))
    found.sort()  # the tightest limit first
    caught = int((inside & fresh.holds).sum())
    return Box(
        limits={name: ends for _, name, ends, _ in found},
        words=all_of([phrase for *_, phrase in found]),
        coverage=caught / int(fresh.holds.sum()) if fresh.holds.any() else math.nan,
        density=caught / int(inside.sum()) if inside.any() else math.nan,
        rate=float(fresh.holds.mean()),
        runs=len(inside),
    )


def _in_words(name: str, low: float, high: float) -> str:
    if high == math.inf:
        return f"{name} is above {low:.12g}"
    return f"{name} is below {high:.12g}" if low == -math.inf else f"{name} is between {low:.12g} and {high:.12g}"
