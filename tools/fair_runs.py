"""Runs FaIR itself, with its calibrated members and without weather. It needs the extra `fair`.

The folder of data holds four files in the formats that the `fair` package reads:

- members.csv and species.csv: calibration 1.4.1 (Smith et al., 2024), from the examples of OMS-NetZero/FAIR.
- natural-forcing.csv: that calibration's sun and volcanoes.
- emissions.csv: that calibration's history to 2022, and then the scenarios "ssp245" and "ssp126" to 2200 (RCMIP 5.1.0,
  Nicholls et al., 2020), with each species scaled to meet its history in 2022.
"""

import warnings
from pathlib import Path

import fair
import pandas as pd
import xarray
from fair.io import read_properties

FIRST_YEAR = 1750
PATHWAYS = {"ssp245": "SSP2-4.5", "ssp126": "SSP1-2.6"}
_CO2 = {"EMIS_F": "CO2 FFI", "EMIS_L": "CO2 AFOLU"}


def read_members(data: Path) -> pd.DataFrame:
    return pd.read_csv(data / "members.csv", index_col=0)


def run_fair(data: Path, pathway: str, end: int, co2: pd.DataFrame | None = None) -> fair.FAIR:
    """FaIR up to the close of the year `end`. `co2` has EMIS_F and EMIS_L by year, in place of the pathway's own."""
    members = read_members(data)
    model = fair.FAIR(ch4_method="Thornhill2021")
    model.define_time(FIRST_YEAR, end + 1, 1)
    model.define_scenarios([pathway])
    model.define_configs(members.index)
    model.define_species(*read_properties(filename=data / "species.csv"))
    model.allocate()
    with warnings.catch_warnings(action="ignore"):
        model.fill_from_csv(emissions_file=data / "emissions.csv", forcing_file=data / "natural-forcing.csv")
        model.fill_species_configs(data / "species.csv")
        model.override_defaults(data / "members.csv")
        model.climate_configs["stochastic_run"][:] = False
        for cause in "Solar", "Volcanic":
            model.forcing.loc[{"specie": cause}] *= members[f"forcing_scale[{cause}]"].to_numpy()
        for name, species in _CO2.items() if co2 is not None else ():
            place = {"timepoints": co2.index.to_numpy() + 0.5, "specie": species}
            model.emissions.loc[place] = co2[name].to_numpy()[:, None, None]
        model.concentration[0] = model.species_configs["baseline_concentration"]
        for state in "forcing", "temperature", "cumulative_emissions", "airborne_emissions":
            getattr(model, state)[0] = 0
        model.ocean_heat_content_change[0] = 0
        model.run(progress=False)
    return model


def at_year_end(values: xarray.DataArray) -> pd.DataFrame:
    """One of FaIR's outputs as a table of years by members. FaIR dates the close of a year as the next year."""
    return pd.DataFrame(values.to_numpy()[:, 0], index=values["timebounds"].to_numpy().astype(int) - 1)


def yearly_mean(ends: pd.DataFrame) -> pd.DataFrame:
    return ((ends + ends.shift(1)) / 2).iloc[1:]


def surface(model: fair.FAIR) -> pd.DataFrame:
    """Each year's mean surface temperature above that of 1750."""
    return yearly_mean(at_year_end(model.temperature.sel(layer=0)))


def warming(model: fair.FAIR) -> pd.DataFrame:
    """Each year's mean surface temperature above that of 1850-1900."""
    return surface(model) - surface(model).loc[1850:1900].mean()
