import pytest

import define_cli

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
        (A.replace("0.3", ""), VALUES, "a_Heavy_industry_Farms must be a finite number"),
        (A, VALUES.replace(",pr,", ",rp,"), 'no value for "pr_Farms"'),
        (A, VALUES.rsplit("Heavy", 1)[0], 'no row for "Heavy industry"'),
    ],
)
def test_bad_tables_are_refused_by_name(economy, a, values, message):
    with pytest.raises(define_cli.InputError, match=message):
        economy(a, values)
