import pytest

from define_cli.diagnostics import sentences
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario
from define_cli.scenario.mistakes.settings import before_run
from define_cli.scenario.tables.units.dollars import dollar_of

OF_2010 = 1.22931  # a dollar of 2010 in those of 2021


@pytest.fixture
def read(write):
    def call(target, text, *later, **keys):
        return load_scenario({"shock": [{"target": target, "file": write("t.csv", text), **keys}, *later]})

    return call


def stated(unit):
    return f'Variable,Unit,2020,2030\nV,"{unit}",1,1\n'


def value(scenario):
    return scenario.shocks[0].amount[-1][1]


@pytest.mark.parametrize(
    ("target", "units", "factor"),
    [
        ("carbon_tax", ["US$/t CO2", "USD_2021/t CO2", "$ per tonne", "US$/tCO2e", "USD", "usd/tco₂"], 1),
        ("carbon_tax", ["US$2010/t CO2", "USD_2010/t CO2", "2010 US$ per ton of CO2", "USD2010/tCO2-eq"], OF_2010),
        ("carbon_tax", ["US$/t C", "$/tC", "dollars per tonne of carbon"], 12 / 44),
        ("carbon_tax", ["US$2010/tC"], OF_2010 * 12 / 44),
        ("carbon_tax", ["US$2023/t CO2"], 1 / 1.07112503 / 1.03700214),
        ("carbon_tax", ["US$/kg CO2", "thousand USD/t"], 1000),
        ("tau_C", ["US$/t CO2"], 1e-3),
        ("Y", ["billion US$2010/yr", "bn constant 2010 US$"], OF_2010 / 1000),
        ("Y", ["US$ millions", "$m", "Millions of Dollars", "million"], 1e-6),
        (
            "EMIS",
            ["Mt CO2/yr", "MtCO2 yr-1", "million tonnes", "Tg CO2", "MMT CO2", "MIO_T", "megatonnes per year"],
            1e-3,
        ),
        (
            "EMIS",
            ["GtC/yr", "Pg C", "Gt C", "Gt CO2-C", "GtCO₂–C/yr", "Pg CO2_C", "Gt CO2 as carbon", "GtCeq"],
            44 / 12,
        ),
        ("carbon_tax", ["US$/t CO2-C"], 12 / 44),
        ("EMIS", ["kt", "THS_T", "1000 t"], 1e-6),
        ("POP", ["million", "Millions of people"], 1e-3),
        ("POP", ["persons", "NR", "Number"], 1e-9),
        ("POP", ["THS_PER", "thousands", "'000"], 1e-6),
        ("E", ["TWh"], 0.0036),
        ("E", ["Mtoe", "million tonnes of oil equivalent"], 0.041868),
        ("E", ["PJ/yr"], 1e-3),
        ("ur", ["%", "Percent", "per cent", "PC_ACT", "% of total labor force", "Percentage of GDP"], 0.01),
        ("g_POP", ["%/yr", "annual %", "% p.a.", "Percent per annum", "Percent change"], 0.01),
        ("int_A", ["basis points"], 1e-4),
        ("g_POP", ["1/year", "fraction"], 1),
        ("TEMP", ["K", "°C", "degC", "°C above 1850-1900"], 1),
    ],
)
def test_a_stated_unit_is_converted_with_a_note(read, target, units, factor):
    for unit in units:
        scenario = read(target, stated(unit))
        assert value(scenario) == pytest.approx(factor, rel=1e-5), unit
        assert not scenario.warnings
        assert any("is converted" in note for note in scenario.notes) == (factor != 1)


