"""The `define` program."""

import gc
import os
import signal
import sys

INTERNAL_ERROR = 70


def main() -> None:
    # The matrices are small, so a pool of BLAS threads would only slow the start and compete with workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so collecting often is wasted.
    gc.set_threshold(500_000)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        from define_cli.commands.group import invoke

        status = invoke(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    except Exception as error:
        if os.environ.get("DEFINE_DEBUG"):
            raise
        from define_cli.views.streams import say

        say("error", f"this is a fault in define itself: {error!r}. Set DEFINE_DEBUG=1 to see where, and report it.")
        status = INTERNAL_ERROR
    gc.freeze()
    sys.exit(status)


if __name__ == "__main__":
    main()
