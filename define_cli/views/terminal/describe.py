"""What `list` and `describe` show."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from define_cli.errors import argument, aside, glossed, listed
from define_cli.numbers import factor, shown_unit
from define_cli.scenario.assumptions import credit_lines
from define_cli.table import Table
from define_cli.views.terminal.page import Page

_MOST_MEMBERS = 12  # an indexed entry with more matching members than this gets one line
LEVER_COLUMNS = ("Lever", "Range", "Acts on")


def show_shipped(page: Page, shipped: Mapping[str, Any]) -> None:
    for model in shipped["models"]:
        page.heading(f"Model {model['name']}: {model['title']}, {model['base_year']}-{model['end']}")
        page.line(model["description"])
        own = [scenario for scenario in shipped["scenarios"] if scenario["model"] == model["name"]]
        page.table(Table(["Scenario", ""], [[s["name"], s["description"] or s["title"]] for s in own], words=2))


def show_entry(page: Page, entry: Mapping[str, Any]) -> None:
    """Show each part that `look_up` found. Short parts come last, where they stay on the screen."""
    if entry.get("matches"):
        _show_matches(page, entry)
    if "name" in entry:
        _show_name(page, entry)
    if "about" in entry:
        _show_model(page, entry)
    if "scenario" in entry:
        _show_scenario(page, entry["scenario"])


def lever_row(lever: Mapping[str, Any]) -> tuple[str, str, str]:
    """A lever's cells under `LEVER_COLUMNS`. The range includes the lever's resting value, unless that is zero."""
    low, high, rest = (f"{lever[key] * factor(lever['unit']):.6g}" for key in ("low", "high", "rest"))
    unit = "" if lever["unit"] in ("switch", "strength") else shown_unit(lever["unit"]).replace("% points", "points")
    ends = f"{low} to {high}{'' if unit.startswith('%') else ' '}{unit}".strip()
    return lever["label"], f"{ends}, at rest {rest}" if lever["rest"] else ends, listed(lever["targets"], 4)


def _show_model(page: Page, entry: Mapping[str, Any]) -> None:
    about = entry["about"]
    page.heading(f"Model {glossed(entry['model'], about['title'])}, {entry['base_year']}-{about['end']}")
    for text in filter(None, [about["description"], about["caveat"]]):
        page.line(text)
    page.line()
    if not entry["levers"]:
        page.line("The model has no levers. A file levers.toml in its folder can give it some.")
        return
    page.table(Table(LEVER_COLUMNS, [lever_row(lever) for lever in entry["levers"]], words=3))
    page.line()
    page.line("`define lab` has a slider for each. In a scenario, shock or calibrate the names that it acts on.")


def _show_scenario(page: Page, scenario: Mapping[str, Any]) -> None:
    first, last = scenario["years"]
    page.heading(f"Scenario {glossed(scenario['name'], scenario['title'])} (model {scenario['model']}, {first}-{last})")
    for text in filter(None, [scenario["description"], *scenario["caveats"], *credit_lines(scenario["sources"])]):
        page.line(text)
    page.line()
    for setting in scenario["settings"]:
        page.line(f"- {setting['text']}", hang=2)
        for text in setting["formulas"] or filter(None, [listed(setting["names"])]):
            page.line(text, "dim", indent=4, hang=2)
    if not scenario["settings"]:
        page.line("It changes nothing in its model.")
    if scenario["ids"]:
        page.line()
        ids = ", ".join(f"{name} ({target})" for name, target in scenario["ids"].items())
        page.line(f"{argument('inputs')} can resize these shocks by their ids: {ids}.")


def _show_matches(page: Page, entry: Mapping[str, Any]) -> None:
    counts = Counter(match.get("entry") for match in entry["matches"])
    many = {pattern: count for pattern, count in counts.items() if pattern and count > _MOST_MEMBERS}
    rows, said = [], set()
    for match in entry["matches"]:
        free, pattern = " *" * match["free"], match.get("entry")
        if pattern not in many:
            rows.append([match["name"] + free, match["description"] + aside(match["unit"]), _value(match)])
        elif pattern not in said:
            said.add(pattern)
            meaning = match["entry_description"].replace("{", "").replace("}", "") + aside(match["unit"])
            rows.append([pattern + free, f"{meaning}. {many[pattern]:,} names, such as {match['name']}", ""])
    page.table(Table(["Name", "Meaning", str(entry["base_year"])], rows, words=2))
    notes = []
    if any(match["free"] for match in entry["matches"]):
        notes.append(f"* A free input, which [calibration] and {argument('inputs')} can change.")
    if year := next((match["first_year"] for match in entry["matches"] if "first_year" in match), None):
        when = "when it is first computed" if year == entry["base_year"] + 1 else "after the warm-up"
        notes.append(f"+ The value in {year}, {when}. Runs start it from 0.")
    if many:
        notes.append("To list single members, add one of them to the words.")
    for line in ["", *notes] * bool(notes):
        page.line(line)


def _value(match: Mapping[str, Any]) -> str:
    if "first_value" not in match:
        return f"{match['value']:.6g}"
    return "n/a +" if match["first_value"] is None else f"{match['first_value']:.6g} +"


def _show_name(page: Page, entry: Mapping[str, Any]) -> None:
    name, (low, high) = entry["name"], entry["range"]
    origin = "derived" if not entry["free"] else "a free input" + (f": {entry['basis']}" if entry["basis"] else "")
    bounds = [f"at least {low:g}"] * (low > -math.inf) + [f"at most {high:g}"] * (high < math.inf)
    kind = "exogenous variable" if entry["kind"] == "exogenous" else entry["kind"]
    values = {f"Value in {entry['base_year']}": f"{entry['value']:.10g} ({origin})"}
    if "first_value" in entry:
        first = entry["first_value"]
        values = {
            f"In {entry['base_year']}": "not computed; runs start it from 0",
            f"Value in {entry['first_year']}": "" if first is None else f"{first:.10g}",
        }
    facts = {
        "Kind": f"{kind} of model {entry['model']}" + ", an accounting identity" * entry["identity"],
        "Unit": entry["unit"],
        **values,
        "Before": ", ".join(f"{value:.10g} in {year}" for year, value in entry["before"].items()),
        f"Eq. {entry['number']}" if entry["number"] else "Equation": entry["equation"]
        and f"{name} = {entry['equation']}",
        "Needs": "; ".join(entry["needs"]),
        "Calibration": entry["rule"] and f"{name} = {entry['rule']}",
        "Meaningful": " and ".join(bounds)
        + "; beyond that a run gets only a note" * (entry["soft_range"] and bool(bounds)),
        "Shocks": "; then ".join(entry["shocks"]),
        "Read by": listed(entry["read_by"], 60 if len(entry["read_by"]) <= 60 else 12) or "no yearly equation",
        "Calibrates": listed(entry["read_by_calibration"], 60),
        "In matrices": listed(entry["matrices"]),
    }
    page.heading(glossed(name, entry["description"]))
    if entry["footnote"]:
        page.line(entry["footnote"])
    page.table(Table(["", ""], [[key, text] for key, text in facts.items() if text], words=2))
