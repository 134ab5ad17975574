"""The changes that a command or a call makes to its scenarios: --set, --with, --start and --end."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from define_cli.scenario.sources import Part

_ADDED = " added"
_START = "start moved to "
_STATED_START = re.compile(r",? (?:from|starting in) (\d{4})\b(?! to )(?: on\b)?")


@dataclass(frozen=True)
class Overrides:
    """Changes to a scenario. `inputs` sets free inputs, and shocks' amounts by id; `start` and `end` replace its own.

    `shock_ids` holds the ids in all the scenarios given together. A scenario that lacks one of them ignores its amount.
    """

    inputs: Mapping[str, float] = field(default_factory=dict)
    start: int | None = None
    end: int | None = None
    shock_ids: frozenset[str] = frozenset()
    added: "tuple[Part, ...]" = ()  # scenarios that apply after each given one, as if a new file extended both

    def __bool__(self) -> bool:
        return bool(self.inputs or self.added) or self.start is not None or self.end is not None


NO_OVERRIDES = Overrides()


def with_suffix(name: str, overrides: tuple[str, ...]) -> str:
    """A name for a heading or a legend, followed by what was overridden."""
    name = without_old_start(name, overrides)
    return f"{name} ({', '.join(overrides)})" if overrides else name


def without_old_start(text: str, overrides: Iterable[str]) -> str:
    """Return a scenario's name or description without a "from 2027" that a later start has made untrue."""
    start = next((int(one.removeprefix(_START)) for one in overrides if re.fullmatch(rf"{_START}\d+", one)), None)
    return text if start is None else _STATED_START.sub(lambda said: said[0] * (int(said[1]) >= start), text)


def input_in_words(name: str, value: float) -> str:
    return f"{name} = {value:.10g}"


def added_in_words(label: str) -> str:
    return f"{label}{_ADDED}"


def start_in_words(year: int) -> str:
    return f"{_START}{year}"


def without_inputs(overrides: Iterable[str], names: Collection[str]) -> tuple[str, ...]:
    return tuple(text for text in overrides if text.partition(" = ")[0] not in names)


def still_holding(stored: Iterable[str], inputs: Iterable[tuple[str, float]], start_moved: bool) -> list[str]:
    """Keep the stored overrides that are still true: their input has that value, or the start has not moved again."""
    true = {input_in_words(*pair) for pair in inputs}
    return [
        text
        for text in stored
        if text in true or text.endswith(_ADDED) or (text.startswith(_START) and not start_moved)
    ]
