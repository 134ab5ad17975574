"""Imports point one way."""

import ast
from pathlib import Path

import pytest

import define_cli

PACKAGE = Path(define_cli.__file__).parent
LAYERS = [
    "version",
    "limits",
    "errors",
    "files",
    "engine",
    "scenario",
    "result",
    "analysis",
    "views",
    "api",
    "commands",
]
ONLY_FROM = {"click": "commands", "rich": "views", "matplotlib": "views", "plotly": "views", "pyarrow": "result"}
ONLY_FROM |= {"pandas": "result"}


def imported(layer):
    for path in [*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path.name, f"{prefix}{alias.name}".split(".")) for alias in node.names)


def test_every_module_is_in_a_layer():
    found = {path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")}
    assert found == {*LAYERS, "__init__", "__main__"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_from_those_below(layer):
    for file, parts in imported(layer):
        needs = parts[1] if parts[0] == "define_cli" else ONLY_FROM.get(parts[0], layer)
        assert LAYERS.index(needs) <= LAYERS.index(layer), (file, parts)
