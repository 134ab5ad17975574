"""Writes what FaIR itself makes of three scenarios' CO2 emissions, for the tests and for `trust.py`.

    python tools/fair_reference.py DATA

DATA is the folder that `fair_runs.py` describes. Damages are off, so that emissions do not depend on the climate.
"""

import sys
from pathlib import Path

import pandas as pd
from fair_runs import PATHWAYS, run_fair, warming

import define_cli

TABLE = Path(__file__).resolve().parent.parent / "tests/models/fair_reference.csv"
SCENARIOS = ("baseline", "policy_mix_2027", "orderly_transition")


def main(data: Path) -> None:
    rows = []
    for scenario in SCENARIOS:
        co2 = define_cli.run({"extends": [scenario, "ar6_climate", "no_damages"]}).frame.loc[2022:]
        for non_co2_cut, pathway in enumerate(PATHWAYS):
            members = warming(run_fair(data, pathway, 2100, co2))
            row = {"scenario": scenario, "non_co2_cut": non_co2_cut, "under_2": (members.loc[2100] < 2).mean()}
            for year in 2021, 2050, 2100:
                row |= {f"{year}_{level}": members.loc[year].quantile(level) for level in (0.05, 0.5, 0.95)}
            rows.append(row)
    pd.DataFrame(rows).to_csv(TABLE, index=False, float_format="%.3f", lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
