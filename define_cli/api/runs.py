"""The Python calls for making, reading and checking single runs."""

from typing import Unpack, cast

from define_cli.analysis.consistency import Verdict, verify
from define_cli.analysis.query import read_test, require
from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.errors import warn
from define_cli.result.loading import Source, load_result, load_scenario, only
from define_cli.result.result import Result, run_scenario
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble
from define_cli.result.studies.front import Front
from define_cli.result.studies.loading import load_any
from define_cli.result.studies.sweep import Sweep
from define_cli.scenario.sources import Name


@takes(ScenarioOptions)
def run(scenario: Source = "baseline", **options: Unpack[ScenarioOptions]) -> Result:
    """Runs a scenario. No file is written until the result's `save`.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A shipped scenario's name, a TOML file, a dict with a scenario's keys, or a result, whose scenario runs again.

    Returns
    -------
    Result
        Every variable by year, in `frame`.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong.
    BreakdownError
        If a value stops being a finite number, or a loop or a steer has no solution.

    Warns
    -----
    DefineWarning
        If the accounts fail, a value leaves its meaningful range, or a setting is probably a mistake.

    Examples
    --------
    >>> import define_cli
    >>> late = define_cli.run("policy_mix_2027", start=2032)
    >>> print(round(late.frame.loc[2100, "TEMP"], 2))
    2.12
    """
    return run_scenario(load_scenario(scenario, arguments.overrides(options)))


def read(path: Name) -> Run | Ensemble | Sweep | Front:
    """Reads what was saved.

    Parameters
    ----------
    path : str or path
        A Parquet file of a run, an ensemble, a sweep or a front; or a CSV file from `export` or the DEFINE authors'
        program.

    Returns
    -------
    Result, Ensemble, Sweep, Front or Run
        What was saved. A CSV file holds no scenario, so it gives a plain `Run`.

    Raises
    ------
    InputError
        If the file is missing, damaged, or of a newer format.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.run("pc/baseline").save("pc.parquet")
    >>> define_cli.read("pc.parquet").consistent
    True
    """
    return cast(Run | Ensemble | Sweep | Front, only(load_any(path)))


@takes(ScenarioOptions, warns=False)
def check(run: Source, *, tolerance: float | None = None, **options: Unpack[ScenarioOptions]) -> Verdict:
    """Checks a run's accounts. For a result file it computes every equation again too, which finds an edited value.

    Parameters
    ----------
    run : str, path, dict or Result
        A scenario, which is run, or a result.
    tolerance : float, optional
        The largest residual that passes, as a share of a matrix's largest entry in that year. The default is the
        model's own, which is 1e-9 for the shipped ones.

    Returns
    -------
    Verdict
        With `consistent`, and `failures()` in words. A failed check raises nothing.

    Raises
    ------
    InputError
        If the run or an argument is wrong, or a result lacks years or columns.
    BreakdownError
        If a scenario breaks down.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.check("history_2025").failures()
    []
    """
    tolerance = arguments.optional(arguments.number, tolerance, "tolerance")
    return verify(load_result(run, arguments.overrides(options)), tolerance)


@takes(ScenarioOptions)
def holds(run: Source, test: str, **options: Unpack[ScenarioOptions]) -> bool:
    """Whether a run meets a test, as `define run --require` asks.

    Parameters
    ----------
    run : str, path, dict or Result
        A scenario, which is run, or a result.
    test : str
        A comparison in the model's own units, such as "TEMP@2100 < 2" or "max(ur@2027:2100) < 0.12".

    Returns
    -------
    bool

    Raises
    ------
    InputError
        If the test is no comparison, or reads a name or a year that the run does not have.
    BreakdownError
        If a scenario breaks down.

    Warns
    -----
    DefineWarning
        If the accounts do not balance, or the test reads a year in which the run is no longer meaningful.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.holds("policy_mix_2027", "TEMP@2100 < 2.1")
    True
    """
    result = load_result(run, arguments.overrides(options))
    query = read_test(arguments.text(test, "test"), result.scenario, "the test")
    warn(*query.warnings(result.model, "the test"), *query.past_meaning(result))
    # A bare True or False has no other way to say that the accounts fail.
    warn(*(found for found in result.diagnostics if found.level == "error"))
    return require(query, result).met
