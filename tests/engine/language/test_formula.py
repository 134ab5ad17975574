import ast
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from define_cli import limits
from define_cli.engine.language.clauses import read_over
from define_cli.engine.language.expr import BASE, Ref, refs, show
from define_cli.engine.language.formula import Parser
from define_cli.errors import InputError
from tests.engine.support import parse, system, value


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3", 7),
        ("10 - 4 - 3", 3),
        ("10 - (4 - 3)", 9),
        ("24 / 4 / 3", 2),
        ("24 / (4 * 3)", 2),
        ("2 * 3^2 + 1", 19),
        ("2 * 3**2 + 1", 19),
        ("-3^2", -9),
        ("(-3)^2", 9),
        ("2^3**2", 512),
        ("2^-1", 0.5),
        ("1e3 + .5 + 2. + 007", 1009.5),
        ("min(3, 1, 2) + max(3, 7, 5)", 8),
        ("abs(-2) * sqrt(9) + log(exp(2))", 8),
        ("(1 < 2) + (2 <= 2) + (1 > 2) + (1 >= 2) + (1 == 1) + (1 != 1)", 3),
        ("(1 < 2 < 3) + 10 * (1 < 3 < 2)", 1),
        ("(5 and -2) + 10 * (0 or 0) + 100 * (0 or 3)", 101),
        ("where(2 > 1, 5, 6) + where(0, 10, 20)", 25),
        ("1 +\n  2", 3),
    ],
)
def test_meaning(text, expected):
    assert value(text) == expected
    assert system(x=text).step(2000, [], [], {}) == (expected,)
    assert value(show(parse(text))) == expected


@pytest.mark.parametrize("name", ["lambda", "def", "I", "E", "None", "if", "in", "p", "past", "c0", "v0", "max", "λ"])
def test_any_word_is_a_name(name):
    compiled = system(x=f"2 * {name} + 1")
    assert compiled.constants == [name]
    assert compiled.step(2000, [3.0], [], {}) == (7.0,)


def test_lags_and_base_values():
    assert refs(parse("X[-2] + change(Y) + base(Z) + year")) == [Ref("X", 2), Ref("Y"), Ref("Y", 1), Ref("Z", BASE)]
    assert value("year[-2]", year=2030) == 2028


def test_sums_run_over_sets():
    sets = {"s": ["a", "b"]}
    assert (
        value("sum(sum(m_i_j for j in s) * w_i for i in s)", sets, m_a_a=1, m_a_b=2, m_b_a=3, m_b_b=4, w_a=10, w_b=1)
        == 37
    )
    assert value("max(w_i for i in s)", sets, w_a=10, w_b=1) == 10


def test_text_fills_in_indices():
    assert Parser().parse_over("i_x *\n  L_i[-1]", "", read_over("i in s", {"s": ["S1"]})).text == "i_x * L_S1[-1]"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("", "a value is missing"),
        ("a +", "a value is missing"),
        ("(a + b", "brackets do not match"),
        ("2 a", "operator is missing"),
        ("Y = a", "leave out the name"),
        ("40%", "0.4 for 40%"),
        ("0,4", "decimal point"),
        ("a − b", "plain minus"),
        ("ln(a)", "Write log(X)"),
        ("d(a)", "Write change(X)"),
        ("DLOG(a)", "Write change(log(X))"),
        ("a(-2)", "A lag is written a[-2]"),
        ("d(-1)", "A lag is written d[-1]"),
        ("if_true(a > 1)", "where(test, 1, 0)"),
        ("a > 1 & a < 3", 'Join tests with "and"'),
        ("a > 1 || a < 3", 'Join tests with "or"'),
        ("sin(a)", "The functions are"),
        ("chnage(a)", 'Did you mean "change"'),
        ("a[-600][-600]", "past the limit"),
        ("a if b else c", "where(test, a, b)"),
        ("where(a, b)", "takes 3 values, not 2"),
        ("min(a)", "at least 2"),
        ("a[1]", "X[-1]"),
        ("a[-0]", "X[-1]"),
        ("a[-1.5]", "X[-1]"),
        ("base(a[-1])", "plain name"),
        ("sum(a_i for i in nothing)", "not a set"),
        ("1 < a < b < 2", 'Join them with "and"'),
    ],
)
def test_malformed_formulas_say_where_and_what_to_do(text, advice):
    with pytest.raises(InputError, match=f"^test.toml: .*{re.escape(advice)}"):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "9**9**9**9",
        "1e999",
        f"a[-{limits.HORIZON + 1}]",
        "a+" * limits.FORMULA_LENGTH + "a",
        "(" * 500 + "a" + ")" * 500,
        "-" * 3000 + "a",
        "a^" * 1500 + "a",
        "a*" * 1500 + "a",
    ],
    ids=lambda text: text[:12],
)
def test_past_a_limit(text):
    with pytest.raises(InputError, match="limit"):
        parse(text)


