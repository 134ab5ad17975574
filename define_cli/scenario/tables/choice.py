"""Chooses the one series of a table that a scenario asks for, and never guesses between several."""

import re
from collections.abc import Iterable, Mapping, Sequence

from define_cli.engine.model.fields import Fields
from define_cli.errors import InputError, listed, nearest, quoted, suggest
from define_cli.scenario.tables import headers
from define_cli.scenario.tables.cells import LayoutError, Row, UndecidedError, label_key, pick
from define_cli.scenario.tables.layout import not_annual
from define_cli.scenario.tables.numerals import is_numeric
from define_cli.scenario.tables.series import Series, YearlyTable

_SHOWN = 100  # characters of a label; IAMC variables are long


def read_select(fields: Fields) -> dict[str, str]:
    """Read an entry's `select`. A whole number stands for the label with the same digits."""
    table = fields.table("select")
    return {key: str(value) if type(value) is int else table.text(key) for key, value in table.data.items()}


def choose(table: YearlyTable, column: str | None = None, select: Mapping[str, str] | None = None) -> Series:
    """Find the one series that has the labels in `select`, and has `column` as its header or as any label."""
    where, rows, later = table.grid.where, table.rows, {}
    for title, label in (select or {}).items():
        # Over the column of years, such a header names a row of the header instead.
        if matching(title, [text for n, text in enumerate(table.titles) if n != table.layout.year_column]):
            rows = selected(rows, table.titles, {title: label}, where)
        else:
            later[title] = label
    found = table.series(rows)
    if not found:
        raise InputError(f"{where} has no values beside its years. Add a column.")
    for title, label in later.items():
        found = _headed(found, title, label, table)
    if column is not None:
        found = _called(found, column, where)
    elif table.is_wide:
        found = [series for series in found if not table.is_prose(series)] or found
    for label in (select or {}).values():  # b_G and B_G may both be there
        found = [series for series in found if label in series.labels.values()] or found
    if len(found) > 1:
        raise _several(found, column, where)
    return found[0]


def matching(name: str, texts: Iterable[str]) -> list[str]:
    """The texts that `name` stands for: `name` itself if it is among them, and otherwise its other spellings."""
    found = _spellings(name, texts)
    return [name] if name in found else found


def _spellings(name: str, texts: Iterable[str]) -> list[str]:
    """The texts that spell `name`. A text such as "AT: Austria" also matches by either half."""
    texts, key = list(dict.fromkeys(texts)), label_key(name)
    found = [text for text in texts if label_key(text) == key]
    return found or [text for text in texts if ":" in text and key in map(label_key, text.split(":", 1))]


def selected(rows: Sequence[Row], titles: Sequence[str], select: Mapping[str, str], where: str) -> list[Row]:
    """The rows that have each label of `select` in the column with its header."""
    for title, label in select.items():
        if len(named := matching(title, titles)) != 1:
            raise _no_column(where, title, titles)
        column = titles.index(named[0])
        labels = list(dict.fromkeys(row.at(column).text for row in rows))
        if not (kept := set(_spellings(label, labels))):
            raise _no_label(where, named[0], label, labels)
        rows = [row for row in rows if row.at(column).text in kept]
    return list(rows)


def _no_column(where: str, title: str, titles: Iterable[str]) -> InputError:
    choices = [text for text in titles if not is_numeric(text)]
    return InputError(f"{where} has no column {quoted(title)} to select by. {suggest(title, choices)}")


def _no_label(where: str, title: str, label: str, labels: Sequence[str]) -> InputError:
    match = nearest(label, labels) if len(labels) > 8 else None
    advice = f"Did you mean {quoted(match, _SHOWN)}?" if match else f"Choose from: {_listed(labels)}."
    return InputError(f"{where} has no series left whose {title} is {quoted(label, _SHOWN)}. {advice}")


