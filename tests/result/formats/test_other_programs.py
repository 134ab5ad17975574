"""Runs read from plain tables."""

import pytest

import define_cli


@pytest.mark.parametrize(
    ("kept", "why"),
    [(lambda name: name in ("Y", "TEMP"), "its model is not known"), (lambda name: name != "ur", "it lacks ur")],
)
def test_a_table_without_the_ranged_series_says_that_its_meaning_is_not_checked(define, kept, why):
    frame = define_cli.run("baseline", end=2030).frame
    frame.to_csv("whole.csv")
    frame[list(filter(kept, frame))].to_csv("part.csv")
    assert f"cannot be checked, since {why}" in define("diff", "baseline", "part.csv").err
    assert "cannot be checked" not in define("diff", "baseline", "whole.csv").err
