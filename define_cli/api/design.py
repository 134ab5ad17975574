"""The Python calls for choosing a policy's settings."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from define_cli.analysis.batch.settings import load_to_vary
from define_cli.analysis.compare.attribution import Attribution, attribute_mix
from define_cli.analysis.design.sweep import Steps, run_sweep
from define_cli.api import arguments
from define_cli.api.options import BatchOptions, ScenarioOptions, takes
from define_cli.diagnostics import Code
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, warn
from define_cli.result.loading import Source, load_part, load_scenario
from define_cli.result.studies.sweep import Sweep

if TYPE_CHECKING:
    from define_cli.analysis.design.goal import Solution
    from define_cli.analysis.design.sensitivity import Sensitivity
    from define_cli.analysis.optimization.criteria import Role
    from define_cli.analysis.optimization.optimum import Optimum

AMBIGUOUS_AXIS = Code("ambiguous-axis", "warning", "A list of three numbers was read as start, stop and count.")


@takes(BatchOptions)
def sweep(
    scenario: Source, vary: Mapping[str, Iterable[float]], of: str | Sequence[str] = (), **options: Unpack[BatchOptions]
) -> Sweep:
    """Runs a scenario at every point of a grid.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A shipped scenario's name, a TOML file, a dict with a scenario's keys, or a result.
    vary : dict
        An axis for each free input or shock's id, in the model's own units. A tuple is `(start, stop, count)`. A NumPy
        array, a range or a pandas Series holds the values themselves. So does a list, unless it has three numbers: it
        is then read as a tuple, with a warning.
    of : str or list of str, optional
        Outcomes such as "TEMP@2100" or "npv(Y@2027:2100, 0.03)". By default, the key indicators in the last year.

    Returns
    -------
    Sweep
        A row for each point, in `frame`.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong.
    BreakdownError
        If every run breaks down.

    Examples
    --------
    >>> import define_cli
    >>> import numpy as np
    >>> grid = define_cli.sweep("flat_carbon_tax", {"tax": np.array([100, 200, 400])}, "TEMP@2100", start=2027)
    >>> grid.frame["tax"].tolist()
    [100.0, 200.0, 400.0]
    """
    axes = {name: _axis(name, given) for name, given in arguments.entries(vary, "vary").items()}
    loaded = load_to_vary(scenario, arguments.overrides(options), axes)
    with arguments.execution(options) as execution:
        return run_sweep(loaded, axes, arguments.texts(of, "of"), execution)


@takes(ScenarioOptions)
def solve(
    scenario: Source, vary: str, between: tuple[float, float], goal: str, **options: Unpack[ScenarioOptions]
) -> "Solution":
    """Finds the value of one input that meets a goal. For several, see `optimize`.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A shipped scenario's name, a TOML file, a dict with a scenario's keys, or a result.
    vary : str
        A free input, or a shock's id.
    between : pair of float
        The lowest and highest value to try, in the model's own unit.
    goal : str
        An equation, such as "TEMP@2100=2".

    Returns
    -------
    Solution
        Its `value` is None, and its `status` says why, if the goal is not met.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong.
    BreakdownError
        If the run breaks down at every value.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.solve("flat_carbon_tax", "tax", (50, 200), "TEMP@2100=1.5", start=2027).status
    'out_of_reach'
    """
    from define_cli.analysis.design.goal import solve_goal

    name = arguments.text(vary, "vary")
    loaded = load_to_vary(scenario, arguments.overrides(options), [name])
    return solve_goal(loaded, name, *arguments.bounds(between, "between"), arguments.text(goal, "goal"))


@takes(BatchOptions)
def optimize(
    scenario: Source,
    vary: Mapping[str, tuple[float, float]],
    minimize: str | Sequence[str] = (),
    *,
    maximize: str | Sequence[str] = (),
    subject_to: str | Sequence[str] = (),
    n: int = 2000,
    seed: int = 0,
    **options: Unpack[BatchOptions],
) -> "Optimum":
    """Searches for the best setting of several levers, or for the trade-off between two objectives.

    Formulas may name the levers, values such as `TEMP@2100`, and spans of years. These are the single run's, except
    inside `prob(TEST)`, `expected(F)` and `quantile(F, 0.95)`, which are taken over the scenario's uncertainty.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A shipped scenario's name, a TOML file, a dict with a scenario's keys, or a result.
    vary : dict of str to pair of float
        The low and high bound of each lever, a free input or a shock's id, in the model's own units.
    minimize, maximize : str or list of str
        One objective in all, or two for a trade-off. In the result, those to minimise come first.
    subject_to : str or list of str, optional
        Tests that the answer must meet, such as "prob(TEMP@2100 < 2) >= 0.66". One of the single run may use ==.
    n : int, default 2000
        The number of draws on which each candidate is tried. The answer is checked on twenty times as many fresh ones.
        It is raised if a probability or a quantile turns on a rarer event than so many draws can show.
    seed : int, default 0
        Fixes the search and the draws.

    Returns
    -------
    Optimum
        The best `settings` found, and a `front` for two objectives. If `status` is "infeasible", the nearest miss.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong.

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.optimize(
    ...     "cheapest_mix",
    ...     {"tax": (50, 1000), "qe": (0.09, 0.9)},
    ...     minimize="(tax / 500)^2 + qe^2",
    ...     subject_to="TEMP@2050 <= 1.85",
    ...     end=2050,
    ... )
    >>> found.status, found.levers["qe"].at_bound
    ('found', 'low')
    """
    from define_cli.analysis.optimization.optimize import OptimizeRequest, run_optimization

    objectives: list[tuple[Role, str]] = [("minimize", text) for text in arguments.texts(minimize, "minimize")]
    objectives += [("maximize", text) for text in arguments.texts(maximize, "maximize")]
    request = OptimizeRequest(
        vary={name: arguments.bounds(given, "vary") for name, given in arguments.entries(vary, "vary").items()},
        objectives=objectives,
        constraints=arguments.texts(subject_to, "subject_to"),
        members=arguments.whole(n, "n"),
        seed=arguments.whole(seed, "seed"),
    )
    loaded = load_to_vary(scenario, arguments.overrides(options), request.vary)
    with arguments.execution(options) as execution:
        return run_optimization(loaded, request, execution)


@takes(BatchOptions)
def sensitivity(
    scenario: Source, of: str, n: int = 4096, *, seed: int = 0, **options: Unpack[BatchOptions]
) -> "Sensitivity":
    """Finds which uncertain inputs drive an outcome and, for a test, under which inputs it holds.

    Parameters
    ----------
    scenario : str, path, dict or Result
        A shipped scenario's name, a TOML file, a dict with a scenario's keys, or a result.
        It needs an `[uncertainty]` table or `[[draws]]`, each of whose tables counts as one input.
    of : str
        An outcome such as "TEMP@2100", or a test such as "TEMP@2100 > 3.3".
    n : int, default 4096
        The number of samples, rounded up to a power of two. There are `n * (inputs + 2)` runs.
    seed : int, default 0
        Fixes the draws.

    Returns
    -------
    Sensitivity
        Sobol' indices in `frame`, and for a test its `box`.

    Raises
    ------
    InputError
        If the scenario or an argument is wrong, or the outcome does not vary.
    BreakdownError
        If most samples have a run that breaks down.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.sensitivity("parameter_uncertainty", "TEMP@2050", 64, end=2050).frame.index[0]
    'TCRE'
    """
    from define_cli.analysis.design.sensitivity import analyse_sensitivity

    loaded = load_scenario(scenario, arguments.overrides(options))
    outcome, n, seed = arguments.text(of, "of"), arguments.whole(n, "n"), arguments.whole(seed, "seed")
    with arguments.execution(options) as execution:
        return analyse_sensitivity(loaded, [outcome], n, seed, execution)[0]


@takes(ScenarioOptions)
def attribute(
    base: Source, mix: Source, of: str | Sequence[str] = (), **options: Unpack[ScenarioOptions]
) -> Attribution:
    """Shares out a mix's effect among the scenarios that it extends, by running every combination of them.

    Parameters
    ----------
    base : str, path, dict or Result
        What the mix is compared with. The mix must build on it.
    mix : str, path or dict
        A scenario that extends its policies. Its own settings count as one more.
    of : str or list of str, optional
        Outcomes such as "TEMP@2100". By default, the key indicators in the last year.

    Returns
    -------
    Attribution
        The Shapley shares in `frame`, and each policy's effect alone in `outcomes`.

    Raises
    ------
    InputError
        If a scenario or an argument is wrong, or the mix does not build on the base.
    BreakdownError
        If the run of a combination breaks down.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.attribute("history_2025", "policy_mix_2027", "TEMP@2050", end=2050).policies
    ['carbon_tax', 'green_public_investment', 'green_capital_requirements', 'green_qe']
    """
    overrides = arguments.overrides(options)
    return attribute_mix(load_part(base), load_part(mix), arguments.texts(of, "of"), overrides)


def _axis(name: str, given: Any) -> Steps | Array:
    numbers = [arguments.number(item, "vary") for item in arguments.several(given)]
    advice = f"For the values themselves, give an array: np.array({numbers})."
    if isinstance(given, tuple) and len(numbers) != len(Steps._fields):
        raise InputError(f"{argument('vary')} {name}: a tuple is (start, stop, count). {advice}")
    if not isinstance(given, tuple | list) or len(numbers) != len(Steps._fields):
        return np.array(numbers)
    if isinstance(given, list):
        first, last, count = numbers
        if not count.is_integer() or count < 1 or (count == 1) != (first == last):
            raise InputError(f"{argument('vary')} {name}: a list of three numbers is (start, stop, count). {advice}")
        warn(
            AMBIGUOUS_AXIS(
                f"{argument('vary')} {name}: a list of three numbers means {count:g} values from {first:g} to "
                f"{last:g}. {advice} For start, stop and count, give a tuple."
            )
        )
    return Steps(*numbers)
