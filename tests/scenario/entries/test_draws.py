"""Joint draws, truncated distributions, and the caveats and sources that travel with a scenario."""

import tomllib

import numpy as np
import pytest
from scipy import stats

from define_cli.analysis.ensemble.sampling import draws_for
from define_cli.errors import InputError
from define_cli.result.loading import load_scenario
from define_cli.scenario.assumptions import assumptions
from define_cli.scenario.mistakes.settings import before_run
from define_cli.scenario.resolve import merge
from define_cli.scenario.sources import stored_part

TABLE = '[[draws]]\nfile = "rows.csv"\nsource = "A study"\n'
ROWS = [(1.0, 10.0), (2.0, 20.0), (3.0, 30.0)]


@pytest.fixture
def scenario(toy, write):
    toy(X="a + b + c", a=0, b=0, c=0)
    write("rows.csv", "a,b\n1,10\n2,20\n3,30\n")
    return lambda text=TABLE, file="toy.toml": load_scenario(toy(text, file))


def drawn(scenario, members=range(3000)):
    return draws_for(scenario, None, 0).inputs(members)


def codes(scenario):
    return [found.code for found in before_run(scenario)]


@pytest.mark.parametrize(
    ("text", "table"),
    [
        (TABLE, None),
        (TABLE, "\ufeff# A posterior\r\na;b\r\n1,0;10\r\n2,0;20\r\n3,0;30\r\n\r\n"),
        (TABLE + 'columns = ["a", "b"]', '"","b","a","lp"\n"1",10,1,x\n"2",20,2,y\n"3",30,3,z\n'),
        ('[[draws]]\ncolumns = ["a", "b"]\nrows = [[1, 10], [2, 20], [3, 30]]', None),
    ],
)
def test_each_member_takes_one_whole_row(scenario, write, text, table):
    if table:
        write("rows.csv", table)
    inputs = drawn(scenario(text))
    rows = list(zip(inputs["a"], inputs["b"]))
    assert set(rows) == set(ROWS)
    assert all(abs(rows.count(row) - 1000) < 100 for row in ROWS)


def test_two_tables_of_one_name_are_independent(scenario, write):
    write("other/rows.csv", "c\n1\n2\n3\n")
    both = scenario(TABLE + '[[draws]]\nfile = "other/rows.csv"')
    assert abs(np.corrcoef(drawn(both)["a"], drawn(both)["c"])[0, 1]) < 0.06
    assert [column.table.name for column in both.uncertainty.values()] == ["rows", "rows", "rows 2"]


@pytest.mark.parametrize("later", ["[calibration]\na = 7", "[uncertainty]\na = { uniform = [7, 8] }"])
def test_an_input_taken_from_its_table_leaves_the_others_as_they_were(scenario, write, later):
    whole = scenario()
    broken = scenario(f'extends = "toy.toml"\n{later}', "later.toml")
    again = load_scenario(write("resolved/again.toml", broken.to_toml()))
    for one in broken, again:
        assert drawn(one)["b"].tolist() == drawn(whole)["b"].tolist()
        assert drawn(one).get("a", np.array(7)).min() >= 7
        assert codes(one) == ["broken-rows"]
    assert codes(whole) == []


def test_a_later_table_of_the_same_inputs_replaces_an_earlier_one(scenario):
    scenario()
    later = scenario('extends = "toy.toml"\n[[draws]]\ncolumns = ["a", "b"]\nrows = [[5, 6], [7, 8]]', "later.toml")
    assert (set(drawn(later)["a"]), codes(later)) == ({5, 7}, [])


