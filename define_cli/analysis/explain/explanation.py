"""Where a number came from, and why it differs between two runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from define_cli.analysis.compare.scenario_changes import (
    changed_inputs,
    changed_steers,
    changed_targets,
    targets_by_table,
)
from define_cli.analysis.explain.causal_chain import Step, causal_chain, steered_apart
from define_cli.analysis.explain.contributions import Share, Split, split_difference
from define_cli.analysis.explain.in_words import Cause, ChainLink, ValuePair, links, opening
from define_cli.analysis.explain.sides import Side, from_calibration, symbol_of
from define_cli.analysis.panels import short_titles
from define_cli.analysis.query import READS_PAST_MEANING, Point, read_point, value_at
from define_cli.diagnostics import Diagnostic
from define_cli.engine.checks.ranges import excursions, first_loss
from define_cli.engine.language.expr import show
from define_cli.engine.model.base_year import base_rule
from define_cli.engine.model.model import Quantity
from define_cli.engine.run.single import simulate
from define_cli.errors import DefineError, InputError, aside, noun
from define_cli.result.assessed import Assessed, caveats_of, merged_diagnostics
from define_cli.result.result import Result
from define_cli.scenario.scenario import Scenario
from define_cli.table import Table

_MOST_SETTINGS = 30  # each takes a run


class Input(NamedTuple):
    """One input of a formula. `symbol` is how the formula writes it, and `point` is the name and year that it reads."""

    symbol: str
    point: Point
    value: float


class _Change(NamedTuple):
    """One setting in which two scenarios differ. `scenario` is the base with only that setting changed."""

    key: str
    label: str
    scenario: Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Explanation(Assessed):
    """What went into one value of a run, and why it differs from that of a base. `explain` returns it.

    All numbers are in the model's own units, so 4% is 0.04.

    Attributes
    ----------
    run, base : Result
        The run that is explained, and the run that it is compared with, if any.
    point : Point
        The value's `name` and `year`.
    value : float
    formula : str or None
        The equation, or the rule in the base year; None for a free input.
    shocks, steers : list of str
        The shocks and steers that act on the value in its year, in words.
    inputs : list of Input
        Each with its `symbol` in the formula, its `point` and its `value`.
    summary : str
        With a base, the difference in plain words, and what each setting adds to it by itself.
    split : Split or None
        The `difference` from the base, as the `contribution` of each input in `shares`, the `direct` effect of a shock
        or a changed equation, and the `remainder`, which inputs have only together.
    trail : list of Step
        The strongest channel, from the value back to a setting. Each step has a `point`, a `difference`, and the year
        `since` which that built up.
    cause : str
        The setting at which the trail ends.
    alone : dict of str to float or None
        Where several settings differ, what each does to the base by itself; None if that run breaks down.
    alone_past_meaning : list of str
        The settings of `alone` whose run has lost its meaning by the value's year.
    fork : (Point, Split) or None
        The first step of the trail that has several causes, if that is not the value itself.
    warnings : list of str
        A sentence for each run that has lost its meaning by the value's year, or else one for `alone_past_meaning`.

    Examples
    --------
    >>> import define_cli
    >>> found = define_cli.explain("pc/baseline", "Y@2030")
    >>> found.formula
    'c + g'
    """

    run: Result
    point: Point
    inputs: list[Input]
    base: Result | None = None
    split: Split | None = None
    trail: list[Step] = field(default_factory=list)
    cause: str = ""
    alone: dict[str, float | None] = field(default_factory=dict)
    fork: tuple[Point, Split] | None = None
    alone_past_meaning: list[str] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)

    @property
    def runs(self) -> list[Result]:
        return [self.run] if self.base is None else [self.run, self.base]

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
        if steer := self.run.scenario.program.adjustments.get(q.name):
            if steer.active(self.point.year):
                return f"the value at which {steer.target} is on its path"
            return show(steer.carried_over(q.name)) if self.point.year > steer.first else "0"
        if not from_calibration(self.run, self.point) and q.equation:
            return q.equation.text
        if q.rule or q.value is not None:
            return q.rule.text if q.rule else None
        return "0" if base_rule(self.run.model, q) == 0.0 or not q.equation else q.equation.text

    @property
    def shocks(self) -> list[str]:
        return _shocks(self.run, [self.point.name], [self.point.year])

    @property
    def steers(self) -> list[str]:
        return _steers(self.run, self.point.name, [self.point.year])

    @cached_property
    def diagnostics(self) -> Sequence[Diagnostic]:
        own = (READS_PAST_MEANING(text, *self.point) for text in self.warnings)
        return [*merged_diagnostics((run.label, run.diagnostics) for run in self.runs), *own]

    @cached_property
    def caveats(self) -> Sequence[str]:
        return caveats_of(self.runs)

    @property
    def warnings(self) -> list[str]:
        """Warnings that the value itself is not meaningful. The runs' other warnings are in `diagnostics`."""
        found = [
            f"{self.point} means nothing in {run.caption}, which is meaningful only until {run.meaningful_until}."
            for run in self.runs
            if run.collapses_by(self.point.year)
        ]
        if self.alone_past_meaning and not found:
            each = " or with ".join(f"{name} alone" for name in self.alone_past_meaning)
            return [f"{self.point} means nothing with {each}: such a run has lost its meaning by then."]
        return found

    def meaning(self, name: str) -> tuple[str, str]:
        """The unit and description of a name in either run."""
        name = name.partition(" ")[0]  # the engine's own names start with that of their quantity
        return next((run for run in self.runs if name in run), self.run).meaning(name)

    def labelled(self, name: str) -> tuple[str, str]:
        """The unit of a name, and what people call it."""
        name = name.partition(" ")[0]
        run = next((run for run in self.runs if name in run), self.run)
        return run.unit(name), run.title(name)

    @property
    def summary(self) -> str:
        if self.base is None or self.split is None:
            return ""
        unit, label = self.labelled(self.point.name)
        for run in self.runs:
            if run.collapses_by(self.point.year) and run.collapse:
                why = f"{run.collapse.values['summary']}: {run.collapse.values['cause']}"
                return f"{run.display_name} has no result for {self.point.year}, since {why}."
        names = [run.display_name for run in self.runs]
        base_name = self.base.caption if names[0] == names[1] else names[1]
        gap = ValuePair(short_titles([label])[0], unit, self.point.year, self.value, self.split.base, base_name)
        return opening(gap, self.causes)

    @property
    def chain(self) -> list[ChainLink]:
        """The main steps of `trail` by their labels, from the origin on."""
        return links(self.trail, self.labelled)

    def to_dict(self) -> dict[str, Any]:
        """The explanation as plain values, as `define explain --format json` prints it."""

        def plain(item: Input | Share | Step) -> dict[str, Any]:
            return {**item.point._asdict(), **{k: v for k, v in item._asdict().items() if k != "point"}}

        found = self.diagnostic_keys() | {
            "scenario": self.run.label,
            "overrides": list(self.run.scenario.overrides),
            "name": self.point.name,
            "year": self.point.year,
            "value": self.value,
            "unit": self.quantity.unit,
            "description": self.quantity.description,
            "equation": self.formula,
            "number": self.quantity.number or None,
            "shocks": self.shocks,
            "steers": self.steers,
            "inputs": [plain(item) for item in self.inputs],
            "meaningful_until": min(run.meaningful_until for run in self.runs),
        }
        if self.split is None or self.base is None:
            return found
        return found | {
            "summary": self.summary,
            "base": self.base.label,
            "base_value": self.split.base,
            "difference": self.split.difference,
            "contributions": [plain(share) for share in self.split.shares],
            "direct": self.split.direct,
            "remainder": self.split.remainder,
            "trail": [plain(step) for step in self.trail],
            "cause": self.cause,
            "alone": self.alone,
            "alone_past_meaning": self.alone_past_meaning,
        }

    def _headline(self) -> str:
        headline = f"{self.point} = {self.value:.6g}{aside(self.quantity.unit)} in {self.run.caption}"
        if self.base and self.split:
            headline += f", {self.split.difference:+.4g} from {self.base.caption}"
        return headline

    def _tables(self) -> list[Table]:
        lines = [self.summary] if self.base else []
        lines.append(f"{self.point.name} = {self.formula}" if self.formula else "A free input of the calibration.")
        lines += [*(f"Shock: {shock}" for shock in self.shocks), *(f"Steer: {steer}" for steer in self.steers)]
        if self.trail:
            lines.append(f"Strongest channel: {' ← '.join(str(step.point) for step in self.trail)}")
            lines.append(f"Origin: {self.cause}.")
        rows = [[symbol, *self.meaning(point.name)[::-1], value] for symbol, point, value in self.inputs]
        inputs = Table(["Input", "Meaning", "Unit", "Value"], rows, words=3)
        return [self.split.table(self.point, self.meaning) if self.split else inputs, Table(notes=lines)]


