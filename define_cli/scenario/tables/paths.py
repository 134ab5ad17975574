"""The path that a shock or a steer takes from a file, in the unit of its target."""

import math
import re
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed, quoted, spans
from define_cli.scenario.sources import Remarks, beside
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.choice import choose, matching, read_select
from define_cli.scenario.tables.numerals import Numeral, numeral
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.stated_unit import StatedUnit, stated_unit
from define_cli.scenario.tables.units import FRACTION, UnconvertibleError, conversion, read_unit
from define_cli.scenario.tables.workbook import open_table

_BY_HAND = 0.025  # a later scale this near to a conversion is that conversion, rounded or by another price index


def read_path(
    fields: Fields, folder: Path, model: Model, target: str, remarks: Remarks, later: Sequence[Fields] = ()
) -> tuple[tuple[int, float], ...]:
    """The years that have a value, in order, with their values. `later` holds the shocks that follow this one."""
    path = beside(folder, fields.text("file"))
    column, sheet = (fields.text(key) if key in fields else None for key in ("column", "sheet"))
    select = read_select(fields)
    factor = fields.number("factor") if "factor" in fields else None
    found = Remarks([], [])
    try:
        table = open_table(path, sheet, YearlyTable)
        series = choose(table, column, select)
        cells = table.points(series)
        values = {year: value for year, value in cells.items() if value is not None}
        if not values:
            raise InputError(f"{path} has years but no values{_for(series)}. Fill them in, or choose another series.")
        spelled = {year: number for year, cell in table.cells(series) if (number := numeral(cell.text))}
        _remark_on_choice(table, series, [*filter(None, [column]), *select.values()], found)
        _remark_on_cells(str(path), cells, spelled, model.base_year, "instrument" in fields, found)
        units = _Units(table.grid.where, stated_unit(table, series), spelled, model, target, found)
        if factor is not None:
            factors = units.given(factor)
        elif fields.data.get("splice") == "ratio":
            factors = units.relative()
        else:
            factors = units.converted(_scales(later, target))
        points = tuple((year, _times(value, factors[year])) for year, value in values.items())
    except InputError as error:
        raise fields.error(str(error)) from None
    remarks.notes.extend(f"{fields.where}: {text}" for text in found.notes)
    remarks.warnings.extend(f"{fields.where}: {text}" for text in found.warnings)
    return points


def _times(value: float, factor: Fraction | float) -> float:
    """With a fraction it is rounded once, so that 2.9 percent is 0.029."""
    try:
        product = value * factor if isinstance(factor, float) else float(Fraction(repr(value)) * factor)
    except OverflowError:
        product = math.inf
    if not math.isfinite(product):
        raise InputError(f'{value:g} is too large to be converted. Check the table and its "factor".')
    return product


def _for(series: Series) -> str:
    labels = [f"{title} = {quoted(text, 100)}" for title, text in series.labels.items()]
    return f" for {listed(labels, 12)}" if labels else ""


def _remark_on_choice(table: YearlyTable, series: Series, asked: Sequence[str], remarks: Remarks) -> None:
    where = table.grid.where
    if len(series.labels) > table.is_wide or (series.labels and len(table.rows) > 1) or not table.grid.delimiter:
        column = quoted(series.name) if series.name else "the series"
        remarks.notes.append(f"took {column}{_for(series)} from {where}.")
    places = {title: text for title, text in series.labels.items() if headers.key(title) in headers.PLACES}
    codes = [text for title, text in series.labels.items() if headers.key(title).endswith("code")]
    if "World" not in places.values() and not any(matching(name, [*places.values(), *codes]) for name in asked):
        for title in filter(places.__contains__, table.titles):
            if any(row.at(table.titles.index(title)).text == "World" for row in table.rows):
                remarks.warnings.append(
                    f'the only such series in {where} is for {quoted(places[title])}, not for "World". '
                    f"If that is meant, add {quoted(title)} = {quoted(places[title])} to select."
                )
    for title, labels in table.stages(series).items():
        remarks.warnings.append(
            f"the path joins the rows of {where} whose {title} is {listed(map(quoted, labels))}. If these are "
            f"different series, choose one, as with select = {{ {quoted(title)} = {quoted(labels[0])} }}."
        )


