"""Finds the setting that meets a goal. `root_search` finds the roots, and this decides which of them count.

A collapsing economy swings through any goal, and such a root is no answer. So the search first counts only the settings
whose runs keep their meaning, and sets the others aside; leaving a soft range does not count against one. If that
leaves no root, it is made again with only the key indicators guarded. That answer is taken unless the outcome also
jumps over the goal, which is the sign of a collapse.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from define_cli.analysis.batch.settings import (
    UNRESPONSIVE,
    Outcomes,
    VariedInput,
    at_setting,
    check_range,
    find_varied_input,
    with_values,
)
from define_cli.analysis.design.root_search import GOAL_NOT_UNIQUE, Jump, MissCurve, RootSearch, Trial, even_scan
from define_cli.analysis.query import Query, read_goal
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.checks.ranges import bounded
from define_cli.engine.language.expr import op
from define_cli.errors import InputError, argument, aside, glossed, listed
from define_cli.numbers import with_unit
from define_cli.result.replacing import save_scenario
from define_cli.result.result import run_scenario
from define_cli.result.studies.study import Study, study_fields
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name
from define_cli.table import Table

GOAL_NOT_MET = Code("goal-not-met", "error", "No setting within the range meets the goal.")


class SetAside(NamedTuple):
    """How many scanned settings lose their meaning, between which values, and which quantities leave their range."""

    settings: int
    lowest: float
    highest: float
    names: list[str]

    def __str__(self) -> str:
        span = f"at {self.lowest:.6g}" if self.settings == 1 else f"from {self.lowest:.6g} to {self.highest:.6g}"
        why = f"for taking {listed(self.names, 5)} out of range"
        return f"Set aside: {self.settings} of the settings tried, {span}, {why}."


@dataclass(frozen=True, eq=False, repr=False)
class Solution(Study):
    """What `solve` found.

    Attributes
    ----------
    status : str
        "solved" or "multiple" if the goal is met, and otherwise "jumped_over" or "out_of_reach".
    value : float or None
        The lowest setting that meets the goal, in the model's own unit.
    solutions : list of float
        Every setting that meets it.
    closest : tuple
        The `value`, `outcome` and `miss` of the answer, or else of the setting that came closest.
    jumps : list of tuple
        Each setting (`value`) at which the outcome jumps over the goal, with the outcome `before` and `after`.
    scenario : Scenario
        The scenario at `closest`, for `run`.
    meaningful_until : int
        The last meaningful year of that scenario's run.
    warnings : list of str

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.solve("flat_carbon_tax", "tax", (50, 1000), "TEMP@2100=2")
    >>> found.status, round(found.value, 1)
    ('solved', 387.2)
    """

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
    meaningful_until: int
    past_meaning: bool  # whether the goal reads a year after `meaningful_until`

    @property
    def value(self) -> float | None:
        return self.solutions[0] if self.solutions else None

    @property
    def status(self) -> Literal["solved", "multiple", "jumped_over", "out_of_reach"]:
        if self.solutions:
            return "solved" if len(self.solutions) == 1 else "multiple"
        return "jumped_over" if self.jumps else "out_of_reach"

    @property
    def verdict(self) -> str:
        """The answer in a sentence or two."""
        name, (low, high) = self.varied.name, self.bounds
        closest = f"{name} = {self.closest.value:.8g}{aside(self.varied.unit)}"
        outcome = f"{self.title} is {with_unit(self.closest.outcome, self.unit, 6)}"
        values = listed((f"{value:.8g}" for value in self.solutions), 20)
        missed = f"{name} from {low:g} to {high:g}"
        return {
            "solved": f"{closest} meets the goal: {outcome}.",
            "multiple": f"The goal is met more than once, at {name} = {values}. At the lowest, {closest}, {outcome}.",
            "jumped_over": f"The goal is jumped over: no {missed} meets it. Closest, at {closest}, {outcome}.",
            "out_of_reach": f"The goal is out of reach for {missed}. Closest, at {closest}, {outcome}.",
        }[self.status]

    def save(self, path: Name) -> None:
        """Writes the solved scenario as TOML."""
        if self.value is None:
            raise InputError("the goal was not met, so there is no solved scenario to write.")
        save_scenario(path, self.scenario)

    def _figures(self) -> dict[str, Any]:
        return {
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
            "meaningful_until": self.meaningful_until,
            "past_meaning": self.past_meaning,
        }

    def _headline(self) -> str:
        verdict = "is met at" if self.solutions else f"is {self.status.replace('_', ' ')}; closest is"
        return f"{self.scenario.caption}: {self.goal} {verdict} {self.varied.name} = {self.closest.value:.8g}"

    def _title(self) -> str:
        return f"{self.scenario.caption}: {self.goal}"

    def _tables(self) -> list[Table]:
        name, notes = self.varied.name, []
        for jump in self.jumps:
            before, after = (with_unit(value, self.unit, 6) for value in (jump.before, jump.after))
            notes.append(f"At {name} = {jump.value:.8g}, {self.title} jumps from {before} to {after}.")
        tables = [Table(notes=[glossed(name, self.varied.title), ""]), Table(title=self.verdict, notes=notes)]
        if self.meaningful_until < self.scenario.end:
            until = f"{self.meaningful_until}{', and the goal reads past that' * self.past_meaning}"
            why = f"It takes {listed(self.out_of_range, 5)} out of range."
            tables.append(Table(title=f"Take care: that run is meaningful only until {until}. {why}"))
        miss = f"A single run with that value misses the goal by {abs(self.closest.miss):.1e}."
        return [*tables, Table(notes=[*map(str, filter(None, [self.set_aside])), *[miss] * bool(self.solutions)])]


def solve_goal(scenario: Scenario, name: str, low: float, high: float, goal: str) -> Solution:
    check_range(name, low, high)
    varied, sides = find_varied_input(scenario, name), read_goal(goal, scenario, argument("goal"))

    def guarding(names: Iterable[str]) -> Solution:
        return _solve(RootSearch(scenario, varied, sides, names), low, high, goal)

    essential = [quantity.name for quantity in bounded(scenario.model) if not quantity.soft_range]
    strict = guarding(essential)
    if strict.solutions or not strict.set_aside:
        return strict
    lenient = guarding(name for name in scenario.model.indicators if name in essential)
    return lenient if lenient.solutions and not lenient.jumps else strict


def _solve(search: RootSearch, low: float, high: float, goal: str) -> Solution:
    scenario, varied, (left, right) = search.scenario, search.varied, search.sides
    equation = left._replace(text=goal, expr=op("eq", left.expr, right.expr), points=left.points | right.points)
    scan, outcomes = search.scan(low, high)
    warnings = _doubts_of_scan(search, equation, scan, outcomes)
    roots = search.roots(scan)
    warnings += roots.warnings
    origin = f"{scenario.label} with {varied.name} = {roots.closest.value:.8g}, solved for {goal}."
    result = run_scenario(replace(with_values(scenario, [varied], [roots.closest.value]), description=origin))
    past_meaning = equation.past_meaning(result)
    found = Solution(
        **study_fields(result.scenario, [*warnings, *result.diagnostics, *past_meaning]),
        scenario=result.scenario,
        varied=varied,
        bounds=(low, high),
        goal=goal,
        title=left.title,
        unit=left.unit,
        solutions=[trial.value for trial in roots.met],
        jumps=roots.jumps,
        closest=roots.closest,
        set_aside=_set_aside(search, scan, outcomes),
        out_of_range=[excursion.quantity.name for excursion in result.excursions],
        meaningful_until=result.meaningful_until,
        past_meaning=bool(past_meaning),
    )
    verdict = (GOAL_NOT_UNIQUE if found.solutions else GOAL_NOT_MET)(found.verdict, varied.name, details=())
    return found if found.status == "solved" else replace(found, diagnostics=[*found.diagnostics, verdict])


def _doubts_of_scan(search: RootSearch, equation: Query, scan: MissCurve, outcomes: Outcomes) -> list[Diagnostic]:
    """Warnings of likely mistakes and of breakdowns. A scan in which the goal never has a value is refused."""
    scenario, varied = search.scenario, search.varied
    warnings = varied.warnings(scenario, scan.settings[[0, -1]].tolist())
    warnings += equation.warnings(scenario.model, argument("goal"))
    # Settings that leave a range are reported as set aside.
    warnings += outcomes.failures.breakdowns("settings tried", partial(at_setting, scenario, {varied: scan.settings}))
    if np.isnan(scan.misses).all():
        raise InputError(
            f"{argument('goal')}: {equation.text} has no finite value at any setting. Look for a division by zero."
        )
    if np.nanmin(scan.misses) == np.nanmax(scan.misses):
        warnings.append(
            UNRESPONSIVE(
                f"the goal does not respond to {varied.name}. Is it overridden by a shock, or too late to matter?",
                varied.name,
            )
        )
    return warnings


def _set_aside(search: RootSearch, scan: MissCurve, outcomes: Outcomes) -> SetAside | None:
    is_even = np.isin(scan.settings, even_scan(*scan.settings[[0, -1]]))  # so that the count is a share of the range
    settings = scan.settings[is_even & outcomes.outside.any(axis=0)].tolist()
    names = [name for name, outside in zip(search.guarded, outcomes.outside) if outside[is_even].any()]
    return SetAside(len(settings), settings[0], settings[-1], names) if settings else None
