"""Finds a scenario file, and the files that it extends."""

import io
import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from define_cli import files, limits
from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields, parse_toml
from define_cli.engine.model.layer import HEADER
from define_cli.errors import InputError, by_caller, command, nearest, quoted
from define_cli.scenario.catalog import DEFAULT_MODEL, model_names, shipped_scenarios
from define_cli.scenario.plain import plain_values

EMPTY_FILE = Code("empty-file", "warning", "A scenario's file is empty.")
SHIPPED_NAME = Code("shipped-name", "warning", "A shipped scenario or model has the name of a file of yours.")
Name: TypeAlias = str | os.PathLike[str]
PARQUET_MARK = b"PAR1"
_FILE_KEYS = ("file", "table", "coefficients", "values")
UNNAMED = "scenario"  # the label of a scenario that is given as a dict


class Document(NamedTuple):
    """A file's content, read only once because it may be a pipe. `path` is None for standard input."""

    place: str
    path: Path | None
    data: bytes
    namesake: Path | None = None  # a file that a shipped scenario's name may have been meant for

    @property
    def label(self) -> str:
        if self.path is None:
            return "stdin"
        return files.printable(self.place if self.place in shipped_scenarios() else self.path.stem)


class Part(NamedTuple):
    """One file of a scenario. Paths in it start from `folder`.

    `starts` holds the year before which its shocks do not begin, once for each chain of `extends` that reaches it.
    """

    label: str
    fields: Fields
    folder: Path
    path: Path | None = None
    blank: bool = False
    namesake: Path | None = None
    starts: tuple[int | None, ...] = ()
    stored: bool = False  # it comes from a result, so no file of the user's bears on it

    @property
    def start(self) -> int | None:
        """The file's start. If it is extended with several, the last one counts, as for any other key."""
        return next((year for year in reversed(self.starts) if year is not None), None)

    @property
    def operand(self) -> str:
        """The word that names this file in a shell command."""
        return shlex.quote(str(self.path) if self.stored else self.fields.where) if self.path else "SCENARIO"

    def named_file(self, table: Fields, name: str) -> Path:
        """The path of a file that one of its tables names. A result may come from a stranger, so it may name none."""
        if self.stored:
            raise table.error("it names another file, which a result never does. Run the scenario again.")
        return beside(self.folder, name)


def fetch(name: Name, folder: Path | None = None, where: str = "") -> Document:
    """Read a file, a shipped scenario or standard input. `folder` and `where` belong to the file that names it."""
    text = os.fspath(name)
    if text == "-" and folder is None:
        return Document("standard input", None, files.read_bytes(None, limits.RESULT_BYTES))
    path = Path(text) if folder is None else beside(folder, text)
    if files.is_file(path):
        limit = limits.TEXT_BYTES if path.suffix.lower() in (".toml", ".csv") else limits.RESULT_BYTES
        return Document(str(path), path, files.read_bytes(path, limit))
    if shipped := shipped_scenarios().get(text):
        namesake = Path(f"{path}.toml")
        return Document(text, shipped, files.read_bytes(shipped), namesake if files.is_file(namesake) else None)
    if os.path.isdir(path):  # noqa: PTH112 (pathlib raises on long names)
        if files.is_file(path / HEADER):
            own = f' Did you mean "{Path(text)}.toml"?' * files.is_file(Path(f"{path}.toml"))
            raise InputError(f"{where}{quoted(text)} is a model's folder, not a scenario.{own} {_to_run(path)}")
        raise InputError(f"{where}{quoted(text)} is a folder. Name a scenario file, or see {command('list')}.")
    try:
        near = [str(Path(text).with_name(p.name)) for p in path.parent.glob("*") if p.suffix in (".toml", ".parquet")]
    except (OSError, ValueError):
        near = []
    match = nearest(text, [*near, *shipped_scenarios()])
    advice = f'Did you mean "{match}"?' if match else f"{command('list')} shows the shipped ones."
    raise InputError(f"{where}{quoted(text, 200)} is neither a file nor a shipped scenario. {advice}")


def _to_run(model: Path) -> str:
    """Advice on how to run a model, for a user who gave its folder in place of a scenario."""
    name = f"./{model}" if str(model) in model_names() else model.as_posix()
    return by_caller(
        f"To write a scenario that runs the model: `define new FILE --model {name}`.",
        f'A scenario that runs the model is {{"model": "{name}"}}.',
    )


