"""Both back ends must give the single runs' values, and the same account of what befell each member."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import define_cli
from define_cli.engine.compile.llvm import ir, native
from define_cli.engine.run import batch as batch_module
from define_cli.engine.run.batch import Batch, BatchRun
from define_cli.engine.run.single import simulate
from define_cli.result.loading import load_scenario

pytestmark = [
    pytest.mark.skipif(not native.available(), reason="there is no compiled back end here"),
    pytest.mark.filterwarnings("ignore::define_cli.DefineWarning"),
]


def run(scenario, inputs, compiled, tile=None):
    """Every variable in every year, and the status."""
    cells = [(name, year) for name in scenario.program.names for year in scenario.years]
    count = len(next(iter(inputs.values())))
    batch = Batch(scenario.program, cells, scenario.end, compiled=compiled)
    assert bool(batch.compiled) == compiled
    started, out = BatchRun(batch, {**scenario.calibration, **inputs}, count), np.empty((len(cells), count))
    for members, values in started.tiles(tile or started.tile_size):
        out[:, members] = values
    return out.reshape(-1, len(scenario.years), count), started.status()


def both(source, tile=None, **inputs):
    scenario = load_scenario(source)
    (values, status), (wanted, expected) = run(scenario, inputs, True, tile), run(scenario, inputs, False)
    np.testing.assert_equal(status._replace(slow={})._asdict(), expected._asdict())
    np.testing.assert_array_equal(values, wanted)
    return dict(zip(scenario.program.names, values)), status


@pytest.fixture
def numpy_passes(monkeypatch):
    """The number of years in each of NumPy's passes."""
    counts, step = [], batch_module.step_on_arrays

    def counting(plan, start, out, *notes):
        reached = step(plan, start, out, *notes)
        counts.append(reached.step - start.step)
        return reached

    monkeypatch.setattr(batch_module, "step_on_arrays", counting)
    return counts


@pytest.mark.parametrize(
    ("source", "name", "low", "high"),
    [
        ("sufficiency_policy_mix", "c_2", 0.04, 0.055),
        ("policy_mix_2027", "sigma_2", 0.82, 0.88),
        ("simple/degrowth", "g_Y", 0.02, 0.04),
        ("eco-3io-pc/climate_fear", "a_services_services", 0.05, 0.15),
    ],
)
def test_shipped_models_run_in_the_kernel_as_they_do_alone(source, name, low, high, numpy_passes):
    inputs = np.linspace(low, high, 7)
    values, _ = both(source, **{name: inputs})
    assert len(numpy_passes) == 1  # the comparison's own
    scenario = load_scenario(source)
    alone = simulate(scenario.program, {**scenario.calibration, name: float(inputs[3])}, scenario.end)
    for variable, rows in values.items():
        np.testing.assert_array_equal(rows[:, 3], alone.columns[variable], variable)


def test_each_member_is_steered_on_its_own():
    values, _ = both("history_2025", sigma_2=np.array([0.83, 0.85, 0.87]))
    observed = define_cli.run("history_2025").observed
    for name in "g_Y", "ur", "EMIS_F":
        np.testing.assert_allclose(values[name][2], observed[name][2023], rtol=1e-11)
    assert len(set(values["g_lambda_adjustment"][2])) == 3


def test_collapsing_economies_get_the_same_account():
    rng = np.random.default_rng(1)
    inputs = {"sigma_1": rng.uniform(-0.004, 0.02, 150), "theta_2050": rng.uniform(0.15, 0.3, 150)}
    _, status = both("baseline", tile=64, **inputs)
    assert (status.broke > 0).any() and status.lost_meaning.any() and (status.meaningful_until == 2100).any()


def test_the_status_says_until_when_each_member_is_meaningful(toy):
    scenario = toy(
        a=20.0,
        soft={"equation": "a - 3 - (year - 2020)", "at_least": 0, "soft_range": True},
        hard={"equation": "year - 2020 - a", "at_most": 0},
        root="sqrt(a + 5 - (year - 2020))",
    )
    _, status = both(scenario, a=np.array([20, 11.5, 7.5, 2.5, -6]))
    assert status.meaningful_until.tolist() == [2030, 2030, 2027, 2022, 2019]
    assert status.broke.tolist() == [-1, -1, -1, 2028, 2020]
    assert status.lost_meaning.tolist() == [False, False, True, False, False]
    assert status.outside["soft"].tolist() == status.out_of_range.tolist() == [False, True, True, False, False]


@pytest.mark.parametrize("compiled", [False, True])
def test_ranges_are_listed_in_the_order_in_which_they_were_first_left(toy, compiled):
    years = {"late": 2029, "early": 2022, "between": 2025}
    ranges = {name: {"equation": f"{year} - year - a", "at_least": 0} for name, year in years.items()}
    _, status = run(load_scenario(toy(a=0.0, **ranges)), {"a": np.array([0.0, 0.5])}, compiled)
    assert list(status.outside) == ["early", "between", "late"]


