"""Runs DEFINE and related models. The names in `__all__` are the public ones; submodules are not.

They are imported on first use, so that the command line starts without the numeric libraries.
"""

from typing import TYPE_CHECKING, Any

from define_cli.errors import BreakdownError, DefineError, InputError
from define_cli.version import VERSION as __version__

if TYPE_CHECKING:
    from define_cli.api import (
        attribute,
        catalog,
        check,
        describe,
        diff,
        ensemble,
        explain,
        export,
        holds,
        matrix,
        member,
        new,
        plot,
        read,
        report,
        run,
        sensitivity,
        solve,
        sweep,
    )

__all__ = [
    "BreakdownError",
    "DefineError",
    "InputError",
    "__version__",
    "attribute",
    "catalog",
    "check",
    "describe",
    "diff",
    "ensemble",
    "explain",
    "export",
    "holds",
    "matrix",
    "member",
    "new",
    "plot",
    "read",
    "report",
    "run",
    "sensitivity",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from define_cli import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return __all__
