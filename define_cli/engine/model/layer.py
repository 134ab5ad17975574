"""A model's folder as text. It stands apart from `reading`, which a model from the cache does not need."""

from collections.abc import Mapping
from typing import NamedTuple

from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.fields import Fields, parse_toml
from define_cli.errors import InputError

HEADER = "model.toml"
MATRICES = "matrices.toml"
LEVERS = "levers.toml"
CALIBRATION = "calibration/"


class Layer(NamedTuple):
    """One model folder: the text of each file by its relative path. `place` names the folder in errors."""

    name: str
    place: str
    files: tuple[tuple[str, str], ...]
    diagnostics: tuple[Diagnostic, ...] = ()

    def header(self) -> Fields:
        where = f"{self.place}/{HEADER}"
        for file, text in self.files:
            if file == HEADER:
                return Fields(parse_toml(text, where), where)
        raise InputError(f"{self.place} is not a model folder: it has no {HEADER}.")


def is_table(file: str) -> bool:
    return file.lower().endswith(".csv")


def is_scenario(data: Mapping[str, object]) -> bool:
    """Whether a file has a scenario's keys, which could otherwise pass for one-line entries."""
    names_another = any(isinstance(data.get(key), str | list) for key in ("model", "extends"))
    return names_another or any(isinstance(data.get(key), list) for key in ("shock", "steer"))
