"""What the page needs to build its levers and its lists of names."""

from typing import Any

from define_cli.engine.language.expr import Op
from define_cli.engine.language.formula import Parser
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Model
from define_cli.errors import InputError
from define_cli.scenario.in_words import in_words
from define_cli.scenario.levers import find_lever, resting_position
from define_cli.views.numbers import factor, shown_unit
from define_cli.views.web.lab.bands import warming_name
from define_cli.views.web.lab.experiments import Origin, Workbench, adds_to_scenario
from define_cli.views.web.lab.questions import read_question
from define_cli.views.web.settings import plain_changes

_MOST_MATCHES = 12
_LONGEST_SEARCH = 100
_SHORT_UNITS = {"times": "×", "% points": "points", "switch": "× full effect", "strength": "× strength"}
_SHORT_UNITS |= dict.fromkeys(("-", "ratio", "coefficient"), "")


def controls(bench: Workbench, fields: Fields) -> dict[str, Any]:
    """The model's levers, those of other inputs that the experiment sets, and what the scenario under them does."""
    experiment = read_question(fields).experiment
    origin = bench.origin(experiment.origin, experiment.history)
    scenario, model = origin.scenario, origin.scenario.model
    names = dict.fromkeys([*model.levers, *dict(experiment.positions)])
    return {
        "model": model.title or model.name,
        "credit": model.credit,
        "caveat": model.caveat,
        "description": scenario.description,
        "changes": plain_changes(scenario, in_words(scenario)),
        "levers": [_slider(name, origin) for name in names],
        "start": {"low": model.base_year + 1, "high": scenario.end, "rest": origin.start},
        "history": "built in" if origin.has_own_history else "optional" if origin.can_add_history else None,
        "bands": origin.uncertain is not None,
        "warming": warming_name(model) is not None,
        "headlines": list(model.headlines),
    }


def search(bench: Workbench, fields: Fields) -> list[dict[str, Any]]:
    """The names that match a text: with `inputs` the free ones, as sliders, and otherwise the variables."""
    experiment, text = read_question(fields).experiment, fields.text("text")[:_LONGEST_SEARCH]
    origin = bench.origin(experiment.origin, experiment.history)
    model = origin.scenario.model
    found = model.search(text) if text.strip() else [model.quantities[name] for name in model.indicators]
    if fields.flag("inputs"):
        on_show = {lever.input: lever.name for lever in model.levers.values()}
        names = [on_show.get(q.name, q.name) for q in found if q.value is not None]
        return [_slider(name, origin) for name in names[:_MOST_MATCHES]]
    variables = [{"name": q.name, "label": model.label(q.name)} for q in found if q.kind != "parameter"]
    return [*_as_formula(text, model), *variables[: 2 * _MOST_MATCHES]]


def _as_formula(text: str, model: Model) -> list[dict[str, str]]:
    """The text itself as a match, if it is a formula of the model's names."""
    try:
        formula = Parser(model.sets).parse(text, "the search")
        model.check_names(formula, "the search")
    except InputError:
        return []
    return [{"name": " ".join(text.split()), "label": "This formula"}] if isinstance(formula.expr, Op) else []


def _slider(name: str, origin: Origin) -> dict[str, Any]:
    """Positions are in the model's own unit. Times `scale`, they are in `unit`."""
    scenario = origin.scenario
    lever = find_lever(scenario, name)
    return {
        **{key: getattr(lever, key) for key in ("name", "label", "description", "group", "low", "high", "step")},
        "rest": resting_position(lever, scenario),
        "unit": _SHORT_UNITS.get(unit := shown_unit(lever.unit), unit),
        "scale": factor(lever.unit),
        "own": lever.name in scenario.model.levers,
        "assumption": bool(lever.input),
        "under": " ".join(origin.under(lever)),
        "adds": adds_to_scenario(lever),
    }
