"""FaIR's climate beside DEFINE 1.1's own, as whole processes on two cores, and the README's search."""

import re
import shlex
import statistics
from pathlib import Path

from measure import DEFINE, finish, seconds, show


def in_turns(turns, *commands):
    """Each command's median time. They take turns, so that a slow minute hits them all."""
    times = [[seconds([DEFINE, *command]) for command in commands] for _ in range(turns + 1)]
    return map(statistics.median, zip(*times[1:]))  # the first turn fills the caches


def compare(title, turns, own, fair, at_most):
    own, fair = in_turns(turns, own, fair)
    show(title, fair, "s")
    show(f"  over DEFINE 1.1's {own:.2f} s", fair / own, "times", at_most=at_most)


many = "--jobs", 2, "-n", 100_000
for own, fair in ("baseline", "ar6_climate"), ("cheapest_mix", "two_degrees"):
    compare(f"define run {fair}", 15, ["run", own], ["run", fair], at_most=1.3)
for own, fair in ("parameter_uncertainty", "ar6_climate"), ("cheapest_mix", "two_degrees"):
    compare(f"100,000 members of {fair}", 3, ["ensemble", own, *many], ["ensemble", fair, *many], at_most=1.5)

readme = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8").replace("\\\n", "")
search = shlex.split(re.search(r"^define (optimize .*)", readme, re.M)[1])
show("The README's define optimize", seconds([DEFINE, *search, "--jobs", 2]), "s", at_most=60)
finish()