def test_more_ranges_than_fit_in_one_word(toy):
    ranges = {f"x{n}": {"equation": f"a * (year - 2020) - {n}", "at_most": 0} for n in range(140)}
    _, status = both(toy(a=0.0, **ranges), a=np.array([0, 6.35, 20]))
    assert [sum(mask[n] for mask in status.outside.values()) for n in range(3)] == [0, 64, 140]


def test_the_models_own_tolerance_is_used(toy, write):
    scenario = toy(a=1.0, Y="a")
    write("toy/model.toml", "base_year = 2020\nend = 2030\ntolerance = 1e-3")
    write("toy/matrices.toml", '[redundant]\nkind = "identity"\nleft = "Y"\nright = "1"')
    assert both(scenario, a=np.array([1, 1.0001, 1.01]))[1].inconsistent.tolist() == [False, False, True]


def test_numpy_runs_only_the_year_that_the_kernel_cannot_solve(toy, numpy_passes):
    # Where `jump` is large, Newton's whole step from last year's value leaves the logarithm's domain.
    hard = {"equation": "X - log(X) - where(year < 2025, 0, jump)", "value": 1}
    scenario = toy(jump=0.0, X=hard, S={"equation": "S[-1] + X[-3] + X[-7] * year", "value": 0})
    jump = np.zeros(30)
    jump[[9, 10, 28]] = 3, 5, 4
    values, status = both(scenario, tile=8, jump=jump)
    assert numpy_passes == [1, 10] and (status.broke < 0).all() and not status.slow
    np.testing.assert_allclose(values["X"][-1], np.exp(-jump), rtol=1e-12)


def test_a_loop_that_is_hard_in_every_year_takes_few_turns_and_is_named(toy, numpy_passes):
    scenario = toy(jump=0.0, X={"equation": "X - log(X) - jump * (year - 2020)", "value": 1, "at_least": 1e-8})
    _, status = both(scenario, jump=np.array([0, 3, 4]))
    assert numpy_passes == [1, 2, 4, 3, 10]
    assert status.slow == {"plain Newton steps often do not solve the loop of X": 2}


def test_a_member_that_cannot_be_steered_breaks_down_alone(toy):
    steer = '[[steer]]\ntarget = "Y"\ninstrument = "g"\nfrom = 2023\nto = 2025\nvalue = 2'
    values, status = both(toy(steer, a=1.0, g=1.0, Y="a + g^2"), a=np.array([0.5, 3, 1.5]))
    assert status.broke.tolist() == [-1, 2023, -1]
    np.testing.assert_allclose(values["Y"][4, [0, 2]], 2)


@pytest.mark.parametrize(("size", "links"), [(12, 12), (20, 20), (70, 4)])
@pytest.mark.parametrize("form", ["{}", "sqrt(1 + {}^2)"])
@pytest.mark.parametrize("steer", ["", '[[steer]]\ntarget = "x3"\ninstrument = "x2"\nfrom = 2023\nvalue = 2.5'])
def test_a_loop_of_any_shape_runs_in_the_kernel_as_it_does_alone(toy, numpy_passes, size, links, form, steer):
    rng, entries = np.random.default_rng(size), {}
    for n in range(size):
        read = {(n - 1) % size, *rng.choice(size, links - 1, replace=False).tolist()}
        terms = " + ".join(f"{rng.uniform(0.2, 0.6) / links} * {form.format(f'x{j}')}" for j in read)
        entries[f"x{n}"] = f"1 + 0.01 * (year - 2020) + a * ({terms})"
    scenario = toy(steer, a=1.0, **entries)
    values, status = both(scenario, a=np.linspace(0.9, 1.1, 11))
    assert len(numpy_passes) == 1 and (status.broke < 0).all()
    alone = simulate(load_scenario(scenario).program, {"a": 0.9}, 2030)
    assert all((rows[:, 0] == alone.columns[name]).all() for name, rows in values.items())


@pytest.mark.parametrize("size", [3, 20])
def test_an_instrument_whose_effect_is_rounding_error_steers_nothing(toy, size):
    others = " + ".join(f"x{n}" for n in range(size))
    entries = {f"x{n}": f"a + 0.02 * ({others})" for n in range(size)}
    entries |= {"x0": f"{entries['x0']} + u + v - w", "u": "0.1 * g", "v": "0.2 * g", "w": "0.3 * g", "Y": "x2"}
    steer = '[[steer]]\ntarget = "Y"\ninstrument = "g"\nfrom = 2023\nvalue = 9'
    scenario = load_scenario(toy(steer, a=1.0, g=1.0, **entries))
    for compiled in False, True:
        assert run(scenario, {"a": np.array([1.0, 2.0])}, compiled)[1].broke.tolist() == [2023, 2023]


