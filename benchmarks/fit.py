"""Whether the errors of a fit are honest, on made-up data; and how long a fit of DEFINE takes, as a whole process.

With the argument "all" it also tries other models, lengths and kinds of error, which takes some minutes. Among
them is a series of 12 years, which is too short: it misses the target if its errors persist, and `fit` warns of that.
"""

import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w
from measure import DEFINE, finish, median_seconds, show

import define_cli

DATA_SETS, Z_90 = 200, 1.6449
# Each model's equations, and the true values of the inputs to estimate.
MODELS = {
    "SIM": (
        {
            "Y": "C + G",
            "C": "alpha_1 * (1 - theta) * Y + alpha_2 * H[-1]",
            "H": {"equation": "H[-1] + (1 - theta) * Y - C", "value": 40},
            "G": "20 + 5 * (year >= 1999) - 3 * (year >= 2009)",
        },
        {"alpha_1": 0.6, "alpha_2": 0.4, "theta": 0.2},
    ),
    "logistic": (
        {"Y": {"equation": "Y[-1] + r * Y[-1] * (1 - Y[-1] / K)", "value": 10}},
        {"r": 0.25, "K": 100.0},
    ),
    "trend": ({"Y": "a + b * (year - 1990)"}, {"a": 50.0, "b": 1.0}),
}
DEFINE_INPUTS = {
    "TCRE": (0.00048, "0.0003:0.0006"),
    "theta_2050": (0.25, "0.2:0.3"),
    "epsilon_ratio_2050": (0.68, "0.6:0.8"),
    "beta_1": (16, "12:22"),
    "sigma_2": (0.84, "0.8:0.9"),
    "c_2": (0.048, "0.04:0.055"),
    "ad_K": (0.75, "0.6:0.95"),
    "eta_3": (0.0001, "0.00002:0.0003"),
}
DEFINE_SERIES = ("Y", "ur", "EMIS_F", "TEMP", "theta")


class Case(NamedTuple):
    """`errors` has each series' standard deviation, which the fit is told if it is `stated`."""

    model: str
    years: int
    errors: dict[str, float]
    stated: bool = False
    correlation: float = 0.0  # between the series' errors in one year
    gaps: float = 0.0  # the share of years without data

    def __str__(self):
        extras = [", sd"] * self.stated + [", correlated"] * bool(self.correlation) + [", gaps"] * bool(self.gaps)
        return f"{self.model}, {len(self.errors)} x {self.years} years{''.join(extras)}"


BOTH = {"Y": 0.8, "H": 0.5}
CASES = [Case("SIM", 30, BOTH), Case("logistic", 40, {"Y": 1.5})]
MORE_CASES = [
    Case("SIM", 30, BOTH, stated=True),
    Case("SIM", 30, {"Y": 0.8}),
    Case("SIM", 15, BOTH),
    Case("SIM", 60, BOTH, gaps=0.3),
    Case("SIM", 30, BOTH | {"C": 0.6}, correlation=0.8),
    Case("logistic", 20, {"Y": 1.5}, stated=True),
    Case("trend", 12, {"Y": 1.0}),
    Case("trend", 25, {"Y": 1.0}),
    Case("trend", 100, {"Y": 1.0}),
]


def made_up_errors(rng, case, persistence):
    """A column for each series, each a stationary autoregression with a standard deviation of 1."""
    own, shared = rng.standard_normal((case.years, len(case.errors))), rng.standard_normal((case.years, 1))
    errors = np.sqrt(1 - case.correlation) * own + np.sqrt(case.correlation) * shared
    for year in range(1, case.years):
        errors[year] = persistence * errors[year - 1] + np.sqrt(1 - persistence**2) * errors[year]
    return np.where(rng.random(errors.shape) < case.gaps, np.nan, errors)


def coverage(folder, case, persistence):
    """For each input, the percentage of 90% intervals that hold the truth, by standard and by classical error."""
    equations, truth = MODELS[case.model]
    model = Path(tempfile.mkdtemp(dir=folder))
    (model / "model.toml").write_text(f"base_year = 1990\nend = {1990 + case.years}\n")
    (model / "equations.toml").write_text(tomli_w.dumps(equations | truth))
    path = define_cli.run({"model": model}).frame.loc[1991:, list(case.errors)]
    rng, covered = np.random.default_rng(0), []
    for _ in range(DATA_SETS):
        noisy = path + made_up_errors(rng, case, persistence) * list(case.errors.values())
        data = [
            {"target": name, "path": noisy[name]} | ({"sd": sd} if case.stated else {})
            for name, sd in case.errors.items()
        ]
        start = {name: 0.9 * value for name, value in truth.items()}
        found = define_cli.fit({"model": model, "data": data}, list(truth), inputs=start).estimates
        covered.append(
            [[abs(one.value - truth[name]) <= Z_90 * error for error in one[1:3]] for name, one in found.items()]
        )
    return 100 * np.mean(covered, axis=0).T


def time_define(folder, last_year):
    truth = {name: value for name, (value, _) in DEFINE_INPUTS.items()}
    path = define_cli.run("baseline", inputs=truth, end=last_year).frame.loc[2022:, list(DEFINE_SERIES)]
    noisy = path * (1 + 0.003 * np.random.default_rng(0).standard_normal(path.shape))
    data = [{"target": name, "path": {str(year): value for year, value in noisy[name].items()}} for name in noisy]
    Path(folder, "s.toml").write_text(tomli_w.dumps({"data": data}))
    ranges = [f"--vary={name}={bounds}" for name, (_, bounds) in DEFINE_INPUTS.items()]
    for kind, options in ("", [f"--vary={name}" for name in truth]), (", with ranges", ranges):
        seconds = median_seconds([DEFINE, "fit", "s.toml", *options, "-o", "fitted.toml"], folder, times=3)
        show(f"eight inputs of DEFINE, five series to {last_year}{kind}", seconds, "s", at_most=5)


if __name__ == "__main__":
    warnings.simplefilter("ignore", define_cli.DefineWarning)
    with tempfile.TemporaryDirectory() as folder:
        for case in CASES + MORE_CASES * ("all" in sys.argv):
            for persistence in 0.0, 0.7:
                standard, classical = coverage(folder, case, persistence)
                print(f"{case}, persistence {persistence:g}: classical intervals cover {classical.mean():.0f}%")
                show("  90% intervals cover, for the least covered input", float(standard.min()), "%", at_least=82)
                show("  and for the most covered", float(standard.max()), "%", at_most=96)
        for last_year in 2025, 2060:
            time_define(folder, last_year)
    finish()
