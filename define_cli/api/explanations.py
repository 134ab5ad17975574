"""The Python call for tracing a number to its causes."""

from typing import Unpack

from define_cli.analysis.explain.explanation import Explanation, explain_value
from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.result.loading import Source, load_each, load_result


@takes(ScenarioOptions)
def explain(run: Source, value: str, *, vs: Source | None = None, **options: Unpack[ScenarioOptions]) -> Explanation:
    """Shows what went into a value, and traces its difference from another run to the setting that caused it.

    Parameters
    ----------
    run : str, path, dict or Result
        A scenario, which is run, or a result.
    value : str
        One name in one year, such as "def@2050".
    vs : str, path, dict or Result, optional
        The base to compare with. It must have the same base year.

    Returns
    -------
    Explanation
        The equation and its inputs; with `vs`, also the split of the difference and the trail to its cause.

    Raises
    ------
    InputError
        If a run or an argument is wrong, or a run does not have the value.
    BreakdownError
        If a scenario breaks down.

    Warns
    -----
    DefineWarning
        If a run is no longer meaningful in the value's year.

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.explain("policy_mix_2027", "TEMP@2050", vs="history_2025")
    >>> [step.point.name for step in found.trail[:3]]
    ['TEMP', 'CO2_CUM', 'EMIS']
    """
    text = arguments.text(value, "value")
    first, *base = map(load_result, load_each([run] if vs is None else [run, vs], arguments.overrides(options)))
    return explain_value(first, text, next(iter(base), None))
