"""Runs, ensembles and sweeps as a figure for a paper."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from define_cli import files
from define_cli.errors import InputError, argument, warn
from define_cli.result.doubts import pass_on
from define_cli.result.ensemble import Ensemble
from define_cli.result.loading import Source, load_any, load_run, opened, told_apart
from define_cli.result.outputs import as_list, target
from define_cli.result.run import Run
from define_cli.result.sweep import Sweep
from define_cli.scenario.sources import Name
from define_cli.views.drawing import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Drawable: TypeAlias = Source | Ensemble | Sweep


def plot(
    sources: Drawable | Sequence[Drawable],
    output: Name | None = None,
    *,
    variables: Sequence[str] | None = None,
    vs: Source | None = None,
    labels: Sequence[str] | None = None,
    levels: bool = False,
    dpi: int = 200,
) -> "Figure":
    """Draws a panel for each variable, and writes a .png, .svg or .pdf file if `output` names one.

    `vs` draws each run minus that one. `labels` are the names in the legend. An ensemble that has effects is drawn as
    those, unless `levels` is set.
    """
    given = as_list(sources)
    path = None if output is None else target(output, (".png", ".svg", ".pdf"), [*given, vs])
    require("matplotlib", "plot")
    from define_cli.views.plots import figure as plot_figure
    from define_cli.views.plots import sweep as plot_sweep
    from define_cli.views.plots import years as plot_years

    subjects, base = _load(given, vs)
    names = list(dict.fromkeys(as_list(variables))) if variables else []
    legend = as_list(labels) if labels else []
    if legend and len(legend) != len(subjects):
        raise InputError(
            f"the number of labels, {len(legend)}, is not that of the runs, {len(subjects)}. Give one each."
        )
    runs = [subject for subject in subjects if isinstance(subject, Run)]
    yearly = [subject for subject in subjects if not isinstance(subject, Sweep)]
    if base and len(runs) < len(subjects):
        raise InputError(
            f"{argument('vs')} subtracts single runs. For the spread of a policy's effect, draw the file from "
            f"`define ensemble SCENARIO {argument('vs')} BASE`, which runs both on the same draws."
        )
    if len(yearly) < len(subjects) > 1:
        raise InputError("a sweep has its own axes, so it is drawn alone. Leave out the other runs.")
    with plot_figure.style():
        if isinstance(subjects[0], Sweep):
            figure = plot_sweep.draw(subjects[0], names, legend)
        elif base:
            figure = plot_years.draw_changes(base, runs, names, legend)
        else:
            figure = plot_years.draw(yearly, names, legend, levels)
        if path:
            files.write_bytes(path, figure.as_bytes(path.suffix.lower()[1:], dpi))
    return figure


def _load(sources: Sequence[Drawable], vs: Source | None) -> tuple[list[Run | Ensemble | Sweep], Run | None]:
    """What to draw, and the base. Each says what is known against it."""
    subjects: list[Run | Ensemble | Sweep] = []
    places: list[object] = []
    for source in sources:
        found = source if isinstance(source, Ensemble | Sweep) else opened(source)
        loaded = load_any(found)
        subjects += loaded if isinstance(loaded, list) else [loaded]
        places += [found] * len(loaded) if isinstance(loaded, list) else []
    runs = [subject for subject in subjects if isinstance(subject, Run)]
    if vs is not None:
        places.append(base := opened(vs))
        runs.append(load_run(base))
    runs = told_apart(runs, places)
    pass_on(runs)
    for study in subjects:
        for warning in () if isinstance(study, Run) else study.warnings:
            warn(f"{study.label}: {warning}" if len(subjects) > 1 else warning)
    named = iter(runs)
    return [next(named) if isinstance(subject, Run) else subject for subject in subjects], next(named, None)
