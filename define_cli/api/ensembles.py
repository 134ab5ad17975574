"""The Python calls for runs on random draws."""

from collections.abc import Sequence
from typing import Unpack

from define_cli.analysis.ensemble.request import QUANTILES, EnsembleRequest
from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.analysis.ensemble.summary import load_to_draw, run_ensemble
from define_cli.api import arguments
from define_cli.api.options import BatchOptions, ScenarioOptions, takes
from define_cli.result.loading import Source
from define_cli.result.result import Result, run_scenario
from define_cli.result.studies.ensemble import Ensemble
from define_cli.scenario.sources import Name


@takes(BatchOptions)
def ensemble(
    scenario: Source,
    n: int = 1000,
    *,
    seed: int = 0,
    vs: Source | None = None,
    prob: Sequence[str] = (),
    of: Sequence[str] = (),
    variables: Sequence[str] | None = None,
    quantiles: Sequence[float] = QUANTILES,
    members: Name | None = None,
    keep: Sequence[str] = (),
    **options: Unpack[BatchOptions],
) -> Ensemble:
    """Runs a scenario many times on random draws, and gives yearly quantiles and probabilities.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A scenario with `[uncertainty]`, `[[draws]]` or `[[noise]]`. Each member is calibrated and steered anew.
    n : int
        The number of members.
    seed : int
        Fixes the draws.
    vs : str, path, dict or Result, optional
        A base that runs on the same draws. The result then also has the quantiles of the scenario minus the base.
    prob : str or list of str
        Tests whose probabilities are wanted, such as "TEMP@2100 < 2" or "max(ur@2027:2100) < 0.1", in the model's own
        units: 10% is 0.1.
    of : str or list of str, optional
        Outcomes, such as ``"sum(BAILOUT@2035:2045)"``, whose mean, quantiles and expected shortfalls are wanted.
    variables : list of str, optional
        Names, patterns such as "LC_*", or formulas such as "BAILOUT / Y". The default is the key indicators.
    quantiles : list of float
        The levels, from 0 to 1.
    members : str or path, optional
        A Parquet file to write, with a row for each member: its draws, whether it failed, and `keep`.
    keep : list of str
        For `members`: variables (in all years), or values such as "TEMP@2100" and "sum(EMIS@2027:2100)". The default
        is `variables` in the last year.

    Returns
    -------
    Ensemble
        The quantiles in `frame`, and the answers to `prob` in `probabilities`.

    Raises
    ------
    InputError
        If a scenario or an argument is wrong, or nothing is uncertain.
    BreakdownError
        If every member breaks down.

    Warns
    -----
    DefineWarning
        If some members break down, lose their meaning or fail their accounts.

    Examples
    --------
    >>> import define_cli
    >>> spread = define_cli.ensemble("parameter_uncertainty", 500, prob="TEMP@2100 < 3")
    >>> round(spread.probabilities[0]["probability"], 1)
    0.2
    """
    request = EnsembleRequest(
        names=arguments.texts(variables, "variables"),
        quantiles=[arguments.number(level, "quantiles") for level in arguments.several(quantiles)],
        tests=arguments.texts(prob, "prob"),
        members_file=None if members is None or members == "" else arguments.path(members, "members"),
        keep=arguments.texts(keep, "keep"),
        outcomes=arguments.texts(of, "of"),
    )
    n, seed = arguments.whole(n, "n"), arguments.whole(seed, "seed")
    loaded, base = load_to_draw(scenario, vs, arguments.overrides(options), n, seed)
    with arguments.execution(options) as execution:
        return run_ensemble(loaded, base, n, seed, request, execution)


@takes(ScenarioOptions)
def member(
    scenario: Source, number: int, *, seed: int = 0, vs: Source | None = None, **options: Unpack[ScenarioOptions]
) -> Result:
    """Runs one member of an ensemble alone, with every variable and every check.

    Parameters
    ----------
    scenario : str, path, dict or Result
        The ensemble's scenario.
    number : int
        The member's number, from 0, as warnings and the file of members give it.
    seed, vs, inputs, start, end
        As they were given to `ensemble`. What the base `vs` is uncertain about is drawn too.

    Returns
    -------
    Result
        The member's run. While it stays in its ranges, it agrees with the ensemble to 1e-9.

    Raises
    ------
    InputError
        If a scenario or an argument is wrong, or nothing is uncertain.
    BreakdownError
        If the member breaks down.

    Examples
    --------
    >>> import define_cli
    >>> run = define_cli.member("parameter_uncertainty", 7)
    >>> 0.00035 <= run.parameters["TCRE"] <= 0.00053
    True
    """
    seed = arguments.whole(seed, "seed")
    loaded, base = load_to_draw(scenario, vs, arguments.overrides(options), None, seed)
    draws = draws_for(loaded, base, seed).of(loaded)
    return run_scenario(draws.member(loaded, arguments.whole(number, "number")))
