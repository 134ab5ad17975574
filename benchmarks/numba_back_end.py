"""A million DEFINE 1.1 runs with the generated step compiled by Numba, against the same on NumPy arrays.

Each back end runs half of the members in each of two processes. Draws, calibration, checks and quantiles are included.
"""

import math
import time
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
from measure import show

import define_cli
from define_cli.analysis import jobs
from define_cli.engine.accounts import TOLERANCE
from define_cli.engine.batch import Batch
from define_cli.engine.codegen import System
from define_cli.engine.operations import FLOATS

MEMBERS = 1_000_000
jit = numba.njit(error_model="numpy")


def comparison(test):
    test = jit(test)
    return jit(lambda a, b: math.nan if a != a or b != b else 1.0 * test(a, b))


def compiled(system, years):
    operations = {
        **FLOATS,
        **{name: jit(FLOATS[name]) for name in ("min", "max", "where")},
        "lt": comparison(lambda a, b: a < b),
        "gt": comparison(lambda a, b: a > b),
    }
    # Numba is slow on long tuples, so the step writes its outputs over the year before.
    body, _, returned = system.source.rpartition("return ")
    system.source = body + ";".join(f"l1[{n}]={name}" for n, name in enumerate(returned[1:-2].split(",")))
    space = system.bind(operations, float)
    for name in [name for name in space if name.startswith("path")]:
        space[name] = lookup(np.array([space[name](year) for year in years]), years[0])
    step = jit(space["step"])

    @jit
    def run(constants, starts, first, rows, sides, probes, low, high, out, broke, inconsistent, outside):
        for member in range(len(starts)):
            past = starts[member : member + 1]
            now = past[0]
            for n in range(len(rows)):
                step(first + n + 0.0, constants[member], past, 0, 0)
                if not math.isfinite(now.sum()):
                    broke[member] = first + n
                    break
                for k, place in enumerate(probes):
                    if now[place] < low[k] or now[place] > high[k]:
                        outside[k, member] = True
                for k in range(0, len(sides), 3):
                    left, right, scale = now[sides[k]], now[sides[k + 1]], now[sides[k + 2]]
                    inconsistent[member] |= abs(left - right) > TOLERANCE * max(abs(left), abs(right), abs(scale))
                for k in range(rows.shape[1]):
                    out[member, rows[n, k, 0]] = now[rows[n, k, 1]]

    return run


def lookup(values, first):
    return jit(lambda year: values[int(year) - first])


class NumbaBatch(Batch):
    """Enough for a model with one lag, no loop and no noise."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.plain = System(self.system.equations, [*dict.fromkeys([*self.system.outputs, *self.system.probed])])
        self.kernel = compiled(self.plain, self.years)

    def _step(self, base, watch, out, moving):
        def by_member(names):
            return np.stack([np.broadcast_to(base.get(name, 1.0), out.shape[1]) for name in names], axis=1)

        names, _, low, high = zip(*self._probes)
        outside = np.zeros((len(names), out.shape[1]), dtype=bool)
        rows = np.array([self._kept[year] for year in self.years[1:]])
        places = np.array([self.plain.outputs.index(name) for name in names])
        values = np.empty(out.shape[::-1])
        inputs = by_member(self.plain.constants), by_member(self.plain.outputs), self.years[1], rows
        checks = np.array(self._sides), places, np.array(low), np.array(high)
        self.kernel(*inputs, *checks, values, watch.broke, watch.inconsistent, outside)
        out[rows[..., 0].ravel()] = values.T[rows[..., 0].ravel()]
        for name, members in zip(names, outside):
            watch.outside[name] |= members


def half(back_end, seed):
    jobs.Batch = back_end
    ensemble = define_cli.ensemble("parameter_uncertainty", MEMBERS // 2, seed=seed, jobs=1)
    return ensemble.frame.to_numpy(), ensemble.to_dict()["troubles"]


def timed(back_end):
    start = time.perf_counter()
    with ProcessPoolExecutor(2) as pool:
        answer, _ = pool.map(half, [back_end] * 2, [0, 1])
    return time.perf_counter() - start, answer


if __name__ == "__main__":
    (on_arrays, expected), (with_numba, found) = timed(Batch), timed(NumbaBatch)
    # Ties can round apart, which moves an interpolated quantile a little.
    np.testing.assert_allclose(found[0], expected[0], rtol=1e-6, atol=1e-9)
    assert found[1] == expected[1]
    show("1,000,000 members on NumPy arrays", on_arrays, "s")
    show("The same with Numba, compilation included", with_numba, "s")
    show("Numba's gain, of which 3 would earn it a place", on_arrays / with_numba, "times")
