"""Reads a unit from the words that publishers and models use for it, and finds the factor between two units.

A unit is a size times powers of dimensions: "Mt CO2/yr" is 1e6 of the dimension "tonne". A word that is not known is
a dimension of its own, so "million bonds" converts to "trillion bonds" and to nothing else. A model steps by years, so
"per year" is dropped. Sizes are fractions, which keeps powers of ten exact.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from define_cli.scenario.tables.units.dollars import PRICE_YEARS, dollar_of

DOLLAR, FRACTION, TONNE = "US$", "fraction", "tonne"
_CURRENCIES = {
    DOLLAR: r"us ?\$|\$ ?us|\$|usd|(?:u\.?s\.? )?dollars?",
    "EUR": r"€|eur|euros?",
    "GBP": r"£|gbp|pounds sterling",
    "international $": r"(?:international|int\.?|intl\.?|ppp) ?(?:\$|dollars?)",
    "local currency": r"lcu|nac|xdc|(?:national|local|domestic) currency",
    # Letters beside a dollar sign name another country's dollar, unless they are a multiple, as in M$ and $bn.
    "other currency": r"[¥₹₩₽₺₪฿₫₦₱₴]|foreign currency"
    r"|(?:[acrs]|nz|hk|au|aus|ca|can|cdn|sg|nt|mx|mex)\$|\$(?:a|au|ca?|can|cdn|nz|hk|sg)"
    r"|jpy|chf|cny|rmb|cad|aud|nzd|sgd|hkd|twd|inr|idr|krw|sek|nok|dkk|pln|czk|huf|brl|mxn|zar|(?-i:TRY|RUB|CLP|ARS)"
    r"|yen|yuan|renminbi|rupees?|pesos?|(?:swiss )?francs?|kron(?:a|e|or|er)|(?-i:kr)|zł|kč|forints?|(?-i:Ft)"
    r"|(?:canadian|australian|new zealand|singapore|hong kong|taiwan|nz|hk) (?:dollars?|\$)",
}
_PREFIXES = {"": 0, "k": 3, "M": 6, "G": 9, "T": 12, "P": 15, "E": 18, "Z": 21}
_PREFIX_WORDS = {"": 0, "kilo": 3, "mega": 6, "giga": 9, "tera": 12, "peta": 15, "exa": 18}
_SYMBOLS = {
    "t": (TONNE, Fraction(1)),
    "g": (TONNE, Fraction(1, 10**6)),
    "J": ("joule", Fraction(1)),
    "Wh": ("joule", Fraction(3600)),
    "toe": ("joule", Fraction(41_868_000_000)),
}
_NAMES = {"t": "tonnes?|tons?", "g": "grams?", "J": "joules?", "Wh": "watt ?hours?"}
_MAGNITUDES = {
    3: r"thousands?|ths|k|1[, ]?000s?|'?000'?s?",
    6: r"millions?|mio|mln|mn|mill?|m",
    9: r"billions?|bn|bln|bill?",
    12: r"trillions?|trn|tn|tril",
}
_FRACTIONS = {
    r"%|percent(?:age)?(?: points?)?|pct|pp": Fraction(1, 100),
    r"‰": Fraction(1, 1000),
    r"basis points?|bps?": Fraction(1, 10_000),
    r"share|ratio|fraction": Fraction(1),
}
_PERSONS = r"persons?|people|inhabitants|capita|head|number"
_FILLERS = (
    r"of|in|at|as|the|a|and|annual|metric|constant|real|prices?|chained|linked|chain|volumes|equivalents?|[(),.*:;]"
)
# The codes of Eurostat, the OECD and the ECB.
_CODES = {
    r"(?:PC|PT|RCH)(?:_\w+)?|\w+_PCH(?:_\w+)?|PCH(?:_\w+)?|PA|PCPA": "%",
    r"NR|PER|PS": "persons",
    r"(THS|MIO)_PER": r"\1 persons",
    r"(THS|MIO)_T": r"\1 t",
    r"(?:CP|CLV\d\d)_M(EUR|NAC)": r"million \1",
}
_BASELINE = (
    r"(?:from|to|with|against|over|above|below|vs\.?) (?:the )?(?:base(?:line|\b)|reference\b|BAU\b|business.as.usual)"
)
# Words that make values deviations from another run. A baseline period, as of a temperature, is no run.
DEVIATION = re.compile(
    rf"(?:\b(?:abs|absolute|rel|relative)\b\.? ?)?\b(?:(?:diff\w*\.?|dev\w*\.?|changes?|relative|compared"
    r"|(?=vs|above|below)) ?"
    rf"{_BASELINE}(?! (?:period|year|of)|\W*[0-9])(?: scenario)?|(?:diff|difference|deviation)s?\b\.?(?=[)\]]?$))",
    re.IGNORECASE,
)
_AS_CARBON = r"(?: emissions)?\W{1,2}(?:(?:expressed|measured|reported) )?as c(?:arbon)?"
CARBON_IN_CO2 = rf"(?i)co[2₂](?:\W?c|{_AS_CARBON}|-carbon)\b(?!\$)|(?<![^\Wtg])C[-–‐]CO[2₂]"
_REWORDED = {
    rf"(?i){DEVIATION.pattern}": " ",
    r"(?i)\bcarbon (?=price|tax|budget|intensi)": "",
    CARBON_IN_CO2: " C ",
    r"\bMMT": "Mt ",
    r"(?i)per ?cent\b": "percent",
    r"(?i)(?:/ ?|\bper |\ba |\b)(?:years?|yr|annum)\b(?: ?\^?[-−]1)?|/ ?a\b|\bp\.a\.": " ",
    r"(?i)co2[- ]?e(?:q(?:uiv(?:alents?)?)?)?(?![a-z])": " CO2e ",
    r"(?i)carbon dioxide|co2(?!e)": " CO2 ",
    r"(?i)\b(?:tonnes?|tons?|t) of oil equivalent": "toe",
    r"(?i)\bkg of oil equivalent": "kg_oe",
    r"\b([kMGTP]?[tg]) ?C(?:-?eq?)?\b": r"\1 C",
    r"\b([gkm]t|[pt]g)c\b": r"\1 C",
    r"(?i)°\s*c\b|\bdeg(?:rees?)? ?c(?:elsius)?\b|celsius|kelvin": " °C ",
    # What a share is of, or a temperature above, does not change its unit.
    r"(?i)(%|percent(?:age)?|share|°C) +(?:of|above|relative|change|growth)\b.*": r"\1",
}
PRICES_OF = re.compile(
    r"(?:\b(?:constant|real|at|in) |[(,] ?)((?:19|20)\d\d) (?:prices|dollars|US ?\$|USD)", re.IGNORECASE
)
# In prose these only look like parts of a unit. So does a year, unless it stands beside money.
_NO_UNIT = re.compile(
    r"\b(?:table|figure|fig\.) ?[0-9.]+|\beuro.?(?:area|zone)|\b(?:current|nominal|bills?|mills?|bp|pp(?=\.? ?[0-9]))\b"
    r"|(?<!\$)(?<!\$ )(?<!USD)(?<!USD )\b(?:19|20)[0-9]{2}\b(?! (?:prices|dollars|US|U\.S|\$))",
    re.IGNORECASE,
)


@dataclass
class Unit:
    """A parsed unit. `carbon` is 1 for tonnes of carbon in the numerator and -1 in the denominator; so is `co2`."""

    size: Fraction = Fraction(1)
    dimensions: Counter[str] = field(default_factory=Counter)
    carbon: int = 0
    co2: int = 0
    price_year: int | None = None
    current_prices: bool = False
    counts_persons: bool = False
    known_words: int = 0
    unknown_words: list[str] = field(default_factory=list)

    @property
    def currency(self) -> str | None:
        return next((name for name in _CURRENCIES if self.dimensions[name]), None)

    @property
    def powers(self) -> dict[str, int]:
        return {name: power for name, power in self.dimensions.items() if power}


class UnconvertibleError(Exception):
    """Says why one unit cannot be turned into another. It is `certain` if they surely differ."""

    def __init__(self, reason: str, certain: bool) -> None:
        super().__init__(reason)
        self.certain = certain


def read_unit(text: str) -> Unit:
    text = unicodedata.normalize("NFKC", text[:200]).strip()
    if text in ("1", "1/year", "1/yr"):
        return Unit(dimensions=Counter({FRACTION: 1}), known_words=1)
    text = next((m.expand(words) for code, words in _CODES.items() if (m := re.fullmatch(code, text))), text)
    unit = Unit()
    for n, part in enumerate(re.split(r"/|(?i:\bper\b)", _reworded(text))):
        while part := part.strip(" -–‑‐"):
            part = part[_read_word(part, -1 if n else 1, unit) :]
    return unit


def _reworded(text: str) -> str:
    text = text.replace("_", " ")
    for pattern, words in _REWORDED.items():
        text = re.sub(pattern, words, text)
    return text


def units_in(prose: str) -> Iterator[tuple[str, Unit]]:
    """Each stretch of words in a text that reads as a unit, unless it follows a number, as in "rises 5 %"."""
    prose = _NO_UNIT.sub(";", unicodedata.normalize("NFKC", prose[:1000]).replace("_", " "))
    for clause in re.split(r"[;()\[\]=|]|[,:] |(?<!\b[A-Z])\. |\b(?:or|and)\b", prose):
        text, start, at, before = _reworded(clause) + " ?", 0, 0, ""
        while found := re.compile(r"(?i:per\b)|[^\s/–-]").search(text, at):
            word = Unit()
            at = found.end() if len(found[0]) > 1 else found.start() + _read_word(text[found.start() :], 1, word)
            if word.unknown_words and not word.known_words:
                phrase = re.sub(
                    r"^(?:(?:in|of|at|as|the|a) )+|(?: (?:in|of|at|as|the|a))+$",
                    "",
                    " ".join(text[start : found.start()].split()),
                )
                if not re.fullmatch(r"(?i)\W*[0-9.,]+|from", before) and is_unit(phrase, unit := read_unit(phrase)):
                    yield phrase.rstrip("."), unit
                start, before = at, word.unknown_words[0]
    for found in PRICES_OF.finditer(prose):
        yield f"{found[1]} prices", Unit(price_year=int(found[1]))


def is_unit(text: str, unit: Unit) -> bool:
    """Whether a piece of free text is clear enough to be taken for a unit."""
    if any(re.match(r"\W*\d", word) for word in unit.unknown_words):
        return False  # "1.5 °C" names a scenario
    if not re.search(r"[%‰$€£°]|[^\W\d_]{2}", text):
        return False  # a symbol, such as K or t
    if re.fullmatch(r"[A-Z]{2,4}(?:_\w+)?", text) and not unit.currency and text not in ("EJ", "PJ", "TJ"):
        return False  # a code, such as PT for Portugal
    above_the_line = any(power > 0 for power in unit.powers.values())
    is_plain_share = unit.powers.get("fraction") == 1 and unit.size == 1
    return bool(unit.known_words) and not is_plain_share and (above_the_line or (not unit.powers and unit.size != 1))


def _starts(pattern: str, text: str) -> re.Match[str] | None:
    """A match at the start of the text that does not end within a word or a number."""
    return re.match(rf"(?:{pattern})(?:(?<![^\W\d])|(?![^\W\d]))(?:(?<!\d)|(?![\d]|[.,]\d))", text, re.IGNORECASE)


def _read_word(text: str, power: int, unit: Unit) -> int:
    """Adds the text's first word to the unit, and returns its length."""
    if found := _starts(r"(?:19|20)\d\d", text):
        unit.price_year = int(found[0])
    elif found := _starts("current|nominal", text):
        unit.current_prices = True
    elif found := _starts(r"co2e?", text):
        unit.co2 = power
        unit.dimensions["carbon or CO2"] += bool(unit.carbon)
        # A price per tonne is the same for CO2 and its equivalents; an amount of all gases is not one of CO2.
        unit.dimensions["other gases"] += power > 0 and found[0].endswith("e")
    elif found := _starts(r"carbon|(?-i:C)(?!\$)", text):
        unit.carbon = power if unit.dimensions[TONNE] else 0  # as in "tonnes of carbon", and not "carbon price"
    elif found := _starts(rf"(?!a\$)(?:{_FILLERS})|1(?= *$)", text):
        pass
    elif found := _starts(_PERSONS, text):
        unit.counts_persons = power > 0
        unit.dimensions["person"] -= power < 0
        unit.known_words += 1
    elif measure := _measure(text):
        length, dimension, size = measure
        unit.size *= size**power
        unit.dimensions[dimension] += power * bool(dimension)
        unit.known_words += 1
        return length
    elif power > 0 and (found := _starts("mt", text)):  # a megatonne or a metric ton, so it is never converted
        unit.size *= 10**6
        unit.dimensions.update([TONNE, "mt"])
        unit.known_words += 1
        unit.unknown_words.append(found[0])
    else:
        word = re.split(r"[\s(),]", text)[0] or text[0]
        unit.unknown_words.append(word)
        unit.dimensions[word.casefold().removesuffix("s")] += power
        return len(word)
    return found.end()