@pytest.mark.parametrize(
    ("target", "text", "expected"),
    [
        ("g_POP", "year,growth (%)\n2030,2.9\n", 0.029),
        ("g_POP", "year,growth (%)\n2030,2.9%\n", 0.029),
        ("g_POP", "year,growth_pct\n2030,2.9\n", 0.029),
        ("g_POP", "year,growth\n,%\n2030,2.9\n", 0.029),
        ("g_POP", "Growth, in percent\nyear,growth\n2030,2.9\n", 0.029),
        ("g_POP", "Unit of measure,,Percentage\n\nTIME,2025,2030\nHere,1,2.9\n", 0.029),
        ("ur", 'Country Name,Indicator Name,2030\nWorld,"Jobless, total (% of labor force) (estimate)",5\n', 0.05),
        ("POP", "year,Population in millions\n2030,8500\n", 8.5),
        ("POP", "geo,TIME_PERIOD,OBS_VALUE,UNIT_MEASURE,UNIT_MULT\nW,2030,8500,PS,6\n", 8.5),
        ("Y", "Country,Units,Scale,2030\nWorld,U.S. dollars,Billions,99000\n", 99),
        ("Y", "year,GDP (constant 2010 US$)\n2030,1e14\n", pytest.approx(100 * OF_2010, rel=1e-5)),
        ("Y", "TIME_PERIOD,OBS_VALUE,UNIT,UNIT_MULT,BASE_PER\n2030,1,USD,12,2010\n", pytest.approx(OF_2010, rel=1e-5)),
        ("Y", "year,GDP\n2030,$99\n", 99),
        ("carbon_tax", "year,price_usd2010_per_tco2\n2030,1\n", pytest.approx(OF_2010, rel=1e-5)),
        ("carbon_tax", "year,Carbon price US$/tCO2\n2030,7\n", 7),
        ("carbon_tax", "year,Carbon price ($/t)\n2030,7\n", 7),
        ("EMIS", "year,Carbon dioxide emissions Mt\n2030,7000\n", 7),
        ("EMIS", "year,Carbon (Mt CO2)\n2030,7000\n", 7),
        ("EMIS", "year,Scenario C (Mt)\n2030,7000\n", 7),
        ("Y", "year,GDP in billions (2010 US$)\n2030,1000\n", pytest.approx(OF_2010, rel=1e-5)),
        *(
            ("carbon_tax", f"{top}\n2030,1\n", pytest.approx(OF_2010, rel=1e-5))
            for top in ("year,tax (2010 prices)", "Taxes at 2010 prices\nyear,tax (US$/t)", "year,tax\nunit,US$2010/t")
        ),
        *(
            ("carbon_tax", text, pytest.approx(OF_2010, rel=1e-5))
            for text in (
                "# Unit: US$2010/t CO2\nyear,tax\n2030,1\n",
                '"# Units: US$2010/t CO2",\nyear,tax\n2030,1\n',
                "year,tax\n2030,1\nUnit: US$2010/t CO2\n",
                "year,tax,note\n2025,1,US$2010/t CO2\n2030,1,US$2010/t CO2\n",
                "year,tax,price base year\n2030,1,2010\n",
                "Variable,2025,2030,Notes\nTax,1,1,US$2010/t CO2\n",
                "# Growth is in %. Taxes are in US$/tCO2\nyear,tax (US$2010/t)\n2030,1\n",
            )
        ),
        ("carbon_tax", "# Made in 2024, rising 5 %\nyear,tax,note\n2030,7,a guess\nSource: IEA (2023)\n", 7),
        ("carbon_tax", "year,tax\n,high\n2030,7\n", 7),
        ("EMIS", "year,emissions (MtC)\n2030,3000\n", 11),
        *(
            ("carbon_tax", f"year,{name}\n2030,7\n", 7)
            for name in (
                "Tax (high)",
                "Net Zero 2050 (US$/t)",
                "From 2025 in US$/t",
                "Case M (US$/t)",
                "Rise of 3 billion tonnes",
                "Below 2°C",
                "Tax (1.5 °C)",
                "tax_t",
                "Tax rising 5 %",
                "tax per tonne",
                "K",
                "PT",
            )
        ),
    ],
)
def test_a_unit_is_found_where_tables_state_it_and_nowhere_else(read, target, text, expected):
    scenario = read(target, text)
    assert (value(scenario), scenario.warnings) == (expected, ())


@pytest.mark.parametrize(
    ("target", "unit"),
    [
        *(("carbon_tax", unit) for unit in ("EUR/t CO2", "EJ/yr", "%", "US$1980/t CO2", "index", "C$/t")),
        *(("carbon_tax", f"{sign}/tCO2") for sign in ("A$", "A$2010", "$A", "S$", "NZD", "New Zealand dollars")),
        *(("EMIS", unit) for unit in ("Mt CH4/yr", "Mt CO2-equiv/yr", "mt", "t per capita")),
        *(("Y", unit) for unit in ("current US$", "CP_MEUR", "constant 2017 international $", "persons")),
        ("POP", "%"),
    ],
)
def test_any_other_unit_needs_a_factor_or_a_ratio(read, target, unit):
    with pytest.raises(InputError, match='"factor"'):
        read(target, stated(unit))
    assert value(read(target, stated(unit), factor=3)) == 3
    assert value(read(target, stated(unit), splice="ratio")) == 1


