from pathlib import Path

import pytest

import define_cli

MODEL = {"Y": {"equation": "Y[-1] + g", "value": 10, "unit": "GtCO2"}, "g": 1.0}
DATA = '[[data]]\ntarget = "Y"\n'


def test_a_table_is_converted_and_stored_and_leaves_the_run_alone(toy, write, define):
    write("d.csv", "year,Y (MtCO2)\n2019,9000\n2021,12000\n2022,\n2023,14000\n2024,\n")
    done = define("run", toy(DATA + 'file = "d.csv"\nsd = 0.5\nsource = "A survey"\nlabel = "Seen"', **MODEL))
    assert done.status == 0 and "warning" not in done.err
    Path("d.csv").unlink()
    run = define_cli.read("toy.parquet")
    (series,) = run.data
    assert series.points == ((2019, 9), (2021, 12), (2023, 14))
    assert (series.sd, series.source, series.label) == (0.5, "A survey", "Seen")
    assert run.frame.Y[2023] == 13 and not run.observed


@pytest.mark.parametrize(("splice", "value"), [("ratio", 15), ("difference", 60)])
def test_a_splice_meets_the_run_in_the_base_year_even_outside_from_and_to(toy, splice, value):
    path = "path = { 2020 = 100, 2021 = 120, 2022 = 150, 2023 = 0 }\nfrom = 2022\nto = 2022\n"
    run = define_cli.run(toy(f'{DATA}{path}splice = "{splice}"', **MODEL))
    assert run.data[0].points == ((2020, 10), (2022, value))
    assert define_cli.run(run).data == run.data


def test_a_series_that_two_files_have_counts_once(toy):
    toy(DATA + "path = { 2021 = 3 }", **MODEL)
    again = toy(DATA + "path = { 2021 = 3 }", "again.toml")
    assert len(define_cli.run({"extends": ["toy.toml", again]}).data) == 1


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ("", "give either file"),
        ("path = { 2021 = 3 }\nsd = 0", "must be above 0"),
        ("path = { 2021 = 3 }\nweight = 2", 'is "sd"'),
        ('path = { 2021 = 3 }\ninstrument = "g"', "use [[steer]]"),
        ('path = { 2021 = 3 }\ncolumn = "a"', 'goes with "file"'),
        ("path = { 2021 = 3 }\nfrom = 2025", "leave none of its values"),
        ('path = { 2021 = 3 }\nsplice = "ratio"', "Add a value for 2020"),
    ],
)
def test_a_mistake_is_named(toy, define, rest, words):
    done = define("run", toy(DATA + rest, **MODEL))
    assert done.status == 2 and "toy.toml, data 1" in done.err and words in done.err
