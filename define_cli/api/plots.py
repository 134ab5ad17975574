"""The Python call for figures."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from define_cli.api import arguments
from define_cli.api.options import ScenarioOptions, takes
from define_cli.errors import InputError, argument
from define_cli.result.loading import Source
from define_cli.scenario.sources import Name
from define_cli.views.plots.plot import DPI, ENDINGS, draw
from define_cli.views.plots.request import PlotRequest

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_DPI = 2400


@takes(ScenarioOptions)
def plot(
    sources: Source | Sequence[Source],
    output: Name | None = None,
    *,
    variables: Sequence[str] | None = None,
    years: Sequence[int] | None = None,
    vs: Source | None = None,
    relative: bool = False,
    labels: Sequence[str] | None = None,
    levels: bool = False,
    contour: float | Sequence[float] | None = None,
    dpi: int = DPI,
    **options: Unpack[ScenarioOptions],
) -> "Figure":
    """Draw runs, ensembles, a sweep, a trade-off front or Sobol' indices as a figure for a paper.

    Parameters
    ----------
    sources : str, path, dict or a result, or a list of them
        Scenarios, runs and ensembles, which share panels; or what `sweep`, `optimize` or `sensitivity` gave.
    output : path, optional
        A ``.png``, ``.svg`` or ``.pdf`` file to write.
    variables : str or list of str, optional
        Names, patterns (``"LC_*"``) and formulas (``"BAILOUT / Y"``), a panel for each. By default, the key indicators.
    years : int or list of int, optional
        The years to draw, such as ``range(2021, 2051)``. By default, all.
    vs : str, path, dict or Run, optional
        Draw each run minus this one.
    relative : bool, default False
        Draw the differences from `vs` in percent of it.
    labels : list of str, optional
        A name in the legend for each run. By default, the scenarios' own, with their overrides.
    levels : bool, default False
        Draw an ensemble's levels, though it has effects.
    contour : float or list of float, optional
        Levels to mark on a sweep, in the model's own units: 0.05 for 5%.
    dpi : int, default 200
        Dots an inch, for a PNG file or a heat map.

    Returns
    -------
    matplotlib.figure.Figure
        A notebook shows it, and it can be changed and saved with Matplotlib's own methods.

    Raises
    ------
    InputError
        If a run, a name or a year is not found, an argument does not suit what is drawn, or Matplotlib is missing.
    BreakdownError
        If a scenario breaks down.

    Examples
    --------
    >>> import define_cli
    >>> figure = define_cli.plot("policy_mix_2027", "mix.pdf", vs="history_2025", variables=["EMIS", "TEMP"])
    >>> [axes.get_ylabel() for axes in figure.axes]
    ['GtCO2', '°C']
    """
    given = arguments.runs(sources, "sources")
    request = PlotRequest(
        variables=list(dict.fromkeys(arguments.texts(variables, "variables"))),
        years=arguments.years(years, "years"),
        relative=arguments.flag(relative, "relative"),
        labels=arguments.texts(labels, "labels"),
        levels=arguments.flag(levels, "levels"),
        contour=[arguments.number(level, "contour") for level in arguments.several(contour)],
    )
    dots = arguments.number(dpi, "dpi")
    if not 10 <= dots <= _MOST_DPI:
        raise InputError(f"{argument('dpi')} must be from 10 to {_MOST_DPI}, not {dots:g}.")
    path = arguments.output(output, ENDINGS, [*given, vs])
    figure = draw(given, vs, arguments.overrides(options), request)
    if path:
        figure.save(path, dots)
    return figure
