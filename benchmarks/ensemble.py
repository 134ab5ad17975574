"""Ensembles of DEFINE 1.1 on two cores, as whole processes, and what a member's time goes into.

usage: python benchmarks/ensemble.py [OTHER]

OTHER is the `define` program of another installation, such as the last release's. It runs side by side with this one.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import DEFINE, finish, seconds, seconds_and_megabytes, show

from define_cli.analysis.ensemble import quantiles
from define_cli.analysis.ensemble.request import EnsembleRequest, plan_ensemble
from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.result.loading import load_scenario

SCENARIO = "parameter_uncertainty"
OTHER = sys.argv[1] if len(sys.argv) > 1 else None


def command(members, program=DEFINE, scenario=SCENARIO):
    return [program, "ensemble", scenario, "--jobs", 2, "-n", members]


def in_turns(*commands):
    """Each command's median time and highest peak of memory. They take turns, so that a slow minute hits them all."""
    turns = [[seconds_and_megabytes(one) for one in commands] for _ in range(3)]
    return [(statistics.median(t for t, _ in runs), max(peak for _, peak in runs)) for runs in zip(*turns)]


def show_large(title, measured, at_most=1000):
    show(title, measured[0], "s")
    show("  memory of all its processes", measured[1], "MB", at_most=at_most)


def whole_processes():
    programs = [DEFINE, OTHER] if OTHER else [DEFINE]
    turns = [[seconds(command(1000, program)) for program in programs] for _ in range(31)]
    small = [statistics.median(times) for times in zip(*turns)]
    show("1,000 members", small[0], "s")
    if OTHER:
        show(f"  over the other program's {small[1]:.2f} s", small[0] / small[1], "times", at_most=1)

    with tempfile.TemporaryDirectory() as folder:
        steered = Path(folder, "steered.toml")
        steered.write_text(f'extends = ["history_2025", "{SCENARIO}"]', encoding="utf-8")
        millions = [command(1_000_000, program) for program in programs]
        medium, on_history, million, *other = in_turns(command(100_000), command(1_000_000, DEFINE, steered), *millions)
    show_large("100,000 members", medium)
    on_numpy = seconds(["env", "DEFINE_BACKEND=numpy", *command(100_000)])
    show(f"  its speed over NumPy's, which took {on_numpy:.2f} s", on_numpy / medium[0], "times")
    show_large("1,000,000 members", million)
    show("  throughput", 1e6 / million[0], "runs/s")
    if other:
        show_large("1,000,000 members in the other program", other[0], at_most=None)
        show("  over this program's time", other[0][0] / million[0], "times", at_least=1.25)
    show_large("1,000,000 members on top of history_2025", on_history)
    show("  over the time without", on_history[0] / million[0], "times", at_most=3)


def stages():
    """Each stage of a worker's task, on one core, at its fastest of several times."""
    scenario = load_scenario(SCENARIO)
    plan = plan_ensemble([scenario], draws_for(scenario, None, 0), 1_000_000, EnsembleRequest())
    [job], members = plan.jobs, range(plan.chunk)
    first = np.empty((plan.series, plan.chunk))
    job.run(plan.readings[0].draws.inputs(members), first)
    edges = quantiles.edges_from(np.sort(first), plan.quantiles)
    counts = quantiles.Counts.blank(edges)
    members = range(plan.chunk, 2 * plan.chunk)  # many values of the first members equal an edge

    def one_chunk():
        start = time.thread_time()
        inputs = plan.readings[0].draws.inputs(members)
        drawn = time.thread_time()
        run = job.start(inputs, plan.chunk)
        calibrated, counting = time.thread_time(), 0.0
        for _, values in run.tiles(run.tile_size):
            before = time.thread_time()
            quantiles.count_into(counts, values, edges, len(plan.quantiles))
            counting += time.thread_time() - before
        return drawn - start, calibrated - drawn, time.thread_time() - calibrated - counting, counting

    titles = "drawing its inputs", "deriving its base year", "its years and checks", "counting its values"
    for title, times in zip(titles, zip(*(one_chunk() for _ in range(10)))):
        show(f"A member's time for {title}", 1e6 * min(times) / plan.chunk, "µs")


stages()
whole_processes()
finish()
