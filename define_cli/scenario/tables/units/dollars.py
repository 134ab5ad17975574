"""The worth of one year's US dollar in another's."""

import math

# The yearly rise of the US GDP deflator, in percent, from 1991 on and with a decade to a line. World Bank, World
# Development Indicators, NY.GDP.DEFL.KD.ZG, under CC BY 4.0. Add a year when it is published.
_RISES = (
    3.381811, 2.278854, 2.370325, 2.135198, 2.096688, 1.830765, 1.724448, 1.123866, 1.415098, 2.265195,
    2.251690, 1.553995, 1.974315, 2.689088, 3.135455, 3.083837, 2.709258, 1.926710, 0.616781, 1.215287,
    2.063109, 1.862165, 1.701880, 1.741618, 0.928043, 0.950322, 1.790803, 2.290890, 1.650466, 1.344736,
    4.562973, 7.112503, 3.700214, 2.482369, 2.801236,
)  # fmt: skip
US_INFLATION = dict(enumerate(_RISES, 1991))
PRICE_YEARS = range(min(US_INFLATION) - 1, max(US_INFLATION) + 1)


def dollar_of(year: int, in_year: int) -> float:
    """How many dollars of `in_year` a dollar of `year` is. Both must be among PRICE_YEARS."""
    rise = math.prod(1 + US_INFLATION[y] / 100 for y in range(min(year, in_year) + 1, max(year, in_year) + 1))
    return rise if year <= in_year else 1 / rise
