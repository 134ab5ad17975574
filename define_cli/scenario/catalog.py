"""The models and scenarios that ship with the program, and users' model folders."""

import os
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path, PureWindowsPath
from posixpath import normpath

from define_cli import files, limits
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.by_member import names_file
from define_cli.engine.model.fields import parse_toml
from define_cli.engine.model.layer import CALIBRATION, HEADER, Layer, is_scenario, is_table
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed, nearest, quoted
from define_cli.scenario.model_cache import parsed_model

UNREAD_FILE = Code("unread-file", "warning", "A file in a model's folder lies where the model does not read it.")
DEFAULT_MODEL = "define"

_PACKAGE = Path(__file__).resolve().parent.parent
_MODELS = _PACKAGE / "models"
# A wheel carries these folders inside the package; a checkout has them at its top.
_DATA = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent


@cache
def model_names() -> list[str]:
    names = (header.parent.name for header in _MODELS.glob(f"*/{HEADER}"))
    return sorted(names, key=lambda name: (name != DEFAULT_MODEL, name))


@cache
def shipped_scenarios() -> dict[str, Path]:
    root = _DATA / "scenarios"
    paths = sorted(root.rglob("*.toml"), key=lambda path: (path.parent, path.stem != "baseline", path.stem))
    return {path.relative_to(root).with_suffix("").as_posix(): path for path in paths}


def shipped_model(name: str) -> Model:
    return model_of(find_layers(name, Path(), "the model"))


def find_layers(name: str, folder: Path, where: str, trail: tuple[Path, ...] = ()) -> tuple[Layer, ...]:
    """The layers of a shipped model, or of the model in the folder `name` relative to `folder`, most basic first."""
    if name in model_names():
        return shipped_layers(name)
    path = folder / name.replace("\\", "/")
    if not name or not files.is_file(path / HEADER):
        match = nearest(name, model_names())
        advice = f'Did you mean "{match}"?' if match else f"The shipped ones are {listed(model_names())}."
        raise InputError(f"{where}: {quoted(name)} is neither a shipped model nor a folder with a {HEADER}. {advice}")
    real = Path(os.path.realpath(path))
    if real in trail:
        raise InputError(f"{where}: the models {listed(p.name for p in trail)} extend each other. Remove one link.")
    if len(trail) >= limits.EXTENDS_DEPTH:
        raise InputError(f"{where}: models extend each other past the limit of {limits.EXTENDS_DEPTH} levels.")
    texts = _texts(path) + _texts(path / CALIBRATION, CALIBRATION)
    layer = Layer(files.printable(real.name), str(path), texts, _unread(path))
    header = layer.header()
    if "extends" not in header:
        return (layer,)
    return (*find_layers(header.text("extends"), path, header.where, (*trail, real)), layer)


def under(layers: Sequence[Layer]) -> tuple[Layer, ...]:
    """Return a user's layers, preceded by the shipped layers that the first of them extends."""
    header = layers[0].header()
    base = shipped_layers(header.choice("extends", model_names())) if "extends" in header else ()
    return (*base, *layers)


def is_shipped(layer: Layer) -> bool:
    return layer.name in model_names() and layer is shipped_layers(layer.name)[-1]


@cache
def shipped_layers(name: str) -> tuple[Layer, ...]:
    layer = Layer(name, f"models/{name}", _texts(_MODELS / name) + _texts(_DATA / CALIBRATION / name, CALIBRATION))
    return under([layer])


def _texts(folder: Path, prefix: str = "") -> tuple[tuple[str, str], ...]:
    paths = [path for path in sorted(folder.glob("*.[tT][oO][mM][lL]")) if not path.name.startswith(".")]
    texts = {prefix + files.printable(path.name): files.read_text(path) for path in paths}
    for name in [name for text in texts.values() for name in _tables_named(text)]:
        within = normpath(prefix + name)
        if within not in texts and not within.startswith("../") and files.is_file(folder / name):
            texts[within] = files.read_text(folder / name)
    return tuple(texts.items())


def _tables_named(text: str) -> list[str]:
    """The CSV files from which a model file takes values. Unlike other tables, they are stored with the model."""
    try:
        entries = parse_toml(text, "").values() if ".csv" in text.lower() else ()
    except InputError:  # the error is reported when the model is built
        return []
    values = [entry.get("value") for entry in entries if isinstance(entry, dict)]
    names = [value["file"].replace("\\", "/") for value in values if isinstance(value, dict) and names_file(value)]
    return [name for name in names if is_table(name) and not PureWindowsPath(name).anchor]


def _unread(folder: Path) -> tuple[Diagnostic, ...]:
    """Warn of files that look like parts of the model, but lie where the model does not read them."""
    read = [folder, folder / CALIBRATION]
    others = [sub for parent in read for sub in sorted(parent.glob("[!.]*/")) if not files.is_file(sub / HEADER)]
    found = [path for parent in read for path in sorted(parent.glob("*.toml.txt"))]
    for sub in others:
        # Where letter case is ignored, Calibration is the folder that was read.
        if not (read[1].is_dir() and sub.samefile(read[1])):
            found += [path for path in sorted(sub.glob("[!.]*.toml")) if _has_entries(path)]
    if not found:
        return ()
    return (
        UNREAD_FILE(
            f"the model does not read {listed(files.printable(str(path)) for path in found)}. "
            f"Its files end in .toml, and lie in {folder} or in its folder {CALIBRATION}."
        ),
    )


def _has_entries(path: Path) -> bool:
    try:
        tables = parse_toml(files.read_text(path), str(path))
    except InputError:
        return False
    keys = {"equation", "value", "rule", "path", "replace", "kind", "rows"}
    only_one_liners = tables and not any(isinstance(value, dict | list) for value in tables.values())
    if only_one_liners and not is_scenario(tables) and not tables.keys() & {"name", "description", "start", "end"}:
        return True
    return any(isinstance(table, dict) and keys & table.keys() for table in tables.values())


def model_of(
    layers: tuple[Layer, ...], industries: Mapping[str, str] | None = None, given: Mapping[str, float] | None = None
) -> Model:
    return _built(layers, tuple((industries or {}).items()), tuple((given or {}).items()))


@lru_cache(maxsize=16)
def _built(
    layers: tuple[Layer, ...], industries: tuple[tuple[str, str], ...], given: tuple[tuple[str, float], ...]
) -> Model:
    if is_shipped(layers[-1]) and not (industries or given):
        return parsed_model(layers)
    from define_cli.engine.model.reading.build import build_model

    return build_model(layers, dict(industries), dict(given))
