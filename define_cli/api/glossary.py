"""The Python calls for finding scenarios and names."""

import os
from pathlib import Path
from typing import Any

from define_cli import files
from define_cli.analysis.glossary import look_up, shipped
from define_cli.api import arguments
from define_cli.engine.model.layer import HEADER
from define_cli.result.loading import Source, load_scenario
from define_cli.scenario.plain import as_folder
from define_cli.scenario.sources import Name
from define_cli.scenario.template import template


def describe(name: str | None = None, *, scenario: Source = "baseline") -> dict[str, Any]:
    """Describes a name or a scenario, or searches a model's names.

    Parameters
    ----------
    name : str, optional
        A variable or parameter; words to look for in names, labels and descriptions; a shipped scenario's name or a
        scenario's file; or "levers". The default gives every name, and the levers.
    scenario : str, path, dict or Result, optional
        The scenario whose model and calibration are searched.

    Returns
    -------
    dict
        What `define describe --format json` prints. A name has `unit`, `description`, its base-year `value`,
        `equation` and `read_by`. A search has `matches`, a scenario has `scenario`, and the levers are under `levers`.

    Raises
    ------
    InputError
        If nothing matches, or the scenario is wrong.

    Examples
    --------
    >>> import define_cli
    >>> define_cli.describe("TEMP")["equation"]
    'TCRE * CO2_CUM / (1 - f_nc)'
    >>> define_cli.describe("GDP")["matches"][0]["name"]
    'Y'
    >>> define_cli.describe("flat_carbon_tax")["scenario"]["settings"][0]["text"]
    'Carbon tax: 100 US$/tCO2, from 2024.'
    """
    return look_up(load_scenario(scenario), None if name is None else _text_or_path(name, "name"))


def catalog() -> dict[str, list[dict[str, Any]]]:
    """Lists the shipped models and scenarios.

    Returns
    -------
    dict
        `models`, each with `name`, `title`, `description`, `credit`, `caveat`, `base_year` and `end`; and `scenarios`,
        each with `name`, `model`, `title` and `description`. `pandas.DataFrame` makes a table of either list.

    Examples
    --------
    >>> import define_cli
    >>> [entry["name"] for entry in define_cli.catalog()["scenarios"] if entry["model"] == "simple"]
    ['simple/baseline', 'simple/degrowth', 'simple/green_investment']
    """
    return shipped()


def new(model: Name | None = None) -> str:
    """Gives a commented scenario to start from. As it stands, it changes nothing.

    Parameters
    ----------
    model : str or path, optional
        A shipped model's name, or a model's folder. The default is DEFINE 1.1.

    Returns
    -------
    str
        The text of a TOML file.

    Raises
    ------
    InputError
        If there is no such model, or its files have errors.

    Examples
    --------
    >>> import define_cli
    >>> from pathlib import Path
    >>> _ = Path("mine.toml").write_text(define_cli.new("simple"), encoding="utf-8")
    >>> define_cli.run("mine.toml").model.name
    'simple'
    """
    return template(None if model is None else _model(model))


def _model(value: object) -> str:
    """A path that leads to a model means that one, even if a shipped model has its name."""
    if isinstance(value, os.PathLike) and files.is_file(Path(value, HEADER)):
        return as_folder(value)
    return _text_or_path(value, "model")


def _text_or_path(value: object, name: str) -> str:
    return os.fspath(value) if isinstance(value, os.PathLike) else arguments.text(value, name)