def test_sums_within_sums_are_bounded(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_TERMS", 1000)
    with pytest.raises(InputError, match="limit of 1,000 terms"):
        parse("sum(sum(sum(a for i in s) for j in s) for k in s)", {"s": list("abcdefghijk")})


def test_a_long_sum_is_not_deep():
    assert system(x="+".join(["a"] * 1900)).step(2000, [1.0], [], {}) == (1900.0,)


@pytest.mark.parametrize("wrap", ["sqrt({})", "exp(-{})", "(1 + {})^0.5", "0.5 * max({}, 1)", "1 / (1 + {})", "{}^0.5"])
def test_the_deepest_formula_allowed_can_be_a_loop(wrap):
    text = deeper = "x"
    with pytest.raises(InputError, match="nesting"):
        for _ in range(100):
            parse(deeper)
            text, deeper = deeper, wrap.format(deeper)
    [x] = system(x=text).step(2000, [], [[1.0]], {})
    assert value(text, x=x) == pytest.approx(x, rel=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "__import__(os)",
        "open(a)",
        "a.real",
        "a; b",
        "a # b",
        "lambda: 1",
        "(a := 1)",
        "[a for a in b]",
        "(a for a in b)",
        "[a]",
        "a in b",
        "abs(a)(b)",
        "max(*a)",
        "max(**a)",
        "a[b]",
        "1j",
        "0x10",
        "a\0",
    ],
)
def test_python_is_not_the_formula_language(text):
    with pytest.raises(InputError):
        parse(text)


PIECES = ["evil", "__import__", "exec", "1", "2.5", "[-1]", "for", "in", "and", "abs(", "min(", "where(", "year", "**"]


@given(st.lists(st.sampled_from([*PIECES, *"+-*/^()[],<=.'"]), max_size=9))
def test_any_text_is_refused_or_compiles_to_generated_names(pieces):
    try:
        source = system(x=" ".join(pieces)).code.source
    except InputError as error:
        assert str(error).startswith("test.toml: ")
        return
    nodes = list(ast.walk(ast.parse(source)))
    assert not any(isinstance(node, ast.Attribute) for node in nodes)
    assert {node.id for node in nodes if isinstance(node, ast.Name)}.isdisjoint({"evil", "__import__", "exec"})


def test_generated_code_holds_nothing_that_a_user_wrote():
    compiled = system(evil="exec * __import__[-1] + 0.5 * evil")
    assert not re.search("evil|exec|import", compiled.code.source)
    assert compiled.code.on_floats.__globals__["__builtins__"] == {}
    assert compiled.step(2000, [1.0, 1.0], [[0.0]], {}) == (2.0,)


@pytest.mark.parametrize(
    ("short", "written_out"),
    [
        ("(a / b[-1])[-2]", "a[-2] / b[-3]"),
        ("a[-1][-1]", "a[-2]"),
        ("(year * base(a) * 2)[-1]", "year[-1] * base(a) * 2"),
        ("change(log(a))", "log(a) - log(a[-1])"),
        ("change(a[-1])", "a[-1] - a[-2]"),
        ("change(change(a))", "change(a) - (a[-1] - a[-2])"),
        ("sum(a_i for i in s)[-1]", "a_x[-1] + a_y[-1]"),
    ],
)
def test_a_lag_or_a_change_reaches_into_any_expression(short, written_out):
    assert parse(short, {"s": ["x", "y"]}) == parse(written_out)


def test_changes_of_changes_cannot_double_without_end(monkeypatch):
    monkeypatch.setattr(limits, "MODEL_TERMS", 10_000)
    with pytest.raises(InputError, match="past the limit of 10,000 terms"):
        parse("change(" * 40 + "a" + ")" * 40)
