"""Finds the products that an input-output table lists twice: as a whole, and again in parts.

A product lies within another if its code does (C10 in C10-12), if its label says "of which", or if its row and column
and those of its neighbours add up to the other's. The whole is kept, since the parts may not cover it. A whole that
covers all other products is the table's total, and then the parts are kept.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from define_cli.engine.language.operations import Array
from define_cli.scenario.tables.industries.labels import code_of

_ROUNDING = 0.005  # the most by which published parts may miss their whole, as a share of it


def counted_twice(codes: Sequence[str], labels: Sequence[str], output: Array, figures: Array) -> set[int]:
    """The places of the products to leave out. `figures` has a row for each, with all the numbers that are its own."""
    parsed = [(n, code) for n, text in enumerate(codes) if (code := code_of(text))]
    found = {n for n, code in parsed for m, whole in parsed if whole.holds(code) and output[n] <= output[m]}
    found |= {n for n, texts in enumerate(zip(codes, labels)) if re.search("of.which|thereof", str(texts), re.I)}
    for whole in np.argsort(output, kind="stable").tolist():
        others = [n for n in range(len(codes)) if n not in found and n != whole and output[n] > 0]
        for parts in _candidates(others, output, output[whole]) if whole not in found else ():
            gap = np.abs(figures[parts].sum(axis=0) - figures[whole]).sum()
            if gap <= _ROUNDING * np.abs(figures[whole]).sum():
                found |= {whole} if len(parts) == len(others) else set(parts)
                break
    return found


def _candidates(places: list[int], output: Array, total: float) -> Iterator[list[int]]:
    """Stretches of neighbours, and pairs, whose outputs add up to `total`."""
    sizes = output[places]
    sums = np.concatenate([[0.0], np.cumsum(sizes)])
    for first, end in np.argwhere(np.abs(sums - sums[:, None] - total) <= _ROUNDING * total).tolist():
        if end - first > 1:
            yield places[first:end]
    for one, other in np.argwhere(np.abs(sizes + sizes[:, None] - total) <= _ROUNDING * total).tolist():
        if other > one + 1:
            yield [places[one], places[other]]
