"""Imports point one way, and only the commands know how options are spelled."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import define_cli
from define_cli.scenario.model_cache import SOURCE_FOLDERS

PACKAGE = Path(define_cli.__file__).parent
LAYERS = [
    "version",
    "limits",
    "diagnostics",
    "errors",
    "files",
    "numbers",
    "table",
    "markup",
    "engine",
    "storage",
    "scenario",
    "result",
    "analysis",
    "views",
    "api",
    "commands",
]
ONLY_FROM = {"click": "commands", "rich": "views", "matplotlib": "views", "starlette": "views", "pyarrow": "storage"}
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


@pytest.mark.parametrize("folder", SOURCE_FOLDERS)
def test_the_code_that_parses_a_model_is_all_in_the_key_of_its_cache(folder):
    used = {"/".join(parts[1:3]) for _, parts in imported(folder) if parts[:2] == ["define_cli", "engine"]}
    assert used and used <= {*SOURCE_FOLDERS}


def modules():
    for path in PACKAGE.rglob("*.py"):
        name = ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        yield name, ast.parse(path.read_text(encoding="utf-8"))


def test_no_modules_import_each_other_in_a_circle():
    needs = {}
    for name, tree in modules():
        imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        needs[name] = {
            part for node in imports for a in node.names for part in (node.module, f"{node.module}.{a.name}")
        }
    assert len(list(TopologicalSorter(needs).static_order())) > len(needs) > 100


def test_nothing_below_the_commands_spells_an_option():
    """A whole command line in backticks is advice that a Python user can follow too. So is a template's comment."""
    spelled = []
    for name, tree in modules():
        if name.startswith(("define_cli.commands", "define_cli.views.terminal", "define_cli.scenario.template")):
            continue
        docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
        for node in ast.walk(tree):
            if isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in docstrings:
                text = re.sub(r"`define [^`]*(`|$)", "", node.value)
                spelled += [(name, flag) for flag in re.findall(r"(?<![\w(-])(?:--[a-z]{2,}|-[nojm] )", text)]
    assert spelled == []
