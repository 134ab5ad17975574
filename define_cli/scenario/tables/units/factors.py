"""The factor that takes each value of a series into its target's unit, and what to tell the user about it."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed, quoted
from define_cli.scenario.tables.numerals import Numeral
from define_cli.scenario.tables.units.stated import StatedUnit
from define_cli.scenario.tables.units.unit import FRACTION, UnconvertibleError, conversion, read_unit

DOUBTFUL_UNIT = Code("doubtful-unit", "warning", "A table's unit may not be the one that it is read in.")
CONVERTED = Code("converted", "note", "How a table's values were brought to the model's unit.")
_BY_HAND = 0.025  # a later scale this near to a conversion is that conversion, rounded or by another price index


def later_scales(later: Sequence[Fields], target: str) -> dict[str, float]:
    """The numbers by which later shocks multiply the target, by the shocks' places."""
    scales = {}
    for fields in (fields for fields in later if fields.data.get("target") == target):
        formula = str(fields.data.get("expression", "")).replace(" ", "")
        if "scale" in fields:
            scales[fields.where] = fields.number("scale")
        elif size := re.fullmatch(rf"(?:{target}([*/]))?(\d*\.?\d+(?:e-?\d+)?)(?(1)|\*{target})", formula):
            scales[fields.where] = 1 / float(size[2]) if size[1] == "/" and float(size[2]) else float(size[2])
    return scales


class Factors:
    """The factor for each year's value. A cell such as 4% has its own unit, whatever the table states."""

    def __init__(
        self,
        where: str,
        stated: StatedUnit | None,
        spelled: Mapping[int, Numeral],
        model: Model,
        target: str,
        diagnostics: list[Diagnostic],
    ) -> None:
        self.where, self.stated, self.spelled, self.target, self.diagnostics = (
            where,
            stated,
            spelled,
            target,
            diagnostics,
        )
        self.price_year = model.price_year
        self.own_text = model.quantities[target].unit
        self.own = read_unit(self.own_text)
        if self.own.currency and model.price_year and not self.own.price_year:
            self.own_text += f" at {model.price_year} prices"
        self.percent = {year for year, number in spelled.items() if number.percent}

    def given(self, factor: float) -> dict[int, Fraction | float]:
        if self.percent and factor == 0.01:
            self.diagnostics.append(
                DOUBTFUL_UNIT(
                    f'{self.where} has percent signs, so 4% is 0.04 already. Remove "factor", which divides again.'
                )
            )
        return dict.fromkeys(self.spelled, factor)

    def relative(self) -> dict[int, Fraction | float]:
        """Where only the series' growth is used."""
        if self.stated and self.stated.unit.current_prices and self.price_year:
            self.diagnostics.append(
                DOUBTFUL_UNIT(
                    f"{self.where} is in {quoted(self.stated.text)}, so its growth includes inflation, and the model "
                    "has constant prices. Use a series in constant prices."
                )
            )
        return dict.fromkeys(self.spelled, 1.0)

    def converted(self, scales: Mapping[str, float]) -> dict[int, Fraction | float]:
        factors: dict[int, Fraction | float] = dict.fromkeys(self.spelled, 1.0)
        for currency in {number.currency for number in self.spelled.values()} - {""}:
            if self.own.currency and read_unit(currency).currency != self.own.currency:
                self._ask(currency, UnconvertibleError("the currency differs", certain=True), scales)
        if self.percent and self.own.powers == {FRACTION: 1}:
            factors |= dict.fromkeys(self.percent, 1 / self.own.size)
        elif self.percent and self.own.known_words:
            self._ask("%", UnconvertibleError("there is no rule to convert it", certain=False), scales)
        if self.stated and (plain := self.spelled.keys() - self.percent):
            factors |= dict.fromkeys(plain, self._of_stated(self.stated, scales))
        return factors

    def doubt(self, mentioned: Sequence[StatedUnit]) -> None:
        """Warns of units in the table's notes by which the values would be read otherwise."""
        taken = self._factor(self.stated) if self.stated else Fraction(1)
        if taken is None or (self.percent and self.percent == self.spelled.keys()):
            return

        def disagrees(other: StatedUnit) -> bool:
            if (factor := self._factor(other)) is not None:
                return factor not in (1, taken)
            # Beside a stated unit, one of another kind is about something else.
            return not self.stated or bool(other.unit.currency and self.own.currency)

        if others := [quoted(other.text) for other in mentioned if disagrees(other)]:
            read_as = quoted(self.stated.text) if self.stated else f"{self.target}'s {self.own_text or 'own unit'}"
            self.diagnostics.append(
                DOUBTFUL_UNIT(
                    f"{self.where} mentions {listed(others, 3)} in a note, but is read as being in {read_as}. Put the "
                    'unit in the header or give "factor", which is 1 if the values are right as they are.'
                )
            )

    def _factor(self, stated: StatedUnit) -> Fraction | None:
        try:
            return conversion(stated.unit, self.own, self.price_year)
        except UnconvertibleError:
            return None

    def _of_stated(self, stated: StatedUnit, scales: Mapping[str, float]) -> Fraction:
        try:
            factor = conversion(stated.unit, self.own, self.price_year)
        except UnconvertibleError as error:
            error.certain &= stated.certain
            self._ask(stated.text, error, scales)
            return Fraction(1)
        if factor == 1:
            return factor
        change = f"from {quoted(stated.text)} to {self.target}'s {self.own_text}"
        for place, scale in scales.items():
            if scale != 1 and abs(scale / factor - 1) < _BY_HAND:
                could_be_a_policy = 0.5 < scale < 2
                self.diagnostics.append(
                    (DOUBTFUL_UNIT if could_be_a_policy else CONVERTED)(
                        f"{self.where} is not converted {change}, since {place} seems to do that. To have both, write "
                        f"factor = {float(factor):.6g}."
                    )
                )
                return Fraction(1)
        self.diagnostics.append(CONVERTED(f"{self.where} is converted {change}: times {float(factor):.6g}."))
        return factor

    def _ask(self, stated: str, error: UnconvertibleError, scales: Mapping[str, float]) -> None:
        """Refuses, unless the units may be the same after all, or a later shock may convert them."""
        own = f"is in {self.own_text}" if self.own_text else "has no unit"
        problem = f"{self.where} is in {quoted(stated)}, and {self.target} {own}: {error}."
        advice = 'Give the number to multiply by as "factor", or write factor = 1 if the values are right as they are.'
        if error.certain and not scales:
            raise InputError(f"{problem} {advice}")
        self.diagnostics.append(DOUBTFUL_UNIT(f"{problem} It is not converted. {advice}"))
