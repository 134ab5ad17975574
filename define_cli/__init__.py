"""Runs DEFINE and related ecological stock-flow consistent models.

Start with `run`. The names in `__all__` are the public ones; submodules are not.

>>> import define_cli
>>> print(round(define_cli.run("carbon_tax").frame.loc[2100, "TEMP"], 2))
2.55
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from define_cli.errors import BreakdownError, DefineError, DefineWarning, InputError
from define_cli.version import VERSION as __version__

if TYPE_CHECKING:
    from define_cli.analysis.compare.attribution import Attribution
    from define_cli.analysis.compare.comparison import Comparison
    from define_cli.analysis.compare.difference import Difference
    from define_cli.analysis.consistency import Verdict
    from define_cli.analysis.design.goal import Solution
    from define_cli.analysis.design.sensitivity import Sensitivity
    from define_cli.analysis.explain.explanation import Explanation
    from define_cli.analysis.fitting.fit import Fit
    from define_cli.analysis.optimization.optimum import Optimum
    from define_cli.analysis.tabulation import Tabulation
    from define_cli.api.comparisons import diff, matrix
    from define_cli.api.design import attribute, optimize, sensitivity, solve, sweep
    from define_cli.api.ensembles import ensemble, member
    from define_cli.api.explanations import explain
    from define_cli.api.exports import export
    from define_cli.api.fits import fit
    from define_cli.api.glossary import catalog, describe, new
    from define_cli.api.lab import lab
    from define_cli.api.plots import plot
    from define_cli.api.reports import report
    from define_cli.api.runs import check, holds, read, run
    from define_cli.result.result import Result
    from define_cli.result.run import Run
    from define_cli.result.studies.ensemble import Ensemble
    from define_cli.result.studies.front import Front
    from define_cli.result.studies.sweep import Sweep
    from define_cli.views.web.lab.server import Laboratory
    from define_cli.views.web.report.page import Report

__all__ = [
    "Attribution",
    "BreakdownError",
    "Comparison",
    "DefineError",
    "DefineWarning",
    "Difference",
    "Ensemble",
    "Explanation",
    "Fit",
    "Front",
    "InputError",
    "Laboratory",
    "Optimum",
    "Report",
    "Result",
    "Run",
    "Sensitivity",
    "Solution",
    "Sweep",
    "Tabulation",
    "Verdict",
    "__version__",
    "attribute",
    "catalog",
    "check",
    "describe",
    "diff",
    "ensemble",
    "explain",
    "export",
    "fit",
    "holds",
    "lab",
    "matrix",
    "member",
    "new",
    "optimize",
    "plot",
    "read",
    "report",
    "run",
    "sensitivity",
    "solve",
    "sweep",
]

# A name's module is imported on first use, so that the command line starts without the numeric libraries.
_MODULES = {
    "api.runs": ("check", "holds", "read", "run"),
    "api.comparisons": ("diff", "matrix"),
    "api.ensembles": ("ensemble", "member"),
    "api.design": ("attribute", "optimize", "sensitivity", "solve", "sweep"),
    "api.explanations": ("explain",),
    "api.fits": ("fit",),
    "analysis.fitting.fit": ("Fit",),
    "api.glossary": ("catalog", "describe", "new"),
    "api.plots": ("plot",),
    "api.reports": ("report",),
    "api.lab": ("lab",),
    "api.exports": ("export",),
    "result.run": ("Run",),
    "result.result": ("Result",),
    "result.studies.ensemble": ("Ensemble",),
    "result.studies.front": ("Front",),
    "analysis.optimization.optimum": ("Optimum",),
    "result.studies.sweep": ("Sweep",),
    "analysis.consistency": ("Verdict",),
    "analysis.compare.comparison": ("Comparison",),
    "analysis.compare.difference": ("Difference",),
    "analysis.tabulation": ("Tabulation",),
    "analysis.compare.attribution": ("Attribution",),
    "analysis.explain.explanation": ("Explanation",),
    "analysis.design.goal": ("Solution",),
    "analysis.design.sensitivity": ("Sensitivity",),
    "views.web.report.page": ("Report",),
    "views.web.lab.server": ("Laboratory",),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
