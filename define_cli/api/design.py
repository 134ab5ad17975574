"""The Python calls for choosing a policy's settings."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from define_cli.analysis.attribution import Attribution, attribute_mix
from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.design.sweep import run_sweep
from define_cli.api.arguments import texts
from define_cli.result.loading import Source, load_part, load_scenario
from define_cli.result.sweep import Sweep

if TYPE_CHECKING:
    from define_cli.analysis.design.goal import Solution
    from define_cli.analysis.design.sensitivity import Sensitivity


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
    return run_sweep(load_scenario(scenario), vary, texts(of, "of"), Execution(jobs, scheduler))


def solve(scenario: Source, vary: str, between: tuple[float, float], goal: str) -> "Solution":
    """Finds the value of a free input or shock id that meets a goal such as "TEMP@2100=2". See `.status`, `.value`."""
    from define_cli.analysis.design.goal import solve_goal

    return solve_goal(load_scenario(scenario), vary, *between, goal)


def attribute(base: Source, mix: Source, of: Sequence[str] = ()) -> Attribution:
    """Shares out a mix's effect among the scenarios that it extends. `.frame` has the Shapley shares."""
    return attribute_mix(load_part(base), load_part(mix), texts(of, "of"))
