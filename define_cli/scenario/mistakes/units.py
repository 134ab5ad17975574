"""Warnings about numbers that were probably given in another unit: percent for a fraction, or persons for billions."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.compile.program import Program
from define_cli.engine.language.evaluate import History
from define_cli.engine.language.expr import Ref
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import Shock
from define_cli.engine.model.steer import Steer
from define_cli.engine.run.single import derive, simulate
from define_cli.errors import DefineError
from define_cli.numbers import is_fraction
from define_cli.scenario.entries.draws import DrawColumn
from define_cli.scenario.scenario import Scenario

DOUBTFUL_SIZE = Code("doubtful-size", "warning", "A number is so large or small that it may be in another unit.")
PERCENTAGE = Code("percentage", "warning", "A number looks like a percentage, where a fraction belongs.")
_FAR_OFF = 100  # times the base year's value
_PAST_OWN_PATH = 10  # times any value on the model's own path, on which a tax may well rise a hundredfold


def before_run(scenario: Scenario) -> Iterator[Diagnostic]:
    """Warn of the mistakes of unit that the scenario's numbers show without a run."""
    return _once_for_each_table(scenario, _in_numbers(scenario))


def _once_for_each_table(scenario: Scenario, found: Iterable[Diagnostic]) -> Iterator[Diagnostic]:
    """Keep one diagnostic of each code for a [[shock]] with `over`, however many members show the mistake."""
    tables = {shock.target: shock.where for shock in scenario.shocks if shock.among}
    said = set()
    for diagnostic in found:
        table = tables.get(diagnostic.name or "")
        if table is None or (diagnostic.code, table) not in said:
            said.add((diagnostic.code, table))
            yield diagnostic


def _in_numbers(scenario: Scenario) -> Iterator[Diagnostic]:
    model, own = scenario.model, _OwnLevels(scenario)
    for name, value in scenario.calibration.items():
        usual = abs(model.quantities[name].value or 0.0)
        yield from wrong_unit(model, name, [value], "[calibration]") or _far_off(
            model, name, [value], usual, "[calibration]"
        )
    for name, spread in scenario.uncertainty.items():
        yield from wrong_unit(
            model, name, spread.typical, "[[draws]]" if isinstance(spread, DrawColumn) else "[uncertainty]"
        )
    for noise in scenario.noise:
        yield from wrong_unit(model, noise.target, [noise.sd], "[[noise]]")
    scales = [(n, shock) for n, shock in enumerate(scenario.shocks) if shock.kind == "scale"]
    for n, shock in enumerate(scenario.shocks):
        if shock.by == "scale":
            yield from _doubtful_scale(shock, scenario.end)
        elif found := own.doubts(shock, _typed_levels(shock, scenario.end)):
            # A later shock may scale it into the right unit.
            later = [scale for m, scale in scales if m > n and scale.target == shock.target]
            factor = math.prod(scale.amount for scale in later if _covers(scale, shock))
            if factor == 1 or own.doubts(shock, [factor * level for level in _typed_levels(shock, scenario.end)]):
                yield from found
            elif early := next((scale for scale in later if scale.first < shock.first), None):
                yield DOUBTFUL_SIZE(
                    f"{early.where}: it scales {shock.target} by {early.amount:g} from {early.first}, and the values "
                    f'that it converts start in {shock.first}. Give it from = {shock.first}, or use "factor".',
                    shock.target,
                )
    for steer in scenario.steers:
        yield from own.doubts(steer, _typed_levels(steer, scenario.end))


def _covers(later: Shock, shock: Shock) -> bool:
    return later.first <= shock.first and (later.last or math.inf) >= (shock.last or math.inf)


def _by(change: Shock | Steer) -> str:
    """A shock's `by`: how its path changes the target. Empty for a steer, whose `by` is about its instrument."""
    return change.by if isinstance(change, Shock) else ""


def _in_force(change: Shock | Steer, end: int) -> list[float]:
    """A path's values in the years in which it acts. Earlier and later rows of its table do not matter to a run."""
    first, last = change.first, max(change.first, min(end, change.last or end))
    start, finish = np.interp([first, last], *np.transpose(change.amount)).tolist()
    rises_from_zero = [value for year, value in change.amount if year <= first][-1:] == [0]
    return [start] * (not rises_from_zero) + [value for year, value in change.amount if first < year < last] + [finish]


def _doubtful_scale(shock: Shock, end: int) -> Iterator[Diagnostic]:
    """Warn of relative changes that more than double their target or flip its sign: they are probably percent."""
    values = _in_force(shock, end)
    if (value := min(values)) < -1 or (value := max(values)) > 1:
        yield PERCENTAGE(
            f'{shock.where}: with by = "scale", {value:g} makes {shock.target} {1 + value:g} times what it would be. '
            f"If it means {value:g}%, write {value / 100:g}, or give a file factor = 0.01.",
            shock.target,
            where=shock.where,
        )


def _typed_levels(change: Shock | Steer, end: int) -> list[float]:
    """The numbers of a shock or a steer that are in its target's unit, in a run that lasts until `end`."""
    if change.kind == "path":
        if change.splice == "difference":
            joint = np.interp(change.base_year, *np.transpose(change.amount))
            return [float(np.ptp([joint, *_in_force(change, end)]))]
        return [] if change.splice or _by(change) == "scale" else _in_force(change, end)
    if change.kind == "expression":
        return [change.amount.expr] if isinstance(change.amount.expr, float) else []
    return [] if change.kind == "scale" else [change.amount]


