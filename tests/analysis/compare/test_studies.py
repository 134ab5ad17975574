import json

import pytest

import define_cli

UNCERTAIN = 'model = "pc"\nend = 2041\n[uncertainty]\nalpha_2 = { uniform = [0.3, 0.5] }\n'
MAKERS = {
    "ensemble": "ensemble u.toml -n 30 -j 1 --prob Y@2031>100",
    "sweep": "sweep u.toml --vary alpha_2=0.3:0.5:3 --of Y@2031 -j 1",
    "front": "optimize u.toml --vary alpha_2=0.3:0.5 --minimize alpha_2 --maximize Y@2026",
}


@pytest.fixture(autouse=True)
def uncertain(write):
    write("u.toml", UNCERTAIN)


@pytest.mark.parametrize("kind", MAKERS)
def test_a_study_equals_its_repeat_and_not_another(define, kind):
    for name, more in {"a": [], "b": [], "c": ["--set", "theta=0.21"]}.items():
        assert define(*MAKERS[kind].split(), *more, "-o", f"{name}.parquet").status == 0
    same = define("diff", "a.parquet", "b.parquet", "--check")
    assert same.status == 0 and "Every value agrees" in same.out
    other = define("diff", "a.parquet", "c.parquet", "--check", "--format", "json")
    document = json.loads(other.out)
    assert other.status == 1 and not document["equal"] and document["departures"]
    assert "different" in [one["code"] for one in document["diagnostics"]]
    assert any("theta" in one["setting"] for one in document["settings"])
    assert define("diff", "a.parquet", "c.parquet").status == 0
    assert define("diff", "a.parquet", "c.parquet", "--check", "--rtol", "0.9").status == 0


def test_rows_columns_and_probabilities_that_one_lacks_are_differences():
    def made(**options):
        return define_cli.ensemble("u.toml", 30, jobs=1, **{"variables": "Y", **options})

    assert define_cli.diff(made(), made()).equal
    for options in {"end": 2036}, {"variables": ["Y", "V"]}, {"prob": "Y@2031 > 100"}:
        found = define_cli.diff(made(), made(**options))
        assert not found.equal and found.unmatched
    assert define_cli.diff(made(), made(variables=["Y", "V"]), variables="Y").equal
    assert "seed" in [one.setting for one in define_cli.diff(made(), made(seed=1)).settings]


def test_a_study_is_compared_only_with_its_own_kind(define):
    define(*MAKERS["ensemble"].split(), "-o", "a.parquet")
    define(*MAKERS["sweep"].split(), "-o", "b.parquet")
    for other in "b.parquet", "u.toml":
        done = define("diff", "a.parquet", other)
        assert done.status == 2 and "kind" in done.err


def test_running_a_stored_ensemble_again_says_if_the_draws_differ(define):
    define("ensemble", "u.toml", "-n", "30", "--seed", "3", "-o", "a.parquet")
    assert "give -n 30 and --seed 3" in define("ensemble", "a.parquet", "-n", "20", "-o", "b.parquet").err
    assert "give --seed 3" in define("ensemble", "a.parquet", "--member", "2").err
    assert define("ensemble", "a.parquet", "-n", "30", "--seed", "3", "-o", "c.parquet").err == ""
    assert define("diff", "a.parquet", "c.parquet", "--check").status == 0


def test_a_scenario_extends_a_stored_result(write, tmp_path):
    (tmp_path / "kept").mkdir()
    define_cli.run("carbon_tax", inputs={"TCRE": 0.0005}, end=2040).save("kept/tax.parquet")
    write("kept/more.toml", 'extends = ["tax.parquet", "green_qe"]')
    expected = define_cli.run({"extends": ["carbon_tax", "green_qe"]}, inputs={"TCRE": 0.0005}, end=2040)
    assert define_cli.run("kept/more.toml").frame.equals(expected.frame)


def test_the_bases_chances_and_the_distributions_are_compared():
    def made(high, theta):
        uncertain = {"model": "pc", "end": 2041, "uncertainty": {"alpha_2": {"uniform": [0.3, high]}}}
        base = {"model": "pc", "calibration": {"theta": theta}}
        return define_cli.ensemble(uncertain, 30, vs=base, prob="Y@2041 > 100", variables="Y", jobs=1)

    found = define_cli.diff(made(0.5, 0.15), made(0.45, 0.3))
    assert "P(Y@2041 > 100) in the base" in [one.name for one in found.departures]
    assert ("distribution of alpha_2", "uniform(0.3, 0.5)", "uniform(0.3, 0.45)") in found.settings
