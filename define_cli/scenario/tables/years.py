"""Years as tables write them."""

import re
from functools import lru_cache

_MONTH = r"(?:0?[1-9]|1[0-2]|[^\W\d]{3,9}\.?)"
_DAY = r"(?:[0-3]?[0-9](?:st|nd|rd|th)?)"
_CLOCK = r"(?:[ T][0-9]{1,2}:[0-9:.]+ ?(?:[AP]M|Z|UTC|[-+][0-9:]+)?)?"
_GAP = r"[-/., ]{1,2}"
_YEARS = [
    r"([0-9]{1,4})(?:[.,]0{0,2}|(?<=[0-9]{4})[.,]0+)?",
    r"([12])[.,'’\s]([0-9]{3})(?:[.,]0+)?",
    r"(?:X|Y|YR|FY|year)[ _]?([0-9]{4})",
    r"([0-9]{4}) \[YR[0-9]{4}\]",
    r"([0-9]{4}) ?(?:[*†efp]|\((?:[efpr]|est\.?|proj\.?)\))",  # marked as an estimate or a forecast
    rf"([0-9]{{4}})(?:[-/]{_MONTH}|{_GAP}{_MONTH}{_GAP}{_DAY}){_CLOCK}",
    r"([0-9]{4})(?:0[1-9]|1[0-2])[0-3][0-9]",
    rf"(?:(?:{_DAY}{_GAP}{_MONTH}|{_MONTH}{_GAP}{_DAY}){_GAP}|{_MONTH}[-/ ])([0-9]{{4}}){_CLOCK}",
]


@lru_cache(maxsize=4096)
def year_of(text: str) -> int | None:
    """The year in a cell that holds a year or a date."""
    for pattern in _YEARS if len(text) < 60 else ():
        if match := re.fullmatch(pattern, text, re.IGNORECASE):
            return int("".join(match.groups()))
    return None


def is_calendar_year(text: str) -> bool:
    """Whether a cell could be taken for a year with no header to say that it is one."""
    return 1700 <= (year_of(text) or 0) <= 3200


def is_part_of_a_year(text: str) -> bool:
    """A quarter, a month or the like: 2030-Q1, 2030M07."""
    return bool(re.fullmatch(r"[0-9]{4}[- ]?[QMSHW][0-9]{1,2}|Q[1-4][- ][0-9]{4}", text, re.IGNORECASE))
