"""Numbers and units as people read them. Rates and shares are shown in percent."""

import math
import re
from collections.abc import Iterable

PAST_MEANING = "†"  # follows a value from after the last meaningful year
_BARE_UNITS = ("", "-", "ratio", "coefficient", "switch", "index")


def is_fraction(unit: str) -> bool:
    """Whether a unit is that of a rate or a share, which people think of in percent."""
    return unit == "1/year" or unit.split(" ")[0] == "share"


def factor(unit: str) -> float:
    """What to multiply a value by before showing it: 100 for a rate or a share, and otherwise 1."""
    return 100.0 if is_fraction(unit) else 1.0


def shown_unit(unit: str) -> str:
    """The unit as it is shown: percent for a rate or a share, and empty for a dash, which stands for no unit."""
    if not is_fraction(unit):
        return "" if unit == "-" else unit
    return "%/year" if unit == "1/year" else "%" + unit.removeprefix("share")


def change_unit(unit: str) -> str:
    """The unit of a difference; pp stands for percentage points."""
    return "pp" if is_fraction(unit) else shown_unit(unit)


def figures(
    values: Iterable[float], unit: str = "", digits: int = 3, signed: bool = False, like: str = ""
) -> list[str]:
    """Format numbers with the same decimals, chosen to give the largest about `digits` significant digits.

    `like` is a number that is already formatted: the numbers get at least as many decimals as it has.
    """
    scaled = [float(value) * factor(unit) for value in values]
    largest = max((abs(value) for value in scaled if math.isfinite(value)), default=0.0)
    sign = "+" if signed else ""
    if largest and not 1e-4 <= largest < 1e8:
        pattern = f"{sign}.{digits - 1}e"
    else:
        size = math.floor(math.log10(largest)) if largest else digits
        decimals = 0 if "e" in like else len(like.partition(".")[2])
        pattern = f"{sign},.{max(digits - 1 - size + (size > 0), decimals)}f"
    return [_figure(value, pattern) for value in scaled]


def _figure(value: float, pattern: str) -> str:
    if not math.isfinite(value):
        return "n/a"
    text = format(value, pattern)
    return text if float(text.replace(",", "")) else format(0.0, pattern.lstrip("+")) if "f" in pattern else "0"


def figure(value: float, unit: str = "", digits: int = 4, signed: bool = False) -> str:
    return figures([value], unit, digits, signed)[0]


def with_unit(value: float, unit: str, digits: int = 4) -> str:
    return followed_by(figure(value, unit, digits), shown_unit(unit))


def followed_by(figure: str, unit: str) -> str:
    """Join a formatted number and its unit. A unit that begins with a number, as "10 bn EUR", gets a times sign."""
    gap = "" if unit.startswith("%") else " × " if re.match(r"\d[\d,.]* ", unit) else " "
    return f"{figure}{gap}{unit}".strip()


def change_with_unit(value: float, unit: str, digits: int = 3) -> str:
    return followed_by(figure(value, unit, digits, signed=True), change_unit(unit))


def rounded(value: float) -> str:
    """Format a number for a sentence: to four significant digits, or as a whole number from 1,000 on."""
    return f"{float(f'{value:.4g}') if abs(value) < 1000 else round(value, 0):,.12g}"


def amount_in_unit(value: float, unit: str, difference: bool = False) -> str:
    """A number with its unit. Rates and shares are in percent, and their differences in percentage points."""
    if unit == "switch" and value in (0, 1) and not difference:
        return "yes" if value else "no"
    if not is_fraction(unit):
        return rounded(value) if unit in _BARE_UNITS else f"{rounded(value)} {re.sub('^1/', 'per ', unit)}"
    if difference or unit == "share points":
        return f"{rounded(100 * value)} percentage point{'' if rounded(100 * value) == '1' else 's'}"
    return f"{rounded(100 * value)}%" + (" a year" if unit == "1/year" else unit.removeprefix("share"))


def significant(value: float, digits: int = 6) -> str:
    return f"{value:z.{digits}g}" if math.isfinite(value) else "n/a"


def with_error(value: float, error: float = 0.0, unit: str = "") -> str:
    """A value with its standard error, to the error's second digit. A rate or a share gets a percent sign."""
    value, error, sign = value * factor(unit), error * factor(unit), "%" * is_fraction(unit)
    if not (math.isfinite(value) and 0 < error < math.inf):
        return significant(value) + sign * math.isfinite(value)
    decimals = 1 - math.floor(math.log10(error))
    patterns = [f"z.{decimals}f"] * 2 if 0 <= decimals <= 8 else [".6g", ".2g"]
    return f"{value:{patterns[0]}}{sign} ± {error:{patterns[1]}}"


def percent(share: float, decimals: int = 0) -> str:
    """Format a share or a probability in percent. It reads 0% or 100% only if it is exactly 0 or 1."""
    step = 10.0**-decimals
    if 0 < 100 * share < step / 2 or 100 - step / 2 <= 100 * share < 100:
        return f"under {step:g}%" if share < 0.5 else f"over {100 - step:g}%"
    return f"{share:.{decimals if 0 < share < 1 else 0}%}"


def not_meaningful(reason: str) -> str:
    """The footnote that explains the dagger on values from after a run's last meaningful year."""
    return f"{PAST_MEANING} Not meaningful: {reason}."


def marked(text: str, year: int, meaningful_until: int) -> str:
    """Add a dagger to a year's figure or heading if the run is no longer meaningful in that year."""
    return text + PAST_MEANING * (year > meaningful_until)
