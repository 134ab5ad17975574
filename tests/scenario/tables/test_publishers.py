"""Tables in the forms that their publishers save, with made-up numbers."""

import datetime
import gzip
import io
from zipfile import ZipFile

import openpyxl
import pytest

from define_cli import limits
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario

PATH = {2025: 10.5, 2030: 20.0}
IAMC = """Model,Scenario,Region,Variable,Unit,2025,2030,Notes
A,Fast,World,Price|Carbon,US$/t CO2,10.5,20,
B,Fast,World,Price|Carbon,US$/t CO2,60,120,checked
A,Slow,World,Price|Carbon,US$/t CO2,5,10,
A,Late,Indonesia,Price|Carbon,US$/t CO2,1,2,
"""
FAST = {"select": {"Model": "A", "Scenario": "Fast"}}


@pytest.fixture
def read(write):
    """The scenario whose carbon tax comes from a file with this content."""

    def call(content, name="t.csv", **keys):
        return load_scenario({"shock": [{"target": "carbon_tax", "file": write(name, content), **keys}]})

    return call


def path(scenario):
    return dict(scenario.shocks[0].amount)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (IAMC, FAST),
        (IAMC, {"select": {"model": "a"}, "column": "Fast"}),
        (IAMC + "© Some database,,,,,,,\n", FAST),
        ("2025,2030,Unit,Scenario,Model\n10.5,20,US$/t CO2,Fast,A\n2000,2100,US$/t CO2,Slow,A\n", FAST),
        ("Scenario,2025,Model,2030\nFast,10.5,A,20\nFast,1,B,2\n", FAST),
        ("value,year,scenario,model\n10.5,2025,Fast,A\n20,2030,Fast,A\n1,2025,Slow,A\n2,2025,Fast,B\n", FAST),
        ("Model,A,A,B\nScenario,Fast,Slow,Fast\nyear,,,\n2025,10.5,1,2\n2030,20,1,2\n", FAST),
        ("Model,Scenario,Year,Value\nA,Slow,2025,1\n,,2030,2\n,Fast,2025,10.5\n,,2030,20\nB,Fast,2025,3\n", FAST),
        ("Scenario,Year,Value\n1.5C,2025,10.5\n1.5C,2030,20\n15C,2035,1\n", {"select": {"Scenario": "1.5 c"}}),
        (
            '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
            '"Country Name","Country Code","Indicator Name","Indicator Code","1960","2020","2025","2030",\n'
            '"Korea, Rep.","KOR","Price","P.1","","1","1","2",\n"World","WLD","Price","P.1","","","10.5","20",\n',
            {"select": {"Country Code": "WLD"}},
        ),
        (
            "Series Name,Country Name,2025 [YR2025],2027 [YR2027],2030 [YR2030]\nPrice,World,10.5,..,20\n,,,,\n"
            "Data from database: Indicators,,,,\nLast Updated: 06/28/2024,,,,\n",
            {},
        ),
        ("Entity,Code,Year,Tax\nAsia,,2025,1\nWorld,WRL,2025,10.5\nWorld,WRL,2030,20\n", {"column": "World"}),
        (
            "Entity,Year,a,b\nAsia,2025,1,1\nWorld,2025,1,10.5\nWorld,2030,1,20\n",
            {"select": {"Entity": "World"}, "column": "b"},
        ),
        (
            "freq,geo\\TIME_PERIOD\t2030 \t2027 \t2025 \nA,XX\t20 ep\t: c\t10.5 \nA,YY\t1 \t: \t2 b\n",
            {"select": {"geo": "XX"}},
        ),
        (
            "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG,DECIMALS\n"
            "E:T(1.0),01/02/24 11:00:00,A:Annual,XX:Here,2025,10.5,,1\n"
            "E:T(1.0),01/02/24 11:00:00,A:Annual,XX:Here,2030,20,p,0\n"
            "E:T(1.0),01/02/24 11:00:00,Q:Quarterly,XX:Here,2030-Q1,5,,0\n",
            {"select": {"freq": "A", "geo": "Here"}},
        ),
        (
            "Area Code,Area,Year Code,Year,Value,Flag\n4,X,2025,2025,10.5,E\n4,X,2030,2030,20,A\n8,Y,2025,2025,1,A\n",
            {"select": {"Area Code": 4}},
        ),
        ("observation_date,TAXA\n2025-01-01,10.5\n2026-01-01,\n2027-01-01,.\n2030-01-01,20\n", {}),
        ("Year,Price,Rise\n2025,$10.50,5%\n2030,$20.00,5%\n", {"column": "Price"}),
        ("Scenario,Fiscal year,Tax\nA,2025,10.5\nA,2030,20\n", {}),
        ("id,year,tax\n1,2025,10.5\n2,2030,20\n", {}),
        ("year,area,scale,tax\n2025,1,1,10.5\n2030,2,2,20\n", {"column": "tax"}),
        ("year,area,tax\n2025,10.5,1\n2030,20,2\n", {"column": "area"}),
        ("Source,2025,2030\nOurs,10.5,20\nTheirs,1,2\n", {"column": "Ours"}),
        (",Taxes\n,when,tax\n,2025,10.5\n,2030,20\n", {}),
        ("2050,year\n10.5,2025\n20,2030\n", {}),
        ("year,region,2040,2050\n2025,World,1,10.5\n2030,World,2,20\n", {"column": "2050"}),
        ("year,scenario,other\n2025,10.5,1\n2030,20,2\n", {"column": "scenario"}),
        ("name,2025,2030\ntax,10.5,20\n,1,2\n", {"column": "tax"}),
        ("Base year,2021\nwhen,tax\n2025,10.5\n2030,20\n", {}),
        ("name,2025,2030\nTaxes\ntax,10.5,20\nbasis,law,plan\n", {}),
        ("Country,2025e,2030*,Average\nWorld,10.5,20,15.25\n", {}),
    ],
)
def test_a_publishers_table_gives_the_series_that_was_asked_for(read, text, keys):
    assert path(read(text, **keys)) == PATH


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (IAMC, {}, ['Model: "A", "B"', 'Scenario: "Fast", "Slow", "Late"', "select = {"]),
        (IAMC, {"column": "Fast"}, ["2 series", 'select = { Model = "A" }']),
        (IAMC, {"select": {"Scenario": "Quick"}}, ['Scenario is "Quick"', '"Fast", "Slow"']),
        (IAMC, {"select": {"Senario": "Fast"}}, ['Did you mean "Scenario"']),
        (IAMC, {"select": {"Scenario": ["Fast"]}}, ["must be text"]),
        (IAMC, {"select": "Fast"}, ["must be a table"]),
        (IAMC, {"sheet": "data"}, ["no sheets"]),
        ("Model,Region,2025\nA,World,\nA,Asia,1\n", {}, ['"World", "Asia"']),
        ("Model,Region,2025\nA,World,\nA,Asia,1\n", {"column": "World"}, ["no values", "World"]),
        ("Scenario,Year,Value\nLow,2025,10\nHigh,2030,200\n", {}, ['Scenario: "Low", "High"']),
        ("Run,Year,Value\nLow,2025,1\nLow,2035,2\nHigh,2030,200\n", {}, ['Run: "Low", "High"']),
        ("Run,Year,Value\n1,2025,1\n2,2025,2\n", {"column": "Value"}, ["twice", 'select = { "Run" = "1" }']),
        *(
            (f"Year,Price,Rise\n2025,{price},5%\n2030,{price},5%\n", {}, ['several series: "Price", "Rise"'])
            for price in ("$50.00", "50 €", "50k", "~50", "R 50", "50 USD/t", "#REF!", "N/A", "(50)")
        ),
        ("DATE,TAX\n2025-01-01,1\n2025-02-01,2\n", {}, ["annual data"]),
        ("geo,TIME_PERIOD,OBS_VALUE\nXX,2025-Q1,1\n", {}, ["annual data"]),
        ("geo\\time\t2025Q1\t2025Q2\nXX\t1\t2\n", {}, ["annual data"]),
        ("Model,2025,203O\nA,1,2\n", {}, ['"203O" is not a year']),
        (gzip.compress(IAMC.encode()), {}, ["Unpack it"]),
        (b"PK\x03\x04 cut short", {}, ["damaged workbook"]),
    ],
)
def test_a_table_that_leaves_a_doubt_is_refused_with_what_to_do(read, text, keys, words):
    with pytest.raises(InputError) as caught:
        read(text, **keys)
    assert [word for word in words if word not in str(caught.value)] == []


