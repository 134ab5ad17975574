import numpy as np
import pytest

from define_cli.analysis.ensemble import quantiles


def series(rng, count):
    """Smooth, heavy-tailed, stepped, constant, partly missing, missing, and partly infinite."""
    normal = rng.normal(size=(7, count))
    normal[1], normal[2], normal[3] = np.exp(4 * normal[1]), normal[2].round(), 2.5
    normal[4, normal[4] > 0.3], normal[5], normal[6, normal[6] > 1] = np.nan, np.nan, np.inf
    return normal


@pytest.mark.parametrize("levels", [[0.5], [0.05, 0.25, 0.5, 0.75, 0.95], [0, 0.5, 0.501, 1], np.linspace(0, 1, 101)])
@pytest.mark.parametrize("count", [3, 1024, 1027])
def test_tiles_are_counted_as_sorted_values_are(levels, count):
    rng = np.random.default_rng(0)
    first = series(rng, 2000)
    edges = quantiles.edges_from(np.sort(first), levels)
    tiles = [first[:, :count], series(rng, count)]  # the first has values that equal edges
    wanted, counts = quantiles.count_sorted(np.sort(np.hstack(tiles)), edges), quantiles.Counts.blank(edges)
    for tile in tiles:
        quantiles.count_into(counts, tile, edges, len(levels))
    np.testing.assert_array_equal(counts.between, wanted.between)
    np.testing.assert_array_equal(counts.equal, wanted.equal)
    np.testing.assert_allclose(counts.totals, wanted.totals, rtol=1e-12)
