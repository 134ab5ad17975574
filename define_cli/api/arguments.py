"""Turns what a Python user passes, NumPy and pandas values included, into plain values. A wrong type is an InputError.

Each function takes the value, and the name of its argument for the message.
"""

import numbers
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from define_cli import files
from define_cli.engine.model.fields import as_number, as_year
from define_cli.errors import InputError, argument, listed, quoted
from define_cli.result.loading import load_part
from define_cli.scenario.overrides import Overrides

if TYPE_CHECKING:
    from define_cli.analysis.batch.executors import Execution


T = TypeVar("T")


def wrong_type(value: object, name: str, expected: str) -> InputError:
    return InputError(f"{argument(name)} must be {expected}, not {quoted(value)} ({type(value).__name__}).")


def _plain(value: Any) -> Any:
    """Convert a NumPy scalar, or an array without dimensions, to the Python type."""
    return value.item() if isinstance(value, np.generic | np.ndarray) and not value.ndim else value


def optional(convert: Callable[[Any, str], T], value: Any, name: str) -> T | None:
    return None if value is None else convert(value, name)


def several(value: Any) -> list[Any]:
    """Return the items of a list, array, index or series. None gives no item, and any other value gives one."""
    value = _plain(value)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        return [_plain(item) for item in value]
    return [] if value is None else [value]


def runs(value: Any, name: str) -> list[Any]:
    """Return a list of one or more runs. A DataFrame or numeric Series stays one item, so that its error names it."""
    is_data = hasattr(value, "iloc") and (value.ndim > 1 or value.dtype.kind in "fiu")
    found = [value] if is_data else several(value)
    if not found:
        raise InputError(f"no run is given as {argument(name)}. Name at least one scenario or result.")
    return found


def text(value: Any, name: str) -> str:
    if not isinstance(_plain(value), str):
        raise wrong_type(value, name, "text")
    return str(value)


def texts(value: Any, name: str) -> list[str]:
    return [text(item, name) for item in several(value)]


def number(value: Any, name: str) -> float:
    return as_number(_plain(value), argument(name))


def whole(value: Any, name: str) -> int:
    """A whole number, which may be written as a float, as 1e6 is."""
    value = _plain(value)
    is_whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not is_whole:
        raise wrong_type(value, name, "a whole number")
    return int(value)


def year(value: Any, name: str) -> int:
    return as_year(_plain(value), argument(name))


def years(value: Any, name: str) -> list[int]:
    return [year(item, name) for item in several(value)]


def flag(value: Any, name: str) -> bool:
    """Return a bool; 0 and 1 are accepted too."""
    if not isinstance(_plain(value), int) or value not in (0, 1):
        raise wrong_type(value, name, "True or False")
    return bool(value)


def path(value: Any, name: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise wrong_type(value, name, "a file's path")
    return Path(value)


def entries(value: Any, name: str) -> dict[str, Any]:
    """Convert a dict or a pandas Series to a dict whose keys are names."""
    if not callable(getattr(value, "items", None)):
        raise wrong_type(value, name, "a dict of names and values")
    return {text(key, name): _plain(item) for key, item in value.items()}


def overrides(options: Mapping[str, Any]) -> Overrides:
    """Convert the arguments `inputs`, `start`, `end` and `with_scenarios` to `Overrides`."""
    given = optional(entries, options.get("inputs"), "inputs") or {}
    inputs = {name: as_number(value, f"{argument('inputs')}: {name}") for name, value in given.items()}
    start, end = (optional(year, options.get(name), name) for name in ("start", "end"))
    return Overrides(inputs, start, end, added=tuple(map(load_part, several(options.get("with_scenarios")))))


@contextmanager
def execution(options: Mapping[str, Any]) -> Iterator["Execution"]:
    """Convert the arguments `jobs` and `scheduler` to an `Execution`. A command shows its progress meanwhile."""
    from define_cli.analysis.batch.executors import Execution
    from define_cli.views.terminal.progress import progress_bar

    jobs = optional(whole, options.get("jobs"), "jobs")
    scheduler = optional(text, options.get("scheduler"), "scheduler")
    with progress_bar() as progress:
        yield Execution(jobs, scheduler, progress)


def bounds(value: Any, name: str) -> tuple[float, float]:
    if len(ends := several(value)) != 2:
        raise wrong_type(value, name, "a pair of numbers, low and high")
    return number(ends[0], name), number(ends[1], name)


def output(value: Any, suffixes: Sequence[str], sources: Iterable[object]) -> Path | None:
    """Convert the argument `output` to the file to write, if it is given. Its ending says its format."""
    file = optional(path, value, "output")
    if file and file.suffix.lower() not in suffixes:
        raise InputError(f"{quoted(str(file), 200)} does not say which format to write. End it in {listed(suffixes)}.")
    return file and files.apart(file, sources)
