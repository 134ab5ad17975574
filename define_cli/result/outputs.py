"""Checks the file that a call is to make from one or several runs."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from define_cli import files
from define_cli.errors import InputError, listed, quoted
from define_cli.scenario.sources import Name


def target(output: Name, suffixes: Sequence[str], sources: Iterable[object]) -> Path:
    """The file to write, whose ending says its format."""
    path = Path(output)
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{quoted(str(path), 200)} does not say which format to write. End it in {listed(suffixes)}.")
    return files.apart(path, sources)