@pytest.mark.parametrize(
    ("target", "text", "keys", "words"),
    [
        ("EMIS", "year,Gases (Gt CO2e excluding land)\n2030,1\n", {}, "not converted"),
        ("EMIS", "Emissions in GtC\nyear,fossil\n2030,1\n", {"range": "A2:B3"}, '"Gt C" outside the range'),
        ("Y", "year,Nominal GDP\n2021,1\n", {"splice": "ratio"}, "includes inflation"),
        ("Y", stated("current US$"), {"splice": "ratio"}, "includes inflation"),
        ("g_POP", "year,growth\n2030,1%\n", {"factor": 0.01}, "divides again"),
    ],
)
def test_a_unit_that_may_be_wrong_is_warned_of(read, target, text, keys, words):
    assert words in read(target, text, **keys).warnings[0]


SDMX = "MEASURE,UNIT_MEASURE,TIME_PERIOD,OBS_VALUE,UNIT_MULT,PRICE_BASE,REF_YEAR_PRICE\n{},USD,2030,1,12,{},{}\n"


@pytest.mark.parametrize(
    ("target", "text", "words"),
    [
        ("carbon_tax", stated("EUR"), "the currency differs"),
        ("carbon_tax", "# Unit: EUR/t CO2\nyear,tax\n2030,1\n", "the currency differs"),
        ("carbon_tax", "year,tax,note\n2025,1,EUR/t\n2030,1,a guess\n", "the currency differs"),
        ("carbon_tax", "All prices are Canadian dollars here\nyear,tax ($/t)\n2030,1\n", "the currency differs"),
        ("carbon_tax", "# Unit: US$2010/t CO2\nyear,tax (USD)\n2030,1\n", "1.22931 if"),
        ("carbon_tax", "year,tax\n2030,1\nNote: at 2010 prices throughout.\n", "1.22931 if"),
        ("carbon_tax", "# Taxes in US$/tC, from a survey\nyear,tax\n2030,1\n", "0.272727 if"),
        ("EMIS", "year,Gases (Mt CO2e excluding land)\n2030,1\n", '"Mt CO2e"'),
        ("EMIS", "year,Emissions (Mt CO2 excl. land)\n2030,1\n", "0.001 if"),
        ("EMIS", "year,Emissions (MT CO2)\n2030,1\n", '"MT CO2"'),
        ("EMIS", "year,methane\n,Mt CH4\n2030,1\n", "0.001 if"),
        *(
            ("EMIS", f"{top}\n2030,1\n", "3.66667 if")
            for top in (
                "In carbon (GtC/yr); for CO2 (GtCO2/yr) multiply\nyear,fossil",
                "All values in GtC/yr. Multiply by 3.664 for GtCO2/yr\nyear,fossil",
                "Billion tonnes of carbon for the globe\nTo convert: GtCO2\nyear,fossil",
                "Table 1 GtC emitted each year\nyear,fossil",
                "Figures in GtC are shown\nyear,fossil (Gt)",
                "year,GtC_fossil",
                "year,fossil (GtC y-1)",
                "year,Carbon (Gt)",
                "year,CO2-C emissions (Gt)",
                "year,CO2 as C",
                "year,carbon_emissions_Gt",
                "Fossil carbon emissions\nyear,World (billion tonnes)",
            )
        ),
        ("EMIS", "Emissions (Mt CO2) and their growth (%)\nyear,fossil\n2030,1\n", "0.001 if"),
        ("EMIS", "name,2025,2030\nMt CO2\noil,1,1\n", "0.001 if"),
        ("ur", "Figures are percent; all workers\nyear,jobless\n2030,0.9\n", "0.01 if"),
        ("Y", "Billions, by year\nyear,GDP (US$)\n2030,1\n", '"Billions"'),
        ("Y", "year,GDP (2015 = 100)\n2030,110\n", "index"),
        *(
            ("Y", text, "current prices are not")
            for text in (
                SDMX.format("B1GQ", "V", ""),
                SDMX.format("B1GQ", "V: Current prices", "2021"),
                SDMX.format("B1GQ_V", "", ""),
                "year,Nominal GDP (US$ trillion)\n2030,1\n",
                "year,gdp_nominal\n2030,1\n",
                "year,NY.GDP.MKTP.CD\n2030,1\n",
                "GDP at current market prices\nyear,GDP (US$ trillion)\n2030,1\n",
                'Subject,Units,Scale,2030\n"Gross domestic product, current prices",U.S. dollars,Billions,1\n',
                "REF_DATE,Prices,UOM,SCALAR_FACTOR,VALUE\n2030,Current prices,US dollars,millions,1\n",
                "year,GDP\n2030,1\nNote: at current prices.\n",
            )
        ),
    ],
)
def test_a_unit_that_may_be_another_multiple_stops_the_run(read, target, text, words):
    with pytest.raises(InputError, match='"factor"') as caught:
        read(target, text)
    assert words in str(caught.value)
    assert read(target, text, factor=1).shocks


