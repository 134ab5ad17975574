"""How time and memory grow with the work: each case at a large usual size, and at ten times that."""

import statistics
import tempfile
from pathlib import Path

import numpy as np
from measure import DEFINE, finish, median_seconds, seconds_and_megabytes, show


def scenario(folder, text):
    (folder / "case.toml").write_text(text)
    return [DEFINE, "run", "case.toml"]


def years(folder, size):
    return scenario(folder, f'model = "eco-3io-pc"\nend = {2021 + size}')


def shocks(folder, size):
    entries = (f'[[shock]]\ntarget = "carbon_tax"\nfrom = {2022 + n % 70}\nadd = 0.01\n' for n in range(size))
    return scenario(folder, "".join(entries))


def table_rows(folder, size):
    rows = [["name", *range(2022, 2101)], *([f"s{n}", *range(n, n + 79)] for n in range(size))]
    (folder / "paths.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    return scenario(folder, '[[shock]]\ntarget = "carbon_tax"\nfile = "paths.csv"\ncolumn = "s9"')


def equations(folder, size):
    entries = (
        f'[x{n}]\nequation = "0.5 * x{n}[-1] + 0.4 * {f"x{n - 1}" if n else 1}"\n'
        'value = 1\nunit = "u"\ndescription = "x"\n'
        for n in range(size)
    )
    (folder / "chain").mkdir(exist_ok=True)
    (folder / "chain/model.toml").write_text("base_year = 2021\nend = 2100")
    (folder / "chain/block.toml").write_text("".join(entries))
    return scenario(folder, 'model = "chain"')


def extended_files(folder, size):
    for n in range(size):
        parent = f"level{n - 1}.toml" if n else "baseline"
        (folder / f"level{n}.toml").write_text(f'extends = "{parent}"\n[[shock]]\ntarget = "carbon_tax"\nadd = 1')
    return scenario(folder, f'extends = "level{size - 1}.toml"')


def coefficients(folder, size):
    """The work of an input-output table is its cells, of which none is zero here."""
    count = round(size**0.5)
    names = [f"s{n}" for n in range(count)]
    cells = np.random.default_rng(0).uniform(0, 0.6 / count, (count, count))
    rows = [["product", *names], *([name, *map(str, row)] for name, row in zip(names, cells))]
    (folder / "a.csv").write_text("\n".join(map(",".join, rows)))
    values = (f"{name},2,{1 / count},{1 / count},0.4,0.02,5,0.1" for name in names)
    (folder / "values.csv").write_text("\n".join(["industry,pr,B_c,B_g,m_mat,z_dc,e_en,a_en", *values]))
    return scenario(folder, 'model = "eco-3io-pc"\n[industries]\ncoefficients = "a.csv"\nvalues = "values.csv"')


def sweep_points(folder, size):
    return [DEFINE, "sweep", "flat_carbon_tax", "--vary", f"tax=50:400:{size}", "--jobs", 1]


CASES = {years: 100, shocks: 200, table_rows: 3000, equations: 2000, extended_files: 4, coefficients: 3600}

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    show("An economy of 60 industries", median_seconds(coefficients(folder, 3600), folder), "s", at_most=5)
    for case, usual in {**CASES, sweep_points: 20_000}.items():
        costs = []
        for size in usual, 10 * usual:
            runs = [seconds_and_megabytes(case(folder, size), folder) for _ in range(3)]
            costs.append([statistics.median(side) for side in zip(*runs)])
            print(f"{size:,} {case.__name__.replace('_', ' ')}: {costs[-1][0]:.1f} s, {costs[-1][1]:.0f} MB")
        for what, small, large in zip(("time", "memory"), *costs):
            show(f"  Growth of {what}", large / small, "times", at_most=12)
finish()
