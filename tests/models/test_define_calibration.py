"""DEFINE 1.1 derives its base year from the free inputs."""

import pytest

import define_cli
from define_cli.scenario.catalog import shipped_model

# From the program of Dafermos and Nikolaidi.
DERIVED = {
    "c_1": 0.80276152,
    "s_F": 0.117366168,
    "tau_H": 0.224304122,
    "s_B": 0.786358582,
    "xi": 0.00986361544,
    "alpha_01": 0.369680569,
    "pi_2": 14.9968196,
    "pi_8": 19.0590465,
    "pi_10": 1249.86229,
    "def_1": 8.53102428,
    "r_1": 4.29101708,
    "spr_0": 0.0224234932,
    "lambda_10": 0.43717437,
    "dd_S1": 8.60246692,
}
INPUTS = {name: q.value for name, q in shipped_model("define").quantities.items() if q.value is not None}


def calibrated(end=2025, **inputs):
    return define_cli.run({"end": end, "calibration": inputs})


def test_derives_the_authors_parameters():
    parameters = calibrated().parameters
    assert {name: parameters[name] for name in DERIVED} == pytest.approx(DERIVED, rel=1e-8)


def test_a_new_climate_sensitivity_keeps_the_warming_of_2021():
    frame = calibrated(TCRE=0.0005).frame
    assert frame.loc[2021, "TEMP"] == 1.21
    assert frame.loc[2021, "CO2_CUM"] == pytest.approx(1.21 * (1 - 0.14) / 0.0005)
    assert frame.loc[2022, "TEMP"] == pytest.approx(1.21 + 0.0005 * frame.loc[2022, "EMIS"] / (1 - 0.14))


def test_a_new_output_rescales_what_is_set_relative_to_it():
    result = calibrated(Y=98)
    base = result.frame.loc[2021]
    assert base["Y"] == 98
    assert base["I_PRI"] + base["I_GOV"] == pytest.approx(0.26 * 98)
    assert base["SEC"] == pytest.approx(0.97 * 98)
    assert base["L"] + base["B"] == pytest.approx(1.01 * 98)
    assert result.frame.loc[2022, "g_Y"] == pytest.approx(0.029, abs=0.001)
    assert result.warnings == []


@pytest.mark.parametrize("name", INPUTS)
def test_any_input_can_change_and_the_accounts_still_close(name):
    value = 0.98 * INPUTS[name] or 0.001
    result = calibrated(**{name: value})
    base = {**result.parameters, **result.frame.loc[2021]}
    assert base[name] == value
    assert max(check.worst.residual for check in result.checks) < 1e-12
    # The base year obeys the equations that were solved for something else, so 2022 starts without a jump.
    assert base["Y"] == pytest.approx(base["CO_PRI"] + base["I_PRI"] + base["I_GOV"] + base["CO_GOV"], rel=1e-12)
    for steady in "mu", "rho", "epsilon", "theta", "seq", "def", "CR", "spr", "s_W":
        assert result.frame.loc[2022, steady] == pytest.approx(base[steady], rel=1e-12), steady


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("gov_C", 0.9),
        ("ur", 0),
        ("u", 1.2),
        ("TCRE", 0),
        ("REV_E", 400),
        ("mu_ratio_2050", 0.3),
        ("rho_ratio_2050", 3),
        ("epsilon_ratio_2050", 0.2),
        ("theta_2050", 1),
        ("EMIS_SEQ", 0),
        ("g_baseline", 0),
        ("DEM", 5),
        ("B_G", 20),
        ("def", 0.3),
        ("CR", 0.6),
    ],
)
def test_inputs_that_make_no_economy_are_refused_by_name(name, value):
    with pytest.raises(define_cli.InputError) as error:
        calibrated(**{name: value})
    advice, _ = str(error.value).split(" In 2021, ")
    assert name in advice.replace(",", " ").replace(".", " ").split()


def test_a_target_that_makes_green_capital_harmful_is_a_warning():
    (warning,) = calibrated(theta_2050=0.1).warnings
    assert "lowers the non-fossil share" in warning
    assert "theta_2050" in warning