class _OwnLevels:
    """Compares a scenario's numbers with the levels that their targets have without it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    @cached_property
    def _base(self) -> dict[str, float]:
        with suppress(DefineError):
            return derive(self._scenario.program, self._scenario.calibration)
        return {}

    @cached_property
    def _baseline(self) -> History | None:
        """The model's run without shocks. It is made only once a number is suspect, since it takes time."""
        model = self._scenario.model
        with suppress(DefineError):
            return simulate(Program(model, ()), self._scenario.calibration, model.end)
        return None

    def doubts(self, change: Shock | Steer, levels: Sequence[float]) -> list[Diagnostic]:
        model, name = self._scenario.model, change.target
        if (found := wrong_unit(model, name, levels, change.where)) or not any(levels):
            return found
        usual = abs(self._base.get(name, 0.0))
        sizes = [abs(level) for level in levels if level]
        is_a_change = change.kind == "add" or change.splice or _by(change)
        if is_a_change and max(sizes) < usual:
            return []
        if sizes[0] >= _FAR_OFF * usual:  # a path that starts far too high may well fall to zero later
            levels = [level for level in levels if abs(level) >= sizes[0]]
            sizes = [abs(level) for level in levels]
        found = _far_off(
            model, name, levels, usual, change.where, ', or give its file a "factor"' * (change.kind == "path")
        )
        if found and self._baseline:
            path = np.abs(self._baseline.series(Ref(name)))
            if min(sizes) < _PAST_OWN_PATH * path.max() and max(sizes) > path.min() / _PAST_OWN_PATH:
                return []
        return found


def _far_off(
    model: Model, name: str, levels: Sequence[float], usual: float, where: str, also: str = ""
) -> list[Diagnostic]:
    """A warning if every level but zero is a hundred times the usual size, or a hundredth of it."""
    unit, sizes = model.quantities[name].unit, [abs(level) for level in levels if level]
    if not sizes or usual < 1e-12:
        return []
    # A small share may really be raised a hundredfold. A share past 1 gets the warning on percentages instead.
    if min(sizes) >= _FAR_OFF * usual * (1 - 1e-9) and not is_fraction(unit):
        value = min(filter(None, levels), key=abs)
    elif max(sizes) * _FAR_OFF <= usual * (1 + 1e-9):
        value = max(levels, key=abs)
    else:
        return []
    stated = f"{name} is in {unit}: check" if unit else "Check"
    times = abs(value) / usual
    ratio = f"{times:{',.0f' if 1 < times < 1e6 else '.3g'}} times the model's own {usual:.4g}"
    return [
        DOUBTFUL_SIZE(f"{where}: {name} = {value:g} is {ratio}. {stated} the number's unit{also}.", name, where=where)
    ]


def wrong_unit(model: Model, name: str, values: Iterable[float], where: str) -> list[Diagnostic]:
    """A warning if a value is past what the model says is plausible, or is a percentage where a fraction belongs."""
    quantity = model.quantities[name]
    value = max(values, key=abs, default=0.0)
    if value > quantity.suspect_above:
        return [
            DOUBTFUL_SIZE(
                f"{where}: {name} = {value:g} is very large for its unit, {quantity.unit}. {quantity.hint}",
                name,
                where=where,
            )
        ]
    if not is_fraction(quantity.unit) or abs(value) < 1 or (abs(value) == 1 and quantity.unit != "1/year"):
        return []
    usual = _usual(model, name)
    # Debt can be more than all of a year's output, so a large share may really pass 1.
    if usual >= 0.3 and quantity.at_most > 1 and abs(value) <= 5 * usual:
        return []
    return [_percentage(name, value, where)]


def after_run(scenario: Scenario, history: History, went_wrong: bool) -> Iterator[Diagnostic]:
    """Warn of the mistakes of unit that only a run shows: in formulas' values, or in a run that `went_wrong`."""
    return _once_for_each_table(scenario, _in_run(scenario, history, went_wrong))


def _in_run(scenario: Scenario, history: History, went_wrong: bool) -> Iterator[Diagnostic]:
    model = scenario.model
    typed = [(name, [value], "[calibration]") for name, value in scenario.calibration.items()]
    typed += [
        (shock.target, levels, shock.where)
        for shock in scenario.shocks
        if (levels := _typed_levels(shock, scenario.end))
    ]
    blamed = {name for name, levels, where in typed if wrong_unit(model, name, levels, where)}
    for shock in scenario.shocks:
        # A share that is scaled past 1 is out of range, but is no percentage.
        if shock.kind == "expression" or (
            shock.kind == "scale" and not is_fraction(model.quantities[shock.target].unit)
        ):
            taken = zip(history.years, history.series(Ref(shock.target)).tolist())
            values = [value for year, value in taken if shock.active(year)]
            if shock.target not in blamed and (found := wrong_unit(model, shock.target, values, shock.where)):
                blamed.add(shock.target)
                yield from found
    scaled = {shock.target for shock in scenario.shocks if shock.kind == "scale" and abs(shock.amount) <= 0.01}
    for name, levels, where in typed if went_wrong else ():
        value = max(levels, key=abs)
        unwarned = is_fraction(model.quantities[name].unit) and name not in blamed | scaled
        # Past ten times the usual size, a hundredth of the number is nearer to that size than the number is.
        if unwarned and 0.05 <= abs(value) < 1 and abs(value) > 10 * _usual(model, name) > 0:
            yield _percentage(name, value, where)


def _usual(model: Model, name: str) -> float:
    """The size of a name's base-year value in the model's own calibration."""
    usual = model.quantities[name].value
    if usual is None:
        with suppress(DefineError):
            usual = derive(Program(model, ()), {})[name]
    return abs(usual or 0.0)


def _percentage(name: str, value: float, where: str) -> Diagnostic:
    return PERCENTAGE(
        f"{where}: {name} = {value:g} means {100 * value:g}%, because rates and shares are fractions. "
        f"Did you mean {value / 100:g}?",
        name,
        where=where,
    )
