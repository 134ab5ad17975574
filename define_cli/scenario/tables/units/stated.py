"""Finds where a table states a series' unit: in a column of its own, in the series' name, in a title or in a note."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from define_cli.scenario.tables import headers
from define_cli.scenario.tables.numerals import is_missing
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.units.unit import Unit, read_unit

_PRICES_OF = re.compile(
    r"(?:\b(?:constant|real|at|in) |[(,] ?)((?:19|20)\d\d) (?:prices|dollars|US ?\$|USD)", re.IGNORECASE
)
_UNIT_LINE = re.compile(r"units?(?: of measure(?:ment)?)?\s*[:=,;\t][\s,;]*(.+)", re.IGNORECASE)
_MOST_ASIDES = 200
# A unit does not begin with a lone letter, as in "Case M (US$)", or with the year in "Net Zero 2050 (US$)".
_PART_OF_A_NAME = re.compile(r"[^\W\d_][\s_,]|(?:(?:in|of|at) )?(?:19|20)\d\d\s*(?:[(\[,:]|in\b)")


class StatedUnit(NamedTuple):
    """It is `certain` unless it was picked out of words that may be about something else."""

    text: str
    unit: Unit
    certain: bool


def stated_unit(table: YearlyTable, series: Series) -> StatedUnit | None:
    above = [list(filter(None, row.cells)) for row in table.layout.above]
    labels = {**{texts[0]: texts[1] for texts in above if len(texts) == 2}, **series.labels}
    names = [
        f"({text})" if title == headers.SUBHEADER else text
        for title, text in [("", series.name), *series.labels.items()]
        if headers.key(title) not in headers.SOURCES
    ]
    titles = [", ".join(texts) for texts in above]
    found = _in_columns(labels) or next(filter(None, map(_in_words, names)), None) or _in_titles(titles)
    found = found or _in_asides(*table.asides(series))
    text, certain = (found.text, found.certain) if found else ("", False)
    unit = found.unit if found else Unit()
    if multiplier := _multiplier(labels):
        scale = read_unit(multiplier)
        unit.size *= scale.size
        unit.dimensions.update(scale.dimensions)
        unit.known_words += scale.known_words
        unit.unknown_words += scale.unknown_words
        text, certain = f"{multiplier} {text}".strip(), certain or not found
    if not unit.price_year and (unit.currency or not text) and (year := _price_year(labels, [*names, *titles])):
        unit.price_year, text = year, f"{text} at {year} prices".strip()
    return StatedUnit(text, unit, certain) if text else None


def mentioned_units(table: YearlyTable, series: Series) -> list[StatedUnit]:
    """The units in the titles, comments and notes, which may or may not be the series' own."""
    lines, notes = table.asides(series)
    titles = [" ".join(filter(None, row.cells)) for row in table.layout.above]
    texts = [*filter(_UNIT_LINE.fullmatch, titles), *lines[:_MOST_ASIDES], *notes[:_MOST_ASIDES]]
    clauses = (clause.rstrip(".") for text in texts for clause in re.split(r"[;,] |(?<!\b[A-Z])\. ", text[:1000]))
    found = {stated.text: stated for clause in clauses for stated in _mentions(clause)}
    for years in filter(None, map(_PRICES_OF.search, texts)):
        if not any(stated.unit.price_year for stated in found.values()):
            found[years[0]] = StatedUnit(f"{years[1]} prices", Unit(price_year=int(years[1])), certain=False)
    return list(found.values())


def _in_asides(lines: Sequence[str], notes: Sequence[str]) -> StatedUnit | None:
    """The one line that starts with "Unit:", or else the series' only note if that is a unit and nothing more."""
    texts = {found[1].rstrip(".") for line in lines if (found := _UNIT_LINE.fullmatch(line))}
    if not texts and len(notes) == 1 and not (unit := read_unit(notes[0])).unknown_words and _is_unit(notes[0], unit):
        texts = set(notes)
    return StatedUnit(text := texts.pop(), read_unit(text), certain=False) if len(texts) == 1 else None


def _price_year(labels: Mapping[str, str], texts: Iterable[str]) -> int | None:
    """One that stands apart from the unit."""
    years = [text for text in _under(labels, headers.PRICE_YEARS) if re.fullmatch("[0-9]{4}", text)]
    years += [found[1] for text in texts if (found := _PRICES_OF.search(text))]
    return int(years[0]) if years else None


def _under(labels: Mapping[str, str], kinds: Iterable[str]) -> list[str]:
    return [text for title, text in labels.items() if headers.key(title) in kinds and not is_missing(text)]


def _in_columns(labels: Mapping[str, str]) -> StatedUnit | None:
    """Of a code and a label for the unit, the first that is understood."""
    texts = [part for text in _under(labels, headers.UNITS) for part in re.split(r"(?<=[A-Z0-9]): ?", text, maxsplit=1)]
    found = [StatedUnit(text, read_unit(text), certain=True) for text in texts if text]
    return min(found, key=lambda stated: bool(stated.unit.unknown_words), default=None)


def _multiplier(labels: Mapping[str, str]) -> str:
    """SDMX gives a power of ten, and others a word."""
    for text in _under(labels, headers.MULTIPLIERS):
        if text not in _under(labels, ["scale"]) and (power := re.match(r"-?[0-9]{1,2}\b", text)):
            return f"10^{power[0]}" if int(power[0]) else ""
        if read_unit(text).known_words:
            return text
    return ""


def _in_titles(titles: Iterable[str]) -> StatedUnit | None:
    """Titles may mention several units, and then none is taken for the table's."""
    found = [stated for title in titles for stated in _mentions(title) if not stated.unit.unknown_words]
    if len({(s.unit.size, s.unit.carbon, s.unit.price_year, *sorted(s.unit.powers.items())) for s in found}) > 1:
        text = " or ".join(dict.fromkeys(stated.text for stated in found))
        return StatedUnit(text, Unit(dimensions=Counter([text]), unknown_words=[text]), certain=False)
    return found[0]._replace(certain=False) if found else None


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
        if _is_unit(ending, unit) and not is_part:
            yield StatedUnit(_trimmed(ending), unit, certain=True)
            end = start
        break
    for part in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text[:end]):
        if _is_unit(part, unit := read_unit(part)):
            yield StatedUnit(part.strip(), unit, certain=not unit.unknown_words)


def _trimmed(text: str) -> str:
    """Without the words before the unit that do no harm, and without its brackets."""
    text = re.sub(r"^(?i:(?:carbon|co2|prices?|in|of)[\s_,:]+)+", "", text)
    return re.sub(r"^[(\[]([^()\[\]]*)[)\]]$", r"\1", text)


def _is_unit(text: str, unit: Unit) -> bool:
    """Whether words that may be anything say enough to be taken for a unit."""
    if any(re.match(r"\W*\d", word) for word in unit.unknown_words):
        return False  # "1.5 °C" names a scenario
    if not re.search(r"[%‰$€£°]|[^\W\d_]{2}", text):
        return False  # a symbol, such as K or t
    if re.fullmatch(r"[A-Z]{2,4}(?:_\w+)?", text) and not unit.currency and text not in ("EJ", "PJ", "TJ"):
        return False  # a code, such as PT for Portugal
    above_the_line = any(power > 0 for power in unit.powers.values())
    is_plain_share = unit.powers.get("fraction") == 1 and unit.size == 1
    return bool(unit.known_words) and not is_plain_share and (above_the_line or (not unit.powers and unit.size != 1))
