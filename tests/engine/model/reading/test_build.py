import re

import pytest

from define_cli import limits
from define_cli.engine.model.layer import Layer
from define_cli.engine.model.reading.build import build_model
from define_cli.engine.model.reading.entries import MissingValueError
from define_cli.errors import InputError
from tests.engine.support import HEADER, entries, layer, model, run

TOY = entries(X='equation = "X[-1] + k", value = 1, number = 7, needs = "k > 0"', k="value = 2")
SETS = HEADER + '[sets]\ns = { a = "apples", b = "beans" }\n[industries]\nset = "s"\ncoefficients = "m"\n'
MATRIX = '[m]\nkind = "transactions"\ncolumns = { one = "One" }\n'


def refused(*parts):
    return pytest.raises(InputError, match=".*".join(map(re.escape, parts)))


def test_kinds():
    built = model(TOY + entries(g="exogenous = true, value = 3", t="path = { 2001 = 0, 2003 = 4 }", h='rule = "2 * k"'))
    kinds = {name: q.kind for name, q in built.quantities.items()}
    assert kinds == {"X": "variable", "k": "parameter", "g": "exogenous", "t": "exogenous", "h": "parameter"}
    history = run(built)
    assert history.columns["g"].tolist() == [3] * 6
    assert history.columns["t"].tolist() == [0, 0, 2, 4, 4, 4]
    assert history.constants["h"] == 4


def test_an_entry_over_sets_stands_for_one_name_per_member():
    block = """
    [m_i_j]
    over = "i in s, j in s"
    value = { a = { a = 1, b = 2 }, b = 5 }
    unit = "u"
    description = "{i} into {j}"
    """
    built = model(
        block + '[X_i]\nover = "i in s"\nequation = "sum(m_i_j for j in s)"\nunit = "u"\ndescription = "d"', SETS
    )
    assert built.quantities["m_a_b"].description == "apples into beans"
    assert {name: column[-1] for name, column in run(built).columns.items()} == {"X_a": 3, "X_b": 10}


def test_own_members_replace_a_set_and_its_values():
    layers = [
        layer(entries(w_i='over = "i in s", value = { a = 1, b = 2 }', X='equation = "sum(w_i for i in s)"'), SETS)
    ]
    assert run(build_model(layers, {"a": "A", "z": "Z"}, {"w_a": 10.0, "w_z": 20.0})).columns["X"][-1] == 30
    with pytest.raises(MissingValueError, match="w_a"):
        build_model(layers, {"a": "A", "z": "Z"}, {"w_z": 20.0})


def test_an_extension_adds_and_replaces():
    block = entries(Z='equation = "2 * X"') + 'X = { replace = true, equation = "X[-1] * k" }'
    built = build_model([layer(TOY), layer(block, "", "more")])
    assert run(built).columns["Z"].tolist() == [2, 4, 8, 16, 32, 64]
    replaced = built.quantities["X"]
    assert (replaced.number, replaced.needs, replaced.file) == ("", (), "more/block.toml")


