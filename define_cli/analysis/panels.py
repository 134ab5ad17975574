"""Sorts the series of several runs into panels, each with one name and one unit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from define_cli.analysis.difference import Difference
from define_cli.engine.language.operations import Array
from define_cli.errors import InputError, argument, listed, spans, warn
from define_cli.result.run import Run

_ROUNDING = 1e-12


class Curve(NamedTuple):
    """`run` is a place in the list of runs."""

    run: int
    years: Sequence[int]
    values: Array


class Panel(NamedTuple):
    name: str
    title: str
    unit: str
    curves: list[Curve]


def key_names(runs: Sequence[Run]) -> list[str]:
    """The models' indicators. A table of no known model narrows them to what it holds."""
    names = list(dict.fromkeys(name for run in runs if run.model for name in run.indicators))
    tables = [run for run in runs if not run.model]
    held = [name for name in names if not tables or any(name in table for table in tables)]
    return held or list(dict.fromkeys(name for table in tables for name in table.indicators))


def level_panels(runs: Sequence[Run], names: Sequence[str]) -> list[Panel]:
    """A name with two units gets two panels. A run that knows no unit shares that of the others."""
    panels = []
    for name in names:
        holders = [n for n, run in enumerate(runs) if name in run]
        units = list(dict.fromkeys(unit for n in holders if (unit := runs[n].unit(name))))
        groups: dict[str, list[int]] = {}
        for n in holders:
            groups.setdefault(units[0] if len(units) == 1 else runs[n].unit(name), []).append(n)
        for unit, members in groups.items():
            curves = [Curve(n, runs[n].years, runs[n].series(name)) for n in members]
            panels.append(Panel(name, _title(name, [runs[n] for n in members]), unit, curves))
    return panels


def _title(name: str, runs: Sequence[Run]) -> str:
    """Models can mean different things by one name, and the title then has each."""
    return " / ".join(dict.fromkeys(run.title(name) for run in runs if run.title(name) != name)) or name


def change(base: Curve, other: Curve) -> Curve:
    """Other minus base in the years of both. Rounding error is no change: a chart would magnify it."""
    years = sorted(set(base.years) & set(other.years))
    before, after = (curve.values[np.isin(curve.years, years)] for curve in (base, other))
    with np.errstate(all="ignore"):
        gap = after - before
        return Curve(other.run, years, np.where(np.abs(gap) < _ROUNDING * np.abs(before), 0.0, gap))


def change_panels(base: Run, runs: Sequence[Run], names: Sequence[str], strict: bool) -> list[Panel]:
    """Each run minus the base. What they do not share is refused if `strict`, and otherwise left out."""
    panels = []
    for panel in level_panels([*runs, base], names):
        *others, last = panel.curves
        if others and last.run == len(runs):
            panels.append(panel._replace(curves=[change(last, curve) for curve in others]))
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
            warn(f"{run.label} and {base.label} do not both have {listed(lost)} in one unit, so that is left out.")
        difference = Difference(base, run, drawn)
        for text in difference.cautions():
            warn(text)
        if any(difference.years_left_out):
            warn(f"{run.label} and {base.label} are compared in the years that both have: {spans(difference.years)}.")
    return panels