def test_the_run_says_which_series_it_took(read):
    scenario = read(IAMC, **FAST)
    assert 'Model = "A", Scenario = "Fast", Region = "World"' in scenario.notes[0]
    assert not scenario.warnings
    assert "10.5 in 2025 to 20 in 2030 (US$/tCO2)" in scenario.notes[0]


def test_the_note_gives_the_ends_as_stated_and_as_converted(read):
    note = read("year,tax ($/kg)\n2020,\n2025,0.01\n2030,0.02\n2050,0.3\n").notes[0]
    assert note.endswith("0.01 in 2025 to 0.3 in 2050 ($/kg), read as 10 in 2025 to 300 in 2050 (US$/tCO2).")
    assert not load_scenario("history_2025").notes


def test_a_region_that_was_not_asked_for_is_warned_of(read):
    assert '"Indonesia", not for "World"' in read(IAMC, column="Late").warnings[0]
    assert not read(IAMC, select={"Region": "indonesia"}).warnings


def test_rows_that_may_be_stages_or_series_are_joined_with_a_warning(read):
    scenario = read("year,tax,phase\n2025,1,pilot\n2026,2,pilot\n2030,3,full\n")
    assert len(path(scenario)) == 3 and '"pilot", "full"' in scenario.warnings[0]


def test_flags_and_gaps_are_told_where_they_bear_on_the_run(read):
    scenario = read("year,tax\n2000,:\n2010,1 b\n2020,2\n2025,N/A\n2030,3 p\n2031,:\n")
    assert "no value for 2025, 2031," in scenario.warnings[0]
    assert 'for 2030 with "p"' in scenario.notes[1]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


