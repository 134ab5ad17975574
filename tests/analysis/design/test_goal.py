import math

import pytest

import define_cli

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")


def test_the_carbon_tax_that_holds_warming_to_two_degrees(define):
    options = ["--vary", "tax=0:1000", "--goal", "TEMP@2100=2", "-o", "solved.toml", "--format", "json"]
    outcome = define("solve", "flat_carbon_tax", *options)
    assert (outcome.status, outcome.json["status"]) == (0, "solved")
    frame = define_cli.run("solved.toml").frame
    assert frame.TEMP[2100] == pytest.approx(2, abs=1e-9)
    assert frame.carbon_tax[2050] == outcome.json["value"]


@pytest.mark.parametrize(
    ("equation", "goal", "status", "solutions"),
    [
        ("a^3", "Y@2030=8", "solved", [2]),
        ("a^3", "8 == Y@2030", "solved", [2]),
        ("a * 1e12", "Y@2030=3.3e12", "solved", [3.3]),
        ("a * 1e-12", "Y@2030=3.3e-12", "solved", [3.3]),
        ("a - 3.3", "Y@2030=0", "solved", [3.3]),
        ("a", "Y@2030=10", "solved", [10]),
        ("a * year", "Y@2030=Y@2020 + 33", "solved", [3.3]),
        ("abs(a - 3.3) + 1", "Y@2030=1", "solved", [3.3]),
        ("sqrt(a - 3.3)", "Y@2030=0.001", "solved", [3.300001]),
        ("(a - 2.2) * (a - 7.7)", "Y@2030=0", "multiple", [2.2, 7.7]),
        ("(a - 3.3) * (a - 3.302)", "Y@2030=0", "multiple", [3.3, 3.302]),
        ("min(a, 5)", "Y@2030=5", "multiple", [5, 10]),
        ("min(a, 3.3)", "Y@2030=3.3", "multiple", [3.3, 10]),
        ("1e9 + a", "Y@2030=1000000003.3", "solved", [3.3]),
        ("where(a < 3.3, a, 9 - a)", "Y@2030=4", "solved", [5]),
        ("where(a < 3.3, 0, 10)", "Y@2030=4", "jumped_over", []),
        ("1 / (a - 3.3000001)", "Y@2030=0.01", "jumped_over", []),
        ("a", "Y@2030=11", "out_of_reach", []),
        ("(a - 3.3)^2 + 1", "Y@2030=0", "out_of_reach", []),
    ],
)
def test_kinks_jumps_and_several_answers(toy, equation, goal, status, solutions):
    found = define_cli.solve(toy(a=5.0, Y=equation), "a", (0, 10), goal)
    assert (found.status, found.solutions) == (status, pytest.approx(solutions, rel=1e-7))


@pytest.mark.parametrize("span", [(0, 10), (0, 1e9), (-1e15, 1e12), (-3, 1e30)])
@pytest.mark.parametrize(
    ("equation", "goal", "solutions"),
    [
        ("exp(min(a, 700)) - 30", 0, [math.log(30)]),
        ("a^2 - 6.6 * a + 10.89", 0, [3.3]),
        ("(a - 3.3)^2 + 1e-6", 0, []),
        ("(a - 2) * (a - 5) * (a - 7)", 0, [2, 5, 7]),
        ("max(abs(a - 3) - 1, 0)", 0, [2, 4]),
        ("where(a < 3.3, -300, 1e12 * a)", 0, []),
        ("1e40 * a - 3", 0, [3e-40]),
        ("1e20 * abs(a) + 5", 0, []),
        ("1e9 + abs(a)", 1e9 - 0.5, []),
        ("log(a)", 0, [1]),
    ],
)
def test_the_range_has_no_part_in_what_meets_a_goal(toy, equation, goal, solutions, span):
    found = define_cli.solve(toy(a=5.0, Y=equation), "a", span, f"Y@2030={goal}")
    assert found.solutions == pytest.approx(solutions, rel=1e-7, abs=0)


