import re

import pytest

from define_cli import limits
from define_cli.engine.model.build import Layer, build_model
from define_cli.engine.model.entries import MissingValueError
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
        ('Z = { value = 1, description = "d" }', ["[Z]", "has no unit"]),
        ("Z = 1", ["[Z]", "must be a table"]),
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
