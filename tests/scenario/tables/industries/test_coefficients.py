import re

import pytest

import define_cli
from define_cli.result.formats.excel import workbook_bytes

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")

A = "industry,Farms,Heavy industry\nFarms,0.1,0.2\nHeavy industry,0.3,0.05\n"
VALUES = "industry,pr,B_c,B_g\nFarms,3,0.4,0.1\nHeavy industry,4,0.6,0.9\n"
SCENARIO = 'model = "3io-pc"\nend = 2025\n[industries]\ncoefficients = "a.csv"\nvalues = "v.csv"\n'


@pytest.fixture
def economy(write):
    def call(a=A, values=VALUES, rest=""):
        write("a.csv", a), write("v.csv", values)
        return define_cli.run(write("own.toml", SCENARIO + rest))

    return call


def test_rows_supply_and_columns_use(economy):
    result = economy()
    assert result.parameters["a_Farms_Heavy_industry"] == 0.2
    last = result.frame.iloc[-1]
    assert last.x_Farms == pytest.approx(0.1 * last.x_Farms + 0.2 * last.x_Heavy_industry + last.d_Farms, rel=1e-13)


@pytest.mark.parametrize(
    ("a", "values"),
    [
        ("Coefficients\n\n;HEAVY  INDUSTRY;farms\nFarms;0,2;0,1\nHeavy industry;0,05;0,3\n", VALUES),
        ('"Farms" "Heavy industry"\n"Farms" 0.1 0.2\n"Heavy industry" 0.3 0.05\n', VALUES),
        (A, "\tb g\tPR\tB C\nheavy industry\t90%\t4\t0,6\nFARMS\t10%\t3\t0,4\n"),
        (A, "name,Heavy industry,Farms\npr,4,3\nB_c,0.6,0.4\nB_g,0.9,0.1\n"),
        (A, "pr,B_c,Industry,B_g\n3,0.4,Farms,0.1\n4,0.6,Heavy industry,0.9\n"),
        (",product,Farms,Heavy industry\n,Farms,0.1,0.2\n,Heavy industry,0.3,0.05\n", VALUES),
        ("code,name,Farms,Heavy industry\n1,Farms,0.1,0.2\n2,Heavy industry,0.3,0.05\n", VALUES),
        (",Farms,Heavy industry,Total\nFarms,0.1,0.2,0.3\nHeavy industry,0.3,0.05,0.35\nTotal,0.4,0.25,0.65\n", VALUES),
        (A, "code,industry,pr,B_c,B_g\nA,Farms,3,0.4,0.1\nC,Heavy industry,4,0.6,0.9\n,Total,,1,1\n"),
        (A.replace("\nFarms", "\n,-,-\nFarms"), VALUES.replace("\nFarms", "\nunit,ratio,share,share\nFarms")),
        ("Farms,Heavy industry,product\n0.1,0.2,Farms\n0.3,0.05,Heavy industry\n", VALUES),
    ],
)
def test_tables_as_people_save_them_give_the_same_result(economy, a, values):
    assert define_cli.Result.to_parquet(economy(a, values)) == define_cli.Result.to_parquet(economy())


def test_the_result_is_checked_and_rerun_without_the_files(economy, define, folder):
    economy(rest="[calibration]\npr_Farms = 5\n").save("own.parquet")
    (folder / "a.csv").unlink(), (folder / "v.csv").unlink()
    assert define("check-consistency", "own.parquet").status == 0
    assert define("run", "own.parquet", "-o", "again.parquet").status == 0
    assert (folder / "again.parquet").read_bytes() == (folder / "own.parquet").read_bytes()
    assert define_cli.read("again.parquet").parameters["pr_Farms"] == 5


def test_an_unused_column_is_reported(economy):
    values = VALUES.replace("B_g\n", "B_g,colour\n").replace("0.1\n", "0.1,red\n")
    assert '"colour" is not used' in economy(values=values).warnings[0]


