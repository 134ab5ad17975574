import math

import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")


def sine(x):
    """The formula language has no sine, so this is its Taylor series, exact to 1e-13 from -pi to pi."""
    return " + ".join(f"{(-1) ** n / math.factorial(2 * n + 1)!r} * {x}^{2 * n + 1}" for n in range(13))


def test_the_ishigami_function(define, toy):
    spreads = "".join(f"x{n} = {{ uniform = [{-math.pi}, {math.pi}] }}\n" for n in (1, 2, 3))
    model = {"s1": sine("x1"), "s2": sine("x2"), "f": "s1 + 7 * s2^2 + 0.1 * x3^4 * s1"}
    scenario = toy(f"[uncertainty]\n{spreads}", x1=0.0, x2=0.0, x3=0.0, **model)
    indices = define("sensitivity", scenario, "--of", "f@2030", "-n", 8192, "-j", 1, "--format", "json").json["indices"]
    v1, v2, v13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
    variance = v1 + v2 + v13
    for name, first, total in ("x1", v1, v1 + v13), ("x2", v2, v2), ("x3", 0, v13):
        for key, exact in ("first_order", first / variance), ("total", total / variance):
            assert indices[name][key] == pytest.approx(exact, abs=0.01)
            assert indices[name][f"{key}_low"] < exact < indices[name][f"{key}_high"] < exact + 0.05


def test_each_distribution_has_its_own_variance(toy):
    table = "a = { uniform = [1, 4] }\nb = { normal = [5, 1] }\n"
    table += "c = { lognormal = [2, 0.3] }\nd = { triangular = [0, 1, 4] }"
    found = define_cli.sensitivity(
        toy(f"[uncertainty]\n{table}", a=0, b=0, c=1, d=0, Y="a + b + c + d"), "Y@2021", jobs=1
    )
    variances = {"a": 9 / 12, "b": 1, "c": 4 * math.exp(0.09) * (math.exp(0.09) - 1), "d": 13 / 18}
    assert found.frame.total.to_dict() == pytest.approx(
        {k: v / sum(variances.values()) for k, v in variances.items()}, abs=0.01
    )


def test_one_input_explains_everything_and_a_seed_repeats(toy):
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }", a=1.0, Y="a^2")
    first, second = (define_cli.sensitivity(scenario, "Y@2030", 1000, seed=4) for _ in range(2))
    assert first.frame.total["a"] == pytest.approx(1, abs=0.02)
    assert first.frame.equals(second.frame)
    assert "1,024 samples were taken" in first.warnings[0]


def test_breakdowns_are_reported_or_refused(define, toy):
    scenario = toy("[uncertainty]\na = { uniform = [0, 1] }", a=1.0, edge=0.05, Y="sqrt(a - edge)", Z="edge")
    outcome = define("sensitivity", scenario, "--of", "Y@2030", "-n", 64)
    assert (outcome.status, "The indices rest on 32" in outcome.err) == (0, True)
    assert define("sensitivity", scenario, "--of", "Y@2030", "-n", 64, "--set", "edge=0.6").status == 3
    assert "does not vary" in define("sensitivity", scenario, "--of", "Z@2030", "-n", 64).err
    assert "no [uncertainty]" in define("sensitivity", toy(), "--of", "Y@2030").err


CUBE = "[uncertainty]\n" + "".join(f"{name} = {{ uniform = [0, 1] }}\n" for name in "abcd")


@pytest.mark.parametrize(
    ("test", "limits"),
    [
        ("a > 0.6 and 0.2 < c < 0.5", {"a": [0.6, 1], "c": [0.2, 0.5]}),
        ("b < 0.95", {"b": [0, 0.95]}),
        ("a > 0.7 and b < 0.3 and 0.4 < d < 0.7", {"a": [0.7, 1], "b": [0, 0.3], "d": [0.4, 0.7]}),
    ],
)
def test_a_planted_box(define, toy, test, limits):
    scenario = toy(CUBE, a=0, b=0, c=0, d=0, Y=test)
    box = define("sensitivity", scenario, "--of", "Y@2030 > 0", "-n", 1024, "--format", "json").json["box"]
    assert box["limits"] == {name: pytest.approx(ends, abs=0.015) for name, ends in limits.items()}
    assert min(box["coverage"], box["density"]) > 0.9


