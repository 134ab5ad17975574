"""One DEFINE 1.1 run, in process and as a command, one with steers, and the check of every shipped scenario."""

import statistics
import sys
import timeit
from functools import partial

from measure import DEFINE, finish, median_seconds, seconds, seconds_and_megabytes, show

import define_cli

scenario = define_cli.run("carbon_tax").scenario
times = timeit.repeat(lambda: define_cli.run(scenario).consistent, number=1, repeat=200)
show("One run with its checks, once compiled", 1000 * statistics.median(times), "ms", at_most=15)


def in_turns(first, second):
    """The median time of a run of each, taken in turns so that a change in the machine's speed falls on both."""
    turns = [[timeit.timeit(partial(define_cli.run, one), number=1) for one in (first, second)] for _ in range(40)]
    return [statistics.median(side) for side in zip(*turns)]


names = "baseline", "history_2025"
for how, sources in ("read and compiled", names), ("once compiled", [define_cli.run(name).scenario for name in names]):
    plain, steered = in_turns(*sources)
    show(f"history_2025 in process, {how}", 1000 * steered, "ms")
    show("Its time over that of baseline", steered / plain, "times", at_most=3)

run = [DEFINE, "run", "carbon_tax"]
imports = [sys.executable, "-c", "import click, rich, numpy, pyarrow.parquet"]
seconds(run)  # writes Python's bytecode files
# Taken in turns, so that a change in the machine's speed falls on both.
pairs = [(seconds(run), seconds(imports)) for _ in range(40)]
whole, bare = (statistics.median(side) for side in zip(*pairs))
show("define run carbon_tax", 1000 * whole, "ms")
show("Importing click, rich, numpy and pyarrow.parquet", 1000 * bare, "ms")
show("Their ratio", whole / bare, "times", at_most=1.6)
show("Memory of define run", max(seconds_and_megabytes(run)[1] for _ in range(10)), "MB", at_most=200)
show("define --help", 1000 * median_seconds([DEFINE, "--help"]), "ms")
show("define check-consistency", median_seconds([DEFINE, "check-consistency"]), "s", at_most=3)
finish()