@pytest.mark.parametrize(
    ("block", "parts"),
    [
        (entries(Z='equation = "2 * XX"'), ["[Z]", '"XX" is not a name', 'Did you mean "X"']),
        (entries(Z='equation = "2 *"'), ["[Z]", "a value is missing"]),
        (entries(Z='equation = "X", needs = "Q > 0"'), ["[Z]", '"Q" is not a name']),
        (entries(Z='equaton = "X"'), ["[Z]", 'Did you mean "equation"']),
        (entries(Z="equation = 5"), ["[Z]", "must be text"]),
        (entries(X='equation = "1"'), ["[X]", "already defined in toy/block.toml"]),
        (entries(Z='value = 1, rule = "2"'), ["[Z]", "not both"]),
        (entries(Z="value = nan"), ["[Z]", "finite number"]),
        (entries(Z="value = true"), ["[Z]", "finite number"]),
        (entries(Z="at_least = 0"), ["[Z]", "needs an equation"]),
        (entries(Z='equation = "Z[-1] + 1"'), ['"Z" builds on its own past']),
        (entries(Z='equation = "Z[-1] + 1", value = 1, exogenous = true'), ["could not return to its path"]),
        ('model = "."', ["is a scenario"]),
        (entries(Z="value = 1, replace = true"), ["[Z]", 'has no "Z"']),
        (entries(Z=f'equation = "X", needs = {["X > 0"] * 500}'), ["[Z]", "limit"]),
        (entries(year="value = 1"), ["[year]", 'is not "year"']),
        (entries(Z_i='over = "i in t", value = 1'), ["[Z_i]", '"t" is not a set']),
        (entries(Z='over = "i in s", value = 1'), ["[Z]", "must hold its index"]),
        (entries(Z_i='over = "s", value = 1'), ["[Z_i]", '"i in SET"']),
        (entries(Z_i='over = "i in s", value = { a = 1 }'), ["[Z_i]", 'no entry for "b"']),
        (entries(Z_i='over = "i in s", value = 1', Z_a="value = 2"), ["[Z_a]", "already defined", "[Z_i]"]),
        ('Z = "0.5"', ["[Z]", "without quotes"]),
        ("Z = true", ["[Z]", "must be a formula in quotes, a number or a table"]),
        ('[Z]\nequation = "G"\nG = 20', ["[Z]", "goes above the file's first table"]),
        (entries(Z='equation = "X", before = [1]'), ["[Z]", "gives years and values"]),
        (entries(Z='equation = "X", before = { 1998 = 1 }'), ["each year up to 1999"]),
        (entries(Z='equation = "X", before = { 1999 = 1, 2000 = 1 }'), ["each year up to 1999"]),
        (entries(Z='equation = "X", before = { 1999 = 1 }, previous = "1"'), ["[Z]", "Keep one"]),
        ("[Z]\nvalue = 40%", ["not valid TOML", "line 2"]),
    ],
    ids=lambda item: item[-1] if isinstance(item, list) else "",
)
def test_faults_in_a_block_name_the_file_and_the_entry(block, parts):
    with refused("toy/other.toml", *parts):
        model(TOY, SETS, {"other.toml": block})


def test_a_calibration_file_completes_an_entry_and_may_not_contradict_it():
    block = entries(X='equation = "X[-1] + 1"')
    assert run(model(block, more={"calibration/inputs.toml": "X.value = 5"})).columns["X"][-1] == 10
    with refused("toy/calibration/rules.toml, [X]", "already has its rule from toy/block.toml"):
        model(TOY, more={"calibration/rules.toml": 'X.rule = "5"'})


def test_a_replacement_may_not_contradict_itself_either():
    again = {"calibration/inputs.toml": "k = { replace = true, value = 4 }"}
    with refused("more/calibration/inputs.toml, [k]", "already has its value from more/block.toml"):
        build_model([layer(TOY), layer("k = { replace = true, value = 3 }", "", "more", again)])


def test_a_variable_that_is_made_exogenous_loses_its_equation():
    fixed = layer("X = { replace = true, exogenous = true, value = 5 }", "", "more")
    assert run(build_model([layer(TOY), fixed])).columns["X"].tolist() == [5] * 6


def test_a_name_of_the_extended_model_is_not_replaced_by_accident():
    with refused("more/block.toml, [k]", "collides", "toy/block.toml", "replace = true"):
        build_model([layer(TOY), layer(entries(k="value = 3"), "", "more")])


@pytest.mark.parametrize(
    ("header", "parts"),
    [
        ("end = 2005", ['"base_year" is missing']),
        ("base_year = 2000\nend = 2000", ['"end" must be']),
        (f"base_year = 2000\nend = {2001 + limits.HORIZON}", ['"end" must be']),
        (f"base_year = {10**400}\nend = 2005", ["must be a year"]),
        (HEADER + "tolerance = -1", ['"tolerance" is a share']),
        (HEADER + 'headlines = ["k"]', ["not under [indicators]"]),
        (HEADER + 'titel = "x"', ['Did you mean "title"']),
        (HEADER + 'indicators = { x = "Label" }', ['Did you mean "X"']),
        (HEADER + 'indicators = { k = "Label" }', ["must be a variable"]),
        (HEADER + 'sets = { s = ["a", "a"] }', ["must appear once"]),
        (HEADER + f"sets.s = {[f'a{n}' for n in range(limits.SET_MEMBERS + 1)]}", ["limit"]),
        (HEADER + '[[condition]]\nholds = "Q > 0"\notherwise = "No."', ["condition 1", '"Q" is not a name']),
    ],
    ids=lambda item: item[-1] if isinstance(item, list) else "",
)
def test_faults_in_the_header(header, parts):
    with refused("toy/model.toml", *parts):
        model(TOY, header)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (MATRIX + 'rows.R = { onne = "X" }', ['row "R"', 'Did you mean "one"']),
        (MATRIX + 'rows.R = { one = "Q" }', ['row "R"', '"Q" is not a name']),
        (MATRIX, ["no entries"]),
        ('[m]\nkind = "identity"\ntolerance = 1e-4', ["top of model.toml"]),
        ('[m]\nkind = "transaction"', ['Did you mean "transactions"']),
        ('[m]\nkind = "identity"\nleft = "X"', ['"right" is missing']),
    ],
)
def test_faults_in_the_matrices(text, parts):
    with refused("toy/matrices.toml, [m]", *parts):
        model(TOY, more={"matrices.toml": text})