def explain_value(run: Result, text: str, base: Result | None = None, each_alone: bool = True) -> Explanation:
    """Explain the value that `text` names, as in "def@2050", and its difference from `base`.

    With `each_alone`, each setting in which the runs differ is also run by itself.
    """
    point = read_point(text, run.scenario, "explain")
    side = Side(run)
    inputs = [Input(symbol_of(ref), side.point(ref, point.year), side.input(ref, point)) for ref in side.reads(point)]
    if base is None:
        return Explanation(run, point, inputs)
    sides = Side(base, run), Side(run, base)
    if base.years[0] != run.years[0] or point.name not in sides[0].run or point.year not in base.years:
        raise InputError(f"{base.label} must have the same base year as {run.label}, and a value for {point}.")
    trail = causal_chain(*sides, point)
    changes = _single_changes(base.scenario, run.scenario, point) if each_alone else []
    alone, alone_past_meaning = _each_alone(base, changes, point)
    effects = {**alone, **dict.fromkeys(alone_past_meaning)}
    return Explanation(
        run,
        point,
        inputs,
        base=base,
        split=split_difference(*sides, point),
        trail=trail,
        cause=_cause(*sides, trail[-1]) if trail else "",
        alone=alone,
        alone_past_meaning=alone_past_meaning,
        causes=[Cause(one.label, effects.get(one.key)) for one in changes if len(changes) == 1 or one.key in effects],
        fork=_first_fork(*sides, point, trail),
    )


