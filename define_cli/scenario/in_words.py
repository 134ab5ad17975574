"""What a scenario does, in plain sentences with labels and units. Names and formulas are kept apart from them."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from define_cli.engine.language.expr import Op, Ref, refs
from define_cli.engine.language.formula import NAME, Formula
from define_cli.engine.language.indexed import bind
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import NUMERIC, Shock, by_table
from define_cli.engine.model.steer import Steer
from define_cli.errors import listed, noun
from define_cli.numbers import amount_in_unit, rounded
from define_cli.scenario.assumptions import drawn_together
from define_cli.scenario.entries.draws import tables_of
from define_cli.scenario.entries.uncertainty import Distribution
from define_cli.scenario.scenario import Scenario

Series: TypeAlias = Callable[[str], Array]
_MOST_POINTS = 3


class Statement(NamedTuple):
    """One thing that a scenario does: a sentence, the names that it changes, and any formulas behind it."""

    kind: Literal["shock", "steer", "input", "industries", "uncertainty", "noise"]
    text: str
    names: tuple[str, ...] = ()
    formulas: tuple[str, ...] = ()


def in_words(scenario: Scenario, series: Series | None = None) -> list[Statement]:
    """Describe a scenario: its policies first, then its steers, its calibration and its uncertainty.

    `series` gives a name's yearly values in the scenario's run. With it, a rule is also said in numbers.
    """
    model = scenario.model
    settings = [_policy(shocks, label, scenario, series) for shocks, label in _grouped(scenario)]
    settings += [_steer(steer, scenario) for steer in scenario.steers]
    if scenario.industries:
        names = listed(scenario.industries.values(), 5)
        settings.append(
            Statement("industries", f"The economy has its own {len(scenario.industries)} industries: {names}.")
        )
    for name, value in scenario.calibration.items():
        q = model.quantities[name]
        if q.value is not None and value != q.value:
            when = f" in {model.base_year}" * (q.kind == "variable")
            change = f"{amount_in_unit(value, q.unit)}{when}, in place of {amount_in_unit(q.value, q.unit)}"
            settings.append(Statement("input", f"{_subject(model, name)}: {change}.", (name,)))
    for name, spread in scenario.uncertainty.items():
        if isinstance(spread, Distribution):
            formulas = tuple(f"{name}: {key} {value}" for key, value in spread.entry().items() if key != "source")
            settings.append(Statement("uncertainty", f"{_subject(model, name)}: uncertain.", (name,), formulas))
    for table, columns in tables_of(scenario.uncertainty).items():
        settings.append(Statement("uncertainty", f"{drawn_together(table, columns)}.", tuple(columns)))
    for noise in scenario.noise:
        size = amount_in_unit(noise.sd, model.quantities[noise.target].unit, difference=True)
        text = f"{_subject(model, noise.target)}: random disturbances each year, with a standard deviation of {size}."
        settings.append(Statement("noise", text, (noise.target,)))
    return settings


def _subject(model: Model, name: str) -> str:
    """A name's description up to any colon or semicolon. What follows a colon is kept if it names a set's member."""
    head, _, tail = (model.quantities[name].description or model.label(name)).partition("; ")[0].partition(": ")
    names_member = any(model.labels.get(part, part) in tail for part in _members(model, name))
    return f"{head} ({tail})" if names_member else head


def _members(model: Model, name: str) -> set[str]:
    return {member for members in model.sets.values() for member in members if f"_{member}_" in f"{name}_"}


def _grouped(scenario: Scenario) -> Iterator[tuple[Sequence[Shock], str]]:
    """Yield the shocks with their targets in words. Like shocks on all members of a set form one group."""
    model = scenario.model
    for has_over, tables in groupby(by_table(scenario.shocks), lambda table: len(table) > 1):
        if has_over:
            yield from ((table, _members_in_words(table, model)) for table in tables)
        else:
            yield from _alike(model, [shock for (shock,) in tables])


def _members_in_words(shocks: Sequence[Shock], model: Model) -> str:
    """Describe the targets of a table with `over`: the first one's description, with all members in
    place of its own.
    """
    done, rest = "", _subject(model, shocks[0].target)
    for column in zip(*(shock.among.bindings for shock in shocks if shock.among)):
        members = list(dict.fromkeys(member for _, member in column))
        labels = [model.labels.get(member, member) for member in members]
        whole = (name for name, own in _whole_sets(model).items() if set(own) == set(members))
        before, found, after = rest.partition(labels[0])
        if found:
            done, rest = done + before + next((f"each {name}" for name in whole), listed(labels, 3)), after
    return done + rest if done else f"{rest} and {len(shocks) - 1} like it"


def _whole_sets(model: Model) -> dict[str, Sequence[str]]:
    """The sets that are no subset of another. A subset's name is a modeller's device, and tells a reader nothing."""
    return {name: own for name, own in model.sets.items() if not any(set(own) < set(s) for s in model.sets.values())}


def _alike(model: Model, shocks: Sequence[Shock]) -> Iterator[tuple[Sequence[Shock], str]]:
    n, whole = 0, _whole_sets(model)
    while n < len(shocks):
        group, label = shocks[n : n + 1], _subject(model, shocks[n].target)
        for set_name, members in whole.items():
            run, own = shocks[n : n + len(members)], model.labels.get(members[0], members[0])
            alike = len({_without_member(shock, member) for shock, member in zip(run, members)}) == 1
            if alike and len(run) == len(members) > len(group) and own in label and run[0].target != run[1].target:
                group, label = run, _subject(model, run[0].target).replace(own, f"each {set_name}")
        yield group, label
        n += len(group)


def _without_member(shock: Shock, member: str) -> tuple[object, ...]:
    blank = {member: "*"}
    amount = shock.amount
    if isinstance(amount, Formula):
        amount = NAME.sub(lambda name: bind(name[0], blank), amount.text)
    return bind(shock.target, blank), shock.first, shock.last, shock.kind, amount, shock.splice, shock.by


def _policy(shocks: Sequence[Shock], label: str, scenario: Scenario, series: Series | None) -> Statement:
    shock = shocks[0]
    unit = scenario.model.quantities[shock.target].unit
    formulas: tuple[str, ...] = ()
    if shock.kind in NUMERIC and len(amounts := sorted({each.amount for each in shocks})) > 1:
        ends = (amount_in_unit(end, "ratio" if shock.kind == "scale" else unit, shock.kind == "add") for end in amounts)
        low, *_, high = ends
        change = f"{low} to {high}" + {"value": "", "scale": " times what it would be", "add": " added"}[shock.kind]
    elif shock.kind == "value":
        change = amount_in_unit(shock.amount, unit)
    elif shock.kind == "scale":
        change = f"{rounded(shock.amount)} times what it would be"
    elif shock.kind == "add":
        side = "lower" if shock.amount < 0 else "higher"
        change = f"{amount_in_unit(abs(shock.amount), unit, difference=True)} {side} than it would be"
    elif shock.by:
        change = f"differs from what it would be by a given path ({_through(shock.amount, shock, scenario, shock.by)})"
    elif shock.kind == "path":
        change = _path(shock, scenario)
    else:
        change = _rule(shocks, scenario, series)
        formulas = tuple(f"{each.target} = {each.amount.text}" for each in shocks)
        if shock.among and len(shocks) > 1:
            formulas = (f"{shock.among.pattern} = {shock.amount.source}, for {shock.among.over}",)
    return Statement("shock", f"{label}: {change}, {_years(shock)}.", tuple(each.target for each in shocks), formulas)


def _years(change: Shock | Steer) -> str:
    if change.last == change.first:
        return f"in {change.first} only"
    return f"from {change.first}" + ("" if change.last is None else f" to {change.last}")


def _last_year(change: Shock | Steer, scenario: Scenario) -> int:
    return max(change.first, min(scenario.end, scenario.end if change.last is None else change.last))


def _path(change: Shock | Steer, scenario: Scenario) -> str:
    if change.splice:
        return f"follows a given path, joined to its value in {change.base_year}"
    return f"follows a given path ({_through(change.amount, change, scenario)})"


def _through(points: Sequence[tuple[float, float]], change: Shock | Steer, scenario: Scenario, by: str = "") -> str:
    """A path's first and last values in the years in which it acts, and any peak or trough between them.

    With `by`, the values are deviations from the target.
    """
    years = np.arange(change.first, _last_year(change, scenario) + 1)
    values = np.interp(years, *np.transpose(points))
    arrival = len(values) - int(np.argmax(values[::-1] != values[-1])) if np.ptp(values) else 0
    turns = [n for n in (values.argmax(), values.argmin()) if values[n] not in (values[0], values[-1])]
    shown = sorted({0, min(arrival, len(values) - 1), *turns[: _MOST_POINTS - 2]})
    unit = "share" if by == "scale" else scenario.model.quantities[change.target].unit
    return ", ".join(f"{amount_in_unit(values[n], unit, difference=by == 'add')} in {years[n]}" for n in shown)


def _rule(shocks: Sequence[Shock], scenario: Scenario, series: Series | None) -> str:
    model, shock = scenario.model, shocks[0]
    expr = shock.amount.expr
    if expr == Ref(shock.target, 1):
        return f"frozen at the level of {shock.first - 1}"
    if isinstance(expr, Ref) and not expr.lag and expr.name in model.quantities:
        text = f"follows the {noun(_subject(model, expr.name))}"
        own = model.quantities[expr.name].expr
        if isinstance(own, Op) and own.kind == "path" and not scenario.shocks_on(expr.name):
            numbers = [arg for arg in own.args if isinstance(arg, float)]
            return f"{text} ({_through(list(zip(numbers[::2], numbers[1::2])), shock, scenario)})"
    else:
        read = dict.fromkeys(ref.name for ref in refs(expr) if ref.name != shock.target)
        labels = (
            [noun(model.indicators.get(name) or _subject(model, name)) for name in read] if len(shocks) == 1 else []
        )
        text = "set by a rule" + (f" that reads {' and '.join(labels)}" if 0 < len(labels) <= 2 else "")
    return text + (_outcome(shocks, scenario, series) if series else "")


def _outcome(shocks: Sequence[Shock], scenario: Scenario, series: Series) -> str:
    """The values that a rule gave in its first and last years: a single value, or the range over a set."""
    model, parts = scenario.model, []
    unit, table = model.quantities[shocks[0].target].unit, np.array([series(shock.target) for shock in shocks])
    last = min(_last_year(shocks[0], scenario), model.base_year + table.shape[1] - 1)
    for year in dict.fromkeys((shocks[0].first, last)) if shocks[0].first <= last else ():
        values = table[:, year - model.base_year]
        ends = dict.fromkeys(amount_in_unit(value, unit) for value in (values.min(), values.max()))
        parts.append(f"{' to '.join(ends)} in {year}")
    return f" ({', '.join(parts)})" if parts else ""


def _steer(steer: Steer, scenario: Scenario) -> Statement:
    model = scenario.model
    formulas: tuple[str, ...] = ()
    if steer.observed:
        goal = "follows the observed figures"
    elif steer.kind == "path":
        goal = _path(steer, scenario)
    elif steer.kind == "value":
        goal = f"held at {amount_in_unit(steer.amount, model.quantities[steer.target].unit)}"
    else:
        goal, formulas = "follows a rule", (f"{steer.target} = {steer.amount.text}",)
    means = "" if steer.instrument == steer.target else f", by adjusting the {noun(_subject(model, steer.instrument))}"
    text = f"{_subject(model, steer.target)}: {goal} {_years(steer)}{means}."
    return Statement("steer", text, tuple(dict.fromkeys((steer.target, steer.instrument))), formulas)
