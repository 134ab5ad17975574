"""A commented scenario to start from. Its examples use the model's own names, so each runs once uncommented."""

from datetime import date
from typing import Any

from define_cli.engine.model.model import Model, Quantity
from define_cli.scenario import catalog
from define_cli.scenario.resolve import of_model, resolve
from define_cli.scenario.scenario import toml_lines
from define_cli.scenario.sources import Part, all_shipped, as_part

_MOST_MEMBERS = 20


def template(model_name: str | None, written_as: str | None = None) -> str:
    """The text of a new scenario. `written_as` is the path to the model's folder from the scenario's folder."""
    scenario = of_model(model_name)
    model = scenario.model
    first = first_policy_year(model)
    option = "" if model.name == catalog.DEFAULT_MODEL else f" -m {' '.join(str(model_name).split())}"
    shipped = [] if scenario.own_layers else _shipped_for(model)
    policy = next((part for part in shipped if part.fields.tables("shock")), None)
    history = next((part for part in shipped if part.fields.tables("steer")), None)
    lines = [
        f"# Run this with `define run FILE`. Find names with `define describe{option} WORD`.",
        "# As it stands it changes nothing. Remove the # before the lines that you need.",
        "",
        'name = "My scenario"',
        'description = "What the policy is, in a line."',
        toml_lines({"model": written_as or model_name or model.name}).strip(),
        f"# end = {min(first + 23, model.end)}",
    ]
    if extended := history or policy:
        lines += [
            "",
            "# Build on shipped scenarios (`define list`) or on your own files.",
            *([f"# This one follows what was observed since {model.base_year}."] if history else []),
            f'# extends = ["{extended.label}"]',
            "# No shock begins before this year, here or in what is extended.",
            f"# start = {first}",
        ]
    free = _free_input(model)
    if free:
        lines += [
            "",
            "# Free inputs. The base year and all derived parameters are derived again from them.",
            "# [calibration]",
            f"# {toml_lines({free.name: free.value}).strip()}",
        ]
    shock = _example_shock(model, first, policy, free)
    target = model.quantities[shock["target"]]
    lines += [
        "",
        "# A change from a year on, to a parameter or a variable. Repeat the table for each.",
        " ".join(f"# Here, {target.description or target.name} ({target.unit or 'no unit'}):".split()),
        "# [[shock]]",
        *(f"# {line}" for line in toml_lines(shock).splitlines()),
        "",
        '# A shock may also have "to", its last year, and an "id" by which other commands vary it.',
        "# It has exactly one of these. Rates and shares are fractions, so 40% is 0.4.",
        "#   value = 0.4                         that number",
        "#   scale = 1.1                         a multiple of its value without this shock",
        "#   add = 0.02                          that much more",
        f"#   path = {{ {first} = 25, {first + 23} = 200 }}    linear between the years, then flat",
        '#   file = "path.csv"                   the same, from a table with a year column',
        '#   expression = "2 * NAME[-1]"         a formula over the model\'s names',
    ]
    return "\n".join(lines) + "\n"


def first_policy_year(model: Model) -> int:
    """Next calendar year if the model covers it, and otherwise the model's first year after any warm-up."""
    next_year = date.today().year + 1
    first = max(model.base_year + 1, model.first_shown)
    return next_year if first <= next_year < model.end else first


def _shipped_for(model: Model) -> list[Part]:
    """The model's shipped scenarios that extend no other."""
    parts = map(as_part, all_shipped())
    return [part for part in parts if part.fields.text("model", "") == model.name and "extends" not in part.fields]


def _free_input(model: Model) -> Quantity | None:
    """An input that is not zero, and that the yearly equations read."""
    family_of = model.quantities.family_of
    inputs = [name for name, value in model.inputs.items() if value and family_of[name].kind != "variable"]
    # A single coefficient out of thousands is a poor example.
    inputs = [name for name in inputs if len(family_of[name].names) <= _MOST_MEMBERS] or inputs
    read = {ref.name for _, ref in model.quantities.formulas("equation").readings(inputs) if ref.lag >= 0}
    return next((model.quantities[name] for name in inputs if name in read), None)


def _example_shock(model: Model, first: int, policy: Part | None, free: Quantity | None) -> dict[str, Any]:
    """The first shock of a shipped policy, from no earlier than `first`, or else a tenth more of an input."""
    if policy is None:
        return {"target": free.name if free else next(iter(model.indicators)), "from": first, "scale": 1.1}
    shock = resolve(policy).shocks[0]
    return shock._replace(first=max(first, shock.first), last=None, id="").entry()
