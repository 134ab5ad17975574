"""Follows docs/tutorial.md from its own text, and checks the numbers that it states."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import define_cli

TEXT = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
PROSE = " ".join(TEXT.split())


@pytest.fixture
def follow(define, write):
    """Saves the files and runs the commands of one numbered section."""

    def section(number):
        blocks = re.findall(r'^```(?:\w+ title="(.+?)"|sh)\n(.*?)^```', TEXT.split("\n## ")[number], re.M | re.S)
        for name, body in blocks:
            if name:
                write(name, body)
                continue
            for line in body.splitlines():
                program, *arguments = shlex.split(line)
                outcome = define(*arguments)
                assert (program, outcome.status) == ("define", 0), outcome.err
                assert "warning" not in outcome.err

    return section


def test_model_sim(follow):
    follow(1)
    steady, stimulus = (define_cli.read(f"{name}.parquet").frame["Y"] for name in ("steady", "stimulus"))
    assert steady[2021] == pytest.approx(20 / (1 - 0.6 * 0.8), rel=1e-12)
    assert f"Output is {steady[2021]:.1f} in 2021" in PROSE
    assert f"{steady[2100]:.0f} without the stimulus, {stimulus[2100]:.0f} with it" in PROSE
    assert [steady[2100], stimulus[2100]] == pytest.approx([20 / 0.2, 25 / 0.2], abs=1e-3)


def test_carbon_dividend(follow, define):
    follow(2)
    tax, dividend = (define_cli.read(f"{name}.parquet") for name in ("carbon_tax", "carbon_dividend"))
    assert max(check.worst.residual for check in dividend.checks) < 1e-12
    assert f"US$ {dividend.frame.loc[2050, 'DIV']:.2f} trillion in 2050" in PROSE
    assert (
        "is {:.2f} °C instead of {:.2f} °C".format(*(run.frame.loc[2100, "TEMP"] for run in (dividend, tax))) in PROSE
    )

    baseline = define_cli.run("baseline").frame
    assert define_cli.run({"model": "dividend"}).frame[baseline.columns].equals(baseline)

    block = Path("dividend/dividend.toml")
    block.write_text(block.read_text().replace("SUB - DIV", "SUB"))
    leaking = define("run", "carbon_dividend.toml", "-o", "leak.parquet")
    assert leaking.status == 1
    assert re.search(r'column "Government, current".{0,40}2027', " ".join((leaking.out + leaking.err).split()))

    shutil.rmtree("dividend")
    assert define("check-consistency", "carbon_dividend.parquet").status == 0
    assert define_cli.run("carbon_dividend.parquet").frame.equals(dividend.frame)


def test_fit_and_policy_question(follow):
    follow(1)
    follow(3)
    found = define_cli.fit("observed.toml", ["alpha_1", "alpha_2", "theta"])
    assert f"from {found.series[0].before.rmse:.1f} to {found.series[0].rmse:.1f} dollars" in PROSE
    assert "estimated at {:.3f}, with a standard error of {:.3f}".format(*found.estimates["alpha_1"]) in PROSE
    assert f"correlate at {found.correlation['alpha_1']['alpha_2']:.2f}" in PROSE
    low, *_, high = define_cli.read("question.ensemble.parquet").effects["Y"].values[:, 2050 - 2020]
    assert f"higher by {low:.1f} to {high:.1f} dollars" in PROSE
