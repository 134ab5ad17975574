"""Runs from tables without our metadata: CSV that we or the DEFINE authors wrote, and Parquet that lost it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from define_cli.engine.checks.ranges import bounded
from define_cli.engine.language.operations import Array
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed, quoted
from define_cli.result.formats.csv import SCENARIO_NAME
from define_cli.result.run import Run
from define_cli.scenario import catalog
from define_cli.scenario.tables.cells import TITLE_ROWS, Cell, Grid, Row, fold, split_text, without_footnotes
from define_cli.scenario.tables.numerals import is_numeric
from define_cli.scenario.tables.series import Series, YearlyTable
from define_cli.scenario.tables.years import year_of

_AUTHORS_ROUNDING = 5e-7  # their program writes six decimals


def by_year(columns: Mapping[str, Array], place: str) -> tuple[list[int], dict[str, Array]]:
    """A Parquet table's years in order, and its other columns."""
    key = next((name for name in ("year", *columns) if name in columns and name.lower() == "year"), None)
    if key is None or len(columns) < 2 or not len(columns[key]):
        raise InputError(f'{place} is not a result of define: it needs a column "year", with numbers beside it.')
    order = np.argsort(columns[key], kind="stable")
    years = columns[key][order]
    if not ((np.abs(years) < 10_000) & (years == np.round(years))).all():
        raise InputError(f'{place}: the column "year" must hold whole years, such as 2030.')
    if len(twice := years[1:][years[1:] == years[:-1]]):
        raise InputError(f"{place} has the year {twice[0]:.0f} twice. It should hold one run.")
    rest = {name: values[order] for name, values in columns.items() if name != key and not name.startswith("__index")}
    return [int(year) for year in years], rest


def bare_run(
    label: str, years: Sequence[int], columns: Mapping[str, Array], meanings: Mapping[str, tuple[str, str]], why: str
) -> Run:
    """Make a `Run` of columns without a scenario. `why` begins the note that says its settings are unknown."""
    model = _likely_model(columns)
    units = f'; its names are those of model "{model.name}", whose units are assumed' if model else ""
    note = f"{why}, so its settings are not known{units}."
    return Run(label, years, columns, meanings, likely_model=model, notes=[note + _unchecked(model, columns)])


def _unchecked(model: Model | None, columns: Mapping[str, Array]) -> str:
    """A sentence for the note, if the table lacks series whose ranges decide whether a run is meaningful."""
    if model is None:
        why = "its model is not known"
    elif lacking := [
        q.name for q in bounded(model) if not q.soft_range and q.kind != "parameter" and q.name not in columns
    ]:
        why = f"it lacks {listed(lacking, 3)}"
    else:
        return ""
    return (
        f" Whether it stays meaningful cannot be checked, since {why}: a collapse may go unmarked. "
        "Use the run's own result file."
    )


def _likely_model(columns: Mapping[str, Array]) -> Model | None:
    def overlap(model: Model) -> float:
        variables = {name for name, q in model.quantities.items() if q.kind != "parameter"}
        return len(variables & columns.keys()) / len(variables | columns.keys())

    best = max(map(catalog.shipped_model, catalog.model_names()), key=overlap)
    return best if overlap(best) > 0.5 else None


def read_csv(text: str, label: str, place: str) -> list[Run]:
    grid, ended = split_text(text, place), text.endswith("\n")
    # Without its line end, a last row of text may be a row of data that was cut short.
    rows = without_footnotes(grid.rows) if ended else grid.rows
    for n, header in enumerate(rows[: min(len(rows) - 1, TITLE_ROWS)]):
        titles, body = [fold(title) for title in header.cells], rows[n + 1 :]
        if "quantile level" in header.cells:
            raise InputError(f"{place} holds an ensemble's quantiles, not a run. Use the ensemble's Parquet file.")
        if "year" in titles:
            if _is_long(header, body) or _runs_column(header, body) is not None:
                _check_whole(grid, header, body, ended)
                return _exported(grid, header, body, label)
            break
        if len(titles) > 1 and not titles[0].strip("x1") and _counts_up(body):
            return [_authors(grid, header, body, label, ended)]
    return _plain(grid, label, ended)


