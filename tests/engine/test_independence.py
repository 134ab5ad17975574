"""The engine knows no model."""

import ast
import re
from pathlib import Path

import pytest

import define_cli
from define_cli.scenario.catalog import shipped_model

PACKAGE = Path(define_cli.__file__).parent
SOURCES = {path: path.read_text(encoding="utf-8") for path in (PACKAGE / "engine").rglob("*.py")}
MODELS = sorted(path.parent.name for path in PACKAGE.glob("models/*/model.toml"))


def nodes(kind):
    return [node for source in SOURCES.values() for node in ast.walk(ast.parse(source)) if isinstance(node, kind)]


@pytest.mark.parametrize("name", MODELS)
def test_no_model_is_named(name):
    model = shipped_model(name)
    names = {name, *model.quantities, *(member for members in model.sets.values() for member in members)}
    # The code generator builds its own names from single letters. Two of the members are everyday words.
    assert not {name for name in names - {"row", "other"} if len(name) > 1} & {
        node.value for node in nodes(ast.Constant)
    }
    # Short names and plain words, such as x or delta, turn up in any prose or code.
    symbols = {name for name in names if len(name) > 2 and not (name.isalpha() and name.islower())}
    assert not symbols & set(re.findall(r"[\w-]+", "\n".join(SOURCES.values())))
