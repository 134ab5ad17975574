"""Layouts beyond one header over one block of values, and the ranges that name their cells."""

import io
import re
from zipfile import ZipFile

import openpyxl
import pytest

from define_cli.errors import InputError
from define_cli.result.loading import load_scenario


@pytest.fixture
def read(write):
    def call(content, target="carbon_tax", **keys):
        scenario = load_scenario({"shock": [{"target": target, "file": write("t", content), **keys}]})
        assert not scenario.warnings
        return dict(scenario.shocks[0].amount)

    return call


def workbook(text, number_format="General"):
    book = openpyxl.Workbook()
    for line in text.splitlines():
        book.active.append(
            [float(cell) if re.fullmatch(r"[-\d]\d*\.?\d*", cell) else cell or None for cell in line.split(",")]
        )
    for row in book.active.iter_rows(min_col=2):
        for cell in row:
            cell.number_format = number_format
    book.save(file := io.BytesIO())
    return file.getvalue()


both_kinds = pytest.mark.parametrize("saved", [str, workbook], ids=["csv", "xlsx"])
ONS = """Title,Jobless rate,Output,Workers
CDID,ZZ01,ZZ02,ZZ03
Source dataset ID,ZZZ,ZZZ,ZZZ
PreUnit,,$,
Unit,%,m,Thousands
Release date,11-03-2025,11-03-2025,02-12-2024
Next release,15 April 2025,15 April 2025,15 April 2025
Important notes,,,
2020,,,
2022,3.8,2000000,30000
2023,4.1,3000000,31000
2022 Q1,3.7,1,1
2022 Q2,3.8,1,1
2022 JAN,3.9,1,1
"""


def first_series(text, without="^$"):
    return "\n".join(",".join(line.split(",")[:2]) for line in text.splitlines() if not re.match(without, line))


@both_kinds
@pytest.mark.parametrize("without", ["^$", "Important", "Next|Important", "Title|CDID|Source|Pre", "2022 |2020"])
def test_an_ons_series_gives_its_annual_rows(read, saved, without):
    assert read(saved(first_series(ONS, without)), "ur") == {2022: 0.038, 2023: 0.041}


@both_kinds
def test_each_series_of_an_ons_dataset_has_its_own_unit(read, saved):
    assert read(saved(ONS), "Y", column="ZZ02") == {2022: 2, 2023: 3}
    assert read(saved(ONS), "POP", select={"CDID": "ZZ03"}) == {2022: 0.03, 2023: 0.031}
    assert read(saved(ONS), "ur", column="Jobless rate") == {2022: 0.038, 2023: 0.041}


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (first_series(ONS, r"\d{4},|2022 Q"), "monthly"),
        (first_series(ONS, r"\d{4},"), "quarterly"),
        *(
            ("date,tax\n" + "".join(f"{form.format(n)},1\n" for n in range(1, 7)), "monthly")
            for form in ("2025-0{}-01", "2025-0{}", "2025M0{}", "20250{}", "1/{}/2025", "2025.{}4")
        ),
        ("Month,tax\nJan-25,1\nFeb-25,2\n", "monthly"),
        ("year,month,tax\n2025,1,1\n2025,2,2\n", "monthly"),
        ("year,period,tax\n2025,M01,1\n2025,M02,2\n", "monthly"),
        ("year,Jan,Feb,Mar\n2025,1,2,3\n", "monthly"),
        ("name,2025 Jan,2025 Feb\ntax,1,2\n", "monthly"),
        ("name,2025-01,2025-02\ntax,1,2\n", "monthly"),
    ],
)
def test_months_and_quarters_are_refused_as_such(read, text, kind):
    with pytest.raises(InputError, match=f"These are {kind}.*annual data") as caught:
        read(text, **{"column": "tax"} if "month," in text else {})
    assert "range" not in str(caught.value)


