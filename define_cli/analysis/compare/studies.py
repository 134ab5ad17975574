"""Compares two ensembles, sweeps, fronts or files of members, row by row."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from define_cli.analysis.compare.scenario_changes import Setting, changed_settings
from define_cli.engine.checks.accounts import relative
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, listed
from define_cli.result.assessed import caveats_of, merged_diagnostics
from define_cli.result.formats.many_runs import StudyTable, chosen_measures, in_years
from define_cli.result.studies.ensemble import EFFECT
from define_cli.result.studies.study import Study
from define_cli.scenario.entries.draws import tables_of
from define_cli.scenario.entries.uncertainty import Distribution
from define_cli.scenario.resolve import stored_scenario
from define_cli.scenario.scenario import Scenario
from define_cli.table import Table

_HOW_MADE = ("members", "seed", "base")


class ColumnDeparture(NamedTuple):
    """A column's largest difference over its largest magnitude, and the row in which that is."""

    name: str
    row: str
    base: float
    other: float
    relative: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyDifference(Study):
    """Two studies compared. They are `equal` if their rows and columns are the same, and no value differs by `rtol`."""

    base: str
    rtol: float
    settings: list[Setting]  # the settings, seeds and numbers of members that differ
    unmatched: list[str]  # sentences on the rows, columns and probabilities that only one has
    departures: list[ColumnDeparture]

    @property
    def equal(self) -> bool:
        return not (self.unmatched or self.departures)

    @property
    def verdict(self) -> str:
        if self.equal:
            return f"Every value agrees, to a relative tolerance of {self.rtol:g}."
        names = listed((departure.name for departure in self.departures), 5)
        return " ".join([*self.unmatched, *[f"Values differ in {names}."] * bool(names)])

    def _figures(self) -> dict[str, Any]:
        lists = {key: [one._asdict() for one in getattr(self, key)] for key in ("settings", "departures")}
        sides = {"base": self.base, "other": self.label}
        return {**sides, "equal": self.equal, "rtol": self.rtol, "unmatched": self.unmatched, **lists}

    def _headline(self) -> str:
        return f"{self.label} against {self.base}: {'equal' if self.equal else 'different'}"

    def _tables(self) -> list[Table]:
        made = [f"{setting}: {base} in {self.base}, {other} in {self.label}." for setting, base, other in self.settings]
        header = ["Column", "Farthest apart at", self.base, self.label, "Relative"]
        return [Table(header, self.departures, [self.verdict, *made], words=2, title=self._headline())]


def compare_studies(
    tables: Sequence[StudyTable], variables: Sequence[str], years: Sequence[int], rtol: float
) -> StudyDifference:
    base, other = in_years(tables, years) if years else tables
    if base.holds != other.holds:
        raise InputError(
            f"{base.label} holds one kind of study ({base.holds}), and {other.label} another ({other.holds})."
        )
    if base.label == other.label:
        base, other = replace(base, label=f"{base.label} (1)"), replace(other, label=f"{other.label} (2)")
    names = [*base.keys, *other.keys, *chosen_measures([base, other], variables), *base.flags, *other.flags]
    columns = [{name: table.columns[name] for name in names if name in table.columns} for table in (base, other)]
    chances = [{} if variables or years else _summaries(table) for table in (base, other)]
    unmatched = [
        f"Only {table.label} has {listed(own)}."
        for n, table in enumerate((base, other))
        if (own := [name for name in columns[n] | chances[n] if name not in columns[1 - n] | chances[1 - n]])
    ]
    found = [_departure(name, values, chances[1][name]) for name, values in chances[0].items() if name in chances[1]]
    counts = [len(table.columns[table.keys[0]]) for table in (base, other)]
    if counts[0] == counts[1]:
        found += [
            _departure(name, own, columns[1][name], base) for name, own in columns[0].items() if name in columns[1]
        ]
    else:
        unmatched.append(f"{base.label} has {counts[0]:,} rows, and {other.label} has {counts[1]:,}.")
    scenarios = [stored_scenario(table.label, table.about["scenario"]) for table in (base, other)]
    how = (Setting(key, *(str(table.about.get(key, "")) or "none" for table in (base, other))) for key in _HOW_MADE)
    return StudyDifference(
        label=other.label,
        overrides=other.overrides,
        diagnostics=merged_diagnostics((table.label, table.diagnostics) for table in (base, other)),
        caveats=caveats_of([base, other]),
        sources=list(dict.fromkeys([*base.sources, *other.sources])),
        base=base.label,
        rtol=rtol,
        settings=[
            *(one for one in how if one.base != one.other),
            *changed_settings(*scenarios),
            *_changed_draws(*scenarios),
        ],
        unmatched=unmatched,
        departures=sorted((one for one in found if one.relative > rtol), key=lambda one: -one.relative),
    )


def _changed_draws(base: Scenario, other: Scenario) -> Iterator[Setting]:
    """Yield the distributions, tables of draws and noise that differ."""
    sides = base, other
    drawn: list[dict[str, object]] = [
        {
            f"distribution of {name}": one._replace(source="")
            for name, one in side.uncertainty.items()
            if isinstance(one, Distribution)
        }
        | {f'draws "{table.name}"': columns for table, columns in tables_of(side.uncertainty).items()}
        | {f"noise on {one.target}": f"sd {one.sd:g}, persistence {one.persistence:g}" for one in side.noise}
        for side in sides
    ]
    for name in drawn[0] | drawn[1]:
        before, after = (own.get(name) for own in drawn)
        if before != after:
            words = zip((before, after), ("one table", "another table" if before else "a table"))
            yield Setting(name, *(table if isinstance(one, dict) else str(one or "none") for one, table in words))


def _summaries(table: StudyTable) -> dict[str, Array]:
    """An ensemble's probabilities and outcomes, which are stored in its metadata and not as columns."""
    found: dict[str, Any] = {}
    for one in table.about.get("probabilities", ()):
        for name, own in (f"P({one['test']})", one), (f"P({one['test']}) in the base", one.get("base")):
            found |= {name: [own["probability"], *own["range"]]} if own else {}
    for one in table.about.get("outcomes", ()):
        for name, own in (one["formula"], one), (one["formula"] + EFFECT, one["effect"]):
            found |= {name: [own["mean"], *own["quantiles"].values(), *own["mean_above"].values()]} if own else {}
    return {name: np.array(values, dtype=float) for name, values in found.items()}


def _departure(name: str, base: Array, other: Array, table: StudyTable | None = None) -> ColumnDeparture:
    """Find a column's largest difference. NaN on both sides is no difference; on one side it is an infinite one."""
    if base.shape != other.shape:
        return ColumnDeparture(name, "", np.nan, np.nan, np.inf)
    same = (base == other) | (np.isnan(base) & np.isnan(other))
    both = np.abs(np.concatenate([base, other]))
    with np.errstate(invalid="ignore"):
        ratios = relative(np.where(same, 0.0, other - base), both[np.isfinite(both)].max(initial=0))
    row = int(ratios.argmax())
    place = ", ".join(f"{key} {table.columns[key][row]:g}" for key in table.keys) if table else ""
    return ColumnDeparture(name, place, float(base[row]), float(other[row]), float(ratios[row]))