def _plain(grid: Grid, label: str, ended: bool) -> list[Run]:
    """Read a plain table: a series in each column, or in each row, named by its last label that is not a unit.

    Rows with different scenarios, as the IAMC format has them, are different runs.
    """
    table = YearlyTable(grid)
    runs: dict[str, list[tuple[str, list[tuple[int, Cell]]]]] = {}
    if table.is_wide:
        for series in table.series(table.rows):
            name = _row_name(series.labels)
            scenario = next((text for title, text in series.labels.items() if fold(title) == "scenario"), name)
            runs.setdefault("" if scenario == name else _text(scenario), []).append((name, table.cells(series)))
    else:
        titles, at = table.layout.header.cells, table.layout.year_column
        runs[""] = [(title, table.cells(Series(title, {}, table.rows, n))) for n, title in enumerate(titles) if n != at]
    if len({name for found in runs.values() for name, _ in found}) == sum(map(len, runs.values())):
        runs = {"": [pair for found in runs.values() for pair in found]}  # no name comes twice, so they form one run
    return [
        _plain_run(grid, own if len(runs) > 1 else label, found, ended, len(runs) > 1) for own, found in runs.items()
    ]


def _plain_run(
    grid: Grid, label: str, found: Sequence[tuple[str, list[tuple[int, Cell]]]], ended: bool, is_one_of_many: bool
) -> Run:
    if not (found := [(name, cells) for name, cells in found if name]):
        raise InputError(f"{grid.where} needs a header with the names of its columns.")
    names, years = [name for name, _ in found], [year for year, _ in found[0][1]]
    rows = [Row(pairs[0][1].line, [cell.text for _, cell in pairs]) for pairs in zip(*(cells for _, cells in found))]
    _check_whole(grid, Row(0, names), rows, ended)
    if is_one_of_many:  # a run's cells are empty in the years that only other runs have
        kept = [n for n, row in enumerate(rows) if any(row.cells)]
        years, rows = [years[n] for n in kept], [rows[n] for n in kept]
    return bare_run(label, *_columns(grid, names, years, rows), {}, f"{grid.where} is a plain table")


def _row_name(labels: dict[str, str]) -> str:
    return next((text for title, text in reversed(labels.items()) if fold(title) != "unit"), "")


def _is_long(header: Row, body: Sequence[Row]) -> bool:
    return _holds_text(header, body, "variable") and "value" in map(fold, header.cells)


def _runs_column(header: Row, body: Sequence[Row]) -> int | None:
    """The index of the column that names the runs. A numeric "scenario" after "year" is a variable instead."""
    titles = [fold(title) for title in header.cells]
    if SCENARIO_NAME in header.cells:
        return header.cells.index(SCENARIO_NAME)
    is_there = "scenario" in titles[: titles.index("year")] or _holds_text(header, body, "scenario")
    return titles.index("scenario") if is_there else None


def _holds_text(header: Row, body: Sequence[Row], title: str) -> bool:
    """Whether the column `title` exists and holds labels. With numbers, it is a model's variable of that name."""
    titles = [fold(text) for text in header.cells]
    return title in titles and not all(is_numeric(row.at(titles.index(title)).text or "0") for row in body)


def _exported(grid: Grid, header: Row, body: Sequence[Row], label: str) -> list[Run]:
    """Read a file from `define export`: the long form, or the wide form with several runs."""
    at, why = _runs_column(header, body), f"{grid.where} is a plain table"
    groups: dict[str, list[Row]] = {}
    for row in body:
        groups.setdefault("" if at is None else _text(row.at(at).text), []).append(row)
    read = _long if _is_long(header, body) else _wide
    return [
        bare_run(name if len(groups) > 1 else label, *read(grid, header, rows), why) for name, rows in groups.items()
    ]


def _counts_up(rows: Sequence[Row]) -> bool:
    return all(year_of(row.cells[0]) == n for n, row in enumerate(rows, 1))


