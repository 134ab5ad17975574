"""Sorts the series of several runs into panels, each with one name and one unit. Figures and web pages draw these."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from define_cli.analysis.compare.difference import Difference, relative_change
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, listed, spans, warn
from define_cli.result.run import Run
from define_cli.result.selection import MISSING_SERIES
from define_cli.scenario.entries.data import DataSeries

_ROUNDING = 1e-12
# What follows a colon in lower case explains a title. What follows in upper case names an industry, and must stay.
# So must the end of an outcome's title, as in " in 2050" or ", mean over 2030-2040".
_EXPLANATION = re.compile(r"[:;] [a-z].*?(?= in \d{4}$|, [a-z ]+,? \d{4}-\d{4}|$)")


class Curve(NamedTuple):
    """One run's values in one panel, in the model's own unit. The last axis of `values` is the years.

    `run` is an index in the list of runs. Values after `meaningful_until` are not to be relied on. `observed` holds the
    data that the run was steered on, by year; if `spliced`, not at their published level. `data` holds the
    scenario's [[data]] for this name, in the curve's years.
    """

    run: int
    years: Sequence[int]
    values: Array
    meaningful_until: int
    observed: Mapping[int, float]
    spliced: bool = False
    data: Sequence[DataSeries] = ()

    @property
    def meaningful(self) -> Array:
        """The values up to `meaningful_until`. Only these should set the limits of an axis."""
        return self.values[..., np.array(self.years, dtype=int) <= self.meaningful_until]

    def within(self, years: Sequence[int] | None) -> "Curve":
        """The curve cut to `years`, or the whole curve if `years` is None."""
        if years is None:
            return self
        wanted = set(years)
        places = [n for n, year in enumerate(self.years) if year in wanted]
        return self._replace(
            years=[self.years[n] for n in places],
            values=self.values.take(places, axis=-1),
            observed={year: value for year, value in self.observed.items() if year in wanted},
            data=[one.within(years) for one in self.data],
        )


class Panel(NamedTuple):
    """One chart: a curve for each run. `name` is what a user types for it, and `title` is what a reader sees."""

    name: str
    title: str
    unit: str
    curves: list[Curve]

    @property
    def data(self) -> list[DataSeries]:
        """The [[data]] to draw. A series that several runs share comes once."""
        return list(dict.fromkeys(one for curve in self.curves for one in curve.data if one.points))

    @property
    def has_spliced_points(self) -> bool:
        return any(curve.spliced and curve.observed for curve in self.curves)


def key_names(runs: Sequence[Run]) -> list[str]:
    """The default names to draw: indicators and names with [[data]], limited to those that any plain table holds."""
    names = list(dict.fromkeys(name for run in runs if run.model for name in run.indicators))
    names += dict.fromkeys(one.target for run in runs for one in run.data if one.target not in names)
    tables = [run for run in runs if not run.model]
    held = [name for name in names if not tables or any(name in table for table in tables)]
    return held or list(dict.fromkeys(name for table in tables for name in table.indicators))


def short_titles(titles: Sequence[str]) -> list[str]:
    """Titles without their explanations, as "Bailout" for "Bailout: public money ...", where they stay distinct."""
    short = {title: _EXPLANATION.sub("", title) if " / " not in title else title for title in titles}
    return [short[title] if list(short.values()).count(short[title]) == 1 else title for title in titles]


def level_panels(runs: Sequence[Run], names: Sequence[str], years: Sequence[int] | None = None) -> list[Panel]:
    """A panel for each name, with a curve for each run that has it, in `years` if these are given.

    A name with two units gets two panels. A run that knows no unit shares that of the others.
    """
    panels = []
    limits, observed = [run.meaningful_until for run in runs], [run.observed for run in runs]
    data = [[one.within(run.years) for one in run.data] for run in runs]
    for name in names:
        holders = [n for n, run in enumerate(runs) if name in run]
        units = list(dict.fromkeys(unit for n in holders if (unit := runs[n].unit(name))))
        groups: dict[str, list[int]] = {}
        for n in holders:
            groups.setdefault(units[0] if len(units) == 1 else runs[n].unit(name), []).append(n)
        for unit, members in groups.items():
            curves = [
                Curve(
                    n,
                    runs[n].years,
                    runs[n].series(name),
                    limits[n],
                    observed[n].get(name, {}),
                    name in runs[n].spliced,
                    [one for one in data[n] if one.target == name],
                ).within(years)
                for n in members
            ]
            panels.append(Panel(name, _title(name, [runs[n] for n in members]), unit, curves))
    return [panel._replace(title=title) for panel, title in zip(panels, short_titles([p.title for p in panels]))]


def _title(name: str, runs: Sequence[Run]) -> str:
    """A panel's title. If the runs' models mean different things by the name, the title gives each meaning."""
    return " / ".join(dict.fromkeys(run.title(name) for run in runs if run.title(name) != name)) or name


def change(base: Curve, other: Curve, relative: bool = False) -> Curve:
    """Other minus base in the years of both, or with `relative` that as a fraction of the base's size.

    It is meaningful for as long as both are. Rounding error is no change: a chart would magnify it.
    """
    years = sorted(set(base.years) & set(other.years))
    before, after = (curve.within(years).values for curve in (base, other))
    with np.errstate(all="ignore"):
        gap = np.where(np.abs(after - before) < _ROUNDING * np.abs(before), 0.0, after - before)
    values = relative_change(gap, before) if relative else gap
    return Curve(other.run, years, values, min(base.meaningful_until, other.meaningful_until), {})


def change_panels(
    base: Run,
    runs: Sequence[Run],
    names: Sequence[str],
    *,
    strict: bool,
    relative: bool = False,
    years: Sequence[int] | None = None,
) -> list[Panel]:
    """Panels of each run's `change` from the base. A panel keeps the unit of its levels.

    A name that a run and the base do not share is refused if `strict`, and otherwise left out with a warning.
    """
    panels = []
    for panel in level_panels([*runs, base], names, years):
        *others, last = panel.curves
        if others and last.run == len(runs):
            panels.append(panel._replace(curves=[change(last, curve, relative) for curve in others]))
    for n, run in enumerate(runs):
        drawn = [panel.name for panel in panels if any(curve.run == n for curve in panel.curves)]
        lost = [name for name in names if name not in drawn and (strict or name in run)]
        if not drawn or (strict and lost):
            what = listed(lost or names)
            raise InputError(
                f"{run.label} and {base.label} do not both have {what} in one unit. Choose other "
                f"{argument('variables')}."
            )
        if lost:
            warn(
                MISSING_SERIES(
                    f"{run.label} and {base.label} do not both have {listed(lost)} in one unit, so that is left out."
                )
            )
        shared = [year for year in years or () if year in base.years and year in run.years]
        difference = Difference(base, run, drawn, shared or years, relative=relative)
        warn(*difference.cautions())
        if any(difference.years_left_out) or len(shared) < len(years or ()):
            warn(
                MISSING_SERIES(
                    f"{run.label} and {base.label} are compared in the years that both have: {spans(difference.years)}."
                )
            )
    return panels
