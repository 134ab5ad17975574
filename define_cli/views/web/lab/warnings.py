"""A run's warnings for someone who has levers, and no scenario file to edit."""

from collections.abc import Iterable, Sequence

from define_cli.diagnostics import Code, Diagnostic, distinct
from define_cli.engine.model.model import Lever
from define_cli.errors import listed
from define_cli.scenario.entries.overlaps import SHOCK_IN_HISTORY
from define_cli.scenario.entries.shocks import SHOCK_LEFT_OUT
from define_cli.scenario.mistakes.settings import IDLE_SHOCK
from define_cli.scenario.scenario import Scenario

STACKED_LEVER = Code("stacked-lever", "warning", "A lever comes on top of what the scenario does.")


def place_of(lever: Lever) -> str:
    """What messages call the lever's shocks."""
    return f"the lever “{lever.label}”"


def stacking(levers: Sequence[Lever]) -> Diagnostic:
    """The warning for moved levers whose targets the scenario changes too."""
    names = listed(f"“{lever.label}”" for lever in levers)
    subject, alone = (f"lever {names} comes", "it") if len(levers) == 1 else (f"levers {names} come", "them")
    return STACKED_LEVER(
        f"the {subject} on top of what the scenario already does. To see {alone} alone, start from the baseline."
    )


def for_the_page(diagnostics: Iterable[Diagnostic], scenario: Scenario) -> list[Diagnostic]:
    """The diagnostics with levers named by their labels, and with advice that can be followed by moving one."""
    # A value that a lever offers is no mistake of unit.
    offered = {
        lever.input
        for lever in scenario.model.levers.values()
        if lever.input in scenario.calibration and lever.low <= scenario.calibration[lever.input] <= lever.high
    }
    kept = (one for one in diagnostics if one.name not in offered or one.values.get("where") != "[calibration]")
    return distinct(one._replace(message=_reworded(one, scenario)) for one in kept)


def _reworded(found: Diagnostic, scenario: Scenario) -> str:
    levers = list(map(place_of, scenario.model.levers.values()))
    where = found.values.get("where")
    if found.code == SHOCK_IN_HISTORY.code:
        last = max(scenario.end if steer.last is None else steer.last for steer in scenario.steers if steer.observed)
        advice = f" Move “Year of start” to {last + 1} or later." * (last < scenario.end)
        return f"the run follows observed data until {last}, which offsets any policy in those years.{advice}"
    if found.code == SHOCK_LEFT_OUT.code:
        return (
            f"the shock on {found.name} ends in {found.values['last']}, before the start in {found.values['start']}, "
            "so it is left out. Move “Year of start” back to have it."
        )
    if found.code == IDLE_SHOCK.code and where in levers:
        several = sum(shock.where == where for shock in scenario.shocks) > 1
        return f"{where} has no effect{f' through {found.name}' * several} at this position."
    if found.values.get("overridden") and (later := scenario.shocks_on(found.name)[-1].where) in levers:
        return f"{later} overrides what the scenario does to {found.name}."
    if where in levers:
        return f"{where} gives {found.name} a value far from the model's own."
    return found.message
