"""Loads what is to be drawn, and hands it to the module that draws its kind. Matplotlib is imported only then."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from define_cli.analysis.fitting.fit import Fit
from define_cli.diagnostics import Diagnostic
from define_cli.errors import InputError, argument, warn
from define_cli.result.assessed import Assessed, merged_diagnostics
from define_cli.result.loading import Source, load_run, opened, overridden, told_apart
from define_cli.result.outputs import target
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble
from define_cli.result.studies.front import Front
from define_cli.result.studies.loading import load_any
from define_cli.result.studies.study import StoredStudy
from define_cli.result.studies.sweep import Sweep
from define_cli.scenario.mistakes.settings import IGNORED_DRAWS
from define_cli.scenario.overrides import Overrides
from define_cli.scenario.sources import Name
from define_cli.views.drawing import require
from define_cli.views.plots.request import PlotRequest

if TYPE_CHECKING:
    from define_cli.analysis.design.sensitivity import Sensitivity
    from define_cli.analysis.optimization.optimum import Optimum
    from define_cli.views.plots.figure import Sheet

Drawable: TypeAlias = Union[Source, Ensemble, Sweep, Front, Fit, "Optimum", "Sensitivity"]
DPI = 200
_PLAIN = (str, os.PathLike, Mapping, Run, StoredStudy)


def figure_file(output: Name, sources: Iterable[object]) -> Path:
    """Return the file to write. A wrong ending or a missing Matplotlib is refused now, before any run."""
    path = target(output, (".png", ".svg", ".pdf"), sources)
    require("matplotlib", "plot")
    return path


def draw(sources: Sequence[Any], vs: Source | None, overrides: Overrides, request: PlotRequest) -> "Sheet":
    require("matplotlib", "plot")
    from define_cli.views.plots import fit, front, sensitivity, sweep, years
    from define_cli.views.plots.figure import style

    if request.relative and vs is None:
        raise InputError(f"{argument('relative')} is in percent of a base. Name one with {argument('vs')}.")
    if any(map(_is_sensitivity, sources)):
        if vs is not None or overrides or not all(map(_is_sensitivity, sources)):
            raise InputError("Sobol' indices are drawn alone, and as they are. Leave out other runs and overrides.")
        request.refuse(["variables", "years", "labels", "levels", "contour"], "Sobol' indices")
        with style():
            return sensitivity.draw(sources)
    fits = [source for source in sources if isinstance(source, Fit)]
    warn(*(one for found in fits for one in found.diagnostics if one not in found.run.diagnostics))
    subjects, base = _load([one.run if isinstance(one, Fit) else _front_of(one) for one in sources], vs, overrides)
    if request.labels and len(request.labels) != len(subjects):
        raise InputError(
            f"the number of labels, {len(request.labels)}, is not that of the runs, {len(subjects)}. Give one each."
        )
    runs = [subject for subject in subjects if isinstance(subject, Run)]
    yearly = [subject for subject in subjects if isinstance(subject, Run | Ensemble)]
    if len(yearly) < len(subjects) and (len(subjects) > 1 or base):
        raise InputError("a sweep or a front has its own axes, so it is drawn alone. Leave out the other runs.")
    if base and len(runs) < len(subjects):
        raise InputError(
            f"{argument('vs')} subtracts single runs. For the spread of a policy's effect, draw an ensemble that was "
            f"itself run with {argument('vs')}, which runs both on the same draws."
        )
    with style():
        if isinstance(subjects[0], Sweep):
            request.refuse(["years"], "a sweep, whose outcomes have their own years")
            return sweep.draw(subjects[0], request)
        if isinstance(subjects[0], Front):
            request.refuse(["years", "levels", "contour"], "a front")
            return front.draw(subjects[0], request)
        request.refuse(["contour"], "runs over the years, but only with a sweep")
        if len(subjects) == 1 and base is None and isinstance(run := subjects[0], Result):
            if fits:
                return fit.draw(run, fits[0].until, fits[0].scenario.caveats, request)
            if not request.variables and fit.is_about_its_data(run):
                return fit.draw(run, run.scenario.fitted_until, run.caveats, request)
        return years.draw_changes(base, runs, request) if base else years.draw(yearly, request)


def _is_sensitivity(source: object) -> bool:
    if isinstance(source, _PLAIN):
        return False
    from define_cli.analysis.design.sensitivity import Sensitivity  # which imports SciPy, and that takes a second

    return isinstance(source, Sensitivity)


def _front_of(source: object) -> object:
    """The front, if this is what `optimize` gave, and otherwise the source itself."""
    if isinstance(source, _PLAIN):
        return source
    from define_cli.analysis.optimization.optimum import Optimum

    if not isinstance(source, Optimum):
        return source
    if source.front is None:
        raise InputError("only a trade-off of two objectives has a front to draw. Draw this answer's `.scenario`.")
    return source.front


def _against(subject: Assessed) -> list[Diagnostic]:
    """The diagnostics to warn of. A fitted scenario is meant to be drawn at its estimates, ignoring its draws."""
    is_fitted = isinstance(subject, Result) and subject.scenario.fitted_until is not None
    return [one for one in subject.diagnostics if not (is_fitted and one.code == IGNORED_DRAWS.code)]


def _load(
    sources: Sequence[Any], vs: Source | None, overrides: Overrides
) -> tuple[list[Run | Ensemble | Sweep | Front], Run | None]:
    """Load the results to draw and the base, and raise their diagnostics as warnings."""
    *given, base = overridden([*sources, vs], overrides)
    subjects: list[Run | Ensemble | Sweep | Front] = []
    places: list[object] = []
    for source in given:
        found = opened(source)
        loaded = load_any(found)
        subjects += loaded if isinstance(loaded, list) else [loaded]
        places += [found] * len(loaded) if isinstance(loaded, list) else []
    runs = [subject for subject in subjects if isinstance(subject, Run)]
    if base is not None:
        places.append(base := opened(base))
        runs.append(load_run(base))
    runs = told_apart(runs, places)
    studies = [subject for subject in subjects if not isinstance(subject, Run)]
    warn(*merged_diagnostics((one.label, _against(one)) for some in (runs, studies) for one in some))
    named = iter(runs)
    return [next(named) if isinstance(subject, Run) else subject for subject in subjects], next(named, None)
