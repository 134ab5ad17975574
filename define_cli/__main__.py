"""The `define` program: what concerns the whole process, and so is left alone when Python calls the package."""

import atexit
import gc
import os
import signal
import sys
from contextlib import suppress

INTERNAL_ERROR = 70
# Optional parts of PyArrow, which it loads with Parquet unless told that they are absent. All our files are local.
_REMOTE_FILE_SYSTEMS = ("pyarrow._s3fs", "pyarrow._gcsfs", "pyarrow._azurefs", "pyarrow._hdfs")


def main() -> None:
    # The matrices are small, so a pool of BLAS threads would only slow the start and compete with workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so collecting often is wasted.
    gc.set_threshold(500_000)
    sys.modules.update(dict.fromkeys(_REMOTE_FILE_SYSTEMS))  # type: ignore[arg-type]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    debugging = bool(os.environ.get("DEFINE_DEBUG"))
    status: int | None = None

    # Registered before any library's clean-up, so it runs after them all.
    @atexit.register
    def leave() -> None:
        if status is not None and not debugging:
            _exit_at_once(status)

    status = _status(debugging)
    sys.exit(status)


def _status(debugging: bool) -> int:
    try:
        from define_cli.commands.group import invoke

        return invoke(sys.argv[1:])
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        if debugging:
            raise
        from define_cli.views.streams import say

        say("error", f"this is a fault in define itself: {error!r}. Set DEFINE_DEBUG=1 to see where, and report it.")
        return INTERNAL_ERROR


def _exit_at_once(status: int) -> None:
    """Python would now free every object one by one, which takes longer than a run. The system frees them at once."""
    with suppress(OSError, ValueError):  # output that cannot be written is for Python to report
        for stream in filter(None, (sys.stdout, sys.stderr)):
            stream.flush()
        os._exit(status)


if __name__ == "__main__":
    main()
