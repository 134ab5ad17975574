"""Typed access to the tables of a TOML file, with errors that say where and what to do."""

import math
import numbers
import re
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

from define_cli.errors import InputError, quoted, suggest

OPENING_STOCKS = "Opening stocks go in the model's calibration/ folder, in a file such as calibration/start.toml."


def parse_toml(text: str, where: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        reason = "it is nested too deeply" if isinstance(error, RecursionError) else str(error)
        raise InputError(f"{where} is not valid TOML: {reason}.{_advice(text, reason)}") from None


def _advice(text: str, reason: str) -> str:
    place = re.search(r"at line (\d+)", reason)
    lines = text.split("\n")
    line = lines[int(place[1]) - 1 if place else -1].strip(" \t")[:200]
    if not line:
        return ""
    advice = f" The line is: {line[:80]}"
    value = re.match(r"(\w+)\s*=\s*-?[\d.]", line)
    if "overwrite" in reason and value and re.search(rf"""^[ \t]*{value[1]}\s*=\s*["']""", text, re.MULTILINE):
        return advice + f"\nA name may appear only once in a file. {OPENING_STOCKS}"
    if "twice" in reason or "overwrite" in reason:
        return advice + "\nA key or table may appear only once; a list of tables has double brackets, as in [[shock]]."
    if re.search("[“”‘’]", line):
        return advice + '\nUse straight quotes (").'
    if re.search(r"[^\S \t]|[\u200b\ufeff]", line):
        return advice + "\nIt has a non-breaking or invisible space, as pasted text often does. Type a plain one."
    if tilde := re.fullmatch(r"(\w+)\s*~\s*([^\"]+?)\s*,?", line):
        return advice + f'\nWrite each equation as NAME = "formula", with no comma after it: {tilde[1]} = "{tilde[2]}"'
    left = re.match(r"([^\W\d][^=~#\"']*)[=~]", line)
    if left and (more := left_side_advice(left[1])):
        return f"{advice}\n{more}"
    if "\\" in line:
        return advice + "\nWrite paths with /, or in single quotes."
    if re.search(r"=\s*-?[\d.]+\s*%", line):
        return advice + "\nWrite a percentage as a fraction: 0.4 for 40%."
    if re.search(r"=\s*-?(\d+,\d|\.\d)", line):
        return advice + "\nWrite numbers with a decimal point and a digit before it, as in 0.4."
    entry = re.fullmatch(r"(\w+)\s*=\s*([^\"'#={]+?)\s*(#.*)?", line)
    mended = f': {entry[1]} = "{entry[2]}"' if entry and len(line) <= 80 else "."
    if re.search(r"=\s*[^\W\d]", line):
        return advice + f"\nText needs quotes around it{mended}"
    if re.search(r"=\s*(\(|@|-\s*[^\W\d]|-?[\d.]+\s*[-+*/^])", line):
        return advice + f"\nA formula needs quotes around it{mended}"
    return advice


def left_side_advice(left: str) -> str:
    """Our form of an equation that has more than a name on its left; empty if `left` does not look like that."""
    if change := re.fullmatch(r"\s*[dD]\(\s*(\w+)\s*\)\s*", left):
        return f'Solve the equation for its variable, as in {change[1]} = "{change[1]}[-1] + ...".'
    if re.search(r"[(\[+*/]| - ", left):
        return 'Solve the equation for its variable, as in H = "H[-1] + YD - C".'
    return ""


def as_number(value: object, where: str) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            pass
    advice = " Write it without quotes." if isinstance(value, str) and re.fullmatch(r"[-+\d.e]+", value) else ""
    raise InputError(f"{where} must be a finite number, not {quoted(value)}.{advice}")


def as_year(value: object, where: str) -> int:
    if isinstance(value, str) and re.fullmatch(r"\d{1,4}(\.0*)?", value.strip()):
        value = float(value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            if abs(year := float(value)) < 10_000 and year.is_integer():
                return int(year)
    raise InputError(f"{where} must be a year such as 2030, not {quoted(value)}.")


def as_path(value: object, where: str) -> tuple[tuple[int, float], ...]:
    """Years with their values, in order."""
    if not isinstance(value, Mapping) or not value:
        raise InputError(f"{where} must give years and values, as in {{ 2024 = 25, 2050 = 200 }}.")
    points: dict[int, float] = {}
    for key, number in value.items():
        year = as_year(key, f"{where}: each key")
        if isinstance(number, Mapping) and list(number) == ["0"]:
            number = number["0"]  # TOML reads the key 2030.0 as a table
        if year in points:
            raise InputError(f"{where} has the year {year} twice. Keep one.")
        points[year] = as_number(number, f"{where}: the value for {year}")
    return tuple(sorted(points.items()))


class Fields:
    """One table. `where` names it in errors."""

    def __init__(self, data: object, where: str, keys: Collection[str] | None = None) -> None:
        if not isinstance(data, Mapping):
            raise InputError(f"{where} must be a table of keys and values, not {quoted(data)}.")
        self.data: Mapping[str, Any] = data
        self.where = where
        for key in data:
            if not isinstance(key, str):
                raise self.error(f"the key {quoted(key)} must be text.")
            if keys is not None and key not in keys:
                raise self.error(f"unknown key {quoted(key)}. {suggest(key, keys)}")

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, message: str) -> InputError:
        return InputError(f"{self.where}: {message}")

    def required(self, key: str) -> Any:
        if key not in self.data:
            raise self.error(f'"{key}" is missing. Add it.')
        return self.data[key]

    def text(self, key: str, default: str | None = None) -> str:
        value = self.required(key) if default is None else self.data.get(key, default)
        if not isinstance(value, str):
            raise self.error(f'"{key}" must be text in quotes, not {quoted(value)}.')
        return value

    def texts(self, key: str) -> list[str]:
        """One text or a list of them; none if the key is absent."""
        value = self.data.get(key, [])
        items = [value] if isinstance(value, str) else value
        if not isinstance(items, list | tuple) or not all(isinstance(item, str) for item in items):
            raise self.error(f'"{key}" must be text in quotes or a list of texts, not {quoted(value)}.')
        return list(items)

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default)
        if value not in choices:
            raise self.error(f'"{key}" cannot be {quoted(value)}. {suggest(value, choices)}')
        return value

    def number(self, key: str) -> float:
        return as_number(self.required(key), f'{self.where}: "{key}"')

    def year(self, key: str) -> int:
        return as_year(self.required(key), f'{self.where}: "{key}"')

    def flag(self, key: str) -> bool:
        value = self.data.get(key, False)
        if not isinstance(value, bool):
            raise self.error(f'"{key}" must be true or false, not {quoted(value)}.')
        return value

    def table(self, key: str, keys: Collection[str] | None = None) -> "Fields":
        """A table within this one; empty if absent."""
        return Fields(self.data.get(key, {}), f"{self.where}, [{key}]", keys)

    def tables(self, key: str, keys: Collection[str] | None = None) -> list["Fields"]:
        items = self.data.get(key, [])
        if not isinstance(items, list | tuple):
            raise self.error(f"write each {key} under [[{key}]], with double brackets.")
        return [Fields(item, f"{self.where}, {key} {n}", keys) for n, item in enumerate(items, 1)]
