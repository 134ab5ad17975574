"""What a user asks of a figure."""

from collections.abc import Sequence
from typing import NamedTuple

from define_cli.errors import InputError, argument


class PlotRequest(NamedTuple):
    """The arguments of `plot` that say what to draw. An empty one was not given."""

    variables: Sequence[str] = ()
    years: Sequence[int] = ()
    relative: bool = False
    labels: Sequence[str] = ()
    levels: bool = False
    contour: Sequence[float] = ()

    def refuse(self, names: Sequence[str], subject: str) -> None:
        """Refuses those of these arguments that were given: they mean nothing for this subject."""
        if given := [argument(name) for name in names if getattr(self, name)]:
            raise InputError(f"{' and '.join(given)} cannot be used with {subject}. Leave that out.")