def test_rounding_does_not_hide_an_answer_of_zero(toy):
    assert define_cli.solve(toy(a=5.0, Y="0.1 + 0.2 + a - 0.3"), "a", (0, 1), "Y@2030=0").value == 0


@pytest.mark.parametrize("high", [0.1, 0.6, 1, 100])
def test_the_interest_rate_at_which_a_debt_is_repaid(toy, high):
    scenario = toy("end = 2100", r=0.03, D={"equation": "D[-1] * (1 + r) - 5", "value": 100})
    (rate,) = define_cli.solve(scenario, "r", (0, high), "D@2100=0").solutions
    assert 5 * (1 - (1 + rate) ** -80) / rate == pytest.approx(100, rel=1e-12)


def test_a_jump_and_the_closest_value_are_given(toy):
    jump = define_cli.solve(toy(a=5.0, Y="where(a < 3.3, 0, 10)"), "a", (0, 10), "Y@2030=4").jumps
    assert jump == [pytest.approx((3.3, 0, 10))]
    closest = define_cli.solve(toy(a=5.0, Y="(a - 3.3)^2 + 1"), "a", (0, 10), "Y@2030=0").closest
    assert closest[:2] == pytest.approx((3.3, 1))


def test_a_goal_that_is_not_met_exits_1_and_writes_nothing(define, toy, folder):
    options = ["--vary", "a=0:10", "--goal", "Y@2030=11", "-o", "solved.toml", "--format", "json"]
    outcome = define("solve", toy(a=5.0, Y="a"), *options)
    assert (outcome.status, outcome.json["value"], outcome.json["closest"]["value"]) == (1, None, 10)
    assert "out of reach" in outcome.err
    assert not (folder / "solved.toml").exists()


def test_a_setting_that_meets_the_goal_but_breaks_down_later_is_no_answer(toy):
    scenario = toy(a=1.0, Y="a", Z="sqrt(where(year > 2025, 4 - a, 1))")
    found = define_cli.solve(scenario, "a", (0, 10), "Y@2022=6")
    assert (found.status, found.closest.value) == ("out_of_reach", pytest.approx(4))


@pytest.mark.parametrize(
    ("vary", "goal", "status", "message"),
    [
        ("a=2:1", "Y@2030=1", 2, "lower one first"),
        ("a=1:2", "Y@2030<1", 2, "one equation"),
        ("a=1:2", "1=1", 2, "names no value"),
        ("a=-2:-1", "Y@2030=1", 3, "broke down"),
    ],
)
def test_refusals(define, toy, vary, goal, status, message):
    outcome = define("solve", toy(a=1.0, Y="log(a)"), "--vary", vary, "--goal", goal)
    assert (outcome.status, message in outcome.err) == (status, True), outcome.err


@pytest.mark.parametrize(
    ("high", "goal", "value"),
    [(200, "TEMP@2100=2", None), (600, "TEMP@2100=2", pytest.approx(387.204, abs=1e-3)), (1000, "Y@2100=900", None)],
)
def test_a_collapse_that_swings_through_the_goal_is_no_answer(high, goal, value):
    found = define_cli.solve("flat_carbon_tax", "tax", (0, high), goal)
    assert (found.status, found.value, found.jumps) == ("out_of_reach" if value is None else "solved", value, [])
    assert found.set_aside.highest < 50 and found.out_of_range == []


@pytest.mark.parametrize(("high", "solutions", "outside"), [(5, [3], []), (2, [-3], ["Z"])])
def test_an_answer_out_of_range_is_the_last_resort(toy, write, high, solutions, outside):
    scenario = toy(a=1.0, Y="a^2", Z={"equation": "a", "at_least": 0})
    write("toy/model.toml", 'base_year = 2020\nend = 2030\nindicators = { Y = "Y" }')
    found = define_cli.solve(scenario, "a", (-5, high), "Y@2030=9")
    assert (found.solutions, found.out_of_range) == (pytest.approx(solutions), outside)


