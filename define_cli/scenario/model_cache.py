"""Keeps each shipped model, once parsed, beside Python's bytecode: parsing takes ten times as long as a run.

A copy is used only if it is undamaged and was made from the same text by the same code. Users' models are never kept.
"""

import pickle
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import source_hash
from pathlib import Path

from define_cli import files
from define_cli.engine.model.build import Layer, build_model
from define_cli.engine.model.model import Model
from define_cli.errors import InputError

_PACKAGE = Path(__file__).resolve().parent.parent
FOLDER = _PACKAGE / "__pycache__"


def parsed_model(layers: Sequence[Layer]) -> Model:
    path = FOLDER / f"{layers[-1].name}.{sys.implementation.cache_tag}.model"
    sources = [text.encode() for layer in layers for file in layer.files for text in file]
    with suppress(OSError):
        sources += [source.read_bytes() for source in sorted((_PACKAGE / "engine").rglob("*.py"))]
        seal, _, data = path.read_bytes().partition(b"\n")
        if seal == _seal(sources, data):
            return pickle.loads(data)  # type: ignore[no-any-return]
    model = build_model(layers)
    data = pickle.dumps(model, pickle.HIGHEST_PROTOCOL)
    with suppress(InputError):  # a read-only installation parses every time
        files.write_bytes(path, _seal(sources, data) + b"\n" + data)
    return model


def _seal(sources: Sequence[bytes], data: bytes) -> bytes:
    return source_hash(b"\0".join([*sources, data])).hex().encode()
