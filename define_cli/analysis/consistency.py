"""Checks a result: its accounts, and that every stored value follows from the scenario."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from define_cli.engine.checks.accounts import TOLERANCE, Check, identity_residual
from define_cli.engine.language.derivatives import magnitude
from define_cli.engine.language.evaluate import evaluate
from define_cli.engine.language.expr import Expr, Ref
from define_cli.engine.language.formula import Formula
from define_cli.engine.language.operations import Value
from define_cli.engine.run.single import derive
from define_cli.errors import InputError
from define_cli.result.result import Result

# A value that a loop solves to zero carries rounding error from the loop's other values.
_SHARE_OF_LOOP = 1e-5


class Verdict(NamedTuple):
    label: str
    model: str
    checks: list[Check]
    tolerance: float

    @property
    def consistent(self) -> bool:
        return not any(check.gaps(self.tolerance) for check in self.checks)

    def failures(self) -> list[str]:
        """Each row, column or equation that does not hold, earliest first within its matrix."""
        return [
            f"{check.title}, {gap.place}: off from {gap.year}, by up to {gap.residual:.2g} (relative)."
            for check in self.checks
            for gap in check.gaps(self.tolerance)
        ]

    def to_dict(self) -> dict[str, Any]:
        checks = []
        for check in self.checks:
            gaps = [gap._asdict() for gap in check.gaps(self.tolerance)]
            checks.append({"name": check.name, "title": check.title, "ok": not gaps, **check.worst._asdict()})
            checks[-1]["failures"] = gaps
        return {"scenario": self.label, "model": self.model, "consistent": self.consistent, "checks": checks}


def accounts_of(result: Result) -> Verdict:
    return Verdict(result.label, result.model.name, result.checks, TOLERANCE)


def verify(result: Result, tolerance: float = TOLERANCE) -> Verdict:
    """The accounts, and for a result that was read from a file, also every equation and the base year."""
    if not 0 <= tolerance < math.inf:
        raise InputError(f"the tolerance must be a finite number that is not negative, not {tolerance}.")
    stored = [_equations(result), _base_year(result)] if result.stored else []
    return Verdict(result.label, result.model.name, [*result.checks, *stored], tolerance)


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