def test_a_box_is_measured_truly_and_said_in_words(define, toy):
    scenario = toy(CUBE, a=0, b=0, c=0, d=0, Y="a + b")
    box = define_cli.sensitivity(scenario, "Y@2030 > 1.3", 512).box
    (a, _), (b, _) = box.limits["a"], box.limits["b"]
    caught = (1 - a) * (1 - b) - max(1.3 - a - b, 0) ** 2 / 2
    exact = 0.7**2 / 2, caught / (0.7**2 / 2), caught / ((1 - a) * (1 - b))
    assert (box.rate, box.coverage, box.density) == pytest.approx(exact, abs=0.03)
    assert f"a is above {a}" in " ".join(define("sensitivity", scenario, "--of", "Y@2030 > 1.3", "-n", 512).out.split())
    assert define_cli.sensitivity(scenario, "Y@2030", 8).box is None
    assert "holds in no run" in define("sensitivity", scenario, "--of", "Y@2030 > 3", "-n", 8).err


def test_each_of_several_outcomes_is_as_if_it_were_alone(define, toy):
    command = ["sensitivity", toy(CUBE, a=0, b=0, c=0, d=0, Y="a + b", Z="c * d"), "-n", 16, "--format", "json"]
    alone = [define(*command, "--of", text).json for text in ("Y@2030", "Z@2030 > 0.2")]
    assert define(*command, "--of", "Y@2030", "--of", "Z@2030 > 0.2").json["sensitivities"] == alone


def test_outcomes_past_the_last_meaningful_year_are_counted(define, toy):
    scenario = toy(CUBE, a=0, b=0, c=0, d=0, Y={"equation": "where(year > 2025, a - 0.25, a)", "at_least": 0})
    outcome = define("sensitivity", scenario, "--of", "Y@2025", "--of", "Y@2026", "-n", 16, "--format", "json")
    assert [one["past_meaning"] for one in outcome.json["sensitivities"]] == [0, 24]
    assert "in 24 of 96 runs, the last meaningful year comes too early for Y@2026." in outcome.err


@pytest.mark.parametrize(
    ("sound_below", "outcome", "mark", "why"),
    [
        (2, "a + b", "", None),
        (0.97, "a + b", "†", None),
        (0.5, "a + b", "†", "rest on runs that have lost their meaning (50% of the runs"),
        (0.9, "b + 100 * (a > 0.9)", "†", "rest on runs"),
        (2, "1 / (a - b)^4", "†", "a share lies between 0 and 1"),
    ],
)
def test_indices_that_are_no_shares_or_rest_on_collapsed_runs_are_not_valid(
    define, toy, sound_below, outcome, mark, why
):
    spreads = "[uncertainty]\na = { uniform = [0, 1] }\nb = { uniform = [0, 1] }"
    scenario = toy(spreads, a=0.1, b=0.2, Y=outcome, S={"equation": f"{sound_below} - a", "at_least": 0})
    found = define_cli.sensitivity(scenario, "Y@2030", 64)
    assert found.mark == mark
    assert why in found.to_dict()["not_valid"] if why else found.not_valid is None
    assert ("not valid" in define("sensitivity", scenario, "--of", "Y@2030", "-n", 64).out) == bool(why)
    (axes,) = define_cli.plot([found]).axes
    assert ("not valid" in axes.get_title("left")) == bool(why)
    assert -25 <= axes.get_xlim()[0] < axes.get_xlim()[1] <= 125
