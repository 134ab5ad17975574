"""What publishers' headers say a column holds. Each is given without case, spacing and punctuation."""

import re
from functools import lru_cache

from define_cli.scenario.tables.cells import fold

# In order of preference, for a table that has several.
YEARS = (
    *("year", "years", "yr", "date", "time", "period", "timeperiod", "observationdate", "refdate"),
    *("jahr", "année", "annee", "año", "anno", "ano", "datum"),
)
UNITS = ("unit", "units", "unitmeasure", "unitofmeasure", "uom")
MULTIPLIERS = ("unitmult", "unitmultiplier", "scale", "scalarfactor", "powercode")
PRICE_YEARS = ("baseper", "refyearprice", "priceyear", "pricebaseyear", "currencyyear", "dollaryear", "referenceperiod")
PRICE_BASES = ("pricebase", "pricebasis", "prices")  # whether prices are current or constant
PLACES = ("region", "entity", "country", "countryname", "geo", "area", "refarea", "location")
SUBHEADER = "subheader"  # our label for a further row under the header, which often holds units
HEADING = "heading"  # our label for a row above the header
VALUE = "obsvalue"  # SDMX's one column of numbers. Those before it name the series, and those after describe a value.
# Labels that say whose series it is, and so never state its unit.
SOURCES = (*PLACES, "model", "scenario", "pathway", "case", "variant", "code", "countrycode")

_DIMENSIONS = {*SOURCES, *UNITS, "variable", "indicator", "series", "sector", "measure", "freq", "frequency"}
_REMARKS = re.compile(r".*(?:notes?|comments?|remarks?|flags?|status)|sources?|lastupdated?|symbol")
_METADATA = re.compile(
    r"preunit|cdid|.+id|.*(?:release|publi[cs]).*|type|description|contact|base(?:year|period)|seasonal.*"
)


@lru_cache(maxsize=1024)
def key(title: str) -> str:
    """Fold a header to the form of the names above. SDMX may follow a code with its label, as in "geo: Country"."""
    return fold(re.sub(r"^(\w+):.+", r"\1", title))


def is_dimension(title: str) -> bool:
    """Whether the column's labels are known to tell series apart."""
    return key(title) in _DIMENSIONS


def is_code(title: str) -> bool:
    """Whether the column's cells are labels even if they are numbers, such as a country's code."""
    is_named = key(title) in ("model", "scenario", "region", "unitmult", *PRICE_YEARS)
    return is_named or bool(re.search(r"(?:\b|_)(?i:code|id)$|[a-z]ID$", title))


def is_metadata(title: str) -> bool:
    """Whether a row with this first cell, between a header and its years, only describes the columns."""
    return key(title) in (*UNITS, *YEARS, "frequency") or is_remark(title) or bool(_METADATA.fullmatch(key(title)))


def is_remark(title: str) -> bool:
    """Whether the column describes single values, such as a flag or a footnote."""
    return bool(_REMARKS.fullmatch(key(title)))
