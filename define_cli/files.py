"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO, NamedTuple

from define_cli import limits
from define_cli.errors import InputError

# Byte order marks. Those of UTF-32 begin with those of UTF-16, so UTF-32 is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path | None, limit: int = limits.TEXT_BYTES) -> bytes:
    """The content of a file, or of standard input for None."""
    label = "standard input" if path is None else path
    try:
        if path is None:
            data = _read_up_to(sys.stdin.buffer, limit) if sys.stdin else b""
        elif path.is_file() and path.stat().st_size > limit:
            data = None
        else:
            with path.open("rb") as file:
                data = _read_up_to(file, limit)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {label}: {_reason(error)}.") from None
    if data is None:
        raise _too_large(str(label), limit)
    return data


def _too_large(label: str, limit: int) -> InputError:
    return InputError(f"{label} is larger than the limit of {limit // 10**6} MB.")


def _read_up_to(file: BinaryIO, limit: int) -> bytes | None:
    data = bytearray()
    while block := file.read(1 << 20):
        data += block
        if len(data) > limit:
            return None
    return bytes(data)


def read_text(path: Path) -> str:
    return decode(read_bytes(path), str(path))


def decode(data: bytes, label: str) -> str:
    """Text in any Unicode encoding or in Windows-1252, with its line ends as line feeds."""
    if len(data) > limits.TEXT_BYTES:
        raise _too_large(label, limits.TEXT_BYTES)
    marked = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if marked:
        encodings = [marked]
    elif head[1::2].count(0) > len(head) / 4:
        encodings = ["utf-16-le"]
    elif head[::2].count(0) > len(head) / 4:
        encodings = ["utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{label} is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    if data.startswith(b"\x1f\x8b"):
        raise InputError(f"{label} is compressed with gzip. Unpack it first.")
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{label} is a workbook or an archive, not text. Save it as CSV or as plain text.")
    raise InputError(f"{label} is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def is_file(path: Path) -> bool:
    """Whether there is something to read at a path that a user typed, which may be no valid path at all."""
    return os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112 (pathlib raises on long names)


class _Draft(NamedTuple):
    """A complete temporary `file` that will replace `target`. `path` is the target as the user typed it."""

    file: Path
    target: Path
    path: Path
    when_placed: list[Callable[[], None]]


_DRAFTS: ContextVar[list[_Draft] | None] = ContextVar("drafts", default=None)


@contextmanager
def together() -> Iterator[list[_Draft]]:
    """Put all files that are written in this block in place when the block ends, or none of them if it fails."""
    if (drafts := _DRAFTS.get()) is not None:
        yield drafts
        return
    drafts = []
    outer = _DRAFTS.set(drafts)
    try:
        yield drafts
        _put_in_place(drafts)
    finally:
        _DRAFTS.reset(outer)
        for draft in drafts:
            draft.file.unlink(missing_ok=True)
    for draft in drafts:
        for action in draft.when_placed:
            action()


def once_in_place(action: Callable[[], None]) -> None:
    """Calls `action` when the file that was last written has taken its place: now, or at the end of `together`."""
    if drafts := _DRAFTS.get():
        drafts[-1].when_placed.append(action)
    else:
        action()


def _put_in_place(drafts: list[_Draft]) -> None:
    """Rename the drafts, and undo the renames if one fails: Windows refuses to replace an open file."""
    with ExitStack() as tidy, ExitStack() as undo:
        for draft in drafts:
            with _writing(draft.path):
                if not draft.target.exists():
                    undo.callback(draft.target.unlink, missing_ok=True)
                else:
                    draft.file.chmod(draft.target.stat().st_mode & 0o777)
                    if draft is not drafts[-1]:
                        earlier = _beside(draft.target)
                        tidy.callback(earlier.unlink, missing_ok=True)
                        try:
                            earlier.hardlink_to(draft.target)
                        except OSError:  # not every file system has links
                            draft.target.replace(earlier)
                        undo.callback(earlier.replace, draft.target)
                draft.file.replace(draft.target)
        undo.pop_all()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a temporary file, which replaces `path` only once it is complete."""
    with together() as drafts, _writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe must not be replaced by a regular file.
            with path.open("wb") as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: the file is read-only.")
        draft = _Draft(_beside(target), target, path, [])
        try:
            with draft.file.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            drafts.append(draft)
        except BaseException:
            draft.file.unlink(missing_ok=True)
            raise


def _beside(target: Path) -> Path:
    return target.with_name(f".define-{os.urandom(6).hex()}.part")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {_reason(error)}.") from None


def apart(path: Path, sources: Iterable[object]) -> Path:
    """Return the file to write, unless it is one of the sources."""
    if any(isinstance(s, str | os.PathLike) and os.path.realpath(s) == os.path.realpath(path) for s in sources):
        raise InputError(f"{path} is also an input, which would be lost. Name another file.")
    return path


def check_writable(path: Path) -> None:
    """Raise the error that writing `path` would raise, without changing any file."""

    class TriedError(Exception):
        pass

    if not os.path.exists(path) or os.path.isfile(path):  # noqa: PTH110, PTH113 (pathlib raises on long names)
        with suppress(TriedError), replacing(path):
            raise TriedError


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def _reason(error: Exception) -> str:
    text = getattr(error, "strerror", None) or str(error)
    return text[:1].lower() + text[1:]


def printable(text: str) -> str:
    """Return a file name as valid Unicode, replacing any bytes that the locale could not decode."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
