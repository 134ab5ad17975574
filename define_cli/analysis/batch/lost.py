"""Counts lost members: those that have no value, or have collapsed by a given year. Every analysis uses this count.

A lost member may pass a test or fail it, so a chance is known only within a range. An ensemble counts a member as lost
if it has collapsed by the last year that the test reads, and an optimisation if it collapses in any year.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from define_cli.analysis.query import READS_PAST_MEANING
from define_cli.diagnostics import Diagnostic
from define_cli.engine.language.operations import Array, Mask


def is_lost(values: Array, meaningful_until: NDArray[np.int64], by: int) -> Mask:
    """Which members have no value, or have broken down or lost their meaning `by` a year."""
    return np.isnan(values) | (meaningful_until < by)


def is_late(values: Array, meaningful_until: NDArray[np.int64], by: int) -> Mask:
    """Which members have a value, although they have lost their meaning `by` a year."""
    return is_lost(values, meaningful_until, by) & ~np.isnan(values)


def past_meaning_warning(formulas: str, late: Mask) -> list[Diagnostic]:
    """A warning if some runs reach these outcomes only after they have lost their meaning."""
    text = f"in {late.sum():,} of {late.size:,} runs, the last meaningful year comes too early for {formulas}."
    return [READS_PAST_MEANING(f"{text} Read earlier years, or narrow the ranges.")] if late.any() else []


class PassCounts(NamedTuple):
    """Counts of members for one test. `past_meaning` counts the lost members that have an answer, true or false."""

    members: int = 0
    known: int = 0
    holds: int = 0
    holds_out_of_range: int = 0
    holds_past_meaning: int = 0
    past_meaning: int = 0

    @classmethod
    def of(cls, answers: Array, lost: Mask, out_of_range: Mask | bool = False) -> "PassCounts":
        known, holds = ~np.isnan(answers), answers == 1
        masks = known, holds, holds & out_of_range, holds & lost, known & lost
        return cls(len(answers), *(int(mask.sum()) for mask in masks))

    def plus(self, other: "PassCounts") -> "PassCounts":
        return PassCounts(*(mine + theirs for mine, theirs in zip(self, other)))

    @property
    def range(self) -> list[float]:
        """The probability if the test failed in every lost member, and if it held in every one."""
        sure, lost = self.holds - self.holds_past_meaning, self.members - self.known + self.past_meaning
        return [sure / self.members, (sure + lost) / self.members]
