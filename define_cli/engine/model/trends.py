"""A header's [unsettled] table: the trends by which a run shows that its last year is not the end of the story."""

from collections.abc import Sequence
from typing import NamedTuple

from define_cli.engine.model.fields import Fields


class Trend(NamedTuple):
    """A variable is unsettled if it still `rises` by `least` a year, or if it `rebounds` by `least` from its low.

    A rise is the mean of the last `years`. `text` tells a reader why it matters.
    """

    name: str
    kind: str
    least: float
    years: int
    text: str


def read_trends(tables: Sequence[Fields]) -> tuple[Trend, ...]:
    """The trends of all layers. A later layer's entry for a name replaces an earlier one's."""
    entries = {
        name: table.table(name, ("rises", "rebounds", "years", "text")) for table in tables for name in table.data
    }
    trends = []
    for name, entry in entries.items():
        kinds = [kind for kind in ("rises", "rebounds") if kind in entry]
        if not kinds or any(entry.number(kind) <= 0 for kind in kinds):
            raise entry.error('give "rises" or "rebounds": the least change, above 0, that a reader should be told of.')
        years = entry.number("years") if "years" in entry else 1.0
        if years < 1 or not years.is_integer():
            raise entry.error('"years" is the whole number of last years over which a rise is measured.')
        trends += [Trend(name, kind, entry.number(kind), int(years), entry.text("text", "")) for kind in kinds]
    return tuple(trends)