def _measure(text: str) -> tuple[int, str, Fraction] | None:
    """The length of the text's first word, its dimension, which is empty for a mere number, and its size."""
    currencies = [(found.end(), name) for name, pattern in _CURRENCIES.items() if (found := _starts(pattern, text))]
    if currencies:
        return *max(currencies), Fraction(1)  # the longest, since $A starts as the US dollar does
    for pattern, size in _FRACTIONS.items():
        if found := _starts(pattern, text):
            return found.end(), FRACTION, size
    if found := _starts(r"°C|(?-i:K)(?= *$)", text):
        return found.end(), "°C", Fraction(1)
    if found := _starts("kg_oe", text):
        return found.end(), "joule", _SYMBOLS["toe"][1] / 1000
    if found := _starts(r"([kMGTPEZ]?)(toe|Wh|t|g|J)", text):
        prefix, symbol = found[1], next(symbol for symbol in _SYMBOLS if symbol.lower() == found[2].lower())
        prefix = "k" if prefix in ("k", "K") else prefix.upper()
        # Case matters where it could be milli, or "mt" and "MT" for a metric ton.
        if (
            found[0] == prefix + symbol
            or (prefix and (prefix + symbol).lower() in ("kt", "kg", "gt", "tg", "pg"))
            or (prefix and symbol not in "tg")
        ):
            dimension, size = _SYMBOLS[symbol]
            return found.end(), dimension, size * 10 ** _PREFIXES[prefix]
    for symbol, names in _NAMES.items():
        if found := _starts(rf"({'|'.join(_PREFIX_WORDS)})(?:{names})", text):
            dimension, size = _SYMBOLS[symbol]
            return found.end(), dimension, size * 10 ** _PREFIX_WORDS[found[1].casefold()]
    for exponent, pattern in _MAGNITUDES.items():
        if found := _starts(pattern, text):
            return found.end(), "", Fraction(10**exponent)
    if found := _starts(r"(?:10\^|1e)(-?[0-9]{1,2})", text):
        return found.end(), "", Fraction(10) ** int(found[1])
    return None


