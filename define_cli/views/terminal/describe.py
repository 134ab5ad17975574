"""What `list` and `describe` show."""

import math
from collections.abc import Mapping
from typing import Any

from define_cli.errors import argument, listed
from define_cli.views.terminal.page import Page


def show_shipped(page: Page, shipped: Mapping[str, Any]) -> None:
    for model in shipped["models"]:
        page.heading(f"Model {model['name']}: {model['title']}, {model['base_year']}-{model['end']}")
        page.line(model["description"])
        own = [scenario for scenario in shipped["scenarios"] if scenario["model"] == model["name"]]
        page.table(["Scenario", ""], [[s["name"], s["description"] or s["title"]] for s in own], words=2)


def show_entry(page: Page, entry: Mapping[str, Any]) -> None:
    if "matches" in entry:
        rows = [
            [match["name"] + " *" * match["free"], f"{match['description']} ({match['unit']})", f"{match['value']:.6g}"]
            for match in entry["matches"]
        ]
        page.table(["Name", "Meaning", str(entry["base_year"])], rows, words=2)
        if any(match["free"] for match in entry["matches"]):
            page.line()
            page.line(f"* A free input, which [calibration] and {argument('inputs')} can change.")
        return
    name, (low, high) = entry["name"], entry["range"]
    origin = "derived" if not entry["free"] else "a free input" + (f": {entry['basis']}" if entry["basis"] else "")
    bounds = [f"at least {low:g}"] * (low > -math.inf) + [f"at most {high:g}"] * (high < math.inf)
    kind = "exogenous variable" if entry["kind"] == "exogenous" else entry["kind"]
    facts = {
        "Kind": f"{kind} of model {entry['model']}" + ", an accounting identity" * entry["identity"],
        "Unit": entry["unit"],
        f"Value in {entry['base_year']}": f"{entry['value']:.10g} ({origin})",
        f"Eq. {entry['number']}" if entry["number"] else "Equation": entry["equation"]
        and f"{name} = {entry['equation']}",
        "Needs": "; ".join(entry["needs"]),
        "Calibration": entry["rule"] and f"{name} = {entry['rule']}",
        "Meaningful": " and ".join(bounds),
        "Shocks": "; then ".join(entry["shocks"]),
        "Read by": listed(entry["read_by"], 60) or "no yearly equation",
        "Calibrates": listed(entry["read_by_calibration"], 60),
        "In matrices": listed(entry["matrices"]),
    }
    page.heading(f"{name}: {entry['description']}")
    page.table(["", ""], [[key, text] for key, text in facts.items() if text], words=2)
