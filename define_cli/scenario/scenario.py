"""A scenario with everything resolved: it needs no other file."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import tomli_w

from define_cli.engine.compile.program import Program
from define_cli.engine.model.model import Model
from define_cli.engine.model.reading.build import Layer
from define_cli.engine.model.shock import Shock
from define_cli.engine.model.steer import Steer, with_adjustments
from define_cli.scenario.catalog import is_shipped
from define_cli.scenario.entries.uncertainty import Distribution, Noise
from define_cli.scenario.overrides import with_suffix


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """`label` is a short name for tables and files, and `place` says where the scenario was read from.

    `warnings` and `notes` hold what was noticed in reading. `overrides` says in words what was laid over its files,
    also before it was stored. `start_moved` is true if a start that was given in this reading moved a shock.
    """

    label: str
    name: str
    description: str
    model: Model
    layers: tuple[Layer, ...]
    industries: Mapping[str, str]
    end: int
    calibration: Mapping[str, float]
    shocks: tuple[Shock, ...]
    uncertainty: Mapping[str, Distribution]
    noise: tuple[Noise, ...]
    warnings: tuple[str, ...]
    steers: tuple[Steer, ...] = ()
    notes: tuple[str, ...] = ()
    overrides: tuple[str, ...] = ()
    place: str = ""
    start_moved: bool = False

    def __post_init__(self) -> None:
        # As quantities of the model, the steers' adjustments can be named wherever its variables can.
        object.__setattr__(self, "model", with_adjustments(self.model, self.steers))

    @property
    def caption(self) -> str:
        """The label with any overrides, for headings."""
        return with_suffix(self.label, self.overrides)

    @property
    def display_name(self) -> str:
        """The name, or else the label, with any overrides, for headings and legends."""
        return with_suffix(self.name or self.label, self.overrides)

    @property
    def policy_start(self) -> int | None:
        """The first year in which a shock acts."""
        return min((shock.first for shock in self.shocks if shock.first <= self.end), default=None)

    @cached_property
    def program(self) -> Program:
        return Program(self.model, self.shocks, self.steers)

    @property
    def years(self) -> range:
        return range(self.model.base_year, self.end + 1)

    @property
    def own_layers(self) -> list[Layer]:
        return [layer for layer in self.layers if not is_shipped(layer)]

    def changes(self) -> list[str]:
        """What it changes in its model, in words."""
        own = [f"its own {len(self.industries)} industries"] if self.industries else []
        inputs = {name: v for name, v in self.calibration.items() if v != self.model.quantities[name].value}
        calibrated = [f"{name} = {value:.10g} in the calibration" for name, value in inputs.items()]
        return [*own, *calibrated, *map(str, self.steers), *map(str, self.shocks)]

    def shocks_on(self, target: str) -> list[Shock]:
        return [self.shocks[n] for n in self.program.shocks_on.get(target, ())]

    def to_toml(self) -> str:
        table: dict[str, Any] = {
            "name": self.name,
            "description": self.description,
            "overrides": self.overrides,
            "model": self.model.name,
            "end": self.end,
            "industries": {"names": dict(self.industries)} if self.industries else None,
            "calibration": dict(sorted(self.calibration.items())),
            "uncertainty": {name: spread.entry() for name, spread in self.uncertainty.items()},
        }
        text = tomli_w.dumps({key: value for key, value in table.items() if value or key == "end"})
        # Written one by one, because tomli-w would inline them and a user could then add no [[shock]].
        for key, entries in ("steer", self.steers), ("shock", self.shocks), ("noise", self.noise):
            for entry in entries:
                text += f"\n[[{key}]]\n" + toml_lines(entry.entry())
        for layer in self.own_layers:
            text += f"\n[[model_folder]]\n{toml_lines({'name': layer.name})}\n[model_folder.files]\n"
            text += tomli_w.dumps(dict(layer.files), multiline_strings=True)
        return text


def toml_lines(entry: Mapping[str, object]) -> str:
    """A line for each key, with a path inline."""
    return "".join(
        f"{key} = {{ {', '.join(f'{year} = {number!r}' for year, number in value.items())} }}\n"
        if isinstance(value, dict)
        else tomli_w.dumps({key: value})
        for key, value in entry.items()
    )
