"""The path that a shock or a steer takes from a file."""

from pathlib import Path

from define_cli import files
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError, listed
from define_cli.scenario.sources import Remarks, beside
from define_cli.scenario.tables.cells import Grid
from define_cli.scenario.tables.series import YearlyTable


def read_path(
    fields: Fields, folder: Path, model: Model, target: str, remarks: Remarks
) -> tuple[tuple[int, float], ...]:
    """The years that have a value, in order, with their values in the target's unit."""
    path = beside(folder, fields.text("file"))
    column = fields.text("column") if "column" in fields else None
    try:
        table = YearlyTable(Grid(files.read_text(path), str(path)))
        cells = table.points(table.choose(column))
    except InputError as error:
        raise fields.error(str(error)) from None
    factor = fields.number("factor") if "factor" in fields else 1.0
    points = tuple((year, value * factor) for year, value in cells.items() if value is not None)
    if not points:
        raise fields.error(f"{path} has years but no values. Fill them in.")
    if empty := [year for year, value in cells.items() if value is None and year < points[-1][0]]:
        remarks.warnings.append(
            f"{fields.where}: {path} has no value for {listed(empty)}, so the path leaves them out."
        )
    return points
