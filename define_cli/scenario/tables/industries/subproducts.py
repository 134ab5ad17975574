"""Finds the products that an input-output table lists twice: as a whole, and again in parts.

A product lies within another if its code does (C10 in C10-12), if its label says "of which", or if its row and column
and those of its neighbours add up to the other's. The whole is kept, since the parts may not cover it. But a whole
that is called a total, or that covers nearly all other products, is only a sum, and then the parts are kept.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from define_cli.engine.language.operations import Array
from define_cli.scenario.tables.industries.labels import code_of

_ROUNDING = 0.005  # the most by which published parts may miss their whole, as a share of it
_NEARLY_ALL = 0.95
_MOST_TRIED = 500  # of each kind for one product; only made-up tables with many equal outputs have more


def counted_twice(codes: Sequence[str], labels: Sequence[str], output: Array, figures: Array) -> set[int]:
    """The places of the products to leave out. `figures` has a row for each, with all the numbers that are its own."""
    parsed = [(n, code) for n, text in enumerate(codes) if (code := code_of(text))]
    found = {n for n, code in parsed for m, whole in parsed if whole.holds(code) and output[n] <= output[m]}
    found |= {n for n, texts in enumerate(zip(codes, labels)) if re.search("of.which|thereof", str(texts), re.I)}
    for whole in np.argsort(output, kind="stable").tolist():
        if whole in found or output[whole] <= 0:
            continue
        # An idle part makes a whole equal to its only other one. In a small table, equal industries may be meant.
        others = [n for n in range(len(codes)) if n not in found and n != whole and (output[n] > 0 or len(codes) > 20)]
        candidates = _candidates(others, output, output[whole])
        gaps = ((np.abs(figures[parts].sum(axis=0) - figures[whole]).sum(), parts) for parts in candidates)
        gap, parts = min(gaps, default=(np.inf, []))
        if gap <= _ROUNDING * np.abs(figures[whole]).sum():
            is_sum = output[parts].sum() > _NEARLY_ALL * output[others].sum() or "total" in labels[whole].lower()
            found |= {whole} if is_sum else set(parts)
    return found


def _candidates(places: list[int], output: Array, total: float) -> Iterator[list[int]]:
    """Stretches of neighbours, and pairs, whose outputs add up to `total`."""
    sizes = output[places]
    sums = np.concatenate([[0.0], np.cumsum(sizes)])
    stretches = np.argwhere(np.triu(np.abs(sums - sums[:, None] - total) <= _ROUNDING * total, 2))
    pairs = np.argwhere(np.triu(np.abs(sizes + sizes[:, None] - total) <= _ROUNDING * total, 2))
    yield from (places[first:end] for first, end in stretches[:_MOST_TRIED].tolist())
    yield from ([places[one], places[other]] for one, other in pairs[:_MOST_TRIED].tolist())
