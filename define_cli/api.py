"""One Python call for each command.

Wherever a run or scenario is asked for, it may be a shipped name, a path, a dict with a scenario's keys, or a result.
"""

from collections.abc import Mapping, Sequence

from define_cli.analysis.consistency import Verdict, verify
from define_cli.analysis.difference import Difference
from define_cli.engine.accounts import TOLERANCE
from define_cli.result.loading import Source, load_pair, load_result, load_run, load_scenario
from define_cli.result.result import Result, run_scenario
from define_cli.result.run import Run
from define_cli.scenario.sources import Name


def run(scenario: Source = "baseline", *, inputs: Mapping[str, float] | None = None, end: int | None = None) -> Result:
    """Runs a scenario. `inputs` are further [calibration] entries. No file is written until `.save(path)`."""
    return run_scenario(load_scenario(scenario, inputs, end))


def read(path: Name) -> Run:
    """Reads a result file, or a CSV file from `export` or from the DEFINE authors' program."""
    return load_run(path)


def check(run: Source, *, tolerance: float = TOLERANCE) -> Verdict:
    """Checks a run's accounts, and a result file's equations too. See `.consistent` and `.failures()`."""
    return verify(load_result(run), tolerance)


def diff(
    base: Source,
    other: Source,
    *,
    variables: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
    rtol: float = TOLERANCE,
) -> Difference:
    """Compares two runs. `.frame` is other minus base; `.equal` is what `define diff --check` tests."""
    return Difference(*load_pair(base, other), variables, years, rtol)