@pytest.mark.parametrize(
    ("text", "table", "message"),
    [
        (TABLE, "a,lp\n1,2\n3,4\n", r'"lp" is not a name.*columns = \['),
        (TABLE, "a,X\n1,2\n3,4\n", '"X" is derived'),
        (TABLE, "a,b\n1,2\n3,\n", "line 3: b must be a finite number"),
        (TABLE, "a,b\n1,2\n3,nan\n", "line 3: b must be a finite number"),
        (TABLE, "a,b\n1,2\n3,4,5\n", "line 3: there are 3 cells"),
        (TABLE, "a,a\n1,2\n3,4\n", "heads two columns"),
        (TABLE, ",a\n1,2\n3,4\n", "a column has no name"),
        (TABLE, "a,b\n1,2\n", "at least two rows"),
        (TABLE, "", "is empty"),
        (TABLE + 'columns = ["c"]', None, 'no column "c"'),
        (TABLE + "[uncertainty]\na = { normal = [0, 1] }", None, "also drawn in"),
        (TABLE + TABLE, None, "also drawn in"),
        ('[[draws]]\ncolumns = ["a"]\nrows = [[1], [2, 3]]', None, "row 2 has 2 numbers"),
        ('[[draws]]\ncolumns = ["a"]\nrows = "1\\nx"', None, "a in row 2 must be a finite number"),
        ("[[draws]]\nrows = [[1], [2]]", None, '"columns" names each input'),
        ("[uncertainty]\na = { normal = [0, 1], within = [50, 60] }", None, "next to nothing"),
        ("[uncertainty]\na = { uniform = [0, 1], within = [1, 0] }", None, "LOW < HIGH"),
        ('[uncertainty]\na = { source = "Us" }', None, "give one distribution"),
    ],
)
def test_faulty_draws_are_refused(scenario, write, text, table, message):
    if table is not None:
        write("rows.csv", table)
    with pytest.raises(InputError, match=message):
        scenario(text)


@pytest.mark.parametrize(
    ("shape", "law", "within"),
    [
        ("normal = [1, 2]", stats.norm(1, 2), (0, np.inf)),
        ("normal = [0, 1]", stats.norm(), (4, 5)),
        ("lognormal = [2, 0.5]", stats.lognorm(0.5, scale=2), (-1, 2.5)),
        ("uniform = [0, 4]", stats.uniform(0, 4), (1, 9)),
        ("triangular = [0, 1, 4]", stats.triang(0.25, 0, 4), (0.5, 3)),
        ("triangular = [0, 4, 4]", stats.triang(1, 0, 4), (1, 4)),
    ],
)
def test_within_truncates_and_does_not_clip(scenario, shape, law, within):
    values = drawn(scenario(f"[uncertainty]\na = {{ {shape}, within = [{within[0]}, {within[1]}] }}"))["a"]
    bottom, top = law.cdf(within)
    assert within[0] < values.min() < values.max() < within[1]
    assert stats.kstest((law.cdf(values) - bottom) / (top - bottom), "uniform").pvalue > 0.01


def test_caveats_add_up_and_sources_follow_their_values(scenario, write):
    scenario('caveat = "First."\n[calibration]\nc = { value = 1, source = "A survey" }\n' + TABLE)
    later = scenario('extends = "toy.toml"\ncaveat = ["Second.", "First."]', "later.toml")
    again = load_scenario(write("again.toml", later.to_toml()))
    assert again.caveats == ["First.", "Second."]
    assert [(one.names, one.source) for one in assumptions(again)] == [(("c",), "A survey"), (("a", "b"), "A study")]
    changed = scenario('extends = "toy.toml"\n[calibration]\nc = 2', "changed.toml")
    assert "A survey" not in [one.source for one in assumptions(changed)]
    assert tomllib.loads(changed.to_toml())["calibration"] == {"c": 2}


def test_a_member_of_an_ensemble_is_its_row(scenario, define):
    scenario()
    spread = define(
        "ensemble", "toy.toml", "-n", 500, "--quantiles", "0,1", "--prob", "X@2030 == 22", "--format", "json"
    )
    assert spread.json["probabilities"][0]["probability"] == pytest.approx(1 / 3, abs=0.07)
    member = tomllib.loads(define("ensemble", "toy.toml", "--member", 7).out)
    assert (member["calibration"]["a"], member["calibration"]["b"]) in ROWS


@pytest.mark.parametrize(
    ("table", "words"), [("A posterior\na,b\n1,2\n3,4\n", "Remove the title"), ("a,b\nnan,2\n3,4\n", r'not "nan"\.$')]
)
def test_a_refusal_of_the_file_names_its_cause(scenario, write, table, words):
    write("rows.csv", table)
    with pytest.raises(InputError, match=words):
        scenario()


def test_a_result_may_not_name_a_file_of_draws(write):
    write("rows.csv", "theta\n0.1\n0.2\n")
    part = stored_part("stored", 'model = "pc"\n' + TABLE)
    with pytest.raises(InputError, match="which a result never does"):
        merge([part], part)
