"""What the page needs to build its levers and its lists of names."""

from collections.abc import Sequence
from typing import Any

from define_cli.engine.language.expr import Op
from define_cli.engine.language.formula import Parser
from define_cli.engine.model.fields import Fields
from define_cli.engine.model.model import Lever, Model
from define_cli.engine.model.reading.levers import round_step
from define_cli.errors import InputError
from define_cli.numbers import factor, followed_by, shown_unit
from define_cli.scenario.assumptions import assumptions
from define_cli.scenario.in_words import in_words
from define_cli.scenario.levers import find_lever, resting_position
from define_cli.views.web.lab.bands import warming_name
from define_cli.views.web.lab.experiments import Experiment, Workbench
from define_cli.views.web.lab.origins import Origin, adds_to_scenario
from define_cli.views.web.lab.questions import read_question
from define_cli.views.web.lab.screen import first_charts
from define_cli.views.web.settings import plain_changes, with_source

_MOST_MATCHES = 12
_LONGEST_SEARCH = 400
_OPERATORS = set("+-*/^()[]<>")
_SHARES_OF_RANGE = (1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 1e-3, 1e-4, 1e-5, 1e-6)
_SHORT_UNITS = {"times": "×", "factor": "×", "% points": "points", "switch": "× full effect", "strength": "× strength"}
_SHORT_UNITS |= dict.fromkeys(("-", "ratio", "coefficient"), "")


def controls(bench: Workbench, fields: Fields) -> dict[str, Any]:
    """The model's levers, those of other inputs that the experiment sets, and what the scenario under them does."""
    experiment = read_question(fields).experiment
    origin = bench.origin(experiment)
    scenario, model = origin.scenario, origin.scenario.model
    added = [find_lever(scenario, name) for name, _ in experiment.positions if name not in model.levers]
    levers = [*model.levers.values(), *(_workable(lever, bench, experiment) for lever in added)]
    return {
        "model": model.title or model.name,
        "family": bench.family(experiment.origin),
        "formula": _example_formula(model),
        "credit": model.credit,
        "caveat": model.caveat,
        "caveats": scenario.own_caveats,
        "sources": [*map(with_source, assumptions(scenario)), *[f"Model: {model.credit}."] * bool(model.credit)],
        "description": scenario.description,
        "changes": plain_changes(scenario, in_words(scenario)),
        "levers": [_slider(lever, origin) for lever in levers],
        "start": {
            "low": min(model.shown(scenario.years[1:])[0], origin.start),
            "high": scenario.end,
            "rest": origin.start,
        },
        "history": "built in" if origin.has_own_history else "optional" if origin.can_add_history else None,
        "climate": _lost_on_switching(levers, bench, experiment) if origin.can_add_climate else None,
        "bands": origin.is_uncertain,
        "warming": warming_name(model) is not None,
        "headlines": first_charts(scenario),
    }


def _lost_on_switching(levers: Sequence[Lever], bench: Workbench, experiment: Experiment) -> list[str]:
    """Return the names of those levers that the model with the other climate lacks."""
    other = bench.origin(experiment._replace(climate=not experiment.climate)).scenario.model
    free = {name for name, quantity in other.quantities.items() if quantity.value is not None}
    return [lever.name for lever in levers if lever.name not in other.levers and lever.name not in free]


def search(bench: Workbench, fields: Fields) -> list[dict[str, Any]]:
    """Return the names that match a text: with `inputs` the free ones, and otherwise the variables and a formula."""
    experiment, text = read_question(fields).experiment, fields.text("text")[:_LONGEST_SEARCH]
    scenario = bench.origin(experiment).scenario
    model = scenario.model
    found = model.search(text) if text.strip() else [model.quantities[name] for name in model.indicators]
    if fields.flag("inputs"):
        on_show = {lever.input: lever.name for lever in model.levers.values()}
        names = [on_show.get(q.name, q.name) for q in found if q.value is not None][:_MOST_MATCHES]
        levers = (find_lever(scenario, name) for name in names)
        return [{"name": one.name, "label": one.label, "rest": resting_position(one, scenario)} for one in levers]
    variables = [{"name": q.name, "label": model.label(q.name)} for q in found if q.kind != "parameter"]
    try:
        formulas = _as_formula(text, model)
    except InputError:
        if not variables and _OPERATORS & set(text):
            raise
        formulas = []
    return [*formulas, *variables[: 2 * _MOST_MATCHES]]


def _as_formula(text: str, model: Model) -> list[dict[str, str]]:
    """Return the text itself as a match if it is a formula, or raise what is wrong with it."""
    formula = Parser(model.sets).parse(text, "this formula")
    model.check_names(formula, "this formula")
    return [{"name": " ".join(text.split()), "label": "This formula"}] if isinstance(formula.expr, Op) else []


def _example_formula(model: Model) -> str:
    """Return a formula of the model's own names: the ratio of two headlines, over output if that is one."""
    names = sorted(model.headlines, key=lambda name: name == "Y")
    return f"{names[min(1, len(names) - 2)]} / {names[-1]}" if len(names) > 1 else f"2 * {names[0]}"


def _workable(lever: Lever, bench: Workbench, experiment: Experiment) -> Lever:
    """Narrow the range made up for a free input, until the runs at both ends last as long as the run at rest.

    An input of 0 gives no hint of its scale, and most of a range from -1 to 1 may describe no economy.
    """
    at_rest = experiment._replace(start=None, positions=())
    rest, lasts = resting_position(lever, bench.origin(experiment).scenario), bench.run(at_rest).meaningful_until

    def end_towards(edge: float) -> float:
        for share in _SHARES_OF_RANGE:
            end = edge if share == 1 else float(f"{rest + share * (edge - rest):.4g}")
            if bench.run(at_rest._replace(positions=((lever.name, end),))).meaningful_until >= lasts:
                return end
        return rest

    ends = [end_towards(lever.low), end_towards(lever.high), dict(experiment.positions)[lever.name]]
    low, high = max(min(ends), lever.low), min(max(ends), lever.high)
    return lever._replace(low=low, high=high, step=round_step(low, high)) if low < high else lever


def _slider(lever: Lever, origin: Origin) -> dict[str, Any]:
    """A lever's slider. Positions are in the model's own unit; multiplied by `scale`, they are in `unit`."""
    scenario = origin.scenario
    return {
        **{key: getattr(lever, key) for key in ("name", "label", "description", "group", "low", "high", "step")},
        "rest": resting_position(lever, scenario),
        "unit": _SHORT_UNITS.get(unit := shown_unit(lever.unit), followed_by("", unit)),
        "scale": factor(lever.unit),
        "own": lever.name in scenario.model.levers,
        "assumption": bool(lever.input),
        "under": " ".join(origin.under(lever)),
        "adds": adds_to_scenario(lever),
    }