@pytest.mark.parametrize(
    ("target", "text", "expected"),
    [
        ("EMIS", "In GtC or GtCO2, as marked\nyear,fossil (GtCO2)\n2030,7\n", 7),
        ("EMIS", "Carbon budget\nyear,CO2 emissions (Gt)\n2030,7\n", 7),
        ("EMIS", "Emissions (GtCO2)\nyear,fossil\n2030,7\nNote: divide by 3.664 to get GtC\n", 7),
        ("EMIS", "year,Low-carbon path (Gt)\n2030,7\n", 7),
        ("Y", "GDP (US$ trillion) and population (millions)\nyear,GDP\n2030,7\n", 7),
        ("EMIS", "year,Emissions (Gt C-CO2)\n2030,3\n", 11),
        ("EMIS", "year,CO2 in GtC\n2030,3\n", 11),
        ("EMIS", "# 1 GtC is 3.664 GtCO2. Converted from Mt\nyear,fossil\n2030,7\n", 7),
        ("ur", "year,rate\n2030,0.07\nSource: bp (2021), pp. 12-14\n", 0.07),
        ("int_A", "year,Nominal bill rate (%)\n2030,7\n", 0.07),
        ("Y", SDMX.format("B1GQ", "L", "2010"), pytest.approx(OF_2010, rel=1e-5)),
        ("Y", "GDP at current and constant prices\nyear,Real GDP (US$ trillion)\n2030,7\n", 7),
        ("Y", "Euro area outlook for 2030 in brief\nyear,Current account (US$ trillion)\n2030,7\n", 7),
        ("carbon_tax", "Scenario,Unit,2030\nCurrent Policies,US$/t CO2,7\n", 7),
        ("carbon_tax", "Revenue is in billions\nyear,tax (US$/t)\n2030,7\n", 7),
        ("carbon_tax", "year,Price ($/t)\n2030,7\nNote: EUR prices were converted\n", 7),
    ],
)
def test_words_that_leave_no_doubt_do_not(read, target, text, expected):
    scenario = read(target, text)
    assert (value(scenario), scenario.warnings) == (expected, ())


def test_a_cell_in_another_currency_needs_a_factor(read):
    with pytest.raises(InputError, match="the currency differs"):
        read("carbon_tax", "year,tax\n2030,€50\n")


def test_a_factor_replaces_the_conversion_and_a_difference_keeps_it(read):
    assert value(read("ur", stated("%"), factor=0.02)) == 0.02
    assert value(read("ur", stated("%"), splice="difference")) == 0.01


@pytest.mark.parametrize("later", [{"scale": 0.01}, {"expression": "g_POP / 100"}, {"expression": "0.01 * g_POP"}])
def test_what_a_later_shock_converts_is_not_converted_twice(read, later):
    assert value(read("g_POP", "year,growth (%)\n2022,0.8\n", {"target": "g_POP", **later})) == 0.8


def test_a_later_scale_that_is_a_policy_leaves_the_conversion(read):
    assert value(read("g_POP", "year,growth (%)\n2022,0.8\n", {"target": "g_POP", "scale": 0.5})) == 0.008


