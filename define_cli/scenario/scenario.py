"""A scenario with everything resolved: it needs no other file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import tomli_w

from define_cli.diagnostics import Diagnostic, sentences
from define_cli.engine.compile.program import Program
from define_cli.engine.language.operations import Array
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.model import Model
from define_cli.engine.model.shock import Shock, by_table, spliced_points, table_entries, table_in_words
from define_cli.engine.model.steer import Steer, with_adjustments
from define_cli.errors import InputError, listed, spans
from define_cli.scenario.catalog import is_shipped, shipped_layers
from define_cli.scenario.entries.data import DataSeries
from define_cli.scenario.entries.draws import draws_toml, tables_of
from define_cli.scenario.entries.inputs import Cited
from define_cli.scenario.entries.uncertainty import Distribution, Noise, Uncertain
from define_cli.scenario.overrides import with_suffix


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A merged and validated scenario.

    `label` is a short name for tables and files, and `place` says where the scenario was read from. `diagnostics` holds
    what was noticed in reading it.

    `overrides` describes in words the options that changed its files, including those from before it was stored.
    `start_moved` is true if the `start` option of this call moved a shock.

    `uncertainty` has every input that is drawn, from a distribution or a table. `cited` has the sources of values.
    `derived_at` has the inputs that were used to derive values from a table of industries.

    `member` is set for one member of an ensemble. `fitted_until` is set if `fit` wrote this very scenario: it is the
    last year of the data that were fitted.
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
    uncertainty: Mapping[str, Uncertain]
    noise: tuple[Noise, ...]
    diagnostics: tuple[Diagnostic, ...]
    steers: tuple[Steer, ...] = ()
    overrides: tuple[str, ...] = ()
    place: str = ""
    given: tuple[str, ...] = ("SCENARIO",)  # its name in a shell command, then the options laid over it
    start_moved: bool = False
    derived_at: Mapping[str, float] = field(default_factory=dict)
    member: str = ""
    cited: Mapping[str, Cited] = field(default_factory=dict)
    own_caveats: tuple[str, ...] = ()
    data: tuple[DataSeries, ...] = ()
    fitted_until: int | None = None

    def __post_init__(self) -> None:
        # As quantities of the model, the steers' adjustments can be named wherever its variables can.
        object.__setattr__(self, "model", with_adjustments(self.model, self.steers))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out compiled code, which cannot be pickled. Shipped layers go by name, since their identity matters."""
        layers = [layer.name if is_shipped(layer) else layer for layer in self.layers]
        return {name: value for name, value in vars(self).items() if name != "program"} | {"layers": layers}

    def __setstate__(self, state: dict[str, Any]) -> None:
        layers = tuple(shipped_layers(layer)[-1] if isinstance(layer, str) else layer for layer in state["layers"])
        vars(self).update(state, layers=layers)

    def check_can_vary(self, name: str, where: str) -> None:
        """Refuse to vary an input that the industries' values were derived from, since they would not follow it."""
        if name in self.derived_at:
            raise InputError(
                f"{where}: the industries' values were derived from their table at {name} = {self.derived_at[name]:g}, "
                f"and hold for no other {name}. To change it from a year on, add a [[shock]] with "
                f'target = "{name}", a scale and an id, and set or vary that id.'
            )

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(sentences(self.diagnostics, "warning"))

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(sentences(self.diagnostics, "note"))

    @property
    def caveats(self) -> list[str]:
        """What must be said with the scenario's numbers: the model's caveat, then those of the scenario's files."""
        return list(dict.fromkeys(filter(None, [self.model.caveat, *self.own_caveats])))

    def source_of(self, name: str) -> str:
        """The source of a name's value or equation in a single run; empty if none is stated."""
        quantity, cited = self.model.quantities[name], self.cited.get(name)
        value = self.calibration.get(name, quantity.value)
        if cited and cited.value == value:
            return cited.source
        return quantity.source if value == quantity.value or quantity.kind == "variable" else ""

    @property
    def caption(self) -> str:
        return self.caption_for(self.label)

    def caption_for(self, label: str) -> str:
        """A label with any overrides, and a member's number, for headings."""
        return with_suffix(label, (*self.overrides, *filter(None, [self.member])))

    @property
    def display_name(self) -> str:
        """The name, or else the label, with any overrides, for headings and legends."""
        return with_suffix(self.name or self.label, self.overrides)

    @property
    def policy_start(self) -> int | None:
        """The first year in which a shock acts."""
        return min((shock.first for shock in self.shocks if shock.first <= self.end), default=None)

    def observed(self, years: Sequence[int], series: Mapping[str, Array]) -> dict[str, dict[int, float]]:
        """The data that the scenario is steered on, by name and year. Spliced data are joined to a run's `series`."""
        found: dict[str, dict[int, float]] = {}
        for steer in self.steers:
            if not steer.observed or steer.target not in series:
                continue
            own = dict(zip(years, series[steer.target].tolist()))
            if steer.kind != "path":
                data = {year: value for year, value in own.items() if steer.active(year)}
            elif steer.base_year in own:
                data = dict(spliced_points(steer.amount, steer.splice, steer.base_year, own[steer.base_year]))
            else:
                continue
            found.setdefault(steer.target, {}).update({year: value for year, value in data.items() if year in own})
        return found

    def data_beside(self, years: Sequence[int], series: Mapping[str, Array]) -> list[DataSeries]:
        """The scenario's [[data]], spliced to a run's `series`. Without the base year, spliced data are left out."""
        has_base = years[0] == self.model.base_year
        kept = (one for one in self.data if one.target in series and (has_base or not one.splice))
        return [one.joined_to(float(series[one.target][0])) for one in kept]

    @property
    def observed_years(self) -> dict[str, list[str]]:
        """The names that are steered on data, grouped by their years, such as "2022-2025"."""
        years: dict[str, set[int]] = {}
        for steer in self.steers:
            if steer.observed:
                years.setdefault(steer.target, set()).update(filter(steer.active, self.years))
        found: dict[str, list[str]] = {}
        for name, own in years.items():
            if own:
                found.setdefault(spans(sorted(own)), []).append(name)
        return found

    @property
    def observed_in_words(self) -> str:
        return "; ".join(f"{listed(names)} in {years}" for years, names in self.observed_years.items())

    @property
    def spliced(self) -> list[str]:
        """The names whose observed data are scaled or shifted to meet the model in its base year."""
        return list(dict.fromkeys(steer.target for steer in self.steers if steer.observed and steer.splice))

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
        """What the scenario changes in its model, in words."""
        own = [f"its own {len(self.industries)} industries"] if self.industries else []
        inputs = {name: v for name, v in self.calibration.items() if v != self.model.quantities[name].value}
        calibrated = [f"{name} = {value:.10g} in the calibration" for name, value in inputs.items()]
        return [*own, *calibrated, *map(str, self.steers), *map(table_in_words, by_table(self.shocks))]

    def shocks_on(self, target: str) -> list[Shock]:
        return [self.shocks[n] for n in self.program.shocks_on.get(target, ())]

    def to_toml(self) -> str:
        industries = {"names": self.industries, "derived_at": self.derived_at}
        table: dict[str, Any] = {
            "name": self.name,
            "description": self.description,
            "caveat": self.own_caveats,
            "overrides": self.overrides,
            "model": self.model.name,
            "end": self.end,
            "fitted_until": self.fitted_until,
            "industries": {key: dict(value) for key, value in industries.items() if value},
            "calibration": {
                name: cited._asdict() if (cited := self.cited.get(name)) and cited.value == value else value
                for name, value in sorted(self.calibration.items())
            },
            "uncertainty": {
                name: spread.entry() for name, spread in self.uncertainty.items() if isinstance(spread, Distribution)
            },
        }
        text = tomli_w.dumps({key: value for key, value in table.items() if value or key == "end"})
        # Written one by one, because tomli-w would inline them and a user could then add no [[shock]].
        steers, noise, data = ([each.entry() for each in own] for own in (self.steers, self.noise, self.data))
        for key, entries in ("steer", steers), ("shock", table_entries(self.shocks)), ("noise", noise), ("data", data):
            text += "".join(f"\n[[{key}]]\n{toml_lines(entry)}" for entry in entries)
        text += "".join(draws_toml(*table) for table in tables_of(self.uncertainty).items())
        for layer in self.own_layers:
            text += f"\n[[model_folder]]\n{toml_lines({'name': layer.name})}\n[model_folder.files]\n"
            text += tomli_w.dumps(dict(layer.files), multiline_strings=True)
        return text


def _key(key: object) -> str:
    return str(key) if str(key).isascii() else f'"{key}"'


def toml_lines(entry: Mapping[str, object]) -> str:
    """A line for each key, with a path or the numbers by member inline."""
    return "".join(
        f"{key} = {{ {', '.join(f'{_key(own)} = {number!r}' for own, number in value.items())} }}\n"
        if isinstance(value, dict)
        else tomli_w.dumps({key: value})
        for key, value in entry.items()
    )