def test_a_model_that_is_too_large_to_compile_says_so(toy, monkeypatch):
    monkeypatch.setattr(ir, "_MOST_VALUES", 10)
    batch, out = (
        Batch(load_scenario(toy(a=1.0, Y="2 * a")).program, [("Y", 2030)], 2030, compiled=True),
        np.empty((1, 2)),
    )
    status = BatchRun(batch, {"a": np.array([1.0, 2.0])}, 2).fill(out)
    assert out.tolist() == [[2, 4]] and status.slow == {"the model has too many operations for machine code": 2}


@pytest.mark.parametrize("compiled", [False, True])
def test_an_overflow_is_a_breakdown_even_if_nothing_watched_reads_it(toy, compiled):
    scenario = load_scenario(toy(a=1.0, Y="a", Z={"equation": "a * Z[-1] * Z[-1]", "value": 1}))
    batch = Batch(scenario.program, [("Y", 2030)], 2030, compiled=compiled)
    assert BatchRun(batch, {"a": np.array([0.5, 3.0])}, 2).fill(np.empty((1, 2))).broke.tolist() == [-1, 2030]


def test_large_values_are_no_breakdown_although_their_sum_overflows(toy):
    assert both(toy(a=1.0, X="a", Y="a"), a=np.array([1, 1e308]))[1].broke.tolist() == [-1, -1]


def test_a_condition_without_a_value_does_not_fail_as_it_does_not_in_a_single_run(toy, write):
    scenario = toy(a=0.6, Y="a * (year - 2019)")
    condition = '[[condition]]\nholds = "sqrt(a - 0.7) >= 0 and Y < 20"\notherwise = "No."'
    write("toy/model.toml", f"base_year = 2020\nend = 2030\n{condition}")
    assert define_cli.run(scenario).consistent
    assert both(scenario, a=np.array([0.6, 1, 2]))[1].broke.tolist() == [-1, -1, 2029]


@pytest.mark.parametrize("formula", ["K^0.3", "exp(K / 70)", "log(K / 99)", "K^2", "0.4 * Y^0.7 + K"])
def test_a_steady_state_stays_as_it_does_in_a_single_run(toy, formula):
    scenario, inputs = toy(a=1.0, K={"equation": "K[-1]", "rule": "100 * a"}, Y=formula), np.linspace(0.5, 1.5, 501)
    values, _ = both(scenario, a=inputs)
    assert "Y" in formula or (values["Y"] == values["Y"][0]).all()  # a solver may move the last digit
    program = load_scenario(scenario).program
    assert values["Y"][-1].tolist() == [simulate(program, {"a": a}, 2030).columns["Y"][-1] for a in inputs.tolist()]


TERMS = ["a", "0.5", "year - 2025", "X[-1]", "Y[-2]", "Z[-4]", "Z[-30]", "base(Y)"]
FORMS = ["{} + {}", "({}) * ({})", "({}) / ({})", "sqrt({}) - ({})", "max({}, {})", "where({} > 1, {}, 2)"]
FORMS += ["exp({}) - log({})", "abs({})^({})"]


def formulas(*more):
    terms = st.sampled_from([*TERMS, *more])
    return st.builds(str.format, st.sampled_from(FORMS), terms, terms)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(formulas(), formulas("X"), formulas("X", "Y"), st.integers(2021, 2030))
def test_any_small_model(toy, x, y, z, first):
    shocks = f'[[shock]]\ntarget = "X"\nfrom = {first}\nto = {first + 2}\nscale = -2\n'
    shocks += '[[shock]]\ntarget = "a"\npath = { 2027 = 0, 2029 = 3 }\n'
    entries = {
        name: {"equation": text, "value": 1, "at_least": -3, "at_most": 50, "soft_range": name == "Y"}
        for name, text in zip("XYZ", (x, y, z))
    }
    both(toy(shocks, a=1.0, **entries), a=np.array([-2, -0.5, 0, 1e-310, 0.3, 1, 7, 1e200, np.inf]))


def test_an_ensemble_notes_why_it_was_slow(toy):
    hard = {"equation": "X - log(X) - jump * (year - 2020)", "value": 1}
    ensemble = define_cli.ensemble(toy("[uncertainty]\njump = { uniform = [3, 4] }", jump=0.0, X=hard), 20)
    [note] = [found for found in ensemble.diagnostics if found.code == "slow-path"]
    assert note.level == "note" and "20 of 20 members" in note.message and "the loop of X." in note.message


def test_an_adjustment_that_runs_away_does_not_meet_a_path_that_is_out_of_reach(toy):
    steer = '[[steer]]\ntarget = "Y"\ninstrument = "X"\nfrom = 2023\nto = 2023\nvalue = 1.5'
    scenario = toy(steer, a=1.0, Y="0.02 * X / (1 + X^2) + 0.1 * Z / (1 + Z^2)", X="a + 0.2 * Y", Z="1 - 0.1 * Y")
    assert run(load_scenario(scenario), {"a": np.array([0.5, 1.7])}, True)[1].broke.tolist() == [2023, 2023]
