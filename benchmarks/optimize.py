"""The cheapest mix of three levers under 2 °C, for certain and with a probability, as whole processes."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from measure import DEFINE, finish, show

# Each lever's target, the kind of its shock, and its range.
LEVERS = {
    "tax": ("carbon_tax", "value", "50:1000"),
    "invest": ("gov_IG", "scale", "1:8"),
    "qe": ("s_G", "value", "0.09:0.9"),
}
COST = "(tax / 500)^2 + (invest / 8)^2 + qe^2"
LIKELY = "prob(TEMP@2100 < 2) >= 0.66"


def timed(folder, *arguments):
    """The command's JSON, and its seconds."""
    start = time.perf_counter()
    done = subprocess.run([DEFINE, *arguments, "--format", "json"], cwd=folder, check=True, capture_output=True)
    return json.loads(done.stdout), time.perf_counter() - start


def optimize(folder, scenario, *options, widened=""):
    ranges = [f"--vary={name}={bounds}{widened * (name != 'qe')}" for name, (_, _, bounds) in LEVERS.items()]
    found, seconds = timed(folder, "optimize", scenario, *ranges, "--minimize", COST, *options)
    settings = ", ".join(f"{name} = {value:.4g}" for name, value in found["settings"].items())
    print(f"{found['objectives'][0]['value']:.5f} at {settings}, in {found['runs']:,} runs")
    return found["objectives"][0]["value"], seconds


with tempfile.TemporaryDirectory() as folder:
    shocks = (
        f'[[shock]]\nid = "{name}"\ntarget = "{target}"\nfrom = 2027\n{kind} = 0.5\n'
        for name, (target, kind, _) in LEVERS.items()
    )
    Path(folder, "mix.toml").write_text('extends = "parameter_uncertainty"\n' + "".join(shocks))

    cost, seconds = optimize(folder, "mix.toml", "--subject-to", "TEMP@2100 <= 2")
    show("optimize, three levers", seconds, "s", at_most=5)
    show("  its distance from the known cost, 0.55429", 1e6 * abs(cost - 0.55429), "ppm", at_most=5)

    for what, test, widened in ("with an equality", "TEMP@2100 == 2", ""), ("on wide ranges", "TEMP@2100 <= 2", "e6"):
        cost, seconds = optimize(folder, "mix.toml", "--subject-to", test, widened=widened)
        show(f"the same {what}", seconds, "s")
        show("  its distance from the known cost", 1e6 * abs(cost - 0.55429), "ppm", at_most=5)

    cost, seconds = optimize(folder, "mix.toml", "--subject-to", LIKELY, "-o", "likely.toml")
    show("optimize, with a probability", seconds, "s", at_most=90)
    show("  its cost", cost, "", at_most=0.61)
    options = ["-n", "200000", "--seed", "1", "--vars", "TEMP", "--prob", "TEMP@2100 < 2"]
    ensemble, _ = timed(folder, "ensemble", "likely.toml", *options)
    show("  its probability on another seed", 100 * ensemble["probabilities"][0]["probability"], "%", at_least=66)

    show("the same on top of history_2025", optimize(folder, "cheapest_mix", "--subject-to", LIKELY)[1], "s")
    show("a front of cost against warming", optimize(folder, "mix.toml", "--minimize", "TEMP@2100")[1], "s")
finish()