def test_a_range_that_every_setting_leaves_rules_none_out(toy):
    scenario = toy(a=1.0, Y="a", Z={"equation": "a - 20", "at_least": 0})
    found = define_cli.solve(scenario, "a", (0, 10), "Y@2030=3.3")
    assert (found.value, found.set_aside) == (pytest.approx(3.3), None)
    assert "Z (The Z) is negative" in found.warnings[0]


def test_the_solved_scenario_does_not_keep_a_description_of_the_old_value(toy):
    found = define_cli.solve(toy('description = "a is 1"', a=1.0, Y="a"), "a", (0, 10), "Y@2030=3")
    assert found.scenario.description == "toy with a = 3, solved for Y@2030=3."


@pytest.mark.parametrize(
    "command",
    [
        ["run", "baseline", "--require", "Y@2030 > 0 and ur@2030 < 8"],
        ["ensemble", "monte_carlo", "-n", 2, "--prob", "8 > ur@2030"],
        ["solve", "flat_carbon_tax", "--vary", "tax=50:60", "--goal", "ur@2030=8"],
    ],
)
def test_a_percentage_in_a_test_or_goal_is_warned_of(define, command):
    assert "Did you mean 0.08?" in define(*command, "--end", 2030).err


def test_a_second_goal_is_refused(define, toy):
    outcome = define("solve", toy(a=1.0, Y="a"), "--vary", "a=0:9", "--goal", "Y@2030=1", "--goal", "Y@2030=2")
    assert (outcome.status, "one setting meets one goal" in outcome.err) == (2, True)


def test_a_goal_over_a_span_that_reaches_past_the_meaning_says_so(define, toy):
    scenario = toy(a=1.0, Y="a", Z={"equation": "2025 - year", "at_least": 0})
    outcome = define("solve", scenario, "--vary", "a=0:9", "--goal", "sum(Y@2021:2030)=33")
    assert "a = 3.3 " in outcome.out and "meaningful only until 2025, and the goal reads past" in outcome.out
    assert not define_cli.solve(scenario, "a", (0, 9), "sum(Y@2021:2025)=33").past_meaning


@pytest.mark.parametrize(("goal", "status", "closest"), [(7, "solved", 7), (12, "out_of_reach", 8)])
def test_only_a_loss_of_meaning_sets_a_setting_aside(toy, goal, status, closest):
    soft, hard = {"equation": "2 - a", "at_least": 0, "soft_range": True}, {"equation": "8 - a", "at_least": 0}
    scenario = toy(a=1.0, Y="where(a <= 9, a, 0)", S=soft, H=hard)
    found = define_cli.solve(scenario, "a", (0, 10), f"Y@2030={goal}")
    assert (found.status, found.closest.value, found.set_aside.names) == (status, pytest.approx(closest), ["H"])


@pytest.mark.parametrize(
    ("command", "span", "rest"),
    [
        ("solve", "0:9", ["--goal", "Y@2030=5"]),
        ("sweep", "0:9:2", ["--of", "Y@2030"]),
        ("optimize", "0:9", ["--minimize", "Y@2030"]),
    ],
)
def test_what_is_varied_is_not_labelled_as_set(define, toy, command, span, rest):
    scenario = toy('[[shock]]\nid = "k"\ntarget = "Y"\nadd = 1', a=1.0, b=0.0, Y="a + b")
    refused = define(command, scenario, "--vary", f"k={span}", "--set", "k=2", *rest)
    assert (refused.status, "both --set and --vary" in refused.err) == (2, True)
    rest = [*rest, "--format", "json"]
    warned = define(command, scenario, "--vary", f"a={span}", "--set", "a=2", "--set", "b=1", *rest)
    assert (warned.json["overrides"], "is not used" in warned.err) == (["b = 1"], True)
    define("run", scenario, "--set", "k=2", "-o", "stored.parquet")
    assert define(command, "stored.parquet", "--vary", f"k={span}", *rest).json["overrides"] == []
