"""Ensembles of a seeded family of loops: sparse and dense, linear and not, with weak links and strong ones.

usage: python benchmarks/random_loops.py [OTHER] [--seed N]

OTHER is the `define` program of another installation. It is stopped once it has taken ten times as long as this one,
and at least five seconds, which is all that the target asks. Times are processor times of whole processes on one core.
"""

import argparse
import math
import random
import resource
import subprocess
import tempfile
from pathlib import Path

from measure import DEFINE, finish, show

MEMBERS, YEARS, SPEED_UP, QUICK_SECONDS = 2000, 80, 10, 5
LINEAR = ["{}"]
SMOOTH = ["{}", "abs({})^0.9", "log(1 + {}^2)", "sqrt(1 + {}^2)", "exp(-{} / 4)"]
KINKED = ["{}", "max({}, 1.5)", "min({}, 2.5)", "abs({} - 2)"]
# Equations, the unknowns that each reads, the forms in which it reads them, and the sum of its weights' sizes.
FAMILY = [
    (12, 12, LINEAR, 0.6),
    (12, 12, SMOOTH, 0.6),
    (30, 2, SMOOTH, 0.6),
    (30, 6, LINEAR, 2.0),
    (30, 30, KINKED, 0.8),
    (60, 3, LINEAR, 0.8),
    (60, 4, SMOOTH, 0.8),
    (60, 60, LINEAR, 0.6),
    (60, 60, SMOOTH, 0.6),
    (200, 3, SMOOTH, 0.6),
]


def write_loop(folder, rng, size, links, forms, strength):
    """The slopes differ between members, and the run starts away from the loop's solution."""
    (folder / "loop").mkdir(parents=True)
    (folder / "loop/model.toml").write_text(f"base_year = 0\nend = {YEARS}\n")
    lines = ["a = 1.0", "g = 2.0"]
    for n in range(size):
        read = {(n + 1) % size, *rng.sample(range(size), links - 1)}
        weights = [rng.uniform(-0.5, 1) for _ in read]
        scale = strength / sum(map(abs, weights))
        terms = [f"{w * scale:.4f} * {rng.choice(forms).format(f'x{j}')}" for w, j in zip(weights, sorted(read))]
        equation = f"g * (1 + 0.01 * year) + 0.05 * x{n}[-1] + a * ({' + '.join(terms)})"
        lines.append(f'x{n} = {{ equation = "{equation}", value = 1 }}')
    (folder / "loop/equations.toml").write_text("\n".join(lines))
    (folder / "loop.toml").write_text('model = "loop"\n[uncertainty]\na = { uniform = [0.9, 1.1] }\n')
    return ["ensemble", folder / "loop.toml", "-n", MEMBERS, "--jobs", 1, "--vars", "x0"]


def cpu_seconds(command, limit=None):
    """The time that a command takes, or the limit, at which it is stopped."""

    def set_limit():
        resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(limit), math.ceil(limit)))

    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), capture_output=True, check=not limit, preexec_fn=limit and set_limit)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("other", nargs="?")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng = random.Random(options.seed)
    for size, links, forms, strength in FAMILY:
        with tempfile.TemporaryDirectory() as scratch:
            arguments = write_loop(Path(scratch), rng, size, links, forms, strength)
            own = cpu_seconds([DEFINE, *arguments])
            kind = "linear" if forms is LINEAR else "smooth" if forms is SMOOTH else "kinked"
            show(f"{size} {kind} equations, each with {links} links", own, "s")
            if options.other:
                limit = max(SPEED_UP * own, QUICK_SECONDS) + 0.5
                other = cpu_seconds([options.other, *arguments], limit)
                took = f"{'was stopped at' if other >= limit else 'took'} {other:.1f} s"
                target = SPEED_UP if other > QUICK_SECONDS else None
                show(f"  its speed over the other's, which {took}", other / own, "times", at_least=target)
    finish()


if __name__ == "__main__":
    main()
