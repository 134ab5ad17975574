"""What the program ships, what each name in a model means, and what a scenario does."""

from typing import Any

from define_cli.engine.model.model import Model, Quantity
from define_cli.engine.model.search import hint
from define_cli.engine.model.shock import NUMERIC
from define_cli.engine.run.single import derive, simulate
from define_cli.errors import DefineError, InputError, nearest, quoted
from define_cli.result.loading import load_scenario
from define_cli.scenario import catalog
from define_cli.scenario.assumptions import sources
from define_cli.scenario.in_words import in_words
from define_cli.scenario.levers import resting_position
from define_cli.scenario.resolve import of_model
from define_cli.scenario.scenario import Scenario
from define_cli.scenario.sources import all_shipped, as_part, lineage


def shipped() -> dict[str, list[dict[str, Any]]]:
    """The shipped models and scenarios, as the JSON of `list`."""
    models = []
    for name in catalog.model_names():
        model = catalog.shipped_model(name)
        keys = ("name", "title", "description", "credit", "caveat", "base_year", "end")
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
    """Look `text` up in a scenario's model, and return the JSON of `describe`.

    A name is given in full, and other words give `matches`. A scenario's name or file adds `scenario`. A model's name,
    the word "levers" or no text at all adds `about` and `levers`.
    """
    text = text or ""
    model = scenario.model
    values = derive(scenario.program, scenario.calibration)
    entry: dict[str, Any] = {"model": model.name, "base_year": model.base_year}
    if text in model.quantities and not search:
        entry |= _brief(model.quantities[text], values) | _detail(scenario, text)
    else:
        entry["matches"] = [_brief(q, values) | _entry_of(q.name, model) for q in _matches(model, text)]
    _add_first_values(scenario, entry.get("matches", [entry]))
    found = bool(entry.get("name") or entry.get("matches"))
    if not search:
        if named := _named_scenario(text, model):
            return entry | {"scenario": _about_scenario(named)}
        if text.casefold() in ("", "levers"):
            return entry | _about_model(scenario)
        if text in catalog.model_names() and not found:
            return look_up(of_model(text), "levers")
    if not found:
        advice = hint(text, model.meanings_near(text)) or "Try another word."
        if "_" in text and (match := nearest(text, catalog.shipped_scenarios())):
            advice = f'{advice} There is a scenario "{match}".'
        raise InputError(f'describe: {quoted(text)} is in no name or description in model "{model.name}". {advice}')
    return entry


def _add_first_values(scenario: Scenario, entries: list[dict[str, Any]]) -> None:
    """Add `first_value` and `first_year` to each variable whose base-year value is only a placeholder zero.

    `first_year` is the year after the base year, or the first after a warm-up. `first_value` is None if the run fails.
    """
    model = scenario.model
    quantities = [model.quantities[entry["name"]] for entry in entries]
    unset = [entry for entry, q in zip(entries, quantities) if q.kind == "variable" and q.value is None and not q.rule]
    if not (model.start_at_zero and unset):
        return
    year = max(model.base_year + 1, model.first_shown)
    try:
        columns = simulate(scenario.program, scenario.calibration, year).columns
    except DefineError:
        columns = {}
    for entry in unset:
        entry["first_value"] = float(columns[entry["name"]][-1]) if columns else None
        entry["first_year"] = year


def _entry_of(name: str, model: Model) -> dict[str, str]:
    """For a member of an indexed entry, the entry's pattern and description; for any other name, nothing."""
    family = model.quantities.family_of[name]
    entry = family.entries.get("description")
    if entry is None or not entry.over.indices:
        return {}
    return {"entry": entry.pattern, "entry_description": family.keys["description"]}


def _matches(model: Model, text: str) -> list[Quantity]:
    """The quantities that match a search: those whose names or keywords match first, then in the model's order."""
    words, found = text.casefold().split(), {q.name for q in model.search(text)}
    for family in model.quantities.families:
        if any(entry.pattern == text for entry in family.entries.values()):
            found.update(family.names)

    def rank(q: Quantity) -> tuple[bool, bool, bool]:
        name, is_keyword = q.name.casefold(), " ".join(words) in map(str.casefold, q.keywords)
        return name not in words, not is_keyword, not any(word in name for word in words)

    return sorted((model.quantities[name] for name in model.quantities if name in found), key=rank)


def _named_scenario(text: str, model: Model) -> Scenario | None:
    """Load the shipped scenario or the file that `text` names. A shipped name may leave out its model's folder."""
    for name in f"{model.name}/{text}", text:
        if name in catalog.shipped_scenarios():
            return load_scenario(name)
    return load_scenario(text) if text.lower().endswith((".toml", ".parquet")) else None


def _about_scenario(scenario: Scenario) -> dict[str, Any]:
    return {
        "name": scenario.label,
        "title": scenario.display_name,
        "description": scenario.description,
        "model": scenario.model.name,
        "caveat": scenario.model.caveat,
        "caveats": list(scenario.caveats),
        "sources": sources(scenario),
        "years": [scenario.years[0], scenario.end],
        "settings": [setting._asdict() for setting in in_words(scenario)],
        "ids": {
            shock.id: shock.among.pattern if shock.among else shock.target
            for shock in scenario.shocks
            if shock.id and shock.kind in NUMERIC
        },
    }


def _about_model(scenario: Scenario) -> dict[str, Any]:
    model = scenario.model
    levers = [
        {key: getattr(lever, key) for key in ("name", "label", "description", "group", "unit", "low", "high", "step")}
        | {"rest": resting_position(lever, scenario), "input": lever.input or None, "targets": lever.patterns}
        for lever in model.levers.values()
    ]
    about = {key: getattr(model, key) for key in ("title", "description", "credit", "caveat", "end", "lever_start")}
    return {"about": about, "levers": levers}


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
    in_matrices = [matrix.name for matrix in model.matrices if name in matrix.cells.names_read()]
    return {
        "label": model.indicators.get(name),
        "footnote": q.footnote or None,
        "basis": q.basis or None,
        "equation": q.equation.text if q.equation else None,
        "number": q.number or None,
        "needs": [need.text for need in q.needs],
        "identity": q.identity,
        "rule": q.rule.text if q.rule else None,
        "range": [q.at_least, q.at_most],
        "soft_range": q.soft_range,
        "before": {str(year): value for year, value in q.before},
        "levers": [lever.name for lever in model.levers.values() if name in lever.targets],
        "shocks": [str(shock) for shock in scenario.shocks_on(name)],
        "read_by": [reader.name for reader in model.readers(name)],
        "read_by_calibration": [reader.name for reader in model.rule_readers(name)],
        "matrices": in_matrices,
    }