@both_kinds
@pytest.mark.parametrize(
    ("above", "after"),
    [
        (",,,Growth a year,,Share", "2023,2013-23,2023"),
        (",,,Shares (%),,CAAGR (%)", "2022,2023,2023"),
        ("", "2023,2013–2023,2023"),
        ("", "2001-11,2023 growth,2023 vs 2022"),
    ],
)
def test_growth_and_shares_after_the_years_are_passed_over(read, saved, above, after):
    text = f"Emissions\n{above}\nMillion tonnes of carbon dioxide,2022,2023,{after}\n"
    text += "North,5,6,1,1,1\nWorld,34600,35200,0.017,0.007,1"
    assert read(saved(text), "EMIS_F", column="World") == {2022: 34.6, 2023: 35.2}


@both_kinds
@pytest.mark.parametrize("corners", [("", "", ""), ("Year", "", ""), ("", "Year", ""), ("", "", "Year")])
def test_a_header_may_have_rows_of_groups_names_and_units(read, saved, corners):
    header = "{},Regulated,,Voluntary,\n{},North,West,A,B\n{},EUR/tCO2,$/kg,$/tCO2,\n".format(*corners)
    text = saved(f"Permit prices\n{header}2022,80,0.029,4,12\n2023,85,0.033,2,13")
    assert read(text, column="West") == {2022: 29, 2023: 33}
    with pytest.raises(InputError, match="the currency differs"):
        read(text, column="North")


@both_kinds
@pytest.mark.parametrize(
    ("text", "keys", "ranges"),
    [
        ("year,tax\n2025,1\n2030,2\nAverage,1.5", {}, ["A1:B3"]),
        ("Taxes\n\n,year,tax\n,2025,1\n,2030,2\n\n,year,tax\n,2040,5", {}, ["B3:C5", "B7:C8"]),
        ("year,tax,,year,fee\n2025,1,,2040,5\n2030,2,,2050,6", {"column": "tax", "range": "A1:B3"}, []),
        ("year,fee,,year,tax\n2040,5,,2025,1\n2050,6,,2030,2", {"column": "tax"}, ["D1:E3"]),
        ("year,fee,year,tax\n2040,5,2025,1\n2050,6,2030,2", {"column": "tax"}, ["C1:D3"]),
        ("name,2040,2050\nfee,5,6\n\nname,2025,2030\ntax,1,2", {"column": "tax"}, ["A4:C5"]),
        ("name,2025,2030\ntax,1,2\n\nname,2025,2030\ntax,5,6", {"column": "tax"}, ["A1:C2", "A4:C5"]),
        (",Low,,High\nname,2025,2030,2025,2030\ntax,1,2,5,6", {}, ["A1:C3"]),
        ("name,2025,2030,2030-2050\ntax,1,2,9", {}, ["A1:C2"]),
        ("year,tax\n2025,1,,see,below\n2030,2", {}, ["A1:B3"]),
        ("In US$/kg\nyear,tax\n2025,0.001\n2030,0.002\nSum,0.003", {}, ["A1:B4"]),
        ("when,1.5,2\n2025,1,5\n2030,2,6", {"column": "1.5"}, ["A1:C3"]),
        ("tax,when\n1,2025\n2,2030", {}, ["A1:B3"]),
    ],
)
def test_a_refusal_over_layout_suggests_ranges_that_work(read, saved, text, keys, ranges):
    if ranges:
        with pytest.raises(InputError) as caught:
            read(saved(text), **keys)
        assert re.findall(r'"([A-Z]\d+:[A-Z]\d+)"', str(caught.value)) == ranges
        keys = keys | {"range": ranges[0]}
    assert read(saved(text), **keys) == {2025: 1, 2030: 2}


def test_no_range_is_suggested_that_would_cut_off_decimals(read):
    with pytest.raises(InputError, match=r"save with semicolons\.$"):
        read("year,tax\n2025,1,5\n2030,2,5\n")


@pytest.mark.parametrize("cells", ["B4:C6", "$b$4:$c$6", "C6:B4", "B4:ZZ6"])
def test_a_range_counts_rows_as_a_spreadsheet_shows_them(read, cells):
    assert read('"A title\non two lines"\n# comment\n\nx,year,tax\nx,2025,1\ny,2030,2\nz,2040,3\n', range=cells) == {
        2025: 1,
        2030: 2,
    }


