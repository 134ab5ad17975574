"""Checks the arguments of a call that makes one file from several runs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from define_cli.errors import InputError, listed, quoted
from define_cli.scenario.sources import Document, Name


def is_data(value: Any) -> bool:
    """Whether this is a pandas frame, or a column of numbers: no list of runs, though it can be iterated."""
    return hasattr(value, "iloc") and (value.ndim > 1 or value.dtype.kind in "fiu")


def as_list(sources: Any) -> list[Any]:
    """One source, or several."""
    several = isinstance(sources, Iterable) and not isinstance(sources, str | Mapping | Document)
    found = list(sources) if several and not is_data(sources) else [sources]
    if not found:
        raise InputError("no run is given. Name at least one scenario or result.")
    return found


def target(output: Name, suffixes: Sequence[str], sources: Iterable[object]) -> Path:
    """The file to write, whose ending says its format."""
    path = Path(output)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{quoted(str(path), 200)} does not say which format to write. End it in {listed(suffixes)}.")
    if any(isinstance(s, str | os.PathLike) and os.path.realpath(s) == os.path.realpath(path) for s in sources):
        raise InputError(f"{path} is also an input, which would be lost. Name another file.")
    return path
