"""A million recalibrated DEFINE 1.1 runs on two cores, against a loop of single runs."""

import statistics
import time

from measure import DEFINE, finish, seconds_and_megabytes, show

import define_cli
from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.engine.run.single import simulate

SINGLES = 500

scenario = define_cli.run("parameter_uncertainty").scenario
draws = draws_for(scenario, None, 0).inputs(range(SINGLES))
start = time.perf_counter()
for n in range(SINGLES):
    # The fastest loop there is: compiled once, with no check and no result object.
    simulate(scenario.program, {name: float(values[n]) for name, values in draws.items()}, scenario.end)
looped = SINGLES / (time.perf_counter() - start)
show("A loop of single runs", looped, "runs/s")

command = [DEFINE, "ensemble", "parameter_uncertainty", "--jobs", 2, "--prob", "TEMP@2100 < 3", "-n"]


def measured(members):
    """The median time, and the highest peak: the workers' own peaks coincide only now and then."""
    times, peaks = zip(*(seconds_and_megabytes([*command, members]) for _ in range(3)))
    print(f"{members:,} members took {min(times):.1f} to {max(times):.1f} s")
    return statistics.median(times), max(peaks)


(small, small_memory), (large, large_memory) = measured(100_000), measured(1_000_000)
show("100,000 members", small, "s")
show("1,000,000 members", large, "s", at_most=60)
show("Throughput", 1e6 / large, "runs/s")
show("Throughput over that of the loop", 1e6 / large / looped, "times", at_least=80)
show("Memory of all processes, 100,000 members", small_memory, "MB")
show("Memory of all processes, 1,000,000 members", large_memory, "MB", at_most=1500)
show("Their ratio", large_memory / small_memory, "times", at_most=1.1)
finish()