@pytest.mark.parametrize(
    ("a", "values", "message"),
    [
        (A.replace(",Farms,", ",Farm,"), VALUES, 'the column "Farm" is not an industry.* Did you mean "Farms"'),
        (A + "Mines,0.1,0.1\n", VALUES, 'no column for "Mines"'),
        (A.replace("\nHeavy industry", "\nFarms"), VALUES, "a name of its own"),
        (A.replace("0.3", "nan"), VALUES, "a_Heavy_industry_Farms must be a finite number"),
        (A.replace("0.", "1"), VALUES, 'seems to hold flows.*"table"'),
        (A, VALUES.replace("0.4", "0.3"), "v.csv: B_c adds up to 0.9,"),
        (A, VALUES.replace("0.4", "40").replace("0.6", "60"), "as fractions"),
        (A, VALUES.replace(",3,", ",,"), "pr_Farms must be a finite number"),
        (A, VALUES.replace(",pr,", ",rp,"), 'no value for "pr_Farms"'),
        (A, VALUES.rsplit("Heavy", 1)[0], 'no row for "Heavy industry"'),
    ],
)
def test_bad_tables_are_refused_by_name(economy, a, values, message):
    with pytest.raises(define_cli.InputError, match=message):
        economy(a, values)


@pytest.mark.parametrize("row", ["Farms,,", "Farms,-,...", "Farms,0,"])
def test_blanks_and_dashes_are_zero_with_a_note(economy, row):
    result = economy(A.replace("Farms,0.1,0.2", row))
    assert (result.parameters["a_Farms_Heavy_industry"], result.parameters["a_Heavy_industry_Farms"]) == (0, 0.3)
    assert "zero is taken" in result.notes[0]


def test_a_coefficient_that_is_not_available_is_warned_of(economy):
    assert "a_Farms_Heavy_industry as not available" in economy(A.replace("Farms,0.1,0.2", "Farms,0.1,:")).warnings[0]


def test_shares_that_miss_1_by_rounding_are_rescaled_with_a_note(economy):
    result = economy(values=VALUES.replace("0.4", "0.3333").replace("0.6", "0.6666"))
    assert result.parameters["B_c_Farms"] == pytest.approx(1 / 3, rel=1e-15)
    assert "B_c adds up to 0.9999" in result.notes[0]


def test_teaching_values_that_fill_a_gap_are_named(write):
    write("v.csv", "industry,B_c,B_g\nagriculture,0.1,0\nmanufacturing,0.3,0.2\nservices,0.6,0.8\n")
    result = define_cli.run({"model": "eco-3io-pc", "end": 2023, "industries": {"values": "v.csv"}})
    assert "no values for pr, m_mat, z_dc, e_en, a_en, a, so" in result.warnings[0]


def test_a_jump_in_prices_is_warned_of_with_the_markup_that_avoids_it(economy):
    (warning,) = economy().warnings
    steady = economy(rest=f"[calibration]\nmu = {re.search('With mu = ([0-9.]+)', warning)[1]}")
    assert steady.frame.p_c.iloc[-1] == pytest.approx(1, abs=2e-3) and not steady.warnings


def test_both_tables_may_be_sheets_of_one_workbook(economy, write):
    tables = {title: [line.split(",") for line in text.splitlines()] for title, text in {"A": A, "V": VALUES}.items()}
    files = dict.fromkeys(["coefficients", "values"], write("both.xlsx", workbook_bytes(tables)))
    scenario = {"model": "3io-pc", "end": 2025}
    with pytest.raises(define_cli.InputError, match=r'sheet = { values = "NAME" }'):
        define_cli.run(scenario | {"industries": files | {"sheet": "A"}})
    result = define_cli.run(scenario | {"industries": files | {"sheet": {"coefficients": "A", "values": "V"}}})
    assert result.parameters == economy().parameters
