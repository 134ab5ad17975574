import pytest

from define_cli import limits


def shock(text):
    return f'[[shock]]\ntarget = "carbon_tax"\n{text}\n'


@pytest.fixture
def refused(define, folder):
    def check(limit, *arguments):
        outcome = define(*arguments)
        assert outcome.status == 2
        assert f"limit of {limit}" in outcome.err and len(outcome.err) < 400
        assert not list(folder.glob("*.parquet"))

    return check


SCENARIOS = {
    "size": ("20 MB", "#" * (limits.TEXT_BYTES + 1)),
    "power": ("numbers", shock('expression = "9**9**9**9"')),
    "length": ("4,000", shock(f'expression = "{"1+" * 2000}1"')),
    "brackets": ("50", shock(f'expression = "{"(" * 51}1{")" * 51}"')),
    "signs": ("50", shock(f'expression = "{"-" * 3000}1"')),
    "lag": ("1,000", shock('expression = "Y[-1001]"')),
    "horizon": ("1,000", "end = 3022"),
    "shocks": ("2,000", shock("add = 1") * 2001),
}


@pytest.mark.parametrize("case", SCENARIOS)
def test_a_scenario_past_a_limit(refused, write, case):
    limit, text = SCENARIOS[case]
    refused(limit, "run", write("big.toml", text))


def test_endless_input(refused, write):
    refused("20 MB", "run", write("big.toml", shock('file = "/dev/zero"')))


def test_extends_up_to_the_limit_and_no_further(define, refused, write):
    write("0.toml", "")
    for n in range(1, limits.EXTENDS_DEPTH + 2):
        # Named twice at each level, which must not double the work.
        write(f"{n}.toml", f'extends = ["{n - 1}.toml", "{n - 1}.toml"]')
    refused("50", "run", "51.toml")
    assert define("run", "50.toml").status == 0


def test_industries(refused, write):
    names = [f"s{n}" for n in range(limits.SET_MEMBERS + 1)]
    write("a.csv", "\n".join([",".join(["product", *names]), *(name + ",0" * len(names) for name in names)]))
    refused("200", "run", write("big.toml", 'model = "3io-pc"\nindustries.coefficients = "a.csv"'))


def test_policies(refused, write):
    files = [write(f"{n}.toml", shock("add = 1")) for n in range(limits.ATTRIBUTED_POLICIES + 1)]
    refused("10", "attribute", "baseline", write("mix.toml", f"extends = {files}"))


@pytest.mark.parametrize(
    ("limit", "command"),
    [
        ("1,000,000", "sweep baseline --vary TCRE=0:1:1001 --vary c_2=0:1:1000"),
        ("1,000,000", "sweep baseline --vary TCRE=0:1:1e300"),
        ("100,000,000", "ensemble monte_carlo -n 100000001"),
        ("5,000,000", "sensitivity parameter_uncertainty --of TEMP@2100 -n 1000000"),
    ],
)
def test_too_many_runs(refused, limit, command):
    refused(limit, *command.split())


def test_too_many_values_in_an_ensemble(refused, toy):
    scenario = toy("end = 3020\n[uncertainty]\na = { normal = [0, 1] }", a=0, **{f"x{n}": "a" for n in range(100)})
    refused("100,000", "ensemble", scenario, "--vars", ",".join(f"x{n}" for n in range(100)))
