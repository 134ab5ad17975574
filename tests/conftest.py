import json
from pathlib import Path
from typing import NamedTuple

import pytest
import tomli_w
from hypothesis import settings

from define_cli.commands.group import invoke

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder, with a terminal width of 80."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    return tmp_path


@pytest.fixture
def define(folder, capsys):
    """Runs the command in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = invoke([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture
def write(folder):
    """Writes text or bytes to a file in the current folder, and returns its name."""

    def call(name, content):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return call


@pytest.fixture
def toy(write):
    """Writes a model for 2020-2030 and a scenario of it, and returns the scenario's file.

    A number is a parameter, a text an equation, and a dict a whole entry. `rest` is added to the scenario.
    """

    def call(rest="", file="toy.toml", **names):
        if names:
            entries = {
                name: {"unit": "units", "description": f"The {name}"}
                | (entry if isinstance(entry, dict) else {"equation" if isinstance(entry, str) else "value": entry})
                for name, entry in names.items()
            }
            write("toy/model.toml", "base_year = 2020\nend = 2030\n")
            write("toy/block.toml", tomli_w.dumps(entries))
        return write(file, f'model = "toy"\n{rest}')

    return call