def _headed(found: list[Series], title: str, label: str, table: YearlyTable) -> list[Series]:
    """Select series by a row of the header, in a table where each column is a series."""
    titles = list(dict.fromkeys(key for series in found for key in series.labels))
    if len(named := matching(title, titles)) != 1:
        raise _no_column(table.grid.where, title, dict.fromkeys([*titles, *table.titles]))
    labels = list(dict.fromkeys(series.labels.get(named[0], "") for series in found))
    if not (kept := matching(label, labels)):
        raise _no_label(table.grid.where, named[0], label, labels)
    return [series for series in found if series.labels.get(named[0], "") in kept]


def _called(found: list[Series], column: str, where: str) -> list[Series]:
    names = list(dict.fromkeys(series.name for series in found if series.name))
    labels = list(dict.fromkeys(label for series in found for label in series.labels.values()))
    if kept := set(pick(column, names)):
        return [series for series in found if series.name in kept]
    if kept := set(matching(column, labels)):
        return [series for series in found if kept.intersection(series.labels.values())]
    advice = suggest(column, [*names, *labels]) if names or labels else "Add a header."
    raise InputError(f"{where} has no column {quoted(column)} with values. {advice}")


def _several(found: Sequence[Series], column: str | None, where: str) -> InputError:
    """The error for an ambiguous choice, which says how the series differ and how to choose one."""
    names = list(dict.fromkeys(series.name for series in found))
    titles = dict.fromkeys(title for series in found for title in series.labels)
    labels = {title: list(dict.fromkeys(series.labels.get(title, "") for series in found)) for title in titles}
    differing = _telling({title: texts for title, texts in labels.items() if len(texts) > 1}, found)
    months = next(filter(None, map(not_annual, [names[:12], *(labels[title][:12] for title in differing)])), "")
    if len(names) > 1 and (not differing or (len(names) == len(found) and all(names))):
        choice = f'{where} has several series: {listed(map(quoted, names))}. Choose one with column = "NAME".'
        return UndecidedError(f"{choice} {months}".strip())
    if not differing:
        if column is None and not names[0] and not titles:
            advice = "Add one, or if the commas are decimal marks, use points."
            return InputError(f"{where} has several columns and no header. {advice}")
        name = column or names[0] or ", ".join(found[0].labels.values())
        return LayoutError(f"{where} has {len(found)} series called {quoted(name)}. Keep or rename one.")
    example = next((series for series in found if "World" in series.labels.values()), found[0])
    pairs = [f"{_as_key(title)} = {quoted(example.labels.get(title, ''), 200)}" for title in differing]
    lines = [f"  {title}: {_listed(labels[title])}" for title in differing]
    how = f"select = {{ {', '.join(pairs)} }}"
    if len(names) > 1 and example.name not in example.labels.values():
        lines.append(f"  columns: {_listed(names)}")
        how += f" and column = {quoted(example.name, 200)}"
    opening = f"{where} has {len(found):,} series to choose from, which differ in"
    return UndecidedError("\n".join([opening, *lines, f"Choose one, as in {how}. {months}".strip()]))


def _telling(differing: Mapping[str, Sequence[str]], found: Sequence[Series]) -> list[str]:
    """The headers that are needed to tell the series apart, without codes and units that follow from a name."""

    def count(titles: Iterable[str]) -> int:
        return len({tuple(series.labels.get(title) for title in titles) for series in found})

    kept = list(differing)
    for title in reversed(list(differing)):
        is_unit = headers.key(title) in headers.UNITS
        if any(count([other, title]) == len(differing[other]) for other in kept if other != title) and (
            is_unit or not headers.is_dimension(title) or "code" in title.lower()
        ):
            kept.remove(title)
    return kept


def _as_key(title: str) -> str:
    return title if re.fullmatch(r"[A-Za-z0-9_-]+", title) else quoted(title, 200)


def _listed(labels: Iterable[str]) -> str:
    return listed(quoted(label, _SHOWN) for label in labels)
