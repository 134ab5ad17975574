import pytest

from define_cli.engine.model.build import Layer
from define_cli.scenario import model_cache


def layers(value):
    block = f'[Y]\nequation = "{value}"\nunit = "u"\ndescription = "d"\n'
    return [Layer("toy", "toy", (("model.toml", "base_year = 2020\nend = 2030\n"), ("block.toml", block)))]


def value_of(model):
    return model.quantities["Y"].equation.expr


@pytest.fixture
def builds(tmp_path, monkeypatch):
    """The layers that were parsed, with the copies kept in an empty folder."""
    built, build = [], model_cache.build_model
    monkeypatch.setattr(model_cache, "FOLDER", tmp_path / "kept")
    monkeypatch.setattr(model_cache, "build_model", lambda given: built.append(given) or build(given))
    return built


def test_a_model_is_parsed_once_and_again_when_its_text_changes(builds):
    assert [value_of(model_cache.parsed_model(layers(value))) for value in (1, 1, 2, 2)] == [1, 1, 2, 2]
    assert builds == [layers(1), layers(2)]


def test_a_change_in_the_engine_drops_the_copy(builds, tmp_path, monkeypatch):
    monkeypatch.setattr(model_cache, "_PACKAGE", tmp_path)
    (tmp_path / "engine/language").mkdir(parents=True)
    for text in "a", "a", "b":
        (tmp_path / "engine/language/formula.py").write_text(text)
        model_cache.parsed_model(layers(1))
    assert len(builds) == 2


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-9], lambda data: data.replace(b"G?\xf0", b"G@\xf0"), bytes.upper]
)
def test_a_damaged_copy_is_not_used(builds, damage):
    model_cache.parsed_model(layers(1))
    (copy,) = model_cache.FOLDER.iterdir()
    copy.write_bytes(damage(copy.read_bytes()))
    assert value_of(model_cache.parsed_model(layers(1))) == 1
    assert len(builds) == 2


def test_a_folder_that_cannot_be_written_costs_only_time(builds):
    model_cache.FOLDER.write_text("a file in its place")
    assert value_of(model_cache.parsed_model(layers(3))) == 3
