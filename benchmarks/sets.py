"""Large models: the two-area model, and input-output tables of a user's own.

usage: python benchmarks/sets.py [OTHER]. OTHER is another version's `define`, to compare with on 190 industries.
The tables are of three kinds, so that no one shape decides: dense, sparse, and with industries of very unequal size.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from browser import laboratory, milliseconds
from measure import DEFINE, finish, median_seconds, seconds, seconds_and_megabytes, show

# Behaviour, prices, the pace of technical change and a coefficient all differ, so members share no matrix.
UNCERTAIN = """extends = "two-area/lifetime"
[uncertainty]
alpha1_eu = { uniform = [0.8, 0.9] }
m1_eu = { uniform = [0.4, 0.8] }
delta_eu = { uniform = [0.25, 0.29] }
nu1_eu = { uniform = [0.0003, 0.0007] }
a0_eu_metals_eu_durables = { uniform = [0.03, 0.09] }
"""


def table(folder, count, kind):
    draws = np.random.default_rng(0)
    sizes = draws.lognormal(0, 2, count) if kind == "unequal" else np.ones(count)
    cells = draws.uniform(size=(count, count)) * sizes[:, None]
    if kind == "sparse":
        cells *= (draws.uniform(size=cells.shape) < 0.1) | np.eye(count, dtype=bool)
    cells *= draws.uniform(0.2, 0.45, count) / cells.sum(axis=0)
    names, shares = [f"s{n}" for n in range(count)], sizes / sizes.sum()
    rows = [["product", *names], *([name, *map(str, row)] for name, row in zip(names, cells))]
    (folder / "a.csv").write_text("\n".join(map(",".join, rows)))
    values = (f"{name},2,{share},{share},0.4,0.02,5,0.1" for name, share in zip(names, shares))
    (folder / "values.csv").write_text("\n".join(["industry,pr,B_c,B_g,m_mat,z_dc,e_en,a_en", *values]))
    (folder / "own.toml").write_text(
        'model = "eco-3io-pc"\n[industries]\ncoefficients = "a.csv"\nvalues = "values.csv"\n'
        "[uncertainty]\ntheta = { uniform = [0.18, 0.22] }\nmu = { uniform = [0.7, 0.9] }\n"
    )
    return "own.toml"


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    small, large = (median_seconds([DEFINE, "run", scenario]) for scenario in ("carbon_tax", "two-area/lifetime"))
    show("One run of two-area/lifetime", large, "s")
    show("  Over one of carbon_tax", large / small, "times", at_most=8)
    show("  Memory", seconds_and_megabytes([DEFINE, "run", "two-area/lifetime"])[1], "MB", at_most=400)

    (folder / "uncertain.toml").write_text(UNCERTAIN)
    time, memory = seconds_and_megabytes([DEFINE, "ensemble", "uncertain.toml", "-n", 1000, "--jobs", 2], folder)
    show("1,000 members of it, on two cores", time, "s", at_most=60)
    show("  Memory", memory, "MB", at_most=2000)

    with laboratory() as (page, lab):
        for lever in "consumption", "product_inputs":
            address = f"{lab}#scenario=two-area/lifetime"
            show(f"Slider to charts: {lever}", milliseconds(page, address, lever, 5), "ms", at_most=1000)

    for kind, count in ("dense", 20), ("sparse", 60), ("unequal", 190):
        own = seconds([DEFINE, "run", table(folder, 190, kind)], folder)
        show(f"One run of 190 industries, {kind}", own, "s")
        if sys.argv[1:] and kind == "dense":
            show("  Speed-up", seconds([sys.argv[1], "run", "own.toml"], folder) / own, "times", at_least=5)
        command = [DEFINE, "ensemble", table(folder, count, kind), "-n", 500, "--jobs", 1]
        show(f"500 members of {count} industries, {kind}, on one core", seconds(command, folder), "s")
finish()