DATA = [["Model", "Scenario", 2025, 2030], ["A", "Fast", 10.5, 20]]


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "About": [["Made up"], ["Version", 3]],
            "data": DATA,
            "meta": [["Model", "exclude"], ["A", False]],
            "empty": [],
        },
        {
            "S": [
                [],
                [None, "date", "tax"],
                [None, datetime.date(2025, 1, 1), 10.5],
                [None, datetime.date(2030, 1, 1), "20"],
            ]
        },
        {
            "Sheet 1": [
                ["Last updated:", "01/02/2024 11:00"],
                ["Time frequency", None, "Annual"],
                [],
                ["TIME", "2025", None, "2030"],
                ["GEO (Labels)"],
                ["Here", 10.5, "b", 20, "p"],
                [],
                ["Special value"],
                [":", "not available"],
            ]
        },
    ],
)
def test_a_workbook_needs_no_sheet_where_one_holds_a_table(read, sheets):
    assert path(read(saved(workbook(**sheets)), "t.xlsx")) == PATH


def test_sheets_are_never_guessed_between(read):
    book = saved(workbook(low=[["year", "tax"], [2025, 1.234]], high=DATA))
    with pytest.raises(InputError, match='several sheets: "low", "high"'):
        read(book, "t.xlsx")
    with pytest.raises(InputError, match='Did you mean "high"'):
        read(book, "t.xlsx", sheet="hihg")
    assert path(read(book, "t.xlsx", sheet="Low")) == {2025: 1.234}


def test_a_formula_without_a_result_is_not_an_empty_cell(read):
    book = saved(workbook(data=[["year", "tax", "rise"], [2025, "=1+1", 0.05]]))
    with pytest.raises(InputError, match="several series"):
        read(book, "t.xlsx")
    with pytest.raises(InputError, match=r"row 2.*compute the formula"):
        read(book, "t.xlsx", column="tax")
    with ZipFile(io.BytesIO(book)) as before, ZipFile(file := io.BytesIO(), "w") as after:
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(b"<v />", b"<v>2</v>").replace(b"<v></v>", b"<v>2</v>"))
    assert path(read(file.getvalue(), "t.xlsx", column="tax")) == {2025: 2}


def test_a_cell_shown_in_percent_is_not_divided_again(write):
    book = workbook(data=[["year", "growth (%)"], [2025, 0.008], [2030, 0.4]])
    book["data"]["B2"].number_format = "0.0%"
    scenario = load_scenario({"shock": [{"target": "g_POP", "file": write("t.xlsx", saved(book))}]})
    assert path(scenario) == {2025: 0.008, 2030: 0.004}


@pytest.mark.parametrize("limit", ["WORKBOOK_CELLS", "WORKBOOK_BYTES"])
def test_a_workbook_past_a_limit_is_refused(read, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 7)
    with pytest.raises(InputError, match="past the limit"):
        read(saved(workbook(data=DATA)), "t.xlsx")


def test_spellings_of_one_label_are_one_series_unless_they_share_a_year(read):
    assert (
        path(read("Entity,Year,Tax\nWorld,2025,10.5\nWORLD.,2030,20\nAsia,2030,1\n", select={"Entity": "World"}))
        == PATH
    )
    assert path(read("variable,year,value\nb_G,2025,1\nB_G,2025,2\n", select={"variable": "B_G"})) == {2025: 2}
