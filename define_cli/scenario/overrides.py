"""What a command or a call lays over the scenarios that it is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Overrides:
    """`inputs` sets free inputs, and the amounts of shocks by their id. `start` and `end` replace a scenario's own.

    `shock_ids` holds the ids in all the scenarios given together: one that lacks an id is left as it is.
    """

    inputs: Mapping[str, float] = field(default_factory=dict)
    start: int | None = None
    end: int | None = None
    shock_ids: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.inputs) or self.start is not None or self.end is not None


NO_OVERRIDES = Overrides()


def with_suffix(name: str, overrides: tuple[str, ...]) -> str:
    """A name for a heading or a legend, followed by what was overridden."""
    return f"{name} ({', '.join(overrides)})" if overrides else name
