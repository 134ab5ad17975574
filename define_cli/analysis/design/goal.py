"""Finds the setting that meets a goal, in a model with kinks, jumps and regions where it breaks down."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from define_cli import files
from define_cli.analysis.batch.settings import VariedInput, at_setting, find_varied_input
from define_cli.analysis.design.root_search import SCAN, Jump, Search, Trial, examine, refined
from define_cli.analysis.query import read_goal
from define_cli.engine.checks.ranges import bounded, excursions
from define_cli.engine.language.expr import op
from define_cli.errors import InputError, argument
from define_cli.result.result import run_scenario
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name

_ACCURACY = 1e-9  # of the goal's size, or of the typical distance from it
_ROUNDING = 1e-13


class SetAside(NamedTuple):
    """The scanned settings that take quantities out of their meaningful range."""

    settings: int
    lowest: float
    highest: float
    names: list[str]


@dataclass(frozen=True, eq=False)
class Solution:
    """`value` is the lowest setting that meets the goal, or None. `scenario` is set to it, or else to `closest`."""

    scenario: Scenario
    varied: VariedInput
    bounds: tuple[float, float]
    goal: str
    title: str
    unit: str
    solutions: list[float]
    jumps: list[Jump]
    closest: Trial
    set_aside: SetAside | None
    out_of_range: list[str]  # in the run of `closest`
    warnings: list[str]
    consistent: bool

    @property
    def value(self) -> float | None:
        return self.solutions[0] if self.solutions else None

    @property
    def status(self) -> Literal["solved", "multiple", "jumped_over", "out_of_reach"]:
        if self.solutions:
            return "solved" if len(self.solutions) == 1 else "multiple"
        return "jumped_over" if self.jumps else "out_of_reach"

    def save(self, path: Name) -> None:
        """Writes the solved scenario as TOML."""
        if self.value is None:
            raise InputError("the goal was not met, so there is no solved scenario to write.")
        files.write_bytes(Path(path), self.scenario.to_toml().encode())

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.label,
            "vary": self.varied.name,
            "unit": self.varied.unit,
            "range": list(self.bounds),
            "goal": self.goal,
            "status": self.status,
            "value": self.value,
            "solutions": self.solutions,
            "jumps": [jump._asdict() for jump in self.jumps],
            "closest": self.closest._asdict(),
            "set_aside": self.set_aside._asdict() if self.set_aside else None,
            "out_of_range": self.out_of_range,
            "consistent": self.consistent,
            "warnings": self.warnings,
        }


def solve_goal(scenario: Scenario, name: str, low: float, high: float, goal: str) -> Solution:
    if not (low < high and math.isfinite(high - low)):
        raise InputError(f"{argument('vary')} {name}: give two finite numbers, the lower one first.")
    varied, sides = find_varied_input(scenario, name), read_goal(goal, scenario, argument("goal"))
    # A collapsing economy swings through any goal, so runs that stay in range come first.
    strict = Search(scenario, varied, *sides, (quantity.name for quantity in bounded(scenario.model)))
    found = _solve(strict, low, high, goal)
    if found.solutions or not found.set_aside:
        return found
    lenient = _solve(Search(scenario, varied, *sides, scenario.model.indicators), low, high, goal)
    return lenient if lenient.solutions and not lenient.jumps else found


def _solve(search: Search, low: float, high: float, goal: str) -> Solution:
    scenario, varied, (left, right), name = search.scenario, search.varied, search.sides, search.varied.name
    values = np.linspace(low, high, SCAN)
    misses, scan = search.scan(values)
    broken = scan.failures.warnings("settings tried", partial(at_setting, scenario, {varied: values}))
    warnings = varied.warnings(scenario, [low, high])
    warnings += left._replace(expr=op("eq", left.expr, right.expr), points=left.points | right.points).warnings(
        scenario.model, argument("goal")
    )
    warnings += broken[: bool(scan.failures.broke_down)]
    if np.isnan(misses).all():
        raise InputError(f"{argument('goal')}: {goal} has no finite value at any setting. Look for a division by zero.")
    if np.nanmin(misses) == np.nanmax(misses):
        warnings.append(f"the goal does not respond to {name}. Is it overridden by a shock, or too late to matter?")
    size = float(np.nanmedian(np.abs(scan.values[1]))) or float(np.nanmedian(np.abs(misses)))
    # A large constant part of the outcome must not make every setting look like an answer.
    allowed = min(_ACCURACY * size, max(1e3 * _ACCURACY * float(np.nanmax(np.abs(misses))), _ROUNDING * size))
    senseless = values[scan.outside.any(axis=0)].tolist()
    names = [name for name, row in zip(search.guarded, scan.outside) if row.any()]
    set_aside = SetAside(len(senseless), senseless[0], senseless[-1], names) if senseless else None

    met, jumps, tried = examine(search, *refined(search, values, misses, allowed), allowed, warnings)
    closest = met[0] if met else min(tried, key=lambda trial: abs(trial.miss))
    origin = f"{scenario.label} with {name} = {closest.value:.8g}, solved for {goal}."
    result = run_scenario(replace(varied.set(scenario, closest.value), description=origin))
    warnings += result.warnings
    title, unit = left.title, left.unit
    outside = [excursion.quantity.name for excursion in excursions(scenario.model, result.history)]
    solutions = [trial.value for trial in met]
    return Solution(
        result.scenario,
        varied,
        (low, high),
        goal,
        title,
        unit,
        solutions,
        jumps,
        closest,
        set_aside,
        outside,
        warnings,
        result.consistent,
    )
