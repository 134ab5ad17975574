"""Filters, values from CSV files, the columns of a set, and the warm-up."""

import re

import pytest

import define_cli
from define_cli.engine.checks.ranges import excursions
from define_cli.errors import InputError
from tests.engine.support import HEADER, model, run, value

SETS = {"s": ["a", "b", "c"], "few": ["a", "c"]}
WITH_SETS = HEADER + '[sets]\narea = ["n", "s"]\ngood = ["x", "y"]\n'
TOTAL = 'Y = "year"\n'


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum(X_i for i in s if i != b)", 101),
        ("sum(X_i for i in s if i not in few)", 10),
        ("sum(X_i for i in [c, b])", 110),
        ("sum(X_i * X_j for i in s for j in s if j != i and j in [a])", 110),
        ("sum(X_i for i in few if i not in few)", 0),
        ("min(X_i for i in s if i != a)", 10),
    ],
)
def test_a_sum_may_filter(text, expected):
    assert value(text, SETS, X_a=1, X_b=10, X_c=100) == expected


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("sum(X_i for i in s if i != d)", '"d" is not a member of the set of i'),
        ("sum(X_i for i in s if X_i > 0)", "a filter tests an index"),
        ("sum(X_i for i in s if i == a or i == b)", "a filter tests an index"),
        ("sum(X_i for i in s if k != a)", '"k" is not an index here'),
        ("sum(X_i for i in s if i in feww)", 'Did you mean "few"'),
        ("sum(X_i for i in [a, a])", "twice"),
    ],
)
def test_a_wrong_filter_is_the_only_thing_told(text, told):
    with pytest.raises(InputError, match=re.escape(told)) as error:
        value(text, SETS)
    assert "Also" not in str(error.value)


def test_a_member_that_a_filter_leaves_out_need_not_exist():
    block = """
    T_z_o = { over = "z in area, o in area if o != z", value = { n = 2, s = 5 } }
    B_z = { over = "z in area", equation = "sum(T_z_o - T_o_z for o in area if o != z)" }
    """
    built = model(block, WITH_SETS)
    assert (run(built).columns["B_n"][1], "T_n_n" in built.quantities) == (-3, False)
    assert built.quantities["B_n"].equation.text == "sum(T_n_o - T_o_n for o in area if o != n)"


def values_from(table, keys=""):
    entry = f'w_z_i = {{ over = "z in area, i in good", value = {{ file = "w.csv"{keys} }} }}'
    return list(model(TOTAL + entry, WITH_SETS, {"w.csv": table}).inputs.values())


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("w,good,area\n4,y,s\n1,x,n\n2,y,n\n3,x,s\n9,z,s", ', column = "w"'),
        ("# Credit\n\nz;i;w;\nn;x;1;\nn;y;2;\ns;x;3;\ns; y ;4e0;\n", ', column = "w"'),
        ("name\tw\nn_x\t1\nn_y\t2\ns_x\t3\ns_y\t4", ', column = "w"'),
        ("a,b,w\nx,n,1\ny,n,2\nx,s,3\ny,s,4", ', column = "w", keys = ["b", "a"]'),
        (',y,x\n"n",2,1\ns,4,3', ""),
    ],
)
def test_values_come_from_a_column_or_a_matrix(table, keys):
    assert values_from(table, keys) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("table", "told"),
    [
        (",x,y\nn,1,\ns,3,4", "w.csv has no number for n_y"),
        (",n,s\nx,1,2\ny,3,4", 'It names members as in "x_n"'),
        (",x,y\nn,1,2\nn,3,4", 'line 3, gives "n_x" again'),
        (";x;y\nn;1,5;2\ns;3;4", 'line 2, column "x": "1,5" is not a finite number'),
        (",x,y\nn,1,5,2\ns,3,4", "line 2, has 4 cells, and its header has 3"),
        (",x,y\nn,nan,2\ns,3,4", "is not a finite number"),
        ("area,good,w\nn,x,1", 'say which "column"'),
        ("", "w.csv is empty"),
    ],
)
def test_a_faulty_table_is_refused(table, told):
    with pytest.raises(InputError, match=re.escape(told)):
        values_from(table)


def test_a_table_travels_with_its_model_and_must_lie_in_its_folder(tmp_path):
    folder = tmp_path / "own"
    (folder / "calibration").mkdir(parents=True)
    (folder / "model.toml").write_text(WITH_SETS)
    (folder / "block.toml").write_text('Y = "sum(w_z for z in area)"')
    entry = 'w_z = {{ over = "z in area", value = {{ file = "{}", column = "w" }} }}'
    for place in tmp_path / "w.csv", folder / "w.csv", folder / "unused.csv":
        place.write_text("area,w\nn,1\ns,2")
    (folder / "calibration/w.toml").write_text(entry.format("../w.csv"))
    result = define_cli.run({"model": str(folder)})
    result.save(tmp_path / "result.parquet")
    (folder / "w.csv").unlink()
    assert define_cli.run(tmp_path / "result.parquet").frame["Y"].tolist() == [3] * 6
    assert "unused.csv" not in result.toml
    for outside in "../../w.csv", (tmp_path / "w.csv").as_posix():
        (folder / "calibration/w.toml").write_text(entry.format(outside))
        with pytest.raises(InputError, match="not a CSV file within the model's folder"):
            define_cli.run({"model": str(folder)})


def test_a_row_may_pick_its_own_column_of_a_set():
    accounts = """
    [flows]
    kind = "transactions"
    columns.firms = { over = "o in area", title = "{o}" }
    rows."Imports of {z}" = { over = "z in area", firms = "M_z", firms_z = "-M_z" }
    """
    (matrix,) = model('M_z = { over = "z in area", equation = "1" }', WITH_SETS, {"matrices.toml": accounts}).matrices
    assert [matrix.cells[r, c].text for r in (0, 1) for c in (0, 1)] == ["-M_n", "M_n", "M_s", "-M_s"]


def test_a_warm_up_is_not_held_to_ranges():
    block = 'Y = { equation = "(year - 2002.5) * (2004.5 - year)", at_least = 0 }\np = { value = 2, at_most = 1 }'
    built = model(block, HEADER + "warm_up = 2002")
    assert [(left.quantity.name, left.year) for left in excursions(built, run(built))] == [("p", 2000), ("Y", 2005)]
    with pytest.raises(InputError, match='"warm_up" is 2005, and must lie from 2000 to 2003'):
        model(block, HEADER + "warm_up = 2005")
