"""The worth of one year's US dollar in another's."""

import math

# The yearly rise of the US GDP deflator, in percent. World Bank, World Development Indicators, NY.GDP.DEFL.KD.ZG,
# under CC BY 4.0. Add a year when it is published.
US_INFLATION = {
    1991: 3.381811,
    1992: 2.278854,
    1993: 2.370325,
    1994: 2.135198,
    1995: 2.096688,
    1996: 1.830765,
    1997: 1.724448,
    1998: 1.123866,
    1999: 1.415098,
    2000: 2.265195,
    2001: 2.251690,
    2002: 1.553995,
    2003: 1.974315,
    2004: 2.689088,
    2005: 3.135455,
    2006: 3.083837,
    2007: 2.709258,
    2008: 1.926710,
    2009: 0.616781,
    2010: 1.215287,
    2011: 2.063109,
    2012: 1.862165,
    2013: 1.701880,
    2014: 1.741618,
    2015: 0.928043,
    2016: 0.950322,
    2017: 1.790803,
    2018: 2.290890,
    2019: 1.650466,
    2020: 1.344736,
    2021: 4.562973,
    2022: 7.112503,
    2023: 3.700214,
    2024: 2.482369,
    2025: 2.801236,
}
PRICE_YEARS = range(min(US_INFLATION) - 1, max(US_INFLATION) + 1)


def dollar_of(year: int, in_year: int) -> float:
    """How many dollars of `in_year` a dollar of `year` is. Both must be among PRICE_YEARS."""
    rise = math.prod(1 + US_INFLATION[y] / 100 for y in range(min(year, in_year) + 1, max(year, in_year) + 1))
    return rise if year <= in_year else 1 / rise
