"""Derives the data of the model `define-fair` from FaIR's published calibration, in about two minutes.

    python tools/fair_members.py DATA

DATA is the folder that `fair_runs.py` describes. Three files are written anew: the table of members, the forcing of
all but CO2 on the two pathways, and the inputs of a single run.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from fair.energy_balance_model import EnergyBalanceModel
from fair_runs import PATHWAYS, at_year_end, read_members, run_fair, surface, warming, yearly_mean

ROOT = Path(__file__).resolve().parent.parent
BASE_YEAR, LAST_FITTED, END = 2021, 2120, 2200
AEROSOLS = ["Aerosol-radiation interactions", "Aerosol-cloud interactions"]
PATHS = {
    "AEROSOL": "Median forcing by aerosols",
    "OTHER": "Median forcing by other gases, the sun and volcanoes",
    "SPREAD": "Main pattern by which members depart from the median forcings",
}
WRITTEN = "# Written by tools/fair_members.py from FaIR's calibration 1.4.1 (Smith et al., 2024). Do not edit.\n"


class Outcome(NamedTuple):
    """Tables of years by members from one run of FaIR. Forcing is in W/m2, at each year's close."""

    warming: pd.DataFrame
    total: pd.DataFrame
    aerosol: pd.DataFrame
    other: pd.DataFrame  # all but CO2, aerosols and land use


def outcome(data: Path, pathway: str, co2: pd.DataFrame | None = None) -> Outcome:
    model = run_fair(data, pathway, END, co2)
    efficacy = model.species_configs["forcing_efficacy"]  # volcanoes count for less than their forcing
    total = at_year_end((model.forcing * efficacy).sum("specie"))
    aerosol, apart = (
        at_year_end(model.forcing.sel(specie=names).sum("specie")) for names in (AEROSOLS, ["CO2", "Land use"])
    )
    return Outcome(warming(model), total, aerosol, total - aerosol - apart)


def carbon_cycle(data: Path) -> tuple[pd.DataFrame, dict[str, float]]:
    """Each member's carbon cycle and its state at the close of the base year, and the emissions up to then."""
    members, model = read_members(data).reset_index(), run_fair(data, "ssp245", BASE_YEAR)
    pools = model.gas_partitions.sel(specie="CO2").to_numpy()[0]
    per_tonne = model.species_configs["land_use_cumulative_emissions_to_forcing"].sel(specie="CO2 AFOLU").to_numpy()
    before_1900 = surface(model).loc[1850:1900].mean()  # FaIR counts warming from 1750, and DEFINE from 1850-1900
    columns = {
        "iirf_0": members["iirf_0[CO2]"] + members["iirf_temperature[CO2]"] * before_1900,
        **{f"iirf_{cause}": members[f"iirf_{cause}[CO2]"] for cause in ("uptake", "temperature", "airborne")},
        **{f"CO2_POOL_{k}": pool for k, pool in enumerate(pools.T, 1)},
        "CO2_PPM_1750": members["baseline_concentration[CO2]"],
        "forcing_scale_CO2": members["forcing_scale[CO2]"],
        "forcing_per_land_CO2": members["forcing_scale[Land use]"] * per_tonne,
    }
    emitted = model.cumulative_emissions.isel(timebounds=-1, scenario=0, config=0)
    sums = {"CO2_CUM": "CO2", "CO2_CUM_L": "CO2 AFOLU"}
    return pd.DataFrame(columns), {name: float(emitted.sel(specie=species)) for name, species in sums.items()}


def ocean(data: Path, run: Outcome) -> pd.DataFrame:
    """Each member's three layers as three independent responses, and the mean of each over the base year."""
    responses = []
    for _, member in read_members(data).iterrows():
        layers = EnergyBalanceModel(
            [member[f"ocean_heat_capacity[{j}]"] for j in range(3)],
            [member[f"ocean_heat_transfer[{j}]"] for j in range(3)],
            member["deep_ocean_efficacy"],
        )
        layers.impulse_response()
        order = np.argsort(layers.timescales)
        responses.append([layers.timescales[order], np.real(layers.response_coefficients[order])])
    years, gains = np.transpose(responses, (1, 2, 0))
    state, kept = np.zeros_like(gains), np.exp(-1 / years)
    for forcing in yearly_mean(run.total).loc[:BASE_YEAR].to_numpy():
        state = kept * state + (1 - kept) * gains * forcing
    parts = {"response_time": years, "response_gain": gains, "RESPONSE": state}
    names = ("fast", "medium", "slow")
    return pd.DataFrame({f"{stem}_{j}": row for stem, rows in parts.items() for j, row in zip(names, rows)})


