from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

import define_cli
from define_cli.errors import InputError
from define_cli.result.formats.other_programs import read_csv
from define_cli.scenario.tables.cells import split_text
from define_cli.scenario.tables.choice import choose
from define_cli.scenario.tables.series import YearlyTable

CLEAN = {2024: 25.5, 2030: 1200.0, 2050: -0.125}


def points(text, column=None, **select):
    table = YearlyTable(split_text(text, "t.csv"))
    return table.points(choose(table, column, select))


@pytest.mark.parametrize(
    "text",
    [
        "year,price\n2024,25.5\n2030,1200\n2050,-0.125\n",
        "year;price\n2024;25,5\n2030;1200\n2050;-0,125",
        "year;price\n2024;25,5\n2030;1.200\n2050;-0,125",
        "year;price\n2024;25.5\n2030;1'200\n2050;−0.125",
        "year;price\n2024;25,5\n2030;1\u00a0200,00\n2050;-1,25E-01",
        'year,price\n2024,"25,5"\n2030,1200\n2050,"-0,125"',
        'year,price\n2024,25.5\n2030,"1,200"\n2050,-.125',
        "year\tprice\n2024\t25,5\n2030\t1200\n2050\t-0,125",
        "year|price\n2024|25.5\n2030|1200\n2050|-12.5%",
        "year  price\n2024  25.5\n2030  1200\n2050  -0.125",
        "sep=;\nyear;price\n2024;25,5\n2030;1200\n2050;-0,125",
        "Carbon price; by year, in US$\n\n Year , PRICE \n\n2024,25.5\n,\n2030,1200\n2050,-0.125\n\nSource: ours",
        "Prices, 2024;;\n;;\nJahr;Preis;\n2024;25,5;\n2030;1200;\n2050;-0,125;\n;;",
        "# made up\nyear,price\n,US$/t\n2024,25.5\n2030,1200\n2050,-0.125",
        "year,price\n2050.0,-0.125\n2024.0,25.5\n2030.0,1200",
        "year;price\n2024,00;25,5\n2030,00;1200\n2050,00;-0,125",
        "date,price\n2024-01-01,25.5\n31/12/2030,1200\n1.1.2050 00:00,-0.125",
        'date,price\n"Jan 1, 2024",25.5\n31-Dec-2030,1200\n2050-06-30T00:00:00,-0.125',
        "price,year\n25.5,2024\n1200,2030\n-0.125,2050",
        '"","year","price"\n"1",2024,25.5\n"2",2030,1200\n"3",2050,-0.125',
        "year,price,note\n2024,25.5,low\n2030,1200,\n2050,-0.125,odd",
        "2024,25.5\n2030,1200\n2050,-0.125",
        "when,price\n2024,25.5\n2030,1200\n2050,-0.125",
        "year,2024,2030,2050\nprice,25.5,1200,-0.125",
        "2050;2024;2030\n-0,125;25,5;1200",
        "Title\nModel,Variable,Unit,X2024,X2030,X2050\nM,Price|Carbon,US$/t,25.5,1200,-0.125",
    ],
)
def test_a_table_as_people_save_it_gives_the_clean_values(text):
    assert points(text) == CLEAN


@pytest.mark.parametrize("text", ["year,low,Carbon Price\n2024,1,2\n", "year,2024\nlow,1\ncarbon_price,2\n"])
def test_a_column_is_found_in_any_case_and_spacing(text):
    assert points(text, " carbon price") == {2024: 2}


def test_an_exact_name_wins_over_one_in_another_case():
    assert points("year,b_C,B_C\n2024,1,2", "B_C") == {2024: 2}


def test_values_that_look_like_years_do_not_turn_the_table():
    assert points("year,price\n2024,2000\n2030,2100") == {2024: 2000, 2030: 2100}
    assert points("2024,2000\n2030,2100") == {2024: 2000, 2030: 2100}
    assert points("year,2024,2030\nprice,2000,2100") == {2024: 2000, 2030: 2100}


@pytest.mark.parametrize(
    ("text", "column", "message"),
    [
        *(
            (f"year,price\n2024,1\n2030,{value}", None, f'line 3: price in 2030 must be a finite number, not "{value}"')
            for value in ("nan", "inf", "true", "high", "1e999", "#N/A", "1.2.3", "5k", "5 bn", "1_0")
        ),
        ("year,price\n2024,1\n2024.0,2", None, "line 3: the year 2024 appears twice"),
        ("year,2024,2024\nprice,1,2", None, "the year 2024 appears twice"),
        ("year,price\n2024,1\n2030.5,2", None, '"2030.5" is not a year'),
        ("year,price\n2024,1\n2030-2035,2", None, "is not a year"),
        ("year,price\n2024,1\n1/1/30,2", None, "is not a year"),
        ("year,price\n2024,1\nTotal,2", None, '"Total" is not a year'),
        ("year,price\n2024,25,5\n2030,1", None, "line 2: there are 3 cells"),
        ('year,price\n2024,"1,200"', None, "is ambiguous: 1.2 or 1200"),
        ("year;price\n2024;1.200", None, "is ambiguous: 1.2 or 1200"),
        ("year,a,b\n2024,1,2", None, 'several series: "a", "b"'),
        ("year,price\n2024,1", "prise", 'Did you mean "price"'),
        ("year,a,A\n2024,1,2", " a ", 'several series: "a", "A"'),
        ("a,b\n1,2", None, "has no years"),
        ("\n\n", None, "is empty"),
    ],
)
def test_a_table_that_is_wrong_or_ambiguous_is_refused_by_name(text, column, message):
    with pytest.raises(InputError, match=r"t\.csv") as caught:
        points(text, column)
    assert message in str(caught.value)


def test_an_empty_cell_is_left_out_with_a_warning(toy, write):
    write("sub/t.csv", "year,a,b\n2022,2,1\n2023,,1\n2024,6,1\n")
    result = define_cli.run(toy('[[shock]]\ntarget = "a"\nfile = \'sub\\t.csv\'\ncolumn = "a"', a=1.0, Y="a"))
    assert result.frame.Y[2023] == 4
    assert "no value for 2023" in result.warnings[0]


@given(
    st.dictionaries(st.integers(2000, 2300), st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.booleans(),
)
def test_any_series_survives_any_layout(series, marks, across):
    rows = [["year", "price"], *([str(year), repr(value).replace(".", marks[1])] for year, value in series.items())]
    text = "\n".join(marks[0].join(row) for row in (zip(*rows) if across else rows))
    assert points(text) == series


PIECES = ["year", "scenario", "variable", "value", "2024", "2030", "1", "2", "1,5", "1.5", "x", "e9", "%", "-", "#"]


@given(st.lists(st.sampled_from([*PIECES, *',,,;\t "', "\n", "\n"])).map("".join) | st.text())
def test_any_text_gives_finite_values_or_a_refusal(text):
    with suppress(InputError):
        assert all(value is None or abs(value) < float("inf") for value in points(text).values())
    with suppress(InputError):
        assert all(len(column) == len(run.years) for run in read_csv(text, "t", "t") for column in run.columns.values())