def _first_fork(base: Side, run: Side, start: Point, trail: Sequence[Step]) -> tuple[Point, Split] | None:
    for step in trail:
        split = split_difference(base, run, step.point)
        if len(split.shares) + bool(split.direct) > 1:
            return None if step.point == start else (step.point, split)
    return None


def _each_alone(base: Result, changes: Sequence[_Change], point: Point) -> tuple[dict[str, float | None], list[str]]:
    """Return an explanation's `alone` and `alone_past_meaning`."""
    if not 1 < len(changes) <= _MOST_SETTINGS:
        return {}, []
    effects: dict[str, float | None] = {}
    past_meaning = []
    for key, _, trial in changes:
        try:
            history = simulate(trial.program, trial.calibration, point.year)
            effects[key] = float(point.within(history) - value_at(base, point))
            if first_loss(excursions(trial.model, history)):
                past_meaning.append(key)
        except DefineError:
            effects[key] = None
    return dict(sorted(effects.items(), key=lambda item: -abs(item[1] or 0))), past_meaning


def _single_changes(old: Scenario, new: Scenario, point: Point) -> list[_Change]:
    """Return each setting in which `new` differs. Empty if the models differ, so that settings cannot be swapped."""
    models = [([layer.files for layer in one.layers], one.industries) for one in (old, new)]
    # An adjustment goes with its steer, so it is not the same quantity in a run with other steers.
    if models[0] != models[1] or (point.name in new.program.adjustments and changed_steers(old, new)):
        return []
    levers = {lever.input: lever.label for lever in new.model.levers.values()}

    def label(name: str) -> str:
        return f"“{noun(short_titles([new.model.label(name)])[0])}”"

    found = []
    for name, (_, value) in changed_inputs(old, new).items():
        trial = replace(old, calibration={**old.calibration, name: value})
        called = f"“{noun(levers[name])}”" if name in levers else label(name)
        found.append(_Change(f"the calibration of {name}", f"the value of {called}", trial))
    for target, *others in targets_by_table(old, new, changed_targets(old, new)):
        own, more = {target, *others}, f" and {len(others)} like it" * bool(others)
        kept = [shock for shock in old.shocks if shock.target not in own]
        trial = replace(old, shocks=(*kept, *(shock for shock in new.shocks if shock.target in own)))
        found.append(_Change(f"the shock on {target}{more}", f"the change to {label(target)}{more}", trial))
    for target in changed_steers(old, new):
        steers = [s for s in old.steers if s.target != target] + [s for s in new.steers if s.target == target]
        found.append(
            _Change(f"the steer of {target}", f"the path set for {label(target)}", replace(old, steers=tuple(steers)))
        )
    return found


def _shocks(run: Result, names: Sequence[str], years: Sequence[int]) -> list[str]:
    return [str(shock) for name in names for shock in run.scenario.shocks_on(name) if any(map(shock.active, years))]


def _steers(run: Result, name: str, years: Sequence[int]) -> list[str]:
    """The steers that hold a name on a path in some of the years, or whose adjustment acts on it or is it."""
    found = []
    for adjustment, steer in run.scenario.program.adjustments.items():
        steering = any(map(steer.active, years))
        adjusting = steering or any(value_at(run, Point(adjustment, year)) for year in years)
        if (steering and name == steer.target) or (adjusting and name in (steer.instrument, adjustment)):
            found.append(str(steer))
    return found


def _cause(base: Side, run: Side, step: Step) -> str:
    """The setting that acts at the last step of a trail, in words."""
    name, years = step.point.name, range(step.since, step.point.year + 1)
    runs = run.run, base.run
    if all(from_calibration(one, step.point) for one in runs):
        free = run.run.model.quantities[name].value is not None
        return f"the calibration of {name}" if free else f"the rule for {name}, which differs between the models"
    is_adjustment = name in run.program.adjustments
    steers = {one.label: _steers(one, name, years) for one in runs}
    if steered_apart(base, run, step.point) or (is_adjustment and steers[run.run.label] != steers[base.run.label]):
        return _in_each("the steer", steers)
    # What a shared steer offsets by itself is a setting that acts inside its loop.
    loop = run.shared_loop(step.point)
    names = loop.names if loop else [name]
    shocks = _in_each("the shock", {one.label: _shocks(one, names, years) for one in runs})
    if is_adjustment:
        return f"{shocks or 'a changed path or equation'}, which the steer offsets"
    return shocks or f"the equation of {name}, which differs between the models"


def _in_each(kind: str, settings: Mapping[str, list[str]]) -> str:
    return "; ".join(f"in {label}, {kind} {', then '.join(texts)}" for label, texts in settings.items() if texts)
