import pickle
import sys
from pathlib import Path

import pytest

from define_cli.engine.model.layer import Layer
from define_cli.scenario import catalog, model_cache


def layers(value):
    block = f'[Y]\nequation = "{value}"\nunit = "u"\ndescription = "d"\n'
    return [Layer("toy", "toy", (("model.toml", "base_year = 2020\nend = 2030\n"), ("block.toml", block)))]


def value_of(model):
    return model.quantities["Y"].equation.expr


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """The layers that were parsed, with the copies kept in an empty folder."""
    built, build = [], model_cache._parse
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.setattr(model_cache, "_parse", lambda given: built.append(given) or build(given))
    return built


def test_a_model_is_parsed_once_and_again_when_its_text_changes(builds):
    assert [value_of(model_cache.parsed_model(layers(value))) for value in (1, 1, 2, 2)] == [1, 1, 2, 2]
    assert builds == [layers(1), layers(2)]


def test_a_change_in_the_engine_drops_the_copy(builds, tmp_path, monkeypatch):
    monkeypatch.setattr(model_cache, "_PACKAGE", tmp_path)
    (tmp_path / "engine/model/reading").mkdir(parents=True)
    for text in "a", "a", "b":
        (tmp_path / "engine/model/reading/build.py").write_text(text)
        model_cache.parsed_model(layers(1))
    assert len(builds) == 2


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data.replace(b"G?\xf0", b"G@\xf0"), bytes.upper]
)
def test_a_damaged_copy_is_not_used(builds, damage, tmp_path):
    model_cache.parsed_model(layers(1))
    (copy,) = (tmp_path / "define-cli").iterdir()
    copy.write_bytes(damage(copy.read_bytes()))
    assert value_of(model_cache.parsed_model(layers(1))) == 1
    assert len(builds) == 2


def test_a_folder_that_cannot_be_written_costs_only_time(builds, tmp_path):
    (tmp_path / "define-cli").write_text("a file in its place")
    assert value_of(model_cache.parsed_model(layers(3))) == 3


@pytest.mark.parametrize("name", catalog.model_names())
def test_every_shipped_model_can_be_read_back(builds, name):
    own = catalog.find_layers(name, Path(), "")
    first, second = (model_cache.parsed_model(own) for _ in range(2))
    assert len(builds) == 1
    assert (second.levers, second.matrices, list(second.quantities)) == (
        first.levers,
        first.matrices,
        [*first.quantities],
    )


def test_a_copy_that_holds_other_classes_is_not_used(builds, tmp_path):
    model_cache.parsed_model(layers(1))
    (copy,) = (tmp_path / "define-cli").iterdir()
    model = model_cache._parse(layers(2))
    model.sets["stray"] = Path("a class that no model has")
    data = pickle.dumps(model)
    copy.write_bytes(model_cache._seal(copy, data) + b"\n" + data)
    assert value_of(model_cache.parsed_model(layers(1))) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such permissions")
def test_a_folder_that_others_can_write_to_is_not_used(builds, tmp_path):
    model_cache.parsed_model(layers(1))
    (tmp_path / "define-cli").chmod(0o777)
    model_cache.parsed_model(layers(1))
    assert len(builds) == 2


def test_nothing_is_written_where_python_writes_no_bytecode(builds, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert value_of(model_cache.parsed_model(layers(1))) == 1
    assert not list(tmp_path.iterdir())


def test_old_copies_are_dropped(builds, tmp_path, monkeypatch):
    monkeypatch.setattr(model_cache, "_MOST_COPIES", 2)
    for value in range(4):
        model_cache.parsed_model(layers(value))
    assert len(list((tmp_path / "define-cli").iterdir())) == 2