@pytest.mark.parametrize(
    ("cells", "words"),
    [("A1", "two corner cells"), ("A0:B2", "two corner"), ("S!A1:B2", '"sheet"'), ("F1:G9", "nothing in"), (5, "text")],
)
def test_a_bad_range_is_refused(read, cells, words):
    with pytest.raises(InputError, match=words):
        read("year,tax\n2025,1\n", range=cells)


TAX = "year,tax\n2025,50"


@pytest.mark.parametrize(
    "number_format",
    [
        "#,##0.00\\ [$€-407]",
        "[$£-809]0",
        '0 "EUR"',
        "0\\ €",
        '0" €/t"',
        "[$$-C09]0",
        "[$R-1C09] 0",
        '0 "kr"',
        '0 "Ft"',
        '"R"0.00',
        '0.0,"k€"',
        '_-* #,##0\\ "€"_-;\\-0',
    ],
)
def test_another_currency_in_a_cells_format_needs_a_factor(read, number_format):
    with pytest.raises(InputError, match="the currency differs"):
        read(workbook(TAX, number_format))
    assert read(workbook(TAX, number_format), factor=1.1) == {2025: pytest.approx(55)}


@pytest.mark.parametrize(
    "number_format",
    ['"$"#,##0.00', "[$$-409]0", "[$USD] 0", "[$-407]0.0", "0_€", "[Red]0;(0)", '0.0,"k"', '0" $/t"', "0.00E+00"],
)
def test_other_formats_leave_a_number_as_it_is(read, number_format):
    assert read(workbook(TAX, number_format)) == {2025: 50}


def test_a_unit_in_a_cells_format_must_agree_with_the_header(read):
    with pytest.raises(InputError, match=r"0\.01 if"):
        read(workbook("year,rate\n2025,0.5", '0.0"%"'), "ur")
    assert read(workbook("year,rate (%)\n2025,0.5", '0.0"%"'), "ur") == {2025: 0.005}


def with_results(text, result, settings):
    with ZipFile(io.BytesIO(workbook(text))) as before, ZipFile(file := io.BytesIO(), "w") as after:
        for name in before.namelist():
            part = re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % result, before.read(name))
            after.writestr(name, part.replace(b'fullCalcOnLoad="1"', settings))
    return file.getvalue()


@pytest.mark.parametrize("settings", [b'fullCalcOnLoad="1"', b'fullCalcOnLoad="true"', b'calcOnSave="0"'])
@pytest.mark.parametrize("text", [f"{TAX}\n2030,=B2*2", f"{TAX}\n=A2+5,100", "name,2025,=B1+5\ntax,50,100"])
def test_a_zero_that_stands_for_a_formula_never_computed_is_refused(read, text, settings):
    with pytest.raises(InputError, match=r"never computed\. Open it .* and save it"):
        read(with_results(text, 0, settings))


def test_a_formulas_true_result_is_read(read):
    assert read(with_results(f"{TAX}\n2030,=B2*0", 0, b"")) == {2025: 50, 2030: 0}
    assert read(with_results(f"{TAX}\n2030,=B2*2", 100, b'fullCalcOnLoad="1"')) == {2025: 50, 2030: 100}
    assert read(with_results("year,tax,rise\n2025,50,=B2", 0, b'fullCalcOnLoad="1"'), column="tax") == {2025: 50}


def test_a_release_date_over_a_wide_table_is_no_header(read):
    assert read("Release date,11-03-2025\nname,2025,2030\ntax,1,2\n") == {2025: 1, 2030: 2}


def test_a_share_before_the_years_is_not_taken_for_a_value(read):
    with pytest.raises(InputError):
        read("Share,,Growth\n2023,2013-23,2023,2023,2022,name\n1,0.007,0.017,35,34,World\n")


def test_a_range_does_not_count_the_line_that_names_the_separator(read):
    assert read("sep=;\nyear;tax\n2025;1\n2030;2\n", range="A1:B2") == {2025: 1}
