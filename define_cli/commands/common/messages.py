"""How every command ends: what it prints, what it says on standard error, and its exit status."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from define_cli.diagnostics import Code, Diagnostic, distinct
from define_cli.errors import DefineError, DefineWarning, warn
from define_cli.table import Table
from define_cli.views import streams

if TYPE_CHECKING:
    from define_cli.result.assessed import Assessed
    from define_cli.views.terminal.page import Page

LIBRARY_WARNING = Code("library-warning", "warning", "A warning from a library, such as that a font lacks a letter.")

_CAUGHT: ContextVar[list[warnings.WarningMessage]] = ContextVar("caught")
_PREFIXES = {"note": "note", "warning": "warning", "error": "failed"}


@contextmanager
def printed() -> Iterator[None]:
    """Collect a command's Python warnings, and print them when it ends: notes, warnings, then failed checks."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        _CAUGHT.set(caught)
        try:
            yield
        except DefineError as error:
            warn(*error.diagnostics)
            raise
        finally:
            said = _said()
            for level, prefix in _PREFIXES.items():
                by_place: dict[object, list[str]] = {}
                for one in (one for one in said if one.level == level):
                    by_place.setdefault(one.values.get("place"), []).append(one.message)
                for messages in by_place.values():
                    streams.say_all(prefix, messages)


def _said() -> list[Diagnostic]:
    caught = (one.message for one in _CAUGHT.get() if issubclass(one.category, UserWarning))
    return distinct(one.diagnostic if isinstance(one, DefineWarning) else LIBRARY_WARNING(str(one)) for one in caught)


def finish(
    form: str,
    results: Sequence["Assessed"],
    json: Callable[[], Mapping[str, Any]],
    show: Callable[["Page"], None] | None = None,
    csv: Callable[[], Iterable[Sequence[object]]] = list,
    tables: Callable[[], Iterable[Table]] = list,
    *,
    wrote: Sequence[object] = (),
    done: bool = True,
    diagnostics: Iterable[Diagnostic] | None = None,
    err: bool = False,
) -> int:
    """Print results in the chosen `form`, and return the exit status. An empty `form` prints nothing.

    Without `show`, the terminal gets the first result's own tables. `wrote` has the command's files, with None for
    one that was not asked for, and `done` says whether they were written. The first file is JSON's `output`.
    `diagnostics` replace the results' own, for a caller that has labelled them by run. With `err`, the output goes to
    standard error.
    """
    warn(*(diagnostics if diagnostics is not None else (one for result in results for one in result.diagnostics)))
    said = _said()
    if form == "json":
        from define_cli.result.assessed import caveats_of

        standing = {"consistent": all(result.consistent for result in results), "caveats": caveats_of(results)}
        diagnostic_keys = {**(standing if results else {}), "diagnostics": [one.to_json() for one in said]}
        output = {"output": str(wrote[0])} if done and any(wrote[:1]) else {}
        streams.write_json({**json(), **output, **diagnostic_keys}, err)
    elif form == "csv":
        from define_cli.result.formats.csv import as_csv

        streams.write_data(as_csv(csv()), err)
    elif form in ("markdown", "latex"):
        from define_cli.views.tables.writing import as_text

        streams.write_data(as_text(tables(), form), err)
    elif form == "table":
        from define_cli.views.terminal.page import Page

        with Page(err) as page:
            if show:
                show(page)
            else:
                page.show(results[0])
            if named := [str(path) for path in wrote if path]:
                page.line(f"{'Wrote' if done else 'Did not write'} {' and '.join(named)}")
    return int(any(one.level == "error" for one in said))
