"""Saves a result or a scenario, and warns if the file held another scenario's result or has a misleading ending."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from define_cli import files
from define_cli.diagnostics import Code
from define_cli.engine.model.fields import Fields, parse_toml
from define_cli.errors import InputError, command, quoted, warn
from define_cli.scenario.overrides import with_suffix
from define_cli.scenario.scenario import Scenario

MISLEADING_ENDING = Code("misleading-ending", "warning", "A file's ending is that of another format.")
REPLACED_RESULT = Code("replaced-result", "warning", "Writing a file replaced the result of another scenario.")
_WORDS = ("name", "description", "overrides")
_ENDINGS = {
    *(".parquet", ".toml", ".csv", ".tsv", ".txt", ".xlsx", ".xls", ".json", ".pkl", ".pickle", ".feather", ".dta"),
    *(".html", ".md", ".tex", ".png", ".svg", ".pdf"),
}


def save_result(path: object, scenario: str, data: bytes) -> None:
    with noticing_replacement(file := _as_file(path, "Parquet"), scenario):
        files.write_bytes(file, data)


def save_scenario(path: object, scenario: Scenario) -> None:
    files.write_bytes(_as_file(path, "TOML"), scenario.to_toml().encode())


def _as_file(path: object, form: str) -> Path:
    """Check the path that was given to `save`, and warn if its ending suggests a format other than `form`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file is given by its path, not by {quoted(path)} ({type(path).__name__}).")
    file, own = Path(path), f".{form.lower()}"
    if file.suffix.lower() in _ENDINGS - {own}:
        other = f" For a table in CSV or Excel, use {command('export')}." * (form == "Parquet")
        warn(MISLEADING_ENDING(f"{file} is written as {form}, whatever its ending says. End its name in {own}.{other}"))
    return file


@contextmanager
def noticing_replacement(path: Path, scenario: str) -> Iterator[None]:
    """Wrap the writing of `path`, and warn if it held the result of a scenario other than `scenario` (TOML)."""
    from define_cli.storage import scenario_in

    earlier = None
    if files.is_file(path) and path.is_file():
        with suppress(OSError, InputError), path.open("rb") as file:
            earlier = scenario_in(file, str(path))
    yield
    if earlier is None or earlier == scenario:
        return
    try:
        old, new = (Fields(parse_toml(text, str(path)), str(path)) for text in (earlier, scenario))
        was, now = _name(old), _name(new)
    except InputError:
        return
    if _settings(old) != _settings(new):
        what = f"another scenario, {quoted(was, 120)}" if was and was != now else "a scenario with other settings"
        message = f"{path} held the result of {what}, which is now replaced. To keep both, write to another file."
        files.once_in_place(lambda: warn(REPLACED_RESULT(message)))


def _name(scenario: Fields) -> str:
    name = scenario.text("name", "").strip()
    return name and with_suffix(name, tuple(scenario.texts("overrides")))


def _settings(scenario: Fields) -> dict[str, Any]:
    return {key: value for key, value in scenario.data.items() if key not in _WORDS}
