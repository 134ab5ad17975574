"""One Python call for each command.

Wherever a run or scenario is asked for, it may be a shipped name, a path, a dict with a scenario's keys, or a result.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from define_cli.analysis.attribution import Attribution, attribute_mix
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.consistency import Verdict, verify
from define_cli.analysis.design.sweep import run_sweep
from define_cli.analysis.difference import Difference
from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.analysis.ensemble.summary import QUANTILES, EnsembleRequest, run_ensemble
from define_cli.analysis.explain.explanation import Explanation, explain_value
from define_cli.analysis.glossary import look_up, shipped
from define_cli.analysis.query import read_test, require
from define_cli.analysis.tabulation import Tabulation
from define_cli.engine.checks.accounts import TOLERANCE
from define_cli.result.ensemble import Ensemble
from define_cli.result.formats.export import export as export
from define_cli.result.loading import Source, load_any, load_pair, load_part, load_result, load_scenario, only
from define_cli.result.result import Result, run_scenario
from define_cli.result.run import Run
from define_cli.result.sweep import Sweep
from define_cli.scenario.sources import Name
from define_cli.scenario.template import template
from define_cli.views.plots.plot import plot as plot
from define_cli.views.web.report import report as report

if TYPE_CHECKING:
    from define_cli.analysis.design.goal import Solution
    from define_cli.analysis.design.sensitivity import Sensitivity


def run(scenario: Source = "baseline", *, inputs: Mapping[str, float] | None = None, end: int | None = None) -> Result:
    """Runs a scenario. `inputs` are further [calibration] entries. No file is written until `.save(path)`."""
    return run_scenario(load_scenario(scenario, inputs, end))


def read(path: Name) -> Run | Ensemble | Sweep:
    """Reads a result, ensemble or sweep file, or a CSV file from `export` or from the DEFINE authors' program."""
    found = load_any(path)
    return only(found) if isinstance(found, list) else found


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
    return Difference(*load_pair(base, other), _texts(variables), years, rtol)


def holds(run: Source, test: str) -> bool:
    """Whether a test such as "TEMP@2100 < 2" is met, as `define run --require` asks."""
    result = load_result(run)
    return require(read_test(test, result.scenario, "the test"), result).met


def ensemble(
    scenario: Source,
    n: int = 1000,
    *,
    seed: int = 0,
    vs: Source | None = None,
    prob: Sequence[str] = (),
    variables: Sequence[str] | None = None,
    quantiles: Sequence[float] = QUANTILES,
    members: Name | None = None,
    keep: Sequence[str] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Ensemble:
    """Runs `n` members. `.frame` has the yearly quantiles; `members` names a file for each one's draws and `keep`."""
    request = EnsembleRequest(
        _texts(variables), quantiles, _texts(prob), Path(members) if members else None, _texts(keep)
    )
    base = None if vs is None else load_scenario(vs)
    return run_ensemble(load_scenario(scenario), base, int(n), seed, request, Execution(jobs, scheduler))


def member(scenario: Source, number: int, *, seed: int = 0, vs: Source | None = None) -> Result:
    """Runs one member of an ensemble alone."""
    loaded = load_scenario(scenario)
    return run_scenario(draws_for(loaded, None if vs is None else load_scenario(vs), seed).member(loaded, number))


def sensitivity(
    scenario: Source, of: str, n: int = 4096, *, seed: int = 0, jobs: int | None = None, scheduler: str | None = None
) -> "Sensitivity":
    """Sobol' indices of an outcome such as "TEMP@2100". See `.frame`."""
    from define_cli.analysis.design.sensitivity import sobol_indices

    return sobol_indices(load_scenario(scenario), of, n, seed, Execution(jobs, scheduler))


def sweep(
    scenario: Source,
    vary: Mapping[str, tuple[float, float, int]],
    of: Sequence[str] = (),
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Runs a grid. `vary` gives each free input or shock id its start, stop and count. See `.frame`."""
    return run_sweep(load_scenario(scenario), vary, _texts(of), Execution(jobs, scheduler))


def solve(scenario: Source, vary: str, between: tuple[float, float], goal: str) -> "Solution":
    """Finds the value of a free input or shock id that meets a goal such as "TEMP@2100=2". See `.status`, `.value`."""
    from define_cli.analysis.design.goal import solve_goal

    return solve_goal(load_scenario(scenario), vary, *between, goal)


def attribute(base: Source, mix: Source, of: Sequence[str] = ()) -> Attribution:
    """Shares out a mix's effect among the scenarios that it extends. `.frame` has the Shapley shares."""
    return attribute_mix(load_part(base), load_part(mix), _texts(of))


def explain(run: Source, value: str, *, vs: Source | None = None) -> Explanation:
    """What went into a value such as "def@2050", and why it differs from that of `vs`. See `.to_dict()`."""
    if vs is None:
        return explain_value(load_result(run), value)
    first, second = map(load_result, load_pair(run, vs))
    return explain_value(first, value, second)


def matrix(run: Source, name: str | None = None, *, year: int | None = None) -> Tabulation:
    """An accounting matrix in one year. See `.frame`."""
    return Tabulation(load_result(run), name, year)


def describe(name: str | None = None, *, scenario: Source = "baseline") -> dict[str, Any]:
    """One name of the scenario's model in full, or under "matches" the names whose entries have those words."""
    return look_up(load_scenario(scenario), name)


def catalog() -> dict[str, list[dict[str, Any]]]:
    """The shipped models and scenarios."""
    return shipped()


def new(model: str | None = None) -> str:
    """The text of a commented scenario to start from."""
    return template(model)


def _texts(given: Sequence[str] | None) -> list[str]:
    """A lone text counts as a list of one, not of its letters."""
    return [given] if isinstance(given, str) else list(given or ())