def conversion(stated: Unit, own: Unit, price_year: int | None) -> Fraction:
    """The factor from the `stated` unit to the model's `own`, whose money is at the prices of `price_year`."""
    size = stated.size / own.size
    if not stated.known_words and not stated.unknown_words:
        size = Fraction(1)  # it states no more than a price year
    elif stated.powers != own.powers:
        is_price = own.currency is not None and any(power < 0 for power in own.powers.values())
        if stated.currency and stated.powers == {stated.currency: 1} and stated.size == 1 and is_price:
            # A price that names only its currency is taken to be of the same thing.
            if stated.currency != own.currency:
                raise UnconvertibleError("the currency differs", certain=False)
            size = Fraction(1)
        elif stated.powers or stated.counts_persons or own.powers != {own.currency: 1} or stated.size == 1:
            differs = stated.currency and own.currency and stated.currency != own.currency
            reason = "the currency differs" if differs else "there is no rule to convert it"
            raise UnconvertibleError(reason, certain=not own.unknown_words and bool(own.known_words))
    if stated.carbon and stated.carbon == own.co2:
        size *= Fraction(44, 12) ** stated.carbon
    elif stated.co2 and stated.co2 == own.carbon and not stated.carbon:
        size *= Fraction(12, 44) ** stated.co2
    return size * _repricing(stated, own, own.price_year or price_year)


def _repricing(stated: Unit, own: Unit, price_year: int | None) -> Fraction:
    if own.currency is None or (stated.current_prices and own.current_prices):
        return Fraction(1)
    if stated.price_year in (None, price_year) and not stated.current_prices:
        return Fraction(1)
    if price_year is None:
        raise UnconvertibleError("the model does not say which year's prices it has", certain=False)
    if stated.price_year is None or stated.current_prices:
        raise UnconvertibleError(f"current prices are not the model's constant prices of {price_year}", certain=True)
    if own.currency != DOLLAR or stated.price_year not in PRICE_YEARS or price_year not in PRICE_YEARS:
        known = f"only US dollars of {PRICE_YEARS[0]} to {PRICE_YEARS[-1]} can be turned into those of another year"
        raise UnconvertibleError(known, certain=True)
    return Fraction(dollar_of(stated.price_year, price_year)) ** own.dimensions[DOLLAR]
