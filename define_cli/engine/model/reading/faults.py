"""Gathers a model's errors, so that its author sees them all at once."""

from collections.abc import Iterator
from contextlib import contextmanager

from define_cli.errors import InputError

_MOST = 20  # more would not be read, and finding hints for them takes time


class _EnoughError(Exception):
    pass


class Faults:
    def __init__(self, model_name: str) -> None:
        self._model_name = model_name
        self._messages: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, error: InputError) -> None:
        if str(error) not in self._messages:
            if len(self._messages) == _MOST:
                raise _EnoughError
            self._messages.append(str(error))

    @contextmanager
    def noting(self) -> Iterator[None]:
        """An InputError ends this block only, and is noted."""
        try:
            yield
        except InputError as error:
            self.add(error)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Raises, at the end of this block, all that was noted in it as one InputError."""
        try:
            with self.noting():
                yield
            count = f"{len(self._messages)} errors"
        except _EnoughError:
            count = f"more than {_MOST} errors. The first are"
        if len(self._messages) == 1:
            raise InputError(self._messages[0])
        if self._messages:
            lines = "".join("\n- " + message.replace("\n", "\n  ") for message in self._messages)
            raise InputError(f'model "{self._model_name}" has {count}:{lines}')