def _remark_on_cells(
    where: str,
    cells: Mapping[int, float | None],
    spelled: Mapping[int, Numeral],
    base_year: int,
    is_steer: bool,
    remarks: Remarks,
) -> None:
    """Years before the last value up to the base year play no part in a run, and a steer ends with its values."""
    first = max((year for year in spelled if year <= base_year), default=min(cells))
    last = max(spelled) if is_steer else max(cells)
    if empty := [year for year, value in cells.items() if value is None and first <= year <= last]:
        remarks.warnings.append(f"{where} has no value for {listed(empty)}, so the path leaves them out.")
    if flags := {year: number.flag for year, number in sorted(spelled.items()) if number.flag and year >= first}:
        marks = listed(map(quoted, dict.fromkeys(flags.values())))
        remarks.notes.append(f"{where} flags its values for {spans(flags)} with {marks}. They are used as they are.")


def _scales(later: Sequence[Fields], target: str) -> dict[str, float]:
    """The numbers by which later shocks multiply the target, by the shocks' places."""
    scales = {}
    for fields in (fields for fields in later if fields.data.get("target") == target):
        formula = str(fields.data.get("expression", "")).replace(" ", "")
        if "scale" in fields:
            scales[fields.where] = fields.number("scale")
        elif size := re.fullmatch(rf"(?:{target}([*/]))?(\d*\.?\d+(?:e-?\d+)?)(?(1)|\*{target})", formula):
            scales[fields.where] = 1 / float(size[2]) if size[1] == "/" and float(size[2]) else float(size[2])
    return scales


class _Units:
    """The factor for each year's value. A cell such as 4% has its own unit, whatever the table states."""

    def __init__(
        self,
        where: str,
        stated: StatedUnit | None,
        spelled: Mapping[int, Numeral],
        model: Model,
        target: str,
        remarks: Remarks,
    ) -> None:
        self.where, self.stated, self.spelled, self.target, self.remarks = where, stated, spelled, target, remarks
        self.price_year = model.price_year
        self.own_text = model.quantities[target].unit
        self.own = read_unit(self.own_text)
        if self.own.currency and model.price_year and not self.own.price_year:
            self.own_text += f" at {model.price_year} prices"
        self.percent = {year for year, number in spelled.items() if number.percent}

    def given(self, factor: float) -> dict[int, Fraction | float]:
        if self.percent and factor == 0.01:
            self.remarks.warnings.append(
                f'{self.where} has percent signs, so 4% is 0.04 already. Remove "factor", which divides again.'
            )
        return dict.fromkeys(self.spelled, factor)

    def relative(self) -> dict[int, Fraction | float]:
        """Where only the series' growth is used."""
        if self.stated and self.stated.unit.current_prices and self.price_year:
            self.remarks.warnings.append(
                f"{self.where} is in {quoted(self.stated.text)}, so its growth includes inflation, and the model has "
                "constant prices. Use a series in constant prices."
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
                (self.remarks.warnings if could_be_a_policy else self.remarks.notes).append(
                    f"{self.where} is not converted {change}, since {place} seems to do that. To have both, write "
                    f"factor = {float(factor):.6g}."
                )
                return Fraction(1)
        self.remarks.notes.append(f"{self.where} is converted {change}: times {float(factor):.6g}.")
        return factor

    def _ask(self, stated: str, error: UnconvertibleError, scales: Mapping[str, float]) -> None:
        """Refuses, unless the units may be the same after all, or a later shock may convert them."""
        own = f"is in {self.own_text}" if self.own_text else "has no unit"
        problem = f"{self.where} is in {quoted(stated)}, and {self.target} {own}: {error}."
        advice = 'Give the number to multiply by as "factor", or write factor = 1 if the values are right as they are.'
        if error.certain and not scales:
            raise InputError(f"{problem} {advice}")
        self.remarks.warnings.append(f"{problem} It is not converted. {advice}")
