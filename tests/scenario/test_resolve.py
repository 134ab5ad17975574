import tomllib

import numpy as np
import pytest

import define_cli


def shock(**keys):
    return {("from" if key == "start" else key): value for key, value in keys.items()}


@pytest.fixture
def run(toy):
    toy(a=2.0, K={"equation": "K[-1] + a", "value": 10}, Y="3 * K")
    return lambda *shocks: define_cli.run({"model": "toy", "shock": list(shocks)}).frame


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (shock(value=5), [2, 5, 5, 5, 5, 5]),
        (shock(scale=4, start=2022, to=2023), [2, 2, 8, 8, 2, 2]),
        (shock(add=-1, start=2025), [2, 2, 2, 2, 2, 1]),
        (shock(path={"2024": 8, "2022": 4}), [2, 2, 4, 6, 8, 8]),
        (shock(path={"2018": 0, "2022": 4}), [2, 3, 4, 4, 4, 4]),
        (shock(path={"2022": 4, "2024": 8}, start=2023, to=2024), [2, 2, 2, 6, 8, 2]),
        (shock(expression="a + year - 2020"), [2, 3, 4, 5, 6, 7]),
        (shock(expression="2 * a[-1]"), [2, 4, 8, 16, 32, 64]),
        (shock(expression="a[-3] + 1"), [2, 3, 3, 3, 4, 4]),
        (shock(expression="where(K[-1] > 12, 0, 2^3**0)"), [2, 2, 2, 0, 0, 0]),
    ],
)
def test_each_kind_of_shock(run, keys, expected):
    assert run({"target": "a", **keys}).a.loc[:2025].tolist() == expected


def test_a_shock_to_a_stock_compounds_and_the_equation_goes_on_from_there(run):
    assert run(shock(target="K", scale=2, to=2022)).K.loc[:2023].tolist() == [10, 24, 52, 54]


def test_shocks_on_one_target_apply_in_order(run):
    add, scale = shock(target="a", add=1), shock(target="a", scale=10)
    assert (run(add, scale).a[2021], run(scale, add).a[2021]) == (30, 21)


def test_a_shock_that_closes_a_loop_is_solved(run):
    frame = run(shock(target="a", expression="Y / 6"))
    assert frame.loc[2021, ["a", "K", "Y"]].tolist() == pytest.approx([10, 20, 60], rel=1e-13)


def test_only_a_parameter_that_changes_is_a_column(run):
    assert "a" not in run(shock(target="a", scale=1))
    assert "a" in run(shock(target="a", scale=2))


def test_extended_files_come_first_count_once_and_lose_other_keys(toy, write):
    toy('end = 2025\n[calibration]\na = 3\n[[shock]]\ntarget = "Y"\nadd = 1', a=2.0, Y="a")
    write("sub/left.toml", 'extends = "../toy.toml"\n[[shock]]\ntarget = "Y"\nscale = 2')
    write("right.toml", 'extends = "toy.toml"\nend = 2024\n[calibration]\na = 4')
    write("mix.toml", 'extends = ["sub/left.toml", "right.toml"]\n[[shock]]\ntarget = "Y"\nadd = 100')
    assert define_cli.run("mix.toml").frame.Y.tolist() == [4, 110, 110, 110, 110]
    assert define_cli.run("mix.toml", inputs={"a": 0}, end=2021).frame.Y.tolist() == [0, 102]


def test_a_shipped_scenario_extended_twice_counts_once():
    twice = define_cli.run({"extends": ["green_public_investment", "policy_mix"]}, end=2030)
    assert twice.frame.equals(define_cli.run("policy_mix", end=2030).frame)


def test_a_name_is_not_inherited():
    assert define_cli.run({"extends": "carbon_tax"}, end=2025).scenario.name == ""


def test_the_resolved_scenario_needs_no_file_and_gives_the_same_bytes(toy, write, folder):
    write("tax.csv", "year,price\n2022,0.1\n2028,7\n")
    toy('name = "é \\"x\\""\n[[shock]]\ntarget = "a"\nfile = "tax.csv"\nid = "t"', a=2.0, Y="""a\n* 2""")
    first = define_cli.run("toy.toml")
    for path in [*folder.glob("toy/*"), folder / "tax.csv", folder / "toy.toml"]:
        path.unlink()
    again = define_cli.run(tomllib.loads(first.toml))
    assert define_cli.Result.to_parquet(again) == define_cli.Result.to_parquet(first)
    assert again.frame.Y[2030] == 14


def test_a_users_model_serves_the_scenarios_of_the_model_that_it_extends(write):
    write("mine/model.toml", 'extends = "simple"')
    write("mine/more.toml", '[Z]\nequation = "2 * Y"\nunit = "u"\ndescription = "Twice"')
    frame = define_cli.run({"model": "mine", "extends": "simple/degrowth"}).frame
    assert np.array_equal(frame.Z, 2 * define_cli.run("simple/degrowth").frame.Y)


