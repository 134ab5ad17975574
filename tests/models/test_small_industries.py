"""The input-output models with other industries than their own three."""

import numpy as np
import pytest

import define_cli

BOTH = pytest.mark.parametrize("model", ["3io-pc", "eco-3io-pc"])


@pytest.fixture
def economy(write):
    """Runs a model on a matrix of technical coefficients, with final demand spread evenly unless `shares` is given."""

    def run(model, coefficients, shares=None, shocks=(), **inputs):
        names = [f"s{n}" for n in range(len(coefficients))]
        shares = shares or [1 / len(names)] * len(names)
        rows = [[name, *map(str, row)] for name, row in zip(names, coefficients)]
        write("a.csv", "\n".join(map(",".join, [["product", *names], *rows])))
        values = [f"{name},2,{share},{share},0.4,0.02,5,0.1" for name, share in zip(names, shares)]
        write("values.csv", "\n".join(["industry,pr,B_c,B_g,m_mat,z_dc,e_en,a_en", *values]))
        industries = {"coefficients": "a.csv", "values": "values.csv"}
        scenario = {"model": model, "industries": industries, "calibration": inputs, "shock": list(shocks)}
        return define_cli.run(scenario, end=2030)

    return run


@BOTH
@pytest.mark.parametrize("size", [1, 2, 12])
def test_outputs_and_prices_are_leontiefs(economy, model, size):
    a = np.random.default_rng(size).uniform(0, 0.5 / size, (size, size))
    result = economy(model, a)
    last = result.frame.loc[2030]
    x, d, p, multiplier = (
        last[[f"{stem}_s{n}" for n in range(size)]].to_numpy() for stem in ["x", "d", "p", "multiplier"]
    )
    inverse = np.linalg.inv(np.eye(size) - a)
    assert x == pytest.approx(inverse @ d, rel=1e-12)
    assert multiplier == pytest.approx(inverse.sum(axis=0), rel=1e-12)
    assert p == pytest.approx(np.linalg.solve(np.eye(size) - 1.875 * a.T, np.full(size, 0.4 / 2)), rel=1e-12)
    assert max(check.worst.residual for check in result.checks) < 1e-12


def test_one_industry_with_a_price_of_one_is_model_pc(economy):
    frame, plain = economy("3io-pc", [[0.2]], w=1.25).frame, define_cli.run("pc/baseline", end=2030).frame
    assert frame[plain.columns].to_numpy() == pytest.approx(plain.to_numpy(), rel=1e-12)


@BOTH
def test_an_industry_may_be_idle(economy, model):
    result = economy(model, [[0.1, 0.2, 0.3], [0.2, 0.1, 0.1], [0, 0, 0.1]], [0.5, 0.5, 0])
    assert result.consistent
    assert result.frame["x_s2"].abs().max() < 1e-12


@BOTH
@pytest.mark.parametrize(
    ("coefficient", "mu", "which"),
    [
        (0.3, 0.875, "prices"),
        (0.25, 1, "prices"),  # exactly singular
        (0.6, 0.875, "outputs"),
        (0.6, -0.5, "outputs"),  # though prices are positive
        (0.5, 0.875, "outputs"),  # exactly singular
        (0.5, 0, "outputs"),
    ],
)
def test_no_positive_solution_is_refused_with_its_reason(economy, model, coefficient, mu, which):
    with pytest.raises(define_cli.InputError, match=f"{which} have no positive solution"):
        economy(model, np.full((2, 2), coefficient), mu=mu)


@BOTH
def test_negative_demand_has_no_positive_solution(economy, model):
    with pytest.raises(define_cli.InputError, match=r"outputs have no positive solution: .* of s1 is negative"):
        economy(model, np.full((2, 2), 0.01), [1.5, -0.5])


def test_a_shock_can_take_the_positive_solution_away(economy):
    with pytest.raises(define_cli.InputError, match=r"prices have no positive solution.* In 2027"):
        economy("eco-3io-pc", np.full((2, 2), 0.2), shocks=[{"target": "mu", "from": 2027, "value": 2}])


def test_an_unsolvable_shock_is_a_breakdown_and_no_fault_of_the_technology(economy):
    with pytest.raises(define_cli.BreakdownError, match=r"in 2027: the loop of .*Y \(Eq. 1.A\)"):
        economy("eco-3io-pc", [[0.2]], shocks=[{"target": "g", "from": 2027, "expression": "exp(Y) + abs(c)"}])