def _is_header(path: Path | None, data: Mapping[str, Any]) -> bool:
    """Whether a file is a model's header. A scenario may have the same name, and some of the same keys."""
    if path is None or path.name != HEADER or "model" in data:
        return False
    base = data.get("extends")
    if isinstance(base, str) and not files.is_file(beside(path.parent, base)):
        return base in model_names() or files.is_file(path.parent / base / HEADER)
    return "base_year" in data


def all_shipped() -> list[Document]:
    return [Document(name, path, files.read_bytes(path)) for name, path in shipped_scenarios().items()]


def beside(folder: Path, text: str) -> Path:
    """Resolve a path that is written in a file, relative to `folder`. It may have Windows' backslashes."""
    path = folder / text
    return path if files.is_file(path) else folder / text.replace("\\", "/")


def as_part(source: Document | Mapping[str, Any]) -> Part:
    if not isinstance(source, Document):
        return Part(UNNAMED, Fields(plain_values(source), "the scenario"), Path())
    if source.data.startswith(PARQUET_MARK):
        from define_cli.storage import scenario_in

        if (text := scenario_in(io.BytesIO(source.data), source.place)) is None:
            raise InputError(f"{source.place} has no scenario in it: it is a plain table, or is damaged.")
        return stored_part(source.label, text)._replace(path=source.path)
    text = files.decode(source.data, source.place)
    regular = source.path is not None and source.path.is_file()
    folder = source.path.parent if source.path and regular else Path()
    data = parse_toml(text, source.place)
    if _is_header(source.path, data):
        raise InputError(f"{source.place} is a model's header, not a scenario. {_to_run(folder)}")
    return Part(
        source.label,
        Fields(data, source.place),
        folder,
        source.path,
        not text.strip(),
        source.namesake,
    )


def stored_part(label: str, text: str) -> Part:
    """Parse the scenario inside a result. It must not name any file, since the result may come from a stranger."""
    where = f"the scenario in {label}"
    fields = Fields(parse_toml(text, where), where)
    tables = [
        fields.table("industries"),
        *(table for key in ("shock", "steer", "data") for table in fields.tables(key)),
    ]
    if "extends" in fields or any(key in table for table in tables for key in _FILE_KEYS):
        raise fields.error("it names other files, which a result never does. Run the scenario again.")
    if "model_folder" not in fields:
        fields.choice("model", model_names(), DEFAULT_MODEL)
    return Part(label, fields, Path(), stored=True)


def parents(part: Part) -> list[Part]:
    where = f'{part.fields.where}, "extends": '
    return [as_part(fetch(name, part.folder, where)) for name in part.fields.texts("extends")]


def lineage(*parts: Part) -> list[Part]:
    """The parts and all that they extend, each once, in the order in which they apply."""
    found: dict[object, Part] = {}

    def visit(part: Part, trail: dict[object, str], start: int | None) -> None:
        key, where = identity(part), part.fields.where
        if key in trail:
            circle = " extends ".join([*list(trail.values())[list(trail).index(key) :], where])
            raise InputError(f'files extend each other: {circle}. Remove one "extends".')
        if len(trail) > limits.EXTENDS_DEPTH:
            raise part.fields.error(f'"extends" goes past the limit of {limits.EXTENDS_DEPTH} levels.')
        own = part.fields.year("start") if "start" in part.fields else None
        start = own if start is None else start
        earlier = found[key].starts if key in found else ()
        if start not in earlier:
            for parent in parents(part):
                visit(parent, {**trail, key: where}, start)
            found[key] = part._replace(starts=(*earlier, start))

    for part in parts:
        visit(part, {}, None)
    return list(found.values())


def doubts(parts: Sequence[Part]) -> Iterator[Diagnostic]:
    """Warn of signs that the files are not the ones that the user meant."""
    used = set(map(identity, parts))
    for part in parts:
        # A failed save or pipe leaves an empty file, which is also a valid scenario.
        if part.blank:
            yield EMPTY_FILE(f"{part.fields.where} is empty, so it changes nothing from the baseline.")
        if part.namesake and os.path.realpath(part.namesake) not in used:
            yield SHIPPED_NAME(f'"{part.fields.where}" is the shipped scenario. For your file, write {part.namesake}.')
        model = part.fields.data.get("model")
        if model in model_names() and not part.stored and files.is_file(part.folder / str(model) / HEADER):
            yield SHIPPED_NAME(
                f'{part.fields.where}: "{model}" is the shipped model. For your folder, write "./{model}".'
            )


def identity(part: Part) -> object:
    """A key that is the same for one file, by whatever name it is reached."""
    return os.path.realpath(part.path) if part.path else id(part)
