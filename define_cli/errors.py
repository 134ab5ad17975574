"""The failures and warnings that a user can meet, and the wording that they share."""

import sys
import warnings
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar

from define_cli.diagnostics import Diagnostic, sentences

# Turns the name of a Python argument into its command-line option. It is None in a Python call.
SPELLING: ContextVar[Callable[[str], str] | None] = ContextVar("spelling", default=None)


class DefineError(Exception):
    """A failure, explained for the user: the base of `InputError` and `BreakdownError`.

    Attributes
    ----------
    warnings : tuple of str
        What was noticed before the failure. It often points to the cause.
    """

    exit_status = 2
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(sentences(self.diagnostics, "warning"))

    def warn(self, diagnostics: Iterable[Diagnostic]) -> None:
        """Adds the warnings among `diagnostics` to the error, and to the notes that a traceback shows."""
        for found in diagnostics:
            if found.level == "warning":
                self.diagnostics += (found,)
                self.add_note(f"warning: {found.message}")


class InputError(DefineError):
    """Bad input: a file, a name or an argument. The message says where, and what to do."""


class BreakdownError(DefineError):
    """The simulation broke down. The message names the year, the equation and the values that went into it."""

    exit_status = 3


class DefineWarning(UserWarning):
    """A reason to doubt a result, such as a value outside its meaningful range.

    Attributes
    ----------
    diagnostic : tuple
        The finding as data: its stable `code`, its `level`, and the `name` and `year` that it is about.
    """

    diagnostic: Diagnostic


class DefineNote(DefineWarning):
    """A note that an input had to be assumed or converted."""


def warn(*diagnostics: Diagnostic) -> None:
    """Raises each diagnostic as a Python warning, at the line that called into this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "functools"):
        frame, level = frame.f_back, level + 1
    is_command = SPELLING.get() is not None
    for found in dict.fromkeys(one for one in diagnostics if is_command or not one.routine):
        warning = (DefineNote if found.level == "note" else DefineWarning)(found.message)
        warning.diagnostic = found
        warnings.warn(warning, stacklevel=level)


def argument(name: str) -> str:
    """Name an argument as the user wrote it: `variables` in a Python call, and --vars on the command line."""
    spell = SPELLING.get()
    return spell(name) if spell else f"`{name}`"


def by_caller(in_shell: str, in_python: str) -> str:
    """Return `in_shell` if the package runs as a command, and `in_python` otherwise."""
    return in_shell if SPELLING.get() else in_python


def command(name: str, operand: str = "") -> str:
    """Name a command for a message, or in a Python call the function that does the same."""
    call = "catalog" if name == "list" else name
    return by_caller(f"`define {name}{f' {operand}' * bool(operand)}`", f"`define_cli.{call}({operand})`")


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` most likely misspells."""
    from difflib import get_close_matches

    def fold(text: str) -> str:
        return text[:100].lower().replace("_", "").replace("-", "").replace(" ", "")

    folded: dict[str, list[str]] = {}
    for choice in choices:
        folded.setdefault(fold(choice), []).append(choice)
    for key in get_close_matches(fold(word), folded, n=1, cutoff=0.6):
        return get_close_matches(word[:100], folded[key], n=1, cutoff=0)[0]
    return None


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else lists them."""
    choices = list(choices)
    match = nearest(word, choices)
    return f'Did you mean "{match}"?' if match else f"Choose from: {listed(choices, 20)}."


def listed(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short with a count."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def all_of(clauses: Sequence[str]) -> str:
    """Join clauses as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))


def aside(text: str) -> str:
    """Put a unit or a description in brackets, after a space. Empty text, or a dash, gives nothing."""
    return f" ({text})" if text.strip(" -") else ""


def glossed(name: str, meaning: str) -> str:
    """Return "name: meaning", or the name alone if it has no meaning."""
    return f"{name}: {meaning}" if meaning and meaning != name else name


def noun(label: str) -> str:
    """Return a label as it reads in the middle of a sentence. "CO2 emissions" keeps its capitals."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def quoted(value: object, most: int = 60) -> str:
    """A user's value as it would be typed, cut short."""
    if isinstance(value, int) and abs(value) > 10**most:
        return "a huge integer"
    text = str(value).lower() if isinstance(value, bool) else str(value).replace("\n", "\\n")
    text = text if len(text) <= most else text[: most - 3] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def spans(years: Iterable[int]) -> str:
    """Write sorted years with consecutive ones as a range: "2021-2023, 2030"."""
    stretches: list[list[int]] = []
    for year in years:
        if stretches and year == stretches[-1][1] + 1:
            stretches[-1][1] = year
        else:
            stretches.append([year, year])
    return listed((f"{first}-{last}" if last > first else first for first, last in stretches), 30)
