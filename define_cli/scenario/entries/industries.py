"""A scenario's [industries] table: its model with the user's own industries."""

from collections.abc import Sequence

from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.model import Model
from define_cli.errors import listed
from define_cli.scenario import catalog
from define_cli.scenario.sources import Part


def with_industries(
    parts: Sequence[Part], layers: tuple[Layer, ...], model: Model, diagnostics: list[Diagnostic]
) -> tuple[Model, dict[str, str], dict[str, float], dict[str, float]]:
    """The model with the scenario's own industries, their labels, what their files give, and what that rests on."""
    part = next((part for part in reversed(parts) if "industries" in part.fields), None)
    if part is None:
        return model, {}, {}, {}
    from define_cli.engine.model.reading.entries import MissingValueError
    from define_cli.scenario.tables.industries.reader import read_industries, remark_on_gaps, value_stems

    tables = [other.fields.table("calibration") for other in parts]
    calibration = {name: table.number(name) for table in tables for name in table.data}
    found = read_industries(part, model, calibration, diagnostics)
    fields = part.fields.table("industries")
    try:
        own = catalog.model_of(layers, found.labels, calibration | found.values)
    except MissingValueError as error:
        raise fields.error(
            f'there is no value for {error}. The file named by "values" needs a row for each industry, '
            f"and can have the columns {listed(value_stems(model), 30)}."
        ) from None
    if fields.data:
        remark_on_gaps(model, own, found.values | calibration, fields.where, diagnostics)
    return own, found.labels, found.values, found.derived_at
