"""Years as tables write them."""

import re
from collections import Counter
from collections.abc import Sequence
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
_PART = r"(?i:[QMSHW][0-9]{1,2}|[1-4]Q|(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?)"
_PART_OF_A_YEAR = re.compile(
    rf"[0-9]{{4}}[-_:/ ]?{_PART}|{_PART}[-_/ ]?(?:[0-9]{{2}}){{1,2}}|(?:19|20)[0-9]{{2}}(?:0[1-9]|1[0-2])"
)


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
    """Whether a cell names a quarter, a month or the like with its year, as 2030-Q1, 2030M07 and 2030 JAN do."""
    return bool(_PART_OF_A_YEAR.fullmatch(text)) and year_of(text) is None


def frequency(periods: Sequence[str]) -> str:
    """How often a series with these labels or dates has values, if that is more than once a year; else empty."""
    if named := re.fullmatch("(month|quarter)s?", periods[0].lower()):  # the header of a column that numbers them
        return f"{named[1]}ly"
    if is_part_of_a_year(periods[0]) or (len(periods) > 1 and all(re.fullmatch(_PART, text) for text in periods)):
        kinds = {"Q": "quarterly", "S": "half-yearly", "H": "half-yearly", "W": "weekly"}
        letter = re.search(r"(?<![A-Z])[QSHW](?![A-Z])", periods[0].upper())
        return kinds[letter[0]] if letter else "monthly"
    dates = {text for text in periods if not re.fullmatch(r"\D*[0-9]{4}(?:[.,]0*)?\D?", text) or re.search(_PART, text)}
    years = (int(text[:4]) if re.fullmatch(r"[12][0-9]{3}\.[0-9]+", text) else year_of(text) for text in dates)
    most = max(Counter(filter(None, years)).values(), default=0)
    if most < 2:
        return ""
    return "daily or weekly" if most > 12 else "monthly" if most > 4 else "monthly or quarterly"
