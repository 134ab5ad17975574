"""The large figures above a chart. All are of the year that the reader asks about, and of runs that reach it."""

import math
from collections.abc import Iterable
from typing import Any

from define_cli.analysis.panels import Panel, change
from define_cli.diagnostics import Diagnostic
from define_cli.engine.checks.clock import REBOUND, STILL_RISING
from define_cli.numbers import change_with_unit, figure, followed_by, shown_unit, with_unit
from define_cli.views.drawing import plain
from define_cli.views.web.lab.screen import BASELINE, CURRENT, PINNED
from define_cli.views.web.readings import readings, value_in


def headline(panel: Panel, view: str, year: int, with_pinned: bool) -> dict[str, Any]:
    """Return the current run's level, and its differences from the baseline and the pinned run. None is no result."""
    curves = {
        curve.run: curve
        for curve in panel.curves
        if year <= curve.meaningful_until and math.isfinite(value_in(curve, year))
    }

    def level(place: int) -> str | None:
        sound = panel._replace(curves=list(curves.values()))
        return readings(sound, [year])[place, year].level if place in curves else None

    def difference(place: int, base: int) -> str | None:
        if place not in curves or base not in curves:
            return None
        if view == "percent":
            share = value_in(change(curves[base], curves[place], relative=True), year)
            return f"{figure(share, 'share', 2, signed=True)}%" if math.isfinite(share) else None
        pair = panel._replace(curves=[curves[base]._replace(run=0), curves[place]._replace(run=1)])
        return readings(pair, [year])[1, year].difference

    pinned = {
        "figure": level(PINNED) if view == "levels" else difference(PINNED, BASELINE),
        "gap": difference(CURRENT, PINNED),
    }
    return {
        "year": year,
        "unit": plain(followed_by("", shown_unit(panel.unit))),
        "level": level(CURRENT),
        "difference": difference(CURRENT, BASELINE),
        "pinned": pinned if with_pinned else None,
    }


def unsettled(notes: Iterable[Diagnostic], panel: Panel, year: int) -> dict[str, str] | None:
    """Return a few words for the chart, and the whole note, if the figure for `year` is not the end of the story."""
    own = [note for note in notes if (note.name, note.year) == (panel.name, year)]
    for note in STILL_RISING.among(own):
        text = f"Still rising: {change_with_unit(note.values['rate'], panel.unit, 2)} a year"
        return {"text": plain(text), "about": plain(note.message)}
    for note in REBOUND.among(own):
        text = f"Up again from {with_unit(note.values['low'], panel.unit, 2)} in {note.values['low_year']}"
        return {"text": plain(text), "about": plain(note.message)}
    return None
