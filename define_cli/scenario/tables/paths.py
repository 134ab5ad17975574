"""The path that a shock or a steer takes from a file, in the unit of its target."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed, quoted, spans
from define_cli.scenario.sources import beside
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.choice import choose, matching, read_select
from define_cli.scenario.tables.numerals import Numeral, numeral
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.units.factors import Factors, later_scales
from define_cli.scenario.tables.units.stated import mentioned_units, stated_unit
from define_cli.scenario.tables.workbook import open_table

TABLE_READ = Code("table-read", "note", "What was read from a table.")
DOUBTFUL_SERIES = Code("doubtful-series", "warning", "The series taken from a table may be the wrong one, or has gaps.")


def read_path(
    fields: Fields, folder: Path, model: Model, target: str, diagnostics: list[Diagnostic], later: Sequence[Fields] = ()
) -> tuple[tuple[int, float], ...]:
    """The years that have a value, in order, with their values. `later` holds the shocks that follow this one."""
    path = beside(folder, fields.text("file"))
    column, sheet = (fields.text(key) if key in fields else None for key in ("column", "sheet"))
    select = read_select(fields)
    factor = fields.number("factor") if "factor" in fields else None
    found: list[Diagnostic] = []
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
        units = Factors(table.grid.where, stated_unit(table, series), spelled, model, target, found)
        if factor is not None:
            factors = units.given(factor)
        elif fields.data.get("splice") == "ratio":
            factors = units.relative()
        else:
            factors = units.converted(later_scales(later, target))
            units.doubt(mentioned_units(table, series))
        points = tuple((year, _times(value, factors[year])) for year, value in values.items())
    except InputError as error:
        raise fields.error(str(error)) from None
    diagnostics.extend(own.prefixed(fields.where) for own in found)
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


def _remark_on_choice(table: YearlyTable, series: Series, asked: Sequence[str], diagnostics: list[Diagnostic]) -> None:
    where = table.grid.where
    if len(series.labels) > table.is_wide or (series.labels and len(table.rows) > 1) or not table.grid.delimiter:
        column = quoted(series.name) if series.name else "the series"
        diagnostics.append(TABLE_READ(f"took {column}{_for(series)} from {where}."))
    places = {title: text for title, text in series.labels.items() if headers.key(title) in headers.PLACES}
    codes = [text for title, text in series.labels.items() if headers.key(title).endswith("code")]
    if "World" not in places.values() and not any(matching(name, [*places.values(), *codes]) for name in asked):
        for title in filter(places.__contains__, table.titles):
            if any(row.at(table.titles.index(title)).text == "World" for row in table.rows):
                diagnostics.append(
                    DOUBTFUL_SERIES(
                        f'the only such series in {where} is for {quoted(places[title])}, not for "World". '
                        f"If that is meant, add {quoted(title)} = {quoted(places[title])} to select."
                    )
                )
    for title, labels in table.stages(series).items():
        diagnostics.append(
            DOUBTFUL_SERIES(
                f"the path joins the rows of {where} whose {title} is {listed(map(quoted, labels))}. If these are "
                f"different series, choose one, as with select = {{ {quoted(title)} = {quoted(labels[0])} }}."
            )
        )


def _remark_on_cells(
    where: str,
    cells: Mapping[int, float | None],
    spelled: Mapping[int, Numeral],
    base_year: int,
    is_steer: bool,
    diagnostics: list[Diagnostic],
) -> None:
    """Years before the last value up to the base year play no part in a run, and a steer ends with its values."""
    first = max((year for year in spelled if year <= base_year), default=min(cells))
    last = max(spelled) if is_steer else max(cells)
    if empty := [year for year, value in cells.items() if value is None and first <= year <= last]:
        diagnostics.append(DOUBTFUL_SERIES(f"{where} has no value for {listed(empty)}, so the path leaves them out."))
    if flags := {year: number.flag for year, number in sorted(spelled.items()) if number.flag and year >= first}:
        marks = listed(map(quoted, dict.fromkeys(flags.values())))
        diagnostics.append(
            TABLE_READ(f"{where} flags its values for {spans(flags)} with {marks}. They are used as they are.")
        )
