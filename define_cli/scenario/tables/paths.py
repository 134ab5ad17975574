"""The path that a shock or a steer takes from a file, in the unit of its target."""

import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path

from define_cli.diagnostics import Code, Diagnostic
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, aside, listed, quoted, spans
from define_cli.scenario.catalog import shipped_scenarios
from define_cli.scenario.sources import beside
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.choice import choose, matching, read_select
from define_cli.scenario.tables.numerals import Numeral, numeral
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.units.factors import Factors, later_scales
from define_cli.scenario.tables.units.stated import words_about
from define_cli.scenario.tables.workbook import Source, open_table

TABLE_READ = Code("table-read", "note", "What was read from a table.")
DOUBTFUL_SERIES = Code("doubtful-series", "warning", "The series taken from a table may be the wrong one, or has gaps.")


def read_path(
    fields: Fields,
    folder: Path,
    model: Model,
    target: str,
    diagnostics: list[Diagnostic],
    later: Sequence[Fields] = (),
    gaps_matter: bool = True,
) -> tuple[tuple[int, float], ...]:
    """Reads the table that an entry names with `file` and the TABLE_KEYS, as years and values in the target's unit.

    Files start from `folder`. What the user should know is added to `diagnostics`. `later` holds the shocks that
    follow the entry, one of which may convert the unit. Blank years get a warning if `gaps_matter`.
    """
    column, sheet, cells = (fields.text(key) if key in fields else None for key in ("column", "sheet", "range"))
    source, select = Source(beside(folder, fields.text("file")), sheet, cells), read_select(fields)
    factor = fields.number("factor") if "factor" in fields else None
    is_steer, splice = "instrument" in fields, fields.data.get("splice")
    by = "" if is_steer else fields.text("by", "")  # a steer's "by" is about its instrument

    is_shipped = folder.resolve() in {path.parent for path in shipped_scenarios().values()}  # so its reading is known

    def use(table: YearlyTable) -> tuple[dict[int, float], list[Diagnostic]]:
        series = choose(table, column, select)
        points = table.points(series)
        values = {year: value for year, value in points.items() if value is not None}
        if not values:
            raise InputError(f"{source.path} has years but no values{_for(series)}. Fill them in, or choose another.")
        spelled = {year: number for year, cell in table.cells(series) if (number := numeral(cell.text))}
        units = Factors(table.grid, words_about(table, series), spelled, model, target, by)
        is_followed = any(other.data.get("target") == target for other in later)
        is_spliced = splice == "difference" and min(values) <= model.base_year
        units.check_levels(is_followed or is_spliced, factor is not None)
        if factor is not None:
            factors = units.given(factor)
        else:
            factors = units.relative() if splice == "ratio" else units.converted(later_scales(later, target))
        path = {year: _times(value, factors[year]) for year, value in values.items()}
        found = [] if is_shipped else [_as_read(table, series, values, path, units, splice == "ratio")]
        found += _doubts_on_choice(table, series, [*filter(None, [column]), *select.values()])
        known = points if gaps_matter else values
        found += _remarks_on_cells(str(source.path), known, spelled, model.base_year, is_steer)
        return path, [*found, *units.diagnostics]

    try:
        path, found = open_table(source, YearlyTable, use)
    except InputError as error:
        raise fields.error(str(error)) from None
    diagnostics.extend(own._replace(name=target).prefixed(fields.where) for own in found)
    return tuple(path.items())


def _times(value: float, factor: Fraction | float) -> float:
    """Multiply a value by a factor. A Fraction rounds only once, so that 2.9 percent is exactly 0.029."""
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


def _as_read(
    table: YearlyTable,
    series: Series,
    values: Mapping[int, float],
    path: Mapping[int, float],
    units: Factors,
    is_relative: bool,
) -> Diagnostic:
    """The note on which series was taken. Its first and last values let a user see a misread."""

    def ends(points: Mapping[int, float], unit: str) -> str:
        text = " to ".join(f"{points[year]:.6g} in {year}" for year in sorted({min(points), max(points)}))
        return text + aside(unit)

    target = units.quantity
    read = ends(values, units.stated.text if units.stated and not units.percent else "")
    if is_relative:
        read += ", of which only the growth is used"
    else:
        used = ends(path, f"shares of {target.name}" if units.by == "scale" else target.unit)
        read = (used if path == values else f"{read}, read as {used}") + f", added to {target.name}" * bool(units.by)
    name = quoted(series.name) if series.name else "the series"
    return TABLE_READ(f"took {name}{_for(series)} from {table.grid.where}: {read}.")


def _doubts_on_choice(table: YearlyTable, series: Series, asked: Sequence[str]) -> Iterator[Diagnostic]:
    where = table.grid.where
    places = {title: text for title, text in series.labels.items() if headers.key(title) in headers.PLACES}
    codes = [text for title, text in series.labels.items() if headers.key(title).endswith("code")]
    if "World" not in places.values() and not any(matching(name, [*places.values(), *codes]) for name in asked):
        for title in filter(places.__contains__, table.titles):
            if any(row.at(table.titles.index(title)).text == "World" for row in table.rows):
                yield DOUBTFUL_SERIES(
                    f'the only such series in {where} is for {quoted(places[title])}, not for "World". '
                    f"If that is meant, add {quoted(title)} = {quoted(places[title])} to select."
                )
    for title, labels in table.stages(series).items():
        yield DOUBTFUL_SERIES(
            f"the path joins the rows of {where} whose {title} is {listed(map(quoted, labels))}. If these are "
            f"different series, choose one, as with select = {{ {quoted(title)} = {quoted(labels[0])} }}."
        )


def _remarks_on_cells(
    where: str, cells: Mapping[int, float | None], spelled: Mapping[int, Numeral], base_year: int, is_steer: bool
) -> Iterator[Diagnostic]:
    """Report blank and flagged values, but only in the years that a run uses."""
    first = max((year for year in spelled if year <= base_year), default=base_year)
    last = max(spelled) if is_steer else max(cells)
    if empty := [year for year, value in cells.items() if value is None and first <= year <= last]:
        yield DOUBTFUL_SERIES(f"{where} has no value for {listed(empty)}, so the path leaves them out.")
    if flags := {year: number.flag for year, number in sorted(spelled.items()) if number.flag and year >= first}:
        marks = listed(map(quoted, dict.fromkeys(flags.values())))
        yield TABLE_READ(f"{where} flags its values for {spans(flags)} with {marks}. They are used as they are.")
