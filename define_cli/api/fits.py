"""The Python call for fitting a scenario to data."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from define_cli.analysis.fitting.estimation import fit_scenario
from define_cli.analysis.fitting.fit import Fit
from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError, argument, listed
from define_cli.result.loading import Source, load_scenario
from define_cli.scenario.entries.data import read_series
from define_cli.scenario.overrides import without_inputs
from define_cli.scenario.plain import plain_values
from define_cli.scenario.scenario import Scenario


@takes(ScenarioOptions)
def fit(
    scenario: Source,
    vary: str | Sequence[str] | Mapping[str, tuple[float, float] | None] | None = None,
    *,
    data: Any = None,
    until: int | None = None,
    seed: int = 0,
    **options: Unpack[ScenarioOptions],
) -> Fit:
    """Scores a run against data, and estimates inputs from them by weighted least squares on the simulated path.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A shipped scenario's name, a TOML file, a dict with a scenario's keys, or a result.
    vary : str, list of str, or dict of str to (low, high) or None, optional
        The free inputs and shocks' ids to estimate. Each starts at its value in the scenario or in `inputs`, and
        further starts are tried within any range. Without `vary`, the run is only scored.
    data : pandas.DataFrame, pandas.Series, or dict of str to Series, optional
        Observations in the model's own units, named as its variables are, and indexed by year or date or with a column
        "year". They may have gaps, and replace the scenario's ``[[data]]`` for those names. To state an error or a
        source, give the scenario as a dict with ``"data": [{"target": "Y", "path": series, "sd": 0.5}]``.
    until : int, optional
        The last year to fit. Later years are scored apart, as a forecast.
    seed : int, default 0
        Fixes the further starts and the draws.

    Returns
    -------
    Fit
        Its `scenario` has the estimates with their joint draws, and `plot` draws it with its misses.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong, or no data fall in the run's years.
    BreakdownError
        If the run breaks down within the fitted years from every start.

    Examples
    --------
    >>> import define_cli
    >>> import pandas as pd
    >>> output = define_cli.run("pc/baseline", inputs={"alpha_10": 0.65}).frame[["Y"]].round(1)
    >>> found = define_cli.fit("pc/baseline", "alpha_10", data=output)
    >>> round(found.estimates["alpha_10"].value, 2)
    0.65
    """
    given = (
        arguments.entries(vary, "vary") if isinstance(vary, Mapping) else dict.fromkeys(arguments.texts(vary, "vary"))
    )
    ranges = {name: arguments.optional(arguments.bounds, ends, "vary") for name, ends in given.items()}
    loaded = load_scenario(scenario, arguments.overrides(options))
    # A value that is set for an estimated input is only where the search starts, so it leaves the caption.
    loaded = replace(loaded, overrides=without_inputs(loaded.overrides, ranges))
    last, seed = arguments.optional(arguments.year, until, "until"), arguments.whole(seed, "seed")
    return fit_scenario(loaded if data is None else _with_data(loaded, data), ranges, last, seed)


def _with_data(scenario: Scenario, data: Any) -> Scenario:
    """Return the scenario with the caller's pandas `data` in place of its own [[data]] for the same names."""
    if getattr(data, "ndim", None) == 1 and isinstance(getattr(data, "name", None), str):
        data = {data.name: data}
    elif hasattr(data, "set_index") and (years := [name for name in data.columns if str(name).lower() == "year"]):
        data = data.set_index(years[0])
    if getattr(data, "ndim", 2) != 2 or not hasattr(data, "items"):
        raise arguments.wrong_type(type(data).__name__, "data", "a DataFrame, a named Series or a dict of Series")
    names = [arguments.text(name, "data") for name in data]
    if twice := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise InputError(f"{argument('data')} has several columns named {listed(twice)}. Keep one of each.")
    tables = (
        Fields(plain_values({"target": name, "path": data[name]}), f"{argument('data')}, {name}") for name in names
    )
    given = [read_series(fields, Path(), scenario.model, []) for fields in tables]
    return replace(scenario, data=(*(one for one in scenario.data if one.target not in names), *given))
