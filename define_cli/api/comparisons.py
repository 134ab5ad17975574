"""The Python calls for comparing runs, and tabulating their accounts."""

import math
from collections.abc import Sequence
from typing import Any, Unpack, overload

from define_cli import limits
from define_cli.analysis.compare.comparison import Comparison
from define_cli.analysis.compare.difference import Difference, with_steered_series
from define_cli.analysis.compare.studies import StudyDifference, compare_studies
from define_cli.analysis.tabulation import Tabulation
from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.engine.model.model import TOLERANCE
from define_cli.errors import InputError, argument
from define_cli.result.formats.many_runs import study_table
from define_cli.result.loading import Source, load_each, load_result, opened, overridden
from define_cli.result.selection import select_variables
from define_cli.scenario.sources import Name
from define_cli.views.tables.diff import comparison_tables
from define_cli.views.tables.writing import FORMATS, save_tables


@overload
def diff(base: Source, other: Source, **options: Any) -> Difference: ...
@overload
def diff(base: Source, other: list[Any] | tuple[Source, ...], **options: Any) -> Comparison: ...
@takes(ScenarioOptions)  # type: ignore[misc]  # the overloads leave the options to this signature
def diff(
    base: Source,
    other: Source | Sequence[Source],
    *,
    variables: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
    of: Sequence[str] | None = None,
    relative: bool = False,
    rtol: float = TOLERANCE,
    output: Name | None = None,
    **options: Unpack[ScenarioOptions],
) -> Difference | Comparison | StudyDifference:
    """Compare one run, or several, with a base.

    Parameters
    ----------
    base : str, path, dict or Run
        A shipped scenario's name, a scenario or result file, a scenario's keys, or a run.
    other : the same, or a list of them
        What to compare with the base.
    variables : str or list of str, optional
        Names, patterns (``"LC_*"``) and formulas (``"BAILOUT / Y"``). By default, every series that both runs have.
    years : int or list of int, optional
        By default, every year that both runs have.
    of : str or list of str, optional
        Outcomes to compare, such as ``"TEMP@2100"`` or ``"npv(Y@2027:2100, 0.03)"``.
    relative : bool, default False
        Give differences as fractions of the base's size.
    rtol : float, default 1e-9
        The largest difference that counts as equal, over its series' largest magnitude.
    output : path, optional
        A ``.tex`` or ``.md`` file, to which the table is written as LaTeX or Markdown.

    Returns
    -------
    Difference or Comparison
        A `Comparison` if `other` is a list. `.frame` is other minus base, in the model's own units.
        Two ensembles, sweeps or fronts are compared row by row: that result has `.equal`, `.departures` and
        `.settings`.

    Raises
    ------
    InputError
        If a run, a name or a year is not found, or an argument has the wrong type.
    BreakdownError
        If a scenario breaks down.

    Warns
    -----
    DefineWarning
        If a run stops being meaningful, its accounts fail, or the runs may mean different things by a name.

    Examples
    --------
    >>> import define_cli
    >>> tax = define_cli.diff("baseline", "carbon_tax", variables=["TEMP", "Y"], relative=True)
    >>> tax.frame.loc[2100].round(2).to_dict()
    {'TEMP': -0.2, 'Y': 0.43}
    """
    others = arguments.runs(other, "other")
    path = arguments.output(output, list(FORMATS), [base, *others])
    names, chosen = arguments.texts(variables, "variables"), arguments.years(years, "years")
    of, relative, rtol = arguments.texts(of, "of"), arguments.flag(relative, "relative"), arguments.number(rtol, "rtol")
    if len(others) >= limits.COMPARED_RUNS:
        raise InputError(
            f"{len(others) + 1} runs are past the limit of {limits.COMPARED_RUNS}. Compare fewer at a time."
        )
    if not 0 <= rtol < math.inf:
        raise InputError(f"{argument('rtol')} must be a finite number that is not negative, not {rtol}.")
    sources = [opened(source) for source in overridden([base, *others], arguments.overrides(options))]
    if studies := [table for table in map(study_table, sources) if table]:
        if len(studies) != 2 or len(sources) > 2 or of or relative:
            raise InputError(
                f"{studies[0].label} holds many runs ({studies[0].holds}), so it is compared with one other of its "
                f"kind, and without {argument('of')} or {argument('relative')}."
            )
        found = compare_studies(studies, names, chosen, rtol)
        if path:
            save_tables(found._tables(), path)
        return found
    (first, *rest), names = select_variables(with_steered_series(load_each(sources)), names)
    comparison = Comparison([Difference(first, run, names, chosen, rtol, relative=relative, of=of) for run in rest])
    if path:
        save_tables(comparison_tables(comparison), path)
    return comparison.differences[0] if isinstance(other, str) or others[0] is other else comparison


@takes(ScenarioOptions)
def matrix(
    run: Source,
    name: str | None = None,
    *,
    year: int | None = None,
    output: Name | None = None,
    symbols: bool = False,
    **options: Unpack[ScenarioOptions],
) -> Tabulation:
    """Fill in one of a model's accounting matrices for one year of a run.

    Parameters
    ----------
    run : str, path, dict or Result
        A shipped scenario's name, a scenario or result file, a scenario's keys, or a result.
    name : str, optional
        The matrix, such as ``"balance_sheet"``. By default, the model's first.
    year : int, optional
        By default, the year after the base year.
    output : path, optional
        A ``.tex`` or ``.md`` file, to which the matrix is written as LaTeX or Markdown.
    symbols : bool, default False
        Write formulas to `output` in place of numbers.

    Returns
    -------
    Tabulation
        `.frame` has the entries, in the model's own units.

    Raises
    ------
    InputError
        If the run, the matrix or the year is not found, or an argument has the wrong type.
    BreakdownError
        If the scenario breaks down.

    Examples
    --------
    >>> import define_cli
    >>> stocks = define_cli.matrix("baseline", "balance_sheet", year=2021)
    >>> print(round(stocks.frame.loc["Deposits"].sum(), 9))
    0.0
    """
    path = arguments.output(output, list(FORMATS), [run])
    symbols = arguments.flag(symbols, "symbols")
    name, year = arguments.optional(arguments.text, name, "name"), arguments.optional(arguments.year, year, "year")
    table = Tabulation(load_result(run, arguments.overrides(options)), name, year)
    if path:
        save_tables([table.table(symbols)], path)
    return table
