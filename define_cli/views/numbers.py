"""Numbers and units as people read them. Rates and shares are shown in percent."""

import math
from collections.abc import Iterable

from define_cli.engine.model.model import is_fraction


def factor(unit: str) -> float:
    return 100.0 if is_fraction(unit) else 1.0


def shown_unit(unit: str) -> str:
    """Empty for a dash, which stands for no unit."""
    if not is_fraction(unit):
        return "" if unit == "-" else unit
    return "%/year" if unit == "1/year" else "%" + unit.removeprefix("share")


def change_unit(unit: str) -> str:
    """The unit of a difference; pp stands for percentage points."""
    return "pp" if is_fraction(unit) else shown_unit(unit)


def figures(
    values: Iterable[float], unit: str = "", digits: int = 3, signed: bool = False, like: str = ""
) -> list[str]:
    """Numbers of one kind, all with the decimals that give the largest about `digits` significant ones.

    They get at least the decimals of the figure `like`.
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
    shown = shown_unit(unit)
    return f"{figure(value, unit, digits)}{'' if shown.startswith('%') else ' '}{shown}".strip()


def change_with_unit(value: float, unit: str, digits: int = 3) -> str:
    return f"{figure(value, unit, digits, signed=True)} {change_unit(unit)}".strip()
