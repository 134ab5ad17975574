"""The flows behind the Sankey diagrams and the network of industries, against the matrices that they come from."""

import numpy as np
import pytest

import define_cli
from define_cli.analysis.flows import MOST_INDUSTRIES, flow_diagrams, industry_networks
from define_cli.analysis.tabulation import Tabulation

MODEL = 'base_year = 2020\nend = 2023\n[start]\nrest = "zero"\n'
ECONOMY = """
X = { equation = "2022 - year", unit = "coins", description = "Falls through zero" }
K = { equation = "K[-1] + X", unit = "coins", description = "Stock" }
"""


@pytest.fixture
def own(write):
    def run(matrices):
        for name, text in {"model": MODEL, "economy": ECONOMY, "matrices": matrices}.items():
            write(f"own/{name}.toml", text)
        return flow_diagrams(define_cli.run({"model": "own"}))

    return run


def flows(network, year):
    sizes = {(link.source.title, link.target.title): link.values[year - network.years[0]] for link in network.links}
    return {ends: size for ends, size in sizes.items() if size}


@pytest.mark.parametrize(
    ("scenario", "titles"),
    [
        ("baseline", ["Transactions flow", "Physical flow: Matter (Gt)", "Physical flow: Energy (EJ)"]),
        ("3io-pc/baseline", ["Transactions flow", "Input-output"]),
        ("matter/baseline", ["Physical stock-flow"]),
        ("matter-2020/baseline", []),
    ],
)
def test_each_kind_of_matrix_gets_its_diagrams(scenario, titles):
    assert [network.title for network in flow_diagrams(define_cli.run(scenario))] == titles


@pytest.mark.parametrize("scenario", ["carbon_tax", "simple/degrowth", "matter/baseline", "eco-3io-pc/baseline"])
def test_the_flows_are_the_matrix_entries(scenario):
    result = define_cli.run(scenario)
    for network in flow_diagrams(result):
        title, _, only = network.title.partition(": ")
        assert min(link.values.min() for link in network.links) >= 0
        for year in network.years[0], 2050, 2100:
            frame, drawn = Tabulation(result, title, year).frame, flows(network, year)
            frame = frame.drop(index="Opening stock", errors="ignore")[[only] if only else frame.columns]
            tolerance = 1e-12 * frame.abs().max().max()
            for (row, column), entry in frame.stack().items():
                back = 0 if network.kind == "input-output" else drawn.get((column, row), 0)
                assert drawn.get((row, column), 0) - back == pytest.approx(entry, rel=0, abs=tolerance)
            assert sum(drawn.values()) == pytest.approx(frame.abs().sum().sum(), rel=1e-10)


def test_a_negative_payment_turns_round_and_a_zero_one_goes(own):
    (network,) = own("""
        [t]
        kind = "transactions"
        columns = { a = "Ann", b = "Bank" }
        rows.Loan = { a = "X", b = "-X" }
        rows.Deposit = { a = "-X", b = "X" }
        rows.Rounding = { a = "0.1 + 0.2 - 0.3", b = "0" }
    """)
    loan = [{ends: size for ends, size in flows(network, year).items() if "Loan" in ends} for year in network.years]
    assert loan == [{("Bank", "Loan"): 1, ("Loan", "Ann"): 1}, {}, {("Ann", "Loan"): 1, ("Loan", "Bank"): 1}]
    assert not any("Rounding" in ends for ends in flows(network, 2021))
    assert all(link.source.tier < link.target.tier for link in network.links)


def test_a_negative_delivery_turns_round(own):
    (network,) = own('[t]\nkind = "input-output"\ncolumns = { a = "Farms" }\nrows.Profit = { a = "X" }')
    assert [flows(network, year) for year in network.years] == [{("Profit", "Farms"): 1}, {}, {("Farms", "Profit"): 1}]


def test_stocks_in_several_units_are_drawn_apart_without_their_opening_values(own):
    first, second = own("""
        [t]
        kind = "physical-stock-flow"
        columns = { a = { title = "Ore", total = "K" }, b = { title = "Heat", total = "2 * K" } }
        rows.Before = { a = "K[-1]", b = "2 * K[-1]" }
        rows.Found = { a = "X", b = "2 * X" }
    """)
    assert (flows(first, 2023), flows(second, 2023)) == ({("Ore", "Found"): 1}, {("Heat", "Found"): 2})


def test_the_smallest_of_many_industries_are_pooled_and_nothing_is_lost(write):
    names = [f"s{n}" for n in range(20)]
    write("a.csv", "\n".join([",".join(["product", *names]), *(name + ",0.01" * 20 for name in names)]))
    write("v.csv", "\n".join(["industry,pr,B_c,B_g", *(f"s{n},2,{(n + 1) / 210},0.05" for n in range(20))]))
    result = define_cli.run({"model": "3io-pc", "industries": {"coefficients": "a.csv", "values": "v.csv"}}, end=2030)
    network, frame = flow_diagrams(result)[-1], Tabulation(result, "input_output", 2030).frame
    small = names[: 20 - MOST_INDUSTRIES + 1]
    pool, drawn = f"{len(small)} other industries", flows(network, 2030)
    assert network.pooled == len(small)
    assert drawn[pool, pool] == pytest.approx(frame.loc[small, small].sum().sum())
    assert drawn["s19", pool] == pytest.approx(frame.loc["s19", small].sum())
    assert sum(drawn.values()) == pytest.approx(np.sum(frame.to_numpy()))
    (largest,) = industry_networks(result)
    assert (largest.industries, largest.left_out) == (names[-MOST_INDUSTRIES:], 20 - MOST_INDUSTRIES)
    assert largest.outputs[-1][-1] == pytest.approx(frame.loc["s19"].sum())
    assert largest.sales[0, 1][-1] == frame.loc["s8", "s9"]