def _authors(grid: Grid, header: Row, body: Sequence[Row], label: str, ended: bool) -> Run:
    """Read the output of the DEFINE authors' R program, whose rows are numbered from 1 and have no year."""
    model = catalog.shipped_model(catalog.DEFAULT_MODEL)
    names = header.cells[1:]
    if sum(name in model.quantities for name in names) < 0.8 * len(names):
        raise InputError(f'{grid.where} has no column "year", and its names are not those of {model.title}.')
    _check_whole(grid, header, body, ended)
    years = range(model.base_year, model.base_year + len(body))
    _, columns = _columns(grid, names, years, [Row(row.line, row.cells[1:]) for row in body])
    note = (
        f"{grid.where} is read as output of the authors' program for {model.title}: "
        f"its rows are {years[0]} to {years[-1]}, rounded to six decimals."
    )
    return Run(
        label,
        years,
        columns,
        {},
        likely_model=model,
        notes=[note + _unchecked(model, columns)],
        rounding=_AUTHORS_ROUNDING,
    )


def _check_whole(grid: Grid, header: Row, rows: Sequence[Row], ended: bool) -> None:
    """Refuse a file with ragged rows, or one that is cut short. `ended` says whether it ends with a line end."""
    for row in rows:
        grid.check_width(row, len(header.cells))
    if not ended and not rows[-1].at(len(header.cells) - 1).text:
        raise grid.error(rows[-1].line, "the file is cut short: its last row has fewer cells than the header.")


_Content = tuple[list[int], dict[str, Array], dict[str, tuple[str, str]]]


def _wide(grid: Grid, header: Row, rows: Sequence[Row]) -> _Content:
    at = [fold(title) for title in header.cells].index("year")
    keys = (at, _runs_column(header, rows))
    places = [n for n, title in enumerate(header.cells) if title and n not in keys]
    # With runs of several models, each leaves the others' names empty.
    places = [n for n in places if any(row.at(n).text for row in rows)]
    cut = [Row(row.line, [row.at(n).text for n in places]) for row in rows]
    return *_columns(grid, [header.cells[n] for n in places], [_year(grid, row, at) for row in rows], cut), {}


def _long(grid: Grid, header: Row, rows: Sequence[Row]) -> _Content:
    at = {fold(title): n for n, title in enumerate(header.cells)}
    values: dict[str, dict[int, float]] = {}
    meanings = {}
    for row in rows:
        name, year = _text(row.at(at["variable"]).text), _year(grid, row, at["year"])
        if year in values.setdefault(name, {}):
            raise grid.error(row.line, f"{quoted(name)} has the year {year} twice. Keep one.")
        values[name][year] = _value(grid, row.at(at["value"]), name, year)
        if "unit" in at:
            meanings[name] = _text(row.at(at["unit"]).text), ""
    years = sorted({year for series in values.values() for year in series})
    if len(years) * len(values) > 2 * len(rows):
        raise InputError(f"{grid.where} is not one run: most of its names have values for few of its years.")
    return years, {name: np.array([s.get(y, np.nan) for y in years]) for name, s in values.items()}, meanings


def _columns(
    grid: Grid, names: Sequence[str], years: Sequence[int], rows: Sequence[Row]
) -> tuple[list[int], dict[str, Array]]:
    lines: dict[int, Row] = {}
    for year, row in zip(years, rows):
        if year in lines:
            raise grid.error(row.line, f"the year {year} appears twice. Keep one.")
        lines[year] = row
    order = sorted(lines)
    columns: dict[str, Array] = {}
    for n, name in enumerate(names):
        if name in columns:
            raise InputError(f"{grid.where} has two columns called {quoted(name)}. Keep one.")
        if any(is_numeric(row.at(n).text) for row in rows):
            columns[name] = np.array([_value(grid, lines[year].at(n), name, year) for year in order])
    if not columns:
        raise InputError(f"{grid.where} has no numbers beside its years.")
    return order, columns


def _value(grid: Grid, cell: Cell, name: str, year: int) -> float:
    """Read a cell's number. An exported formula may be empty in some years, as a ratio to zero is."""
    return math.nan if not cell.text and not name.isidentifier() else grid.number(cell, f"{name} in {year}")


def _year(grid: Grid, row: Row, index: int) -> int:
    year = year_of(row.at(index).text)
    if year is None:
        raise grid.error(row.line, f"{quoted(row.at(index).text)} is not a year. Write it as in 2030.")
    return year


def _text(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from reading exported text as a formula."""
    return cell.removeprefix("'")
