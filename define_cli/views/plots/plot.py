"""Loads what is to be drawn, and hands it to the module that draws its kind. Matplotlib is imported only then."""

from collections.abc import Sequence
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from define_cli.analysis.fitting.fit import Fit
from define_cli.diagnostics import Diagnostic
from define_cli.errors import InputError, argument, warn
from define_cli.result.assessed import Assessed, merged_diagnostics
from define_cli.result.loading import Source, load_run, opened, overridden, told_apart
from define_cli.result.result import Result
from define_cli.result.run import Run
from define_cli.result.studies.ensemble import Ensemble
from define_cli.result.studies.loading import load_any
from define_cli.result.studies.study import Study
from define_cli.scenario.mistakes.settings import IGNORED_DRAWS
from define_cli.scenario.overrides import Overrides
from define_cli.views.drawing import require
from define_cli.views.plots.request import PlotRequest

if TYPE_CHECKING:
    from define_cli.views.plots.figure import Sheet


DPI, ENDINGS = 200, (".png", ".svg", ".pdf")


def draw(sources: Sequence[Source], vs: Source | None, overrides: Overrides, request: PlotRequest) -> "Sheet":
    require("matplotlib", "plot")
    from define_cli.views.plots import fit, years
    from define_cli.views.plots.figure import style

    if request.relative and vs is None:
        raise InputError(f"{argument('relative')} is in percent of a base. Name one with {argument('vs')}.")
    fits = [source for source in sources if isinstance(source, Fit)]
    warn(*(one for found in fits for one in found.diagnostics if one not in found.run.diagnostics))
    *given, base = overridden([*(one.run if isinstance(one, Fit) else one for one in sources), vs], overrides)
    pairs = [(one, source) for source in map(opened, given) for one in load_any(source)]
    loaded = told_apart([*pairs, *((load_run(one), one) for one in map(opened, [] if vs is None else [base]))])
    warn(*merged_diagnostics((one.label, _against(one)) for one in loaded))
    subjects, runs = loaded[: len(pairs)], [one for one in loaded if isinstance(one, Run)]
    if request.labels and len(request.labels) != len(subjects):
        raise InputError(
            f"the number of labels, {len(request.labels)}, is not that of the runs, {len(subjects)}. Give one each."
        )
    yearly = [one for one in subjects if isinstance(one, Run | Ensemble)]
    if len(yearly) < len(subjects):
        return draw_alone(loaded, request)
    with style():
        request.refuse(["contour"], "runs over the years, but only with a sweep")
        if vs is not None and len(runs) < len(loaded):
            raise InputError(
                f"{argument('vs')} subtracts single runs. For the spread of a policy's effect, draw an ensemble that "
                f"was itself run with {argument('vs')}, which runs both on the same draws."
            )
        if len(loaded) == 1 and isinstance(run := loaded[0], Result):
            if fits:
                return fit.draw(run, fits[0].until, fits[0].scenario.caveats, request)
            if not request.variables and fit.is_about_its_data(run):
                return fit.draw(run, run.scenario.fitted_until, run.caveats, request)
        return years.draw(yearly, request) if vs is None else years.draw_changes(runs[-1], runs[:-1], request)


def draw_alone(studies: Sequence[Run | Study], request: PlotRequest) -> "Sheet":
    """Draw studies of one kind, with the module in this folder that is named after that kind."""
    from define_cli.views.plots.figure import style

    kind, *others = {one.kind if isinstance(one, Study) else "" for one in studies}
    if others or (len(studies) > 1 and kind != "sensitivity"):
        raise InputError(
            "a sweep, a front or Sobol' indices have their own axes, and are drawn alone. Leave out the rest."
        )
    if not (kind and find_spec(f"{__package__}.{kind}")):
        raise InputError(f"a {type(studies[0]).__name__} has no figure. Draw its `.scenario`, if it has one.")
    with style():
        sheet: Sheet = import_module(f"{__package__}.{kind}").draw(*studies, request=request)
    return sheet


def _against(subject: Assessed) -> list[Diagnostic]:
    """The diagnostics to warn of. A fitted scenario is meant to be drawn at its estimates, ignoring its draws."""
    is_fitted = isinstance(subject, Result) and subject.scenario.fitted_until is not None
    return [one for one in subject.diagnostics if not (is_fitted and one.code == IGNORED_DRAWS.code)]
