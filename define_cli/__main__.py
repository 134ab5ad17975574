"""The `define` program: settings for the whole process, which a Python call to the package must not change."""

import atexit
import gc
import os
import signal
import sys
import threading
from contextlib import suppress

INTERNAL_ERROR, INTERRUPTED = 70, 130
# Other requests to end: kill, a closed terminal, a limit on processor time, and Windows' Ctrl-Break.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGXCPU", "SIGBREAK") if hasattr(signal, name)]
# Optional parts of PyArrow, which it loads with Parquet unless told that they are absent. All our files are local.
_REMOTE_FILE_SYSTEMS = ("pyarrow._s3fs", "pyarrow._gcsfs", "pyarrow._azurefs", "pyarrow._hdfs")


def main() -> None:
    # The matrices are small, so a pool of BLAS threads would only slow the start and compete with workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so collecting often is wasted.
    gc.set_threshold(500_000)
    sys.modules.update(dict.fromkeys(_REMOTE_FILE_SYSTEMS))  # type: ignore[arg-type]
    for ending in _ENDINGS:
        if signal.getsignal(ending) != signal.SIG_IGN:  # as under nohup
            signal.signal(ending, _interrupt)
    debugging = bool(os.environ.get("DEFINE_DEBUG"))
    status: int | None = None

    # Registered before any library's clean-up, so it runs after them all.
    @atexit.register
    def leave() -> None:
        if status is not None and not debugging:
            _exit_at_once(status)

    status = _status(debugging)
    if status == INTERRUPTED and _machine_code_may_be_running():
        _exit_at_once(status)  # Python would first wait for its threads
    sys.exit(status)


def _interrupt(number: int, frame: object) -> None:
    """End the command as Ctrl-C does. Ignore later signals: a closed terminal sends two, and clean-up must end."""
    for ending in _ENDINGS:
        signal.signal(ending, lambda number, frame: None)
    raise KeyboardInterrupt


def _machine_code_may_be_running() -> bool:
    return any(thread.name.startswith("ThreadPoolExecutor") for thread in threading.enumerate())


def _status(debugging: bool) -> int:
    try:
        from define_cli.commands.group import invoke

        return invoke(sys.argv[1:])
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if debugging:
            raise
        from define_cli.views.streams import say

        say("error", f"this is a fault in define itself: {error!r}. Set DEFINE_DEBUG=1 to see where, and report it.")
        return INTERNAL_ERROR


def _exit_at_once(status: int) -> None:
    """Exit without Python freeing every object one by one, which would take longer than a run."""
    with suppress(OSError, ValueError):  # output that cannot be written is for Python to report
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(status)


if __name__ == "__main__":
    main()
