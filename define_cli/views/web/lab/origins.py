"""A scenario to start from, with observed history and the IPCC's climate under it, and the levers laid over it.

A request can only choose among the scenarios that were on offer when the laboratory opened, so it never names a file.
Each is resolved once, into a text that needs no other file.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

from define_cli.diagnostics import distinct
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Lever
from define_cli.errors import InputError
from define_cli.numbers import amount_in_unit
from define_cli.scenario.catalog import DEFAULT_MODEL
from define_cli.scenario.entries.uncertainty import Uncertain
from define_cli.scenario.in_words import Statement, in_words
from define_cli.scenario.levers import find_lever, lever_entries, resting_position
from define_cli.scenario.overrides import start_in_words, without_old_start
from define_cli.scenario.resolve import merge, resolve
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Part, all_shipped, as_part, lineage, stored_part
from define_cli.views.web.lab.warnings import place_of, stacking

CHANGED = "lab"  # the label of a scenario that the levers have changed
CLIMATE = "ar6_climate"  # the shipped scenario that the switch for the climate adds
_LEVERS = "the levers"


class Origin:
    """The scenario that the levers start from, with any observed history and IPCC climate laid under it."""

    def __init__(self, scenario: Scenario, with_history: bool, with_climate: bool = False) -> None:
        self.has_own_history = any(steer.observed for steer in scenario.steers)
        history = None if self.has_own_history else _companion(scenario, "steer")
        climate = _climate_for(scenario)
        self.can_add_history, self.can_add_climate = history is not None, climate is not None
        added = [one for one, wanted in ((history, with_history), (climate, with_climate)) if one and wanted]
        # A single run draws nothing, and would warn of the tables that it ignores.
        self._parts = [_as_part(_certain(one)) for one in (*added, scenario)]
        self.scenario = replace(merge(self._parts, self._parts[-1]), diagnostics=scenario.diagnostics)
        self._own_uncertainty = _is_uncertain(scenario)
        ranges = scenario if self._own_uncertainty else _companion(scenario, "uncertainty")
        self._uncertain = [one for one in (ranges, climate if with_climate else None) if one]
        model = scenario.model
        # History that is switched on moves the policies of the past to the present.
        earliest = model.lever_start * (history in added)
        self.start = min(max(scenario.policy_start or model.lever_start, earliest), scenario.end)

    @property
    def is_uncertain(self) -> bool:
        return bool(self._uncertain)

    def baseline(self) -> Scenario:
        """The baseline to compare with: the same economy, history and climate, with no policy or changed assumption."""
        scenario = self.scenario
        history = tuple(steer for steer in scenario.steers if steer.observed)
        return replace(
            scenario,
            label="baseline",
            name="Baseline with history" if history else "Baseline",
            description="",
            calibration=scenario.calibration if scenario.industries else _climate_inputs(scenario),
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
    def _settings(self) -> list[Statement]:
        """What the scenario does, in words, without the observed history, which the baseline has too."""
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
        said = self.changes_in_words(scenario, positions)
        description = f"{self.name_in(scenario)}, changed in the laboratory. {'. '.join(said)}."
        return replace(scenario, label=CHANGED, name="This run", description=description, overrides=())

    def name_in(self, scenario: Scenario) -> str:
        """Return the origin's name as it is true of `scenario`, which may start later."""
        start = scenario.policy_start
        return without_old_start(self.scenario.display_name, [start_in_words(start)] if start else [])

    def changes_in_words(self, scenario: Scenario, positions: Mapping[str, float]) -> list[str]:
        """Return the position of each lever that was moved to make `scenario`, and when its policies start."""
        said = [f"{lever.label}: {amount_in_unit(position, lever.unit)}" for lever, position in self.moved(positions)]
        return said + [f"Policies start in {scenario.policy_start}"] * bool(scenario.policy_start)

    def with_uncertainty(self, scenario: Scenario) -> Scenario:
        """Return a scenario with what is uncertain in the origin, and with the caveats that go with those ranges."""
        if not self._uncertain:
            raise InputError("this scenario has no [uncertainty] and no [[noise]], so it has no bands.")
        fixed = self.fixed_inputs(scenario)
        caveats = (text for one in (scenario, *self._uncertain) for text in one.own_caveats)
        return replace(
            scenario,
            uncertainty={name: spread for name, spread in self._ranges.items() if name not in fixed},
            noise=self._uncertain[0].noise,
            own_caveats=tuple(dict.fromkeys(caveats)),
        )

    def fixed_inputs(self, scenario: Scenario) -> list[str]:
        """Return the inputs that would be drawn, had a lever or the scenario not set them."""
        before = self.scenario.calibration if self._own_uncertainty else {}
        return [
            name for name, value in scenario.calibration.items() if name in self._ranges and before.get(name) != value
        ]

    @cached_property
    def _ranges(self) -> dict[str, Uncertain]:
        names = self.scenario.model.quantities
        return {name: spread for one in self._uncertain for name, spread in one.uncertainty.items() if name in names}


def adds_to_scenario(lever: Lever) -> bool:
    """Whether a lever adds to what the scenario does to its targets. Other levers replace that."""
    return any(shock.kind != "value" for shock in lever.shocks)


def _as_part(scenario: Scenario) -> Part:
    return stored_part(scenario.label, scenario.to_toml())


@cache
def shipped_parts() -> dict[str, Part]:
    return {document.place: as_part(document) for document in all_shipped()}


@cache
def shipped(key: str) -> Scenario:
    return resolve(shipped_parts()[key])


def _companion(scenario: Scenario, table: str) -> Scenario | None:
    """The shipped scenario that adds only this kind of `table` to the scenario's model, such as observed history."""
    models = [layer.name for layer in scenario.layers if layer not in scenario.own_layers][-1:]
    for key, part in reversed(shipped_parts().items()):
        tables = part.fields.data.keys() - {"name", "description", "caveat", "model"}
        if tables == {table} and part.fields.text("model", DEFAULT_MODEL) in models:
            return shipped(key)
    return None


@cache
def model_named_in(key: str) -> str:
    """Return a shipped scenario's model, without loading it."""
    named = (part.fields.text("model", DEFAULT_MODEL) for part in lineage(shipped_parts()[key]))
    return next((name for name in named if name != DEFAULT_MODEL), DEFAULT_MODEL)


def _climate_for(scenario: Scenario) -> Scenario | None:
    """Return the IPCC's climate, unless the scenario has another model or uses a name that this climate replaces."""
    if scenario.own_layers or scenario.model.name != DEFAULT_MODEL:
        return None
    climate = shipped(CLIMATE)
    parts = [_as_part(_certain(one)) for one in (climate, scenario)]
    try:
        merge(parts, parts[-1])
    except InputError:
        return None
    return climate


def _climate_inputs(scenario: Scenario) -> Mapping[str, float]:
    """Return the inputs that came with the IPCC's climate. They belong to the baseline too."""
    if model_named_in(CLIMATE) not in (layer.name for layer in scenario.layers):
        return {}
    return {name: value for name, value in shipped(CLIMATE).calibration.items() if name in scenario.calibration}


def _is_uncertain(scenario: Scenario) -> bool:
    return bool(scenario.uncertainty or scenario.noise)


def _certain(scenario: Scenario) -> Scenario:
    return replace(scenario, uncertainty={}, noise=())
