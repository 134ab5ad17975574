"""The Python call for tables in other programs' formats."""

from collections.abc import Sequence
from typing import Unpack

from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.result.formats.export import ExportRequest, write_tables
from define_cli.result.loading import Source
from define_cli.scenario.sources import Name


@takes(ScenarioOptions)
def export(
    sources: Source | Sequence[Source],
    output: Name | None = None,
    *,
    variables: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
    long: bool = False,
    iamc: bool = False,
    **options: Unpack[ScenarioOptions],
) -> str | None:
    """Write runs, ensembles, members files, sweeps or fronts as CSV or as an Excel workbook.

    Values have every digit, in the model's own units: a rate of 3% is 0.03.

    Parameters
    ----------
    sources : str, path, dict or a result, or a list of them
        Scenarios and runs; or results of many runs, all of one kind.
    output : path, optional
        A ``.csv`` or ``.xlsx`` file to write. A workbook also has the units, the scenarios and the warnings.
    variables : str or list of str, optional
        Names, patterns (``"LC_*"``) and, of single runs, formulas (``"BAILOUT / Y"``). By default, all variables.
    years : int or list of int, optional
        The years to write, such as ``range(2021, 2051)``. By default, all.
    long : bool, default False
        Write a row for each value, with its unit.
    iamc : bool, default False
        Write the format of climate scenario databases, in its names and units. `variables` are then its names.

    Returns
    -------
    str or None
        The CSV text, if there is no `output`.

    Raises
    ------
    InputError
        If a run, a name or a year is not found, the sources are of several kinds, or the file cannot be written.
    BreakdownError
        If a scenario breaks down.

    Examples
    --------
    >>> import define_cli
    >>> print(define_cli.export("baseline", variables=["TEMP", "Y / POP"], years=[2021]))
    year,TEMP,Y / POP
    2021,1.21,12.48...
    >>> define_cli.export(["baseline", "carbon_tax"], "runs.xlsx", variables="LC_*")
    """
    given = arguments.runs(sources, "sources")
    request = ExportRequest(
        variables=list(dict.fromkeys(arguments.texts(variables, "variables"))),
        years=arguments.years(years, "years"),
        long=arguments.flag(long, "long"),
        iamc=arguments.flag(iamc, "iamc"),
    )
    path = arguments.output(output, (".csv", ".xlsx"), given)
    return write_tables(given, path, arguments.overrides(options), request)
