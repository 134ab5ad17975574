"""Our own IAMC exports, read back as runs and as a shock's table."""

import pytest

from define_cli.result.loading import load_runs, load_scenario


@pytest.mark.parametrize("form", [(), ("--long",)])
def test_an_iamc_export_of_two_runs_opens_as_both(define, write, form):
    write("short.toml", 'extends = "carbon_tax"\nend = 2030')
    assert define("export", "baseline", "short.toml", "--iamc", *form, "-o", "two.csv").status == 0
    baseline, short = load_runs("two.csv")
    assert [(run.label, run.years[-1]) for run in (baseline, short)] == [("baseline", 2100), ("short", 2030)]
    assert short.columns["Price|Carbon"][-1] == load_runs("short.toml")[0].columns["carbon_tax"][-1]


@pytest.mark.parametrize("file", ["two.csv", "two.xlsx"])
def test_an_iamc_export_of_two_runs_gives_a_shock_its_path(define, file):
    assert define("export", "baseline", "carbon_tax", "--iamc", "--end", 2030, "-o", file).status == 0
    select = {"Scenario": "carbon_tax", "Variable": "Price|Carbon"}
    scenario = load_scenario({"shock": [{"target": "carbon_tax", "file": file, "select": select}]})
    assert dict(scenario.shocks[0].amount)[2030] == pytest.approx(31.69021107) and not scenario.warnings
