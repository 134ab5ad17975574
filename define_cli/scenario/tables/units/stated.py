"""Finds where a table states a series' unit: in a column of its own, in the series' name, in a title or in a note."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from define_cli.scenario.tables import headers
from define_cli.scenario.tables.numerals import Exact, is_missing, is_numeric, may_be_a_value
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.units.unit import DEVIATION, PRICES_OF, Unit, is_unit, read_unit, units_in

_UNIT_LINE = re.compile(r"units?(?: of measure(?:ment)?)?\s*[:=,;\t][\s,;]*(.+)", re.IGNORECASE)
POINTS = re.compile(r"(?i)points?\b|\b(?:pp|ppt|bps?|p\.p)\b")
# Points alone may be a level, as a spread is.
_CHANGE_IN_POINTS = re.compile(rf"(?i)(?:[Δ∆].*|\bdelta\W+)(?:{POINTS.pattern.removeprefix('(?i)')})")
_MOST_ASIDES = 200
# A unit does not begin with a lone letter, as in "Case M (US$)", or with the year in "Net Zero 2050 (US$)".
_PART_OF_A_NAME = re.compile(r"[^\W\d_][\s_,]|(?:(?:in|of|at) )?(?:19|20)\d\d\s*(?:[(\[,:]|in\b)")


class Place(IntEnum):
    """Where words stand, from the nearest to a series' values to the furthest."""

    COLUMN = 0
    NAME = 1
    TITLE = 2
    NOTE = 3


class StatedUnit(NamedTuple):
    """A unit that a table states. It is `certain` unless it was picked out of words that may be about
    something else.
    """

    text: str
    unit: Unit
    certain: bool
    place: Place = Place.NAME


class Words(NamedTuple):
    """All that a table says of a series. `texts` are in the order of their places.

    `lines` are the comments and the lines under the table, and `notes` the series' own notes in its rows.
    """

    labels: dict[str, str]
    texts: list[tuple[Place, str]]
    titles: list[str]
    lines: list[str]
    notes: list[str]

    def at(self, place: Place) -> list[str]:
        return [text for own, text in self.texts if own == place]


def words_about(table: YearlyTable, series: Series) -> Words:
    layout = table.layout
    above = [list(filter(None, row.cells)) for row in layout.above]
    labels = {**{texts[0]: texts[1] for texts in above if len(texts) == 2}, **series.labels}
    names = [
        f"({text})" if title.startswith(headers.SUBHEADER) else text
        for title, text in [("", series.name), *series.labels.items()]
        if headers.key(title) not in (*headers.SOURCES, *headers.MULTIPLIERS, "preunit")
        and not title.startswith(headers.HEADING)
        and not is_numeric(text)
    ]
    titles = []
    for row in layout.above:
        # Of several headings, a column has its own, or the one that is merged over it from the left.
        own = [text for text in row.cells[: (series.column or 0) + 1] if text][-1:] if row in layout.headings else []
        titles.append(own[0] if own and any(units_in(own[0])) else row.text)
    # The corner of a wide table, over its labels, may hold a title too.
    titles += [title for title, text in series.labels.items() if table.is_wide and not may_be_a_value(text)]
    formats = {cell.text.shown_with for _, cell in table.cells(series) if isinstance(cell.text, Exact)} - {""}
    lines, notes = table.asides(series)
    places = {
        Place.COLUMN: sorted(formats),
        Place.NAME: names,
        Place.TITLE: [*table.subheadings(series), *titles],
        Place.NOTE: [*lines[:_MOST_ASIDES], *notes[:_MOST_ASIDES]],
    }
    return Words(labels, [(place, text) for place, texts in places.items() for text in texts], titles, lines, notes)


def stated_unit(words: Words) -> StatedUnit | None:
    names = words.at(Place.NAME)
    found = _in_columns(words.labels) or next(filter(None, map(_in_words, names)), None)
    found = found or _in_titles(words.titles) or _in_asides(words.lines, words.notes) or _as_index(names)
    text, unit, certain, place = found or ("", Unit(), False, Place.COLUMN)
    if multiplier := _multiplier(words.labels):
        scale = read_unit(multiplier)
        unit.size *= scale.size
        unit.dimensions.update(scale.dimensions)
        unit.known_words += scale.known_words
        unit.unknown_words += scale.unknown_words
        text, certain = f"{multiplier} {text}".strip(), certain or not found
    year = _price_year(words.labels, [*names, *words.titles])
    if year and not unit.price_year and (unit.currency or not text):
        unit.price_year, text = year, f"{text} at {year} prices".strip()
    return StatedUnit(text, unit, certain, place) if text else None


