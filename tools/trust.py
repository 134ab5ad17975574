"""Computes the tables of docs/trust.md, and writes them into that page.

    python tools/trust.py

FaIR's own figures come from tests/models/fair_reference.csv, which `fair_reference.py` writes.
"""

import csv
import re
import tomllib
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import define_cli

ROOT = Path(__file__).resolve().parent.parent
PAGE = ROOT / "docs/trust.md"
MEMBERS, LEVELS = 8192, (0.05, 0.5, 0.95)
PATHWAYS = ("SSP2-4.5", "SSP1-2.6")  # at non_co2_cut = 0 and 1
# The remaining budgets for 2 °C from 2025 by their chance, in GtCO2: Indicators of Global Climate Change, 2025a.
ASSESSED_BUDGETS = {0.67: 856, 0.5: 1047, 0.33: 1313}
DAMAGES = {
    "Dietz and Stern (2015), DEFINE's own": "baseline",
    "Howard and Sterner (2017)": "damages_howard_sterner",
    "Weitzman (2012)": "damages_weitzman",
    "Nordhaus, DICE-2023": "damages_nordhaus",
}
Scenario = dict[str, Any]


def table(header: Sequence[str], rows: Iterable[Sequence[object]], words: int = 1) -> str:
    rule = "|" + "---|" * words + "--:|" * (len(header) - words)
    first, *others = (f"| {' | '.join(map(str, row))} |" for row in (header, *rows))
    return "\n".join([first, rule, *others])


def with_fair(scenario: str, non_co2_cut: int) -> Scenario:
    return {"extends": [scenario, "ar6_climate", "no_damages"], "calibration": {"non_co2_cut": non_co2_cut}}


def with_own_climate(scenario: str) -> Scenario:
    """The same emissions as `with_fair` gives, and the range of TCRE that `parameter_uncertainty` has."""
    observed, ranges = (
        tomllib.loads((ROOT / f"scenarios/{name}.toml").read_text(encoding="utf-8"))
        for name in ("ar6_climate", "parameter_uncertainty")
    )
    drawn = {"TCRE": ranges["uncertainty"]["TCRE"]}
    return {"extends": [scenario, "no_damages"], "calibration": observed["calibration"], "uncertainty": drawn}


def spread(scenario: Scenario, test: str, members: int = MEMBERS) -> tuple[list[float], float]:
    """The quantiles of warming in 2100, and the chance of a test."""
    found = define_cli.ensemble(scenario, members, variables=["TEMP"], quantiles=LEVELS, prob=test, jobs=1).to_dict()
    quantiles = [years[-1] for years in found["variables"]["TEMP"]["quantiles"].values()]
    return quantiles, found["probabilities"][0]["probability"]


def climates() -> str:
    with (ROOT / "tests/models/fair_reference.csv").open(encoding="utf-8") as file:
        reference = list(csv.DictReader(file))

    def rows() -> Iterator[tuple[str, str, list[float], float]]:
        for row in reference:
            scenario, cut = row["scenario"], int(row["non_co2_cut"])
            if not cut:
                yield f"`{scenario}`", "DEFINE 1.1's own", *spread(with_own_climate(scenario), "TEMP@2100 < 2")
            yield "", f"`ar6_climate`, {PATHWAYS[cut]}", *spread(with_fair(scenario, cut), "TEMP@2100 < 2")
            quantiles = [float(row[f"2100_{level}"]) for level in LEVELS]
            yield "", f"FaIR itself, {PATHWAYS[cut]}", quantiles, float(row["under_2"])

    cells = (
        [name, climate, *(f"{q:.2f}" for q in levels), f"{chance:.0%}"] for name, climate, levels, chance in rows()
    )
    return table(["Emissions of", "Climate", "5%", "50%", "95%", "Under 2 °C"], cells, words=2)


