"""What the program ships, and what each name in a model means."""

from typing import Any

from define_cli.engine.language.expr import refs
from define_cli.engine.model.model import Model, Quantity
from define_cli.engine.run.single import derive
from define_cli.errors import InputError
from define_cli.scenario import catalog
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import all_shipped, as_part, lineage


def shipped() -> dict[str, list[dict[str, Any]]]:
    """The models and the scenarios."""
    models = []
    for name in catalog.model_names():
        model = catalog.shipped_model(name)
        keys = ("name", "title", "description", "credit", "base_year", "end")
        models.append({key: getattr(model, key) for key in keys})
    scenarios = []
    for part in map(as_part, all_shipped()):
        named = [other.fields.text("model") for other in lineage(part) if "model" in other.fields]
        scenarios.append(
            {
                "name": part.label,
                "model": named[-1] if named else catalog.DEFAULT_MODEL,
                "title": part.fields.text("name", ""),
                "description": part.fields.text("description", ""),
            }
        )
    return {"models": models, "scenarios": scenarios}


def look_up(scenario: Scenario, text: str | None = None, search: bool = False) -> dict[str, Any]:
    """One name in full if `text` is one, and otherwise under `matches` the names whose entry has all its words."""
    model = scenario.model
    values = derive(scenario.program, scenario.calibration)
    if text and text in model.quantities and not search:
        return {"model": model.name, **_brief(model.quantities[text], values), **_detail(scenario, text)}
    words = (text or "").casefold().split()
    found = [q for q in model.quantities.values() if all(word in _searched(model, q) for word in words)]
    if not found:
        try:
            model.quantity(text or "", "describe")
        except InputError as error:
            advice = str(error).replace("Search the names with `define describe WORD`.", "Try another word.")
            raise InputError(advice.replace("is not a name", "is in no name or description")) from None
    found.sort(key=lambda q: (q.name.casefold() not in words, not any(word in q.name.casefold() for word in words)))
    return {"model": model.name, "base_year": model.base_year, "matches": [_brief(q, values) for q in found]}


def _searched(model: Model, q: Quantity) -> str:
    return f"{q.name} {q.description} {model.indicators.get(q.name, '')}".casefold()


def _brief(q: Quantity, values: dict[str, float]) -> dict[str, Any]:
    return {
        "name": q.name,
        "kind": q.kind,
        "free": q.value is not None,
        "unit": q.unit,
        "description": q.description,
        "value": values[q.name],
    }


def _detail(scenario: Scenario, name: str) -> dict[str, Any]:
    model, q = scenario.model, scenario.model.quantities[name]
    in_matrices = [
        matrix.name
        for matrix in model.matrices
        if any(ref.name == name for formula in matrix.cells.values() for ref in refs(formula.expr))
    ]
    return {
        "base_year": model.base_year,
        "basis": q.basis or None,
        "equation": q.equation.text if q.equation else None,
        "number": q.number or None,
        "needs": [need.text for need in q.needs],
        "identity": q.identity,
        "rule": q.rule.text if q.rule else None,
        "range": [q.at_least, q.at_most],
        "shocks": [str(shock) for shock in scenario.shocks_on(name)],
        "read_by": [reader.name for reader in model.readers(name)],
        "read_by_calibration": [reader.name for reader in model.rule_readers(name)],
        "matrices": in_matrices,
    }
