"""The Python calls for making, reading and checking single runs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from define_cli.analysis.consistency import Verdict, verify
from define_cli.analysis.query import read_test, require
from define_cli.api.arguments import overrides
from define_cli.engine.checks.accounts import TOLERANCE
from define_cli.result.ensemble import Ensemble
from define_cli.result.loading import Source, load_any, load_result, load_scenario, only
from define_cli.result.result import Result, run_scenario
from define_cli.result.run import Run
from define_cli.result.sweep import Sweep
from define_cli.scenario.sources import Name

if TYPE_CHECKING:
    pass


def run(scenario: Source = "baseline", *, inputs: Mapping[str, float] | None = None, end: int | None = None) -> Result:
    """Runs a scenario. `inputs` are further [calibration] entries. No file is written until `.save(path)`."""
    return run_scenario(load_scenario(scenario, overrides(inputs, None, end)))


def read(path: Name) -> Run | Ensemble | Sweep:
    """Reads a result, ensemble or sweep file, or a CSV file from `export` or from the DEFINE authors' program."""
    found = load_any(path)
    return only(found) if isinstance(found, list) else found


def check(run: Source, *, tolerance: float = TOLERANCE) -> Verdict:
    """Checks a run's accounts, and a result file's equations too. See `.consistent` and `.failures()`."""
    return verify(load_result(run), tolerance)


def holds(run: Source, test: str) -> bool:
    """Whether a test such as "TEMP@2100 < 2" is met, as `define run --require` asks."""
    result = load_result(run)
    return require(read_test(test, result.scenario, "the test"), result).met
