"""The public names. Each one is a promise: it keeps working in every later version."""

from .analysis.compare.attribution import Attribution as Attribution
from .analysis.compare.comparison import Comparison as Comparison
from .analysis.compare.difference import Difference as Difference
from .analysis.consistency import Verdict as Verdict
from .analysis.design.goal import Solution as Solution
from .analysis.design.sensitivity import Sensitivity as Sensitivity
from .analysis.explain.explanation import Explanation as Explanation
from .analysis.fitting.fit import Fit as Fit
from .analysis.optimization.optimum import Optimum as Optimum
from .analysis.tabulation import Tabulation as Tabulation
from .api.comparisons import diff as diff
from .api.comparisons import matrix as matrix
from .api.design import attribute as attribute
from .api.design import optimize as optimize
from .api.design import sensitivity as sensitivity
from .api.design import solve as solve
from .api.design import sweep as sweep
from .api.ensembles import ensemble as ensemble
from .api.ensembles import member as member
from .api.explanations import explain as explain
from .api.exports import export as export
from .api.fits import fit as fit
from .api.glossary import catalog as catalog
from .api.glossary import describe as describe
from .api.glossary import new as new
from .api.lab import lab as lab
from .api.plots import plot as plot
from .api.reports import report as report
from .api.runs import check as check
from .api.runs import holds as holds
from .api.runs import read as read
from .api.runs import run as run
from .errors import BreakdownError as BreakdownError
from .errors import DefineError as DefineError
from .errors import DefineWarning as DefineWarning
from .errors import InputError as InputError
from .result.result import Result as Result
from .result.run import Run as Run
from .result.studies.ensemble import Ensemble as Ensemble
from .result.studies.front import Front as Front
from .result.studies.sweep import Sweep as Sweep
from .views.web.lab.server import Laboratory as Laboratory
from .views.web.report.page import Report as Report

__all__: list[str]
__version__: str
