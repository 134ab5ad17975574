"""A scenario's [industries] table: its model with the user's own industries."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from define_cli.diagnostics import Diagnostic
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.model import Model, Quantities
from define_cli.errors import listed
from define_cli.scenario import catalog
from define_cli.scenario.sources import Part

_SLIGHT = 0.1  # published negative coefficients and shares are far smaller


def with_industries(
    parts: Sequence[Part], layers: tuple[Layer, ...], model: Model, diagnostics: list[Diagnostic]
) -> tuple[Model, dict[str, str], dict[str, float], dict[str, float]]:
    """Return the model with the scenario's own industries, then their `labels`, `values` and `derived_at`."""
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
    return _allowing_negative_flows(own, found.values | calibration), found.labels, found.values, found.derived_at


def _allowing_negative_flows(model: Model, values: Mapping[str, float]) -> Model:
    """Make the ranges of slightly negative coefficients and shares soft, so that they do not end a run's meaning.

    Published tables have a few, as the BEA's have for scrap. The model's conditions still refuse an economy that has
    no positive outputs or prices.
    """
    assert model.industries
    stems = (f"{model.industries[1]}_", "B_c_", "B_g_")
    # Beside a negative share, another may pass 1.
    past = {name: max(-value, value - 1) for name, value in values.items() if not 0 <= value <= 1}
    small = {name for name, excess in past.items() if excess <= _SLIGHT and name.startswith(stems)}
    if not small:
        return model
    family_of = dict(model.quantities.family_of)
    for family in (family for family in model.quantities.families if small.intersection(family.names)):
        others = family._replace(names=[name for name in family.names if name not in small])
        soft = family._replace(
            names=[name for name in family.names if name in small], keys=family.keys | {"soft_range": True}
        )
        family_of |= {name: soft if name in small else others for name in family.names}
    return replace(model, quantities=Quantities(family_of, model.labels, model.past))