def feedback(warm: Outcome, cool: Outcome) -> pd.Series:
    """How forcing by methane and ozone falls with last year's warming, from two runs that differ in CO2 alone."""
    fitted = slice(BASE_YEAR, LAST_FITTED)
    degrees, forcing = (warm.warming - cool.warming).shift(1).loc[fitted], (warm.other - cool.other).loc[fitted]
    return (degrees * forcing).sum() / (degrees**2).sum()


def other_forcing(runs: dict[str, Outcome], per_degree: pd.Series) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each member's least-squares weights on three paths, and those paths by pathway and year.

    Two paths are the members' medians. The third is the main pattern in what those leave out.
    """
    aerosol = pd.concat({name: run.aerosol.loc[BASE_YEAR:] for name, run in runs.items()})
    other = pd.concat(
        {name: (run.other - per_degree * run.warming.shift(1)).loc[BASE_YEAR:] for name, run in runs.items()}
    )
    forcing, fitted = aerosol + other, aerosol.index.get_level_values(1) <= LAST_FITTED
    paths = pd.DataFrame({"constant": 1, "AEROSOL": aerosol.median(axis=1), "OTHER": other.median(axis=1)}).round(3)

    def weights() -> np.ndarray:
        return np.linalg.lstsq(paths[fitted], forcing[fitted], rcond=None)[0]

    missed = forcing - paths.to_numpy() @ weights()
    loadings = np.linalg.svd(missed[fitted], full_matrices=False)[2][0]
    pattern = missed @ loadings / np.sqrt(len(loadings))  # scaled so that its weights have a spread of 1
    paths["SPREAD"] = (pattern * np.sign(pattern.iloc[0])).round(3)
    names = ["forcing_offset", "forcing_scale_aerosol", "forcing_scale_other", "forcing_scale_spread"]
    return pd.DataFrame(weights().T, columns=names).assign(forcing_per_degree=per_degree), paths[list(PATHS)]


def central(table: pd.DataFrame, runs: list[Outcome]) -> pd.Series:
    """The member whose warming is closest to the median in size and shape, started at it and scaled to it.

    Each input's own median would give a cooler run, since the inputs are not independent.
    """
    rises = pd.concat([run.warming.loc[BASE_YEAR:2100] - table["TEMP"] for run in runs])
    median = pd.concat([run.warming.loc[BASE_YEAR:2100].median(axis=1) for run in runs]) - table["TEMP"].median()
    scales = rises.mul(median, axis=0).sum() / (rises**2).sum()
    misses = (rises * scales).sub(median, axis=0).abs().max()
    member = misses[(scales - 1).abs() < 0.05].idxmin()
    inputs = table.loc[member].copy()
    inputs[inputs.index.str.startswith(("response_gain", "RESPONSE"))] *= scales[member]
    inputs["TEMP"] = table["TEMP"].median()
    return inputs


def write_paths(paths: pd.DataFrame) -> None:
    text = WRITTEN
    for name, meaning in PATHS.items():
        for pathway, title in PATHWAYS.items():
            points = ", ".join(f"{year} = {value:zg}" for year, value in paths.loc[pathway, name].items())
            text += f'\n[{name}_{pathway}]\nunit = "W/m2"\ndescription = "{meaning} in {title}"\n'
            text += f"path = {{ {points} }}\n"
    (ROOT / "define_cli/models/define-fair/pathways.toml").write_text(text, encoding="utf-8")


def write_inputs(inputs: pd.Series, emitted: dict[str, float]) -> None:
    bases = dict.fromkeys(inputs.index, "FaIR's central member, scaled to its median") | dict.fromkeys(
        emitted, "FaIR's history"
    )
    text = WRITTEN + "\n"
    for name, value in {**inputs, **emitted}.items():
        inherited = "replace = true, " * (name in ("TEMP", "CO2_CUM"))
        text += f'{name} = {{ {inherited}value = {value:.5g}, basis = "{bases[name]}" }}\n'
    (ROOT / "calibration/define-fair/central.toml").write_text(text, encoding="utf-8")


def main(data: Path) -> None:
    runs = {pathway: outcome(data, pathway) for pathway in PATHWAYS}
    warm = runs["ssp245"]
    cool, hot = (
        outcome(data, "ssp245", pd.DataFrame({"EMIS_F": fossil, "EMIS_L": 0.0}, range(BASE_YEAR + 1, END + 1)))
        for fossil in (10.0, 70.0)
    )
    carbon, emitted = carbon_cycle(data)
    weights, paths = other_forcing(runs, feedback(warm, cool))
    table = pd.concat([warm.warming.loc[BASE_YEAR].rename("TEMP"), carbon, ocean(data, warm), weights], axis=1)
    table.to_csv(ROOT / "scenarios/fair_members.csv", index=False, float_format="%.5g", lineterminator="\n")
    write_paths(paths)
    write_inputs(central(table, [*runs.values(), cool, hot]), emitted)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
