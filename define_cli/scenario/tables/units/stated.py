"""Finds where a table states a series' unit: in a column of its own, in the series' name, or in a title."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from define_cli.scenario.tables import headers
from define_cli.scenario.tables.numerals import is_missing
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.units.unit import Unit, read_unit


class StatedUnit(NamedTuple):
    """It is `certain` unless it was picked out of words that may be about something else."""

    text: str
    unit: Unit
    certain: bool


def stated_unit(table: YearlyTable, series: Series) -> StatedUnit | None:
    above = table.layout.above
    preamble = {row.cells[0]: row.cells[-1] for row in above if len(list(filter(None, row.cells))) == 2}
    labels = {**series.labels, **{title: text for title, text in preamble.items() if title not in series.labels}}
    names = [series.name, *(text for title, text in series.labels.items() if headers.key(title) not in headers.SOURCES)]
    found = _in_columns(labels) or _in_words(names)
    if found is None and (found := _in_words(", ".join(filter(None, row.cells)) for row in reversed(above))):
        found = found._replace(certain=False) if not found.unit.unknown_words else None
    multiplier = _multiplier(labels)
    if not multiplier:
        return found
    text = f"{multiplier} {found.text if found else ''}".strip()
    unit = found.unit if found else Unit()
    scale = read_unit(multiplier)
    unit.size *= scale.size
    unit.dimensions.update(scale.dimensions)
    unit.unknown_words += scale.unknown_words
    return StatedUnit(text, unit, found.certain if found else True)


def _under(labels: Mapping[str, str], kinds: Iterable[str]) -> list[str]:
    return [text for title, text in labels.items() if headers.key(title) in kinds and not is_missing(text)]


def _in_columns(labels: Mapping[str, str]) -> StatedUnit | None:
    """Of a code and a label for the unit, the first that is understood."""
    texts = [part for text in _under(labels, headers.UNITS) for part in re.split(r"(?<=[A-Z0-9]): ?", text, maxsplit=1)]
    found = [StatedUnit(text, read_unit(text), certain=True) for text in texts if text]
    best = min(found, key=lambda stated: bool(stated.unit.unknown_words), default=None)
    years = [text for text in _under(labels, headers.PRICE_YEARS) if re.fullmatch("[0-9]{4}", text)]
    if best and best.unit.currency and not best.unit.price_year and years:
        best.unit.price_year = int(years[0])
        return best._replace(text=f"{best.text} of {years[0]}")
    return best


def _multiplier(labels: Mapping[str, str]) -> str:
    """SDMX gives a power of ten, and others a word."""
    for text in _under(labels, headers.MULTIPLIERS):
        if power := re.match(r"-?[0-9]{1,2}\b", text):
            return f"10^{power[0]}" if int(power[0]) else ""
        if read_unit(text).known_words:
            return text
    return ""


def _in_words(texts: Iterable[str]) -> StatedUnit | None:
    """A unit in brackets, as in "Growth (annual %)", or at the end, as in "price_usd_per_tco2"."""
    for text in texts:
        text = text[-200:]
        bracketed = [part.strip() for part in re.findall(r"[(\[]([^()\[\]]+)[)\]]", text)]
        starts = [0, *(gap.end() for gap in re.finditer(r"[\s_]+", text))]
        # An ending that follows a number or "per" is only part of something else: "rises 5 %", "tax per tonne".
        endings = [text[n:] for n in starts if not re.search(r"(?:\d|\bper|_per|/)[\s_]*$", text[:n], re.IGNORECASE)]
        found = [(part, unit) for part in [*endings, *bracketed] if _is_unit(part, unit := read_unit(part))]
        for part, unit in found:
            if not unit.unknown_words:
                return StatedUnit(_trimmed(part), unit, certain=True)
        for part, unit in found:
            if part in bracketed:
                return StatedUnit(part, unit, certain=False)
    return None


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
