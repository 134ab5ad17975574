"""The base of every result of many runs, and of those among them that are stored as Parquet."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypedDict

from numpy.typing import NDArray

from define_cli.diagnostics import Code, Diagnostic, distinct
from define_cli.engine.language.operations import Array
from define_cli.engine.model.fields import Fields
from define_cli.result.assessed import UNBALANCED, Assessed
from define_cli.result.replacing import save_result
from define_cli.scenario.assumptions import credit_lines, sources
from define_cli.scenario.overrides import with_suffix
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name

if TYPE_CHECKING:
    import pandas as pd

    from define_cli.result.formats.parquet import Stored

STORED_WARNING = Code("stored-warning", "warning", "A warning in a file from a version that had no codes.")
STORED_NOTE = Code("stored-note", "note", "A note in such a file.")
_NOT_IN_JSON = ("kind", "scenario", "base_scenario", "means")
SAMPLING_ERROR = "± is one standard error, from sampling alone. It does not say how right the model or its ranges are."
FLAGS = {
    "broke down in": ("year", "The year in which the run broke down, or 0"),
    "out of range": ("switch", "1 if a value left its meaningful range"),
    "inconsistent": ("switch", "1 if a redundant equation or an identity failed"),
}


class Measure(NamedTuple):
    """Values in the model's own unit, with what a chart needs to name them."""

    title: str
    unit: str
    values: Array


class StudyFields(TypedDict):
    """The fields that every study has, for its constructor."""

    label: str
    overrides: tuple[str, ...]
    diagnostics: Sequence[Diagnostic]
    caveats: Sequence[str]
    sources: Sequence[str]


def study_fields(scenario: Scenario, diagnostics: Iterable[Diagnostic], *others: Scenario) -> StudyFields:
    """Return the common fields for a study of `scenario`, with the caveats and sources of `others` that it also ran."""
    caveats = [*dict.fromkeys(caveat for one in (scenario, *others) for caveat in one.caveats)]
    credited = [*dict.fromkeys(source for one in (scenario, *others) for source in sources(one))]
    return StudyFields(
        label=scenario.label,
        overrides=scenario.overrides,
        diagnostics=distinct(diagnostics),
        caveats=caveats,
        sources=credited,
    )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study(Assessed):
    """The result of an analysis. A subclass adds its own fields, and provides `_figures` and `_tables`.

    `kind` names the module of `views/plots/` that draws it, and that of `result/studies/` that reads its file.
    """

    kind: ClassVar[str] = ""
    label: str
    overrides: tuple[str, ...]
    diagnostics: Sequence[Diagnostic]
    caveats: Sequence[str]
    sources: Sequence[str]

    @property
    def caption(self) -> str:
        """The label with any overrides, for headings."""
        return with_suffix(self.label, self.overrides)

    @property
    def small_print(self) -> list[str]:
        return [*self.caveats, *credit_lines(self.sources)]

    def _figures(self) -> dict[str, Any]:
        """The JSON keys that are specific to this analysis."""
        raise NotImplementedError

    def study_fields(self) -> StudyFields:
        return StudyFields(
            label=self.label,
            overrides=self.overrides,
            diagnostics=self.diagnostics,
            caveats=self.caveats,
            sources=self.sources,
        )

    def _shared_keys(self) -> dict[str, Any]:
        said = {"warnings": self.warnings, "brief_warnings": self.brief_warnings, "notes": self.notes}
        return {"overrides": list(self.overrides), "sources": list(self.sources), **said, **self.diagnostic_keys()}

    def to_dict(self) -> dict[str, Any]:
        """What the command prints as JSON."""
        return {"scenario": self.label, **self._figures(), **self._shared_keys()}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StoredStudy(Study):
    """A study that is saved as a Parquet table. `about` holds the file's metadata, other than the common fields."""

    about: Mapping[str, Any]

    @property
    def keys(self) -> list[str]:
        """The columns that identify a row."""
        raise NotImplementedError

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        """The values, and the unit and description, of each column."""
        raise NotImplementedError

    def _recorded(self) -> dict[str, Any]:
        return {key: value for key, value in self.about.items() if key not in _NOT_IN_JSON}

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """A row for each point."""
        import pandas as pd

        return pd.DataFrame(self._columns()[0])

    def rows(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The names of the columns, and a row for each point."""
        columns = self._columns()[0]
        return list(columns), list(zip(*(values.tolist() for values in columns.values())))

    def save(self, path: Name) -> None:
        """Write the study as a Parquet file, which `read` opens again."""
        from define_cli.result.formats.parquet import as_table, table_bytes

        whole = [{**one._asdict(), "values": {}} for one in self.diagnostics]
        about = {"kind": self.kind, **self.about, **self._shared_keys(), "diagnostics": whole}
        save_result(path, self.about["scenario"], table_bytes(as_table(*self._columns(), about)))


def stored_fields(about: Fields, label: str) -> StudyFields:
    """Read the common fields from a study's file. Older files hold sentences, which become diagnostics here."""
    data = about.data
    if "diagnostics" in data:
        found = [Diagnostic(**entry) for entry in data["diagnostics"]]
    else:
        shown = about.texts("brief_warnings" if "brief_warnings" in data else "warnings")
        found = [STORED_WARNING(text, details=()) for text in shown]
        found += [STORED_NOTE(text) for text in about.texts("notes")]
        found += [UNBALANCED("the accounts do not balance.", details=())] * (not data.get("consistent", True))
        found[:1] = [first._replace(details=tuple(about.texts("warnings"))) for first in found[:1]]
    caveats = about.texts("caveats") or [*filter(None, [about.text("caveat", "")])]
    return StudyFields(
        label=label,
        overrides=tuple(about.texts("overrides")),
        diagnostics=found,
        caveats=caveats,
        sources=about.texts("sources"),
    )


def about_scenario(scenario: Scenario) -> dict[str, Any]:
    """What a stored study records of the scenario that it comes from."""
    return {
        "model": scenario.model.name,
        "scenario": scenario.to_toml(),
        "caveat": scenario.model.caveat,
    }


def stored_measure(stored: "Stored", name: str, values: Array) -> Measure:
    unit, title = stored.meanings[name]
    return Measure(title, unit, values)


def troubles_in_words(counts: Mapping[str, Any]) -> str:
    """Say how many of a study's runs failed, and how, from its `troubles`. An older file lacks some of the counts."""
    outside = f"{counts['out_of_range']:,} left a meaningful range"
    if soft := counts.get("only_soft_ranges"):
        outside += f" ({counts['lost_meaning']:,} lost their meaning, {soft:,} left only ranges that do not end it)"
    elif counts.get("lost_meaning"):
        outside += " and lost their meaning"
    failed = f", {counts['inconsistent']:,} failed the redundant equation" if counts.get("has_identities", True) else ""
    unbalanced = " The accounts of a single run FAIL." * bool(counts.get("unbalanced"))
    return f"{counts['broke_down']:,} broke down, {outside}{failed}.{unbalanced}"
