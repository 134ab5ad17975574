"""Prints the Python warnings of a call as the command's own."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from define_cli.errors import DefineNote
from define_cli.views import streams


@contextmanager
def printed() -> Iterator[None]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield
        finally:
            mine = [w for w in caught if issubclass(w.category, UserWarning)]
            for note, text in dict.fromkeys((w.category is DefineNote, str(w.message)) for w in mine):
                streams.say("note" if note else "warning", text)
