"""Ensembles, members files, sweeps and fronts as rows."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from define_cli.errors import InputError, argument, listed
from define_cli.result.formats.csv import scenario_header
from define_cli.result.loading import stored_in
from define_cli.result.selection import check_years, select_columns
from define_cli.result.studies.ensemble import Ensemble
from define_cli.result.studies.loading import load_any
from define_cli.result.studies.study import FLAGS, StoredStudy, Study, stored_fields
from define_cli.scenario.sources import Document

_PAST_MEANING = "members past meaning"
_FLAGS = (*FLAGS, "meaningful until", _PAST_MEANING)
_WHOLE_UNITS = ("year", "count", "switch")


@dataclass(frozen=True, eq=False, repr=False)
class StudyTable(Study):
    """A study or a members file as columns. `holds` says which, and the columns in `keys` identify a row."""

    holds: str
    keys: list[str]
    columns: Mapping[str, NDArray[Any]]
    meanings: Mapping[str, tuple[str, str]]
    about: Mapping[str, Any]

    @property
    def flags(self) -> list[str]:
        """The columns that report failed runs."""
        return [name for name in self.columns if name.startswith(_FLAGS)]

    @property
    def measures(self) -> list[str]:
        return [name for name in self.columns if name not in (*self.keys, *self.flags)]

    def cells(self, name: str) -> list[object]:
        if name not in self.columns:
            return [None] * len(self.columns[self.keys[0]])
        values = self.columns[name]
        if name not in self.measures and self.meanings[name][0] in _WHOLE_UNITS and (values % 1 == 0).all():
            values = values.astype(np.int64)
        return list(np.where(np.isfinite(values), values.astype(object), np.array(None)))


def study_table(source: object) -> StudyTable | None:
    """The table of a source that holds many runs; None for any other."""
    if isinstance(source, Document) and (stored := stored_in(source)) and stored.about and "kind" in stored.about:
        if stored.about.text("kind") != "members":
            (source,) = load_any(source)
        elif stored.columns:
            meanings = {name: stored.meanings.get(name, ("", "")) for name in stored.columns}
            fields = stored_fields(stored.about, source.label.removesuffix(".members"))
            return StudyTable("members file", list(meanings)[:1], stored.columns, meanings, stored.about.data, **fields)
    if not isinstance(source, StoredStudy):
        return None
    columns, meanings = source._columns()
    if isinstance(source, Ensemble) and any((past := source.past_meaning).values()):
        columns[_PAST_MEANING] = np.array([past[year] for year in columns["year"].tolist()])
        meanings[_PAST_MEANING] = "count", "The members in this year's quantiles that no longer mean anything"
    return StudyTable(source.kind, source.keys, columns, meanings, source.about, **source.study_fields())


def chosen_measures(tables: Sequence[StudyTable], variables: Sequence[str]) -> list[str]:
    """The measures that `variables` stand for. Keys and flags are always written, so naming one adds nothing."""
    measures = list(dict.fromkeys(name for table in tables for name in table.measures))
    always = {name for table in tables for name in (*table.keys, *table.flags)}
    asked = [name for name in variables if name in measures or name not in always]
    return select_columns(asked, measures, tables[0].holds) if asked or not variables else []


def in_years(tables: Sequence[StudyTable], years: Sequence[int]) -> list[StudyTable]:
    """The tables with only the rows of these years."""
    if tables[0].holds != "ensemble":
        raise InputError(
            f"the rows of a {tables[0].holds} are not years. Leave out {argument('years')}, and choose columns with "
            f"{argument('variables')}."
        )
    held = {year for table in tables for year in table.columns["year"].tolist()}
    check_years(years, held, listed(table.label for table in tables))
    kept = [np.isin(table.columns["year"], years) for table in tables]
    return [replace(t, columns={name: v[rows] for name, v in t.columns.items()}) for t, rows in zip(tables, kept)]


def study_rows(tables: Sequence[StudyTable], measures: Sequence[str], long: bool) -> Iterator[Sequence[object]]:
    keys = list(dict.fromkeys(name for table in tables for name in table.keys))
    flags = list(dict.fromkeys(name for table in tables for name in table.flags))
    first = scenario_header([*keys, *measures])
    if long:
        yield [first, "variable", "unit", *keys, "value", *flags]
        for table in tables:
            before, after = ([table.cells(name) for name in names] for names in (keys, flags))
            for name in filter(table.columns.__contains__, measures):
                for row in zip(*before, table.cells(name), *after):
                    yield [table.caption, name, table.meanings[name][0], *row]
        return
    several, names = len(tables) > 1, [*keys, *measures, *flags]
    yield [*[first] * several, *names]
    for table in tables:
        for row in zip(*map(table.cells, names)):
            yield [*[table.caption] * several, *row]