def deviation(words: Words) -> tuple[str, str] | None:
    """The words that call a series a deviation from a baseline, and the "by" that they imply, if any."""
    units = under(words.labels, headers.UNITS)
    for text in [*units, *words.at(Place.NAME), *words.at(Place.TITLE), *filter(_UNIT_LINE.fullmatch, words.lines)]:
        if _CHANGE_IN_POINTS.search(plain := text.replace("_", " ")):
            return text, "add"
        found = DEVIATION.search(plain)
        # Without a baseline, "difference" may be any word's end, as in "standard deviation".
        is_one = text in units or re.search(r"(?i)base|reference|bau|usual|(?:abs|%|percent|pp|point)\S* d", plain)
        if found and is_one and "level" not in plain.lower():
            if POINTS.search(plain) or re.search(r"(?i)\babs", plain):
                return text, "add"
            return text, "scale" if re.search(r"(?i)(?:%|per ?cent\w*) ?(?:diff|dev|change)|\brel\S* d", plain) else ""
    return None


def _as_index(names: Iterable[str]) -> StatedUnit | None:
    found = next(filter(None, (re.search(r"\b(?:19|20)[0-9]{2} ?= ?100\b", name) for name in names)), None)
    return found and StatedUnit(f"index, {found[0]}", read_unit("index"), certain=True)


def _in_asides(lines: Sequence[str], notes: Sequence[str]) -> StatedUnit | None:
    """The one line that starts with "Unit:", or else the series' only note if that is a unit and nothing more."""
    texts = {found[1].rstrip(".") for line in lines if (found := _UNIT_LINE.fullmatch(line))}
    if not texts and len(notes) == 1 and not (unit := read_unit(notes[0])).unknown_words and is_unit(notes[0], unit):
        texts = set(notes)
    return StatedUnit(text := texts.pop(), read_unit(text), False, Place.TITLE) if len(texts) == 1 else None


def _price_year(labels: Mapping[str, str], texts: Iterable[str]) -> int | None:
    """A price year that the table states apart from its unit."""
    years = [text for text in under(labels, headers.PRICE_YEARS) if re.fullmatch("[0-9]{4}", text)]
    years += [found[1] for text in texts if (found := PRICES_OF.search(text))]
    return int(years[0]) if years else None


def under(labels: Mapping[str, str], kinds: Iterable[str]) -> list[str]:
    return [text for title, text in labels.items() if headers.key(title) in kinds and not is_missing(text)]


def _in_columns(labels: Mapping[str, str]) -> StatedUnit | None:
    """The unit in a column of units. If there are a code and a label, the first that is understood is taken."""
    texts = [part for text in under(labels, headers.UNITS) for part in re.split(r"(?<=[A-Z0-9]): ?", text, maxsplit=1)]
    if before := under(labels, ["preunit"]):  # the ONS has "£" and "m" on rows of their own
        texts = [f"{before[0]} {text}".strip() for text in texts or [""]]
    found = [StatedUnit(text, read_unit(text), True, Place.COLUMN) for text in texts if DEVIATION.sub("", text).strip()]
    return min(found, key=lambda stated: bool(stated.unit.unknown_words), default=None)


def _multiplier(labels: Mapping[str, str]) -> str:
    """The table's multiplier as words for a unit. SDMX gives a power of ten, and other publishers a word."""
    for text in under(labels, headers.MULTIPLIERS):
        if text not in under(labels, ["scale"]) and (power := re.match(r"-?[0-9]{1,2}\b", text)):
            return f"10^{power[0]}" if int(power[0]) else ""
        if read_unit(text).known_words:
            return text
    return ""


def _in_titles(titles: Iterable[str]) -> StatedUnit | None:
    """The unit in the titles. If they mention several different units, none is taken."""
    found = [stated for title in titles for stated in _mentions(title) if not stated.unit.unknown_words]
    kinds = {(s.unit.size, s.unit.carbon, s.unit.price_year, *sorted(s.unit.powers.items())) for s in found}
    return found[0]._replace(certain=False, place=Place.TITLE) if len(kinds) == 1 else None


def _in_words(text: str) -> StatedUnit | None:
    return max(_mentions(text), key=lambda stated: stated.certain, default=None)


def _mentions(text: str) -> Iterator[StatedUnit]:
    """The unit at the end of a text, as in "price_usd_per_tco2", and those in brackets before it."""
    text = text[-300:]
    end = len(text)
    for start in [0, *(gap.end() for gap in re.finditer(r"[\s_]+", text))][-12:]:
        unit = read_unit(ending := text[start:])
        if unit.unknown_words or _PART_OF_A_NAME.match(ending):
            continue
        # What follows a number or "per" is only part of something else: "rises 5 %", "tax per tonne".
        is_part = re.search(r"(?:\d|\bper|_per|/)[\s_]*$", text[:start], re.IGNORECASE) and ending[:1] not in "(["
        if is_unit(ending, unit) and not is_part:
            yield StatedUnit(_trimmed(ending), unit, certain=True)
            end = start
        break
    for part in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text[:end]):
        if is_unit(part, unit := read_unit(part)):
            yield StatedUnit(part.strip(), unit, certain=not unit.unknown_words)


def _trimmed(text: str) -> str:
    """Strip a unit of its brackets, and of leading words such as "price in"."""
    text = re.sub(r"^[;, ]*(?i:(?:carbon|co2|prices?|in|of)[\s_,:]+)*", "", text)
    return re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", text)