def test_a_folder_needs_a_header_and_a_variable():
    with refused("toy is not a model folder"):
        build_model([Layer("toy", "toy", ())])
    with refused("has no variable"):
        model(entries(k="value = 1"))


def test_names_past_the_limit():
    header = HEADER + f"sets.s = {[f'a{n}' for n in range(100)]}"
    with refused("[Z_i_j_l]", "past the limit"):
        model(TOY + entries(Z_i_j_l='over = "i in s, j in s, l in s", value = 1'), header)


def test_one_line_entries_are_variables_parameters_values_and_rules():
    more = {"calibration/start.toml": 'H = 80\nshare = "G / H"'}
    built = model('H = "H[-1] + share * G"\nG = 20\nshock = "0 * H"', more=more)
    assert [q.kind for q in built.quantities.values()] == ["variable", "parameter", "variable", "parameter"]
    assert run(built).columns["H"].tolist() == [80, 85, 90, 95, 100, 105]
    assert built.diagnostics == ()


def test_all_errors_come_at_once_and_none_follows_from_another():
    block = """
    X = "X[-1] + b"
    Y = "c * X + b + e"
    Z = "d(X)"
    W = { equaton = "X" }
    U = "Z + W + sum(V_i + S_i for i in s)"
    V_i = { over = "i in s", equation = "Q_i" }
    S_i = { over = "i in s", value = "1" }
    """
    with pytest.raises(InputError) as caught:
        model(block, SETS, {"matrices.toml": MATRIX + 'rows.R = { one = "f" }'})
    head, *lines = str(caught.value).split("\n")
    assert head == 'model "toy" has 9 errors:'
    marks = ["change(X)", '"equaton"', "finite number", '"b" is', '"c" is', '"e" is', '"Q_a" is', '"f" is', "own past"]
    assert [mark in line for mark, line in zip(marks, lines, strict=True)] == [True] * 9


def test_the_names_of_an_unreadable_file_are_not_reported_missing():
    with pytest.raises(InputError, match="has 2 errors") as caught:
        model('X = "k"', more={"a.toml": "k = 40%", "b.toml": "["})
    assert "not a name" not in str(caught.value)


def test_a_long_list_of_errors_is_cut_short():
    with pytest.raises(InputError, match="more than 20 errors") as caught:
        model("".join(f'X{n} = "unknown{n}"\n' for n in range(500)))
    assert str(caught.value).count("\n") == 20


def test_lags_read_the_values_before_the_base_year():
    block = """
    X = { equation = "X[-1] + 0.5 * change(X[-1])", value = 100, before = { -2 = 70, -1 = 90 } }
    far = "X[-4]"
    K = { equation = "K[-1] + 1", before = { -1 = 5 } }
    """
    columns = run(model(block, "base_year = 0\nend = 5")).columns
    assert columns["X"][:3].tolist() == [100, 105, 107.5]
    assert columns["far"].tolist() == [70, 70, 70, 90, 100, 105]
    assert columns["K"][:2].tolist() == [6, 7]


def test_each_member_has_its_own_earlier_values():
    block = 'X_i = { over = "i in s", equation = "X_i[-2]", value = 0, before = { 1999 = { a = 1, b = 2 } } }'
    assert [column[1] for column in run(model(block, SETS)).columns.values()] == [1, 2]
