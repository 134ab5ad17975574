"""Models with loops, as whole processes. With another `define` as the argument, side by side with that one."""

import resource
import sys
import tempfile
import time
from pathlib import Path

from measure import DEFINE, finish, seconds, show

SIZE = 50
NOISE = 1.1  # two timings of the same program differ by up to this factor
FEWEST_TURNS, SECONDS_OF_TURNS = 3, 10  # a quick command gets more turns, since a hiccup is a larger part of it
# Each model's scenario, and an input of it with a range to draw from.
SHIPPED = {
    "baseline": "TCRE = { uniform = [0.0004, 0.0005] }",
    "simple/baseline": "g_Y = { uniform = [0.02, 0.03] }",
    "matter/baseline": "g_Y = { uniform = [0.02, 0.03] }",
    "matter-2020/baseline": "g_Y = { uniform = [0.02, 0.03] }",
    "pc/baseline": "g = { uniform = [19, 21] }",
    "3io-pc/baseline": "g = { uniform = [19, 21] }",
    "eco-3io-pc/baseline": "g = { uniform = [19, 21] }",
}


def write_ring(folder, closed):
    """Each equation reads the next, and the last reads the first: this year's value if closed, else last year's."""
    (folder / "ring").mkdir(parents=True)
    (folder / "ring/model.toml").write_text("base_year = 0\nend = 79\n")
    following = [*(f"x{n}" for n in range(1, SIZE)), "x0" if closed else "x0[-1]"]
    entries = {
        f"x{n}": f'equation = "0.2 * x{n}[-1] + 0.3 * {other}^0.9 + a * (1 + 0.01 * year)", value = 1'
        for n, other in enumerate(following)
    } | {"a": "value = 1"}
    lines = [f'{name} = {{ {entry}, unit = "-", description = "{name}" }}\n' for name, entry in entries.items()]
    (folder / "ring/equations.toml").write_text("".join(lines))
    (folder / "ring.toml").write_text('model = "ring"\n[uncertainty]\na = { uniform = [0.9, 1.1] }\n')
    return ["ensemble", folder / "ring.toml", "-n", 500, "--jobs", 1, "--vars", "x0"]


def cpu_seconds(command):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    seconds(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def compare(what, arguments, at_least):
    """The least processor time of each program. They take turns, so a change in the machine's speed falls on both."""
    turns, end = [], time.monotonic() + SECONDS_OF_TURNS
    while len(turns) < FEWEST_TURNS or time.monotonic() < end:
        turns.append([cpu_seconds([program, *arguments]) for program in (DEFINE, *sys.argv[1:2])])
    own, *other = map(min, zip(*turns))
    show(what, own, "s")
    if other:
        show(f"  its speed over the other's, which took {other[0]:.2f} s", other[0] / own, "times", at_least=at_least)
    return own


with tempfile.TemporaryDirectory() as scratch:
    looped = compare(f"500 members of a loop of {SIZE} equations", write_ring(Path(scratch, "loop"), True), 1 / NOISE)
    opened = compare("The same with one link lagged", write_ring(Path(scratch, "open"), False), None)
    show("The loop's time over that", looped / opened, "times")
    for name, spread in SHIPPED.items():
        uncertain = Path(scratch, "uncertain.toml")
        uncertain.write_text(f'extends = "{name}"\n[uncertainty]\n{spread}\n')
        compare(f"One run of {name}", ["run", name], 1 / NOISE)
        compare(f"2,000 members of {name}", ["ensemble", uncertain, "-n", 2000, "--jobs", 1], 1 / NOISE)
finish()
