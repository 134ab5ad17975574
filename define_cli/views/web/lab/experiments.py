"""Turns a position of the laboratory's controls into a scenario, and runs it.

An experiment starts from a shipped scenario or from the user's own, perhaps with observed history under it, and lays
the levers over that. A request can only choose among the scenarios that were on offer when the laboratory opened, so
it never names a file. Each is resolved once, into a text that needs no other file.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

from define_cli.diagnostics import distinct
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Lever
from define_cli.errors import DefineError, InputError, quoted
from define_cli.result.result import Result, run_until_breakdown, stored_part
from define_cli.scenario.catalog import DEFAULT_MODEL, shipped_scenarios
from define_cli.scenario.in_words import Setting, amount_in_unit, in_words
from define_cli.scenario.levers import find_lever, lever_entries, resting_position
from define_cli.scenario.resolve import merge, resolve
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Part, all_shipped, as_part
from define_cli.views.web.lab.warnings import place_of, stacking

OWN = "own"  # the key of a scenario that is not a shipped one as it stands
CHANGED = "lab"  # the label of one that the levers have changed
_KEPT_RUNS = 32
_LEVERS = "the levers"


class Experiment(NamedTuple):
    """`origin` is the key of the scenario under the levers. A `start` of None leaves the year where it rests."""

    origin: str
    history: bool = False
    start: int | None = None
    positions: tuple[tuple[str, float], ...] = ()


class Outcome(NamedTuple):
    """A run as far as it gets, or None if it does not start. `failure` says why it ended early, if it did."""

    scenario: Scenario
    result: Result | None
    failure: DefineError | None


class Origin:
    """A scenario to start from, with or without history, and all that follows from it before a lever moves."""

    def __init__(self, scenario: Scenario, with_history: bool) -> None:
        self.has_own_history = any(steer.observed for steer in scenario.steers)
        history = None if self.has_own_history else _companion(scenario, "steer")
        self.can_add_history = history is not None
        added = [history] if history and with_history else []
        # A single run draws nothing, and would warn of the tables that it ignores.
        self._parts = [_as_part(replace(one, uncertainty={}, noise=())) for one in (*added, scenario)]
        self.scenario = replace(merge(self._parts, self._parts[-1]), diagnostics=scenario.diagnostics)
        self.uncertain = scenario if scenario.uncertainty or scenario.noise else _companion(scenario, "uncertainty")
        self._borrows_uncertainty = self.uncertain is not scenario
        model = scenario.model
        # History that is switched on moves the policies of the past to the present.
        self.start = min(max(scenario.policy_start or model.lever_start, model.lever_start * len(added)), scenario.end)

    def baseline(self) -> Scenario:
        """The same economy and history, with no policy and no changed assumption."""
        scenario = self.scenario
        history = tuple(steer for steer in scenario.steers if steer.observed)
        return replace(
            scenario,
            label="baseline",
            name="Baseline with history" if history else "Baseline",
            description="",
            calibration=scenario.calibration if scenario.industries else {},
            shocks=(),
            steers=history,
            diagnostics=(),
            overrides=(),
        )

    def moved(self, positions: Mapping[str, float]) -> list[tuple[Lever, float]]:
        """The levers that are not at rest, with their positions."""
        levers = ((find_lever(self.scenario, name), position) for name, position in positions.items())
        return [(lever, position) for lever, position in levers if position != resting_position(lever, self.scenario)]

    def under(self, lever: Lever) -> list[str]:
        """What the scenario already does to the names that a lever acts on. A lever on an input shows its value."""
        kinds = ("shock", "steer") if lever.input or self.scenario.industries else ("shock", "steer", "input")
        return [one.text for one in self._settings if one.kind in kinds and set(one.names) & set(lever.targets)]

    @cached_property
    def _settings(self) -> list[Setting]:
        """Without the observed history, which the baseline has too."""
        own = tuple(steer for steer in self.scenario.steers if not steer.observed)
        return in_words(replace(self.scenario, steers=own))

    def with_levers(self, start: int | None, positions: Mapping[str, float]) -> Scenario:
        under, start = self.scenario, self.start if start is None else start
        levers = Part("", Fields(lever_entries(under, positions, start), _LEVERS), Path())
        parts = [part._replace(starts=(start,)) for part in self._parts]
        scenario, moved = merge([*parts, levers], parts[-1]), self.moved(positions)
        names = {lever.name for lever, _ in moved}
        # The levers' shocks come last, in the model's order. What merging says of them is meant for a file.
        places = [place_of(one) for one in under.model.levers.values() if one.name in names for _ in one.shocks]
        count = len(scenario.shocks) - len(places)
        named = (shock._replace(where=place) for shock, place in zip(scenario.shocks[count:], places))
        merged = (one for one in scenario.diagnostics if not one.values.get("where", "").startswith(_LEVERS))
        found = [*under.diagnostics, *(one for one in merged if one.level != "note")]
        if stacked := [lever for lever, _ in moved if adds_to_scenario(lever) and self.under(lever)]:
            found.append(stacking(stacked))
        shocks = (*scenario.shocks[:count], *named)
        scenario = replace(scenario, shocks=shocks, diagnostics=tuple(distinct(found)))
        if not moved and scenario.policy_start == under.policy_start:
            return scenario
        said = [f"{lever.label}: {amount_in_unit(position, lever.unit)}" for lever, position in moved]
        said += [f"Policies start in {scenario.policy_start}"] * bool(scenario.shocks)
        description = f"{under.display_name}, changed in the laboratory. {'. '.join(said)}."
        return replace(scenario, label=CHANGED, name="This run", description=description, overrides=())

    def with_uncertainty(self, scenario: Scenario) -> Scenario:
        """A scenario with what is uncertain in the origin. An input that a lever or the scenario fixes is not drawn."""
        if self.uncertain is None:
            raise InputError("this scenario has no [uncertainty] and no [[noise]], so it has no bands.")
        before = {} if self._borrows_uncertainty else self.scenario.calibration
        fixed = {name for name, value in scenario.calibration.items() if before.get(name) != value}
        drawn = {name: spread for name, spread in self.uncertain.uncertainty.items() if name not in fixed}
        return replace(scenario, uncertainty=drawn, noise=self.uncertain.noise)


class Workbench:
    """The scenarios on offer, and the latest runs of them. `first` is the key of the one that the page opens with."""

    def __init__(self, scenario: Scenario) -> None:
        is_shipped = scenario.place in shipped_scenarios() and scenario.to_toml() == _shipped(scenario.place).to_toml()
        self.first = scenario.place if is_shipped else OWN
        self._own = None if is_shipped else scenario
        self.origin = cache(self._origin)
        self.baseline = cache(self._baseline)
        self.run = lru_cache(_KEPT_RUNS)(self._run)

    def choices(self) -> list[dict[str, str]]:
        """Each scenario's key, its name, and the heading under which it is listed."""
        own = [{"key": OWN, "name": self._own.display_name, "group": "Yours"}] if self._own else []
        return own + [
            {"key": key, "name": part.fields.text("name", key), "group": part.fields.text("model", DEFAULT_MODEL)}
            for key, part in _shipped_parts().items()
        ]

    def _origin(self, key: str, history: bool) -> Origin:
        if key == OWN and self._own:
            return Origin(self._own, history)
        if key not in _shipped_parts():
            raise InputError(f"this laboratory has no scenario {quoted(key)}. Choose one from its list.")
        return Origin(_shipped(key), history)

    def _baseline(self, key: str, history: bool) -> Outcome:
        return _outcome(self.origin(key, history).baseline())

    def _run(self, experiment: Experiment) -> Outcome:
        origin = self.origin(experiment.origin, experiment.history)
        return _outcome(origin.with_levers(experiment.start, dict(experiment.positions)))


def adds_to_scenario(lever: Lever) -> bool:
    """Whether it works on what the scenario has made of its targets, where other levers replace that."""
    return any(shock.kind != "value" for shock in lever.shocks)


def _outcome(scenario: Scenario) -> Outcome:
    try:
        return Outcome(scenario, *run_until_breakdown(scenario))
    except DefineError as error:
        return Outcome(scenario, None, error)


def _as_part(scenario: Scenario) -> Part:
    return stored_part(scenario.label, scenario.to_toml())


@cache
def _shipped_parts() -> dict[str, Part]:
    return {document.place: as_part(document) for document in all_shipped()}


@cache
def _shipped(key: str) -> Scenario:
    return resolve(_shipped_parts()[key])


def _companion(scenario: Scenario, table: str) -> Scenario | None:
    """The shipped scenario that adds nothing but one kind of table to this one's model, or to a model under it."""
    models = [layer.name for layer in scenario.layers if layer not in scenario.own_layers][-1:]
    for key, part in reversed(_shipped_parts().items()):
        tables = part.fields.data.keys() - {"name", "description", "model"}
        if tables == {table} and part.fields.text("model", DEFAULT_MODEL) in models:
            return _shipped(key)
    return None
