"""The factor that takes each value of a series into its target's unit, and what to tell the user about it."""

import re
from collections.abc import Mapping, Sequence
from fractions import Fraction

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import quoted
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import Grid, UndecidedError
from define_cli.scenario.tables.numerals import Numeral
from define_cli.scenario.tables.units.rivals import current_prices, rival_unit
from define_cli.scenario.tables.units.stated import POINTS, Place, StatedUnit, Words, deviation, stated_unit, under
from define_cli.scenario.tables.units.unit import DEVIATION, FRACTION, UnconvertibleError, conversion, read_unit

DOUBTFUL_UNIT = Code("doubtful-unit", "warning", "A table's unit may not be the one that it is read in.")
CONVERTED = Code("converted", "note", "How a table's values were brought to the model's unit.")
_SHARE_OF_BASELINE = re.compile(r"(?i)\bof (?:the )?(?:base|reference|BAU)")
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
    """The factor for each year's value. A cell such as 4% has its own unit, whatever the table states.

    The values are levels of the target, unless `by` says how they deviate from it. What the user should know is
    gathered in `diagnostics`.
    """

    def __init__(
        self, grid: Grid, words: Words, spelled: Mapping[int, Numeral], model: Model, target: str, by: str
    ) -> None:
        self.grid, self.words, self.spelled, self.by = grid, words, spelled, by
        self.where, self.stated, self.quantity = grid.where, stated_unit(words), model.quantities[target]
        self.target = f"the relative change of {target}" if by == "scale" else target
        self.own_text = "fractions" if by == "scale" else self.quantity.unit
        self.own = read_unit("fraction" if by == "scale" else self.own_text)
        self.price_year = model.price_year
        if self.own.currency and model.price_year and not self.own.price_year:
            self.own_text += f" at {model.price_year} prices"
        self.own_name = "fractions" if by == "scale" else f"{target}'s {self.own_text or 'own unit'}"
        self.percent = {year for year, number in spelled.items() if number.percent}
        self.diagnostics: list[Diagnostic] = []

    def check_levels(self, may_be_meant: bool, has_factor: bool) -> None:
        """Refuses deviations that would be taken as levels, or applied in the wrong way."""
        text, by = deviation(self.words) or ("", self.by)
        if self.by and not has_factor:
            self._check_unit_suits_by()
        if by == self.by != "" or not text or (self.by and (has_factor or not by)):
            return
        hows = {"add": 'by = "add" to add them to', "scale": 'by = "scale" for relative changes of'}
        advice = f"In a [[shock]], write {hows[by] if by else ' it, or '.join(hows.values())} {self.quantity.name}."
        problem = f"{self.where} says {quoted(text, 100)}, so its values are deviations from a baseline"
        if self.by:
            raise UndecidedError(f'{problem}, of another kind than by = "{self.by}" takes. {advice}')
        if self.quantity.value == 0 and not self.quantity.equation and by != "scale":
            return  # a deviation from zero is a level
        # A temperature is itself a deviation.
        if not may_be_meant and self.own.powers != {"°C": 1}:
            raise UndecidedError(f"{problem}, and not levels. {advice}")
        self._warn(f"{problem}, but they are taken as levels. {advice}")

    def _check_unit_suits_by(self) -> None:
        """Refuse percentages that "by" would misread: 98% of the baseline is a level, and points are added."""
        text = self.stated.text if self.stated and self.stated.unit.powers == {FRACTION: 1} else ""
        problem = f"{self.where} is in {quoted(text)}"
        if _SHARE_OF_BASELINE.search(text) and not DEVIATION.search(text):
            raise UndecidedError(
                f'{problem}, so it may give levels, with 100 for no change, and by = "{self.by}" takes changes. '
                'If they are changes in percent, write by = "scale" and factor = 0.01.'
            )
        if self.by == "scale" and POINTS.search(text) and read_unit(self.quantity.unit).powers == {FRACTION: 1}:
            raise UndecidedError(f'{problem}, and points are added to a rate, so write by = "add".')

    def given(self, factor: float) -> dict[int, Fraction | float]:
        """The factors when the scenario gives its own "factor"."""
        if self.percent and factor == 0.01:
            self._warn(f'{self.where} has percent signs, so 4% is 0.04 already. Remove "factor", which divides again.')
        return dict.fromkeys(self.spelled, factor)

    def relative(self) -> dict[int, Fraction | float]:
        """The factors when only the series' growth is used, so that its unit does not matter."""
        current = self.stated if self.stated and self.stated.unit.current_prices else current_prices(self.words)
        if current and self.price_year and (current is self.stated or self.own.currency):
            self._warn(
                f"{self.where} says {quoted(current.text)}, so its growth includes inflation, and the model has "
                "constant prices. Use a series in constant prices."
            )
        return dict.fromkeys(self.spelled, 1.0)

    def converted(self, scales: Mapping[str, float]) -> dict[int, Fraction | float]:
        """The factors from the table's unit. `scales` has the later shocks' multipliers, one of which
        may convert it.
        """
        factors: dict[int, Fraction | float] = dict.fromkeys(self.spelled, 1.0)
        for sign in sorted({number.currency for number in self.spelled.values()} | {*self.words.at(Place.COLUMN)}):
            if self.own.currency and read_unit(sign).currency not in (None, self.own.currency):
                self._ask(sign, UnconvertibleError("the currency differs", certain=True), scales)
        if self.percent and self.own.powers == {FRACTION: 1}:
            factors |= dict.fromkeys(self.percent, 1 / self.own.size)
        elif self.percent and self.own.known_words:
            self._ask("%", UnconvertibleError("there is no rule to convert it", certain=False), scales)
        if not self.stated and not self.percent and self.own.powers == {FRACTION: 1}:
            for text in filter(DEVIATION.search, under(self.words.labels, headers.UNITS)):
                self._ask(text, UnconvertibleError("it may be in percent or in fractions", certain=True), scales)
        if plain := self.spelled.keys() - self.percent:
            factors |= dict.fromkeys(plain, self._of_stated(self.stated, scales) if self.stated else 1.0)
            self._check_rivals(scales)
        return factors

    def _check_rivals(self, scales: Mapping[str, float]) -> None:
        """Refuses a table that may be in another multiple of the unit, unless a later shock seems to convert it."""
        words, stated = self.words, self.stated
        if stated and self._factor(stated) is None:  # it is not converted, so it is a rival itself
            words, stated = words._replace(texts=[(stated.place, stated.text), *words.texts]), None
        elif stated and stated.place == Place.COLUMN:
            words = words._replace(texts=[pair for pair in words.texts if pair[1] not in stated.text])
        beyond = Words({}, [(Place.NOTE, text) for text in self.grid.outside], [], [], [])
        inside, outside = (rival_unit(own, stated, self.own, self.price_year) for own in (words, beyond))
        if (rival := inside or outside) is None:
            return
        factor, read_as = None, quoted(stated.text) if stated else self.own_name
        taken = float(self._factor(stated) or 1) if stated else 1
        problem = f"its values may be in that unit or in {read_as}"
        options = f"which is {taken:.6g} only if they are in {read_as}"
        try:
            whole = conversion(rival.unit, self.own, self.price_year)
            factor = whole if rival.unit.known_words else whole * taken  # a price year alone leaves the size as it is
            options += f", and {float(factor):.6g} if they are in {quoted(rival.text)}"
        except UnconvertibleError as error:
            problem = f"its values may not be in {self.own_name}: {error}"
            options += " and need nothing more"
        message = (
            f"{self.where} suggests {quoted(rival.text)}{'' if inside else ' outside the range'}, so {problem}. "
            f'Give the number to multiply them by as "factor", {options}.'
        )
        if inside and not any(not factor or abs(scale / factor - 1) < _BY_HAND for scale in scales.values()):
            raise UndecidedError(message)
        self._warn(message)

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
        change = f"from {quoted(stated.text)} to {self.own_name}"
        for place, scale in scales.items():
            if scale != 1 and abs(scale / factor - 1) < _BY_HAND:
                code = DOUBTFUL_UNIT if 0.5 < scale < 2 else CONVERTED  # a scale near 1 could be a policy
                advice = f"To have both, write factor = {float(factor):.6g}."
                message = f"{self.where} is not converted {change}, since {place} seems to do that. {advice}"
                self.diagnostics.append(code(message))
                return Fraction(1)
        self.diagnostics.append(CONVERTED(f"{self.where} is converted {change}: times {float(factor):.6g}."))
        return factor

    def _ask(self, stated: str, error: UnconvertibleError, scales: Mapping[str, float]) -> None:
        """Refuse a unit that cannot be converted. Only warn if it may be right after all, or a later shock may convert
        it.
        """
        own = f"is in {self.own_text}" if self.own_text else "has no unit"
        problem = f"{self.where} is in {quoted(stated)}, and {self.target} {own}: {error}."
        advice = 'Give the number to multiply by as "factor", or write factor = 1 if the values are right as they are.'
        if error.certain and not scales:
            raise UndecidedError(f"{problem} {advice}")
        self._warn(f"{problem} It is not converted. {advice}")

    def _warn(self, message: str) -> None:
        self.diagnostics.append(DOUBTFUL_UNIT(message, self.quantity.name))
