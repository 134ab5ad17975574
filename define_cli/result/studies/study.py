"""What the results of many runs, ensembles, sweeps and fronts, have in common."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from define_cli import files
from define_cli.engine.language.operations import Array
from define_cli.result.notebook import Displayed, Preview
from define_cli.result.replacing import as_file, noticing_replacement
from define_cli.scenario.overrides import with_suffix
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import Name

if TYPE_CHECKING:
    import pandas as pd

    from define_cli.result.formats.parquet import Stored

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


class Study:
    """`about` goes into the file's metadata. It has the scenario, and `warnings`."""

    label: str
    about: Mapping[str, Any]

    def _columns(self) -> tuple[dict[str, NDArray[Any]], dict[str, tuple[str, str]]]:
        raise NotImplementedError

    @property
    def warnings(self) -> list[str]:
        return list(self.about.get("warnings", ()))

    @property
    def consistent(self) -> bool:
        """False if an identity fails in every run, or a matrix both in the scenario's single run and in the first."""
        return bool(self.about["consistent"])

    def save(self, path: Name) -> None:
        """Writes Parquet."""
        from define_cli.result.formats.parquet import as_table, table_bytes

        file = as_file(path)
        with noticing_replacement(file, self.about["scenario"]):
            files.write_bytes(file, table_bytes(as_table(*self._columns(), self.about)))


class SettingsTable(Study, Displayed):
    """A study that has a row for each setting of what was varied."""

    @property
    def caption(self) -> str:
        """The label with any overrides, for headings."""
        return with_suffix(self.label, tuple(self.about.get("overrides", ())))

    @property
    def caveat(self) -> str:
        """What the model says must be read with its numbers; empty for most."""
        return str(self.about.get("caveat", ""))

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """A row for each point."""
        import pandas as pd

        return pd.DataFrame(self._columns()[0])

    def rows(self) -> tuple[list[str], list[tuple[Any, ...]]]:
        """The names of the columns, and a row for each point."""
        columns = self._columns()[0]
        return list(columns), list(zip(*(values.tolist() for values in columns.values())))

    def _preview(self) -> Preview:
        return Preview(*self.rows(), [self.caveat] if self.caveat else [], self.warnings)


def about_scenario(scenario: Scenario) -> dict[str, Any]:
    """What a table of settings records of the scenario that it comes from."""
    return {
        "model": scenario.model.name,
        "scenario": scenario.to_toml(),
        "overrides": list(scenario.overrides),
        "caveat": scenario.model.caveat,
    }


def past_meaning_in(formulas: str, late: int, runs: int) -> str:
    """The warning for outcomes that some runs reach only after they have lost their meaning."""
    return (
        f"in {late:,} of {runs:,} runs, the last meaningful year comes too early for {formulas}. "
        "Read earlier years, or narrow the ranges."
    )


def stored_measure(stored: "Stored", name: str, values: Array) -> Measure:
    unit, title = stored.meanings[name]
    return Measure(title, unit, values)
