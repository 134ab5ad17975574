"""What is known against a result, as data. The module that finds a fault declares its `Code`."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

Level = Literal["error", "warning", "note"]


class Diagnostic(NamedTuple):
    """One finding about a scenario or a result. Programs go by `code`, which is stable; `message` is for people.

    `name` and `year` say what it is about, where that applies. `values` holds the figures behind the message.
    `technical` says the same in the model's symbols, where the message is in plain words.
    """

    code: str
    level: Level
    message: str
    name: str = ""
    year: int | None = None
    values: Mapping[str, Any] = {}
    technical: str = ""

    def __hash__(self) -> int:
        return hash(self.message)

    def prefixed(self, place: str) -> "Diagnostic":
        """The same finding, said of one run or file among several."""
        technical = self.technical and f"{place}: {self.technical}"
        return self._replace(message=f"{place}: {self.message}", technical=technical)

    def to_json(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value not in ("", None, {})}


class Code(NamedTuple):
    """A kind of finding. The reference lists every code with its `meaning`. Calling a code gives a `Diagnostic`."""

    code: str
    level: Level
    meaning: str

    def __call__(
        self, message: str, name: str = "", year: int | None = None, technical: str = "", **values: Any
    ) -> Diagnostic:
        return Diagnostic(self.code, self.level, message, name, year, values, technical)

    def among(self, diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
        """The diagnostics that have this code."""
        return [found for found in diagnostics if found.code == self.code]


def sentences(diagnostics: Iterable[Diagnostic], level: Level) -> list[str]:
    """The diagnostics of one level, as the keys and attributes named `warnings` and `notes` word them."""
    return [found.technical or found.message for found in diagnostics if found.level == level]


def distinct(diagnostics: Iterable[Diagnostic]) -> list[Diagnostic]:
    """The diagnostics in order, without repeats."""
    return list({found.message: found for found in diagnostics}.values())
