"""What people pass, see and keep in a notebook."""

import pickle
from html import escape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import define_cli

PC = {"model": "pc", "end": 2030}
DRAWN = PC | {"uncertainty": {"theta": {"uniform": [0.15, 0.25]}}}
pytestmark = pytest.mark.usefixtures("folder")


def shocked(**amount):
    return PC | {"shock": [{"target": "g", **amount}]}


@pytest.mark.parametrize(
    "make",
    [
        lambda: define_cli.run(PC),
        lambda: define_cli.run("history_2025", end=2030),
        lambda: define_cli.diff(PC, [shocked(value=25), shocked(value=30)]),
        lambda: define_cli.matrix(PC),
        lambda: define_cli.check(PC),
        lambda: define_cli.explain(PC, "Y@2025"),
        lambda: define_cli.ensemble(DRAWN, 8),
        lambda: define_cli.sensitivity(DRAWN, "Y@2030", 8),
        lambda: define_cli.solve(PC, "theta", (0.1, 0.5), "Y@2030=70"),
    ],
)
def test_results_pickle(make):
    result = make()
    shown = result._repr_html_()
    assert pickle.loads(pickle.dumps(result))._repr_html_() == shown


def test_a_pickled_result_keeps_its_scenario(toy):
    for result in define_cli.run(PC), define_cli.run(toy(X="2 * year")):
        copy = pickle.loads(pickle.dumps(result))
        assert copy.toml == result.toml and define_cli.run(copy).frame.equals(result.frame)


def test_saving_under_another_formats_ending_warns():
    for result in define_cli.run(PC), define_cli.ensemble(DRAWN, 4):
        Path("x.csv").unlink(missing_ok=True)
        with pytest.warns(define_cli.DefineWarning, match="written as Parquet.*define_cli.export"):
            result.save("x.csv")
        assert Path("x.csv").read_bytes().startswith(b"PAR1")


@pytest.mark.parametrize("index", [np.array([2024, 2028]), pd.to_datetime(["2024-12-31", "2028-12-31"])])
def test_a_scenario_takes_pandas_values(index):
    given = shocked(path=pd.Series([20, 30], index)) | {"calibration": pd.Series({"theta": 0.25})}
    plain = shocked(path={2024: 20, 2028: 30}) | {"calibration": {"theta": 0.25}}
    assert define_cli.run(given).toml == define_cli.run(plain).toml


def test_a_series_with_a_year_twice_is_refused():
    with pytest.raises(define_cli.InputError, match="several values for 2024"):
        define_cli.run(shocked(path=pd.Series([20, 30], pd.to_datetime(["2024-01-01", "2024-02-01"]))))


def test_a_scenario_takes_paths(write):
    write("pc/model.toml", "base_year = 2020\nend = 2030")
    write("pc/block.toml", 'Y = "2 * g"\ng = 1')
    table, base = Path(write("g.csv", "year,g\n2021,3\n2030,3\n")), Path(write("base.toml", 'model = "./pc"'))
    for top in {"model": Path("pc")}, {"extends": base}, {"extends": [base]}:
        assert define_cli.run(top | {"shock": [{"target": "g", "file": table}]}).frame.Y[2030] == 6


def test_a_frame_is_not_taken_for_a_list_of_names():
    frame = define_cli.run(PC).frame
    calls = define_cli.plot, define_cli.export, define_cli.report, lambda other: define_cli.diff(PC, other)
    for call in calls:
        with pytest.raises(define_cli.InputError, match="Give the result itself"):
            call(frame)


def test_three_values_to_sweep_get_one_error():
    with pytest.raises(define_cli.InputError, match=r"np.array\(\[0.5, 0.6, 0.7\]\)"):
        define_cli.sweep(PC, {"theta": [0.5, 0.6, 0.7]}, "Y@2030")


def test_messages_name_calls_in_python_and_commands_in_the_shell(define):
    with pytest.raises(define_cli.InputError, match=r"`define_cli.catalog\(\)`"):
        define_cli.run("qqq")
    assert "`define list`" in define("run", "qqq").err
    with pytest.warns(define_cli.DefineWarning, match=r"`define_cli.ensemble\(\)`"):
        define_cli.run(DRAWN)
    with pytest.warns(define_cli.DefineWarning, match="do not balance.*off from 2022"):
        define_cli.run(PC | {"shock": [{"target": "Y", "add": 1}]})


@pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")
def test_differences_past_meaning_are_marked(toy):
    base = toy(X={"equation": "limit - year", "at_least": 0}, limit=2040)
    early, late = ({"model": "toy", "calibration": {"limit": limit}} for limit in (2025, 2050))
    pair, several = (define_cli.diff(base, other)._repr_html_() for other in (early, [early, late]))
    assert ">-15.00<" in pair and ">-15.00†<" in pair and "holds only until 2025" in pair
    assert ">-15.00†<" in several and ">+10.00<" in several
    assert "scenario (1): limit = 2025" in several and "scenario (2): limit = 2050" in several


def test_a_matrix_is_shown_whole_with_its_sums():
    table = define_cli.matrix("baseline", end=2025)
    shown = table._repr_html_()
    assert all(f">{escape(title)}<" in shown for title in [*table.frame.index, *table.frame.columns])
    assert shown.count(">Sum<") == 2 and "the start of" not in shown


def test_a_result_shows_its_footnotes_and_its_member():
    result = define_cli.run("baseline", end=2025)
    notes = result.footnotes(result.indicators)
    assert notes and all(note[:12] in result._repr_html_() for note in notes)
    assert "member 7 of seed 0" in repr(define_cli.member(DRAWN, 7))


def test_a_study_that_is_no_run_says_what_to_give_instead():
    found = define_cli.solve(PC, "theta", (0.1, 0.5), "Y@2030=70")
    for call in define_cli.plot, define_cli.run:
        with pytest.raises(define_cli.InputError, match=r"a Solution .* its `\.scenario`"):
            call(found)
