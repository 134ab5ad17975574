"""Keeps each shipped model, once parsed, in the user's cache folder: parsing takes ten times as long as a run.

A copy is used only if it is undamaged and was made from the same text by the same code, in a folder that nobody else
can write to. Reading it builds the classes of a model and no others. Users' models are never kept, and nothing is
written under PYTHONDONTWRITEBYTECODE.
"""

import io
import os
import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import source_hash
from pathlib import Path

from define_cli import files
from define_cli.engine.language import expr, indexed
from define_cli.engine.language.formula import Formula
from define_cli.engine.model import cells, equations, families, trends
from define_cli.engine.model import model as parts
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.model import Model
from define_cli.errors import InputError

_PACKAGE = Path(__file__).resolve().parent.parent
SOURCE_FOLDERS = ("engine/language", "engine/model")  # the code that parses a model
_MOST_COPIES = 50  # each version of the program leaves its own, so the oldest have to go
_CLASSES = {
    (kind.__module__, kind.__name__): kind
    for module in (expr, indexed, cells, equations, families, trends, parts)
    for kind in (Formula, *vars(module).values())
    if isinstance(kind, type) and (kind is Formula or kind.__module__ == module.__name__)
} | {("builtins", "range"): range}


class _ModelUnpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> type:
        if (module, name) not in _CLASSES:
            raise pickle.UnpicklingError(f"{module}.{name} is no part of a model")
        return _CLASSES[module, name]


def parsed_model(layers: Sequence[Layer]) -> Model:
    """Return what `build_model` would, from the cache if possible. If the cache fails, the model is parsed anew."""
    try:
        path = _private_folder() / f"{layers[-1].name}-{_origin(layers)}.model"
    except (OSError, RuntimeError):  # RuntimeError: there is no home folder
        return _parse(layers)
    with suppress(OSError, pickle.UnpicklingError):
        seal, _, data = path.read_bytes().partition(b"\n")
        if seal == _seal(path, data) and isinstance(kept := _ModelUnpickler(io.BytesIO(data)).load(), Model):
            return kept
    model = _parse(layers)
    if not sys.dont_write_bytecode:
        data = pickle.dumps(model, pickle.HIGHEST_PROTOCOL)
        with suppress(InputError, OSError):
            files.write_bytes(path, _seal(path, data) + b"\n" + data)
            for old in sorted(path.parent.glob("*.model"), key=os.path.getmtime)[:-_MOST_COPIES]:
                old.unlink()
    return model


def _parse(layers: Sequence[Layer]) -> Model:
    from define_cli.engine.model.reading.build import build_model

    return build_model(layers)


def _private_folder() -> Path:
    """The program's folder among the user's caches."""
    usual = {"win32": os.environ.get("LOCALAPPDATA", "~/AppData/Local"), "darwin": "~/Library/Caches"}
    chosen = Path(os.environ.get("XDG_CACHE_HOME", ""))
    folder = (chosen if chosen.is_absolute() else Path(usual.get(sys.platform, "~/.cache")).expanduser()) / "define-cli"
    if not sys.dont_write_bytecode:
        folder.mkdir(0o700, parents=True, exist_ok=True)
    status = folder.stat()
    if sys.platform != "win32" and (status.st_uid != os.getuid() or status.st_mode & 0o022):
        raise PermissionError(f"others can write to {folder}")
    return folder


def _origin(layers: Sequence[Layer]) -> str:
    """A hash of all that a model is made from. It differs between versions of Python too."""
    texts = [text.encode() for layer in layers for file in layer.files for text in file]
    code = [source.read_bytes() for folder in SOURCE_FOLDERS for source in sorted((_PACKAGE / folder).rglob("*.py"))]
    return source_hash(b"\0".join([*texts, *code])).hex()


def _seal(path: Path, data: bytes) -> bytes:
    return source_hash(path.name.encode() + data).hex().encode()
