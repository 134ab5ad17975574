"""A commented scenario to start from. Its examples use the model's own names, so each runs once uncommented."""

from define_cli.engine.language.expr import refs
from define_cli.scenario import catalog
from define_cli.scenario.resolve import of_model, resolve
from define_cli.scenario.scenario import toml_lines
from define_cli.scenario.sources import all_shipped, as_part


def template(model_name: str | None, written_as: str | None = None) -> str:
    """`written_as` is the way to the model's folder from where the scenario will be."""
    scenario = of_model(model_name)
    model, first = scenario.model, scenario.years[1]
    option = "" if model.name == catalog.DEFAULT_MODEL else f" -m {' '.join(str(model_name).split())}"
    lines = [
        f"# Run this with `define run FILE`. Find names with `define describe{option} WORD`.",
        "# As it stands it changes nothing. Remove the # before the lines that you need.",
        "",
        'name = "My scenario"',
        'description = "What the policy is, in a line."',
        toml_lines({"model": written_as or model_name or model.name}).strip(),
        f"# end = {min(first + 28, model.end)}",
    ]
    read = {ref.name for q in model.quantities.values() if q.equation for ref in refs(q.equation.expr) if ref.lag >= 0}
    free = [q for q in model.quantities.values() if q.value and q.kind != "variable" and q.name in read]
    target, example = (free[0].name, {"from": first, "scale": 1.1}) if free else (next(iter(model.indicators)), {})
    parts = [part for part in map(as_part, all_shipped()) if part.fields.text("model", "") == model.name]
    for part in () if scenario.own_layers else parts:
        if part.fields.tables("shock") and "extends" not in part.fields:
            entry = resolve(part).shocks[0].entry()
            target, example = entry["target"], {k: v for k, v in entry.items() if k not in ("id", "target")}
            lines += [
                "",
                "# Build on shipped scenarios (`define list`) or on your own files.",
                f'# extends = ["{part.label}"]',
            ]
            break
    if free:
        lines += [
            "",
            "# Free inputs. The base year and all derived parameters are derived again from them.",
            "# [calibration]",
            f"# {toml_lines({free[0].name: free[0].value}).strip()}",
        ]
    q = model.quantities[target]
    shock = toml_lines({"target": target, **(example or {"from": first, "scale": 1.1})})
    lines += [
        "",
        "# A change from a year on, to a parameter or a variable. Repeat the table for each.",
        f"# Here, {' '.join(q.description.split())} ({' '.join(q.unit.split())}):",
        "# [[shock]]",
        *(f"# {line}" for line in shock.splitlines()),
        "",
        '# A shock may also have "to", its last year, and an "id" for `define sweep` and `define solve`.',
        "# It has exactly one of these. Rates and shares are fractions, so 40% is 0.4.",
        "#   value = 0.4                         that number",
        "#   scale = 1.1                         a multiple of its value without this shock",
        "#   add = 0.02                          that much more",
        f"#   path = {{ {first} = 25, {first + 28} = 200 }}    linear between the years, then flat",
        '#   file = "path.csv"                   the same, from a table with a year column',
        '#   expression = "2 * NAME[-1]"         a formula over the model\'s names',
    ]
    return "\n".join(lines) + "\n"