def test_dollars_convert_both_ways():
    assert dollar_of(2010, 2021) == pytest.approx(1.2293, abs=5e-5)
    assert dollar_of(2021, 2010) * dollar_of(2010, 2021) == pytest.approx(1)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"shock": [{"target": "POP", "path": {"2025": 8.2e9}}]}, ["shock 1: POP = 8.2e+09", "billion", "factor"]),
        ({"shock": [{"target": "POP", "path": {"1800": 1, "2022": 8000, "2030": 8500}}]}, ["POP = 8000"]),
        ({"shock": [{"target": "Y", "path": {"1950": 30, "2022": 0.1, "2030": 0.1, "2300": 50}}], "end": 2030}, ["Y"]),
        ({"shock": [{"target": "EMIS_F", "path": {"2025": 37_000, "2050": 50}}]}, ["EMIS_F = 37000"]),
        ({"shock": [{"target": "Y", "path": {"2025": -2.5}, "by": "scale"}]}, ["write -0.025"]),
        ({"shock": [{"target": "POP", "value": 820}]}, ["106 times"]),
        ({"shock": [{"target": "POP", "add": 1e6}]}, ["billion"]),
        ({"shock": [{"target": "carbon_tax", "path": {"2025": 0, "2030": 0.02}}]}, ["US$/tCO2"]),
        ({"shock": [{"target": "carbon_tax", "value": 50_000}]}, ["US$/tCO2"]),
        ({"calibration": {"Y": 96_100}}, ["[calibration]: Y", "US$ trillion"]),
        ({"steer": [{"target": "POP", "instrument": "POP", "path": {"2025": 8200}}]}, ["steer 1", "billion"]),
        ({"steer": [{"target": "g_Y", "instrument": "con_change", "value": 3}]}, ["Did you mean 0.03?"]),
        (
            {"shock": [{"target": "POP", "path": {"2025": 8.2e9}}, {"target": "POP", "scale": 1e-9}]},
            ["shock 2", "from = 2025"],
        ),
    ],
)
def test_a_level_far_from_the_targets_own_is_warned_of(scenario, words):
    (warning,) = sentences(before_run(load_scenario(scenario)), "warning")
    assert [word for word in words if word not in warning] == []


@pytest.mark.parametrize(
    "shocks",
    [
        [{"target": "carbon_tax", "value": 800}],
        [{"target": "carbon_tax", "value": 0}],
        [{"target": "carbon_tax", "path": {"2027": 50, "2100": 9000}}],
        [{"target": "POP", "add": 0.001}],
        [{"target": "POP", "path": {"2025": 0.001}, "by": "add"}],
        [{"target": "POP", "path": {"2025": -0.001}, "by": "scale"}],
        [{"target": "int_D", "path": {"1981": 1.5, "2021": 0.03, "2030": 0.04}}],
        [{"target": "POP", "path": {"2021": 7.9e9, "2030": 8.5e9}, "splice": "ratio"}],
        [{"target": "g_POP", "path": {"2022": 1.2}}, {"target": "g_POP", "scale": 0.01}],
    ],
)
def test_a_bold_or_converted_level_is_not(shocks):
    assert sentences(before_run(load_scenario({"shock": shocks})), "warning") == []


@pytest.mark.parametrize(
    ("target", "text"),
    [
        ("EMIS", '"CO2 emissions expressed as carbon, Gt"\n\nyear,fossil\n2030,1\n'),
        ("Y", 'year,"GDP (US$ trillion, not adjusted for inflation)"\n2030,1\n'),
        ("Y", 'year,"GDP (US$ trillion, money of the day)"\n2030,1\n'),
        ("Y", 'year,"GDP (US$ trillion, previous year prices)"\n2030,1\n'),
        ("Y", "Prices,UNIT_MEASURE,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nCurrent,USD,12,2030,1\n"),
    ],
)
def test_carbon_and_current_prices_stop_a_run_in_other_words_too(read, target, text):
    with pytest.raises(InputError, match='"factor"'):
        read(target, text)


@pytest.mark.parametrize(
    ("text", "cells"),
    [("Variable,Unit,2029,2030\nx,GtC,10,10\n", "C1:D2"), ("year,x\n2030,10\nUnit: GtC\n", "A1:B2")],
)
def test_a_unit_beside_or_under_a_range_is_warned_of(read, text, cells):
    assert '"Gt C" outside the range' in read("EMIS", text, range=cells).warnings[0]
