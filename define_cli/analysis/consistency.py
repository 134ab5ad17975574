"""Checks a result: its accounts, and that every stored value follows from the scenario."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from define_cli.diagnostics import Diagnostic
from define_cli.engine.checks.accounts import Check, identity_residual
from define_cli.engine.language.derivatives import magnitude
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import Expr, Ref
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Value
from define_cli.engine.run.single import derive
from define_cli.errors import InputError
from define_cli.result.assessed import UNBALANCED, Assessed
from define_cli.result.result import Result
from define_cli.table import Table

# A value that a loop solves to zero carries rounding error from the loop's other values.
_SHARE_OF_LOOP = 1e-5


@dataclass(frozen=True, repr=False)
class Verdict(Assessed):
    """Whether a run's accounts balance, and where they do not. `check` gives it.

    Attributes
    ----------
    consistent : bool
        Whether every row, column and identity holds in every year.
    tolerance : float
        The largest relative residual that passes.
    checks : list
        One for each matrix and identity, with its `title`, and its `residuals` by `places` and `years`.
    label, model : str
        The names of the run and of its model.
    caption : str
        The label with any overrides.

    Examples
    --------
    >>> import define_cli
    >>> verdict = define_cli.check("pc/baseline")
    >>> verdict
    <Verdict pc/baseline: consistent, by 3 checks at a tolerance of 1e-09>
    >>> verdict.failures()
    []
    """

    label: str
    model: str
    checks: list[Check]
    tolerance: float
    caption: str = ""
    findings: Sequence[Diagnostic] = ()  # the run's other diagnostics
    caveats: Sequence[str] = ()

    @cached_property
    def diagnostics(self) -> Sequence[Diagnostic]:
        gaps = (gap for check in self.checks for gap in check.gaps(self.tolerance))
        failed = [UNBALANCED(text, year=gap.year, details=()) for text, gap in zip(self.failures(), gaps)]
        return [*self.findings, *[UNBALANCED("the accounts do not balance.", details=())] * bool(failed), *failed]

    def failures(self) -> list[str]:
        """Each row, column or equation that does not hold, in words, earliest first within its matrix."""
        return [failure for check in self.checks for failure in check.failures(self.tolerance)]

    def to_dict(self) -> dict[str, Any]:
        """One run of what `define check-consistency --format json` prints."""
        checks = []
        for check in self.checks:
            gaps = [gap._asdict() for gap in check.gaps(self.tolerance)]
            worst = {key: getattr(check.worst, key) for key in ("place", "year", "residual")}
            checks.append({"name": check.name, "title": check.title, "ok": not gaps, **worst, "failures": gaps})
        return {
            "scenario": self.label,
            "model": self.model,
            "tolerance": self.tolerance,
            "checks": checks,
            **self.diagnostic_keys(),
        }

    def _headline(self) -> str:
        if not self.checks:
            return f"{self.caption or self.label}: the model has no matrix or identity to check"
        failed = sum(bool(check.gaps(self.tolerance)) for check in self.checks)
        outcome = f"NOT consistent, by {failed} of" if failed else "consistent, by"
        checks = f"{len(self.checks)} check{'s' * (len(self.checks) > 1)}"
        return f"{self.caption or self.label}: {outcome} {checks} at a tolerance of {self.tolerance:g}"

    def _tables(self) -> list[Table]:
        return [self.table]

    @property
    def table(self) -> Table:
        rows = [[check.title, f"{check.worst.residual:.1e}", check.status(self.tolerance)] for check in self.checks]
        failing = [n for n, check in enumerate(self.checks) if check.gaps(self.tolerance)]
        return Table(["Accounts", "Largest relative residual", "Status"], rows, failing=failing)


def accounts_of(result: Result, tolerance: float | None = None) -> Verdict:
    """Check the matrices and identities, at the model's own tolerance unless another is given."""
    if tolerance is None:
        tolerance = result.model.tolerance
    elif not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance must be a finite number that is not negative, not {tolerance}.")
    return Verdict(
        result.label, result.model.name, result.checks, tolerance, result.caption, result.findings, result.caveats
    )


def verify(result: Result, tolerance: float | None = None) -> Verdict:
    """Check the accounts. For a result that was read from a file, also recompute every equation and the base year."""
    verdict = accounts_of(result, tolerance)
    stored = [_equations(result), _base_year(result)] if result.stored else []
    return replace(verdict, checks=[*verdict.checks, *stored])


def _equations(result: Result) -> Check:
    program, history = result.scenario.program, result.history
    floors = {}
    for loop in program.years.loops:
        members = [history.series(Ref(name)) for name in loop if name not in program.hidden]
        floors.update(dict.fromkeys(loop, _SHARE_OF_LOOP * np.abs(members).max(axis=0)))
    residuals, scales = [], {}
    for name in program.names:
        formulas = [program.shocks[n].amount for n in program.shocks_on.get(name, ())]
        scale = floors.get(name, 0.0)
        for formula in [program.model.quantities[name].equation, *formulas]:
            if isinstance(formula, Formula):
                scale = np.maximum(scale, _size(formula.expr, history))
        scales[name] = scale
        residuals.append(identity_residual(history.series(Ref(name)), program.compute(name, history), scale)[1:])
    places = [f"equation of {program.model.quantities[name].cited}" for name in program.names]
    for steer in program.steers:
        scale = np.maximum(scales[steer.target], _size(steer.goal, history))
        missed = identity_residual(history.series(Ref(steer.target)), history.series(steer.goal), scale)
        residuals.append(np.where([steer.active(year) for year in history.years], missed, 0.0)[1:])
        places.append(f"path of {steer.target}, steered by {steer.instrument}")
    return Check("equations", "Equations", places, history.years[1:], np.array(residuals))


def _base_year(result: Result) -> Check:
    program = result.scenario.program
    derived = derive(program, result.scenario.calibration)
    stored: Mapping[str, Value] = {name: column[0] for name, column in result.history.columns.items()}
    pairs = [*stored.items(), *(item for item in result.parameters.items() if item[0] in program.model.quantities)]

    def lookup(ref: Ref) -> Value:
        return np.float64(derived.get(ref.name, program.model.base_year))

    rules = program.base.equations
    residuals = [identity_residual(value, derived[n], _size(rules.get(n, 0.0), lookup)) for n, value in pairs]
    places = [f"value of {name}" for name, _ in pairs]
    return Check("calibration", "Base year", places, result.history.years[:1], np.array(residuals)[:, None])


def _size(expr: Expr, lookup: Callable[[Ref], Value]) -> Value:
    """The size of a formula's terms, which sets its rounding error."""
    return np.nan_to_num(evaluate(magnitude(expr), lookup), nan=0.0, posinf=0.0)
