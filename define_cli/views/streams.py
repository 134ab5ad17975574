"""Standard output and error, whatever they are attached to and whatever they can encode."""

import errno
import json
import math
import os
import sys
import unicodedata
from contextlib import suppress
from typing import Any, TextIO

from define_cli.errors import InputError, argument

_PLAIN = str.maketrans(
    {"°": "deg ", "Δ": "d", "−": "-", "–": "-", "×": "x", "’": "'", "³": "3", "²": "2", "±": "+/-", "†": "*"}
)
_REORDERING = {*range(0x202A, 0x202F), *range(0x2066, 0x206A)}
_STD_OUTPUT_HANDLE, _STD_ERROR_HANDLE, _VIRTUAL_TERMINAL_PROCESSING = -11, -12, 0x4  # of Windows' console


def stream(err: bool) -> TextIO | None:
    return sys.stderr if err else sys.stdout


def is_terminal(err: bool) -> bool:
    target = stream(err)
    return target is not None and target.isatty()


def in_colour(err: bool) -> bool:
    wanted = is_terminal(err) and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return wanted and _takes_escape_codes(err)


def _takes_escape_codes(err: bool) -> bool:
    """Whether the console understands escape codes. Windows' classic console must be asked, and may refuse."""
    if sys.platform != "win32":
        return True
    else:  # noqa: RET505 (mypy checks platforms only by branch)
        import ctypes

        system, mode = ctypes.WinDLL("kernel32"), ctypes.c_ulong()
        system.GetStdHandle.restype = ctypes.c_void_p
        console = ctypes.c_void_p(system.GetStdHandle(_STD_ERROR_HANDLE if err else _STD_OUTPUT_HANDLE))
        is_console = system.GetConsoleMode(console, ctypes.pointer(mode))
        return bool(is_console and system.SetConsoleMode(console, mode.value | _VIRTUAL_TERMINAL_PROCESSING))


def encoding(err: bool) -> str:
    return getattr(stream(err), "encoding", None) or "utf-8"


def harmless(text: str) -> str:
    """Text with its control characters spelled out, so that none can steer a terminal. Line feeds stay."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1] if c != "\n" and (unicodedata.category(c) in ("Cc", "Cs") or ord(c) in _REORDERING) else c
        for c in text
    )


def encodable(text: str, err: bool) -> str:
    """Return the text with control characters escaped, and in characters that the stream can encode."""
    text = harmless(text)
    try:
        text.encode(encoding(err))
    except UnicodeEncodeError:
        return text.translate(_PLAIN).encode(encoding(err), "backslashreplace").decode(encoding(err))
    return text


def write_bytes(data: bytes, err: bool = False) -> None:
    """Write to standard output or error. A closed pipe is no failure: the command finishes with its own status."""
    target = stream(err)
    if target is None:
        return
    try:
        target.flush()
        rest = memoryview(data)
        while rest:
            rest = rest[target.buffer.write(rest) or 0 :]
        target.buffer.flush()
    except OSError as error:
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), target.fileno())
        if not err and not _is_closed_pipe(error):
            raise InputError(f"cannot write to standard output: {str(error.strerror).lower()}.") from None


def _is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument."""
    return isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)


def write(text: str, err: bool = False) -> None:
    write_bytes(text.encode(encoding(err), "backslashreplace"), err)


def write_data(text: str, err: bool = False) -> None:
    """Write text for another program or a file, as UTF-8 in every locale."""
    write_bytes(text.encode("utf-8", "backslashreplace"), err)


def write_json(document: Any, err: bool = False) -> None:
    write_data(json.dumps(_finite(document), indent=2, allow_nan=False) + "\n", err)


def _finite(value: Any) -> Any:
    """Replace NaN and infinity, which JSON lacks, by None."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def say(kind: str, message: str) -> None:
    """An error, warning or note, on one line of standard error so that it can be searched for."""
    colour = {"error": 31, "failed": 31, "warning": 33}.get(kind, 36)
    prefix = f"\x1b[1;{colour}m{kind}:\x1b[0m" if in_colour(True) else f"{kind}:"
    write(f"{prefix} {encodable(message, True)}\n", err=True)


def say_all(kind: str, messages: list[str], most: int = 12) -> None:
    for message in messages[:most]:
        say(kind, message)
    if len(messages) > most:
        say(kind, f"and {len(messages) - most} more; {argument('format')} json lists them all.")