def budgets_of(scenario: Scenario, outlet: str) -> list[str]:
    """The emissions from 2025 that give each chance, if a shock on `outlet` takes them to zero on a line."""
    start = float(define_cli.run(scenario, end=2025).frame.loc[2024, "EMIS"])
    sizes, chances = [], []
    for years in range(4, 77, 4):
        line = f"{start} * max(1 - (year - 2024) / {years}, 0)"
        others = "EMIS" if outlet == "EMIS_pulse" else "EMIS_F"
        shock = {"target": outlet, "from": 2025, "expression": f"{line} - {others}"}
        sizes.append(start * (years - 1) / 2)
        chances.append(spread({**scenario, "shock": [shock]}, "max(TEMP@2025:2100) < 2", MEMBERS // 2)[1])
    beyond = {np.inf: f"over {round(sizes[-1], -1):,.0f}", -np.inf: "none"}
    found = np.interp(list(ASSESSED_BUDGETS), chances[::-1], sizes[::-1], left=np.inf, right=-np.inf)
    return [beyond.get(size) or f"{round(size, -1):,.0f}" for size in found]


def budgets() -> str:
    rows = [
        ["Assessed (Indicators of Global Climate Change, 2025a)", *(f"{size:,}" for size in ASSESSED_BUDGETS.values())],
        *(
            [f"`ar6_climate`, {PATHWAYS[cut]}", *budgets_of(with_fair("history_2025", cut), "EMIS_pulse")]
            for cut in (1, 0)
        ),
        ["DEFINE 1.1's own", *budgets_of(with_own_climate("history_2025"), "EMIS_L")],
    ]
    return table(["GtCO2 from 2025, for a chance of", *(f"{chance:.0%}" for chance in ASSESSED_BUDGETS)], rows)


def damages() -> str:
    unharmed = define_cli.run("history_2025", inputs={"damages": 0}).frame.loc[2100, "Y"]
    rows = []
    for author, name in DAMAGES.items():
        run = define_cli.run("history_2025", with_scenarios=[name])
        eta, last = run.parameters, run.frame.loc[2100]
        at = [1 - 1 / (1 + eta["eta_2"] * degrees**2 + eta["eta_3"] * degrees**6.754) for degrees in (2, 4)]
        shares = [f"{last['TEMP']:.2f} °C", f"{last['D_T']:.1%}", f"{1 - last['Y'] / unharmed:.0%}"]
        rows.append([author, "" if name == "baseline" else f"`{name}`", *(f"{share:.1%}" for share in at), *shares])
    header = ["Damage function", "`--with`", "`D_T` at 2 °C", "at 4 °C", "Warming in 2100", "`D_T` then", "Output lost"]
    return table(header, rows, words=2)


def cost_of_a_tonne(scenario: str, damage_function: str) -> tuple[float, float]:
    """In US$ of 2021: the output that is lost, and the extra `D_T` as a share of output that does not respond."""
    calm = {"extends": [scenario, "ar6_climate", damage_function]}
    pulse = {**calm, "shock": [{"target": "EMIS_pulse", "from": 2027, "to": 2027, "value": 1}]}
    before, after = (define_cli.run(one).frame.loc[2027:] for one in (calm, pulse))
    dollars = 1000 / 1.03 ** (before.index.to_numpy() - 2027)  # a trillion for a gigatonne is a thousand for a tonne
    return float((before.Y - after.Y) @ dollars), float((after.D_T - before.D_T) * before.Y @ dollars)


def tonne() -> str:
    rows = [
        [
            author,
            *(
                f"{round(cost, -1):,.0f}"
                for case in ("history_2025", "two_degrees")
                for cost in cost_of_a_tonne(case, name)
            ),
        ]
        for author, name in DAMAGES.items()
    ]
    return table(["US$ for a tonne", "No new policy", "direct only", "`two_degrees`", "direct only"], rows)


def hindcast() -> str:
    found = define_cli.fit("hindcast")
    scores = found.score_table()
    rows = ([f"{found.run.title(name)}, `{name}`", *figures] for name, *figures in scores.rows)
    return table([title.replace("\n", " ") for title in scores.header], rows, words=2)


TABLES = {make.__name__: make for make in (hindcast, climates, budgets, damages, tonne)}


def filled(page: str, names: Iterable[str] = TABLES) -> str:
    """The page with a fresh table under each comment that names one."""
    for name in names:
        start, end = re.search(rf"<!-- tools/trust.py: {name} -->\n((?:\|.*\n)*)", page).span(1)
        page = f"{page[:start]}{TABLES[name]()}\n{page[end:]}"
    return page


if __name__ == "__main__":
    warnings.simplefilter("ignore", define_cli.DefineWarning)
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
