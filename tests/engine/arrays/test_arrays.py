"""The back end of large models is held to that of small ones, by running the same models on both."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import define_cli
from define_cli.engine.arrays import chord, loop
from define_cli.engine.arrays.loop import ArrayLoop
from define_cli.engine.checks.accounts import check_accounts
from define_cli.engine.compile.llvm import native
from define_cli.engine.compile.program import Program, size_name
from define_cli.engine.model import model as parts
from define_cli.engine.model.reading import matrices
from define_cli.engine.model.reading.build import build_model
from define_cli.engine.run.batch import Batch, BatchRun
from define_cli.engine.run.on_sets import ArrayBatch, ArrayBatchRun, suits_arrays
from define_cli.engine.run.single import simulate
from define_cli.errors import DefineError
from define_cli.result.loading import load_scenario
from tests.engine.support import HEADER, layer, shock

SETS = HEADER + '[sets]\ns = ["a", "b", "c"]\nt = ["b", "c", "d", "e"]\none = ["a"]\n'
LEONTIEF = """
x_i = { over = "i in s", equation = "d_i + sum(A_i_j * x_j for j in s)", at_least = 0 }
d_i = { over = "i in s", equation = "sqrt(g) * 1.1^(year - 2000) + k * Y / sqrt(100 + Y^2)" }
Y = "sum(x_i for i in s)"
A_i_j = { over = "i in s, j in s", value = { a = 0.1, b = 0.2, c = { a = 0.3, b = 0, c = 0.1 } } }
g = 5
k = 0.3
"""


def on_both(layers):
    """The model for each back end."""
    models = []
    for large in 10**9, 1:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(parts, "LARGE", large)
            patch.setattr(matrices, "LARGE", large)
            models.append(build_model(layers))
    assert [model.is_large for model in models] == [False, True]
    return models


def outcome(model, shocks, steers, calibration, end):
    try:
        return simulate(Program(model, shocks, steers), calibration, end or model.end)
    except DefineError as error:
        return str(error)


def agreed(layers, *shocks, steers=(), end=None, **calibration):
    """The run or the error that both back ends give."""
    small, large = (outcome(model, shocks, steers, calibration, end) for model in on_both(layers))
    if isinstance(small, str) or isinstance(large, str):
        assert large == small
        return large
    assert large.columns.keys() == small.columns.keys()
    for name, values in small.columns.items():
        assert np.abs(large.columns[name] - values).max() <= 1e-9 * np.abs(values).max() + 1e-11, name
    return large


def toy(block, **more):
    return [layer(block, SETS, more=more)]


@st.composite
def formulas(draw, bound=(("i", "s"), ("j", "t")), depth=3):
    index = st.sampled_from(list(dict(bound)))
    kind = draw(st.sampled_from(["leaf", "operation", "sum", "sum"])) if depth else "leaf"
    if kind == "leaf":
        forms = ["2", "year / 1000", "p", "u_{}", "u_{}[-1]", "w_{}_{}", "w_{}_b[-2]", "base(w_{}_{})"]
        return draw(st.sampled_from(forms)).format(draw(index), draw(index))
    if kind == "operation":
        form = draw(st.sampled_from(["{} * {}", "{} * {}", "({} - {})", "{} / (1 + abs({}))", "max({}, {})"]))
        return form.format(draw(formulas(bound, depth - 1)), draw(formulas(bound, depth - 1)))
    clauses = ""
    for _ in range(draw(st.integers(1, 2))):
        own, members = draw(st.sampled_from("ikl")), draw(st.sampled_from(["s", "t", "one"]))
        test = draw(st.sampled_from(["", "", f" if {own} != {draw(index)}", f" if {own} in t", f" if {own} not in s"]))
        clauses, bound = f"{clauses} for {own} in {members}{test}", (*bound, (own, members))
    function = draw(st.sampled_from(["sum", "sum", "sum", "max"]))
    return f"{function}({draw(formulas(bound, depth - 1))} * {draw(formulas(bound, depth - 1))}{clauses})"


@settings(max_examples=80, deadline=None, derandomize=True)
@given(formulas(), st.sampled_from(["", " if i != j"]))
def test_any_formula_over_sets_has_the_value_of_its_terms_written_out(formula, test):
    block = f"""
    p = 1.5
    v_i = {{ over = "i in [a, b, c, d, e]", value = {{ a = 1, b = 2, c = 3.5, d = -1, e = 0.25 }} }}
    u_i = {{ over = "i in [a, b, c, d]", equation = "v_i + (year - 2000) / 7" }}
    u_e = 4
    w_i_j = {{ over = "i in [a, b, c, d, e], j in [e, d, c, b, a]", equation = "u_i - v_j / 3" }}
    y_j_i = {{ over = "i in s, j in t{test}", equation = "{formula}" }}
    """
    agreed(toy(block), shock("w_b_c", 2002, scale=2.0), end=2003)


@pytest.mark.parametrize("name", ["eco-3io-pc/closing_supply_chains", "policy_mix_2027", "pc/baseline"])
def test_shipped_scenarios_with_their_shocks_steers_and_accounts(name):
    scenario = load_scenario(name)
    history = agreed(scenario.layers, *scenario.shocks, steers=scenario.steers, end=2045, **scenario.calibration)
    checks = check_accounts(Program(on_both(scenario.layers)[1], scenario.shocks, scenario.steers), history)
    assert checks and not any(check.gaps() for check in checks)


def test_a_block_of_a_matrix_is_checked_and_can_fail():
    accounts = """
    [io]
    kind = "input-output"
    columns.users = { over = "j in s", title = "{j}", total = "x_j * sum(A_i_j for i in s)" }
    rows."{i}" = { over = "i in s", users = "A_i_j * x_j", total = "x_i - d_i" }
    """
    for model in on_both(toy(LEONTIEF, **{"matrices.toml": accounts})):
        program = Program(model, [shock("x_b", 2003, add=1.0)])
        (check,) = check_accounts(program, simulate(program, {}, 2005))
        assert bool(model.matrices[0].cells.blocks) == model.is_large
        assert [(gap.place, gap.year) for gap in check.gaps()] == [('row "b"', 2003)]


@pytest.mark.parametrize(
    "shocks",
    [
        [shock("x_b", 2002, 2003, value=7.0), shock("x_b", 2003, add=1.0), shock("x_c", 2003, add=1.0)],
        [shock("A_a_b", 2003, expression="0.1 + Y / 1e4")],
        [shock("g", 2002, value=0.0), shock("k", 2002, 2003, value=0.0)],
    ],
)
def test_shocks_on_single_members_of_a_loop(shocks):
    assert not isinstance(agreed(toy(LEONTIEF), *shocks), str)


def test_entries_that_read_each_other_while_their_members_do_not():
    block = """
    x_i = { over = "i in s", equation = "log(y_i)" }
    y_a = 9
    y_i = { over = "i in [b, c]", equation = "x_a - 1 + 1 / (x_a - 1)" }
    """
    assert agreed(toy(block)).columns["x_c"][-1] == pytest.approx(np.log(np.log(9) - 1 + 1 / (np.log(9) - 1)))


@pytest.mark.parametrize(
    ("block", "change", "told"),
    [
        (LEONTIEF + 'z_i = { over = "i in s", equation = "1 / A_i_c" }', ("A_b_c", 0.0), "z_b divides by A_b_c"),
        (LEONTIEF, ("g", -1.0), "the loop of"),
        ('x_i = { over = "i in s", equation = "k + x_i^2" }\nk = 0.1', ("k", 1.0), "no solution"),
        # The last solution still holds, and so does any other.
        ('x_i = { over = "i in s", equation = "k * x_i + 0 * year" }\nk = 0.5', ("k", 1.0), "singular"),
    ],
)
def test_a_breakdown_is_told_alike(block, change, told):
    small, large = (outcome(m, [shock(change[0], 2003, value=change[1])], (), {}, None) for m in on_both(toy(block)))
    assert all("broke down in 2003" in text and told in text for text in (small, large))


def test_a_large_loop_is_searched_without_being_written_out(monkeypatch):
    monkeypatch.setattr(loop, "_WORTH_WRITING_OUT", 0)
    monkeypatch.setattr(ArrayLoop, "judge", None)
    # Whole Newton steps overshoot on the first equation, further each time. The second has no root once k is 1.
    block = """
    x_i = { over = "i in s", equation = "x_i - (x_i - goal) / sqrt(1 + (x_i - goal)^2)" }
    y_i = { over = "i in s", equation = "k + y_i^2" }
    goal = 1.5
    k = 0.1
    """
    model = on_both(toy(block))[1]
    history = simulate(Program(model, [shock("goal", 2002, value=30.0)]), {}, 2003)
    assert history.columns["x_b"].tolist() == pytest.approx([1.5, 1.5, 30, 30], rel=1e-12)
    assert "did not converge" in outcome(model, [shock("k", 2003, value=1.0)], (), {}, None)


def test_a_loop_whose_matrix_stays_the_same_is_inverted_once(monkeypatch):
    calls, linearise = [], chord._linearise
    monkeypatch.setattr(chord, "_linearise", lambda *given: calls.append(1) or linearise(*given))
    monkeypatch.setattr(ArrayLoop, "judge", None)
    simulate(Program(on_both(toy(LEONTIEF))[1], ()), {"k": 0.0}, 2050)
    assert len(calls) == 2  # for the base year, and for all the others


def test_members_fare_alike():
    header = SETS + '[[condition]]\nholds = "g < 9.5"\notherwise = "Too much."'
    identity = '[same]\nkind = "identity"\nleft = "min(k, 0.9)"\nright = "k"'
    draws, count = np.random.default_rng(1), 40
    inputs = {
        "A_a_a": draws.uniform(0, 0.8, count),
        "g": draws.uniform(-1, 10, count),
        "k": draws.uniform(0, 1, count),
    }
    noise = {size_name(0): draws.normal(0, 0.5, (5, count))}
    cells = [(name, year) for name in ("Y", "x_b", "k", "twice") for year in range(2000, 2006)]
    found = []
    for model in on_both([layer(LEONTIEF, header, more={"matrices.toml": identity})]):
        program = Program(model, [shock("d_c", 2001, add=0.0), shock("x_b", 2004, add=-6.0)])
        formulas, out = {"twice": model.quantities["Y"].expr}, np.empty((len(cells), count))
        kind, run = (ArrayBatch, ArrayBatchRun) if model.is_large else (Batch, BatchRun)
        found.append((run(kind(program, cells, 2005, formulas), inputs, count, noise).fill(out), out))
    (small, expected), (large, got) = found
    np.testing.assert_allclose(got, expected, rtol=1e-10)
    for field in "broke", "inconsistent", "out_of_range", "lost_meaning", "meaningful_until":
        assert getattr(large, field).tolist() == getattr(small, field).tolist(), field
        assert len(set(getattr(large, field).tolist())) > 1, field
    assert large.outside.keys() == small.outside.keys()


@pytest.mark.parametrize("compiled", [False, True])
def test_members_are_not_held_to_ranges_in_a_warm_up(compiled):
    block = (
        'Y_i = { over = "i in one", equation = "year - turn", at_least = 0 }\nturn = { value = 0, at_most = 2003.9 }'
    )
    inputs = {"turn": np.array([2002.5, 2003.5, 2004.5])}
    for model in on_both([layer(block, "warm_up = 2002\n" + SETS)]):
        arguments = Program(model, ()), [], 2005, {}
        batch = ArrayBatch(*arguments) if model.is_large else Batch(*arguments, compiled and native.available())
        status = (ArrayBatchRun if model.is_large else BatchRun)(batch, inputs, 3, {}).fill(np.empty((0, 3)))
        assert status.meaningful_until.tolist() == [2005, 2002, 1999]
        assert status.outside["Y_a"].tolist() == [False, True, True]


@pytest.mark.parametrize(("count", "on_arrays"), [(16, False), (30, True)])
def test_an_ensemble_of_a_large_model_has_the_values_of_its_single_runs(tmp_path, count, on_arrays):
    members = ", ".join(f'"m{n}"' for n in range(count))
    (tmp_path / "model.toml").write_text(f"{HEADER}[sets]\ns = [{members}]")
    (tmp_path / "block.toml").write_text(re.sub(r"value = \{.*\} \}", "value = 0.01 }", LEONTIEF))
    source = {"model": str(tmp_path), "uncertainty": {"g": {"uniform": [4, 4.000000001]}}}
    single = define_cli.run({"model": str(tmp_path)}, inputs={"g": 4})
    assert (single.model.is_large, suits_arrays(single.model)) == (True, on_arrays)
    ensemble = define_cli.ensemble(source, 8, variables=["Y"], jobs=1)
    assert ensemble.levels["Y"].values[2] == pytest.approx(single.series("Y"), rel=1e-9)
