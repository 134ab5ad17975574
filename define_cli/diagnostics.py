"""Errors, warnings and notes on a scenario or a result, as data. The module that finds a fault declares its `Code`."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

# An error is a failed check: the command that makes the check exits with status 1.
Level = Literal["error", "warning", "note"]


class Diagnostic(NamedTuple):
    """One finding about a scenario or a result. Programs go by `code`, which is stable; `message` is for people.

    `name` and `year` say what the finding is about, if they apply. `values` holds the figures behind the message.
    The JSON keys `brief_warnings` and `warnings` keep their released wording. `technical`, if given, replaces the
    message under both keys. `details`, unless it is None, replaces it under `warnings`.
    """

    code: str
    level: Level
    message: str
    name: str = ""
    year: int | None = None
    values: Mapping[str, Any] = {}
    technical: str = ""
    details: tuple[str, ...] | None = None
    routine: bool = False  # true of most sound runs, so a Python call lists it and raises no warning

    def __hash__(self) -> int:
        return hash(self.message)

    def prefixed(self, place: str) -> "Diagnostic":
        """Return the diagnostic with `place`, the name of one run or file among several, before its message."""
        return self._replace(
            message=f"{place}: {self.message}",
            values={**self.values, "place": place},
            technical=self.technical and f"{place}: {self.technical}",
            details=self.details and tuple(f"{place}: {text}" for text in self.details),
        )

    def to_json(self) -> dict[str, Any]:
        keys = "code", "level", "message", "name", "year"
        return {key: value for key, value in zip(keys, self) if value not in ("", None)}


class Code(NamedTuple):
    """A kind of finding. The reference lists every code with its `meaning`. Calling a code gives a `Diagnostic`."""

    code: str
    level: Level
    meaning: str

    def __call__(self, message: str, name: str = "", year: int | None = None, **values: Any) -> Diagnostic:
        technical, details = values.pop("technical", ""), values.pop("details", None)
        return Diagnostic(self.code, self.level, message, name, year, values, technical, details)

    def among(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """The diagnostics that have this code."""
        return [found for found in diagnostics if found.code == self.code]


def sentences(diagnostics: Iterable[Diagnostic], *levels: Level) -> list[str]:
    """Return the diagnostics of these levels as text, in the wording of `brief_warnings` and `notes`."""
    return [found.technical or found.message for found in diagnostics if found.level in levels]


def distinct(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics in order, without repeats."""
    return list({found.message: found for found in diagnostics}.values())
