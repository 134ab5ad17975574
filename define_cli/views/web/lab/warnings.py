"""A run's warnings for someone who has levers, and no scenario file to edit."""

import re
from collections.abc import Iterable, Iterator, Sequence

from define_cli.engine.model.model import Lever
from define_cli.errors import listed
from define_cli.scenario.entries.overlaps import shocks_in_observed_years
from define_cli.scenario.scenario import Scenario

_ABOUT_A_LEVER = re.compile(r"(?P<lever>the lever “.*?”): (?P<said>.*?)(?:\. .*|\.)", re.DOTALL)
_IDLE = re.compile(r"the shock on (?P<target>\w+) changes nothing")
_OVERRIDDEN = re.compile(r"[^:]*, shock \d+: the shock on (?P<target>\w+) changes nothing: a later shock overrides.*")
_LEFT_OUT = re.compile(r'A start does not move "to".*')


def place_of(lever: Lever) -> str:
    """What messages call the lever's shocks."""
    return f"the lever “{lever.label}”"


def stacking(levers: Sequence[Lever]) -> str:
    """For levers that were moved, and whose targets the scenario changes too."""
    names = listed(f"“{lever.label}”" for lever in levers)
    subject, alone = (f"lever {names} comes", "it") if len(levers) == 1 else (f"levers {names} come", "them")
    return f"the {subject} on top of what the scenario already does. To see {alone} alone, start from the baseline."


def for_the_page(warnings: Iterable[str], scenario: Scenario) -> list[str]:
    """The warnings with levers named by their labels, and with advice that can be followed by moving one."""
    early = dict(_too_early(scenario))

    def reworded(text: str) -> str:
        for usual, own in early.items():
            text = text.replace(usual, own)
        text = _LEFT_OUT.sub("Move “Year of start” back to have it.", text)
        text = _OVERRIDDEN.sub(lambda found: _overridden(found["target"], scenario) or found[0], text)
        return _ABOUT_A_LEVER.sub(lambda found: _about_a_lever(found["lever"], found["said"], scenario), text)

    # A value that a lever offers is no mistake of unit.
    offered = [
        f"[calibration]: {lever.input} = "
        for lever in scenario.model.levers.values()
        if lever.input in scenario.calibration and lever.low <= scenario.calibration[lever.input] <= lever.high
    ]
    return list(dict.fromkeys(reworded(text) for text in warnings if not any(start in text for start in offered)))


def _overridden(target: str, scenario: Scenario) -> str:
    """Empty unless it is a lever that overrides the scenario's shock."""
    last, places = scenario.shocks_on(target)[-1:], map(place_of, scenario.model.levers.values())
    if not last or last[0].where not in places:
        return ""
    return f"{last[0].where} overrides what the scenario does to {target}."


def _too_early(scenario: Scenario) -> Iterator[tuple[str, str]]:
    for usual in shocks_in_observed_years(scenario.shocks, scenario.steers, scenario.end):
        last = max(scenario.end if steer.last is None else steer.last for steer in scenario.steers if steer.observed)
        advice = f" Move “Year of start” to {last + 1} or later." * (last < scenario.end)
        yield usual, f"the run follows observed data until {last}, which offsets any policy in those years.{advice}"


def _about_a_lever(lever: str, said: str, scenario: Scenario) -> str:
    """`said` is a warning's first sentence. The others are advice on a file."""
    if not (idle := _IDLE.match(said)):
        return f"{lever}: {said}."
    several = sum(shock.where == lever for shock in scenario.shocks) > 1
    return f"{lever} has no effect{f' through {idle[1]}' * several} at this position."