SHOCK = '[[shock]]\ntarget = "s_G"\n'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("modle = 'define'", ['unknown key "modle"', 'Did you mean "model"']),
        ("[[shocks]]", ['Did you mean "shock"']),
        ("[parameters]\nTCRE = 1", ['Did you mean "calibration"']),
        ("TCRE = 0.0005", ["under [calibration]"]),
        ("target = 's_G'", ["[[shock]]"]),
        ("[shock]\ntarget = 's_G'", ["double brackets"]),
        ("model = 'simpel'", ['Did you mean "simple"']),
        ("model = 3", ["must be text"]),
        ("end = 2021", ["after the base year"]),
        ("end = 2050.5", ["must be a year"]),
        ("extends = 'carbon_taks'", ['Did you mean "carbon_tax"']),
        ("extends = 'bad.toml'", ["extend each other", "bad.toml extends bad.toml"]),
        ("model = 'simple'\nextends = 'carbon_tax'", ['"simple"', '"define"', "one model"]),
        ("model = '3io-pc'\nextends = 'pc/baseline'", ["one model"]),
        ("[calibration]\ntcre = 1", ['Did you mean "TCRE"']),
        ("[calibration]\ns_F = 0.1", ['"s_F" is derived', "[[shock]]"]),
        ("[calibration]\ncarbon_tax = 50", ["is derived", "[[shock]]"]),
        ("[calibration]\nend = 2050", ["top of the file"]),
        *((f"[calibration]\nTCRE = {v}", ['"TCRE" must be a finite number']) for v in ("nan", "inf", "true", "'1'")),
        ("[[shock]]\ntarget = 'carbontax'\nvalue = 1", ["shock 1", 'Did you mean "carbon_tax" (US$/tCO2)?']),
        ("[[shock]]\nvalue = 1", ['"target" is missing']),
        ("[[shock]]\ntarget = 'theta_2050'\nvalue = 0.3", ["only the calibration reads", "[calibration]"]),
        (SHOCK, ["exactly one of", "none"]),
        (SHOCK + "value = 1\nscale = 2", ["value and scale"]),
        (SHOCK + "value = 1\nstart = 2030", ['Did you mean "from"']),
        (SHOCK + "value = 1\nend = 2030", ['"to"']),
        (SHOCK + "value = 1\nfrom = 2021", ["after the base year", "Start in 2022"]),
        (SHOCK + "value = 1\nfrom = 2030\nto = 2029", ['"to" is 2029, before "from"']),
        (SHOCK + "path = { 2030 = 1 }\nfrom = 2025", ["before the path's first year, 2030"]),
        (SHOCK + "path = { 2030 = 1, '2030.0' = 2 }", ["2030 twice"]),
        (SHOCK + "path = { 2030 = nan }", ["the value for 2030"]),
        (SHOCK + "path = 'tax.csv'", ["file ="]),
        (SHOCK + "file = 'tax.csv'", ["cannot read tax.csv"]),
        (SHOCK + "value = 1\ncolumn = 'x'", ['"column" goes with "file"']),
        (SHOCK + "expression = 'Ur[-1]'", ['Did you mean "ur"']),
        (SHOCK + "expression = 'ur[1]'", ["X[-1]"]),
        (SHOCK + "expression = '__import__(\"os\")'", ["not allowed"]),
        (SHOCK + "value =\xa00.4", ["line 3", "non-breaking"]),
        (SHOCK + "value = 0,4", ["not valid TOML", "line 3", "decimal point"]),
        ("[uncertainty]\ns_F = { uniform = [0, 1] }", ["is derived"]),
        ("[uncertainty]\nTCRE = { unifrom = [0, 1] }", ['Did you mean "uniform"']),
        ("[uncertainty]\nTCRE = { uniform = [1, 0] }", ["low < high"]),
        ("[uncertainty]\nTCRE = { normal = [1, 0] }", ["sd > 0"]),
        ("[uncertainty]\nTCRE = { lognormal = [-7.7, 0.1] }", ["median above 0"]),
        ("[uncertainty]\nTCRE = { triangular = [0, 1] }", ["[low, mode, high]"]),
        ("[uncertainty]\nTCRE = 0.1", ["one distribution"]),
        ("[[noise]]\ntarget = 'Y'\npersistence = 90\nsd = 1", ["from -1 to 1"]),
        ("[[noise]]\ntarget = 'theta_2050'\nsd = 1", ["only the calibration reads"]),
        ("[industries]\ncoefficients = 'a.csv'", ["no industries"]),
    ],
)
def test_a_refusal_names_the_file_and_the_fix(define, write, folder, text, words):
    outcome = define("run", write("bad.toml", text))
    assert (outcome.status, outcome.out) == (2, "")
    for word in ["error: ", "bad.toml", *words]:
        assert word in outcome.err
    assert not (folder / "bad.parquet").exists()


TEXT = 'name = "Émissions"\nmodel = "toy"\n[calibration]\na = 5\n'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_scenario_and_model_files_as_people_save_them(toy, write, folder, encoding, end):
    toy(a={"value": 2, "unit": "°C"}, Y="a")
    clean = define_cli.Result.to_parquet(define_cli.run(write("s.toml", TEXT)))
    for path in [*folder.glob("toy/*"), folder / "s.toml"]:
        path.write_bytes(path.read_text("utf-8").replace("\n", end).encode(encoding))
    assert define_cli.Result.to_parquet(define_cli.run("s.toml")) == clean
