"""Problems whose answers are known, on small models."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import define_cli
from define_cli import InputError

pytestmark = pytest.mark.filterwarnings("ignore::define_cli.DefineWarning")

NORMAL = "[uncertainty]\ne = { normal = [0, 1] }"
SQUARE = {"a": (0, 1), "b": (0, 1)}


@pytest.fixture
def plain(toy):
    return toy(a=0.5, b=0.5, Y="a + b")


@pytest.fixture
def noisy(toy):
    return toy(NORMAL, a=0.0, b=0.0, e=0.0, Y="a + e")


def test_the_cheapest_mix_under_two_degrees(define, write):
    levers = ("tax", "carbon_tax", "value = 99"), ("invest", "gov_IG", "scale = 1"), ("qe", "s_G", "value = 0.1")
    text = "".join(f'[[shock]]\nid = "{x}"\ntarget = "{name}"\nfrom = 2027\n{size}\n' for x, name, size in levers)
    options = ["--vary", "tax=50:1000", "--vary", "invest=1:8", "--vary", "qe=0.09:0.9", "-o", "best.toml"]
    aims = ["--minimize", "(tax / 500)^2 + (invest / 8)^2 + qe^2", "--subject-to", "TEMP@2100 <= 2"]
    outcome = define("optimize", write("mix.toml", text), *options, *aims, "--format", "json")
    found = outcome.json
    assert (outcome.status, found["status"]) == (0, "found")
    assert found["objectives"][0]["value"] == pytest.approx(0.55429, abs=5e-6)
    assert found["settings"] == pytest.approx({"tax": 283.5, "invest": 3.79, "qe": 0.09}, rel=1e-3)
    assert [lever["at_bound"] for lever in found["levers"].values()] == [None, None, "low"]
    assert [(test["met"], test["binding"]) for test in found["constraints"]] == [(True, True)]
    assert 2 - 1e-7 < define_cli.run("best.toml").frame.TEMP[2100] <= 2


def test_which_constraints_bind(plain):
    tests = ["Y@2030 >= 1", "a <= 0.3", "b <= 0.95", "0.1 < a < 0.9"]
    found = define_cli.optimize(plain, SQUARE, "a^2 + b^2", subject_to=tests)
    assert found.settings == pytest.approx({"a": 0.3, "b": 0.7}, abs=1e-6)
    assert [test.binding for test in found.constraints] == [True, True, False, False]
    assert [test.value for test in found.constraints] == pytest.approx([1, 0.3, 0.7, 0.3], abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_several_local_optima(toy, seed):
    """A wide basin leads away from the narrow one that is deepest."""
    wells = [(0.2, 0.3, 1.0, 0.3), (0.7, 0.2, 1.1, 0.1), (0.4, 0.8, 1.2, 0.08), (0.9, 0.85, 1.5, 0.03)]
    depths = ", ".join(f"{depth} * exp(-((a - {x})^2 + (b - {y})^2) / {width}^2)" for x, y, depth, width in wells)
    found = define_cli.optimize(toy(a=0.0, b=0.0, Y=f"max({depths})"), SQUARE, maximize="Y@2030", seed=seed)
    assert found.settings == pytest.approx({"a": 0.9, "b": 0.85}, abs=1e-4)


def test_kinks_steps_and_a_small_feasible_region(toy):
    scenario = toy(a=0.0, b=0.0, Y="abs(a - 0.3) + where(b > 0.6, b, 5)")
    found = define_cli.optimize(scenario, SQUARE, "Y@2030", subject_to="(a - 0.3)^2 + (b - 0.6)^2 < 0.003^2")
    assert (found.status, found.settings) == ("found", pytest.approx({"a": 0.3, "b": 0.6}, abs=1e-4))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("test", ["prob(Y@2030 > 0) >= 0.9", "prob(Y@2030 < 0) <= 0.1", "quantile(Y@2030, 0.1) >= 0"])
def test_a_normal_chance_constraint(noisy, test, seed):
    found = define_cli.optimize(noisy, {"a": (-9, 9)}, "a", subject_to=test, seed=seed, jobs=1)
    (constraint,) = found.constraints
    assert (found.status, constraint.met, constraint.binding, found.warnings) == ("found", True, True, [])
    assert 0.9 <= NormalDist().cdf(found.settings["a"]) < 0.92


def test_standard_errors(noisy):
    tests = ["prob(Y@2030 > 0) > 0", "quantile(Y@2030, 0.9) < 9", "expected(Y@2030) - expected(Y@2030 / 2) < 9"]
    found = define_cli.optimize(noisy, {"a": (-1, 1)}, "expected((Y@2030 - 0.5)^2)", subject_to=tests, jobs=1)
    assert found.settings["a"] == pytest.approx(0.5, abs=0.08)
    share = found.constraints[0].fresh.value
    at_quantile = NormalDist().pdf(NormalDist().inv_cdf(0.9))
    exact = [math.sqrt(2), math.sqrt(share * (1 - share)), 0.3 / at_quantile, 0.5]
    errors = [one.fresh.standard_error * math.sqrt(40_000) for one in (*found.objectives, *found.constraints)]
    assert errors == pytest.approx(exact, rel=0.15)
    assert errors[1] == pytest.approx(exact[1], rel=1e-9)


def test_all_candidates_meet_the_draws_of_the_ensemble_with_that_seed(toy):
    scenario = toy(f'{NORMAL}\n[[noise]]\ntarget = "b"\nsd = 1', a=0.0, b=0.0, e=0.0, Y="a + b + e")
    options = {"subject_to": "prob(Y@2030 > 0) >= 0.7", "n": 500, "seed": 5}
    found = define_cli.optimize(scenario, {"a": (0, 3)}, "a", jobs=1, **options)
    found.save("best.toml")
    (chance,) = define_cli.ensemble("best.toml", 500, seed=5, prob="Y@2030 > 0", jobs=1).to_dict()["probabilities"]
    assert chance["probability"] == found.constraints[0].search.value
    assert define_cli.optimize(scenario, {"a": (0, 3)}, "a", jobs=2, **options).to_dict() == found.to_dict()


@pytest.mark.parametrize(
    "aim", [{"maximize": "prob(Y@2030 > 0)"}, {"minimize": "a", "subject_to": "prob(Y@2030 > 0) > 0.5"}]
)
def test_a_probability_that_is_zero_almost_everywhere(toy, aim):
    scenario = toy(NORMAL, a=0.0, b=0.0, e=0.0, Y="2 + e - 2000 * (abs(a - 0.3) + abs(b - 0.6))")
    found = define_cli.optimize(scenario, SQUARE, n=100, jobs=1, **aim)
    assert (found.status, found.settings) == ("found", pytest.approx({"a": 0.3, "b": 0.6}, abs=2e-3))


def test_certainty_must_hold_on_the_fresh_draws_too(noisy):
    found = define_cli.optimize(noisy, {"a": (0, 9)}, "a", subject_to="prob(Y@2030 > 0) >= 1", n=200, jobs=1)
    assert (found.status, found.constraints[0].fresh.value) == ("found", 1)
    assert 3 < found.settings["a"] < 6


@pytest.mark.parametrize("trouble", ["sqrt(0.6 - a + 0 * year)", {"equation": "0.6 - a", "at_least": 0}])
def test_a_run_that_breaks_down_or_loses_its_meaning_is_no_answer(toy, trouble):
    found = define_cli.optimize(toy(a=0.0, Y="a", Z=trouble), {"a": (0, 1)}, maximize="Y@2021")
    assert 0.599 < found.settings["a"] <= 0.6 + 1e-9
    assert found.at_edge_of_meaning
    assert define_cli.optimize("toy.toml", {"a": (0.7, 1)}, maximize="Y@2021").status == "infeasible"


@pytest.mark.parametrize(
    "test", ["prob(Y@2021 > -99) >= 0.9", "prob(Y@2021 < -99) <= 0.1", "quantile(Y@2021, 0.9) < 99"]
)
def test_a_member_that_loses_its_meaning_counts_against_the_candidate(toy, test):
    scenario = toy(NORMAL, a=0.0, e=0.0, Y="a", Z={"equation": "where(year > 2025, 3 - a - e, 0)", "at_least": 0})
    found = define_cli.optimize(scenario, {"a": (0, 3)}, maximize="a", subject_to=test, n=1000, jobs=1)
    assert found.status == "found"
    assert 0.9 <= NormalDist().cdf(3 - found.settings["a"]) < 0.93
    assert "counted as the worst case" in found.warnings[-1]


def test_the_nearest_miss(define, plain, folder):
    options = ["--vary", "a=0:1", "--vary", "b=0:1", "--minimize", "a", "--subject-to", "Y@2030 >= 3", "-o", "x.toml"]
    outcome = define("optimize", plain, *options, "--format", "json")
    assert (outcome.status, outcome.json["status"], outcome.json["settings"]) == (1, "infeasible", {"a": 1, "b": 1})
    assert [(test["met"], test["value"]) for test in outcome.json["constraints"]] == [(False, 2)]
    assert "NOT met: Y@2030 >= 3" in define("optimize", plain, *options).out
    assert not (folder / "x.toml").exists()


@pytest.mark.parametrize("power", [0.5, 2])
def test_a_convex_and_a_concave_front(toy, power):
    """ZDT1 and ZDT2, with two levers."""
    scenario = toy(a=0.0, b=0.0, Y=f"(1 + 9 * b) * (1 - (a / (1 + 9 * b))^{power})")
    frame = define_cli.optimize(scenario, SQUARE, ["a", "Y@2030"]).frame
    first, second = frame["a"].to_numpy(), frame["Y@2030"].to_numpy()
    assert second == pytest.approx(1 - first**power, abs=1e-4)
    assert (first[0], first[-1]) == pytest.approx((0, 1), abs=1e-6)
    assert np.hypot(np.diff(first), np.diff(second)).max() < 0.15


def test_a_front_with_a_gap_keeps_the_order_of_the_objectives(define, toy):
    scenario = toy(a=0.0, Y="where(0.3 < a < 0.7, 0, a)")
    options = ["--vary", "a=0:1", "--maximize", "Y@2030", "--minimize", "a", "-o", "front.parquet"]
    points = define("optimize", scenario, *options, "--format", "json").json["front"]
    assert all(point["objectives"] == [point["settings"]["a"]] * 2 for point in points)
    stored = define_cli.read("front.parquet")
    assert (stored.senses, stored.points()) == (("maximize", "minimize"), points)
    assert np.sort(-np.diff(stored.frame["a"]))[-2:] == pytest.approx([0.04, 0.42], abs=0.04)


def test_a_front_under_uncertainty(noisy):
    found = define_cli.optimize(noisy, {"a": (-2, 2)}, "a", maximize="prob(Y@2030 > 0)", n=500, jobs=1)
    assert len(found.frame) > 8
    assert found.frame.iloc[:, 1].tolist() == pytest.approx([NormalDist().cdf(a) for a in found.frame.a], abs=0.015)


def test_the_table_of_a_front_has_standard_errors_and_marks_the_compromise(define, noisy):
    options = ["--vary", "a=-2:2", "--minimize", "a", "--maximize", "prob(Y@2030 > 0)", "-n", 50, "-j", 1]
    (marked,) = [line for line in define("optimize", noisy, *options).out.splitlines()[:20] if line.startswith("*  ")]
    assert "% ± 1." in marked


def test_objectives_that_agree_give_one_point(plain):
    assert define_cli.optimize(plain, SQUARE, ["a", "Y@2030"]).frame.values.tolist() == [[0, 0, 0]]


def test_a_lever_that_moves_nothing_is_reported(plain):
    (warning,) = define_cli.optimize(plain, SQUARE, "a").warnings
    assert "responds to b" in warning


def test_an_id_that_is_also_a_variable_means_the_variable_inside_a_span(toy):
    scenario = toy('[[shock]]\nid = "Y"\ntarget = "Y"\nscale = 1', a=3.0, Y="a", Z="Y")
    found = define_cli.optimize(scenario, {"Y": (0, 9)}, "Y", subject_to="mean(Y@2021:2030) >= 6")
    assert found.settings["Y"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give one objective"),
        ("--minimize a --minimize b --maximize Y@2030", "not 3"),
        ("--minimize a --maximize a", "twice"),
        ("--minimize 1", "names no lever"),
        ("--minimize a<1", "is a test"),
        ("--minimize Y", "Say which"),
        ("--minimize a --vary b=2:1", "lower one first"),
        ("--minimize a --subject-to Y@2030", "not a comparison"),
        ("--minimize a --subject-to expected(Y@2030)==1", "use <= or >="),
        ("--minimize a --subject-to prob(Y@2030>0)>=0.9999999", "one member in 10,000,000"),
        ("--minimize a --subject-to prob(Y@2030>0)>=66", "Write 66% as 0.66"),
        ("--minimize prob(Y@2030)", "takes a comparison"),
        ("--minimize quantile(Y@2030,95)", "from 0 to 1"),
        ("--minimize expected(expected(Y@2030))", "cannot stand inside"),
        ("--minimize max(expected(Y)@2021:2030)", "cannot stand inside"),
        ("--minimize expected(Y@2030) --set e=1", "no [uncertainty]"),
        ("--minimize a -n 100001", "limit of 100,000"),
        ("--minimize a -o x.parquet", "Name a .toml"),
        ("--minimize a --maximize Y@2030 -o x.toml", "Name a .parquet"),
    ],
)
def test_refusals(define, noisy, options, message):
    outcome = define("optimize", noisy, "--vary", "a=0:1", *options.split())
    assert (outcome.status, message in outcome.err) == (2, True), outcome.err


def test_numpy_arguments_and_wrong_types(noisy):
    found = define_cli.optimize(noisy, {"a": np.array([0, 1])}, np.array(["expected(Y@2030)"]), n=np.int64(50), jobs=1)
    assert repr(found) == "<Optimum toy: the best found is a = 0>"
    assert "At a bound: a (low)" in found._repr_html_()
    for vary in {"a": 1}, ["a"], {"a": ("0", "1")}:
        with pytest.raises(InputError, match="vary"):
            define_cli.optimize(noisy, vary, "a")


def test_a_lost_member_counts_as_the_worst_of_the_others_in_a_mean(toy):
    """Y is uniform on 0 to 1, and lost above 0.5. Leaving those members out would give a mean of 0.25."""
    spread = "[uncertainty]\ne = { uniform = [0, 1] }"
    scenario = toy(spread, a=0.0, e=0.0, Y="e", Z={"equation": "0.5 - e", "at_least": 0})
    tests = ["expected(Y@2030) < 9", "expected(Y@2030) > -9"]
    found = define_cli.optimize(scenario, {"a": (0, 1)}, "a", subject_to=tests, n=500, jobs=1)
    assert [test.value for test in found.constraints] == pytest.approx([0.375, 0.125], abs=0.01)


def test_a_front_that_lost_rows_is_refused(plain):
    import pyarrow.parquet as pq

    define_cli.optimize(plain, {"a": (0, 1)}, "a", maximize="Y@2030").save("front.parquet")
    pq.write_table(pq.read_table("front.parquet").slice(1), "front.parquet")
    with pytest.raises(InputError, match="not a whole front"):
        define_cli.read("front.parquet")


@pytest.fixture
def half_lost(toy):
    """Y is uniform on 0 to 1. The members above 0.5 lose their meaning in 2026."""
    late = {"equation": "where(year > 2025, 0.5 - e, 0)", "at_least": 0}
    return toy("[uncertainty]\ne = { uniform = [0, 1] }", a=0.0, e=0.0, Y="e", Z=late)


@pytest.mark.parametrize(
    ("formula", "worst"),
    [
        ("min(prob(Y@2021 < 0.2), prob(Y@2021 < 0.1))", 0.6),
        ("prob(Y@2021 < 0) * prob(Y@2021 > 1)", 0.25),
        ("prob(Y@2021 < 0.2) - prob(Y@2021 < 0.1)", 0.6),
        ("min(" + ", ".join(f"prob(Y@2021 < {n / 100})" for n in range(20, 9, -1)) + ")", 0.6),
    ],
)
def test_lost_members_count_as_the_worst_case_of_several_statistics_together(half_lost, formula, worst):
    found = define_cli.optimize(half_lost, {"a": (0, 1)}, f"a + {formula}", n=200, jobs=1)
    assert found.objectives[0].value == pytest.approx(worst, abs=0.03)


def test_lost_members_do_not_meet_either_of_two_tests(half_lost):
    test = "prob(Y@2021 < 0.2) <= 0.3 or prob(Y@2021 < 0.1) <= 0.3"
    assert define_cli.optimize(half_lost, {"a": (0, 1)}, "a", subject_to=test, n=200, jobs=1).status == "infeasible"


@pytest.mark.parametrize(("level", "status"), [(0.3, 0), (0.9, 1)])
def test_why_a_probability_is_not_that_of_the_ensemble_is_said(define, half_lost, level, status):
    assert define_cli.ensemble(half_lost, 200, prob="Y@2023 < 2", jobs=1).probabilities[0]["probability"] == 1
    aims = ["--vary", "a=0:1", "--minimize", "a", "--subject-to", f"prob(Y@2023 < 2) >= {level}", "-n", 200]
    found, shown = define("optimize", half_lost, *aims, "--format", "json").json, define("optimize", half_lost, *aims)
    kept = 1 - found["sampling"]["fresh_lost"] / 4000
    assert 0.47 < kept < 0.53 and found["constraints"][0]["value"] == pytest.approx(kept, abs=1e-15)
    assert shown.status == status and "counted as the worst case" in shown.err
    assert found["footnote"] in " ".join(shown.out.split())
    assert "`define ensemble`" in found["footnote"] and "--end 2023" in found["footnote"]
    ended = define("optimize", half_lost, *aims, "--end", 2023, "--format", "json").json
    assert (ended["constraints"][0]["value"], ended["footnote"]) == (1, None)
