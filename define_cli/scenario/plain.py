"""Turns a scenario that was written in Python, with its paths and NumPy and pandas values, into what TOML gives."""

import os
from collections.abc import Mapping
from typing import Any

from define_cli.errors import InputError, listed
from define_cli.scenario.catalog import model_names

_DEEPEST = 8  # a scenario's tables are nested less deeply, and a dict may hold itself


def plain_values(scenario: Mapping[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = _plain(scenario, "", 0)
    if isinstance(scenario.get("model"), os.PathLike):
        found["model"] = as_folder(scenario["model"])
    return found


def as_folder(path: os.PathLike[str]) -> str:
    """A path to a model as text that is no shipped model's name. A Path drops a leading "./"."""
    text = os.fsdecode(path)
    return f"./{text}" if text in model_names() else text


def _plain(value: Any, key: object, depth: int) -> Any:
    if depth > _DEEPEST:
        return value
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    dimensions = getattr(value, "ndim", None)
    if dimensions == 1 and hasattr(value, "items"):
        value = _of_series(value, key)
    elif dimensions in (0, 1) and hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _plain(item, name, depth + 1) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, key, depth + 1) for item in value]
    return value


def _of_series(series: Any, key: object) -> dict[Any, Any]:
    """A pandas Series by its index, in which a date or a period stands for its year."""
    found, twice = {}, []
    for label, value in series.items():
        name = getattr(label, "year", label)
        if name in found:
            twice.append(name)
        found[name] = value
    if twice:
        raise InputError(
            f'the scenario: "{key}" has several values for {listed(dict.fromkeys(twice))}. Keep one of each.'
        )
    return found
