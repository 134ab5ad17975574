"""The Python calls for runs on random draws."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from define_cli.analysis.batch.executors import Execution
from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.analysis.ensemble.summary import QUANTILES, EnsembleRequest, run_ensemble
from define_cli.api.arguments import texts
from define_cli.result.ensemble import Ensemble
from define_cli.result.loading import Source, load_scenario
from define_cli.result.result import Result, run_scenario
from define_cli.scenario.sources import Name

if TYPE_CHECKING:
    pass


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
        texts(variables, "variables"),
        quantiles,
        texts(prob, "prob"),
        Path(members) if members else None,
        texts(keep, "keep"),
    )
    base = None if vs is None else load_scenario(vs)
    return run_ensemble(load_scenario(scenario), base, int(n), seed, request, Execution(jobs, scheduler))


def member(scenario: Source, number: int, *, seed: int = 0, vs: Source | None = None) -> Result:
    """Runs one member of an ensemble alone."""
    loaded = load_scenario(scenario)
    return run_scenario(draws_for(loaded, None if vs is None else load_scenario(vs), seed).member(loaded, number))
