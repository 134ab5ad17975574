"""One DEFINE 1.1 run, in process and as a command, one with steers, and the check of every shipped scenario."""

import statistics
import sys
import timeit

from measure import DEFINE, finish, median_seconds, seconds, seconds_and_megabytes, show

import define_cli
from define_cli.engine.compile.plan import shared_loop
from define_cli.engine.compile.program import year_system

scenario = define_cli.run("carbon_tax").scenario
times = timeit.repeat(lambda: define_cli.run(scenario).consistent, number=1, repeat=200)
show("One run with its checks, once compiled", 1000 * statistics.median(times), "ms", at_most=15)


def run_seconds(source):
    """A scenario that is given by name is read and compiled anew."""
    if isinstance(source, str):
        year_system.cache_clear()
        shared_loop.cache_clear()
    return timeit.timeit(lambda: define_cli.run(source), number=1)


names = "baseline", "history_2025"
for how, sources in ("read and compiled", names), ("once compiled", [define_cli.run(name).scenario for name in names]):
    # Taken in turns, so that a change in the machine's speed falls on both.
    turns = [list(map(run_seconds, sources)) for _ in range(40)]
    plain, steered = map(statistics.median, zip(*turns))
    show(f"history_2025 in process, {how}", 1000 * steered, "ms")
    show("Its time over that of baseline", steered / plain, "times", at_most=3)

run = [DEFINE, "run", "carbon_tax"]
imports = [sys.executable, "-c", "import click, rich, numpy, pyarrow.parquet"]
seconds(run)  # writes Python's bytecode files
pairs = [(seconds(run), seconds(imports)) for _ in range(40)]
whole, bare = (statistics.median(side) for side in zip(*pairs))
show("define run carbon_tax", 1000 * whole, "ms")
show("Importing click, rich, numpy and pyarrow.parquet", 1000 * bare, "ms")
show("Their ratio", whole / bare, "times", at_most=1.6)
show("Memory of define run", max(seconds_and_megabytes(run)[1] for _ in range(10)), "MB", at_most=200)
show("define --help", 1000 * median_seconds([DEFINE, "--help"]), "ms")
small = [one["name"] for one in define_cli.catalog()["scenarios"] if one["model"] != "two-area"]
show(
    "define check-consistency, without two-area", median_seconds([DEFINE, "check-consistency", *small]), "s", at_most=3
)
show("define check-consistency", median_seconds([DEFINE, "check-consistency"]), "s")
finish()
