"""What the author of a small model is told."""

import re

import pytest

import define_cli

HEADER = 'base_year = 0\nend = 20\nstart.rest = "zero"\n'
SIM = 'Y = "C + G"\nC = "a * 0.8 * Y + 0.4 * H[-1]"\nH = "H[-1] + 0.8 * Y - C"\nG = 20\na = 0.6\n'
SHEET = """[sheet]
kind = "balance-sheet"
columns = { h = "Households", g = "Government" }
rows.Money = { h = "H", g = "-Hs" }
rows.Wealth = { h = "-H", g = "Hs" }
"""


@pytest.fixture
def model(write):
    def call(equations=SIM, header=HEADER, name="sim", matrices=""):
        write(f"{name}/model.toml", header)
        write(f"{name}/equations.toml", equations)
        if matrices:
            write(f"{name}/matrices.toml", matrices)
        return write("s.toml", f'model = "{name}"\nuncertainty.a = {{ uniform = [0.5, 0.7] }}')

    return call


def test_a_folder_with_a_shipped_models_name_is_pointed_out(define, model, write):
    model(name="pc")
    write("s.toml", 'model = "pc"')
    for command in ("run", "s.toml"), ("new", "--model", "pc"), ("describe", "Y", "--model", "pc"):
        outcome = define(*command)
        assert (outcome.status, outcome.err.count('write "./pc"')) == (0, 1)
    assert define_cli.read("s.parquet").model.base_year == 2021
    for command in ("run", "s.parquet", "-o", "t.parquet"), ("run", "pc/baseline"), ("new", "--model", "./pc"):
        assert "./pc" not in define(*command).err


@pytest.mark.parametrize(
    "study", [("ensemble", "-n", 8), ("sweep", "--vary", "a=0.5:0.7:3"), ("sensitivity", "--of", "Y@3", "-n", 8)]
)
@pytest.mark.parametrize(("taxes", "status"), [("", 1), (" - 0.2 * Y", 0)])
def test_studies_check_the_matrices_of_a_single_run(define, model, study, taxes, status):
    outcome = define(study[0], model(f'{SIM}Hs = "Hs[-1] + G{taxes}"', matrices=SHEET), *study[1:])
    assert outcome.status == status
    assert ('row "Money": off from 1' in outcome.err) == bool(status)
    assert "redundant" not in outcome.out + outcome.err


def test_a_sweep_whose_settings_mend_the_accounts_only_warns(define, model):
    scenario = model(f'{SIM}t = 0\nHs = "Hs[-1] + G - t * Y"', matrices=SHEET)
    outcome = define("sweep", scenario, "--vary", "t=0.2:0.2:1")
    assert outcome.status == 0 and "do not balance in a single run" in outcome.err


def test_a_model_without_accounts_is_not_called_consistent(define, model):
    outcome = define("check-consistency", model())
    assert outcome.status == 0 and "nothing to check" in outcome.out and "consistent" not in outcome.out


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('Z = "@recode(Y > 0, Y, 0)"', ["where(test, a, b)"]),
        ('Z = "if (Y > 0) 1 else 0"', ["where(test, a, b)"]),
        ('Z = "if (Y > 0) {1} else {0}"', ["where(test, a, b)"]),
        ('Z = "ifelse(Y = 0 & G > 1, 1, 0)"', ["==", '"and"', "where(test, a, b)"]),
        ('Z = "0.4 * H(-1) + d(H) + missing"', ["H[-1]", "change(X)", '"missing" is not a name']),
        ("TXs ~ TXd,", ['TXs = "TXd"']),
        ('"d(V)" = "Y - C"', ['V = "V[-1] + ..."']),
        ("V - V(-1) = Y - C", ["Solve the equation"]),
        ("Z = 0.5 * Y", ["needs quotes"]),
        ("H = 80", ["calibration/ folder"]),
    ],
)
def test_other_forms_get_ours(define, model, line, advice):
    outcome = define("run", model(SIM + line))
    assert outcome.status == 2 and "NAME@YEAR" not in outcome.err
    assert [text for text in advice if text not in outcome.err] == []


@pytest.mark.parametrize(
    ("header", "errors"),
    [
        (HEADER + "tolerence = 1e-5", ['"tolerance"?', '"missing"']),
        (HEADER + "tolerance = 5", ['"tolerance" is a share', '"missing"']),
        (HEADER.replace("base_year", "baseyear"), ['"base_year"?', '"missing"']),
        (HEADER + 'extend = "pc"', ['"extends"?']),
    ],
)
def test_a_fault_in_the_header_hides_only_what_it_may_cause(define, model, header, errors):
    lines = [line for line in define("run", model(SIM + 'Z = "missing"', header)).err.splitlines() if "toml" in line]
    assert len(lines) == len(errors) and all(error in line for error, line in zip(errors, lines))


@pytest.mark.parametrize("header", [HEADER, 'extends = "pc"'])
@pytest.mark.parametrize("given", ["sim", "sim/model.toml"])
def test_running_a_model_points_to_a_scenario(define, model, header, given):
    model(header=header)
    assert "`define new FILE --model sim`" in define("run", given).err
    with pytest.raises(define_cli.InputError, match=re.escape('{"model": "sim"}')):
        define_cli.run(given)


def test_a_scenario_may_be_called_model(define, write):
    assert define("run", write("model.toml", 'extends = "pc/baseline"')).status == 0


def test_opening_stocks_are_sent_to_the_calibration(define, model):
    assert "calibration/ folder" in define("run", model(), "--set", "H=80").err
    assert "calibration/ folder" not in define("run", model(), "--set", "Y=80").err
    assert "calibration/ folder" in define("run", model(header="base_year = 0\nend = 5")).err


@pytest.mark.parametrize(("words", "name"), [(("wages", "-m", "3io-pc"), "w"), (("savings",), "GNS")])
def test_a_plural_finds_its_singular(define, words, name):
    assert name in [match["name"] for match in define("describe", *words, "--format", "json").json["matches"]]


def test_a_starting_zero_is_not_described_as_the_value(define):
    assert re.search(r"Value in 2022 +1\.7604", define("describe", "multiplier_services", "-m", "3io-pc").out)
    assert "1.7605 +" in define("describe", "multiplier", "-m", "3io-pc").out


def test_tables_leave_out_a_dash_for_a_unit_and_an_empty_column(define, model):
    scenario = model(SIM.replace('"C + G"', '{ equation = "C + G", unit = "-" }'))
    shown = define("ensemble", scenario, "-n", 8).out + define("sweep", scenario, "--vary", "a=0.5:0.7:2").out
    assert "Quantiles in 20" in shown and [text for text in ("Y, -", "(-)", "Name") if text in shown] == []
