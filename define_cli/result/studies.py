"""What the results of many runs, ensembles and sweeps, have in common."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from define_cli import files
from define_cli.engine.language.operations import Array
from define_cli.scenario.sources import Name

if TYPE_CHECKING:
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
        """False if the accounts fail in every run."""
        return bool(self.about["consistent"])

    def save(self, path: Name) -> None:
        """Writes Parquet."""
        from define_cli.result.formats.parquet import as_table, table_bytes

        files.write_bytes(Path(path), table_bytes(as_table(*self._columns(), self.about)))


def stored_measure(stored: "Stored", name: str, values: Array) -> Measure:
    unit, title = stored.meanings[name]
    return Measure(title, unit, values)
