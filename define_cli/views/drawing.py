"""What the pictures and the report share: their libraries, colours, names and axes."""

from collections.abc import Collection, Sequence
from importlib import import_module

import numpy as np

from define_cli.analysis.panels import Curve
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument
from define_cli.numbers import change_unit, shown_unit
from define_cli.result.run import Run
from define_cli.scenario.overrides import with_suffix
from define_cli.scenario.scenario import Scenario

# Okabe and Ito's colours for colour-blind readers, without their yellow, which is too faint for a line.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
# Lengths of dash and gap, in line widths. Their count shares no factor with that of the colours.
DASHES = ((), (4, 1.6), (1, 1.3), (5, 1.4, 1, 1.4), (8, 2))
MOST_RUNS = len(COLOURS) * len(DASHES)
MOST_PANELS = 60


def require(library: str, command: str) -> None:
    """Raise InputError if a command's library is missing. The extra that installs it is named after the command."""
    try:
        import_module(library)
    except ImportError:
        raise InputError(
            f'`define {command}` needs {library}, which comes with the extra "{command}". '
            f'Run pip install ".[{command}]" in the project\'s folder, or pip install {library}.'
        ) from None


def check_size(runs: int, panels: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"{runs} runs are past the limit of {MOST_RUNS} that can be told apart. Draw fewer.")
    if panels > MOST_PANELS:
        raise InputError(
            f"{panels} panels are past the limit of {MOST_PANELS}. Choose fewer with {argument('variables')}."
        )


def colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def dashes(n: int) -> tuple[float, ...]:
    return DASHES[n % len(DASHES)]


def plain(text: str) -> str:
    """Put text on one line, with unprintable characters escaped."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in " ".join(text.split()))


def run_names(runs: Sequence[Run]) -> list[str]:
    """The runs' names for a legend, with overrides. Runs whose scenarios share a name get their labels instead."""
    names = [run.display_name for run in runs]
    return [name if names.count(name) == 1 else run.caption for name, run in zip(names, runs)]


def shared_overrides(runs: Sequence[Run], names: Sequence[str]) -> tuple[list[str], str]:
    """Strip from the names any overrides that all runs share. Also return a heading's ending that states them."""
    overrides = {run.overrides for run in runs}
    shared = overrides.pop() if len(overrides) == 1 and len(runs) > 1 else ()
    ending = f", {'both' if len(runs) == 2 else 'all'} with {', '.join(shared)}" if shared else ""
    return [name.removesuffix(with_suffix("", shared)) for name in names], ending


def source_notes(scenarios: Sequence[Scenario], names: Collection[str]) -> list[str]:
    """Return whom to credit for the observed data and the [[data]] of these names."""
    steers = (steer for scenario in scenarios for steer in scenario.steers if steer.target in names)
    sources = dict.fromkeys(steer.source for steer in steers if steer.source)
    shown = dict.fromkeys(one.source for scenario in scenarios for one in scenario.data if one.target in names)
    credits = {"Observed data are from": sources, "The data beside the runs are from": filter(None, shown)}
    return [f"{lead}: {text}." for lead, named in credits.items() if (text := "; ".join(named))]


def axis_unit(unit: str, change: bool = False, relative: bool = False) -> str:
    """The unit of levels, of changes, or of changes relative to the base."""
    if relative:
        return "% above or below the base"
    if change and change_unit(unit) != unit:
        return "percentage points"
    return shown_unit(unit)


def flat_range(values: Sequence[Array]) -> tuple[float, float] | None:
    """Axis limits for values that are constant but for rounding error, which would look like swings; else None."""
    joined = np.concatenate([np.ravel(part) for part in values])
    finite = joined[np.isfinite(joined)]
    if not len(finite):
        return None
    size = float(np.abs(finite).max())
    if np.ptp(finite) > 1e-9 * size:
        return None
    margin = 0.1 * size or 1.0
    return float(finite[0]) - margin, float(finite[0]) + margin


def fitted_range(curves: Sequence[Curve], with_zero: bool = False) -> tuple[float, float] | None:
    """Axis limits, in the curves' own unit, that hold their meaningful values and their data.

    None if no value is meaningful: the axis may then hold whatever is drawn.
    """
    parts = [np.ravel(part) for curve in curves for part in (curve.meaningful, list(curve.observed.values()))]
    parts += [np.array([value for _, value in series.points]) for curve in curves for series in curve.data]
    values = np.concatenate(parts)
    values = values[np.isfinite(values)]
    if not len(values):
        return None
    values = np.append(values, np.zeros(int(with_zero)))
    margin = 0.05 * float(np.ptp(values))
    return flat_range([values]) or (float(values.min()) - margin, float(values.max()) + margin)
