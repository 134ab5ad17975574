"""The failures that a user can meet, each with its exit status."""

from collections.abc import Iterable
from typing import Any


class DefineError(Exception):
    """A failure explained for the user. `warnings` holds what was noticed before it."""

    exit_status = 2
    warnings: tuple[str, ...] = ()

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.warnings += (warning,)
            self.add_note(f"warning: {warning}")  # shown in a Python traceback


class InputError(DefineError):
    """Bad usage or input."""


class BreakdownError(DefineError):
    """A value is not a finite real number, or a solve did not converge."""

    exit_status = 3
    _history: Any = None  # the years before it, if there were any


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


def quoted(value: object, most: int = 60) -> str:
    """A user's value as it would be typed, cut short."""
    if isinstance(value, int) and abs(value) > 10**most:
        return "a huge integer"
    text = str(value).lower() if isinstance(value, bool) else str(value).replace("\n", "\\n")
    text = text if len(text) <= most else text[: most - 3] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def spans(years: Iterable[int]) -> str:
    """Years in order, with each unbroken stretch as its ends."""
    stretches: list[list[int]] = []
    for year in years:
        if stretches and year == stretches[-1][1] + 1:
            stretches[-1][1] = year
        else:
            stretches.append([year, year])
    return listed((f"{first}-{last}" if last > first else first for first, last in stretches), 30)
