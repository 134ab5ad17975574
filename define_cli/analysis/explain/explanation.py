"""Where a number came from, and why it differs between two runs."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from define_cli.analysis.explain.causal_chain import Step, follow
from define_cli.analysis.explain.contributions import Share, Side, Split, from_calibration, split_difference, symbol_of
from define_cli.analysis.query import Point, read_point, value_at
from define_cli.analysis.scenario_changes import changed_inputs, changed_targets
from define_cli.engine.model.base_year import base_rule
from define_cli.engine.model.model import Quantity
from define_cli.engine.run.single import simulate
from define_cli.errors import DefineError, InputError
from define_cli.result.result import Result

_MOST_SETTINGS = 30  # each takes a run


class Input(NamedTuple):
    """`symbol` is as the formula has it, and `point` is the value that it stands for."""

    symbol: str
    point: Point
    value: float


@dataclass(frozen=True, eq=False)
class Explanation:
    run: Result
    base: Result | None
    point: Point
    inputs: list[Input]
    split: Split | None
    trail: list[Step]
    cause: str
    alone: dict[str, float | None] = field(default_factory=dict)
    fork: tuple[Point, Split] | None = None  # where the difference first has several causes, if not at `point`

    @property
    def quantity(self) -> Quantity:
        return self.run.model.quantities[self.point.name]

    @property
    def value(self) -> float:
        return float(value_at(self.run, self.point))

    @property
    def formula(self) -> str | None:
        """The equation in force, or the rule in the base year; None for a free input."""
        q = self.quantity
        if not from_calibration(self.run, self.point) and q.equation:
            return q.equation.text
        if q.rule or q.value is not None:
            return q.rule.text if q.rule else None
        return "0" if base_rule(self.run.model, q) == 0.0 or not q.equation else q.equation.text

    @property
    def shocks(self) -> list[str]:
        return _shocks(self.run, self.point)

    def to_dict(self) -> dict[str, Any]:
        def plain(item: Input | Share | Step) -> dict[str, Any]:
            return {**item.point._asdict(), **{k: v for k, v in item._asdict().items() if k != "point"}}

        q, split = self.quantity, self.split
        found = {
            "scenario": self.run.label,
            **self.point._asdict(),
            **{"value": self.value, "unit": q.unit, "description": q.description},
            **{"equation": self.formula, "number": q.number or None, "shocks": self.shocks},
            "inputs": [plain(item) for item in self.inputs],
        }
        if split is None or self.base is None:
            return found
        return found | {
            **{"base": self.base.label, "base_value": split.base, "difference": split.difference},
            "contributions": [plain(share) for share in split.shares],
            **{"direct": split.direct, "remainder": split.remainder},
            **{"trail": [plain(step) for step in self.trail], "cause": self.cause, "alone": self.alone},
        }


def explain_value(run: Result, text: str, base: Result | None = None) -> Explanation:
    point = read_point(text, run.scenario, "explain")
    side = Side(run)
    inputs = [Input(symbol_of(ref), side.point(ref, point.year), side.value(ref, point)) for ref in side.reads(point)]
    if base is None:
        return Explanation(run, None, point, inputs, None, [], "")
    if base.years[0] != run.years[0] or point.name not in base or point.year not in base.years:
        raise InputError(f"{base.label} must have the same base year as {run.label}, and a value for {point}.")
    pair = Side(base), side
    split, trail = split_difference(*pair, point), follow(*pair, point)
    cause = _cause(base, run, trail[-1]) if trail else ""
    splits = ((step.point, split_difference(*pair, step.point)) for step in trail)
    fork = next((found for found in splits if len(found[1].shares) + bool(found[1].direct) > 1), None)
    fork = fork if fork and fork[0] != point else None
    return Explanation(run, base, point, inputs, split, trail, cause, _each_alone(base, run, point), fork)


def _each_alone(base: Result, run: Result, point: Point) -> dict[str, float | None]:
    """Where several settings differ, what each does to the base by itself; None if that run breaks down."""
    old, new = base.scenario, run.scenario
    models = [([layer.files for layer in one.layers], one.industries) for one in (old, new)]
    if models[0] != models[1]:
        return {}
    trials = {
        f"the calibration of {name}": replace(old, calibration={**old.calibration, name: value})
        for name, (_, value) in changed_inputs(old, new).items()
    }
    for target in changed_targets(old, new):
        kept = (shock for shock in old.shocks if shock.target != target)
        trials[f"the shock on {target}"] = replace(old, shocks=(*kept, *new.shocks_on(target)))
    if not 1 < len(trials) <= _MOST_SETTINGS:
        return {}
    effects: dict[str, float | None] = {}
    for name, trial in trials.items():
        try:
            history = simulate(trial.program, trial.calibration, point.year)
            effects[name] = float(point.within(history) - value_at(base, point))
        except DefineError:
            effects[name] = None
    return dict(sorted(effects.items(), key=lambda item: -abs(item[1] or 0)))


def _shocks(run: Result, point: Point) -> list[str]:
    return [str(shock) for shock in run.scenario.shocks_on(point.name) if shock.active(point.year)]


def _cause(base: Result, run: Result, step: Step) -> str:
    name, years = step.point.name, range(step.since, step.point.year + 1)
    if from_calibration(run, step.point) and from_calibration(base, step.point):
        free = run.model.quantities[name].value is not None
        return f"the calibration of {name}" if free else f"the rule for {name}, which differs between the models"
    sides = {
        one.label: [str(s) for s in one.scenario.shocks_on(name) if any(map(s.active, years))] for one in (run, base)
    }
    shocked = [f"in {label}, the shock {', then '.join(shocks)}" for label, shocks in sides.items() if shocks]
    return "; ".join(shocked) or f"the equation of {name}, which differs between the models"
