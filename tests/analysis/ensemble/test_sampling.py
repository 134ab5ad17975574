import pytest

from define_cli.analysis.ensemble.sampling import Draws
from define_cli.scenario.entries.uncertainty import Distribution, Noise


def test_a_seed_gives_the_draws_that_it_always_gave():
    """NumPy does not promise its streams across versions. If this fails, published ensembles no longer repeat."""
    pinned = {
        "a": (Distribution("uniform", (2.0, 5.0)), [3.5145033554260205, 2.433204010109325]),
        "b": (Distribution("normal", (2.0, 0.5)), [1.715423225592554, 2.023192249793663]),
        "c": (Distribution("lognormal", (2.0, 0.5)), [1.8037884640971555, 1.310239842203886]),
        "d": (Distribution("triangular", (1.0, 2.0, 5.0)), [2.00718583454423, 2.817753815705282]),
    }
    draws = Draws(7, {name: spread for name, (spread, _) in pinned.items()}, (Noise("a", 0.5, 0.1),), 3)
    inputs, [noise] = draws.inputs(range(1023, 1025)), draws.paths(range(1024, 1025))
    for name, (_, values) in pinned.items():
        assert inputs[name] == pytest.approx(values, rel=1e-14)
    assert noise[:, 0] == pytest.approx([-0.1161664231345158, -0.10567739366568107, 0.03065836935496692], rel=1e-14)
